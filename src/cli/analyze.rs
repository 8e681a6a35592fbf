//! `analyze`.

use std::io::{self, Write};

use alias_oracle::{Analysis, Call, Report};
use clap::ValueEnum;

use super::render::{dot, note_if_cut_short, remark, set, title};
use super::support::input::InputOptions;
use super::support::options::{SolverOptions, VariantOptions};
use super::support::outcome::{Failure, Outcome, Verdict};
use super::support::output::{FAINT, HEADING, Inert, NOTICE, Output, count};
use super::support::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  alias-oracle analyze program.cpp
  alias-oracle analyze build/compile_commands.json --format json
  alias-oracle analyze program.cpp --method cd --abstraction tba --format dot | dot -Tsvg > graph.svg";

/// Resolve each virtual call, and each call through a function pointer
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// How to print the result; html shows all six variants
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Which graph `--format dot` draws [default: points-to]
    #[arg(long)]
    graph: Option<GraphName>,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    variant: VariantOptions,
    #[command(flatten)]
    solver: SolverOptions,
}

#[derive(ValueEnum, Clone, Copy, Default, PartialEq, Eq)]
enum Format {
    #[default]
    Text,
    Json,
    Dot,
    Html,
}

#[derive(ValueEnum, Clone, Copy)]
enum GraphName {
    PointsTo,
    Calls,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    if args.graph.is_some() && args.format != Format::Dot {
        return Err(Failure::new(
            "--graph chooses what --format dot draws, so it needs that format",
        ));
    }
    let options = args.solver.for_variant(args.variant.one())?;
    if args.format == Format::Html {
        return super::compare::page(&args.input, &options, out);
    }
    let input = args.input.load()?;
    let analysis = Progress::during("analysing", || Analysis::new(&input.program, &options))?;
    note_if_cut_short(analysis.heading());
    match (args.format, args.graph) {
        (Format::Dot, Some(GraphName::Calls)) => dot::write(out, "calls", &analysis.call_graph())?,
        (Format::Dot, _) => dot::write(out, "points-to", &analysis.points_to_graph())?,
        (Format::Json, _) => out.json(&args.input.with_assumptions(analysis.report()))?,
        _ => text(out, &analysis.report(), args.input.assumptions())?,
    }
    // The process is about to end, which frees a large program faster than dropping it does.
    std::mem::forget(analysis);
    std::mem::forget(input);
    Ok(Verdict::Passed)
}

fn text(out: &mut Output, report: &Report, assumptions: &str) -> io::Result<()> {
    for call in &report.calls {
        place(out, "virtual call", call)?;
        writeln!(out, "  classes {}", Inert::line(&set(&call.answer.classes)))?;
        writeln!(out, "  targets {}", Inert::line(&set(&call.answer.targets)))?;
    }
    for call in &report.pointer_calls {
        place(out, "call through a pointer", call)?;
        writeln!(out, "  targets {}", Inert::line(&set(&call.answer.targets)))?;
    }
    let counts = report.counts();
    writeln!(
        out,
        "{FAINT}{}{assumptions}: {}, {} with a single target, {}, {}{FAINT:#}",
        title(report.heading),
        count(report.calls.len(), "virtual call"),
        counts.single_target_calls,
        count(counts.call_edges, "call edge"),
        count(counts.class_types, "class type"),
    )
}

fn place(out: &mut Output, kind: &str, call: &Call) -> io::Result<()> {
    let (position, function) = (call.position.to_string(), Inert::line(&call.position.function));
    write!(out, "{HEADING}{}{HEADING:#}: {kind} in {function}", Inert::line(&position))?;
    remark(call).iter().try_for_each(|remark| write!(out, " {NOTICE}({remark}){NOTICE:#}"))?;
    writeln!(out)
}
