//! The rules of pointer arithmetic, on real offsets.

use std::ops::Range;

use alias_oracle_model::Layout;

/// A repeating object has as many copies as a run needs. An open step is offered this many.
const COPIES: u64 = 3;

/// The offsets that an open step may lead to.
pub(super) struct Offsets {
    pub first: u64,
    pub stride: u64,
    pub count: u64,
    /// There are more, in later copies of a repeating object.
    pub partial: bool,
}

/// The stride and the words of each array that holds an offset, outermost first.
fn arrays_around(layout: &Layout, offset: u64) -> impl Iterator<Item = (u64, Range<u64>)> {
    // How far the elements that hold the offset are from those that the layout describes.
    let mut shift = if layout.repeats { offset - offset % u64::from(layout.words) } else { 0 };
    layout.arrays.iter().filter_map(move |array| {
        let words = shift + u64::from(array.start)..shift + u64::from(array.end());
        let stride = u64::from(array.stride);
        words.contains(&offset).then(|| {
            shift += (offset - words.start) / stride * stride;
            (stride, words)
        })
    })
}

pub(super) fn has_word(layout: &Layout, offset: u64) -> bool {
    layout.repeats || offset < u64::from(layout.words)
}

/// The offset `distance` words away, unless going there is undefined.
pub(super) fn field(layout: &Layout, offset: u64, distance: i32) -> Option<u64> {
    let target = offset.checked_add_signed(distance.into())?;
    let leaves_from_later_element =
        |(stride, words): (u64, Range<u64>)| offset >= words.start + stride && target >= words.end;
    let is_lawful =
        has_word(layout, target) && !arrays_around(layout, offset).any(leaves_from_later_element);
    (distance == 0 || is_lawful).then_some(target)
}

/// The offsets any multiple of `step` words away.
pub(super) fn index(layout: &Layout, offset: u64, step: u32) -> Offsets {
    let stride = u64::from(step);
    let array = arrays_around(layout, offset).find(|(element, _)| stride.is_multiple_of(*element));
    match array {
        Some((_, words)) if !step.is_multiple_of(layout.words) => {
            within(words, offset, stride, false)
        }
        _ => in_whole_object(layout, offset, stride),
    }
}

/// Every offset.
pub(super) fn anywhere(layout: &Layout, offset: u64) -> Offsets {
    in_whole_object(layout, offset, 1)
}

fn in_whole_object(layout: &Layout, offset: u64, stride: u64) -> Offsets {
    let words = u64::from(layout.words);
    let end = if layout.repeats { COPIES * words.max(stride) } else { words };
    within(0..end.max(offset + 1), offset, stride, layout.repeats)
}

fn within(words: Range<u64>, offset: u64, stride: u64, partial: bool) -> Offsets {
    let first = words.start + (offset - words.start) % stride;
    Offsets { first, stride, count: (words.end - first).div_ceil(stride), partial }
}
