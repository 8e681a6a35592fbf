//! The questions of `query`, from its options and from a file.

use std::io::Read;
use std::path::{Path, PathBuf};

use alias_oracle::{Line, Question};
use clap::{ArgAction, ArgMatches, Args, Command, FromArgMatches};

use super::graph::GraphQuestion;
use alias_oracle::Error;

/// Each kind needs the program in its own form.
#[derive(Clone)]
pub enum Asked {
    Pointers(Question),
    Modifies(Line),
    Graph(GraphQuestion),
}

#[derive(Args)]
#[command(next_help_heading = "Questions")]
#[group(skip)]
struct Given {
    /// The line before which the questions that follow are asked, as 15 or shapes.cpp:15
    #[arg(long, value_name = "[FILE:]N")]
    line: Vec<Line>,
    /// What may this point to?
    #[arg(long, value_name = "EXPR", requires = "line")]
    points_to: Vec<String>,
    /// May these two point to the same thing?
    #[arg(long, value_name = "EXPR", num_args = 2, requires = "line")]
    may_alias: Vec<String>,
    /// Which pointers that can be named at the line may alias this?
    #[arg(long, value_name = "EXPR", requires = "line")]
    aliases_of: Vec<String>,
    /// What may each local pointer in scope at the line point to?
    #[arg(long, requires = "line", action = ArgAction::Append, num_args = 0, default_missing_value = "true")]
    pointers: Vec<bool>,
    /// What may each local pointer of this function point to, on any of its lines?
    #[arg(long, value_name = "FUNCTION")]
    pointers_of: Vec<String>,
    /// What may the stores and calls on the line write?
    #[arg(long, requires = "line", action = ArgAction::Append, num_args = 0, default_missing_value = "true")]
    modifies: Vec<bool>,
    /// Which calls may reach this function?
    #[arg(long, value_name = "FUNCTION")]
    callers: Vec<String>,
    /// By what calls may the first function reach the second?
    #[arg(long, value_names = ["FROM", "TO"], num_args = 2)]
    path: Vec<String>,
    /// Which functions does no run reach?
    #[arg(long, action = ArgAction::Append, num_args = 0, default_missing_value = "true")]
    dead: Vec<bool>,
    /// More questions, one on a line, as in `shapes.cpp:15 may-alias p q`; - is standard input
    #[arg(long, value_name = "FILE")]
    queries: Option<PathBuf>,
}

/// Each question belongs to the `--line` before it, which clap's derived parser does not tell.
pub struct Questions {
    in_order: Vec<Asked>,
    file: Option<PathBuf>,
    has_line: bool,
}

impl Args for Questions {
    fn augment_args(command: Command) -> Command {
        Given::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Given::augment_args_for_update(command)
    }
}

impl FromArgMatches for Questions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = Given::from_arg_matches(matches)?;
        let places = |option| matches.indices_of(option).into_iter().flatten();
        let line = |at| {
            let earlier = places("line").filter(|&line| line < at).count();
            given.line[earlier.saturating_sub(1)].clone()
        };
        let mut all = Vec::new();
        for (at, one) in places("points_to").zip(&given.points_to) {
            all.push((at, Question::PointsTo(line(at), one.clone())));
        }
        for (at, [left, right]) in places("may_alias").step_by(2).zip(given.may_alias.as_chunks().0)
        {
            all.push((at, Question::MayAlias(line(at), left.clone(), right.clone())));
        }
        for (at, one) in places("aliases_of").zip(&given.aliases_of) {
            all.push((at, Question::AliasesOf(line(at), one.clone())));
        }
        all.extend(places("pointers").map(|at| (at, Question::Pointers(line(at)))));
        all.extend(
            places("pointers_of").zip(given.pointers_of.iter().cloned().map(Question::PointersOf)),
        );
        let mut all = Vec::from_iter(all.into_iter().map(|(at, one)| (at, Asked::Pointers(one))));
        all.extend(places("modifies").map(|at| (at, Asked::Modifies(line(at)))));
        for (at, one) in places("callers").zip(&given.callers) {
            all.push((at, Asked::Graph(GraphQuestion::Callers(one.clone()))));
        }
        for (at, [from, to]) in places("path").step_by(2).zip(given.path.as_chunks().0) {
            all.push((at, Asked::Graph(GraphQuestion::Path(from.clone(), to.clone()))));
        }
        all.extend(places("dead").map(|at| (at, Asked::Graph(GraphQuestion::Dead))));
        all.sort_by_key(|one| one.0);
        let in_order = all.into_iter().map(|one| one.1).collect();
        Ok(Self { in_order, has_line: !given.line.is_empty(), file: given.queries })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

