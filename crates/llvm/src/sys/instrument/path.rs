//! Reports each step of a run, in order: its blocks, calls, returns and accesses.

use std::collections::BTreeSet;

use super::{AccessKind, Address, Instrumenter};
use crate::ir::CallSite;
use crate::sys::api::Ref;
use crate::sys::chain;
use crate::sys::codes::{FUNCTION_ATTRIBUTES, opcode};

/// Intrinsics that do nothing in a run. Others may be calls of functions that the program replaces.
const IDLE: [&str; 5] =
    ["llvm.dbg.", "llvm.lifetime.", "llvm.assume", "llvm.type.test", "llvm.public.type.test"];

/// The hook that each call of a function has got for its frame, by the function's index.
pub struct PathFrames(Vec<Option<Ref>>);

impl PathFrames {
    /// Whether a function's steps are recorded.
    pub fn has(&self, function: usize) -> bool {
        self.0[function].is_some()
    }
}

impl Instrumenter {
    /// Reports entries, blocks and returns. Call it before any other hook is added but those of
    /// [`Self::record_calls`], since a step must come before what happens in it.
    pub fn record_blocks(&self) -> PathFrames {
        let api = &self.api;
        let ifuncs = unsafe { chain((api.first_ifunc)(self.loaded.module), api.next_ifunc) };
        // The loader runs resolvers before the recorder can start.
        let resolvers = Vec::from_iter(ifuncs.map(|ifunc| unsafe { (api.resolver)(ifunc) }));
        let naked = self.attribute("naked");
        let frames = self.functions.iter().enumerate().map(|(index, &function)| {
            let is_naked = unsafe {
                !(api.function_attribute)(function, FUNCTION_ATTRIBUTES, naked).is_null()
            };
            let has_steps =
                self.is_defined(function) && !is_naked && !resolvers.contains(&function);
            has_steps.then(|| self.record_blocks_of(index))
        });
        PathFrames(frames.collect())
    }

    fn record_blocks_of(&self, function: usize) -> Ref {
        let values = &self.values[function];
        let is_code = |&value: &Ref| self.opcode(value).is_some_and(|code| code != opcode::ALLOCA);
        let start = values.iter().position(is_code).expect("a body has a terminator");
        self.move_before(values[start]);
        let frame = self.ask("step_enter", &[self.int(function as u64)], self.integer_type(32));
        let block_of = |value: &Ref| unsafe { (self.api.block_of)(*value) };
        let blocks = values[start..].chunk_by(|one, next| block_of(one) == block_of(next));
        for (number, block) in blocks.enumerate().skip(1) {
            let may_follow_hook = |&&value: &&Ref| {
                !matches!(self.opcode(value), Some(opcode::PHI | opcode::LANDING_PAD))
            };
            self.move_before(*block.iter().find(may_follow_hook).expect("it has a terminator"));
            self.tell("step_block", &[frame, self.int(number as u64)]);
        }
        for (at, &value) in values.iter().enumerate() {
            if matches!(self.opcode(value), Some(opcode::RETURN | opcode::RESUME))
                && self.tail_call_before(value).is_none()
            {
                self.move_before(value);
                self.tell("step_leave", &[frame, self.int(at as u64)]);
            }
        }
        frame
    }

    /// Reports each call that is no access, with its target if it `is_indirect`. Gives those calls.
    pub fn record_call_steps(
        &self,
        frames: &PathFrames,
        is_indirect: impl Fn(CallSite) -> bool,
    ) -> BTreeSet<CallSite> {
        let mut recorded = BTreeSet::new();
        for (at, call) in self.all_values() {
            let (Some(frame), Some(callee)) = (frames.0[at.0], self.callee(call)) else { continue };
            if self.calls_any(call, &IDLE) || !self.address_operands(call).is_empty() {
                continue;
            }
            let (number, null) = (self.int(at.1 as u64), unsafe { (self.api.null)(self.pointer) });
            self.move_before(call);
            self.tell("step_call", &[frame, number, if is_indirect(at) { callee } else { null }]);
            if (self.returns_twice(call) || self.switches_stack(call)) && !self.is_tail_call(call) {
                self.move_after(call);
                self.tell("step_returned", &[frame, number]);
            }
            if self.calls_any(call, &["_Fork"]) && !self.is_tail_call(call) {
                self.move_before(call);
                self.tell("step_forking", &[]);
                self.move_after(call);
                self.tell("step_forked", &[self.widened(call)]);
            }
            recorded.insert(at);
        }
        recorded
    }

    /// Reports the instructions that have these addresses, and gives them. A store is reported
    /// before it is done and a load after, so that the record has them in that order on any threads.
    pub fn record_access_steps(&self, frames: &PathFrames, addresses: &[Address]) -> Vec<CallSite> {
        let mut recorded = Vec::new();
        for own in addresses.chunk_by(|one, next| one.at == next.at) {
            let (at, instruction) = (own[0].at, self.value(own[0].at));
            let is_whole = own.len() == self.address_operands(instruction).len();
            let Some(frame) = frames.0[at.0].filter(|_| is_whole) else { continue };
            self.move_before(instruction);
            let bytes = match self.extent(instruction).0 {
                Some(bytes) => self.long(bytes),
                None => self.widened(self.operand(instruction, 2)),
            };
            let start =
                [frame, self.int(at.1 as u64), self.operand(instruction, own[0].operand), bytes];
            let tell = |hook: &str, last: Ref| self.tell(hook, &[&start[..], &[last]].concat());
            let tell_value = |kind, value: Ref| match unsafe { (self.api.type_of)(value) } {
                ty if ty == self.pointer => tell(&format!("step_{kind}_pointer"), value),
                ty if ty == self.integer_type(64) => tell(&format!("step_{kind}_word"), value),
                _ => self.tell(&format!("step_{kind}"), &start),
            };
            match own[0].kind {
                _ if own.len() > 1 => tell("step_copy", self.operand(instruction, 1)),
                _ if self.callee(instruction).is_some() => self.tell("step_store", &start),
                AccessKind::Store => tell_value("store", self.operand(instruction, 0)),
                AccessKind::Load => {
                    self.move_after(instruction);
                    tell_value("load", instruction);
                }
                AccessKind::Update => {
                    tell("step_update", self.int(1));
                    self.move_after(instruction);
                    tell("step_update", self.int(0));
                }
            }
            recorded.push(at);
        }
        recorded
    }
}
