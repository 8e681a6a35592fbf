//! The members of a set in one block of numbers, as bits.

use std::array::from_fn;
use std::ops::Range;

pub(super) const WORD_WIDTH: u32 = u64::BITS;
pub(crate) const BLOCK_WIDTH: u32 = 8 * WORD_WIDTH;

/// The bits of an aligned range of [`BLOCK_WIDTH`] numbers: one line of the processor's cache.
pub(super) type Block = [u64; 8];

#[derive(Clone, Copy, Default)]
pub(crate) struct Leaf {
    pub(super) start: u32,
    pub(super) block: Block,
}

/// The members of a set in one aligned range of [`WORD_WIDTH`] numbers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Word {
    start: u32,
    bits: u64,
}

impl Word {
    pub fn only_member(self) -> Option<u32> {
        self.bits.is_power_of_two().then(|| self.start + self.bits.trailing_zeros())
    }

    pub fn members(self) -> impl Iterator<Item = u32> {
        let rests =
            std::iter::successors(Some(self.bits), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| self.start + rest.trailing_zeros())
    }
}

impl Leaf {
    /// An empty leaf with room for `member`.
    pub fn around(member: u32) -> Self {
        Self { start: member - member % BLOCK_WIDTH, block: Block::default() }
    }

    pub(super) fn has_room_for(&self, member: u32) -> bool {
        member ^ self.start < BLOCK_WIDTH
    }

    /// Adds `first + i` for each bit `i`. They must all lie in the word of `first`.
    pub(super) fn add(&mut self, first: u32, bits: u64) {
        self.block[word_index(first)] |= bits << (first % WORD_WIDTH);
    }

    /// The bits from `first` to the end of its word.
    pub(super) fn bits_from(&self, first: u32) -> u64 {
        self.block[word_index(first)] >> (first % WORD_WIDTH)
    }

    /// It must have room for the member.
    pub fn insert(&mut self, member: u32) {
        self.add(member, 1);
    }

    /// The members that another leaf of the same block has too.
    pub fn and(&self, other: &Self) -> Self {
        Self { block: from_fn(|index| self.block[index] & other.block[index]), ..*self }
    }

    /// The members that another leaf of the same block lacks.
    pub fn without(&self, other: &Self) -> Self {
        Self { block: from_fn(|index| self.block[index] & !other.block[index]), ..*self }
    }

    /// Each member plus `distance`, as far as there is room for it.
    pub fn moved(&self, distance: i32) -> Self {
        let width = WORD_WIDTH as i32;
        let (words, bits) = (distance.div_euclid(width) as isize, distance.rem_euclid(width));
        let word = |index: isize| self.block.get(index as usize).copied().unwrap_or(0);
        let moved = |index: usize| {
            let from = index as isize - words;
            word(from) << bits | word(from - 1) >> 1 >> (width - 1 - bits)
        };
        Self { block: from_fn(moved), ..*self }
    }

    /// The members that an unbroken row of members leads to from `distance` before them.
    pub fn reached_over(&self, distance: i32) -> Self {
        let (mut reached, mut covered) = (*self, 0);
        let length = distance.unsigned_abs().min(BLOCK_WIDTH) as i32;
        while covered < length {
            let more = (covered + 1).min(length - covered);
            reached = reached.and(&reached.moved(more * distance.signum()));
            covered += more;
        }
        reached
    }

    /// The unbroken rows of members that begin right after a member of `marks`, which has none of them.
    pub fn rows_after(&self, marks: &Self) -> Self {
        // Adding one to the start of a row of bits clears the row.
        let (starts, mut carry) = (marks.moved(1), false);
        let cleared = |index: usize| {
            let sum;
            (sum, carry) = self.block[index].carrying_add(starts.block[index], carry);
            self.block[index] & !sum
        };
        Self { block: from_fn(cleared), ..*self }
    }

    /// The numbers that it has room for.
    pub fn range(&self) -> Range<u32> {
        self.start..self.start + BLOCK_WIDTH
    }

    /// The least member that is at least `from`, which must not lie before the leaf.
    #[inline]
    pub fn first_from(&self, mut from: u32) -> Option<u32> {
        while self.has_room_for(from) {
            match self.bits_from(from) {
                0 => from += left_in_word(from),
                bits => return Some(from + bits.trailing_zeros()),
            }
        }
        None
    }

    /// The words that have members, in ascending order.
    pub fn words(self) -> impl Iterator<Item = Word> {
        let starts = self.range().step_by(WORD_WIDTH as usize);
        starts.zip(self.block).map(|(start, bits)| Word { start, bits }).filter(|w| w.bits != 0)
    }

    pub fn members(self) -> impl Iterator<Item = u32> {
        self.words().flat_map(Word::members)
    }
}

/// How many numbers there are from this one to the end of its word.
pub(super) fn left_in_word(number: u32) -> u32 {
    WORD_WIDTH - number % WORD_WIDTH
}

fn word_index(number: u32) -> usize {
    (number % BLOCK_WIDTH / WORD_WIDTH) as usize
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::digraph::tests::holds;

    const START: u32 = 1024;

    /// A full leaf but for some gaps, and the gaps.
    fn rows(gaps: &[u16]) -> (Leaf, BTreeSet<u32>) {
        let gaps =
            BTreeSet::from_iter(gaps.iter().map(|&gap| START + u32::from(gap) % BLOCK_WIDTH));
        let mut leaf = Leaf::around(START);
        leaf.range().filter(|member| !gaps.contains(member)).for_each(|member| leaf.insert(member));
        (leaf, gaps)
    }

    #[test]
    fn moves_agree_with_those_of_each_member() {
        fn property(gaps: Vec<u16>, distance: i16, scale: u8) -> bool {
            let ((leaf, gaps), distance) = (rows(&gaps), i32::from(distance) >> (5 + scale % 10));
            let has = |number: u32| leaf.range().contains(&number) && !gaps.contains(&number);
            let source = |target: u32| target.wrapping_add_signed(-distance);
            let is_in_row = |&to: &u32| (source(to).min(to)..=source(to).max(to)).all(has);
            leaf.moved(distance).members().eq(leaf.range().filter(|&to| has(source(to))))
                && leaf.reached_over(distance).members().eq(leaf.range().filter(is_in_row))
        }
        holds(property as fn(_, _, _) -> _);
    }

    #[test]
    fn a_mark_selects_the_row_up_to_the_next_gap() {
        fn property(gaps: Vec<u16>) -> bool {
            let (leaf, gaps) = rows(&gaps);
            let mut marks = Leaf::around(START);
            gaps.iter().filter(|&gap| gap % 2 == 0).for_each(|&gap| marks.insert(gap));
            let is_marked =
                |&member: &u32| gaps.range(..member).next_back().is_some_and(|gap| gap % 2 == 0);
            leaf.rows_after(&marks).members().eq(leaf.members().filter(is_marked))
        }
        holds(property as fn(_) -> _);
    }
}
