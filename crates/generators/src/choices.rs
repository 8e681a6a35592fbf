//! The one source of every random decision.

use std::ops::RangeInclusive;

/// A stream of choices, drawn from a seed or read from a fuzzer's bytes.
///
/// Once the bytes run out every choice is the first: 0, `false`, the front of a slice. So a
/// generator must end when it gets only those, and should put its simplest option first.
#[derive(Clone, Debug)]
pub struct Choices<'a>(Stream<'a>);

#[derive(Clone, Debug)]
enum Stream<'a> {
    Seeded(u64),
    Bytes(&'a [u8]),
}

const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;

/// The output function of SplitMix64 (Steele, Lea and Flood). It is written out because a seed
/// must name the same program on every platform and with every version of every dependency.
const fn mix(state: u64) -> u64 {
    let state = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let state = (state ^ (state >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ (state >> 31)
}

impl<'a> Choices<'a> {
    /// An endless stream.
    pub const fn from_seed(seed: u64) -> Self {
        Self(Stream::Seeded(mix(seed)))
    }

    /// The stream for one program of the many that a seed names.
    pub const fn from_seed_and_index(seed: u64, index: u64) -> Self {
        Self::from_seed(mix(seed.wrapping_add(GOLDEN_RATIO)) ^ index)
    }

    /// A stream in which most choices take one byte, so that a small mutation is a small change.
    pub const fn from_bytes(bytes: &'a [u8]) -> Self {
        Self(Stream::Bytes(bytes))
    }

    /// A number under `bound`, or 0 if there is none.
    pub fn below(&mut self, bound: usize) -> usize {
        if bound <= 1 {
            return 0;
        }
        let drawn = match &mut self.0 {
            Stream::Seeded(state) => {
                *state = state.wrapping_add(GOLDEN_RATIO);
                mix(*state)
            }
            Stream::Bytes(bytes) => {
                let width = (bound - 1).ilog2() as usize / 8 + 1;
                let (taken, rest) = bytes.split_at(width.min(bytes.len()));
                *bytes = rest;
                taken.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
            }
        };
        (drawn % bound as u64) as usize
    }

    /// A number in a range.
    pub fn between(&mut self, range: RangeInclusive<usize>) -> usize {
        range.start() + self.below(range.end().saturating_sub(*range.start()) + 1)
    }

    /// True `times` times in `out_of`.
    pub fn chance(&mut self, times: usize, out_of: usize) -> bool {
        self.below(out_of) + times >= out_of
    }

    /// One of the items.
    ///
    /// # Panics
    /// If there are none.
    pub fn pick<'i, T>(&mut self, items: &'i [T]) -> &'i T {
        &items[self.below(items.len())]
    }

    /// One of the items, if there are any.
    pub fn try_pick<'i, T>(&mut self, items: &'i [T]) -> Option<&'i T> {
        items.get(self.below(items.len()))
    }

    /// One of the items, each as often as its weight says.
    ///
    /// # Panics
    /// If no item has any weight.
    pub fn weighted<'i, T>(&mut self, items: &'i [(usize, T)]) -> &'i T {
        let mut point = self.below(items.iter().map(|(weight, _)| weight).sum());
        for (weight, item) in items {
            match point.checked_sub(*weight) {
                Some(rest) => point = rest,
                None => return item,
            }
        }
        panic!("no item has any weight")
    }
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn bytes_are_read_in_order_and_then_every_choice_is_the_first() {
        let mut choices = Choices::from_bytes(&[7, 1, 2]);
        assert_eq!([choices.below(5), choices.below(1), choices.below(1000)], [2, 0, 258]);
        assert_eq!((choices.between(3..=9), choices.chance(9, 10)), (3, false));
        assert_eq!(*choices.weighted(&[(0, 'a'), (1, 'b'), (9, 'c')]), 'b');
    }

    #[test]
    fn seed_zero_gives_the_published_first_output_of_splitmix64() {
        let expected = 0xe220_a839_7b1d_cdaf_u64 % 1_000_003;
        assert_eq!(Choices::from_seed(0).below(1_000_003) as u64, expected);
    }
}
