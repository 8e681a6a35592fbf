//! Permissive runs against answers, and against what Ex says of each assignment.

use alias_oracle_model::{Method, NodeId};
use alias_oracle_reference::alias::Location;
use alias_oracle_reference::interpreter::Origin;
use alias_oracle_reference::interpreter::permissive::{Event, Observation, search};

use super::soundness::{covers, refutation};
use super::{Findings, Mismatch, Verdict};
use crate::checker::{Checker, Subject};
use crate::report::Tally;
use crate::{describe, translate};

pub(super) fn permissive_soundness(checker: &Checker<'_>, findings: &mut Findings) {
    let mut observations = Vec::new();
    let (fuel, seed) = (checker.options.fuel, checker.options.seed);
    search(checker.program, fuel, seed, |observation, _| observations.push(observation));
    for subject in checker.selected() {
        findings.of(subject.config, |tally| {
            let verdict =
                observations.iter().try_for_each(|&o| require(checker, subject, o, tally));
            verdict.map_err(|mismatch| Mismatch {
                expected: mismatch.expected.replacen("a run", "a permissive run", 1),
                ..mismatch
            })
        });
    }
}

fn require<'p>(
    checker: &Checker<'p>,
    subject: &Subject<'p>,
    observation: Observation,
    tally: &mut Tally,
) -> Verdict {
    let (program, variant) = (checker.program, subject.config.variant);
    match observation {
        Event::Sighting(sighting) => {
            let Ok(origin) = checker.origins.binary_search(&sighting.node) else { return Ok(()) };
            let Some(answers) = tally.need(checker.answers(subject)) else { return Ok(()) };
            tally.comparisons += 1;
            match covers(program, variant.abstraction, &answers[origin], &sighting) {
                true => Ok(()),
                false => Err(refutation(program, variant.abstraction, &answers[origin], &sighting)),
            }
        }
        // Id and Cd answer only for what they demand.
        Event::Assignment { .. } if variant.method != Method::Ex => Ok(()),
        Event::Assignment { node, written, read, value } => {
            tally.comparisons += 1;
            require_assignment(checker, subject, node, [Some(written), read, value])
        }
    }
}

fn require_assignment<'p>(
    checker: &Checker<'p>,
    subject: &Subject<'p>,
    node: NodeId,
    [written, read, value]: [Option<(Origin, u64)>; 3],
) -> Verdict {
    let (program, abstraction) = (checker.program, subject.config.variant.abstraction);
    let effect = checker.engine(subject).effect(node).unwrap_or_default();
    for (verb, word, found) in [
        ("writes to", written, effect.writes),
        ("reads", read, effect.reads),
        ("assigns a pointer to", value, effect.value),
    ] {
        let Some(word) = word.map(|word| translate::word(program, abstraction, word)) else {
            continue;
        };
        let found: Vec<Location> = found.into_iter().map(translate::location).collect();
        if !translate::covering(word).iter().any(|location| found.contains(location)) {
            let expected = format!("a run {verb} {}", word.name(program));
            let got = describe::set(found.iter().map(|location| location.name(program)));
            return Err(Mismatch::at(node, expected, got));
        }
    }
    Ok(())
}
