//! `compare`.

use std::io::{self, Write};
use std::iter::once;

use alias_oracle::{
    Call, Comparison, Context, Counts, Input, ObjectTypes, Options, PlaceCounts, Variant, View,
};
use anstyle::Style;
use clap::ValueEnum;

use super::render::table::Table;
use super::render::view::{Hidden, ViewOptions, narrow};
use super::render::{html, kinds_of_calls, note_if_cut_short, remark, set};
use super::support::input::InputOptions;
use super::support::options::SolverOptions;
use super::support::outcome::{Outcome, Verdict};
use super::support::output::{FAINT, HEADING, Output, count};
use super::support::progress::Progress;
use alias_oracle::Error;

const EXAMPLES: &str = "\
Examples:
  alias-oracle compare examples/programs/speculation.cpp
  alias-oracle compare program.bc --format html > report.html

cha and rta are class hierarchy analysis and rapid type analysis. For compiled code, type matches
each call with the address-taken functions of its LLVM type. Indirect calls at one place in the
source count as one. Class types is the paper's measure: the sum over all pointers of their classes.
Its completed form fills in, from ex, the facts that a method had no demand for.";

/// The longest list of classes that a cell of the table spells out.
const MAX_CELL: usize = 24;

/// Show the six variants and the baselines side by side, with the paper's precision counts
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    view: ViewOptions,
}

#[derive(ValueEnum, Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Text,
    Json,
    Html,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let options = args.solver.for_variant(Variant::default())?;
    if args.format == Format::Html {
        return narrowed_page(&args.input, &args.view, &options, out);
    }
    let input = args.input.load()?;
    if args.format == Format::Json {
        let (comparison, _) = compared(&input, &args.view.for_json(&input), &options)?;
        out.json(&args.input.with_assumptions(comparison))?;
    } else {
        let (comparison, hidden) = compared(&input, &args.view.of(&input), &options)?;
        text(out, &comparison, args.input.assumptions())?;
        hidden.write(out)?;
    }
    Ok(Verdict::Passed)
}

/// Prints the page of `--format html`.
pub fn page(files: &InputOptions, options: &Options, out: &mut Output) -> Outcome {
    narrowed_page(files, &ViewOptions::default(), options, out)
}

pub fn narrowed_page(
    files: &InputOptions,
    view: &ViewOptions,
    options: &Options,
    out: &mut Output,
) -> Outcome {
    let (input, name, assumptions) = (&files.load()?, &files.name(), files.assumptions());
    let view = &view.of(input);
    let (comparison, hidden) = compared(input, view, options)?;
    html::write(
        out,
        &html::Page { name, input, view, comparison: &comparison, hidden, options, assumptions },
    )?;
    Ok(Verdict::Passed)
}

/// The comparison, with only the calls that the view shows. Its counts are of all calls.
fn compared(input: &Input, view: &View, options: &Options) -> Result<(Comparison, Hidden), Error> {
    let mut comparison = Progress::during("running six variants", || input.compare(options))?;
    let mut hidden = Hidden::default();
    for report in comparison.variants.iter_mut().map(|one| &mut one.report) {
        note_if_cut_short(report.heading);
        hidden = narrow(view, [&mut report.calls, &mut report.pointer_calls]);
    }
    for baseline in &mut comparison.baselines {
        narrow(view, [&mut baseline.calls, &mut baseline.pointer_calls]);
    }
    Ok((comparison, hidden))
}

/// The names of the variants, and then of the baselines.
pub fn columns(comparison: &Comparison) -> Vec<String> {
    let variants = comparison.variants.iter().map(|one| one.report.heading.variant().to_string());
    variants.chain(comparison.baselines.iter().map(|one| one.name.to_string())).collect()
}

/// Each measure, with its value in each of the [`columns`] that has one.
pub fn measures(
    Comparison { variants, baselines, .. }: &Comparison,
) -> Vec<(&'static str, Vec<usize>)> {
    let of_calls = |measure: fn(Counts, PlaceCounts) -> usize| {
        let variants =
            variants.iter().map(|one| (one.counts, one.by_place + one.pointer_calls_by_place));
        let baselines =
            baselines.iter().map(|one| (one.counts, one.by_place + one.pointer_calls_by_place));
        variants.chain(baselines).map(|(counts, places)| measure(counts, places)).collect()
    };
    let of_objects = |measure: fn(ObjectTypes) -> usize| {
        variants.iter().filter_map(|one| one.object_types.map(measure)).collect()
    };
    let mut measures: Vec<(_, Vec<_>)> = vec![
        ("reached calls", of_calls(|_, places| places.reached_calls)),
        ("single-target calls", of_calls(|_, places| places.single_target_calls)),
        ("open calls", of_calls(|_, places| places.open_calls)),
        ("call edges", of_calls(|_, places| places.call_edges)),
        ("receiver classes", of_calls(|counts, _| counts.class_types)),
        ("class types", of_objects(|types| types.found)),
        ("class types, completed", of_objects(|types| types.completed)),
    ];
    measures.retain(|(_, values)| !values.is_empty());
    measures
}

fn text(out: &mut impl Write, comparison: &Comparison, assumptions: &str) -> io::Result<()> {
    let variants =
        comparison.variants.iter().map(|one| [&one.report.calls, &one.report.pointer_calls]);
    let baselines = comparison.baselines.iter().map(|one| [&one.calls, &one.pointer_calls]);
    let lists = Vec::from_iter(variants.chain(baselines));
    let mut table = Table::default();
    for (kind, heading) in ["classes at", "targets at"].into_iter().enumerate() {
        let calls = lists[0][kind];
        if !calls.is_empty() || (kind == 0 && lists[0][1].is_empty()) {
            table.row(HEADING, once(heading.to_owned()).chain(columns(comparison)));
        }
        for (index, call) in calls.iter().enumerate() {
            let cells = lists.iter().map(|lists| cell(&lists[kind][index]));
            table.row(Style::new(), once(call.position.to_string()).chain(cells));
        }
    }
    table.row(Style::new(), [""]);
    for (label, values) in measures(comparison) {
        table.row(Style::new(), once(label.to_owned()).chain(values.iter().map(usize::to_string)));
    }
    table.write(out)?;

    let first = &comparison.variants[0];
    let context = match first.report.heading.context {
        Context::None => String::new(),
        context => format!(", with --context {context}"),
    };
    let places = kinds_of_calls(first.by_place, first.pointer_calls_by_place);
    writeln!(out, "{FAINT}{places} by place in the source{context}{assumptions}{FAINT:#}")
}

/// A call's classes, or its targets if it has no classes.
fn cell(call: &Call) -> String {
    let has_classes = !call.answer.classes.is_empty();
    let (members, noun) = if has_classes {
        (&call.answer.classes, "class")
    } else {
        (&call.answer.targets, "target")
    };
    let is_short = members.len() <= MAX_CELL && set(members).len() <= MAX_CELL;
    let shown = if is_short { set(members) } else { count(members.len(), noun) };
    match remark(call) {
        Some(remark) if members.is_empty() => remark.to_owned(),
        Some(remark) => format!("{shown} {remark}"),
        None => shown,
    }
}
