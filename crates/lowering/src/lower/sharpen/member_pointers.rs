//! What the module's pointers to member functions may hold.
//!
//! One is a pair: a function or a slot, and an adjustment of `this` (Itanium ABI 2.3.2). Only the
//! compiler makes them, from constants and by adding to the adjustment.

use std::collections::BTreeSet;

use super::lookup::{Lookup, lookup};
use crate::Sharpening;
use crate::ir::{Function, Module, Op, Operand, WORD};
use crate::lower::locals::Locals;
use crate::lower::survey::Survey;

pub(in crate::lower) struct MemberPointers {
    /// None where any is possible.
    slots: Option<BTreeSet<i64>>,
    may_adjust: bool,
}

impl MemberPointers {
    pub fn new(module: &Module, survey: &Survey) -> Self {
        let (mut firsts, mut seconds) = (BTreeSet::new(), BTreeSet::new());
        for &(first, second) in &module.pairs {
            firsts.extend(first);
            seconds.insert(second);
        }
        for (offset, number) in
            module.functions.iter().flat_map(|function| stored_halves(module, function))
        {
            if offset == 0 { &mut firsts } else { &mut seconds }.insert(number);
        }
        // The first word is odd for a slot. On ARM the second is, and then we follow neither.
        let is_known = survey.has(Sharpening::MemberPointers)
            && !survey.has_outside_code
            && seconds.iter().all(|second| second & 1 == 0);
        let is_converted = module.functions.iter().any(|function| {
            let is_sum = |part| matches!(function.op(part), Some(Op::Arithmetic(..)));
            function.instructions.iter().any(|one| matches!(one.op, Op::Insert { part, bytes: WORD, .. } if module.is_pair(one.ty) && is_sum(part)))
        });
        Self {
            slots: is_known.then(|| {
                firsts.iter().filter(|&first| first & 1 == 1).map(|first| first - 1).collect()
            }),
            may_adjust: !is_known || is_converted || seconds.iter().any(|&bytes| bytes != 0),
        }
    }

    pub fn may_be_virtual(&self) -> bool {
        self.slots.as_ref().is_none_or(|slots| !slots.is_empty())
    }

    pub fn may_name_slot(&self, bytes: i64) -> bool {
        self.slots.as_ref().is_none_or(|slots| slots.contains(&bytes))
    }

    /// The instructions of a function that adjust `this` for such a call, if none ever moves it.
    pub fn idle_adjustments(&self, locals: &Locals) -> Vec<Operand> {
        if self.may_adjust {
            return Vec::new();
        }
        let function = locals.function;
        let calls = function
            .calls()
            .filter(|&(at, call)| matches!(lookup(locals, at, call), Lookup::Member(_)));
        let is_adjusted = |this: &Operand| {
            matches!(function.op(*this), Some(Op::Gep { .. })) && locals.split(*this).0 == *this
        };
        calls.filter_map(|(_, call)| call.this()).filter(is_adjusted).collect()
    }
}

/// Clang may store a constant pair a word at a time. This gives each number with its offset.
fn stored_halves(module: &Module, function: &Function) -> impl Iterator<Item = (i64, i64)> {
    function.instructions.iter().filter_map(|instruction| {
        let Op::Store { value: Operand::Integer(number), address, .. } = instruction.op else {
            return None;
        };
        let Op::Gep { source, steps, .. } = function.op(address)? else { return None };
        Some((module.total_distance(steps)?, number)).filter(|_| module.is_pair(*source))
    })
}
