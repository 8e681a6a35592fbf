//! Reports the births and deaths of locals.

use std::collections::BTreeMap;
use std::ffi::c_uint;

use super::Instrumenter;
use super::inspect::present;
use crate::ir::{CallSite, WORD};
use crate::sys::api::Ref;
use crate::sys::codes::opcode;

/// What a function's hooks are told of its frame.
struct Frame {
    /// How many locals were alive when it was entered.
    entered: Ref,
    /// How many of its own are born on entry.
    fixed: u64,
    /// Whether others are born later, as arrays of variable length are.
    grows: bool,
}

impl Instrumenter {
    /// Each local comes with its origin.
    pub fn record_locals(&self, locals: &BTreeMap<CallSite, u32>) {
        for function in (0..self.functions.len()).filter(|&index| self.defines_function(index)) {
            let own = locals.range((function, 0)..(function + 1, 0));
            let own = Vec::from_iter(own.map(|(&at, &origin)| (at, origin)));
            let values = &self.values[function];
            if own.is_empty() && !values.iter().any(|&value| self.is_landing(value)) {
                continue;
            }
            let frame = self.record_entry(function, &own);
            for &value in values {
                if self.is_landing(value) {
                    self.record_landing(value, &frame);
                } else if matches!(self.opcode(value), Some(opcode::RETURN | opcode::RESUME))
                    && !own.is_empty()
                {
                    self.move_before(self.tail_call_before(value).unwrap_or(value));
                    self.tell("leave", &[frame.entered]);
                }
            }
        }
    }

    fn record_entry(&self, function: usize, own: &[(CallSite, u32)]) -> Frame {
        let values = &self.values[function];
        let is_code = |&value: &Ref| self.opcode(value).is_some_and(|code| code != opcode::ALLOCA);
        let start = values.iter().position(is_code).expect("a body has a terminator");
        let (fixed, later) = own.split_at(own.partition_point(|(at, _)| at.1 < start));
        self.move_before(values[start]);
        let entered = self.ask("enter", &[], self.integer_type(64));
        fixed.iter().for_each(|&(at, origin)| self.record_local(at, origin));
        for &(at, origin) in later {
            self.move_after(self.value(at));
            self.record_local(at, origin);
        }
        Frame { entered, fixed: fixed.len() as u64, grows: !later.is_empty() }
    }

    fn record_local(&self, at: CallSite, origin: u32) {
        let local = self.value(at);
        let (count, ty) = match self.type_in_memory(at) {
            Some(ty) => (self.long(1), ty),
            None => unsafe {
                // No two objects may share a word of the recorder's map.
                (self.api.set_alignment)(local, (self.api.alignment)(local).max(WORD as c_uint));
                (self.widened(self.operand(local, 0)), (self.api.allocated_type)(local))
            },
        };
        self.tell("local", &[self.int(origin.into()), local, count, self.long(self.size_of(ty))]);
    }

    /// Whether control may be here with frames gone that never returned, or on another stack.
    pub(super) fn is_landing(&self, value: Ref) -> bool {
        self.opcode(value) == Some(opcode::LANDING_PAD)
            || self.returns_twice(value)
            || self.switches_stack(value)
            || self.calls_any(value, &["llvm.stackrestore"])
    }

    pub(super) fn switches_stack(&self, value: Ref) -> bool {
        self.calls_any(value, &["swapcontext"])
            && self.called_function(value).is_some_and(|function| !self.is_defined(function))
    }

    fn record_landing(&self, value: Ref, frame: &Frame) {
        let switches = self.switches_stack(value);
        let suspended = (switches || self.returns_twice(value)).then(|| {
            self.move_before(value);
            self.ask("suspend", &[self.int(switches.into())], self.pointer)
        });
        if self.is_tail_call(value) {
            return;
        }
        self.move_after(value);
        if let Some(suspended) = suspended {
            self.tell("resume", &[suspended]);
        }
        self.tell("landed", &[frame.entered, self.long(frame.fixed), self.int(frame.grows.into())]);
    }

    /// Nothing may come between a `musttail` call and its return. LLVM's reference says that no
    /// tail call uses the caller's locals.
    pub(super) fn tail_call_before(&self, exit: Ref) -> Option<Ref> {
        present(unsafe { (self.api.previous_instruction)(exit) })
            .filter(|&call| self.is_tail_call(call))
    }

    pub(super) fn is_tail_call(&self, value: Ref) -> bool {
        self.opcode(value) == Some(opcode::CALL)
            && unsafe {
                (self.api.is_tail_call)(value) != 0
                    && self.opcode((self.api.next_instruction)(value)) == Some(opcode::RETURN)
            }
    }
}
