//! Offsets inside an abstract object, where the elements of an array are one.

use alias_oracle_program::{Array, Layout, Step};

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

/// Every folded offset, in order.
pub(crate) fn offsets(layout: &Layout) -> impl Iterator<Item = u32> {
    let after = |&offset: &u32| {
        // Past the first element of an array, skip the rest; an inner array ends before its outer.
        Some(layout.arrays.iter().rev().fold(offset + 1, |next, array| {
            if next == array.start + array.stride { array.end() } else { next }
        }))
    };
    std::iter::successors(Some(0), after).take_while(|&offset| offset < layout.words)
}

/// How many folded offsets there are.
pub(crate) fn cell_count(layout: &Layout) -> u32 {
    layout.words - layout.arrays.iter().map(|array| array.stride * (array.count - 1)).sum::<u32>()
}

/// Where `step` leads, unless that is outside the object.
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
            let target = if layout.repeats { target.rem_euclid(words) } else { target };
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

fn holds(array: &Array, offset: u32) -> bool {
    (array.start..array.end()).contains(&offset)
}
