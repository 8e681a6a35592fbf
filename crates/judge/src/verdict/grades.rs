//! What is made of each answer for one program, before that is summed up in a verdict.

use std::collections::{BTreeMap, BTreeSet};

use alias_oracle_model::Variant;
use serde::{Deserialize, Serialize};

use super::{Discrepancy, Tally, Verdict, aliases, calls};
use crate::{Answers, Ask, Case, EdgeTally, Fault};

/// The graded answers for one program.
#[derive(Default)]
pub(crate) struct Grades {
    /// Each answer that is not the expected one.
    pub found: Vec<(Verdict, Discrepancy)>,
    pub tally: Tally,
    pub edges: Option<EdgeTally>,
    /// By the name of the question. One that is left out got an answer that rules nothing out.
    pub answers: BTreeMap<String, Graded>,
}

/// One answer. Baselines store it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Graded {
    /// All that it allows, or none if it allows anything.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub answer: Option<BTreeSet<String>>,
    /// What kinds of name the answer is in, where a tool has the choice.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub given_as: BTreeSet<String>,
    /// What runs do that it excludes.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub missed: BTreeSet<String>,
    /// Whether it is not the answer of the expected variant.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub different: bool,
}

pub(super) fn strings(items: impl IntoIterator<Item: ToString>) -> BTreeSet<String> {
    items.into_iter().map(|item| item.to_string()).collect()
}

impl Graded {
    pub fn new(
        answer: Option<impl IntoIterator<Item: ToString>>,
        missed: impl IntoIterator<Item: ToString>,
    ) -> Self {
        Self { answer: answer.map(strings), missed: strings(missed), ..Self::default() }
    }
}

impl Grades {
    /// For calls and aliases. `answers` has no aliases unless they were asked for.
    pub fn of(
        case: &Case,
        ask: Ask,
        answers: &Answers,
        expect: Option<Variant>,
    ) -> Result<Self, Fault> {
        let mut grades = Self::default();
        if let Some(claims) = &answers.calls {
            calls::compare(case, ask, claims, expect, &mut grades)?;
        }
        if ask == Ask::Aliases {
            aliases::compare(&case.truth.aliases, answers, expect, &mut grades)?;
        }
        Ok(grades)
    }

    /// The worst that was found.
    pub fn verdict(&self) -> Verdict {
        self.found.iter().map(|(verdict, _)| *verdict).min().unwrap_or(Verdict::Passed)
    }

    /// Notes one answer under the name of each question that it is for, and what is wrong with it.
    pub fn add(
        &mut self,
        questions: impl IntoIterator<Item = String>,
        mut graded: Graded,
        wrong: Option<(Verdict, Discrepancy)>,
    ) {
        graded.different = matches!(wrong, Some((Verdict::Different, _)));
        if graded != Graded::default() {
            self.answers.extend(questions.into_iter().map(|name| (name, graded.clone())));
        }
        self.found.extend(wrong);
    }
}
