//! Offsets inside an abstract object, where the elements of an array are one.

use alias_oracle_program::{Array, Layout, Step};
use smallvec::SmallVec;

use crate::Offset;

/// The offset that stands for `offset`: its like in the first element of each array around it.
pub(crate) fn fold(layout: &Layout, offset: u32) -> u32 {
    layout.arrays.iter().fold(offset, |offset, array| {
        if holds(array, offset) {
            array.start + (offset - array.start) % array.stride
        } else {
            offset
        }
    })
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

/// How many folded offsets come before this one.
pub(crate) fn rank(layout: &Layout, offset: u32) -> u32 {
    let passed = layout.arrays.iter().filter(|array| array.end() <= offset);
    offset - passed.map(|array| array.stride * (array.count - 1)).sum::<u32>()
}

/// The folded offset with this [`rank`].
pub(crate) fn ranked(layout: &Layout, rank: u32) -> u32 {
    let mut arrays = SmallVec::<[Array; 8]>::from_slice(&layout.arrays);
    arrays.sort_unstable_by_key(|array| array.start + array.stride);
    arrays.iter().fold(rank, |offset, array| {
        let is_past = offset >= array.start + array.stride;
        offset + if is_past { array.stride * (array.count - 1) } else { 0 }
    })
}

/// Where `step` leads, unless that is outside the object.
#[inline]
pub(crate) fn step(layout: &Layout, from: Offset, step: Step) -> Option<Offset> {
    let anywhere = Some(if layout.words <= 1 { Offset::At(0) } else { Offset::Anywhere });
    let Offset::At(offset) = from else { return anywhere };
    let mut around = layout.arrays.iter().filter(|array| holds(array, offset));
    match step {
        Step::Field(0) => Some(from),
        Step::Field(distance) => {
            let (target, words) = (i64::from(offset) + i64::from(distance), layout.words.into());
            if around.any(|array| target < array.start.into()) {
                return anywhere;
            }
            let wraps = layout.repeats && !(0..words).contains(&target);
            let target = if wraps { target.rem_euclid(words) } else { target };
            (0..words).contains(&target).then(|| Offset::At(fold(layout, target as u32)))
        }
        Step::Index(stride)
            if stride.is_multiple_of(layout.words)
                || around.any(|array| stride.is_multiple_of(array.stride)) =>
        {
            Some(from)
        }
        Step::Index(_) | Step::Anywhere => anywhere,
    }
}

/// For how many words from `offset` on [`step`] gives the same offset, or the next each time.
#[inline]
pub(crate) fn stretch_of_step(layout: &Layout, offset: u32, step: Step) -> u32 {
    let Step::Field(distance) = step else { return stretch(layout, offset) };
    let (target, words) = (i64::from(offset) + i64::from(distance), i64::from(layout.words));
    let at_target = match target {
        _ if (0..words).contains(&target) => stretch(layout, target as u32),
        _ if layout.repeats => stretch(layout, target.rem_euclid(words) as u32),
        ..0 => target.unsigned_abs() as u32,
        _ => u32::MAX,
    };
    stretch(layout, offset).min(at_target)
}

/// How many words from `offset` on lie in the same elements of the same arrays.
#[inline]
fn stretch(layout: &Layout, mut offset: u32) -> u32 {
    let mut length = layout.words.saturating_sub(offset).max(1);
    for array in &layout.arrays {
        if holds(array, offset) {
            offset = array.start + (offset - array.start) % array.stride;
            length = length.min(array.start + array.stride - offset);
        } else if offset < array.start {
            // Arrays are sorted by start.
            return length.min(array.start - offset);
        }
    }
    length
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
    fn a_step_is_alike_all_along_its_stretch() {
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
                let length = stretch_of_step(layout, offset, by);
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
        let folded = Vec::from_iter((0..30).filter(|&offset| fold(&layout, offset) == offset));
        assert_eq!(folded, [0, 1, 3, 4, 5, 22, 23, 28, 29]);
        for (number, &offset) in (0..).zip(&folded) {
            assert_eq!((rank(&layout, offset), ranked(&layout, number)), (number, offset));
            assert!(offsets_from(&layout, offset).eq(folded[number as usize..].iter().copied()));
        }
    }
}
