//! Reports which accesses of one function overlap, and which functions are entered.

use std::ffi::c_uint;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::inspect::present;
use super::{AccessKind, Address, Instrumenter};
use crate::ir::CallSite;
use crate::sys::api::{Ref, Text};
use crate::sys::codes::{FUNCTION_ATTRIBUTES, opcode};
use crate::sys::{chain, text};

/// Two accesses are compared only if their positions among those of their function differ by at
/// most this. That keeps the cost of an access, and the number of pairs, linear.
pub const PAIR_WINDOW: usize = 64;
/// The size of the recorder's `struct touch`, in words.
const TOUCH_WORDS: usize = 4;
/// The index of a result's attributes.
const RESULT_ATTRIBUTES: c_uint = 0;
/// The library's allocators, by the starts of their names. The recorder sees what they free.
const WATCHED_ALLOCATORS: [&str; 7] =
    ["malloc", "calloc", "realloc", "aligned_alloc", "strdup", "_Znw", "_Zna"];

/// An access that a compiler's alias analysis may be asked about.
pub struct Footprint {
    pub address: Address,
    /// None if a run decides it.
    pub bytes: Option<u64>,
    pub alignment: u64,
    /// Both are 0 if it has no debug location.
    pub line: u32,
    pub column: u32,
    pub base: Base,
}

/// What the operand of an access is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Base {
    /// An `alloca`.
    Local(CallSite),
    /// An address in the global with this index.
    Global(usize),
    /// Some other constant.
    Constant,
    /// A parameter, or the result of an instruction.
    Computed,
}

impl Instrumenter {
    /// The accesses in the order of the module, but for those of locals that `mem2reg` would keep
    /// in registers. Call it before any hook takes the address of a local.
    pub fn footprints(&self) -> Vec<Footprint> {
        let locals = self.locals().map(|local| (self.value(local.at), local.at));
        let locals = locals.filter(|&(local, _)| self.opcode(local) == Some(opcode::ALLOCA));
        let mut bases = FxHashMap::from_iter(locals.map(|(local, at)| (local, Base::Local(at))));
        let registers =
            FxHashSet::from_iter(bases.keys().copied().filter(|&local| self.is_promotable(local)));
        bases.extend(self.globals.iter().copied().zip((0..).map(Base::Global)));
        let footprint = |address: Address| {
            let instruction = self.value(address.at);
            let pointer = self.operand(instruction, address.operand);
            if registers.contains(&pointer) || !self.defines_function(address.at.0) {
                return None;
            }
            let ((line, column), (bytes, alignment)) =
                (self.line_and_column(address.at), self.extent(instruction));
            let base = self.base_of(pointer, &bases);
            Some(Footprint { address, bytes, alignment, line, column, base })
        };
        self.addresses().filter_map(footprint).collect()
    }

    pub fn line_and_column(&self, at: CallSite) -> (u32, u32) {
        unsafe { ((self.api.line)(self.value(at)), (self.api.column)(self.value(at))) }
    }

    /// The file of an instruction's debug location.
    pub fn file_of(&self, at: CallSite) -> PathBuf {
        self.file(self.value(at))
    }

    /// The file that defines a function.
    pub fn file_of_function(&self, function: usize) -> PathBuf {
        self.file(self.functions[function])
    }

    pub fn symbol_of(&self, function: usize) -> String {
        self.name(self.functions[function])
    }

    /// Each `alias` of a function, after the symbol of that function.
    pub fn aliases(&self) -> Vec<(String, String)> {
        let api = &self.api;
        let aliases = unsafe { chain((api.first_alias)(self.loaded.module), api.next_alias) };
        aliases.map(|alias| (self.name(self.operand(alias, 0)), self.name(alias))).collect()
    }

    /// Reports each of these functions, by its position, when it is entered.
    pub fn record_entries(&self, functions: impl Iterator<Item = usize>) {
        let naked = self.attribute("naked");
        for (number, function) in functions.enumerate() {
            let get = self.api.function_attribute;
            if self.defines_function(function)
                && unsafe { get(self.functions[function], FUNCTION_ATTRIBUTES, naked) }.is_null()
            {
                self.move_to_entry(function);
                self.tell("entered", &[self.int(number as u64)]);
            }
        }
    }

    /// Gives each call of a function a list of what it has touched since its last backward branch,
    /// and reports each access with that list. An event names an access by its position here.
    pub fn record_pairs(&self, footprints: &[Footprint]) {
        self.define_count("footprint_count", footprints.len());
        let mut first = 0;
        for own in footprints.chunk_by(|a, b| a.address.at.0 == b.address.at.0) {
            if own.len() > 1 && own.iter().any(|one| one.address.kind != AccessKind::Load) {
                self.record_touches(own, first);
            }
            first += own.len();
        }
        for (_, value) in self.all_values().filter(|_| !footprints.is_empty()) {
            if self.may_reuse_memory(value) {
                self.move_before(value);
                self.tell("release_all", &[]);
            }
        }
    }

