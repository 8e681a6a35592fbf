//! Searches that make no new set, and so serve a finished solution.

use std::ops::Range;

use super::{Set, Sets};

impl Sets {
    /// Gives `found` each member in the range, in ascending order.
    pub fn within(&self, set: Set, range: &Range<u32>, found: &mut impl FnMut(u32)) {
        let extent = self.store.extent(set);
        if extent.start() >= range.end
            || (extent.start() < range.start && !extent.holds(range.start))
        {
            return;
        }
        match self.parts(set) {
            Some(parts) => parts.for_each(|part| self.within(part, range, found)),
            None => self.members(set).filter(|member| range.contains(member)).for_each(found),
        }
    }

    /// The least member of both sets that `accept` takes.
    pub fn find_common(&self, a: Set, b: Set, accept: &mut impl FnMut(u32) -> bool) -> Option<u32> {
        if a.is_empty() || b.is_empty() {
            return None;
        }
        let (one, other) = (self.store.extent(a), self.store.extent(b));
        if one.level() < other.level() {
            self.find_common(b, a, accept)
        } else if !one.holds(other.start()) {
            None
        } else if one.level() == 0 {
            self.leaf(a).and(&self.leaf(b)).members().find(|&member| accept(member))
        } else if one == other {
            let mut pairs = self.store.parts(a).into_iter().zip(self.store.parts(b));
            pairs.find_map(|(a, b)| self.find_common(a, b, accept))
        } else {
            self.find_common(self.store.parts(a)[one.slot_of(other.start())], b, accept)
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
