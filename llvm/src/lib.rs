//! Lowers LLVM IR to the program model of alias-oracle.
//!
//! It loads libLLVM at run time, so nothing of LLVM is needed to build it. The lowering uses only
//! the statements that the reference and the interpreter know, even for code outside the module.
//! `docs/real-programs.md` says what it assumes.

mod clang;
mod error;
mod headers;
mod ir;
mod load;
mod lower;
mod models;
mod names;
mod observe;
mod sys;

use std::path::PathBuf;

use alias_oracle_program::Program;

pub use error::Error;
pub use headers::is_system_header;
pub use load::{Build, Compiling, Linked, clang_command, is_for_llvm, source};
pub use lower::Marker;
use lower::{Origins, Watch};
pub use observe::{Instrumented, ObservedCall, Recording, observed};

const OLDEST_LLVM: u32 = 16;
/// The last version to look for by name. An unversioned or a named file may be later.
const NEWEST_LLVM: u32 = 30;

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

/// A whole program in LLVM's hands.
pub struct Module {
    loaded: sys::Loaded,
    system_folders: Vec<PathBuf>,
}

/// A module in the program model.
pub struct Lowered {
    /// The program.
    pub program: Program,
    /// What had to be approximated, a sentence each.
    pub notes: Vec<String>,
}

/// How a module is lowered.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The functions at which a run may start. With none it starts at `main`; with no `main` either,
    /// the module is a library, and outside code may use all that it exports.
    pub entries: Vec<String>,
    /// Files with the user's own models of functions, which come before ours.
    pub models: Vec<PathBuf>,
    /// Assume that no code is loaded at run time.
    pub closed_world: bool,
    /// Assume that outside code makes no object of the program's own classes, nor of one derived
    /// from them. Those are the classes with a constructor or destructor outside system headers.
    pub closed_hierarchy: bool,
    /// Keep every variable, an object that is built in a pool as one with its storage, and a short
    /// text in its string. Without this, two pointers with no pointee in common may still be equal
    /// in those cases.
    pub for_queries: bool,
    /// Leave out the variables and lines that no call depends on. The answers at calls are the
    /// same, and come sooner. It has no effect with `for_queries`, or where the source is read too.
    pub only_calls: bool,
    /// Leave LLVM's module in memory. Freeing it takes a sixth of the time that loading did.
    #[doc(hidden)]
    pub never_frees: bool,
}

impl Settings {
    fn watch(&self) -> Watch {
        if self.for_queries { Watch::Queries } else { Watch::Calls }
    }
}

impl Module {
    /// Lowers it. A run starts at one of `entries`, or else at `main`; with neither, it is a
    /// library, and outside code may use all that it exports.
    pub fn lower(self, entries: &[&str]) -> Result<Lowered, Error> {
        let entries = entries.iter().map(|&entry| entry.to_owned()).collect();
        self.lower_with(&Settings { entries, ..Settings::default() })
    }

    /// Lowers it as the settings say.
    pub fn lower_with(self, settings: &Settings) -> Result<Lowered, Error> {
        Ok(self.lower_watched(settings, settings.watch())?.0)
    }

    /// Likewise, but each call of a function of two arguments whose name ends in `ALIAS` becomes a
    /// question about them, and calls nothing.
    pub fn lower_markers(self, settings: &Settings) -> Result<(Lowered, Vec<Marker>), Error> {
        let (lowered, origins) = self.lower_watched(settings, Watch::Markers)?;
        Ok((lowered, origins.markers))
    }

    fn read(&self) -> ir::Module {
        ir::Module { system_folders: self.system_folders.clone(), ..self.loaded.read() }
    }

    fn lower_watched(self, settings: &Settings, watch: Watch) -> Result<(Lowered, Origins), Error> {
        let module = self.read();
        if settings.never_frees {
            std::mem::forget(self);
        } else {
            drop(self);
        }
        lower::lower_watched(&module, settings, watch)
    }
}

fn scratch_directory() -> Result<tempfile::TempDir, Error> {
    tempfile::tempdir().map_err(Error::io(std::env::temp_dir()))
}
