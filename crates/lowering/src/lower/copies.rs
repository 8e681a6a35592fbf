//! Copies of memory.

use super::builder::Builder;
use super::extent::Extent;
use super::locals::Locals;
use super::steps::{across_arrays, by_elements};
use super::term::Term;
use crate::ir::{GepStep, Module, Op, Operand, TypeIndex, TypeKind, WORD};

/// A longer copy mixes its words.
pub(super) const LONGEST_EXACT_COPY: u64 = 128 * WORD;

/// One end of a copy.
#[derive(Clone, Copy)]
pub(super) struct Region {
    pub start: Term,
    /// The type of the variable or member that it names, where the instruction says.
    ty: Option<TypeIndex>,
    /// If it names a member, the bytes from there to the end of the struct.
    rest_of_struct: u64,
    /// It came from a pointer to something larger than a byte.
    is_typed: bool,
}

impl Region {
    pub fn untyped(start: Term) -> Self {
        Self { start, ty: None, rest_of_struct: 0, is_typed: false }
    }

    /// An object of a known type.
    pub fn whole(module: &Module, start: Term, ty: TypeIndex) -> Self {
        let start = start.aligned(module.types[ty].alignment);
        Self { start, ty: Some(ty), rest_of_struct: 0, is_typed: true }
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
            // An array that is named stands for a pointer to its first element.
            (_, Some(Op::Gep { source, steps, .. }))
                if matches!(steps[..], [GepStep::Member { bytes: 0 }])
                    && matches!(module.types[*source].kind, TypeKind::Array { .. }) =>
            {
                Some(*source)
            }
            (_, Some(&(Op::Alloca { ty, .. } | Op::Gep { target: ty, .. }))) => Some(ty),
            _ => None,
        };
        let rest_of_struct = match locals.function.op(pointer) {
            Some(Op::Gep { source, steps, .. })
                if let [GepStep::Member { bytes: offset @ 0.. }] = steps[..]
                    && module.types[*source].is_struct() =>
            {
                module.types[*source].bytes.saturating_sub(offset as u64)
            }
            _ => 0,
        };
        Self { start: start.aligned(alignment), ty, rest_of_struct, is_typed: alignment > 1 }
    }

    /// The start, in a form from which steps of up to `bytes` are right.
    fn spanning(self, code: &mut Builder, module: &Module, bytes: u64) -> Term {
        // The assignment of a struct stays in that struct, and so in any array that holds it.
        let is_one_value = self.ty.map_or(self.is_typed, |ty| bytes <= module.types[ty].bytes);
        match self.start {
            Term::Object(..) => self.start,
            _ if is_one_value || bytes <= WORD => self.start,
            // Clang copies a run of members at once. The term still counts from the struct's start.
            _ if bytes <= self.rest_of_struct => self.start,
            _ => across_arrays(code, self.start, 0),
        }
    }

    /// Whether it names a number or a struct that is too small for a pointer, and is no byte.
    fn is_narrow(self, module: &Module, bytes: u64) -> bool {
        self.ty.is_some_and(|ty| (bytes.max(2)..WORD).contains(&module.types[ty].bytes))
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
    let are_aligned = to.start.starts_word() && from.start.starts_word();
    let element = match extent {
        Extent::Bytes(0) => return Copied::Exactly,
        Extent::Bytes(bytes) if to.is_narrow(module, bytes) || from.is_narrow(module, bytes) => {
            return Copied::Exactly;
        }
        // A pointer goes wherever its first byte does, so a piece of one counts as all of it.
        Extent::Bytes(bytes) if bytes <= LONGEST_EXACT_COPY => {
            let [to, from] = [to, from].map(|region| region.spanning(code, module, bytes));
            if are_aligned {
                move_words(code, to, from, bytes.div_ceil(WORD) as i64);
            } else {
                move_skewed_words(code, to, from, bytes as i64);
            }
            return Copied::Exactly;
        }
        Extent::Bytes(_) => to.element_bytes(module).or(from.element_bytes(module)),
        Extent::Elements(bytes) => Some(bytes),
        Extent::Unknown => None,
    };
    let are_in_step = are_aligned || to.start == from.start;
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
            let [to, from] = [to, from].map(|region| match extent {
                // So many small elements of an array lie in that array (C17 7.24.1).
                Extent::Elements(bytes @ 2..WORD) => by_elements(code, region.start, bytes),
                _ => code.anywhere(region.start),
            });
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

/// If the ends may lie anywhere in their words, the last byte may be in one more word, and what is
/// in a word may land one word early or late.
fn move_skewed_words(code: &mut Builder, to: Term, from: Term, bytes: i64) {
    let mut offsets = Vec::from_iter((0..bytes).step_by(WORD as usize).chain([bytes - 1]));
    offsets.dedup();
    for &offset in &offsets {
        let moved = code.load(from.member(offset));
        for &landing in offsets.iter().filter(|&&other| other.abs_diff(offset) <= WORD) {
            code.store(to.member(landing), moved);
        }
    }
}
