//! Finds libLLVM.

use std::ffi::OsString;
use std::sync::OnceLock;

use libloading::Library;

use super::Loaded;
use super::api::Api;
use crate::{Error, NEWEST_LLVM, OLDEST_LLVM};

impl Loaded {
    /// Fails if libLLVM is missing, or could not read what this version of clang writes.
    pub fn check_version(clang: u32) -> Result<(), Error> {
        match Api::get(Some(clang))?.major() {
            major if major < clang => Err(Error::Unsupported(format!(
                "{}, or set ALIAS_ORACLE_CLANG to clang-{major}",
                too_old(clang, major)
            ))),
            _ => Ok(()),
        }
    }
}

pub(super) fn too_old(clang: u32, library: u32) -> String {
    format!(
        "clang {clang} is newer than libLLVM {library}, which cannot read its modules; install \
         libLLVM {clang}, as with `apt install libllvm{clang}`, or set ALIAS_ORACLE_LIBLLVM to its path"
    )
}

impl Api {
    pub fn major(&self) -> u32 {
        let [mut major, mut minor, mut patch] = [0; 3];
        unsafe { (self.version)(&mut major, &mut minor, &mut patch) };
        major
    }

    /// The library, loaded once. The version of the clang in use is tried first, so that each can
    /// read what the other writes; then the newest, which reads the most.
    pub fn get(preferred: Option<u32>) -> Result<&'static Self, Error> {
        static API: OnceLock<Result<Api, String>> = OnceLock::new();
        API.get_or_init(|| Self::find(preferred)).as_ref().map_err(|e| Error::NoLibrary(e.clone()))
    }

    fn find(preferred: Option<u32>) -> Result<Self, String> {
        if let Some(path) = std::env::var_os("ALIAS_ORACLE_LIBLLVM") {
            return Self::open(&path).map_err(|cause| format!("{}: {cause}", path.display()));
        }
        let versions = preferred.into_iter().chain((OLDEST_LLVM..=NEWEST_LLVM).rev());
        let versioned = versions.flat_map(|v| {
            [format!("libLLVM-{v}.so"), format!("libLLVM-{v}.so.1"), format!("libLLVM.so.{v}.1")]
        });
        let names = versioned.chain(["libLLVM.so", "libLLVM.dylib"].map(String::from));
        let mut found = names.map(|name| Self::open(&name.into()));
        found.find(Result::is_ok).unwrap_or_else(|| Err("none is on the library path".to_owned()))
    }

    fn open(path: &OsString) -> Result<Self, String> {
        // SAFETY: the name is that of a libLLVM, or the user says that the file is one.
        let library = unsafe { Library::new(path) }.map_err(|_| "it does not load")?;
        unsafe { Self::resolve(Box::leak(Box::new(library))) }
    }
}
