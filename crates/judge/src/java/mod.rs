//! Programs of the wider Java. The model drops their numbers, so their ground truth comes from
//! running the source itself.

mod generate;
mod shrink;

use std::collections::{BTreeMap, VecDeque};

use alias_oracle_generators::Choices;
use alias_oracle_model::{Source, Span, Variant};
use alias_oracle_readers::java::{Classes, End, Event, Observer};
use alias_oracle_readers::read_all;

pub(super) use self::generate::generate;
pub(super) use self::shrink::shrink;
use super::case::Form;
use super::marked::{Marked, MarkerRuns};
use super::{Case, Dialect, GroundTruth, Observation};
use alias_oracle_analysis::{Call, Error};

const MOST_RUNS: usize = 200;
const MOST_STEPS: usize = 20_000;

/// A part of Java that the generator can leave out.
#[derive(Clone, Copy)]
pub(super) struct Feature {
    pub name: &'static str,
    pub description: &'static str,
    /// A generated program has the feature just if it has one of these.
    signs: &'static [&'static str],
}

#[rustfmt::skip]
pub(super) const FEATURES: [Feature; 9] = [
    Feature { name: "packages", description: "a package, imports and qualified names", signs: &["package "] },
    Feature { name: "numbers", description: "`int` and `boolean` values, and branches on them", signs: &["int n", "int i", "boolean b"] },
    Feature { name: "constructors", description: "constructors, overloaded and chained", signs: &["(Node from"] },
    Feature { name: "interfaces", description: "interfaces, with default and static methods", signs: &["interface "] },
    Feature { name: "static-initialisers", description: "classes that are initialised at their first use", signs: &["class Lazy"] },
    Feature { name: "nested-classes", description: "static nested classes", signs: &["static class "] },
    Feature { name: "arrays", description: "arrays of one and two dimensions", signs: &["Node["] },
    Feature { name: "casts", description: "casts and `instanceof`", signs: &["Object any", " instanceof ", "(Object) "] },
    Feature { name: "printing", description: "`System.out`, and the `toString` that it calls", signs: &["System.out"] },
];

/// The shortest run for each class and target.
type Dispatches = BTreeMap<(String, String), Vec<bool>>;

/// What the runs of a program do.
#[derive(Default)]
pub(super) struct Runs {
    /// By line and column.
    calls: BTreeMap<(u32, u32), Dispatches>,
    pub markers: MarkerRuns,
    is_exhaustive: bool,
    throws: bool,
}

/// Tries runs as the interpreter of the model does: each repeats an earlier one up to some choice,
/// takes the other way, and goes on at random.
struct Search {
    runs: Runs,
    random: Choices<'static>,
    results: Vec<bool>,
    asked: usize,
    pending: VecDeque<Vec<bool>>,
    runs_left: usize,
}

impl Observer for Search {
    fn nondet(&mut self) -> Option<bool> {
        if self.asked == self.results.len() {
            let result = self.random.chance(1, 2);
            self.runs.is_exhaustive &= self.runs_left > 0;
            if let Some(left) = self.runs_left.checked_sub(1) {
                self.pending.push_back([&self.results[..], &[!result]].concat());
                self.runs_left = left;
            }
            self.results.push(result);
        }
        self.asked += 1;
        Some(self.results[self.asked - 1])
    }

    fn see(&mut self, at: Span, event: Event<'_>) {
        let (at, run) = ((at.line, at.column), &self.results[..self.asked]);
        if let Event::Call { class, target } = event {
            let seen = self.runs.calls.entry(at).or_default();
            let known =
                seen.entry((class.to_owned(), target.to_owned())).or_insert_with(|| run.into());
            if run.len() < known.len() {
                *known = run.to_vec();
            }
        } else {
            self.runs.markers.entry(at).or_default().add(event == Event::Equal, run);
        }
    }
}

/// The runs of a program, with an entry for each of its markers.
pub(super) fn explore(source: &Source, marked: &Marked) -> Result<Runs, Error> {
    let classes = Classes::read(std::slice::from_ref(source))?;
    let mut search = Search {
        runs: Runs { is_exhaustive: true, ..Runs::default() },
        random: Choices::from_seed(0),
        results: Vec::new(),
        asked: 0,
        pending: VecDeque::from([Vec::new()]),
        runs_left: MOST_RUNS - 1,
    };
    while let Some(results) = search.pending.pop_front() {
        (search.results, search.asked) = (results, 0);
        let end = classes.run(MOST_STEPS, &mut search);
        search.runs.throws |= end == Some(End::Threw);
        search.runs.is_exhaustive &= matches!(end, Some(End::Returned | End::Threw));
    }
    for position in marked.markers.iter().map(|marker| marked.position(marker)) {
        search.runs.markers.entry((position.line, position.column)).or_default();
    }
    Ok(search.runs)
}

/// The case for a text, and whether no run that was tried throws.
pub(super) fn examine(source: Source) -> Result<(Case, bool), Error> {
    let (program, marked) = (read_all(std::slice::from_ref(&source), &[])?, Marked::read(&source)?);
    let runs = explore(&source, &marked)?;
    let observed = |call: &Call| {
        let seen =
            runs.calls.get(&(call.position.line, call.position.column)).into_iter().flatten();
        seen.map(|((class, target), run)| Observation::new(class, target, run.clone())).collect()
    };
    let mut truth = GroundTruth::of_calls(source.text(), &program, observed);
    truth.exhaustive = runs.is_exhaustive;
    truth.set_aliases(&runs.markers, Some(&marked), &Variant::ALL);
    let has = |feature: &&Feature| feature.signs.iter().any(|sign| source.text().contains(sign));
    truth.features = FEATURES.iter().filter(has).map(|it| it.name.to_owned()).collect();
    truth.seal(Dialect::WideJava);
    let (dialect, form) = (Dialect::WideJava, Form::WideJava(program));
    Ok((Case { source, dialect, form, marked: marked.into(), truth }, !runs.throws))
}
