//! `query`.

use std::io::{self, Write};

use alias_oracle::{Line, Program, Query, Reply};

use super::render::{note_if_cut_short, set, title};
use super::support::input::InputOptions;
use super::support::options::{Format, SolverOptions, VariantOptions};
use super::support::outcome::{Failure, Outcome, Verdict};
use super::support::output::{HEADING, Inert, Output};
use super::support::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  alias-oracle query program.cpp --line 15 --points-to '(*q)->f'
  alias-oracle query program.bc --line shapes.cpp:40 --may-alias this other

An expression is made of variables, *, &, -> and . with parentheses. Where several variables have
one name, x@12 is the one declared on line 12. `check` takes the same question.";

/// Ask what an expression points to, or whether two may alias, just before a line
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("line", |line| line.required(true)))]
pub struct Args {
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    variant: VariantOptions,
    #[command(flatten)]
    solver: SolverOptions,
}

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
    pub fn about(&self, program: &Program) -> Result<Option<Query>, Failure> {
        Ok(match (self.line.clone(), &self.points_to, &self.may_alias[..]) {
            (Some(line), Some(expression), _) => Some(Query::points_to(program, line, expression)?),
            (Some(line), _, [left, right]) => Some(Query::may_alias(program, line, left, right)?),
            _ => None,
        })
    }
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let options = args.solver.for_variant(args.variant.one())?;
    let query = args.question.about(&args.input.load()?.program)?.expect("clap requires one");
    let reply = Progress::during("analysing", || query.answer(&options))?;
    note_if_cut_short(reply.heading);
    match args.format {
        Format::Text => text(out, &reply, args.input.assumptions())?,
        Format::Json => out.json(&args.input.with_assumptions(&reply))?,
    }
    Ok(Verdict::Passed)
}

fn text(out: &mut Output, reply: &Reply, assumptions: &str) -> io::Result<()> {
    let place = format!("{}:{}", reply.position.file, reply.position.line);
    let (function, title) =
        (Inert::line(&reply.position.function), title(reply.heading) + assumptions);
    writeln!(out, "{HEADING}{}{HEADING:#}: in {function}, by {title}", Inert::line(&place))?;
    if !reply.reachable {
        writeln!(out, "  the line is unreachable")?;
    }
    for one in &reply.expressions {
        writeln!(
            out,
            "  {}",
            Inert::line(&format!("{} → {}", one.expression, set(&one.pointees)))
        )?;
    }
    match reply.may_alias {
        Some(true) => writeln!(out, "  may alias"),
        Some(false) => writeln!(out, "  no alias"),
        None => Ok(()),
    }
}
