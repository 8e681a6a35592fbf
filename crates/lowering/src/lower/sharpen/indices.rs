//! The sharpening `indices`: `p[i]` is in the object of `p`, whatever went into `i`.
//!
//! A `getelementptr` is based on its base alone, and to use it for another object is undefined
//! (LangRef, "Pointer Aliasing Rules"). Programs do it all the same: in bytes, from a constant, or with a
//! number just made from an address. Those indices are still followed.

use crate::Sharpening;
use crate::ir::{Arithmetic, GepStep, Op, Operand, WORD};
use crate::lower::body::Body;
use crate::lower::locals::Locals;

impl Body<'_> {
    /// Whether a step's index may supply the address.
    pub fn may_hold_address(&self, base: Operand, step: GepStep) -> bool {
        let (module, locals) = (self.facts.module, self.locals);
        let address_bits = || {
            locals.spread(
                |at| matches!(locals.function.instructions[at].op, Op::PointerToInteger(_)),
                // `end - begin` divides, and gives a number of elements.
                |op| matches!(op, Op::Arithmetic(kind, _) if *kind != Arithmetic::Divide),
            )
        };
        let Some(Operand::Local(index)) = step.index() else { return true };
        let is_in_bytes =
            matches!(step, GepStep::Offset { element, .. } if module.types[element].is_byte());
        !self.facts.has(Sharpening::Indices)
            || (is_in_bytes && !is_offset_from_vtable(locals, base, index))
            || !matches!(locals.resolve(base), Operand::Local(_) | Operand::Global(..))
            || self.address_bits.get_or_init(address_bits)[index]
    }
}

/// A conversion to a virtual base adds to `object` a number from before the address point of its
/// vtable (Itanium ABI 2.5.2).
fn is_offset_from_vtable(locals: &Locals, object: Operand, index: usize) -> bool {
    let Op::Load(entry) = locals.function.instructions[index].op else { return false };
    let (vtable, bytes) = locals.split(entry);
    bytes <= -3 * WORD as i64
        && matches!(locals.function.op(vtable), Some(&Op::Load(from)) if from == object)
}
