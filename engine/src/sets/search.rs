//! Searches that make no new set, and so serve a finished solution.

use std::ops::Range;

use super::{BLOCK_WIDTH, Set, Sets, WORD_WIDTH, Word};

impl Sets {
    /// Gives `found` each member in the range, in ascending order.
    pub fn within(&self, set: Set, range: &Range<u32>, found: &mut impl FnMut(u32)) {
        let tree = self.tree(set);
        if tree.start >= range.end || tree.start + tree.width <= range.start {
            return;
        }
        match self.halves(set) {
            Some(halves) => halves.into_iter().for_each(|half| self.within(half, range, found)),
            None => self.members(set).filter(|member| range.contains(member)).for_each(found),
        }
    }

    /// The least member of both sets that `accept` takes.
    pub fn find_common(&self, a: Set, b: Set, accept: &mut impl FnMut(u32) -> bool) -> Option<u32> {
        let (one, other) = (self.tree(a), self.tree(b));
        if one.width < other.width {
            return self.find_common(b, a, accept);
        }
        let half = one.half_of(other.start)?;
        if one.is_leaf() {
            let theirs = self.block_of(one);
            let common = self.words(b).map(|Word { start, bits }| Word {
                start,
                bits: bits & theirs[(start % BLOCK_WIDTH / WORD_WIDTH) as usize],
            });
            common.flat_map(Word::members).find(|&member| accept(member))
        } else if one.width == other.width {
            let mut pairs = one.halves().into_iter().zip(other.halves());
            pairs.find_map(|(a, b)| self.find_common(a, b, accept))
        } else {
            self.find_common(one.halves()[half], b, accept)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn searches_agree_with_lists() {
        let mut sets = Sets::new();
        let multiples = |(step, end): (usize, u32)| Vec::from_iter((0..end).step_by(step).skip(1));
        let lists =
            [(1, 0), (700, 701), (3, 60), (7, 5000), (100, 90_000), (64, 300)].map(multiples);
        let handles = lists.clone().map(|mut list| sets.collect(&mut list));
        for (list, &set) in lists.iter().zip(&handles) {
            for range in [0..0, 5..64, 63..701, 4000..100_000] {
                let mut found = Vec::new();
                sets.within(set, &range, &mut |member| found.push(member));
                assert!(found.iter().eq(list.iter().filter(|member| range.contains(member))));
            }
            for (other_list, &other) in lists.iter().zip(&handles) {
                let mut offered = Vec::new();
                sets.find_common(set, other, &mut |member| {
                    offered.push(member);
                    false
                });
                assert!(
                    offered.iter().eq(list.iter().filter(|member| other_list.contains(member)))
                );
            }
        }
    }
}
