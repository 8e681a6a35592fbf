//! How an indirect call finds its function.
//!
//! Unoptimised clang reads a vtable only as the Itanium ABI's sections 2.3 and 3.2.6 describe: it
//! loads the header of `this`, and then a slot. `refusals.rs` turns other code away.

use rustc_hash::FxHashSet;

use super::hierarchy::Hierarchy;
use super::locals::Locals;
use crate::ir::{Call, Op, Operand};

pub(super) enum Lookup {
    /// From this many bytes into a vtable of the class with this type identifier.
    Virtual(usize, i64),
    /// With no type test to tell, what looks like a slot may be an ordinary pointer.
    MaybeVirtual(i64),
    /// Through a member pointer: from the member pointer itself, or from this slot or any.
    Member(Option<i64>),
    Pointer,
}

/// The function that a call names, or the overriders that its static class allows. Other calls have none.
pub(super) fn known_targets(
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

pub(super) fn lookup(locals: &Locals, at: usize, call: &Call) -> Lookup {
    let function = locals.function;
    let this = call.this().map(|this| locals.resolve(this));
    let is_header = |vtable| matches!(locals.op(vtable), Some(&Op::Load(object)) if Some(locals.resolve(object)) == this);
    match locals.op(call.callee) {
        Some(&Op::Load(slot)) => {
            let (vtable, bytes) = locals.split(slot);
            let is_array_step = locals.resolve(slot) == vtable
                || matches!(locals.op(slot), Some(Op::Gep { source, target, .. }) if source == target);
            match tested_class(locals, vtable, at) {
                Some(id) => Lookup::Virtual(id, bytes),
                None if is_header(vtable) && is_array_step => Lookup::MaybeVirtual(bytes),
                None => Lookup::Pointer,
            }
        }
        Some(Op::Phi(inputs)) => {
            let member = |&(_, input): &(usize, Operand)| {
                let &Op::Load(slot) = function.op(input)? else { return None };
                let &Op::Gep { base, .. } = function.op(slot)? else { return None };
                let (vtable, bytes) = locals.split(slot);
                is_header(base).then_some(Lookup::Member((vtable != slot).then_some(bytes)))
            };
            inputs.iter().find_map(member).unwrap_or(Lookup::Pointer)
        }
        _ => Lookup::Pointer,
    }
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

/// A load from a tested vtable that no virtual call uses.
pub(super) fn stray_slot(locals: &Locals) -> Option<usize> {
    let function = locals.function;
    let tested =
        FxHashSet::from_iter(function.instructions.iter().filter_map(|one| match one.op {
            Op::TypeTest(vtable, _) if matches!(function.op(vtable), Some(Op::Load(_))) => {
                Some(vtable)
            }
            _ => None,
        }));
    if tested.is_empty() {
        return None;
    }
    let virtual_calls = function
        .calls()
        .filter(|&(at, call)| matches!(lookup(locals, at, call), Lookup::Virtual(..)));
    let called = FxHashSet::from_iter(virtual_calls.map(|(_, call)| call.callee));
    let is_tested = |operand| tested.contains(&operand);
    function.instructions.iter().enumerate().position(|(at, one)| match &one.op {
        &Op::Load(slot) if let (vtable, 0..) = locals.split(slot) => {
            is_tested(vtable) && !called.contains(&Operand::Local(at))
        }
        Op::Gep { base, steps, .. } => {
            is_tested(*base) && locals.split(Operand::Local(at)).0 != *base && !steps.is_empty()
        }
        _ => false,
    })
}
