//! All that calls LLVM, and so all of the project's unsafe code.
//!
//! Every reference comes from the one verified module of a [`Loaded`], which outlives it, and is
//! passed only to functions meant for its kind of value. The `unsafe` blocks here rest on that.
#![allow(unsafe_code)]

mod api;
mod codes;
mod guard;
mod instructions;
mod instrument;
mod library;
mod read;

use std::ffi::{CStr, c_char};
use std::path::{Path, PathBuf};
use std::ptr::null_mut;

use api::{Api, Ref};

use crate::Error;
use crate::ir::WORD;

/// Files parsed and linked into one module.
pub(crate) struct Loaded {
    api: &'static Api,
    context: Ref,
    module: Ref,
    /// Where LLVM leaves its last complaint. Without a handler it would exit.
    complaint: *mut Complaint,
}

struct Complaint {
    api: &'static Api,
    text: String,
}

extern "C" fn complain(diagnostic: Ref, complaint: Ref) {
    // SAFETY: `complaint` is the pointer that `Loaded::new` registered, and nothing borrows it.
    unsafe {
        let complaint = &mut *complaint.cast::<Complaint>();
        complaint.text = take_message(complaint.api, (complaint.api.diagnostic_text)(diagnostic));
    }
}

impl Loaded {
    /// Each module comes with the name by which errors call it.
    pub fn new(modules: &[(PathBuf, PathBuf)], clang: Option<u32>) -> Result<Self, Error> {
        let api = Api::get(clang)?;
        let complaint = Box::into_raw(Box::new(Complaint { api, text: String::new() }));
        let context = unsafe { (api.create_context)() };
        unsafe { (api.on_diagnostic)(context, complain, complaint.cast()) };
        let mut loaded = Self { api, context, module: null_mut(), complaint };
        for (path, name) in modules {
            let bytes = std::fs::read(path).map_err(Error::io(name))?;
            guard::guarded(|| loaded.add(bytes, name)).map_err(|why| Error::rejected(name, why))?;
        }
        if loaded.module.is_null() {
            return Err(Error::Unsupported("there is no file to analyse".to_owned()));
        }
        let target = unsafe { CStr::from_ptr((api.target)(loaded.module)) }.to_string_lossy();
        let pointer = unsafe { (api.pointer_size)((api.data_layout)(loaded.module)) };
        if u64::from(pointer) != WORD || target.contains("msvc") {
            let only = "only 64-bit targets with the Itanium C++ ABI are supported";
            return Err(Error::Unsupported(format!("the module is for {target}; {only}")));
        }
        Ok(loaded)
    }

    fn add(&mut self, bytes: Vec<u8>, name: &Path) -> Result<(), String> {
        let api = self.api;
        let (mut module, mut message) = (null_mut(), null_mut());
        unsafe {
            let buffer = (api.copy_buffer)(bytes.as_ptr().cast(), bytes.len(), c"".as_ptr());
            drop(bytes);
            if (api.parse)(self.context, buffer, &mut module, &mut message) != 0 {
                let [mut major, mut minor, mut patch] = [0; 3];
                (api.version)(&mut major, &mut minor, &mut patch);
                let message = take_message(api, message);
                return Err(format!(
                    "LLVM {major} cannot read it; it is damaged, or needs a later libLLVM \
                     (set ALIAS_ORACLE_LIBLLVM): {}",
                    message.trim_start_matches([':', ' ']).trim_end()
                ));
            }
            // The reader has already verified a module that has debug information.
            let has_debug_info = chain((api.first_function)(module), api.next_function)
                .any(|function| !(api.subprogram)(function).is_null());
            if !has_debug_info || name.extension().is_some_and(|extension| extension == "ll") {
                let is_broken = (api.verify)(module, codes::RETURN_STATUS, &mut message) != 0;
                let message = take_message(api, message);
                if is_broken {
                    return Err(format!("the module is not valid: {}", message.trim_end()));
                }
            }
            if self.module.is_null() {
                self.module = module;
            } else if (api.link)(self.module, module) != 0 {
                let complaint = &(*self.complaint).text;
                return Err(format!("it does not link with the files before it: {complaint}"));
            }
        }
        Ok(())
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        // The context owns the modules.
        unsafe {
            (self.api.dispose_context)(self.context);
            drop(Box::from_raw(self.complaint));
        }
    }
}

/// Walks one of LLVM's linked lists.
unsafe fn chain(first: Ref, next: unsafe extern "C" fn(Ref) -> Ref) -> impl Iterator<Item = Ref> {
    let present = |item: Ref| (!item.is_null()).then_some(item);
    std::iter::successors(present(first), move |&item| present(unsafe { next(item) }))
}

unsafe fn text(start: *const c_char, length: usize) -> String {
    if start.is_null() {
        return String::new();
    }
    String::from_utf8_lossy(unsafe { std::slice::from_raw_parts(start.cast(), length) }).into()
}

unsafe fn take_message(api: &Api, message: *mut c_char) -> String {
    if message.is_null() {
        return String::new();
    }
    let copy = unsafe { CStr::from_ptr(message) }.to_string_lossy().into_owned();
    unsafe { (api.dispose_message)(message) };
    copy
}