impl Questions {
    /// Whether the user asked exactly one, so that the result is no list.
    pub fn is_single(&self) -> bool {
        self.in_order.len() == 1 && self.file.is_none()
    }

    /// Whether the user gave none of these options.
    pub fn is_absent(&self) -> bool {
        self.in_order.is_empty() && self.file.is_none() && !self.has_line
    }

    pub fn read(self) -> Result<Vec<Asked>, Error> {
        let mut questions = self.in_order;
        match &self.file {
            Some(file) => questions.extend(from_file(file)?),
            None if questions.is_empty() => {
                return Err(Error::request(
                    "ask something: --line N with --points-to, --may-alias, --aliases-of, \
                     --pointers or --modifies; or --pointers-of, --callers, --path or --dead; or \
                     --queries FILE",
                ));
            }
            None => {}
        }
        Ok(questions)
    }
}

fn from_file(path: &Path) -> Result<Vec<Asked>, Error> {
    let mut bytes = Vec::new();
    let read = match path == Path::new("-") {
        true => std::io::stdin().read_to_end(&mut bytes),
        false => std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    read.map_err(Error::file("read", path))?;
    let source = alias_oracle::Source::new(path.to_string_lossy(), &bytes)
        .map_err(alias_oracle::Error::from)?;
    let lines = source.text().lines().map(str::trim).zip(1..);
    let question = |(line, number): (&str, usize)| {
        parse(line).ok_or_else(|| {
            Error::request(format!(
                "{}:{number}: expected `LINE points-to EXPR`, `LINE may-alias EXPR EXPR`, \
                 `LINE aliases-of EXPR`, `LINE pointers`, `LINE modifies`, `pointers-of FUNCTION`, \
                 `callers FUNCTION`, `path FROM TO` or `dead`",
                path.display()
            ))
        })
    };
    lines.filter(|(line, _)| !line.is_empty() && !line.starts_with('#')).map(question).collect()
}

fn parse(text: &str) -> Option<Asked> {
    let words = shlex::split(text)?;
    let words = Vec::from_iter(words.iter().map(String::as_str));
    Some(match words[..] {
        ["callers", function] => Asked::Graph(GraphQuestion::Callers(function.into())),
        ["path", from, to] => Asked::Graph(GraphQuestion::Path(from.into(), to.into())),
        ["dead"] => Asked::Graph(GraphQuestion::Dead),
        [line, "modifies"] if let Ok(line) = line.parse() => Asked::Modifies(line),
        _ => Asked::Pointers(about_pointers(&words)?),
    })
}

fn about_pointers(words: &[&str]) -> Option<Question> {
    Some(match *words {
        ["pointers-of", function] => Question::PointersOf(function.into()),
        [line, "pointers"] => Question::Pointers(line.parse().ok()?),
        [line, "points-to", one] => Question::PointsTo(line.parse().ok()?, one.into()),
        [line, "aliases-of", one] => Question::AliasesOf(line.parse().ok()?, one.into()),
        [line, "may-alias", left, right] => {
            Question::MayAlias(line.parse().ok()?, left.into(), right.into())
        }
        _ => return None,
    })
}
