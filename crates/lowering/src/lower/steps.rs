//! Address arithmetic.
//!
//! A pointer stays in the object that it is based on (LangRef, "Pointer Aliasing Rules"), so
//! [`Step::Anywhere`] is always right. Each sharper step here says what allows it.

use alias_oracle_model::Step;

use super::builder::Builder;
use super::term::Term;
use crate::ir::{GepStep, Module, TypeIndex, TypeKind, WORD};

/// Longer than any array's first element is from the start of the array.
const FAR: i32 = 1 << 30;

pub(super) fn gep(
    code: &mut Builder,
    module: &Module,
    base: Term,
    source: TypeIndex,
    steps: &[GepStep],
) -> Term {
    let mut term = base.aligned(module.types[source].alignment);
    for &step in steps {
        let distance = module.distance(step);
        term = match step {
            // The member lies in the struct or array that the pointer leads to (C17 6.5.2.3).
            GepStep::Member { bytes } => term.member(bytes),
            GepStep::Offset { element, .. } if module.types[element].is_byte() => {
                by_bytes(code, term, distance)
            }
            GepStep::Offset { element, .. } | GepStep::Subscript { element, .. } => {
                let is_subscript = matches!(step, GepStep::Subscript { .. });
                let passing = distance
                    .filter(|&bytes| is_subscript || may_pass_array(module, element, bytes));
                let beyond = passing.filter(|bytes| bytes % WORD as i64 == 0).map(|bytes| {
                    // An exact pointer is one no longer once it may be taken for another element.
                    Term::of(code.in_some_register(term)).member(bytes)
                });
                let within = by_elements(code, term, module.types[element].bytes);
                let moved = code.either(&[
                    within,
                    beyond.filter(|_| term != Term::Nothing).unwrap_or_default(),
                ]);
                moved.aligned(module.types[element].alignment)
            }
        };
    }
    term
}

/// Each element of a short array, for a subscript that is dereferenced and so is in bounds (C17
/// 6.5.6). This is exact also in memory whose layout has no arrays.
pub(super) fn each_element(
    code: &mut Builder,
    module: &Module,
    base: Term,
    array: TypeIndex,
) -> Option<Term> {
    const LONGEST: u64 = 8;
    let TypeKind::Array { element, count: count @ 2..=LONGEST } = module.types[array].kind else {
        return None;
    };
    let element =
        Some(&module.types[element]).filter(|element| element.bytes.is_multiple_of(WORD))?;
    let base = base.aligned(element.alignment);
    let elements =
        Vec::from_iter((0..count).map(|index| base.member((index * element.bytes) as i64)));
    Some(code.either(&elements).aligned(element.alignment))
}

/// Whether a constant step may be the idiom that goes from a header to what follows it, or back.
/// The language does not allow that, but programs do it.
fn may_pass_array(module: &Module, element: TypeIndex, bytes: i64) -> bool {
    let each = &module.types[element];
    match bytes {
        ..0 => each.is_struct(),
        _ => bytes as u64 > each.bytes || module.starts_with_array(element),
    }
}

/// Any element of the array that a pointer is in: arithmetic stays in its array (C17 6.5.6).
pub(super) fn by_elements(code: &mut Builder, term: Term, bytes: u64) -> Term {
    let words = u32::try_from(bytes / WORD).ok().filter(|_| bytes.is_multiple_of(WORD));
    match words {
        Some(0) => term,
        // Elements that straddle words are in an array of single words; see `layouts.rs`.
        _ => code.shift(term, Step::Index(words.unwrap_or(1))),
    }
}

/// A `char *` may cross the whole object (C17 6.3.2.3). Conversions between classes look the same.
fn by_bytes(code: &mut Builder, term: Term, distance: Option<i64>) -> Term {
    match (term, distance) {
        (Term::Object(object, start), Some(bytes))
            if let layout = code.layout_of(object)
                && layout.arrays.is_empty()
                && (0..i64::from(layout.words) * WORD as i64)
                    .contains(&start.saturating_add(bytes)) =>
        {
            term.member(bytes)
        }
        (_, Some(bytes)) if bytes % WORD as i64 == 0 => {
            across_arrays(code, term, bytes / WORD as i64)
        }
        _ => code.anywhere(term),
    }
}

/// So many words on, even if that leaves an array from an element other than the first.
///
/// A plain [`Step::Field`] would be taken from the first element. But a step back to before an
/// array leads anywhere, so going far back and forth again does just that to pointers in arrays.
/// Other pointers it drops or, if their layout repeats, brings to the right word.
pub(super) fn across_arrays(code: &mut Builder, term: Term, words: i64) -> Term {
    let Some(words) = i32::try_from(words).ok().filter(|words| words.unsigned_abs() < FAR as u32)
    else {
        return code.anywhere(term);
    };
    if matches!(term, Term::Nothing | Term::Function(_)) {
        return term;
    }
    let start = Term::of(code.in_some_register(term));
    let loose = back_and_forth(code, start, words);
    code.either(&[start.member(i64::from(words) * WORD as i64), loose])
}

/// The same pointer, known to lead into memory whose layout repeats.
pub(super) fn in_repeating_memory(code: &mut Builder, term: Term) -> Term {
    back_and_forth(code, term, 0)
}

fn back_and_forth(code: &mut Builder, start: Term, words: i32) -> Term {
    let back = code.shift(start, Step::Field(-FAR));
    code.shift(back, Step::Field(FAR + words))
}

/// Whether a constant step may lead to just past the end of an object, or come back from there,
/// with no way to tell. Without a word for that place, `object + 1` is taken for `object`.
pub(super) fn may_reach_end(module: &Module, source: TypeIndex, steps: &[GepStep]) -> bool {
    match (steps, module.total_distance(steps)) {
        ([GepStep::Offset { .. }], Some(bytes)) if bytes != 0 => {
            module.types[source].is_byte() && bytes % WORD as i64 == 0
        }
        ([GepStep::Member { .. }, ..], Some(bytes @ 1..)) => {
            bytes as u64 == module.types[source].bytes
        }
        _ => false,
    }
}
