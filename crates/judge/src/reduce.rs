//! Sorts failures into kinds, and shrinks some of each against the analyzer itself.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::case::Form;
use crate::{Analyzer, Ask, Assessment, Case, Corpus, Finding, Judge, Judged, Verdict};
use crate::{compiled, java, small};
use alias_oracle_analysis::Error;

/// A run that times out takes the whole limit, so it counts as this many.
const COST_OF_TIMEOUT: usize = 250;

impl Judge {
    /// The findings, the worst verdict first. Only a program with a `rank` is shrunk, and the
    /// lowest goes first.
    pub(crate) fn findings_of(
        &self,
        analyzer: &impl Analyzer,
        corpus: &Corpus,
        programs: &[Judged],
        ranks: &[Option<impl Ord + Copy + Sync>],
    ) -> Result<Vec<Finding>, Error> {
        let mut failures: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (index, Judged { assessment, .. }) in programs.iter().enumerate() {
            if assessment.verdict.is_failure() && self.findings > 0 && ranks[index].is_some() {
                failures.entry((assessment.verdict, assessment.kind())).or_default().push(index);
            }
        }
        let mut failures = Vec::from_iter(failures);
        if self.ask == Ask::Facts {
            // Each equation that is broken is a kind, so only the most common ones are kept.
            failures.sort_by_key(|((verdict, _), alike)| (*verdict, Reverse(alike.len())));
            let mut equations = 1..;
            failures
                .retain(|((_, kind), _)| kind.is_none() || equations.next() <= Some(self.kinds));
        }
        let reduce = |&index: &usize| {
            self.reduce(analyzer, corpus.case(index)?, programs[index].assessment.clone())
        };
        // A shrunk program accounts for each failure that has all its features. What is left fails
        // for another reason, so one known gap does not hide the rest.
        let kinds = failures.into_par_iter().map(|(_, mut left)| -> Result<_, Error> {
            left.sort_by_key(|&index| ranks[index]);
            let mut findings = Vec::new();
            for _ in 0..self.kinds {
                let Some(&shortest) = left.first() else { break };
                let first = reduce(&shortest)?;
                let is_alike = |&index: &usize| {
                    index == shortest || first.features.is_subset(&programs[index].features)
                };
                let alike;
                (alike, left) = left.into_iter().partition::<Vec<_>, _>(is_alike);
                let others = alike[1..].par_iter().take(self.findings - 1).map(reduce);
                let others = others.collect::<Result<Vec<_>, _>>()?;
                findings.push(Finding { alike: alike.len(), ..first });
                findings.extend(others);
            }
            Ok(findings)
        });
        Ok(kinds.collect::<Result<Vec<_>, _>>()?.concat())
    }

    fn reduce(
        &self,
        analyzer: &impl Analyzer,
        original: Case,
        assessment: Assessment,
    ) -> Result<Finding, Error> {
        let mut best = (original.clone(), assessment);
        let (mut tries_left, mut error) = (self.tries, None);
        let keeps = |make: &dyn Fn() -> Option<Case>| {
            let may_try = tries_left > 0 && analyzer.why_stopped().is_none();
            let Some(case) = may_try.then(make).flatten() else { return false };
            let assessment = self.assess(analyzer, &case).map_err(|it| error = Some(it)).ok();
            tries_left = match assessment.as_ref().map(|it| it.verdict) {
                None | Some(Verdict::NotRun) => 0,
                Some(Verdict::TimedOut) => tries_left.saturating_sub(COST_OF_TIMEOUT),
                Some(_) => tries_left - 1,
            };
            let same = assessment.filter(|it| is_same_failure(it, &best.1));
            same.map(|same| best = (case, same)).is_some()
        };
        match original.form {
            Form::Small(..) => small::shrink(&original, keeps),
            Form::WideJava(_) => java::shrink(&original, keeps),
            Form::Compiled => compiled::shrink(&original, keeps),
        }
        let (shrunk, assessment) = best;
        let features = shrunk.truth.features.clone();
        error.map_or(Ok(Finding { original, shrunk, assessment, features, alike: 1 }), Err)
    }
}

/// A crash must keep its first line, less any numbers, or it could drift to another crash.
fn is_same_failure(a: &Assessment, b: &Assessment) -> bool {
    let manner = |assessment: &Assessment| {
        let message =
            assessment.fault.as_deref().filter(|_| assessment.verdict == Verdict::Crashed);
        message.and_then(|text| text.lines().next()).map(|line| line.replace(char::is_numeric, ""))
    };
    a.verdict == b.verdict && a.kind() == b.kind() && manner(a) == manner(b)
}
