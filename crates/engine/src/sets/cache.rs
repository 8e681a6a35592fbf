//! A direct-mapped memo table. A result overwrites whatever shares its slot, so memory is bounded.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::Set;

const MOST_SLOTS: usize = 1 << 19;

/// An operation and two sets, or a mark, a caller's key and one set. None is all zeros, since the
/// empty set is answered without asking.
pub(super) type Question = [u32; 3];

pub(super) struct Cache(Vec<(Question, Set)>);

impl Cache {
    pub fn new() -> Self {
        Self(vec![([0; 3], Set::EMPTY); 16])
    }

    #[inline]
    pub fn get(&self, question: Question) -> Option<Set> {
        let (asked, answer) = self.0[self.slot(question)];
        (asked == question).then_some(answer)
    }

    /// It grows with the number of `nodes` in all sets.
    pub fn insert(&mut self, question: Question, answer: Set, nodes: usize) {
        if self.0.len() < MOST_SLOTS.min(2 * nodes) {
            // An entry's new slot is its old one, or the same place in the new half.
            self.0.extend_from_within(..);
        }
        let slot = self.slot(question);
        self.0[slot] = (question, answer);
    }

    fn slot(&self, [operation, a, b]: Question) -> usize {
        FxBuildHasher.hash_one((operation, a, b)) as usize & (self.0.len() - 1)
    }
}
