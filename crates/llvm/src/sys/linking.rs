//! Parses modules and links them into one.

use std::collections::BTreeSet;
use std::ffi::{CStr, c_char, c_int, c_uint};
use std::path::{Path, PathBuf};
use std::ptr::null_mut;

use rustc_hash::FxHashMap;

use super::api::{Api, Ref, api};
use super::{Loaded, chain, guard, take_message, text};
use crate::Error;
use crate::ir::WORD;
use crate::names::demangle;

api! {
    struct LinkApi;
    parse_lazily = LLVMGetBitcodeModuleInContext2(Ref, Ref, *mut Ref) -> c_int;
    first_alias = LLVMGetFirstGlobalAlias(Ref) -> Ref;
    next_alias = LLVMGetNextGlobalAlias(Ref) -> Ref;
    first_indirect = LLVMGetFirstGlobalIFunc(Ref) -> Ref;
    next_indirect = LLVMGetNextGlobalIFunc(Ref) -> Ref;
    is_declaration = LLVMIsDeclaration(Ref) -> c_int;
    set_linkage = LLVMSetLinkage(Ref, c_uint);
    set_name = LLVMSetValueName2(Ref, *const c_char, usize);
    replace_uses = LLVMReplaceAllUsesWith(Ref, Ref);
}

/// Values of `LLVMLinkage`.
mod linkage {
    pub const EXTERNAL: u32 = 0;
    pub const AVAILABLE_EXTERNALLY: u32 = 1;
    pub const WEAK: u32 = 5;
    pub const APPENDING: u32 = 7;
    pub const INTERNAL: u32 = 8;
    pub const PRIVATE: u32 = 9;
    pub const EXTERNAL_WEAK: u32 = 12;
}

/// A module to link.
pub struct Part {
    pub file: PathBuf,
    /// What errors call it.
    pub name: PathBuf,
    /// Its definitions give way to earlier ones, as those of a shared library do.
    pub may_yield: bool,
    /// The symbols of the linker's `--wrap`.
    pub wrapped: Vec<String>,
}

/// What a linker sees of a module.
#[derive(Default)]
pub struct Symbols {
    pub defined: Vec<String>,
    /// The defined ones that no other module may define.
    pub unique: Vec<String>,
    /// Those for which a linker takes a member from an archive.
    pub undefined: Vec<String>,
    /// Whether it runs code before `main`.
    pub has_initialiser: bool,
}

impl Part {
    pub fn named(file: &Path) -> Self {
        Self { file: file.to_owned(), name: file.to_owned(), may_yield: false, wrapped: Vec::new() }
    }
}

impl Symbols {
    pub fn read(file: &Path, name: &Path) -> Result<Self, Error> {
        let (loaded, bytes) = (Loaded::empty(None)?, std::fs::read(file).map_err(Error::io(name))?);
        let (api, more) = (loaded.api, loaded.link_api()?);
        let read = || unsafe {
            let mut module = null_mut();
            // The bodies of functions are most of a module, and say nothing to a linker.
            if (more.parse_lazily)(loaded.context, loaded.buffer(&bytes), &mut module) != 0 {
                module = loaded.parse(&bytes)?;
            }
            let mut symbols = Self::default();
            for (value, name) in globals(api, &more, module) {
                match (api.linkage)(value) {
                    linkage::INTERNAL | linkage::PRIVATE | linkage::EXTERNAL_WEAK => {}
                    linkage::APPENDING => symbols.has_initialiser |= name == "llvm.global_ctors",
                    linkage::AVAILABLE_EXTERNALLY => symbols.undefined.push(name),
                    _ if (more.is_declaration)(value) != 0 => symbols.undefined.push(name),
                    kind => {
                        symbols.unique.extend((kind == linkage::EXTERNAL).then(|| name.clone()));
                        symbols.defined.push(name);
                    }
                }
            }
            Ok(symbols)
        };
        guard::guarded(read).map_err(|why: String| Error::rejected(name, why))
    }
}

