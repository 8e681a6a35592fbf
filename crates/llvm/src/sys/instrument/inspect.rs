//! Finds what can be recorded in a module.
//!
//! It asks LLVM and not the lowering, so that what the lowering overlooks is still recorded.

use std::ffi::{CStr, c_uint};

use serde::Serialize;

use super::Instrumenter;
use super::api::linkage;
use crate::ir::CallSite;
use crate::sys::api::Ref;
use crate::sys::codes::{FUNCTION_ATTRIBUTES, opcode};
use crate::sys::{chain, text};

/// What an instruction does with memory. A copy loads from one address and stores to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum AccessKind {
    /// It reads.
    Load,
    /// It writes.
    Store,
    /// It does both, atomically.
    Update,
}

/// Where an object lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ObjectKind {
    /// In a block that a call in the module allocated or mapped.
    Heap,
    /// In a frame.
    Stack,
    /// In a global or a thread-local.
    Global,
    /// In a constant with no name in the source, such as a string.
    Literal,
    /// In no object of the program.
    Library,
}

/// An address that an instruction reads or writes.
#[derive(Clone, Copy)]
pub struct Address {
    pub at: CallSite,
    /// Its position among the operands.
    pub operand: usize,
    pub kind: AccessKind,
    /// It is computed from a local or a global that the instruction names, with no pointer read.
    pub is_straight: bool,
}

/// An `alloca`, or a parameter that is passed in memory.
pub struct Local {
    pub at: CallSite,
    pub name: String,
    /// Its address has some use besides being loaded from and stored to.
    pub is_addressed: bool,
}

/// A global variable that the module defines.
pub struct Global {
    pub index: usize,
    pub symbol: String,
    pub kind: ObjectKind,
}

impl Instrumenter {
    pub fn defines_function(&self, function: usize) -> bool {
        self.is_defined(self.functions[function])
    }

    pub fn indirect_calls(&self) -> impl Iterator<Item = CallSite> {
        let is_indirect = |callee| unsafe {
            (self.api.as_constant)(callee).is_null() && (self.api.as_assembly)(callee).is_null()
        };
        self.all_values()
            .filter(move |&(_, value)| self.callee(value).is_some_and(is_indirect))
            .map(|(at, _)| at)
    }

    /// The name of the function that a call names, if it does.
    pub fn callee_symbol(&self, call: CallSite) -> Option<String> {
        self.called_function(self.value(call)).map(|function| self.name(function))
    }

    pub fn addresses(&self) -> impl Iterator<Item = Address> {
        self.all_values().flat_map(move |(at, value)| {
            self.address_operands(value).iter().filter_map(move |&(operand, kind)| {
                let address = self.operand(value, operand);
                // One in another address space, such as a segment's, is no address of ours.
                self.is_pointer(address).then(|| Address {
                    at,
                    operand,
                    kind,
                    is_straight: self.is_straight(address, at.0),
                })
            })
        })
    }

    pub fn locals(&self) -> impl Iterator<Item = Local> {
        let is_local = |&(at, value): &(CallSite, Ref)| {
            self.opcode(value) == Some(opcode::ALLOCA) || self.type_in_memory(at).is_some()
        };
        self.all_values().filter(is_local).map(|(at, value)| {
            let mut uses = unsafe { chain((self.api.first_use)(value), self.api.next_use) };
            let is_addressed = uses.any(|one| {
                let user = unsafe { (self.api.user)(one) };
                match self.opcode(user) {
                    Some(opcode::LOAD) => false,
                    Some(opcode::STORE) => self.operand(user, 0) == value,
                    _ => true,
                }
            });
            Local { at, name: self.name(value), is_addressed }
        })
    }

    /// The local that is itself the address, if one is.
    pub fn local_at(&self, address: &Address) -> Option<CallSite> {
        let (function, local) =
            (address.at.0, self.operand(self.value(address.at), address.operand));
        let is_parameter = unsafe { !(self.api.as_parameter)(local).is_null() };
        if !(self.opcode(local) == Some(opcode::ALLOCA) || is_parameter && address.is_straight) {
            return None;
        }
        self.values[function]
            .iter()
            .position(|&value| value == local)
            .map(|index| (function, index))
    }

    pub fn defined_globals(&self) -> impl Iterator<Item = Global> {
        self.globals.iter().enumerate().filter_map(|(index, &global)| {
            let symbol = self.name(global);
            let is_in_memory = self.is_defined(global)
                && self.is_pointer(global)
                && !symbol.starts_with("llvm.")
                && self.section(global) != c"llvm.metadata";
            let is_literal = unsafe {
                (self.api.is_constant)(global) != 0
                    && (self.api.linkage)(global) == linkage::PRIVATE
            };
            let kind = if is_literal { ObjectKind::Literal } else { ObjectKind::Global };
            is_in_memory.then_some(Global { index, symbol, kind })
        })
    }

