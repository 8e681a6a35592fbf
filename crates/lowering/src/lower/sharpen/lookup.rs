//! How an indirect call finds its function.
//!
//! A virtual call loads the vtable pointer of `this`, and then a slot (Itanium ABI 2.3, 3.2.6). A call
//! that does not have exactly that form is a call through a pointer, which is right for any call.

use super::hierarchy::Hierarchy;
use crate::ir::{Arithmetic, Call, Op, Operand};
use crate::lower::locals::Locals;

pub(in crate::lower) enum Lookup {
    /// From this many bytes into a vtable of the class with this type identifier.
    Virtual(usize, i64),
    /// By the ABI's sequence for a member pointer: from any slot, or else this plain function.
    Member(Operand),
    Pointer,
}

/// The function that a call names, or the overriders that its static class allows. Other calls have none.
pub(in crate::lower) fn known_targets(
    hierarchy: &Hierarchy,
    locals: &Locals,
    at: usize,
    call: &Call,
) -> Vec<usize> {
    match call.direct_callee() {
        Some(callee) => vec![callee],
        None if let Lookup::Virtual(id, bytes) = lookup(locals, at, call) => {
            hierarchy.overriders(id, bytes)
        }
        None => Vec::new(),
    }
}

pub(in crate::lower) fn lookup(locals: &Locals, at: usize, call: &Call) -> Lookup {
    match locals.op(call.callee) {
        Some(&Op::Load(slot)) => {
            let (vtable, bytes) = locals.split(slot);
            let class =
                tested_class(locals, vtable, at).filter(|_| is_vtable_of(locals, vtable, call));
            class.map_or(Lookup::Pointer, |id| Lookup::Virtual(id, bytes))
        }
        Some(Op::Phi(inputs)) if let [(_, slot), (_, plain)] = inputs[..] => {
            member_function(locals, call, slot, plain)
                .map_or(Lookup::Pointer, |()| Lookup::Member(plain))
        }
        _ => Lookup::Pointer,
    }
}

/// Whether a value is loaded from the object that a call is made on.
fn is_vtable_of(locals: &Locals, vtable: Operand, call: &Call) -> bool {
    let this = call.this().map(|this| locals.resolve(this));
    matches!(locals.op(vtable), Some(&Op::Load(object)) if Some(locals.resolve(object)) == this)
}

/// `pair.first & 1 ? *(vtable + pair.first - 1) : pair.first` (Itanium ABI 2.3.2).
fn member_function(locals: &Locals, call: &Call, loaded: Operand, plain: Operand) -> Option<()> {
    let op = |operand| locals.function.op(operand);
    let (&Op::Load(slot), &Op::Cast(first)) = (op(loaded)?, op(plain)?) else { return None };
    let (Op::Gep { base, steps, .. }, Op::Extract(_, 0)) = (op(slot)?, op(first)?) else {
        return None;
    };
    let is_offset = matches!(*op(steps.first()?.index()?)?,
        Op::Arithmetic(Arithmetic::Subtract, [word, Operand::Integer(1)]) if word == first);
    (is_offset && is_vtable_of(locals, *base, call)).then_some(())
}

/// What a type test between a vtable's load and the call assures (LLVM's "Type Metadata").
fn tested_class(locals: &Locals, vtable: Operand, call: usize) -> Option<usize> {
    let Operand::Local(load) = vtable else { return None };
    let between = &locals.function.instructions[load..call.max(load)];
    between.iter().find_map(|instruction| match instruction.op {
        Op::TypeTest(pointer, id) if pointer == vtable => Some(id),
        _ => None,
    })
}
