//! LLVM modules: parsing, linking, reading into plain data, and adding the recorder's hooks.
//!
//! It loads libLLVM at run time, so nothing of LLVM is needed to build it.
#![allow(missing_docs, reason = "most fields and variants are LLVM's, under LLVM's names")]

mod error;
mod headers;
pub mod ir;
pub mod names;
mod sys;

pub use alias_oracle_process::Scratch;
pub use error::Error;
pub use headers::{is_standard_library_header, is_system_header};
pub use sys::{AccessKind, Address, Instrumenter, Loaded, ObjectKind, Part};
pub use sys::{Base, Footprint, PAIR_WINDOW, PathFrames};
pub use sys::{Binding, Strength, Symbol, Symbols};

/// The oldest LLVM whose modules we read.
pub const OLDEST_LLVM: u32 = 16;
/// The last version to look for by name. An unversioned or a named file may be later.
pub const NEWEST_LLVM: u32 = 30;

/// The flags with which clang leaves in a module what the lowering reads.
pub const FLAGS: [&str; 8] = [
    "-O0",
    "-Xclang",
    "-disable-O0-optnone",
    "-g",
    "-flto",
    "-fwhole-program-vtables",
    "-fvisibility=hidden",
    "-fno-discard-value-names",
];

/// A folder for intermediate files, which is removed when it is dropped.
pub fn scratch_directory() -> Result<Scratch, Error> {
    Scratch::new().map_err(Error::io(std::env::temp_dir()))
}
