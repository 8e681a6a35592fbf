//! Makes a module report to the recorder.
//!
//! A value is always named by the place that it had when the module was read.

mod api;
mod frames;
mod inspect;
mod objects;
mod pairs;
mod path;

use std::ffi::{CString, c_uint};
use std::path::Path;

use super::api::Ref;
use super::codes::opcode;
use super::instructions::local_values;
use super::{Loaded, chain};
use crate::Error;
use crate::ir::{CallSite, WORD};
use api::Api;
pub use inspect::{AccessKind, Address, ObjectKind};
pub use pairs::{Base, Footprint, PAIR_WINDOW};
pub use path::PathFrames;

/// A module that is being changed. The recorder's sources say what each hook and table means.
pub struct Instrumenter {
    loaded: Loaded,
    api: Api,
    builder: Ref,
    pointer: Ref,
    functions: Vec<Ref>,
    globals: Vec<Ref>,
    /// The parameters and instructions of each function.
    values: Vec<Vec<Ref>>,
}

/// The name of a hook or a table in the recorder.
fn symbol(name: &str) -> CString {
    CString::new(format!("__alias_oracle_{name}")).expect("our names have no null")
}

impl Instrumenter {
    pub fn new(loaded: Loaded) -> Result<Self, Error> {
        let mut instrumenter = unsafe {
            let api = Api::resolve(loaded.api.library).map_err(Error::NoLibrary)?;
            let functions = loaded.functions();
            Self {
                builder: (api.create_builder)(loaded.context),
                pointer: (api.pointer_type)(loaded.context, 0),
                globals: chain((api.first_global)(loaded.module), api.next_global).collect(),
                values: functions.iter().map(|&f| local_values(loaded.api, f).collect()).collect(),
                functions,
                api,
                loaded,
            }
        };
        (0..instrumenter.functions.len()).for_each(|index| instrumenter.separate_returns(index));
        Ok(instrumenter)
    }

    /// Reports the target of each call, as its position among `targets`.
    pub fn record_calls(&self, calls: impl ExactSizeIterator<Item = CallSite>, targets: &[usize]) {
        self.define_count("call_count", calls.len());
        self.define_count("target_count", targets.len());
        self.define_addresses("targets", targets.iter().map(|&target| self.functions[target]));
        for (number, at) in calls.enumerate() {
            let call = self.value(at);
            if let Some(callee) = self.callee(call) {
                self.move_before(call);
                self.tell("call", &[self.int(number as u64), callee]);
            }
        }
    }

    /// Reports the function that the resolver of each ifunc chooses.
    pub fn record_resolvers(&self) {
        let api = &self.api;
        let ifuncs = unsafe { chain((api.first_ifunc)(self.loaded.module), api.next_ifunc) };
        let (ifuncs, null) = (Vec::from_iter(ifuncs), unsafe { (api.null)(self.pointer) });
        self.define_count("ifunc_count", ifuncs.len());
        self.define_addresses("ifuncs", ifuncs.iter().copied());
        self.define_addresses("ifunc_choices", ifuncs.iter().map(|_| null));
        for (number, &ifunc) in ifuncs.iter().enumerate() {
            let resolver = unsafe { (api.resolver)(ifunc) };
            let function = self.functions.iter().position(|&function| function == resolver);
            for &exit in function.iter().flat_map(|&function| &self.values[function]) {
                if self.opcode(exit) == Some(opcode::RETURN)
                    && self.tail_call_before(exit).is_none()
                {
                    self.move_before(exit);
                    self.tell("resolved", &[self.int(number as u64), self.operand(exit, 0)]);
                }
            }
        }
    }

    /// Reports each address just before it is used.
    pub fn record_accesses(&self, addresses: impl ExactSizeIterator<Item = Address>) {
        self.define_count("access_count", addresses.len());
        for (number, Address { at, operand, .. }) in addresses.enumerate() {
            let instruction = self.value(at);
            let (number, address) = (self.int(number as u64), self.operand(instruction, operand));
            self.move_before(instruction);
            if self.callee(instruction).is_some() {
                let bytes = self.widened(self.operand(instruction, 2));
                self.tell("access_range", &[number, address, bytes]);
            } else {
                self.tell("access", &[number, address]);
            }
        }
    }

    /// Gives the recorder a table of plain data, with a zero after it.
    pub fn define_bytes(&self, name: &str, bytes: &[u8]) {
        let (context, length) = (self.loaded.context, bytes.len() as c_uint);
        self.define(name, unsafe {
            (self.api.constant_bytes)(context, bytes.as_ptr().cast(), length, 0)
        });
    }

    /// Writes the module, ready for a plain compiler.
    pub fn write(self, path: &Path) -> Result<(), Error> {
        let (api, module) = (&self.api, self.loaded.module);
        unsafe {
            // Only the link-time optimiser understands type tests, and it would devirtualise.
            let yes = (api.constant_integer)(self.integer_type(1), 1, 0);
            for &value in self.values.iter().flatten() {
                if self.calls_any(value, &["llvm.type.test", "llvm.public.type.test"]) {
                    (api.replace_uses)(value, yes);
                    (api.erase)(value);
                }
            }
            (api.strip_debug_info)(module);
        }
        self.loaded.write_bitcode(path)
    }