    fn record_touches(&self, own: &[Footprint], first: usize) {
        let (api, function) = (&self.api, own[0].address.at.0);
        self.move_to_entry(function);
        let words = self.long((1 + TOUCH_WORDS * own.len().min(PAIR_WINDOW)) as u64);
        let word = self.integer_type(64);
        let list = unsafe { (api.build_array_alloca)(self.builder, word, words, c"".as_ptr()) };
        self.tell("forget_touches", &[list]);
        for (number, Footprint { address, bytes, .. }) in (first as u64..).zip(own) {
            let instruction = self.value(address.at);
            self.move_before(instruction);
            let bytes = match *bytes {
                Some(bytes) => self.long(bytes),
                None => self.widened(self.operand(instruction, 2)),
            };
            let writes = self.int((address.kind != AccessKind::Load).into());
            let pointer = self.operand(instruction, address.operand);
            self.tell("touch", &[list, self.int(number), writes, pointer, bytes]);
        }
        // Every cycle has a branch to a block that does not come later in the function.
        let mut begun = FxHashSet::default();
        for block in unsafe { chain((api.first_block)(self.functions[function]), api.next_block) } {
            begun.insert(block);
            let last = unsafe { (api.terminator)(block) };
            let mut successors = 0..unsafe { (api.successor_count)(last) };
            if successors.any(|index| begun.contains(&unsafe { (api.successor)(last, index) })) {
                self.move_before(last);
                self.tell("forget_touches", &[list]);
            }
        }
        // After these, code may run again with no backward branch, or the stack holds other objects.
        for &value in &self.values[function] {
            let is_jump = self.is_landing(value) && self.callee(value).is_some();
            if is_jump && !self.is_tail_call(value) {
                self.move_after(value);
                self.tell("forget_touches", &[list]);
            }
        }
    }

    fn move_to_entry(&self, function: usize) {
        let api = &self.api;
        let block = unsafe { (api.first_block)(self.functions[function]) };
        self.move_before(unsafe { (api.first_instruction)(block) });
    }

    /// Whether it is a call that promises a new object, in memory that `free` need not have had.
    fn may_reuse_memory(&self, value: Ref) -> bool {
        if self.callee(value).is_none() {
            return false;
        }
        let (api, callee) = (&self.api, self.called_function(value));
        let has_it = |get: unsafe extern "C" fn(Ref, c_uint, c_uint) -> Ref, owner| {
            !unsafe { get(owner, RESULT_ATTRIBUTES, self.attribute("noalias")) }.is_null()
        };
        let is_new = has_it(api.call_attribute, value)
            || callee.is_some_and(|callee| has_it(api.function_attribute, callee));
        is_new
            && (callee.is_none_or(|callee| self.is_defined(callee))
                || !self.calls_any(value, &WATCHED_ALLOCATORS))
    }

    fn is_promotable(&self, local: Ref) -> bool {
        let api = &self.api;
        let mut uses = unsafe { chain((api.first_use)(local), api.next_use) };
        uses.all(|one| unsafe {
            let user = (api.user)(one);
            let whole = match self.opcode(user) {
                Some(opcode::LOAD) => user,
                Some(opcode::STORE) if self.operand(user, 0) != local => self.operand(user, 0),
                _ => return self.calls_any(user, &["llvm.lifetime."]),
            };
            (api.is_volatile)(user) == 0 && (api.type_of)(whole) == (api.allocated_type)(local)
        })
    }

    /// The bytes that an access touches, unless they are a variable, and its alignment.
    pub(super) fn extent(&self, instruction: Ref) -> (Option<u64>, u64) {
        let api = &self.api;
        let value = match self.opcode(instruction) {
            Some(opcode::LOAD) => instruction,
            Some(opcode::STORE) => self.operand(instruction, 0),
            Some(opcode::ATOMIC_UPDATE | opcode::COMPARE_EXCHANGE) => self.operand(instruction, 1),
            _ => unsafe {
                let length = present((api.as_integer)(self.operand(instruction, 2)));
                return (length.map(|length| (api.integer_value)(length)), 1);
            },
        };
        unsafe {
            let (layout, ty) = ((api.data_layout)(self.loaded.module), (api.type_of)(value));
            (Some((api.stored_size)(layout, ty)), (api.alignment)(instruction).into())
        }
    }

    fn base_of(&self, mut pointer: Ref, bases: &FxHashMap<Ref, Base>) -> Base {
        let api = &self.api;
        let is = |test: unsafe extern "C" fn(Ref) -> Ref, value| !unsafe { test(value) }.is_null();
        let unknown = if is(api.as_constant, pointer) { Base::Constant } else { Base::Computed };
        while is(api.as_alias, pointer)
            || is(api.as_expression, pointer)
                && unsafe { (api.expression_opcode)(pointer) } == opcode::GEP
        {
            pointer = self.operand(pointer, 0);
        }
        bases.get(&pointer).copied().unwrap_or(unknown)
    }

    fn file(&self, value: Ref) -> PathBuf {
        let part = |get: unsafe extern "C" fn(Ref, *mut c_uint) -> Text| {
            let mut length = 0;
            unsafe { text(get(value, &mut length), length as usize) }
        };
        Path::new(&part(self.api.directory)).join(part(self.api.file_name)).components().collect()
    }
}
