//! Copies a module's globals and declarations out of LLVM.

mod constants;
mod types;

use std::cell::OnceCell;
use std::ffi::{CStr, c_uint};
use std::path::{Path, PathBuf};

use alias_oracle_model::{FileId, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::api::{Api, Ref};
use super::codes::{self, kind_of_value};
use super::instructions::SwitchApi;
use super::{Loaded, chain, take_message, text};
use crate::ir::{
    Alias, Exposure, Function, Global, MemoryUse, Module, Operand, Stranger, TypeIndex,
};
use crate::names::try_demangle;

pub(super) struct Reader {
    pub api: &'static Api,
    context: Ref,
    data_layout: Ref,
    pub module: Module,
    pub kinds: Kinds,
    pub switches: Option<SwitchApi>,
    /// Globals, functions and constants.
    constants: FxHashMap<Ref, Operand>,
    /// The parameters, instructions and blocks of the function being read.
    pub locals: FxHashMap<Ref, usize>,
    /// The global or function being read, and the place in it.
    pub place: (Ref, Option<Span>),
    /// The inlined call that the last instruction with a place came from, or null.
    pub inlined_at: Ref,
    types: FxHashMap<Ref, TypeIndex>,
    shapes: FxHashMap<Shape, TypeIndex>,
    /// The definitions by their symbols, once some assembly has asked.
    definitions: OnceCell<FxHashMap<String, Operand>>,
    type_ids: FxHashMap<Ref, usize>,
    files: FxHashMap<Ref, FileId>,
    paths: FxHashMap<PathBuf, FileId>,
    directory: PathBuf,
}

/// A type's kind and size, and the place and the shape of each of its parts.
type Shape = (c_uint, u64, Vec<(u64, TypeIndex)>);

/// The numbers that this library gives to attributes and to kinds of metadata.
pub(super) struct Kinds {
    pub in_place: c_uint,
    pub by_value: c_uint,
    pub alignment: c_uint,
    pub dereferenceable: c_uint,
    pub result: c_uint,
    pub no_unwind: c_uint,
    pub heap_site: c_uint,
    returns_twice: c_uint,
    naked: c_uint,
    memory: c_uint,
    type_id: c_uint,
}

impl Loaded {
    pub fn read(&self) -> Module {
        let api = self.api;
        unsafe {
            let attribute = |name: &str| (api.attribute_kind)(name.as_ptr().cast(), name.len());
            let metadata = |name: &str| {
                (api.metadata_kind)(self.context, name.as_ptr().cast(), name.len() as c_uint)
            };
            let mut reader = Reader {
                api,
                context: self.context,
                data_layout: (api.data_layout)(self.module),
                module: Module::default(),
                kinds: Kinds {
                    in_place: attribute("sret"),
                    by_value: attribute("byval"),
                    alignment: attribute("align"),
                    dereferenceable: attribute("dereferenceable"),
                    result: attribute("sret"),
                    no_unwind: attribute("nounwind"),
                    returns_twice: attribute("returns_twice"),
                    naked: attribute("naked"),
                    memory: attribute("memory"),
                    heap_site: metadata("heapallocsite"),
                    type_id: metadata("type"),
                },
                switches: SwitchApi::resolve(api.library).ok(),
                constants: FxHashMap::default(),
                locals: FxHashMap::default(),
                place: (std::ptr::null_mut(), None),
                inlined_at: std::ptr::null_mut(),
                types: FxHashMap::default(),
                shapes: FxHashMap::default(),
                definitions: OnceCell::new(),
                type_ids: FxHashMap::default(),
                files: FxHashMap::default(),
                paths: FxHashMap::default(),
                directory: std::env::current_dir().unwrap_or_default(),
            };
            let globals = Vec::from_iter(chain((api.first_global)(self.module), api.next_global));
            let functions = self.functions();
            reader
                .constants
                .extend(globals.iter().zip(0..).map(|(&g, i)| (g, Operand::Global(i, 0))));
            reader
                .constants
                .extend(functions.iter().zip(0..).map(|(&f, i)| (f, Operand::Function(i))));
            reader.module.globals = globals.iter().map(|&global| reader.global(global)).collect();
            reader.module.functions = functions.iter().map(|&f| reader.declaration(f)).collect();
            let aliases = chain((api.first_alias)(self.module), api.next_alias);
            let aliases = aliases.chain(chain((api.first_ifunc)(self.module), api.next_ifunc));
            reader.module.aliases = aliases.map(|alias| reader.alias(alias)).collect();
            reader.module.is_linked =
                (api.named_metadata_count)(self.module, c"llvm.dbg.cu".as_ptr()) != 1;
            for (index, &function) in functions.iter().enumerate() {
                reader.body(function, index);
            }
            reader.module.target =
                CStr::from_ptr((api.target)(self.module)).to_string_lossy().into();
            reader.module.optimised_function = self.optimised_function(&functions);
            reader.module
        }
    }

    pub(super) fn functions(&self) -> Vec<Ref> {
        unsafe { chain((self.api.first_function)(self.module), self.api.next_function).collect() }
    }

    /// Clang never marks a function `local_unnamed_addr`, and every optimising pipeline does so for
    /// `main` and for each other whose address is not taken. From DWARF 4 on, an optimised file also
    /// says that its calls are described. The C API tells that only in print, so one function of
    /// each file is asked.
    unsafe fn optimised_function(&self, functions: &[Ref]) -> Option<usize> {
        let (api, mut files) = (self.api, FxHashSet::default());
        functions.iter().position(|&function| unsafe {
            let subprogram = (api.subprogram)(function);
            let printed =
                || take_message(api, (api.print)((api.as_value)(self.context, subprogram)));
            !subprogram.is_null()
                && !(api.first_block)(function).is_null()
                && ((api.unnamed_address)(function) == codes::LOCAL_UNNAMED_ADDRESS
                    || (files.insert((api.scope_file)(subprogram))
                        && printed().contains("DIFlagAllCallsDescribed")))
        })
    }
}

impl Reader {
    pub unsafe fn name(&self, value: Ref) -> String {
        let mut length = 0;
        unsafe { text((self.api.name)(value, &mut length), length) }
    }

    pub unsafe fn operands(&self, value: Ref) -> impl Iterator<Item = Ref> + use<> {
        let api = self.api;
        let count = unsafe { (api.operand_count)(value) } as c_uint;
        (0..count).map(move |index| unsafe { (api.operand)(value, index) })
    }

    /// Remembers a value that the lowering must refuse.
    pub unsafe fn note_stranger(&mut self, value: Ref) {
        if self.module.stranger.is_none() {
            let text = unsafe { take_message(self.api, (self.api.print)(value)) };
            let (text, owner) = (text.trim().to_owned(), unsafe { self.name(self.place.0) });
            self.module.stranger = Some(Stranger { text, owner, span: self.place.1 });
        }
    }

    unsafe fn exposure(&self, value: Ref) -> Exposure {
        if !codes::is_exported_linkage(unsafe { (self.api.linkage)(value) }) {
            Exposure::Private
        } else if unsafe { (self.api.visibility)(value) } == codes::DEFAULT_VISIBILITY {
            Exposure::Dynamic
        } else {
            Exposure::Linked
        }
    }

    unsafe fn alias(&mut self, alias: Ref) -> Alias {
        self.place = (alias, None);
        unsafe {
            let meaning = self.operand(alias);
            // A use of an alias is read as one of its function.
            if let Operand::Function(function) = meaning {
                self.module.functions[function].is_weak |=
                    (self.api.linkage)(alias) == codes::WEAK_ANY_LINKAGE;
            }
            Alias { symbol: self.name(alias), exposure: self.exposure(alias), meaning }
        }
    }

    /// The definitions whose symbols are words of a piece of assembly, as `start` is of `call start`.
    pub unsafe fn named_by_assembly(&self, assembly: Ref) -> Vec<Operand> {
        // It prints as `ptr asm sideeffect "call start\0A\09ret", "~{memory}"`.
        let printed = unsafe { take_message(self.api, (self.api.print)(assembly)) };
        let lines = printed.split('"').nth(1).unwrap_or_default().split('\\').enumerate();
        let lines = lines.filter_map(|(index, line)| line.get(if index == 0 { 0 } else { 2 }..));
        let is_break = |one: char| !(one.is_ascii_alphanumeric() || "_%".contains(one));
        let definitions = self.definitions.get_or_init(|| {
            let all = self.module.definitions();
            all.map(|(symbol, operand, _)| (symbol.to_owned(), operand)).collect()
        });
        let words = lines.flat_map(|line| line.split(is_break));
        words.filter_map(|word| definitions.get(word).copied()).collect()
    }

    unsafe fn global(&mut self, global: Ref) -> Global {
        let api = self.api;
        self.place = (global, None);
        unsafe {
            let value = (api.initialiser)(global);
            let section = (api.section)(global);
            let section = if section.is_null() { c"" } else { CStr::from_ptr(section) };
            let type_ids = self.type_ids_of(global);
            let is_vtable = !value.is_null() && !type_ids.is_empty();
            let is_mergeable = !value.is_null()
                && (api.is_constant)(global) != 0
                && (api.unnamed_address)(global) == codes::GLOBAL_UNNAMED_ADDRESS;
            Global {
                symbol: self.name(global),
                ty: self.ty((api.value_type)(global)),
                exposure: self.exposure(global),
                is_thread_local: (api.is_thread_local)(global) != 0,
                section: section.to_string_lossy().into(),
                is_mergeable,
                literal: is_mergeable.then(|| self.literal(value)).flatten(),
                initialiser: (!value.is_null()).then(|| self.addresses(value)),
                type_ids,
                numbers: if is_vtable { self.numbers(value) } else { Vec::new() },
            }
        }
    }

    /// The bytes of a constant that is a string.
    unsafe fn literal(&self, value: Ref) -> Option<Vec<u8>> {
        let api = self.api;
        unsafe {
            let is_literal =
                (api.value_kind)(value) == kind_of_value::DATA_ARRAY && (api.is_string)(value) != 0;
            is_literal.then(|| {
                let mut length = 0;
                let start = (api.as_string)(value, &mut length);
                std::slice::from_raw_parts(start.cast(), length).to_vec()
            })
        }
    }

    unsafe fn type_ids_of(&mut self, global: Ref) -> Vec<(u64, usize)> {
        let api = self.api;
        let (mut count, mut type_ids) = (0, Vec::new());
        unsafe {
            let entries = (api.all_metadata)(global, &mut count);
            for entry in 0..count as c_uint {
                if (api.entry_kind)(entries, entry) == self.kinds.type_id {
                    let pair = (api.as_value)(self.context, (api.entry_metadata)(entries, entry));
                    if let [offset, id] = Vec::from_iter(self.operands(pair))[..]
                        && !offset.is_null()
                        && !id.is_null()
                        && let Operand::Integer(offset) = self.operand(offset)
                    {
                        type_ids.push((offset as u64, self.type_id(id)));
                    }
                }
            }
            (api.dispose_entries)(entries);
        }
        type_ids
    }

    /// Numbers a type identifier: a string, or a node that is distinct from all others.
    pub unsafe fn type_id(&mut self, id: Ref) -> usize {
        if !self.type_ids.contains_key(&id) {
            self.type_ids.insert(id, self.module.type_ids.len());
            self.module.type_ids.push(unsafe { self.string(id) });
        }
        self.type_ids[&id]
    }

    /// The text of a metadata string, or nothing for other metadata.
    pub unsafe fn string(&self, metadata: Ref) -> String {
        let mut length = 0;
        unsafe { text((self.api.metadata_string)(metadata, &mut length), length as usize) }
    }

    unsafe fn declaration(&mut self, function: Ref) -> Function {
        /// The attribute has two bits for each kind of memory, of which the higher allows writing.
        const WRITES: u64 = 0xAAAA_AAAA;
        let api = self.api;
        unsafe {
            let ty = (api.value_type)(function);
            let attribute =
                |kind| (api.function_attribute)(function, codes::FUNCTION_ATTRIBUTES, kind);
            let memory = attribute(self.kinds.memory);
            let subprogram = (api.subprogram)(function);
            let parameters = chain((api.first_parameter)(function), api.next_parameter);
            let symbol = self.name(function);
            let name = try_demangle(&symbol).or_else(|| self.qualified_name(subprogram));
            Function {
                name: name.unwrap_or_else(|| symbol.clone()),
                symbol,
                span: (!subprogram.is_null())
                    .then(|| self.span(subprogram, (api.subprogram_line)(subprogram), 0)),
                parameters: parameters.map(|parameter| self.type_of(parameter)).collect(),
                result: self.ty((api.result_type)(ty)),
                signature: self.ty(ty),
                exposure: self.exposure(function),
                memory: match (!memory.is_null()).then(|| (api.attribute_number)(memory)) {
                    Some(0) => MemoryUse::Nothing,
                    Some(allowed) if allowed & WRITES == 0 => MemoryUse::Reads,
                    _ => MemoryUse::Anything,
                },
                returns_in_place: !(api.function_attribute)(function, 1, self.kinds.in_place)
                    .is_null(),
                returns_reference: !(api.function_attribute)(
                    function,
                    0,
                    self.kinds.dereferenceable,
                )
                .is_null(),
                is_method: self.is_method(subprogram),
                returns_twice: !attribute(self.kinds.returns_twice).is_null(),
                is_weak: (self.api.linkage)(function) == codes::WEAK_ANY_LINKAGE,
                is_naked: !attribute(self.kinds.naked).is_null(),
                is_variadic: (api.is_variadic)(ty) != 0,
                never_throws: !attribute(self.kinds.no_unwind).is_null(),
                instructions: Vec::new(),
                blocks: Vec::new(),
            }
        }
    }

    /// The debug information marks the type of `this` as an object pointer. A function has its type as
    /// fifth operand, which has its list as last, where the result comes first.
    unsafe fn is_method(&self, subprogram: Ref) -> bool {
        let api = self.api;
        let present = |node: Ref| (!node.is_null()).then_some(node);
        let operand = |node, index| present(unsafe { self.operands(node) }.nth(index)?);
        let this = || {
            let function = unsafe { (api.as_value)(self.context, present(subprogram)?) };
            let types = present(unsafe { self.operands(operand(function, 4)?) }.last()?)?;
            let this = unsafe { (api.as_metadata)(operand(types, 1)?) };
            Some(this).filter(|&this| unsafe { (api.metadata_class)(this) } == codes::DERIVED_TYPE)
        };
        this().is_some_and(|this| unsafe { (api.type_flags)(this) } & codes::OBJECT_POINTER != 0)
    }

    /// For symbols that are too new for the demangler. A function, a class and a namespace all have
    /// their scope and their name as second and third operands.
    unsafe fn qualified_name(&self, subprogram: Ref) -> Option<String> {
        let present = |node: Ref| (!node.is_null()).then_some(node);
        let operand = |node, index| present(unsafe { self.operands(node) }.nth(index)?);
        let first = unsafe { (self.api.as_value)(self.context, present(subprogram)?) };
        let scopes = std::iter::successors(Some(first), |&node| operand(node, 1));
        let class =
            |&node: &Ref| unsafe { (self.api.metadata_class)((self.api.as_metadata)(node)) };
        let scopes = scopes.take_while(|node| codes::is_named_scope(class(node)));
        let mut names = Vec::from_iter(
            scopes.filter_map(|node| Some(unsafe { self.string(operand(node, 2)?) })),
        );
        names.reverse();
        Some(names.join("::")).filter(|name| !name.is_empty())
    }

    pub unsafe fn span(&mut self, scope: Ref, line: u32, column: u32) -> Span {
        let api = self.api;
        let file = unsafe { (api.scope_file)(scope) };
        let file = *self.files.entry(file).or_insert_with(|| {
            let part = |get: unsafe extern "C" fn(Ref, *mut c_uint) -> _| {
                let mut length = 0;
                if file.is_null() {
                    String::new()
                } else {
                    unsafe { text(get(file, &mut length), length as usize) }
                }
            };
            let path = Path::new(&part(api.file_directory)).join(part(api.file_name));
            let path: PathBuf =
                path.strip_prefix(&self.directory).unwrap_or(&path).components().collect();
            *self.paths.entry(path).or_insert_with_key(|path| {
                self.module.files.push(path.to_string_lossy().into());
                FileId(self.module.files.len() as u32 - 1)
            })
        });
        Span { file, line, column }
    }
}
