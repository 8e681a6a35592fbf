//! Holds answers about aliases against what runs show.

use std::ops::AddAssign;

use alias_oracle_model::Variant;
use serde::Serialize;

use super::{Discrepancy, Verdict};
use crate::analyzer::unreadable;
use crate::{Alias, AliasTruth, Answers, Fault};

/// How the questions that a run reaches were answered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Tally {
    /// How many there are.
    pub asked: usize,
    /// How many of them no run makes equal.
    pub apart: usize,
    /// How many of those the tool answers `no`.
    pub proved: usize,
    /// How many of those we answer `no`.
    pub proved_by_us: usize,
}

impl Tally {
    pub(crate) fn is_empty(&self) -> bool {
        self.asked == 0
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.asked += other.asked;
        self.apart += other.apart;
        self.proved += other.proved;
        self.proved_by_us += other.proved_by_us;
    }
}

/// Adds what is wrong with each answer to `found`.
pub(super) fn compare(
    questions: &[AliasTruth],
    answers: &Answers,
    expect: Option<Variant>,
    found: &mut Vec<(Verdict, Discrepancy)>,
) -> Result<Tally, Fault> {
    let (variant, mut tally) = (expect.unwrap_or_default().to_string(), Tally::default());
    for AliasTruth { line, runs, answers: ours } in questions {
        let ours = ours.get(&variant).copied();
        let Some(got) = answers.on_line(*line) else {
            if runs.is_empty() {
                continue;
            }
            return Err(unreadable(format!("has no answer for line {line}, which a run reaches")));
        };
        if !runs.is_empty() {
            let apart = usize::from(runs.equal.is_none());
            let [proved, proved_by_us] =
                [Some(got), ours].map(|answer| if answer == Some(Alias::No) { apart } else { 0 });
            tally += Tally { asked: 1, apart, proved, proved_by_us };
        }
        let witness = match got {
            Alias::No => runs.equal.clone(),
            Alias::May => None,
            Alias::Must => runs.different.clone(),
        };
        // We never say `must`, so it is no different from our `may`.
        let (verdict, expected) = match (ours, expect) {
            _ if witness.is_some() => (Verdict::Unsound, Alias::May),
            (Some(ours), Some(_)) if (ours == Alias::No) != (got == Alias::No) => {
                (Verdict::Different, ours)
            }
            (Some(Alias::No), None) if got == Alias::May => (Verdict::LessPrecise, Alias::No),
            _ => continue,
        };
        let [expected, got] = [expected, got].map(|answer| [answer.to_string()].into());
        let discrepancy = Discrepancy::new(*line, expected, got);
        found.push((verdict, Discrepancy { is_alias: true, witness, ..discrepancy }));
    }
    Ok(tally)
}
