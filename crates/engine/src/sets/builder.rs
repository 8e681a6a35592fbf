//! A set that is being put together from members in any order.

use std::ops::Range;

use super::leaf::{Block, Leaf, WORD_WIDTH, left_in_word};
use super::store::{Extent, Parts, same};
use super::{Set, Sets};

/// Most members fall in the leaf of the one before, so that one is kept at hand.
#[derive(Default)]
pub(crate) struct SetBuilder {
    leaf: Leaf,
    /// The leaves that were left for another. A start may occur again.
    earlier: Vec<Leaf>,
}

impl SetBuilder {
    #[inline]
    pub fn insert(&mut self, member: u32) {
        self.add(member, 1);
    }

    #[inline]
    pub fn insert_all(&mut self, Range { mut start, end }: Range<u32>) {
        while start < end {
            let count = (end - start).min(left_in_word(start));
            self.add(start, lowest(count));
            start += count;
        }
    }

    /// Adds the members that a leaf has in a range, moved so that the range starts at `target`.
    #[inline]
    pub fn insert_moved(&mut self, leaf: &Leaf, range: Range<u32>, mut target: u32) {
        let (mut start, end) = (range.start, range.end.min(leaf.range().end));
        while start < end {
            let count = (end - start).min(left_in_word(start)).min(left_in_word(target));
            self.add(target, leaf.bits_from(start) & lowest(count));
            start += count;
            target += count;
        }
    }

    pub fn insert_leaf(&mut self, leaf: &Leaf) {
        if !self.leaf.has_room_for(leaf.start) {
            self.go_to(leaf.start);
        }
        self.leaf = self.leaf.or(leaf);
    }

    #[inline]
    fn add(&mut self, first: u32, bits: u64) {
        if !self.leaf.has_room_for(first) {
            self.go_to(first);
        }
        self.leaf.add(first, bits);
    }

    fn go_to(&mut self, member: u32) {
        let left = std::mem::replace(&mut self.leaf, Leaf::around(member));
        if !same(&left.block, &Block::default()) {
            self.earlier.push(left);
        }
    }
}

/// From 1 to 64 bits.
fn lowest(count: u32) -> u64 {
    u64::MAX >> (WORD_WIDTH - count)
}

impl Extend<u32> for SetBuilder {
    fn extend<I: IntoIterator<Item = u32>>(&mut self, members: I) {
        members.into_iter().for_each(|member| self.insert(member));
    }
}

impl Sets {
    /// What has been added to the builder since the last call.
    pub(super) fn build(&mut self) -> Set {
        if self.builder.earlier.is_empty() {
            let only = std::mem::take(&mut self.builder.leaf);
            return self.of_leaf(&only);
        }
        self.builder.go_to(0);
        let mut leaves = std::mem::take(&mut self.builder.earlier);
        leaves.sort_unstable_by_key(|leaf| leaf.start);
        leaves.dedup_by(|leaf, kept| {
            let is_same = leaf.start == kept.start;
            if is_same {
                *kept = kept.or(leaf);
            }
            is_same
        });
        let set = self.join(&leaves);
        leaves.clear();
        self.builder.earlier = leaves;
        set
    }

    fn join(&mut self, leaves: &[Leaf]) -> Set {
        match leaves {
            [] => Set::EMPTY,
            [only] => self.of_leaf(only),
            [first, .., last] => {
                let (extent, mut parts) =
                    (Extent::spanning(first.start, last.start), Parts::default());
                for part in
                    leaves.chunk_by(|a, b| extent.slot_of(a.start) == extent.slot_of(b.start))
                {
                    parts[extent.slot_of(part[0].start)] = self.join(part);
                }
                self.of_parts(extent, &parts)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::digraph::tests::holds;

    #[test]
    fn ranges_in_any_order_give_the_set_of_their_members() {
        fn property(raw: Vec<(u8, u8)>) -> bool {
            let ranges = raw.iter().map(|&(at, more)| (u32::from(at) * 13, u32::from(more)));
            let ranges = ranges.map(|(start, length)| start..start + length);
            let mut sets = Sets::new();
            ranges.clone().for_each(|range| sets.builder.insert_all(range));
            let set = sets.build();
            sets.members(set).eq(BTreeSet::from_iter(ranges.flatten())) && sets.build().is_empty()
        }
        holds(property as fn(_) -> _);
    }

    #[test]
    fn members_of_a_range_move_together() {
        fn property(raw: Vec<u16>, start: u16, length: u16, target: u16) -> bool {
            let inside = |raw: u16| 1024 + u32::from(raw) % 1024;
            let members = BTreeSet::from_iter(raw.into_iter().map(inside));
            let (mut leaf, mut sets) = (Leaf::around(1024), Sets::new());
            members.iter().for_each(|&member| leaf.add(member, 1));
            let range = inside(start)..inside(start) + u32::from(length) % 1200;
            sets.builder.insert_moved(&leaf, range.clone(), target.into());
            let moved = members.range(range.clone()).map(|m| m - range.start + u32::from(target));
            let set = sets.build();
            sets.members(set).eq(moved)
        }
        holds(property as fn(_, _, _, _) -> _);
    }
}