    pub(super) fn address_operands(&self, value: Ref) -> &'static [(usize, AccessKind)] {
        match self.opcode(value) {
            Some(opcode::LOAD) => &[(0, AccessKind::Load)],
            Some(opcode::STORE) => &[(1, AccessKind::Store)],
            Some(opcode::ATOMIC_UPDATE | opcode::COMPARE_EXCHANGE) => &[(0, AccessKind::Update)],
            _ if self.calls_any(value, &["llvm.memcpy.", "llvm.memmove."]) => {
                &[(0, AccessKind::Store), (1, AccessKind::Load)]
            }
            _ if self.calls_any(value, &["llvm.memset."]) => &[(0, AccessKind::Store)],
            _ => &[],
        }
    }

    fn is_straight(&self, mut address: Ref, function: usize) -> bool {
        while self.opcode(address) == Some(opcode::GEP)
            || self.calls_any(address, &["llvm.threadlocal.address"])
        {
            address = self.operand(address, 0);
        }
        if unsafe { !(self.api.as_parameter)(address).is_null() } {
            let index = self.values[function].iter().position(|&value| value == address);
            return index.is_some_and(|index| self.type_in_memory((function, index)).is_some());
        }
        self.opcode(address) == Some(opcode::ALLOCA)
            || unsafe { !(self.api.as_constant)(address).is_null() }
    }

    /// The type of a `byval` parameter.
    pub(super) fn type_in_memory(&self, at: CallSite) -> Option<Ref> {
        unsafe {
            present((self.api.as_parameter)(self.value(at)))?;
            let (function, position) = (self.functions[at.0], at.1 as c_uint + 1);
            let attribute =
                (self.api.function_attribute)(function, position, self.attribute("byval"));
            present(attribute).map(|attribute| (self.api.attribute_type)(attribute))
        }
    }

    /// Whether a jump may make the call return again.
    pub(super) fn returns_twice(&self, value: Ref) -> bool {
        let Some(function) = self.called_function(value) else { return false };
        let kind = self.attribute("returns_twice");
        // With `-fno-builtin`, clang marks none of them.
        let names =
            ["setjmp", "_setjmp", "__sigsetjmp", "getcontext", "vfork", "llvm.eh.sjlj.setjmp"];
        (self.calls_any(value, &names) && !self.is_defined(function))
            || unsafe {
                !(self.api.call_attribute)(value, FUNCTION_ATTRIBUTES, kind).is_null()
                    || !(self.api.function_attribute)(function, FUNCTION_ATTRIBUTES, kind).is_null()
            }
    }

    /// Whether the value is a call of a function whose name starts with one of these.
    pub(super) fn calls_any(&self, value: Ref, prefixes: &[&str]) -> bool {
        self.called_function(value).is_some_and(|function| {
            let mut length = 0;
            // SAFETY: LLVM keeps a name for as long as the value, and gives "" for none.
            let name: &[u8] = unsafe {
                let start = (self.api.name)(function, &mut length);
                std::slice::from_raw_parts(start.cast(), length)
            };
            prefixes.iter().any(|prefix| name.starts_with(prefix.as_bytes()))
        })
    }

    pub(super) fn called_function(&self, value: Ref) -> Option<Ref> {
        present(unsafe { (self.api.as_function)(self.callee(value)?) })
    }

    pub(super) fn callee(&self, value: Ref) -> Option<Ref> {
        matches!(self.opcode(value), Some(opcode::CALL | opcode::INVOKE))
            .then(|| unsafe { (self.api.callee)(value) })
    }

    pub(super) fn is_defined(&self, global: Ref) -> bool {
        unsafe {
            (self.api.is_declaration)(global) == 0
                && (self.api.linkage)(global) != linkage::AVAILABLE_EXTERNALLY
        }
    }

    pub(super) fn is_pointer(&self, value: Ref) -> bool {
        unsafe { (self.api.type_of)(value) == self.pointer }
    }

    pub(super) fn opcode(&self, value: Ref) -> Option<u32> {
        unsafe { present((self.api.as_instruction)(value)).map(|one| (self.api.opcode)(one)) }
    }

    pub(super) fn operand(&self, value: Ref, index: usize) -> Ref {
        unsafe { (self.api.operand)(value, index as c_uint) }
    }

    pub(super) fn name(&self, value: Ref) -> String {
        let mut length = 0;
        unsafe { text((self.api.name)(value, &mut length), length) }
    }

    pub(super) fn section(&self, global: Ref) -> &CStr {
        let name = unsafe { (self.api.section)(global) };
        if name.is_null() { c"" } else { unsafe { CStr::from_ptr(name) } }
    }

    pub(super) fn value(&self, (function, index): CallSite) -> Ref {
        self.values[function][index]
    }

    pub(super) fn all_values(&self) -> impl Iterator<Item = (CallSite, Ref)> {
        self.values.iter().enumerate().flat_map(|(function, values)| {
            values.iter().enumerate().map(move |(index, &value)| ((function, index), value))
        })
    }

    pub(super) fn attribute(&self, name: &str) -> c_uint {
        unsafe { (self.api.attribute_kind)(name.as_ptr().cast(), name.len()) }
    }
}

pub(super) fn present(value: Ref) -> Option<Ref> {
    (!value.is_null()).then_some(value)
}
