//! The random decisions of one step.
//!
//! Each decision has a label, and its outcome depends only on the step's seed, the label and how
//! often the step has used that label. So the shrinker can force one decision to its simplest
//! outcome, or drop a step, and the other decisions stay as they were.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use crate::Choices;
use crate::feature::Feature;
use crate::recipe::{Step, Test};

#[derive(Clone)]
pub struct Draw<'t> {
    test: &'t Test,
    step: &'t Step,
    uses_of_label: BTreeMap<&'static str, usize>,
    /// The decisions of this step that were left to chance, each as `label.occurrence`.
    pub decisions: Vec<String>,
    /// The features that the test has used so far.
    pub features: BTreeSet<Feature>,
}

impl<'t> Draw<'t> {
    pub fn new(test: &'t Test) -> Self {
        let (uses_of_label, decisions, features) = Default::default();
        Self { test, step: &test.ending, uses_of_label, decisions, features }
    }

    pub fn begin(&mut self, step: &'t Step) {
        self.step = step;
        self.uses_of_label.clear();
        self.decisions.clear();
    }

    /// None if the shrinker has forced this decision.
    fn stream(&mut self, label: &'static str) -> Option<Choices<'static>> {
        let uses = self.uses_of_label.entry(label).or_default();
        *uses += 1;
        let decision = format!("{label}.{uses}");
        if self.test.simplest.contains(label) || self.step.simplest.contains(&decision) {
            return None;
        }
        let hash = |hash: u64, byte| hash.wrapping_mul(131).wrapping_add(u64::from(byte));
        let index = decision.bytes().fold(0, hash);
        self.decisions.push(decision);
        Some(Choices::from_seed_and_index(self.step.seed.into(), index))
    }

    /// The simplest outcome is the start of the range.
    pub fn between(&mut self, label: &'static str, range: RangeInclusive<usize>) -> usize {
        let start = *range.start();
        self.stream(label).map_or(start, |mut stream| stream.between(range))
    }

    /// The simplest outcome is false.
    pub fn one_in(&mut self, label: &'static str, times: usize) -> bool {
        self.stream(label).is_some_and(|mut stream| stream.chance(1, times))
    }

    /// Whether to add a complication. Tests differ in how many they have.
    pub fn sometimes(&mut self, label: &'static str) -> bool {
        self.one_in(label, self.test.plainness.into())
    }

    /// Whether to use a feature here, which it does one time in `times` if the test may.
    pub fn uses(&mut self, feature: Feature, times: usize) -> bool {
        self.allows(feature) && self.one_in(feature.name(), times) && self.need(feature).is_some()
    }

    pub fn allows(&self, feature: Feature) -> bool {
        feature == Feature::Core || self.test.features.contains(&feature)
    }

    /// Notes the use of a feature, or fails if the test may not have it.
    pub fn need(&mut self, feature: Feature) -> Option<()> {
        self.allows(feature).then(|| {
            self.features.extend((feature != Feature::Core).then_some(feature));
        })
    }

    /// The simplest outcome is the first item.
    pub fn pick<T>(
        &mut self,
        label: &'static str,
        items: impl IntoIterator<Item = T>,
    ) -> Option<T> {
        let mut items = Vec::from_iter(items);
        let last = items.len().checked_sub(1)?;
        Some(items.swap_remove(if last == 0 { 0 } else { self.between(label, 0..=last) }))
    }

    /// Picks among the options whose feature the test may have.
    pub fn option<T>(
        &mut self,
        label: &'static str,
        options: impl IntoIterator<Item = (Feature, T)>,
    ) -> Option<T> {
        let allowed = Vec::from_iter(options.into_iter().filter(|one| self.allows(one.0)));
        let (feature, option) = self.pick(label, allowed)?;
        self.need(feature).map(|()| option)
    }

    /// Identifies something that this step makes, for [`Self::earlier`].
    pub fn key(&self) -> u64 {
        self.step.seed.into()
    }

    /// Picks among things that steps made, each with its key. It is rendezvous hashing, so the
    /// outcome stays when another candidate is dropped. The simplest outcome is the last item.
    pub fn earlier<T>(
        &mut self,
        label: &'static str,
        items: impl IntoIterator<Item = (u64, T)>,
    ) -> Option<T> {
        let salt = self.stream(label).map(|mut stream| stream.below(1 << 30) as u64);
        let score = |key| salt.map(|salt| Choices::from_seed_and_index(salt, key).below(1 << 30));
        items.into_iter().max_by_key(|&(key, _)| score(key)).map(|(_, item)| item)
    }
}