/// The symbol that an undefined one stands for, given those of `--wrap`.
pub fn resolved(symbol: &str, wrapped: &[String]) -> String {
    let is_wrapped = |symbol: &str| wrapped.iter().any(|one| one == symbol);
    match symbol.strip_prefix("__real_") {
        Some(real) if is_wrapped(real) => real.to_owned(),
        _ if is_wrapped(symbol) => format!("__wrap_{symbol}"),
        _ => symbol.to_owned(),
    }
}

/// Gives each use of an undefined symbol to the one that it is [`resolved`] to.
unsafe fn wrap(api: &Api, more: &LinkApi, module: Ref, wrapped: &[String]) {
    let globals = unsafe { globals(api, more, module) };
    let mut named = FxHashMap::from_iter(globals.into_iter().map(|(value, name)| (name, value)));
    // In this order, the uses of the real function do not go on to its wrapper.
    let reals = wrapped.iter().map(|symbol| format!("__real_{symbol}"));
    for old in wrapped.iter().cloned().chain(reals) {
        let is_undefined = |&value: &Ref| unsafe { (more.is_declaration)(value) } != 0;
        let Some(value) = named.get(&old).copied().filter(is_undefined) else { continue };
        let new = resolved(&old, wrapped);
        if let Some(&existing) = named.get(&new) {
            unsafe { (more.replace_uses)(value, existing) };
        } else {
            unsafe { (more.set_name)(value, new.as_ptr().cast(), new.len()) };
            named.remove(&old);
            named.insert(new, value);
        }
    }
}

/// Each variable, function and alias of a module, with its symbol.
unsafe fn globals(api: &Api, more: &LinkApi, module: Ref) -> Vec<(Ref, String)> {
    let lists = [
        (api.first_global, api.next_global),
        (api.first_function, api.next_function),
        (more.first_alias, more.next_alias),
        (more.first_indirect, more.next_indirect),
    ];
    let named = |value| {
        let mut length = 0;
        (value, unsafe { text((api.name)(value, &mut length), length) })
    };
    lists
        .into_iter()
        .flat_map(|(first, next)| unsafe { chain(first(module), next) })
        .map(named)
        .collect()
}

impl Loaded {
    /// Links the parts in order. `clang` has compiled some of them.
    pub fn new(parts: &[Part], version: Option<u32>) -> Result<Self, Error> {
        let mut loaded = Self::empty(version)?;
        let more = loaded.link_api()?;
        let mut owners = FxHashMap::default();
        // Each link walks all of its destination, so only modules of like size are linked.
        let mut stack: Vec<(Ref, usize)> = Vec::new();
        for (number, part) in parts.iter().enumerate() {
            let bytes = std::fs::read(&part.file).map_err(Error::io(&part.name))?;
            let add = || {
                let mut top = (loaded.verified(&bytes, &part.name)?, 1);
                if !part.wrapped.is_empty() {
                    unsafe { wrap(loaded.api, &more, top.0, &part.wrapped) };
                }
                if parts.len() > 1 {
                    loaded.claim_symbols(&more, top.0, part, &mut owners)?;
                }
                let is_last = number + 1 == parts.len();
                while let Some((earlier, size)) = stack.pop_if(|below| is_last || below.1 == top.1)
                {
                    // SAFETY: both are in our context, and the source is not used again.
                    if unsafe { (loaded.api.link)(earlier, top.0) } != 0 {
                        let complaint = unsafe { &(*loaded.complaint).text };
                        return Err(format!("the files up to this one do not link: {complaint}"));
                    }
                    top = (earlier, size + top.1);
                }
                stack.push(top);
                Ok(())
            };
            guard::guarded(add).map_err(|why| Error::rejected(&part.name, why))?;
        }
        let Some((module, _)) = stack.pop() else {
            return Err(Error::Unsupported("there is no file to analyse".to_owned()));
        };
        loaded.module = module;
        let api = loaded.api;
        let target = unsafe { CStr::from_ptr((api.target)(module)) }.to_string_lossy();
        let pointer = unsafe { (api.pointer_size)((api.data_layout)(module)) };
        if u64::from(pointer) != WORD || target.contains("msvc") {
            let only = "only 64-bit targets with the Itanium C++ ABI are supported";
            return Err(Error::Unsupported(format!("the module is for {target}; {only}")));
        }
        Ok(loaded)
    }

