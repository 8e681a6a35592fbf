//! The members of a set in one block of numbers, as bits.

use std::array::from_fn;
use std::ops::Range;

pub(super) const WORD_WIDTH: u32 = u64::BITS;
const BLOCK_WORDS: usize = 16;
pub(crate) const BLOCK_WIDTH: u32 = BLOCK_WORDS as u32 * WORD_WIDTH;

/// The bits of an aligned range of [`BLOCK_WIDTH`] numbers: two lines of the processor's cache,
/// which it fetches together.
pub(super) type Block = [u64; BLOCK_WORDS];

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

    /// The members of this leaf and of another of the same block.
    #[inline]
    pub fn or(&self, other: &Self) -> Self {
        Self { block: from_fn(|index| self.block[index] | other.block[index]), ..*self }
    }

    /// The members that another leaf of the same block has too.
    #[inline]
    pub fn and(&self, other: &Self) -> Self {
        Self { block: from_fn(|index| self.block[index] & other.block[index]), ..*self }
    }

    /// The members that another leaf of the same block lacks.
    #[inline]
    pub fn without(&self, other: &Self) -> Self {
        Self { block: from_fn(|index| self.block[index] & !other.block[index]), ..*self }
    }

    /// Each member plus `distance`, as far as there is room for it.
    pub fn moved(&self, distance: i32) -> Self {
        if distance.unsigned_abs() >= BLOCK_WIDTH {
            return Self::around(self.start);
        }
        // With zeros on both sides, every word is made in the same way.
        let mut padded = [0; 3 * BLOCK_WORDS];
        padded[BLOCK_WORDS..2 * BLOCK_WORDS].copy_from_slice(&self.block);
        let first = BLOCK_WIDTH.wrapping_add_signed(-distance);
        let (words, bits) = (&padded[(first / WORD_WIDTH) as usize..], first % WORD_WIDTH);
        let words = &words[..=BLOCK_WORDS];
        let moved =
            |index: usize| words[index] >> bits | words[index + 1] << 1 << (WORD_WIDTH - 1 - bits);
        Self { block: from_fn(moved), ..*self }
    }

    /// The unbroken runs of members that begin right after a member of `marks`, which has none of them.
    pub fn runs_after(&self, marks: &Self) -> Self {
        // Adding one to the start of a run of bits clears the run.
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

/// Whether a block has a member that it has room for.
pub(super) fn has_bit(block: &Block, member: u32) -> bool {
    block[word_index(member)] >> (member % WORD_WIDTH) & 1 == 1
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
    fn with_gaps(gaps: &[u16]) -> (Leaf, BTreeSet<u32>) {
        let gaps =
            BTreeSet::from_iter(gaps.iter().map(|&gap| START + u32::from(gap) % BLOCK_WIDTH));
        let mut leaf = Leaf::around(START);
        leaf.range().filter(|member| !gaps.contains(member)).for_each(|member| leaf.insert(member));
        (leaf, gaps)
    }

    #[test]
    fn moves_agree_with_those_of_each_member() {
        fn property(gaps: Vec<u16>, distance: i16, scale: u8) -> bool {
            let ((leaf, gaps), distance) =
                (with_gaps(&gaps), i32::from(distance) >> (4 + scale % 11));
            let has = |number: u32| leaf.range().contains(&number) && !gaps.contains(&number);
            let source = |target: u32| target.wrapping_add_signed(-distance);
            leaf.moved(distance).members().eq(leaf.range().filter(|&to| has(source(to))))
        }
        holds(property as fn(_, _, _) -> _);
    }

    #[test]
    fn a_mark_selects_the_run_up_to_the_next_gap() {
        fn property(gaps: Vec<u16>) -> bool {
            let (leaf, gaps) = with_gaps(&gaps);
            let mut marks = Leaf::around(START);
            gaps.iter().filter(|&gap| gap % 2 == 0).for_each(|&gap| marks.insert(gap));
            let is_marked =
                |&member: &u32| gaps.range(..member).next_back().is_some_and(|gap| gap % 2 == 0);
            leaf.runs_after(&marks).members().eq(leaf.members().filter(is_marked))
        }
        holds(property as fn(_) -> _);
    }
}
