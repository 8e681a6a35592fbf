//! Holds answers about aliases against what runs show.

use std::ops::AddAssign;

use alias_oracle_model::Variant;
use serde::Serialize;

use super::{Discrepancy, Graded, Grades, Subject, Verdict};
use crate::analyzer::unreadable;
use crate::{Alias, AliasTruth, Answers, Fault};

/// How the questions that a run reaches were answered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Tally {
    /// How many there are.
    pub asked: usize,
    /// In how many of them no run makes the pointers equal, or the accesses overlap.
    pub apart: usize,
    /// How many of those the tool answers `no`.
    pub proved: usize,
    /// How many of those we answer `no`. On a real program we are not asked.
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

/// Grades the answer to each question.
pub(super) fn compare(
    questions: &[AliasTruth],
    answers: &Answers,
    expect: Option<Variant>,
    grades: &mut Grades,
) -> Result<(), Fault> {
    let variant = expect.unwrap_or_default().to_string();
    for AliasTruth { line, runs, answers: ours } in questions {
        let ours = ours.get(&variant).copied();
        let name = [format!("the marker on line {line}")];
        let Some(got) = answers.on_line(*line) else {
            if runs.is_empty() {
                // To leave a marker out is to say that it is unreachable, which implies `no`.
                grades.add(name, Graded::new(Some([Alias::No]), None::<&str>), None);
                continue;
            }
            return Err(unreadable(format!("has no answer for line {line}, which a run reaches")));
        };
        if !runs.is_empty() {
            let apart = usize::from(runs.equal.is_none());
            let [proved, proved_by_us] =
                [Some(got), ours].map(|answer| if answer == Some(Alias::No) { apart } else { 0 });
            grades.tally += Tally { asked: 1, apart, proved, proved_by_us };
        }
        let witness = match got {
            Alias::No => runs.equal.clone(),
            Alias::May => None,
            Alias::Must => runs.different.clone(),
        };
        let shown = if got == Alias::No { "equal pointers" } else { "different pointers" };
        let missed = witness.is_some().then_some(shown);
        let graded = Graded::new((got != Alias::May).then_some([got]), missed);
        // We never say `must`, so it is no different from our `may`.
        let wrong = match (ours, expect) {
            _ if witness.is_some() => Some((Verdict::Unsound, Alias::May)),
            (Some(ours), Some(_)) if (ours == Alias::No) != (got == Alias::No) => {
                Some((Verdict::Different, ours))
            }
            (Some(Alias::No), None) if got == Alias::May => Some((Verdict::LessPrecise, Alias::No)),
            _ => None,
        };
        let wrong = wrong.map(|(verdict, expected)| {
            let discrepancy = Discrepancy::new(*line, [expected], [got]);
            (verdict, Discrepancy { subject: Subject::Alias {}, witness, ..discrepancy })
        });
        grades.add(name, graded, wrong);
    }
    Ok(())
}
