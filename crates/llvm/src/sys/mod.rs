//! All that calls LLVM, and so all of the project's unsafe code.
//!
//! Every reference comes from the one verified module of a [`Loaded`], which outlives it, and is
//! passed only to functions meant for its kind of value. The `unsafe` blocks here rest on that.
#![allow(unsafe_code)]

mod api;
mod codes;
mod editing;
mod guard;
mod instructions;
mod instrument;
mod library;
mod linking;
mod printing;
mod read;
mod symbols;

use std::ffi::{CStr, c_char};
use std::ptr::null_mut;

use api::{Api, Ref};
pub use instrument::{
    AccessKind, Address, Base, Footprint, Instrumenter, ObjectKind, PAIR_WINDOW, PathFrames,
};
pub use linking::Part;
pub use symbols::{Binding, Strength, Symbol, Symbols};

use crate::Error;

/// Files parsed and linked into one module.
pub struct Loaded {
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
    // SAFETY: `complaint` is the pointer that `Loaded::empty` registered, and nothing borrows it.
    unsafe {
        let complaint = &mut *complaint.cast::<Complaint>();
        complaint.text = take_message(complaint.api, (complaint.api.diagnostic_text)(diagnostic));
    }
}

impl Loaded {
    /// A context with no module yet.
    fn empty(version: Option<u32>) -> Result<Self, Error> {
        let api = Api::get(version)?;
        let complaint = Box::into_raw(Box::new(Complaint { api, text: String::new() }));
        let context = unsafe { (api.create_context)() };
        unsafe { (api.on_diagnostic)(context, complain, complaint.cast()) };
        Ok(Self { api, context, module: null_mut(), complaint })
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
    let bytes = unsafe { std::slice::from_raw_parts(start.cast(), length) };
    // The strict check is faster, and nearly always passes.
    str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes).into(), str::to_owned)
}

unsafe fn take_message(api: &Api, message: *mut c_char) -> String {
    if message.is_null() {
        return String::new();
    }
    let copy = unsafe { CStr::from_ptr(message) }.to_string_lossy().into_owned();
    unsafe { (api.dispose_message)(message) };
    copy
}
