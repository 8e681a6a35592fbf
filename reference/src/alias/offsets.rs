//! Offsets inside an owner. `None` is `*`, which means anywhere.

use alias_oracle_model::{Array, Layout, Step};

/// `fold(k)`: maps an offset into the first element of each array that holds it.
pub(super) fn fold(layout: &Layout, k: u32) -> u32 {
    let into_first = |k, array: &Array| {
        if holds(array, k) { array.start + (k - array.start) % array.stride } else { k }
    };
    layout.arrays.iter().fold(k, into_first)
}

fn holds(array: &Array, k: u32) -> bool {
    (array.start..array.end()).contains(&k)
}

/// One step from an offset. It gives nothing if it leaves the owner.
pub(super) fn step(layout: &Layout, from: Option<u32>, step: Step) -> Option<Option<u32>> {
    let Some(k) = from else { return Some(None) };
    let mut arrays = layout.arrays.iter().filter(|array| holds(array, k));
    match step {
        Step::Field(0) => Some(from),
        Step::Field(d) => {
            let (sum, words) = (i64::from(k) + i64::from(d), i64::from(layout.words));
            if arrays.any(|array| sum < i64::from(array.start)) {
                return Some(None);
            }
            let sum = if layout.repeats { sum.rem_euclid(words) } else { sum };
            (0..words).contains(&sum).then(|| Some(fold(layout, sum as u32)))
        }
        Step::Index(s) => {
            let keeps_offset =
                s.is_multiple_of(layout.words) || arrays.any(|a| s.is_multiple_of(a.stride));
            Some(from.filter(|_| keeps_offset))
        }
        Step::Anywhere => Some(None),
    }
}

/// The offsets of the cells of a location: itself if there is a word there, or all for `*`.
pub(super) fn cells(layout: &Layout, offset: Option<u32>) -> impl Iterator<Item = u32> {
    let next = move |&k: &u32| offset.is_none().then(|| next_folded(layout, k + 1));
    std::iter::successors(offset.or(Some(0)), next).take_while(|&k| k < layout.words)
}

/// The first folded offset from `k` on, where `k` comes just after a folded one.
fn next_folded(layout: &Layout, k: u32) -> u32 {
    // Inner arrays go first, since the end of one may be the end of an outer array's element.
    let skip = |k, array: &Array| if k == array.start + array.stride { array.end() } else { k };
    layout.arrays.iter().rev().fold(k, skip)
}
