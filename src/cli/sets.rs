//! `sets`.

use std::io::{self, Write};

use alias_oracle::{
    Abstraction, Allocator, Context, LARGE_SET, MeetingKind, Method, Options, Position, Program,
    Sets, Variant, sets,
};
use anstyle::Style;
use serde::Serialize;

use super::render::table::Table;
use super::render::title;
use super::support::input::InputOptions;
use super::support::options::{ContextOptions, Format, one_of};
use super::support::outcome::{Outcome, Verdict};
use super::support::output::{FAINT, HEADING, Inert, NOTICE, Output, count};
use super::support::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  alias-oracle sets program.bc
  alias-oracle sets program.bc --over 20 --top 40
  alias-oracle sets program.bc --accesses --format json

It runs Ex, the one method that computes every set. A place's share is the part that it explains of
all the objects that loads and stores may touch beyond their first.";

/// Say how many objects each load and store may touch, and where those objects first meet
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// A set with more objects than this is large. Meetings are traced until a set is
    #[arg(long, value_name = "OBJECTS", default_value_t = LARGE_SET)]
    over: usize,
    /// How many functions and places to list
    #[arg(long, value_name = "COUNT", default_value_t = 10)]
    top: usize,
    /// List every load and store too
    #[arg(long)]
    accesses: bool,
    #[command(flatten)]
    input: InputOptions,
    /// One abstract object for each type, or for each allocation site
    #[arg(long, default_value_t, value_parser = one_of(&Abstraction::ALL), help_heading = "Analysis")]
    abstraction: Abstraction,
    #[command(flatten)]
    context: ContextOptions,
}

#[derive(Serialize)]
struct Document {
    #[serde(flatten)]
    sets: Sets,
    #[serde(skip_serializing_if = "Option::is_none")]
    each_access: Option<Vec<Listed>>,
}

#[derive(Serialize)]
struct Listed {
    #[serde(flatten)]
    position: Position,
    kind: &'static str,
    objects: usize,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let options =
        args.context.apply(Options::new().variant(Variant::new(Method::Ex, args.abstraction)));
    let input = args.input.load()?;
    let mut sets = Progress::during("analysing", || sets(&input.program, &options, args.over))?;
    sets.allocators.truncate(args.top);
    sets.functions.truncate(args.top);
    sets.meetings.truncate(args.top);
    let each_access = args.accesses.then(|| listed(&input.program, &sets));
    let document = Document { sets, each_access };
    match args.format {
        Format::Text => text(out, &document, args.input.assumptions())?,
        Format::Json => out.json(&args.input.with_assumptions(&document))?,
    }
    Ok(Verdict::Passed)
}

fn listed(program: &Program, sets: &Sets) -> Vec<Listed> {
    let mut list = Vec::from_iter(sets.accesses.iter().map(|access| Listed {
        position: access.position(program),
        kind: if access.is_store { "store" } else { "load" },
        objects: access.objects,
    }));
    list.sort_by(|a, b| a.position.cmp(&b.position));
    list
}

fn text(
    out: &mut Output,
    Document { sets, each_access }: &Document,
    assumptions: &str,
) -> io::Result<()> {
    for Listed { position, kind, objects } in each_access.iter().flatten() {
        let (place, function) = (position.to_string(), Inert::line(&position.function));
        writeln!(
            out,
            "{}: {kind} in {function}: {}",
            Inert::line(&place),
            count(*objects, "object")
        )?;
    }
    let sizes = sets.sizes;
    let accesses = count(sizes.accesses, "access");
    writeln!(
        out,
        "{HEADING}{}{assumptions}: {accesses} through pointers{HEADING:#}",
        title(sets.heading)
    )?;
    writeln!(
        out,
        "objects for an access: median {}, mean {:.1}, largest {}; {} have over {}",
        sizes.median,
        sizes.mean,
        sizes.largest,
        percent(sizes.large_share),
        sizes.large_over,
    )?;
    if sets.heading.context != Context::None {
        writeln!(out, "in one copy of its function: mean {:.1}", sizes.mean_in_one_context)?;
    }
    allocators(out, &sets.allocators)?;
    if sets.meetings.is_empty() {
        return Ok(());
    }

    writeln!(out, "\n{HEADING}functions where objects first meet{HEADING:#}")?;
    let mut table = Table::default();
    for one in &sets.functions {
        table.row(Style::new(), [&format!("{:>6}", percent(one.share)), &one.function]);
    }
    table.write(out)?;

    writeln!(out, "\n{HEADING}places where objects first meet{HEADING:#}")?;
    for meeting in &sets.meetings {
        let (place, function) = (meeting.position.to_string(), &meeting.position.function);
        let share = percent(meeting.share);
        writeln!(out, "{share:>6}  {} in {}", Inert::line(&place), Inert::line(function))?;
        let how = match meeting.kind {
            MeetingKind::Parameter => "passed to",
            MeetingKind::Result => "returned to",
            MeetingKind::Store => "stored in",
            MeetingKind::Load => "loaded from cells such as",
            _ => "assigned to",
        };
        let [first, second] = meeting.examples.each_ref().map(|name| Inert::line(name));
        let holder = Inert::line(&meeting.holder);
        writeln!(out, "        {FAINT}{first} and {second}, {how} {holder}{FAINT:#}")?;
    }
    Ok(())
}

fn allocators(out: &mut Output, allocators: &[Allocator]) -> io::Result<()> {
    if let Some(Allocator { position, .. }) = allocators.iter().find(|one| one.collapsed) {
        writeln!(
            out,
            "{NOTICE}the heap has collapsed into one object, which {} allocates for all its callers, \
             so small sets do not mean precise ones{NOTICE:#}",
            Inert::line(&position.function)
        )?;
    }
    if !allocators.is_empty() {
        let heading = "allocations that callers share, by their part of the accesses to the heap";
        writeln!(out, "\n{HEADING}{heading}{HEADING:#}")?;
    }
    for Allocator { position, callers, share, .. } in allocators {
        let (place, function) = (position.to_string(), Inert::line(&position.function));
        let (share, callers) = (percent(*share), count(*callers, "call"));
        writeln!(out, "{share:>6}  {} in {function}, returned to {callers}", Inert::line(&place))?;
    }
    Ok(())
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}
