//! The pointers that constants give.

use alias_oracle_model::FunctionId;

use super::layouts::starts_later_array;
use super::term::Term;
use super::vtables::Stage;
use super::{Facts, Output};
use crate::ir::Operand;

/// A constant that is dereferenced, and so is no end pointer.
pub(super) fn address(facts: &Facts, out: &mut Output, operand: Operand) -> Term {
    let module = facts.module;
    match operand {
        Operand::Function(function) => {
            let copies = out.instances.behind_address(facts, function).map(|copy| copy.1);
            let all = copies.chain([FunctionId(function as u32)]).map(Term::Function);
            out.code.either(&Vec::from_iter(all))
        }
        Operand::Resolved(resolver) => out.code.call_for_result(FunctionId(resolver as u32), &[]),
        Operand::Global(index, bytes) if module.globals[index].is_vtable() => {
            out.vtables.get(&mut out.code, module, (index, bytes.into()), Stage::Complete)
        }
        Operand::Global(index, bytes) => Term::Object(
            out.globals.variable(facts, &mut out.code, &mut out.classes, index),
            bytes.into(),
        ),
        Operand::Aggregate(index) | Operand::Computed(index) => {
            let terms = Vec::from_iter(
                module.compounds[index].iter().map(|part| value(facts, out, part.1)),
            );
            let any = out.code.either(&terms);
            if matches!(operand, Operand::Computed(_)) { out.code.anywhere(any) } else { any }
        }
        Operand::Local(_) | Operand::Integer(_) | Operand::Assembly | Operand::Inert => {
            Term::Nothing
        }
    }
}

/// A constant that may be stepped from. LLVM folds the end of one member and the start of the
/// next to one offset, so it may be either.
pub(super) fn value(facts: &Facts, out: &mut Output, operand: Operand) -> Term {
    match address(facts, out, operand) {
        Term::Object(object, bytes) if starts_later_array(out.code.layout_of(object), bytes) => {
            let (start, end) = (Term::Object(object, bytes), Term::Object(object, bytes - 1));
            out.code.either(&[start, end])
        }
        term => term,
    }
}
