//! What the module's pointers to member functions may hold.
//!
//! One is a pair: a function or a slot, and an adjustment of `this` (Itanium ABI 2.3.2). Only the
//! compiler makes them, from constants and by adding to the adjustment.

use std::collections::BTreeSet;

use super::locals::Locals;
use super::lookup::{Lookup, lookup};
use crate::ir::{Module, Op, Operand, WORD};

pub(super) struct MemberPointers {
    /// None where any is possible.
    slots: Option<BTreeSet<i64>>,
    adjustments: Option<BTreeSet<i64>>,
}

impl MemberPointers {
    pub fn new(module: &Module, has_outside_code: bool) -> Self {
        // The pair's first word is odd for a slot. On ARM its second is, and the adjustment is doubled.
        let slots = module
            .pairs
            .iter()
            .filter_map(|&(first, second)| first.filter(|first| (first | second) & 1 == 1));
        let adjustments = module.pairs.iter().flat_map(|pair| [pair.1, pair.1 >> 1]);
        let is_converted = module.functions.iter().any(|function| {
            let is_sum = |part| matches!(function.op(part), Some(Op::Arithmetic(..)));
            function.instructions.iter().any(|one| matches!(one.op, Op::Insert { part, bytes: WORD, .. } if module.is_pair(one.ty) && is_sum(part)))
        });
        Self {
            slots: (!has_outside_code).then(|| slots.map(|slot| slot & !1).collect()),
            adjustments: (!has_outside_code && !is_converted).then(|| adjustments.collect()),
        }
    }

    pub fn may_name_slot(&self, bytes: i64) -> bool {
        self.slots.as_ref().is_none_or(|slots| slots.contains(&bytes))
    }

    /// The instructions of a function that adjust `this` for such a call, if none ever moves it.
    pub fn idle_adjustments(&self, locals: &Locals) -> Vec<Operand> {
        if self.adjustments.as_ref().is_none_or(|all| all.iter().any(|&bytes| bytes != 0)) {
            return Vec::new();
        }
        let function = locals.function;
        let calls = function
            .calls()
            .filter(|&(at, call)| matches!(lookup(locals, at, call), Lookup::Member(None)));
        let is_adjusted = |this: &Operand| {
            matches!(function.op(*this), Some(Op::Gep { .. })) && locals.split(*this).0 == *this
        };
        calls.filter_map(|(_, call)| call.this()).filter(is_adjusted).collect()
    }
}
