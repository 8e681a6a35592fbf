//! A set that is being put together from members in any order.

use std::ops::Range;

use super::{BLOCK_WIDTH, Block, Set, Sets, WORD_WIDTH, set_bit};

/// Most members fall in the block of the one before, so that one is kept at hand.
#[derive(Default)]
pub(crate) struct Gathering {
    start: u32,
    block: Block,
    /// The blocks that were left for another, with their starts. A start may occur again.
    earlier: Vec<(u32, Block)>,
}

impl Gathering {
    #[inline]
    pub fn insert(&mut self, member: u32) {
        if member ^ self.start >= BLOCK_WIDTH {
            self.leave_block();
            self.start = member - member % BLOCK_WIDTH;
        }
        set_bit(&mut self.block, member);
    }

    pub fn insert_all(&mut self, Range { mut start, end }: Range<u32>) {
        while start < end {
            let count = (end - start).min(WORD_WIDTH - start % WORD_WIDTH);
            self.insert(start);
            self.block[(start % BLOCK_WIDTH / WORD_WIDTH) as usize] |=
                u64::MAX >> (WORD_WIDTH - count) << (start % WORD_WIDTH);
            start += count;
        }
    }

    fn leave_block(&mut self) {
        if self.block != Block::default() {
            self.earlier.push((self.start, std::mem::take(&mut self.block)));
        }
    }
}

impl Extend<u32> for Gathering {
    fn extend<I: IntoIterator<Item = u32>>(&mut self, members: I) {
        members.into_iter().for_each(|member| self.insert(member));
    }
}

impl Sets {
    /// What has been gathered since the last call.
    pub(super) fn gathered(&mut self) -> Set {
        self.gathering.leave_block();
        let mut blocks = std::mem::take(&mut self.gathering.earlier);
        blocks.sort_unstable_by_key(|&(start, _)| start);
        blocks.dedup_by(|(start, block), (kept_start, kept)| {
            let is_same = start == kept_start;
            if is_same {
                kept.iter_mut().zip(block).for_each(|(kept, bits)| *kept |= *bits);
            }
            is_same
        });
        let set = self.join(&blocks);
        blocks.clear();
        self.gathering.earlier = blocks;
        set
    }

    fn join(&mut self, blocks: &[(u32, Block)]) -> Set {
        match *blocks {
            [] => Set::EMPTY,
            [(start, block)] => self.leaf(start, block),
            [(first, _), .., (last, _)] => {
                let divider = 1 << (first ^ last).ilog2();
                let (low, high) = blocks.split_at(blocks.partition_point(|b| b.0 & divider == 0));
                let halves = [self.join(low), self.join(high)];
                self.branch(halves)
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
            ranges.clone().for_each(|range| sets.gathering.insert_all(range));
            let mut members = Vec::from_iter(BTreeSet::from_iter(ranges.flatten()));
            sets.gathered() == sets.collect(&mut members) && sets.gathered().is_empty()
        }
        holds(property as fn(_) -> _);
    }
}
