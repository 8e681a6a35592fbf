//! Copies of memory.

use super::builder::Builder;
use super::extent::Extent;
use super::locals::Locals;
use super::steps::{across_arrays, by_elements};
use super::term::Term;
use crate::ir::{Module, Op, Operand, TypeIndex, TypeKind, WORD};

/// A longer copy mixes its words.
pub(super) const LONGEST_EXACT_COPY: u64 = 128 * WORD;

/// One end of a copy.
#[derive(Clone, Copy)]
pub(super) struct Region {
    pub start: Term,
    /// The type of the variable or member that it names, where the instruction says.
    ty: Option<TypeIndex>,
    /// It came from a pointer to something larger than a byte.
    is_typed: bool,
}

impl Region {
    pub fn untyped(start: Term) -> Self {
        Self { start, ty: None, is_typed: false }
    }

    /// An object of a known type.
    pub fn whole(module: &Module, start: Term, ty: TypeIndex) -> Self {
        Self { start: start.aligned(module.types[ty].alignment), ty: Some(ty), is_typed: true }
    }

    pub fn new(
        module: &Module,
        locals: &Locals,
        pointer: Operand,
        start: Term,
        alignment: u64,
    ) -> Self {
        let ty = match (pointer, locals.function.op(pointer)) {
            (Operand::Global(global, 0), _) => Some(module.globals[global].ty),
            (_, Some(&(Op::Alloca { ty, .. } | Op::Gep { target: ty, .. }))) => Some(ty),
            _ => None,
        };
        Self { start: start.aligned(alignment), ty, is_typed: alignment > 1 }
    }

    /// The start, in a form from which steps of up to `bytes` are right.
    fn spanning(self, code: &mut Builder, module: &Module, bytes: u64) -> Term {
        // The assignment of a struct stays in that struct, and so in any array that holds it.
        let is_one_value = self.ty.map_or(self.is_typed, |ty| bytes <= module.types[ty].bytes);
        match self.start {
            Term::Object(..) => self.start,
            _ if is_one_value => self.start,
            _ => across_arrays(code, self.start, 0),
        }
    }

    fn element_bytes(self, module: &Module) -> Option<u64> {
        match module.types[self.ty?].kind {
            TypeKind::Array { element, .. } => Some(module.types[element].bytes),
            _ => None,
        }
    }
}

/// Whether a copy kept the words apart.
#[derive(PartialEq, Eq)]
pub(super) enum Copied {
    Exactly,
    Mixed,
}

pub(super) fn copy(
    code: &mut Builder,
    module: &Module,
    to: Region,
    from: Region,
    extent: Extent,
) -> Copied {
    if to.start == Term::Nothing || from.start == Term::Nothing {
        return Copied::Exactly;
    }
    let are_in_step =
        to.start == from.start || (to.start.starts_word() && from.start.starts_word());
    let element = match extent {
        // A pointer travels whole, or byte by byte.
        Extent::Bytes(0 | 2..WORD) => return Copied::Exactly,
        Extent::Bytes(1 | WORD) => {
            move_words(code, to.start, from.start, 1);
            return Copied::Exactly;
        }
        Extent::Bytes(bytes) if bytes <= LONGEST_EXACT_COPY => {
            let [to, from] = [to, from].map(|region| region.spanning(code, module, bytes));
            let words = bytes.div_ceil(WORD) as i64;
            if are_in_step {
                move_words(code, to, from, words);
            } else {
                move_skewed_words(code, to, from, words);
            }
            return Copied::Exactly;
        }
        Extent::Bytes(_) => to.element_bytes(module).or(from.element_bytes(module)),
        Extent::Elements(bytes) => Some(bytes),
        Extent::Unknown => None,
    };
    match element.filter(|&bytes| are_in_step && bytes.is_multiple_of(WORD)) {
        // Any length of element is right here: each word keeps its offset modulo that length.
        Some(bytes @ WORD..=LONGEST_EXACT_COPY) => {
            let [to, from] = [to, from].map(|region| {
                // A typed pointer into a folded array is a pointer to its elements; see `layouts.rs`.
                let is_in_place = region.is_typed && matches!(extent, Extent::Elements(_));
                let start =
                    if is_in_place { region.start } else { across_arrays(code, region.start, 0) };
                by_elements(code, start, bytes)
            });
            move_words(code, to, from, (bytes / WORD) as i64);
            Copied::Exactly
        }
        _ => {
            let [to, from] = [to, from].map(|region| code.anywhere(region.start));
            move_words(code, to, from, 1);
            Copied::Mixed
        }
    }
}

fn move_words(code: &mut Builder, to: Term, from: Term, words: i64) {
    for bytes in (0..words).map(|word| word * WORD as i64) {
        let moved = code.load(from.member(bytes));
        code.store(to.member(bytes), moved);
    }
}

/// If the two ends lie differently in their words, a pointer may land one word early or late.
fn move_skewed_words(code: &mut Builder, to: Term, from: Term, words: i64) {
    let [to, from] = [to, from].map(|term| Term::of(code.in_some_register(term)));
    for word in 0..words {
        let moved = code.load(from.member(word * WORD as i64));
        for landing in (word - 1).max(0)..(word + 2).min(words) {
            code.store(to.member(landing * WORD as i64), moved);
        }
    }
}