    /// The names of what several parts define, of which the first was kept.
    pub fn yielded(&self) -> BTreeSet<String> {
        self.yielded.iter().map(|symbol| demangle(symbol)).collect()
    }

    fn link_api(&self) -> Result<LinkApi, Error> {
        unsafe { LinkApi::resolve(self.api.library) }.map_err(Error::NoLibrary)
    }

    /// Notes which part defines each symbol, so that a clash can name both files.
    fn claim_symbols<'a>(
        &mut self,
        more: &LinkApi,
        module: Ref,
        part: &'a Part,
        owners: &mut FxHashMap<String, &'a Path>,
    ) -> Result<(), String> {
        for (value, symbol) in unsafe { globals(self.api, more, module) } {
            let kind = unsafe { (self.api.linkage)(value) };
            if kind != linkage::EXTERNAL || unsafe { (more.is_declaration)(value) } != 0 {
                continue;
            }
            let Some(&owner) = owners.get(&symbol) else {
                owners.insert(symbol, &part.name);
                continue;
            };
            if !part.may_yield {
                let (name, owner) = (demangle(&symbol), owner.display());
                return Err(format!("it does not link: {owner} defines `{name}` too"));
            }
            unsafe { (more.set_linkage)(value, linkage::WEAK) };
            self.yielded.push(symbol);
        }
        Ok(())
    }

    fn buffer(&self, bytes: &[u8]) -> Ref {
        unsafe { (self.api.copy_buffer)(bytes.as_ptr().cast(), bytes.len(), c"".as_ptr()) }
    }

    fn parse(&self, bytes: &[u8]) -> Result<Ref, String> {
        let (api, mut module, mut message) = (self.api, null_mut(), null_mut());
        if unsafe { (api.parse)(self.context, self.buffer(bytes), &mut module, &mut message) } == 0
        {
            return Ok(module);
        }
        let message = unsafe { take_message(api, message) };
        let (message, major) = (message.trim_start_matches([':', ' ']).trim_end(), api.major());
        Err(match producer(bytes).filter(|&clang| clang > major) {
            Some(clang) => format!("{} ({message})", super::library::too_old(clang, major)),
            None => format!(
                "LLVM {major} cannot read it; it is damaged, or needs a later libLLVM \
                 (set ALIAS_ORACLE_LIBLLVM): {message}"
            ),
        })
    }

    fn verified(&self, bytes: &[u8], name: &Path) -> Result<Ref, String> {
        let (api, module, mut message) = (self.api, self.parse(bytes)?, null_mut());
        unsafe {
            // The reader has already verified a module that has debug information.
            let has_debug_info = chain((api.first_function)(module), api.next_function)
                .any(|function| !(api.subprogram)(function).is_null());
            if !has_debug_info || name.extension().is_some_and(|end| end.eq_ignore_ascii_case("ll"))
            {
                let is_broken =
                    (api.verify)(module, super::codes::RETURN_STATUS, &mut message) != 0;
                let message = take_message(api, message);
                if is_broken {
                    return Err(format!("the module is not valid: {}", message.trim_end()));
                }
            }
        }
        Ok(module)
    }
}

/// The version of the clang that wrote a module. Even bitcode spells it out.
fn producer(bytes: &[u8]) -> Option<u32> {
    const MARK: &[u8] = b"clang version ";
    let rest = &bytes[bytes.windows(MARK.len()).position(|window| window == MARK)? + MARK.len()..];
    str::from_utf8(rest.split(|byte| !byte.is_ascii_digit()).next()?).ok()?.parse().ok()
}
