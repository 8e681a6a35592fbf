//! The calls through which an exception may pass.
//!
//! Clang marks every function in C `nounwind`, and yet an exception that a callback throws passes
//! through their frames. So the attribute is believed only of a function that calls nothing of ours.

use super::treatment::Treatment;
use crate::ir::{Call, Module, Op, Operand};
use crate::models::Expression;

pub(super) struct Unwinding(Vec<bool>);

impl Unwinding {
    pub fn new(module: &Module, treatments: &[Treatment]) -> Self {
        let mut callers = vec![Vec::new(); module.functions.len()];
        let mut waiting = Vec::new();
        for (index, function) in module.functions.iter().enumerate() {
            let mut throws = match &treatments[index] {
                Treatment::Body => {
                    function.is_weak
                        || function.instructions.iter().any(|one| matches!(one.op, Op::Resume))
                }
                Treatment::Model(model) => {
                    !function.never_throws || model.mentions(Expression::runs_code)
                }
                Treatment::Intrinsic | Treatment::Marker => false,
                Treatment::Pure { .. } | Treatment::Unknown => true,
            };
            for (_, call) in function.calls().filter(|&(at, _)| !function.is_invoke(at)) {
                match call.direct_callee() {
                    Some(callee) => callers[callee].push(index),
                    None => throws |= call.callee != Operand::Assembly,
                }
            }
            waiting.extend(throws.then_some(index));
        }
        let mut may_unwind = vec![false; module.functions.len()];
        while let Some(function) = waiting.pop() {
            if !std::mem::replace(&mut may_unwind[function], true) {
                waiting.extend(&callers[function]);
            }
        }
        Self(may_unwind)
    }

    pub fn may_unwind(&self, call: &Call) -> bool {
        call.direct_callee().is_none_or(|callee| self.0[callee])
    }
}