    /// Gives the recorder a number.
    pub fn define_count(&self, name: &str, count: usize) {
        self.define(name, self.long(count as u64));
    }

    fn define_addresses(&self, name: &str, addresses: impl Iterator<Item = Ref>) {
        let all = Vec::from_iter(addresses);
        let length = all.len() as c_uint;
        self.define(name, unsafe { (self.api.constant_array)(self.pointer, all.as_ptr(), length) });
    }

    fn define(&self, name: &str, value: Ref) {
        let (api, name) = (&self.api, symbol(name));
        unsafe {
            let global = (api.add_global)(self.loaded.module, (api.type_of)(value), name.as_ptr());
            (api.set_initialiser)(global, value);
            (api.set_alignment)(global, 2 * WORD as c_uint);
        }
    }

    /// Calls a hook that has no result.
    fn tell(&self, hook: &str, arguments: &[Ref]) {
        self.ask(hook, arguments, unsafe { (self.api.void_type)(self.loaded.context) });
    }

    fn ask(&self, hook: &str, arguments: &[Ref], result: Ref) -> Ref {
        let (api, module, name) = (&self.api, self.loaded.module, symbol(hook));
        let count = arguments.len() as c_uint;
        unsafe {
            let types = Vec::from_iter(arguments.iter().map(|&argument| (api.type_of)(argument)));
            let ty = (api.function_type)(result, types.as_ptr(), count, 0);
            let function = inspect::present((api.named_function)(module, name.as_ptr()))
                .unwrap_or_else(|| (api.add_function)(module, name.as_ptr(), ty));
            (api.build_call)(self.builder, ty, function, arguments.as_ptr(), count, c"".as_ptr())
        }
    }

    fn move_before(&self, instruction: Ref) {
        unsafe { (self.api.position_before)(self.builder, instruction) }
    }

    /// Moves to where control is once an instruction has completed. That is on no other path, since
    /// [`separate_returns`](Self::separate_returns) has run.
    fn move_after(&self, instruction: Ref) {
        let api = &self.api;
        let next = match self.opcode(instruction) {
            Some(opcode::INVOKE) => unsafe {
                (api.first_instruction)((api.normal_destination)(instruction))
            },
            _ => unsafe { (api.next_instruction)(instruction) },
        };
        let mut rest = unsafe { chain(next, api.next_instruction) };
        let place = rest.find(|&one| self.opcode(one) != Some(opcode::PHI));
        self.move_before(place.expect("a block ends with a terminator"));
    }

    /// Gives each `invoke` a block of its own to return to. Clang nearly always has.
    fn separate_returns(&mut self, function: usize) {
        let api = &self.api;
        for index in 0..self.values[function].len() {
            let invoke = self.values[function][index];
            if self.opcode(invoke) != Some(opcode::INVOKE) {
                continue;
            }
            unsafe {
                let (from, to) = ((api.block_of)(invoke), (api.normal_destination)(invoke));
                if (api.next_use)((api.first_use)(to)).is_null() {
                    continue;
                }
                let between = (api.insert_block)(self.loaded.context, to, c"".as_ptr());
                (api.set_normal_destination)(invoke, between);
                (api.position_at_end)(self.builder, between);
                (api.build_branch)(self.builder, to);
                // The C API cannot change the blocks of a phi, so a twin takes its place.
                let phis = chain((api.first_instruction)(to), api.next_instruction)
                    .take_while(|&one| self.opcode(one) == Some(opcode::PHI));
                for phi in Vec::from_iter(phis) {
                    self.move_before(phi);
                    let twin = (api.build_phi)(self.builder, (api.type_of)(phi), c"".as_ptr());
                    for input in 0..(api.operand_count)(phi) as c_uint {
                        let block = (api.incoming_block)(phi, input);
                        let block = if block == from { between } else { block };
                        (api.add_incoming)(twin, &(api.operand)(phi, input), &block, 1);
                    }
                    (api.replace_uses)(phi, twin);
                    (api.erase)(phi);
                    let places = self.values[function].iter_mut().filter(|value| **value == phi);
                    places.for_each(|value| *value = twin);
                }
            }
        }
    }

    fn integer_type(&self, bits: c_uint) -> Ref {
        unsafe { (self.api.integer_type)(self.loaded.context, bits) }
    }

    fn int(&self, value: u64) -> Ref {
        unsafe { (self.api.constant_integer)(self.integer_type(32), value, 0) }
    }

    fn long(&self, value: u64) -> Ref {
        unsafe { (self.api.constant_integer)(self.integer_type(64), value, 0) }
    }

    fn widened(&self, value: Ref) -> Ref {
        let wide = self.integer_type(64);
        unsafe { (self.api.build_integer_cast)(self.builder, value, wide, 0, c"".as_ptr()) }
    }

    fn size_of(&self, ty: Ref) -> u64 {
        unsafe { (self.api.size_of)((self.api.data_layout)(self.loaded.module), ty) }
    }
}

impl Drop for Instrumenter {
    fn drop(&mut self) {
        unsafe { (self.api.dispose_builder)(self.builder) }
    }
}
