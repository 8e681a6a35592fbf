//! Field-sensitive offsets inside an abstract object, where all elements of an array are one.

use alias_oracle_model::{Array, Layout, Step};
use smallvec::SmallVec;

use crate::Offset;

/// A word of an object, *folded* to the same position in the first element of each array around it.
#[derive(Clone, Copy)]
pub(crate) struct Folded {
    pub word: u32,
    /// How many folded offsets come before it.
    pub rank: u32,
    /// How many words from it on lie in the same elements of the same arrays.
    uniform: u32,
    /// The start of the innermost array around it.
    floor: Option<u32>,
}

/// Where a step leads.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    At(Folded),
    Anywhere,
    Outside,
}

impl Folded {
    #[inline]
    pub fn new(layout: &Layout, mut word: u32) -> Self {
        let (mut uniform, mut floor) = (layout.words.saturating_sub(word).max(1), None);
        let mut skipped = 0;
        for array in &layout.arrays {
            if word >= array.end() {
                skipped += array.stride * (array.count - 1);
            } else if word >= array.start {
                let inside = (word - array.start) % array.stride;
                (word, floor) = (array.start + inside, Some(array.start));
                uniform = uniform.min(array.stride - inside);
            } else {
                // Arrays are sorted by start.
                uniform = uniform.min(array.start - word);
                break;
            }
        }
        Self { word, rank: word - skipped, uniform, floor }
    }

    /// Where `step` leads, and for how many consecutive words from here it has the same effect: it
    /// moves them all by one distance, or all to anywhere, or all outside the object.
    #[inline]
    pub fn step(self, layout: &Layout, step: Step) -> (Target, u32) {
        let mut around = layout.arrays.iter().filter(|array| holds(array, self.word));
        let reached = match step {
            Step::Field(0) => Target::At(self),
            Step::Field(distance) => return self.step_to_field(layout, distance),
            Step::Index(stride)
                if stride.is_multiple_of(layout.words)
                    || around.any(|array| stride.is_multiple_of(array.stride)) =>
            {
                Target::At(self)
            }
            Step::Index(_) | Step::Anywhere => anywhere(layout),
        };
        (reached, self.uniform)
    }

    #[inline]
    fn step_to_field(self, layout: &Layout, distance: i32) -> (Target, u32) {
        let (target, words) = (i64::from(self.word) + i64::from(distance), i64::from(layout.words));
        let inside = |word: i64| {
            let folded_at = Self::new(layout, word as u32);
            (Target::At(folded_at), folded_at.uniform)
        };
        let (reached, alike) = match (target, self.floor.map(i64::from)) {
            (_, Some(floor)) if target < floor => (anywhere(layout), (floor - target) as u32),
            _ if (0..words).contains(&target) => inside(target),
            _ if layout.repeats => inside(target.rem_euclid(words)),
            (..0, _) => (Target::Outside, target.unsigned_abs() as u32),
            _ => (Target::Outside, u32::MAX),
        };
        (reached, self.uniform.min(alike))
    }
}

/// Any word of the object. Every step leads from there to there.
#[inline]
pub(crate) fn anywhere(layout: &Layout) -> Target {
    if layout.words <= 1 { Target::At(Folded::new(layout, 0)) } else { Target::Anywhere }
}

/// Where `step` leads, unless that is outside the object.
pub(crate) fn step(layout: &Layout, from: Offset, step: Step) -> Option<Offset> {
    let reached = match from {
        Offset::At(word) => Folded::new(layout, word).step(layout, step).0,
        Offset::Anywhere => anywhere(layout),
    };
    match reached {
        Target::At(folded_at) => Some(Offset::At(folded_at.word)),
        Target::Anywhere => Some(Offset::Anywhere),
        Target::Outside => None,
    }
}

/// The folded offsets from one of them on, in order.
pub(crate) fn offsets_from(layout: &Layout, first: u32) -> impl Iterator<Item = u32> {
    let after = |&offset: &u32| {
        // Past the first element of an array, skip the rest; an inner array ends before its outer.
        Some(layout.arrays.iter().rev().fold(offset + 1, |next, array| {
            if next == array.start + array.stride { array.end() } else { next }
        }))
    };
    std::iter::successors(Some(first), after).take_while(|&offset| offset < layout.words)
}

/// How many folded offsets there are.
pub(crate) fn cell_count(layout: &Layout) -> u32 {
    layout.words - layout.arrays.iter().map(|array| array.stride * (array.count - 1)).sum::<u32>()
}

/// The folded offset with this rank.
pub(crate) fn ranked(layout: &Layout, rank: u32) -> u32 {
    let mut arrays = SmallVec::<[Array; 8]>::from_slice(&layout.arrays);
    arrays.sort_unstable_by_key(|array| array.start + array.stride);
    arrays.iter().fold(rank, |offset, array| {
        let is_past = offset >= array.start + array.stride;
        offset + if is_past { array.stride * (array.count - 1) } else { 0 }
    })
}

fn holds(array: &Array, offset: u32) -> bool {
    (array.start..array.end()).contains(&offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nested() -> Layout {
        let array = |start, stride, count| Array { start, stride, count };
        let arrays = vec![array(1, 7, 3), array(1, 1, 2), array(4, 2, 2), array(23, 1, 5)];
        Layout { words: 30, repeats: false, arrays }
    }

    #[test]
    fn a_step_has_one_effect_on_all_the_words_that_it_calls_uniform() {
        let steps = (-70..70).map(Step::Field).chain((1..31).map(Step::Index));
        let steps = Vec::from_iter(steps.chain([Step::Anywhere]));
        let spacious = Layout { arrays: vec![Array { start: 5, stride: 6, count: 3 }], ..nested() };
        let shapes = [nested(), spacious, Layout::flat(9), Layout::flat(1)];
        let repeating = shapes.clone().map(|shape| Layout { repeats: true, ..shape });
        let mut longest = 0;
        for layout in shapes.iter().chain(&repeating) {
            for (offset, &by) in
                offsets_from(layout, 0).flat_map(|k| steps.iter().map(move |s| (k, s)))
            {
                let length = Folded::new(layout, offset).step(layout, by).1;
                longest = longest.max(length);
                assert!(
                    offsets_from(layout, offset).take(length as usize).eq(offset..offset + length)
                );
                for more in 0..length {
                    let expected = match step(layout, Offset::At(offset), by) {
                        Some(Offset::At(first)) => Some(Offset::At(first + more)),
                        same => same,
                    };
                    let found = step(layout, Offset::At(offset + more), by);
                    assert_eq!(found, expected, "{layout:?} {offset} + {more} {by:?}");
                }
            }
        }
        assert_eq!(longest, 9);
    }

    #[test]
    fn ranks_count_the_folded_offsets_in_order() {
        let layout = nested();
        let folded_at = |offset| Folded::new(&layout, offset);
        let folded = Vec::from_iter((0..30).filter(|&offset| folded_at(offset).word == offset));
        assert!(
            (0..30).all(|offset| folded[folded_at(offset).rank as usize] == folded_at(offset).word)
        );
        assert_eq!(folded, [0, 1, 3, 4, 5, 22, 23, 28, 29]);
        for (number, &offset) in (0..).zip(&folded) {
            assert_eq!((folded_at(offset).rank, ranked(&layout, number)), (number, offset));
            assert!(offsets_from(&layout, offset).eq(folded[number as usize..].iter().copied()));
        }
    }
}
