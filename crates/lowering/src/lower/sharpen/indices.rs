//! The sharpening `indices`: with a narrow `i`, `p[i]` is in the object of `p`, whatever went into `i`.
//!
//! A `getelementptr` is based on its base alone, and to use it for another object is undefined
//! (LangRef, "Pointer Aliasing Rules"). Programs do it all the same: with an index as wide as an address, in
//! bytes, from a constant, or with a number just made from an address. Those indices are still followed.

use crate::Sharpening;
use crate::ir::{GepStep, Op, Operand, WORD};
use crate::lower::body::Body;
use crate::lower::locals::Locals;
use crate::lower::term::Term;

impl Body<'_> {
    /// Whether a step's index may supply the address.
    pub fn may_hold_address(&self, base: Operand, step: GepStep) -> bool {
        let (module, locals) = (self.facts.module, self.locals);
        let Some(Operand::Local(index)) = step.index() else { return true };
        let address_bits = || {
            locals.spread(
                |at| matches!(locals.function.instructions[at].op, Op::PointerToInteger(_)),
                |op| matches!(op, Op::Arithmetic(..)),
            )
        };
        let is_in_bytes =
            matches!(step, GepStep::Offset { element, .. } if module.types[element].is_byte());
        !self.facts.has(Sharpening::Indices)
            || ((is_in_bytes || !is_narrow(locals, index))
                && !is_offset_from_vtable(locals, base, index))
            || !matches!(locals.resolve(base), Operand::Local(_) | Operand::Global(..))
            || self.address_bits.get_or_init(address_bits)[index]
    }

    /// What went into the subscripts of an address. A table may translate them, as in
    /// `digit = "0123456789abcdef"[bits & 15]`.
    pub fn subscripts(&mut self, mut address: Operand) -> Term {
        /// In code that never runs, an instruction may use itself.
        const DEEPEST: usize = 8;
        if !self.facts.has(Sharpening::Indices) {
            return self.computed_from(&[address]);
        }
        let (types, locals, mut indices) = (&self.facts.module.types, self.locals, Vec::new());
        let is_number = |one: &Operand| matches!(*one, Operand::Local(at) if !types[locals.function.instructions[at].ty].is_pointer());
        for _ in 0..DEEPEST {
            address = match locals.op(address) {
                Some(Op::Gep { base, steps, .. }) => {
                    indices.extend(steps.iter().filter_map(|step| step.index()));
                    *base
                }
                Some(&Op::Load(slot)) if let Some(stored) = locals.only_store(slot) => stored,
                // `table[i]`, by an operator.
                Some(Op::Call(call)) => {
                    indices.extend(call.arguments.iter().copied().filter(is_number));
                    break;
                }
                _ => break,
            };
        }
        self.computed_from(&indices)
    }
}

/// Whether a number has fewer bits than an address, or is widened from one that has.
fn is_narrow(locals: &Locals, at: usize) -> bool {
    let instructions = &locals.function.instructions;
    let from = if let Op::Cast(Operand::Local(from)) = instructions[at].op { from } else { at };
    locals.module.types[instructions[from].ty].bytes < WORD
}

/// A conversion to a virtual base adds to `object` a number from before the address point of its
/// vtable (Itanium ABI 2.5.2).
fn is_offset_from_vtable(locals: &Locals, object: Operand, index: usize) -> bool {
    let Op::Load(entry) = locals.function.instructions[index].op else { return false };
    let (vtable, bytes) = locals.split(entry);
    bytes <= -3 * WORD as i64
        && matches!(locals.function.op(vtable), Some(&Op::Load(from)) if from == object)
}
