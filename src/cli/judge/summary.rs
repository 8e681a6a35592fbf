//! The result of `judge` as text.

use std::io::{self, Write};

use alias_oracle::judge::{self, Ask, Assessment, Changes, EdgeTally, Judgement, Tally};
use alias_oracle::{Context, Variant};

use super::Args;
use crate::cli::support::output::{BAD, GOOD, HEADING, Inert, NOTICE, Output, count};

/// How many changes of each kind, or misses in a real program, are listed. The JSON has them all.
const LISTED: usize = 10;

pub fn print(judgement: &Judgement, args: &Args, out: &mut Output) -> io::Result<()> {
    let ours = match args.context {
        Context::None => Variant::default().to_string(),
        _ => format!("{} with context", Variant::default()),
    };
    for finding in &judgement.findings {
        let verdict = finding.assessment.verdict;
        writeln!(out, "{BAD}{verdict}{BAD:#}: {}", Inert::lines(&finding.to_string()))?;
    }
    if args.truth.is_some() {
        print_real(judgement, out)?;
    }
    print_features(judgement, out)?;
    for (&verdict, number) in &judgement.counts {
        let style = match verdict {
            judge::Verdict::Passed => GOOD,
            _ if verdict.is_failure() => BAD,
            _ => NOTICE,
        };
        write!(out, "{number:6} {style}{verdict}{style:#}")?;
        let first = judgement.programs.iter().find(|it| it.assessment.verdict == verdict);
        if let Some(first) = first.filter(|_| verdict == judge::Verdict::LessPrecise) {
            let call = first.assessment.discrepancies[0].to_string();
            let example = format!("{}, {call}", first.program);
            write!(out, " than {ours}, as in {}", Inert::line(&example))?;
        }
        writeln!(out)?;
    }
    if let Tally { asked: asked @ 1.., apart, proved, proved_by_us, .. } = judgement.questions {
        if args.programs.ask == Ask::Accesses {
            write!(
                out,
                "of {} of accesses, {apart} never overlap in the run; ",
                count(asked, "pair")
            )?;
        } else {
            write!(out, "of {}, no run makes {apart} equal; ", count(asked, "question"))?;
        }
        write!(out, "the tool proves {proved} of them apart")?;
        if args.truth.is_none() {
            write!(out, ", and {ours} {proved_by_us}")?;
        }
        writeln!(out)?;
    }
    let programs = count(judgement.programs.len(), "program");
    if let Some(changes) = &judgement.changes {
        print_changes(changes, out)?;
        match changes.regressions.len() {
            0 => writeln!(out, "{GOOD}no worse than the baseline{GOOD:#} on {programs}"),
            worse => writeln!(out, "{BAD}{}{BAD:#} on {programs}", count(worse, "regression")),
        }
    } else if judgement.passed() {
        writeln!(out, "{GOOD}cleared{GOOD:#} on {programs}")
    } else {
        writeln!(out, "{BAD}not cleared{BAD:#} on {programs}")
    }
}

/// What the tool misses in a real program, and how sharp its call graph is.
fn print_real(judgement: &Judgement, out: &mut Output) -> io::Result<()> {
    for reduction in &judgement.reductions {
        writeln!(out, "{BAD}unsound{BAD:#}: {}", Inert::lines(&reduction.to_string()))?;
    }
    let Assessment { discrepancies: misses, fault, edges, .. } = &judgement.programs[0].assessment;
    fault.iter().try_for_each(|fault| writeln!(out, "{}", Inert::lines(fault)))?;
    // Against a baseline, the changes say which misses are new.
    if judgement.changes.is_none() && !misses.is_empty() {
        writeln!(out, "the run refutes {}:", count(misses.len(), "answer"))?;
        for miss in misses.iter().take(LISTED) {
            writeln!(out, "  {}", Inert::line(&miss.to_string()))?;
        }
        if let more @ 1.. = misses.len().saturating_sub(LISTED) {
            writeln!(out, "  and {more} more, which --format json lists")?;
        }
    }
    let Some(EdgeTally { calls, taken, missed, claimed, unbounded, .. }) = *edges else {
        return Ok(());
    };
    write!(out, "the run took {} from {}; ", count(taken, "edge"), count(calls, "indirect call"))?;
    write!(out, "the tool misses {missed}, and gives those calls {}", count(claimed, "edge"))?;
    if unbounded > 0 {
        write!(out, " and rules nothing out at {unbounded}")?;
    }
    writeln!(out)
}

fn print_changes(changes: &Changes, out: &mut Output) -> io::Result<()> {
    for (style, list) in [(GOOD, &changes.improvements), (BAD, &changes.regressions)] {
        for alike in list.chunk_by(|a, b| a.change == b.change) {
            for change in alike.iter().take(LISTED) {
                writeln!(out, "{style}{}{style:#}", Inert::lines(&change.to_string()))?;
            }
            if let more @ 1.. = alike.len().saturating_sub(LISTED) {
                writeln!(out, "{}: {more} more, which --format json lists", alike[0].change)?;
            }
        }
    }
    let known = count(changes.known_failures.len(), "known failure");
    write!(out, "{known}, {}", count(changes.improvements.len(), "improvement"))?;
    let uncompared =
        [(changes.new_programs, "the baseline"), (changes.absent_programs, "this run")];
    for (number, lacking) in uncompared.into_iter().filter(|&(number, _)| number > 0) {
        write!(out, ", {} not in {lacking}", count(number, "program"))?;
    }
    writeln!(out)
}

/// A row for each feature, and a column for each verdict that occurs.
fn print_features(judgement: &Judgement, out: &mut Output) -> io::Result<()> {
    let Some(width) = judgement.by_feature.keys().map(String::len).max() else { return Ok(()) };
    let heading =
        String::from_iter(judgement.counts.keys().map(|verdict| format!("{verdict:>14}")));
    writeln!(out, "{HEADING}{:width$}{heading}{HEADING:#}", "feature", width = width.max(7))?;
    for (feature, counts) in &judgement.by_feature {
        write!(out, "{:width$}", Inert::line(feature).to_string(), width = width.max(7))?;
        for verdict in judgement.counts.keys() {
            write!(out, "{:14}", counts.get(verdict).unwrap_or(&0))?;
        }
        writeln!(out)?;
    }
    writeln!(out)
}
