//! Runs against answers.

use alias_oracle_model::{Abstraction, Program};
use alias_oracle_reference::alias::Answer;
use alias_oracle_reference::interpreter::Sighting;

use super::{Findings, Mismatch, Verdict};
use crate::checker::{Checker, Subject};
use crate::report::Tally;
use crate::{Bound, describe, translate};

pub(super) fn soundness(checker: &Checker<'_>, findings: &mut Findings) {
    for subject in checker.variants() {
        findings.of(subject.config, |tally| require_sound(checker, subject, tally));
    }
}

/// Requires that the answers which a user gets have all that the runs do.
pub(super) fn require_sound<'p>(
    checker: &Checker<'p>,
    subject: &Subject<'p>,
    tally: &mut Tally,
) -> Verdict {
    let exploration = checker.exploration();
    tally.cut_if(!exploration.exhaustive, Bound::Fuel);
    let Some(answers) = tally.need(checker.answers(subject)) else { return Ok(()) };
    let abstraction = subject.config.variant.abstraction;
    for (&origin, answer) in checker.origins.iter().zip(answers) {
        for (sighting, witness) in exploration.at(origin) {
            tally.comparisons += 1;
            if !covers(checker.program, abstraction, answer, sighting) {
                let mismatch = refutation(checker.program, abstraction, answer, sighting);
                return Err(mismatch.shown_by(witness.clone()));
            }
        }
    }
    Ok(())
}

/// Whether an answer has the class, the target and the pointee that a run saw.
pub(super) fn covers(
    program: &Program,
    abstraction: Abstraction,
    answer: &Answer,
    sighting: &Sighting,
) -> bool {
    let is_pointee = |word| {
        let locations = translate::covering(translate::word(program, abstraction, word));
        locations.iter().any(|location| answer.pointees.contains(location))
    };
    sighting.class.is_none_or(|class| answer.classes.contains(&class))
        && sighting.target.is_none_or(|target| answer.targets.contains(&target))
        && sighting.pointee.is_none_or(is_pointee)
}

pub(super) fn refutation(
    program: &Program,
    abstraction: Abstraction,
    answer: &Answer,
    sighting: &Sighting,
) -> Mismatch {
    let pointee = sighting.pointee.map(|word| translate::word(program, abstraction, word));
    let pointee = pointee.map(|location| location.name(program)).unwrap_or_default();
    let expected = match sighting.target.map(|target| &program.functions[target].name) {
        Some(target) if sighting.class.is_some() => format!("a run calls {target} on {pointee}"),
        Some(target) => format!("a run calls {target}"),
        None => format!("a run sees a pointer to {pointee}"),
    };
    Mismatch::at(sighting.node, expected, describe::answer(program, answer))
}
