//! `query`.

mod questions;

use std::io::{self, Write};

use alias_oracle::{Line, PointsTo, Program, Query, Reply};
use serde::Serialize;

use super::render::view::HeaderOptions;
use super::render::{note_if_cut_short, set, title};
use super::support::input::InputOptions;
use super::support::options::{Format, SolverOptions, VariantOptions};
use super::support::outcome::{Outcome, Verdict};
use super::support::output::{BAD, HEADING, Inert, Output};
use super::support::progress::Progress;
use alias_oracle::Error;
use questions::Questions;

const EXAMPLES: &str = "\
Examples:
  alias-oracle query examples/programs/speculation.cpp --line 15 --points-to '(*q)->f'
  alias-oracle query build --target draw --line draw.cpp:18 --aliases-of scene.focus --pointers
  alias-oracle query build --target draw --pointers-of Scene::total

An expression is written as in the source, with no calls. x@12 is the x declared on line 12.";

/// How many pointees of one expression the text spells out.
const MAX_POINTEES: usize = 40;

/// Ask what expressions point to, or which may alias, just before a line
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    questions: Questions,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    variant: VariantOptions,
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    headers: HeaderOptions,
}

/// The JSON for several questions.
#[derive(Serialize)]
struct Replies<'a> {
    format: u32,
    replies: Vec<Entry<'a>>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Entry<'a> {
    Answered(&'a Reply),
    Refused { error: String },
}

// The one question that `check` takes.
#[derive(clap::Args)]
#[command(next_help_heading = "Question")]
pub struct Question {
    /// The line before which to ask, as 15 or shapes.cpp:15
    #[arg(long, value_name = "[FILE:]N", requires = "expressions")]
    line: Option<Line>,
    /// What may this point to?
    #[arg(long, value_name = "EXPR", group = "expressions", requires = "line")]
    points_to: Option<String>,
    /// May these two point to the same thing?
    #[arg(long, value_name = "EXPR", num_args = 2, action = clap::ArgAction::Set)]
    #[arg(group = "expressions", requires = "line")]
    may_alias: Vec<String>,
}

impl Question {
    /// The query, if the user asked one.
    pub fn about(&self, program: &Program) -> Result<Option<Query>, Error> {
        Ok(match (self.line.clone(), &self.points_to, &self.may_alias[..]) {
            (Some(line), Some(expression), _) => Some(Query::points_to(program, line, expression)?),
            (Some(line), _, [left, right]) => Some(Query::may_alias(program, line, left, right)?),
            _ => None,
        })
    }
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let options = args.solver.for_variant(args.variant.one())?;
    let (is_single, questions) = (args.questions.is_single(), args.questions.read()?);
    let input = args.input.load_for_queries()?;
    let view = args.headers.of(&input);
    let mut replies = Progress::during("analysing", || input.answer(&questions, &options, &view))?;
    replies.iter().flatten().take(1).for_each(|reply| note_if_cut_short(reply.heading));
    if is_single {
        let reply = replies.remove(0)?;
        match args.format {
            Format::Text => text(out, &reply, args.input.assumptions())?,
            Format::Json => out.json(&args.input.with_assumptions(&reply))?,
        }
        return Ok(Verdict::Passed);
    }
    let entries = replies.iter().map(|reply| match reply {
        Ok(reply) => Entry::Answered(reply),
        Err(error) => Entry::Refused { error: error.to_string() },
    });
    match args.format {
        Format::Json => out.json(
            &args.input.with_assumptions(Replies { format: 1, replies: entries.collect() }),
        )?,
        Format::Text => {
            for (entry, number) in entries.zip(1..) {
                match entry {
                    Entry::Answered(reply) => text(out, reply, args.input.assumptions())?,
                    Entry::Refused { error } => {
                        writeln!(
                            out,
                            "question {number} is {BAD}refused{BAD:#}: {}",
                            Inert::line(&error)
                        )?;
                    }
                }
            }
        }
    }
    match Vec::from_iter(replies.iter().filter_map(|reply| reply.as_ref().err()))[..] {
        [] => Ok(Verdict::Passed),
        ref errors @ [first, ..] => {
            let (refused, all) = (errors.len(), replies.len());
            Err(Error::request(format!(
                "{first}\nso {refused} of the {all} questions have no answer"
            )))
        }
    }
}

fn text(out: &mut Output, reply: &Reply, assumptions: &str) -> io::Result<()> {
    let place = format!("{}:{}", reply.position.file, reply.position.line);
    let (function, title) =
        (Inert::line(&reply.position.function), title(reply.heading) + assumptions);
    writeln!(out, "{HEADING}{}{HEADING:#}: in {function}, by {title}", Inert::line(&place))?;
    if !reply.reachable {
        writeln!(out, "  the line is unreachable")?;
    }
    if reply.expressions.is_empty() {
        writeln!(out, "  there is no pointer")?;
    }
    let fact = |PointsTo { expression, pointees, .. }: &PointsTo| match pointees
        .split_at_checked(MAX_POINTEES)
    {
        Some((first, rest @ [_, ..])) => {
            format!(
                "{expression} → {} and {} more, which --format json lists",
                set(first),
                rest.len()
            )
        }
        _ => format!("{expression} → {}", set(pointees)),
    };
    reply.expressions.iter().try_for_each(|one| writeln!(out, "  {}", Inert::line(&fact(one))))?;
    match (reply.may_alias, reply.aliases.as_deref()) {
        (Some(true), _) => writeln!(out, "  may alias"),
        (Some(false), _) => writeln!(out, "  no alias"),
        (_, Some([])) => writeln!(out, "  no other pointer here may alias it"),
        (_, Some(aliases)) => {
            writeln!(out, "  may alias:")?;
            aliases.iter().try_for_each(|one| writeln!(out, "    {}", Inert::line(&fact(one))))
        }
        _ => Ok(()),
    }
}
