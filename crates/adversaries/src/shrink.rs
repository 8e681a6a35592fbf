//! Shrinks a recipe. Every candidate is a recipe too, so its program is as well defined.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::Recipe;
use crate::program::write_test;
use crate::recipe::Test;

/// The smallest recipe that it finds for which `holds` is still true, given that it is for
/// `recipe`. It asks about no program twice.
pub fn shrink(recipe: &Recipe, holds: impl FnMut(&Recipe) -> bool) -> Recipe {
    let (best, text) = (recipe.clone(), recipe.program().text);
    let mut shrinker = Shrinker { best, text, refused: BTreeSet::new(), holds };
    shrinker.drop_runs(Recipe::tests, |recipe, run| drop(recipe.tests.drain(run)));
    loop {
        let before = shrinker.text.len();
        for test in 0..shrinker.best.tests() {
            shrinker.drop_runs(
                |recipe| recipe.tests[test].steps.len(),
                |recipe, run| drop(recipe.tests[test].steps.drain(run)),
            );
            shrinker.simplify(test);
        }
        if shrinker.text.len() == before {
            return shrinker.best;
        }
    }
}

struct Shrinker<F> {
    best: Recipe,
    /// The program of `best`.
    text: String,
    refused: BTreeSet<String>,
    holds: F,
}

impl<F: FnMut(&Recipe) -> bool> Shrinker<F> {
    /// Takes a candidate whose program is shorter and still holds.
    fn accepts(&mut self, candidate: Recipe, text: String) -> bool {
        if text.len() >= self.text.len() || self.refused.contains(&text) {
            return false;
        }
        let holds = (self.holds)(&candidate);
        if holds {
            (self.best, self.text) = (candidate, text);
        } else {
            self.refused.insert(text);
        }
        holds
    }

    /// Drops halves of a list, then quarters, and so on, but never all of it.
    fn drop_runs(
        &mut self,
        length: impl Fn(&Recipe) -> usize,
        remove: impl Fn(&mut Recipe, Range<usize>),
    ) {
        let mut width = length(&self.best);
        while width > 1 {
            width = width.min(length(&self.best)).div_ceil(2);
            let mut start = 0;
            while start < length(&self.best) && width < length(&self.best) {
                let mut candidate = self.best.clone();
                remove(&mut candidate, start..length(&self.best).min(start + width));
                let text = candidate.program().text;
                if text == self.text {
                    self.best = candidate;
                } else if !self.accepts(candidate, text) {
                    start += width;
                }
            }
        }
    }

    fn edit(&mut self, test: usize, change: impl FnOnce(&mut Test) -> bool) {
        let mut candidate = self.best.clone();
        if change(&mut candidate.tests[test]) {
            let text = candidate.program().text;
            self.accepts(candidate, text);
        }
    }

    /// Forces decisions to their simplest outcome: first all that have one label, then each alone.
    fn simplify(&mut self, test: usize) {
        let decisions = |best: &Recipe| write_test(best.family, &best.tests[test], 0).decisions;
        let all = decisions(&self.best).concat();
        for label in BTreeSet::from_iter(all.iter().filter_map(|one| one.split('.').next())) {
            self.edit(test, |test| test.simplest.insert(label.to_owned()));
        }
        for (index, decisions) in decisions(&self.best).into_iter().enumerate() {
            for decision in decisions {
                self.edit(test, |Test { steps, ending, .. }| {
                    steps.get_mut(index).unwrap_or(ending).simplest.insert(decision)
                });
            }
        }
    }
}
