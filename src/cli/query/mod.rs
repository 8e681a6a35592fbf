//! `query`.

mod answers;
mod graph;
pub(super) mod questions;

use std::io::{self, Write};

use alias_oracle::{Line, Modified, PointsTo, Position, Program, Query, Reply};
use serde::Serialize;

use super::render::view::HeaderOptions;
use super::render::{note_if_cut_short, title, write_set};
use super::support::input::InputOptions;
use super::support::options::{Format, SolverOptions, VariantOptions};
use super::support::outcome::{Outcome, Verdict};
use super::support::output::{BAD, HEADING, Inert, Output};
use alias_oracle::Error;
use answers::AnyReply;
use questions::Questions;

const EXAMPLES: &str = "\
Examples:
  alias-oracle query examples/programs/speculation.cpp --line 15 --points-to '(*q)->f'
  alias-oracle query build --target draw --line draw.cpp:18 --aliases-of scene.focus --pointers
  alias-oracle query build --target draw --pointers-of Scene::total
  alias-oracle query build --target draw --path main system --callers Scene::total --dead

An expression is written as in the source, with no calls. x@12 is the x declared on line 12.";

/// How many pointees of one expression the text spells out.
const MAX_POINTEES: usize = 40;

/// Ask what expressions point to, what a line may modify, or what calls what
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
    Answered(&'a AnyReply),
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
    let is_single = args.questions.is_single();
    let only_calls = !args.solver.needs_whole_program();
    let (mut replies, view) = answers::answer_all(
        &args.questions.read()?,
        &args.input,
        &args.headers,
        &options,
        only_calls,
    )?;
    replies.iter().flatten().take(1).for_each(|reply| note_if_cut_short(reply.heading()));
    let text = |out: &mut Output, reply: &AnyReply| match reply {
        AnyReply::Pointers(reply) => pointers(out, reply, args.input.assumptions()),
        AnyReply::Modifies(reply) => modified(out, reply, args.input.assumptions()),
        AnyReply::Graph(reply) => reply.text(out, &view, args.input.assumptions()),
    };
    if is_single {
        let reply = replies.remove(0)?;
        match args.format {
            Format::Text => text(out, &reply)?,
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
                    Entry::Answered(reply) => text(out, reply)?,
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

/// The first line of an answer about a line.
fn heading(
    out: &mut Output,
    position: &Position,
    analysis: &str,
    is_reachable: bool,
) -> io::Result<()> {
    let (place, function) =
        (format!("{}:{}", position.file, position.line), Inert::line(&position.function));
    writeln!(out, "{HEADING}{}{HEADING:#}: in {function}, by {analysis}", Inert::line(&place))?;
    if !is_reachable {
        writeln!(out, "  the line is unreachable")?;
    }
    Ok(())
}

fn modified(out: &mut Output, reply: &Modified, assumptions: &str) -> io::Result<()> {
    heading(out, &reply.position, &(title(reply.heading) + assumptions), reply.reachable)?;
    write_set(out, "  may modify", &reply.modifies)?;
    if !reply.library_functions.is_empty() {
        write_set(
            out,
            "  and what these keep, or find through their arguments:",
            &reply.library_functions,
        )?;
    }
    Ok(())
}

fn pointers(out: &mut Output, reply: &Reply, assumptions: &str) -> io::Result<()> {
    heading(out, &reply.position, &(title(reply.heading) + assumptions), reply.reachable)?;
    if reply.expressions.is_empty() {
        writeln!(out, "  there is no pointer")?;
    }
    reply.expressions.iter().try_for_each(|one| fact(out, "  ", one))?;
    match (reply.may_alias, reply.aliases.as_deref()) {
        _ if reply.must_alias == Some(true) => writeln!(out, "  must alias"),
        (Some(true), _) => writeln!(out, "  may alias"),
        (Some(false), _) => writeln!(out, "  no alias"),
        (_, Some([])) => writeln!(out, "  no other pointer here may alias it"),
        (_, Some(aliases)) => {
            writeln!(out, "  may alias:")?;
            aliases.iter().try_for_each(|one| fact(out, "    ", one))
        }
        _ => Ok(()),
    }
}

fn fact(out: &mut Output, indent: &str, fact: &PointsTo) -> io::Result<()> {
    let (shown, rest) = fact.pointees.split_at(fact.pointees.len().min(MAX_POINTEES));
    write_set(out, &format!("{indent}{} →", fact.expression), shown)?;
    if !rest.is_empty() {
        writeln!(out, "{indent}  and {} more, which --format json lists", rest.len())?;
    }
    Ok(())
}
