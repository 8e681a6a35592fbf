//! Parses modules and links them into one.

use std::ffi::CStr;
use std::path::{Path, PathBuf};
use std::ptr::null_mut;

use rustc_hash::FxHashMap;

use super::api::Ref;
use super::symbols::{Binding, Editor};
use super::{Loaded, chain, guard, take_message};
use crate::Error;
use crate::ir::WORD;
use crate::names::demangle;

/// A module to link.
pub struct Part {
    pub file: PathBuf,
    /// What errors call it.
    pub name: PathBuf,
    /// The symbols that do not simply mean the definition of their name.
    pub bindings: Vec<Binding>,
}

impl Part {
    pub fn named(file: &Path) -> Self {
        Self { file: file.to_owned(), name: file.to_owned(), bindings: Vec::new() }
    }
}

impl Loaded {
    /// Links the parts in order. `clang` has compiled some of them.
    pub fn new(parts: &[Part], version: Option<u32>) -> Result<Self, Error> {
        let mut loaded = Self::empty(version)?;
        let editor = Editor::new(loaded.api)?;
        let has_bindings = parts.iter().any(|part| !part.bindings.is_empty());
        let mut owners = FxHashMap::default();
        // Each link walks all of its destination, so only modules of like size are linked.
        let mut stack: Vec<(Ref, usize)> = Vec::new();
        for (number, part) in parts.iter().enumerate() {
            let bytes = std::fs::read(&part.file).map_err(Error::io(&part.name))?;
            let add = || {
                let mut top = (loaded.verified(&bytes, &part.name)?, 1);
                if has_bindings {
                    unsafe { editor.bind(top.0, &part.bindings) };
                }
                if parts.len() > 1 {
                    claim(unsafe { editor.strong_definitions(top.0) }, &part.name, &mut owners)?;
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

    pub(super) fn buffer(&self, bytes: &[u8]) -> Ref {
        unsafe { (self.api.copy_buffer)(bytes.as_ptr().cast(), bytes.len(), c"".as_ptr()) }
    }

    pub(super) fn parse(&self, bytes: &[u8]) -> Result<Ref, String> {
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

/// Notes which file defines each symbol, so that a clash can name both files.
fn claim<'a>(
    symbols: Vec<String>,
    file: &'a Path,
    owners: &mut FxHashMap<String, &'a Path>,
) -> Result<(), String> {
    for symbol in symbols {
        if let Some(owner) = owners.get(&symbol) {
            let (name, owner) = (demangle(&symbol), owner.display());
            return Err(format!("it does not link: {owner} defines `{name}` too"));
        }
        owners.insert(symbol, file);
    }
    Ok(())
}

/// The version of the clang that wrote a module. Even bitcode spells it out.
fn producer(bytes: &[u8]) -> Option<u32> {
    const MARK: &[u8] = b"clang version ";
    let rest = &bytes[bytes.windows(MARK.len()).position(|window| window == MARK)? + MARK.len()..];
    str::from_utf8(rest.split(|byte| !byte.is_ascii_digit()).next()?).ok()?.parse().ok()
}
