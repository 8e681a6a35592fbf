//! The command line: one module for each command, and in [`support`] what they share.

mod accesses;
mod analyze;
mod certify;
mod check;
mod compare;
mod completions;
mod explain;
mod fuzz;
mod generate;
mod judge;
mod lower;
mod markers;
mod observe;
mod query;
mod render;
mod sets;
mod shrink;
mod support;
mod trace;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use support::outcome::{self, Outcome};
use support::output::Output;

const EXAMPLES: &str = "\
Examples:
  alias-oracle compare program.cpp            the six variants side by side
  alias-oracle explain program.cpp --line 16  why the call there has its answer
  alias-oracle check program.cpp              hold the answers against real runs
  alias-oracle fuzz --time 8h                 do that on random programs all night

Exit status: 0 all is well; 1 a property or a judged tool failed; 2 bad input or usage.";

/// Demand-driven alias analysis, checked against a naive reference and concrete runs.
#[derive(Parser)]
#[command(name = "alias-oracle", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Analyze(analyze::Args),
    Compare(compare::Args),
    Check(check::Args),
    Explain(explain::Args),
    Query(query::Args),
    Trace(trace::Args),
    Fuzz(fuzz::Args),
    Shrink(shrink::Args),
    Observe(observe::Args),
    Lower(lower::Args),
    Generate(generate::Args),
    Judge(judge::Args),
    Certify(certify::Args),
    Markers(markers::Args),
    Sets(sets::Args),
    Completions(completions::Args),
}

impl Command {
    fn run(self, out: &mut Output) -> Outcome {
        match self {
            Self::Analyze(args) => analyze::run(args, out),
            Self::Compare(args) => compare::run(args, out),
            Self::Check(args) => check::run(args, out),
            Self::Explain(args) => explain::run(args, out),
            Self::Query(args) => query::run(args, out),
            Self::Trace(args) => trace::run(args, out),
            Self::Fuzz(args) => fuzz::run(args, out),
            Self::Shrink(args) => shrink::run(args, out),
            Self::Observe(args) => observe::run(args, out),
            Self::Lower(args) => lower::run(args, out),
            Self::Generate(args) => generate::run(args, out),
            Self::Judge(args) => judge::run(args, out),
            Self::Certify(args) => certify::run(args, out),
            Self::Markers(args) => markers::run(args, out),
            Self::Sets(args) => sets::run(args, out),
            Self::Completions(args) => completions::run(args, out),
        }
    }
}

pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    alias_oracle_process::interrupt::clean_up_first();
    let mut out = Output::stdout();
    let outcome = command.run(&mut out);
    let flushed = out.flush();
    outcome::exit_code(outcome, flushed)
}
