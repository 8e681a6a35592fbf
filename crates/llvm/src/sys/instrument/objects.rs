//! Reports the births of globals, thread-locals and blocks.

use std::ffi::{CStr, c_uint};

use super::Instrumenter;
use super::api::{DEFAULT_VISIBILITY, HIDDEN_VISIBILITY, SIGNIFICANT_ADDRESS, linkage};
use super::inspect::present;
use crate::ir::{CallSite, WORD};
use crate::sys::api::Ref;
use crate::sys::chain;
use crate::sys::codes::opcode;

/// The functions that a program defines to replace the C library's allocator.
const ALLOCATOR: [&CStr; 10] = [
    c"malloc",
    c"calloc",
    c"realloc",
    c"free",
    c"aligned_alloc",
    c"memalign",
    c"posix_memalign",
    c"valloc",
    c"pvalloc",
    c"malloc_usable_size",
];

impl Instrumenter {
    /// Each global comes by its index, with its origin.
    pub fn record_globals(&self, globals: &[(usize, u32)]) {
        let api = &self.api;
        let (mut shared, mut facts) = (Vec::new(), Vec::new());
        for &(index, origin) in globals {
            let global = self.globals[index];
            let bytes = self.size_of(unsafe { (api.value_type)(global) });
            self.set_apart(global);
            if unsafe { (api.is_thread_local)(global) } != 0 {
                self.record_thread_local(global, origin, bytes);
            } else {
                shared.push(global);
                facts.extend([bytes, origin.into()].into_iter().flat_map(u64::to_ne_bytes));
            }
        }
        self.define_count("global_count", shared.len());
        self.define_addresses("globals", shared.into_iter());
        self.define_bytes("global_facts", &facts);
    }

    /// Keeps the linker from merging a global with another, or putting both in one word. The
    /// contents of a named section may be read as one array, so they stay where they are.
    fn set_apart(&self, global: Ref) {
        let api = &self.api;
        unsafe {
            (api.set_unnamed_address)(global, SIGNIFICANT_ADDRESS);
            if self.section(global).is_empty() {
                let own = (api.preferred_alignment)((api.data_layout)(self.loaded.module), global);
                (api.set_alignment)(global, own.max(WORD as c_uint));
            }
        }
    }

    /// Each thread's copy is reported wherever the code asks for its address.
    fn record_thread_local(&self, global: Ref, origin: u32, bytes: u64) {
        let uses = unsafe { chain((self.api.first_use)(global), self.api.next_use) };
        for user in Vec::from_iter(uses.map(|one| unsafe { (self.api.user)(one) })) {
            if self.opcode(user).is_some_and(|code| code != opcode::PHI) {
                self.move_before(user);
                self.tell("thread_local", &[self.int(origin.into()), global, self.long(bytes)]);
            }
        }
    }

    /// Reports a call that gives new memory: as its result if `is_returned`, or else in any way. With
    /// `starts_at_result`, what the library keeps in a block before the result is no part of the object.
    /// Says whether it can: nothing may follow a tail call.
    pub fn record_birth(
        &self,
        at: CallSite,
        origin: u32,
        is_returned: bool,
        starts_at_result: bool,
    ) -> bool {
        let call = self.value(at);
        if self.callee(call).is_none() || self.is_tail_call(call) {
            return false;
        }
        let is_returned = is_returned && self.is_pointer(call);
        self.move_before(call);
        let at_once = self.int(if is_returned { 0 } else { origin.into() });
        let before = self.ask("before_birth", &[at_once], self.integer_type(64));
        self.move_after(call);
        let has_start = is_returned || starts_at_result && self.is_pointer(call);
        let result = if has_start { call } else { unsafe { (self.api.null)(self.pointer) } };
        self.tell("after_birth", &[before, self.int(origin.into()), result]);
        true
    }

    /// Reports a constructor that builds an object in another's storage.
    pub fn record_placement(&self, at: CallSite, origin: u32, bytes: u64) {
        let call = self.value(at);
        self.move_before(call);
        self.tell("place", &[self.int(origin.into()), self.operand(call, 0), self.long(bytes)]);
    }

    /// Keeps libraries to their own copies of templates and inline functions, as their models take
    /// them to be. By the one-definition rule the copies do the same.
    pub fn hide_shared_code(&self) {
        for &function in &self.functions {
            unsafe {
                if matches!(
                    (self.api.linkage)(function),
                    linkage::LINK_ONCE_ODR | linkage::WEAK_ODR
                ) {
                    (self.api.set_visibility)(function, HIDDEN_VISIBILITY);
                }
            }
        }
    }

    /// Our flags hide every definition, but the libraries must use a program's own allocator, as
    /// they do in its real build.
    pub fn export_allocator(&self) {
        let api = &self.api;
        for name in ALLOCATOR {
            unsafe {
                if let Some(own) = present((api.named_function)(self.loaded.module, name.as_ptr()))
                    && !matches!((api.linkage)(own), linkage::INTERNAL | linkage::PRIVATE)
                {
                    (api.set_visibility)(own, DEFAULT_VISIBILITY);
                }
            }
        }
    }
}
