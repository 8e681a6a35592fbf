//! What `observe` prints.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use alias_oracle_analysis::observe::{Place, Pointers, Replay, Report, Touch, verb};

use crate::cli::support::output::{BAD, GOOD, Inert, Output, count};

/// Text shows this many misses of one load or store.
const MOST_SHOWN: usize = 3;

pub fn write_text(report: &Report, out: &mut Output, assumptions: &str) -> io::Result<()> {
    let missed = Vec::from_iter(report.edges.iter().filter(|edge| !edge.missed_by.is_empty()));
    for edge in &missed {
        let target = edge.target.unwrap_or("a function outside the module");
        write_event(out, edge.place, &format!("called {target}"), &edge.missed_by)?;
    }
    if let Some(pointers) = &report.pointers {
        write_touches(pointers, out)?;
    }
    let calls = BTreeSet::from_iter(report.edges.iter().map(|edge| edge.place)).len();
    let virtuals = report.edges.iter().filter(|edge| edge.is_virtual).count();
    writeln!(
        out,
        "the run took {} ({virtuals} virtual) from {}: {}{assumptions}",
        count(report.edges.len(), "call edge"),
        count(calls, "indirect call"),
        tally(report, missed.iter().map(|edge| &edge.missed_by)),
    )?;
    if let Some(methods) = report.methods {
        writeln!(
            out,
            "it entered {}; any that an answer takes for dead is among the edges",
            count(methods, "method")
        )?;
    }
    let Some(pointers) = &report.pointers else { return Ok(()) };
    writeln!(
        out,
        "it touched {} from {}: {}{assumptions}",
        count(pointers.touches, "word"),
        count(pointers.accesses, "access"),
        tally(report, pointers.missed.iter().map(|touch| &touch.missed_by)),
    )?;
    report.replay.map_or(Ok(()), |replay| write_replay(replay, out))
}

fn write_replay(replay: &Replay, out: &mut Output) -> io::Result<()> {
    let steps = count(replay.steps as usize, "step");
    match &replay.stuck {
        Some(stuck) => {
            writeln!(out, "the model follows its first {steps}, and {BAD}not the next{BAD:#}:")?;
            writeln!(out, "{}", Inert::line(&format!("{}: {stuck}", stuck.place)))
        }
        None if replay.whole => writeln!(out, "the model follows {GOOD}all{GOOD:#} its {steps}"),
        None => writeln!(out, "the model follows {GOOD}all{GOOD:#} of its first {steps}"),
    }?;
    let Some(witness) = &replay.witness else { return Ok(()) };
    let (made, edges) = (witness.edges - witness.lacking.len(), count(witness.edges, "call edge"));
    writeln!(out, "one run of the model takes {made} of its {edges}")?;
    witness.lacking.iter().try_for_each(|call| {
        writeln!(out, "  it lacks one at {}:{}", Inert::line(&call.file), call.line)
    })
}

/// How many events each variant missed, with those that missed equally many together.
fn tally<'b>(report: &Report, missed: impl Iterator<Item = &'b Vec<String>> + Clone) -> String {
    let mut by_number: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
    for variant in &report.variants {
        let number = missed.clone().filter(|missed_by| missed_by.contains(variant)).count();
        by_number.entry(number).or_default().push(variant);
    }
    let parts = by_number.iter().rev().map(|(&number, variants)| {
        let style = if number == 0 { GOOD } else { BAD };
        format!("{style}{number} missed{style:#} by {}", variants.join(", "))
    });
    Vec::from_iter(parts).join("; ")
}

fn write_touches(pointers: &Pointers, out: &mut Output) -> io::Result<()> {
    let write = |out: &mut Output, touch: &Touch| {
        write_event(
            out,
            touch.place,
            &format!("{} {}", verb(touch.access), touch.spot),
            &touch.missed_by,
        )
    };
    let most = if pointers.covered.is_some() { usize::MAX } else { MOST_SHOWN };
    pointers.covered.iter().flatten().try_for_each(|touch| write(out, touch))?;
    for same in pointers.missed.chunk_by(|a, b| a.place == b.place) {
        same.iter().take(most).try_for_each(|touch| write(out, touch))?;
        if same.len() > most {
            let (place, more) = (same[0].place.to_string(), same.len() - most);
            writeln!(out, "{}: and {more} more, which --list shows", Inert::line(&place))?;
        }
    }
    Ok(())
}

fn write_event(
    out: &mut Output,
    place: &Place,
    deed: &str,
    missed_by: &[String],
) -> io::Result<()> {
    write!(out, "{}: the run {}", Inert::line(&place.to_string()), Inert::line(deed))?;
    match missed_by {
        [] => writeln!(out),
        variants => writeln!(out, ", {BAD}missed{BAD:#} by {}", variants.join(", ")),
    }
}
