//! Address arithmetic in words.
//!
//! A pointer stays in the object that it is based on (LangRef, "Pointer Aliasing Rules"), so
//! [`Step::Anywhere`] is always right. Nothing here trusts a pointer to stay in an array or a member.

use alias_oracle_model::Step;

use super::evaluate;
use crate::ir::{GepStep, Instruction, Module, Op, Operand, TypeIndex, WORD};
use crate::lower::builder::Builder;
use crate::lower::locals::Locals;
use crate::lower::term::Term;

pub(in crate::lower) fn gep(
    code: &mut Builder,
    module: &Module,
    base: Term,
    source: TypeIndex,
    steps: &[GepStep],
) -> Term {
    let step = |term: Term, &step: &GepStep| match step {
        // `&p->next`, `&p->slots[2]`
        GepStep::Member { bytes } => term.member(bytes),
        // `(char *)p - 16`, and conversions between classes
        GepStep::Offset { element, .. } if module.types[element].is_byte() => {
            by_bytes(code, term, module.distance(step))
        }
        // `p + 1`, `&p->slots[i]`
        GepStep::Offset { element, .. } | GepStep::Subscript { element, .. } => {
            let element = &module.types[element];
            by_elements(code, term, element.bytes).aligned(element.alignment)
        }
    };
    steps.iter().fold(base.aligned(module.types[source].alignment), step)
}

/// Any number of elements on. That keeps the offset in an array of such elements, and leads anywhere
/// in another object.
pub(in crate::lower) fn by_elements(code: &mut Builder, term: Term, bytes: u64) -> Term {
    match u32::try_from(bytes / WORD).ok().filter(|_| bytes.is_multiple_of(WORD)) {
        Some(0) => term,
        Some(words) => code.shift(term, Step::Index(words)),
        None => code.anywhere(term),
    }
}

fn by_bytes(code: &mut Builder, term: Term, distance: Option<i64>) -> Term {
    match (term, distance) {
        (Term::Object(..), Some(bytes)) => term.member(bytes),
        (_, Some(bytes)) if bytes % WORD as i64 == 0 => term.member(bytes),
        _ => code.anywhere(term),
    }
}

/// The same pointer, known to lead into memory whose layout repeats. A step far ahead and back again
/// leaves any other object, which drops it. No run could take the steps in the other order.
pub(in crate::lower) fn in_repeating_memory(code: &mut Builder, term: Term) -> Term {
    const FAR: i32 = 1 << 30;
    let ahead = code.shift(term, Step::Field(FAR));
    code.shift(ahead, Step::Field(-FAR))
}

/// The objects for which a constant step may lead to just past the end, or come back from there,
/// with no way to tell. Without a word for that place, `object + 1` is taken for `object`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::lower) enum EndPointers {
    None,
    /// Those of several words.
    OfRecords,
    /// Pointer variables too.
    OfAll,
}

impl EndPointers {
    pub fn of_module(module: &Module, all: &[Locals]) -> Self {
        let mut instructions = module.functions.iter().flat_map(|function| &function.instructions);
        let steps_back = instructions.any(|instruction| may_step_back(&instruction.op));
        let of_function = |(index, locals): (usize, &Locals)| {
            let steps = locals.function.instructions.iter().enumerate();
            let of_step = |(at, one): (usize, &Instruction)| match &one.op {
                Op::Gep { source, steps, .. } => {
                    let path = evaluate::path(module, all, index, steps);
                    Self::of_step(locals, at, *source, &path, steps_back)
                }
                _ => Self::None,
            };
            steps.map(of_step).max()
        };
        all.iter().enumerate().filter_map(of_function).max().unwrap_or(Self::None)
    }

    fn of_step(
        locals: &Locals,
        at: usize,
        source: TypeIndex,
        steps: &[GepStep],
        steps_back: bool,
    ) -> Self {
        let module = locals.module;
        let source = &module.types[source];
        match (steps, module.total_distance(steps)) {
            // `(char *)p + 16`
            ([GepStep::Offset { .. }], Some(bytes))
                if source.is_byte() && bytes != 0 && bytes % WORD as i64 == 0 =>
            {
                Self::OfAll
            }
            // `&p->array[LENGTH]`
            ([GepStep::Member { .. }, ..], Some(bytes @ 1..)) if bytes as u64 == source.bytes => {
                Self::OfAll
            }
            // `&((struct header *)p)->body`, where the object ends before the struct does
            ([GepStep::Member { .. }, ..], Some(_)) if locals.is_passed(at) => {
                let (base, bytes) = locals.split(Operand::Local(at));
                let whole = match (base, locals.function.op(base)) {
                    (Operand::Global(global, 0), _) => {
                        module.types[module.globals[global].ty].bytes
                    }
                    (_, Some(&Op::Alloca { ty, .. })) => module.types[ty].bytes,
                    (_, Some(&Op::Parameter { extent, .. })) => extent,
                    _ => 0,
                };
                match bytes {
                    _ if bytes <= 0 || (bytes as u64) < whole => Self::None,
                    // Pointer variables would lose their strong updates, for an end that only a step
                    // back can make use of.
                    _ if bytes <= WORD as i64 && steps_back => Self::OfAll,
                    _ => Self::OfRecords,
                }
            }
            _ => Self::None,
        }
    }
}

/// Whether an instruction may lead from a pointer to a lower address.
fn may_step_back(op: &Op) -> bool {
    match op {
        Op::Gep { steps, .. } => steps.iter().any(|step| match *step {
            GepStep::Member { .. } => false,
            GepStep::Subscript { index, .. } | GepStep::Offset { index, .. } => {
                !matches!(index, Operand::Integer(0..))
            }
        }),
        _ => matches!(op, Op::PointerToInteger(_) | Op::Arithmetic(..)),
    }
}
