//! Copies of memory.
//!
//! Where one load and one store stand for many, they are in a loop. The analyses do not need that,
//! but a run of the model moves one word at a time.

use super::builder::Builder;
use super::extent::Extent;
use super::locals::Locals;
use super::sharpen::steps::by_elements;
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
    alignment: u64,
}

impl Region {
    pub fn untyped(start: Term) -> Self {
        Self { start, ty: None, alignment: 1 }
    }

    /// An object of a known type.
    pub fn whole(module: &Module, start: Term, ty: TypeIndex) -> Self {
        let start = start.aligned(module.types[ty].alignment);
        Self { start, ty: Some(ty), alignment: module.types[ty].alignment }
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
        Self { start: start.aligned(alignment), ty, alignment }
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
    if !code.has_fields {
        code.repeatedly(|code| move_words(code, to.start, from.start, 1));
        return Copied::Exactly;
    }
    let are_aligned = to.start.starts_word() && from.start.starts_word();
    let element = match extent {
        Extent::Bytes(0) => return Copied::Exactly,
        Extent::Bytes(bytes) if bytes <= LONGEST_EXACT_COPY => {
            let alignment = to.alignment.min(from.alignment).min(WORD);
            let [to, from] = [to, from].map(|region| region.start);
            if are_aligned {
                move_words(code, to, from, bytes.div_ceil(WORD) as i64);
            } else if [to, from].iter().all(|end| end.fits_word(bytes, alignment)) {
                move_words(code, to, from, 1);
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
            code.repeatedly(|code| {
                let [to, from] = [to, from].map(|region| by_elements(code, region.start, bytes));
                move_words(code, to, from, (bytes / WORD) as i64);
            });
            Copied::Exactly
        }
        _ => {
            code.repeatedly(|code| {
                let [to, from] = [to, from].map(|region| code.anywhere(region.start));
                move_words(code, to, from, 1);
            });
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
