//! Where the project's compiler looks for headers, as it prints under `-v`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use alias_oracle_llvm::is_system_header;

use crate::unit::Unit;
use crate::unit::flags::Flag;
use crate::words::normal;

/// The line that ends what `-v` adds to a compiler's messages.
pub(super) const END_OF_LOG: &str = "End of search list.\n";

pub(super) struct SearchPath {
    /// The folder to which the compiler's paths are relative.
    pub directory: PathBuf,
    /// The folders for quoted names only.
    quoted: Vec<PathBuf>,
    angled: Vec<PathBuf>,
    /// Those of the compiler itself, and of the C and C++ libraries.
    system: Vec<PathBuf>,
}

/// Whether it has the headers that come with one compiler, such as `stddef.h`.
fn is_private(folder: &Path) -> bool {
    let is_versioned = folder
        .parent()
        .and_then(Path::file_name)
        .is_some_and(|version| version.as_bytes().first().is_some_and(u8::is_ascii_digit));
    let owners = folder.ancestors().skip(2).take(2).filter_map(Path::file_name);
    is_versioned
        && owners
            .into_iter()
            .any(|owner| matches!(owner.as_bytes(), b"gcc" | b"gcc-cross" | b"clang"))
}

impl SearchPath {
    pub fn read(log: &str, unit: &Unit) -> Option<Self> {
        let lists = log.split_once(END_OF_LOG)?.0.split_once("\"...\" search starts here:\n")?.1;
        let (quoted, angled) =
            lists.split_once("#include <...> search starts here:\n").unwrap_or((lists, ""));
        let [quoted, angled] = [quoted, angled].map(|list| {
            Vec::from_iter(
                list.lines().filter_map(|line| Some(unit.resolve(line.strip_prefix(' ')?))),
            )
        });
        // The C++ library's folders come just before the compiler's own, and the C library's after.
        let own = angled.iter().position(|folder| is_private(folder)).unwrap_or(angled.len());
        let is_of_library = |folder: &&PathBuf| folder.to_string_lossy().contains("/c++/");
        let first = own - angled[..own].iter().rev().take_while(is_of_library).count();
        let options = ["-I", "-isystem", "-idirafter"].into_iter();
        let named = options.flat_map(|option| unit.values(option));
        let named = Vec::from_iter(named.map(|folder| normal(&unit.resolve(folder))));
        let system = angled[first..].iter().map(|folder| normal(folder));
        let system = system.filter(|folder| !named.contains(folder)).collect();
        Some(Self { directory: unit.resolve(""), quoted, angled, system })
    }

    /// Has clang search the same folders, with its own headers in place of the compiler's.
    pub fn flags(&self) -> Vec<Flag> {
        let flag =
            |option: &str, folder: &Path| vec![option.into(), folder.to_string_lossy().into()];
        let mut flags = vec![vec!["-nostdlibinc".to_owned()]];
        flags.extend(self.quoted.iter().map(|folder| flag("-iquote", folder)));
        let own = self.angled.iter().position(|folder| is_private(folder));
        let (before, after) = self.angled.split_at(own.unwrap_or(self.angled.len()));
        flags.extend(before.iter().map(|folder| flag("-isystem", folder)));
        let others = after.iter().filter(|folder| !is_private(folder));
        flags.extend(others.map(|folder| flag("-idirafter", folder)));
        flags
    }

    /// Clang's headers pass on to the next of their name, so the compiler's own cannot be searched.
    /// One that clang lacks, such as `quadmath.h`, is therefore included by its path.
    pub fn is_private(path: &Path) -> bool {
        path.parent().is_some_and(is_private)
    }

    pub fn is_system(&self, file: &Path) -> bool {
        let file = normal(file);
        self.system.iter().any(|folder| file.starts_with(folder))
            || is_system_header(&file.to_string_lossy(), &[])
    }

    pub fn path(&self, file: &[u8]) -> PathBuf {
        self.directory.join(OsStr::from_bytes(file))
    }

    pub fn read_file(&self, file: &[u8]) -> Result<Vec<u8>, String> {
        let path = self.path(file);
        std::fs::read(&path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))
    }

    /// The file that `<name>` or `"name"` means in a file of the folder `beside`.
    pub fn find(&self, spelled: &[u8], beside: &Path) -> Option<PathBuf> {
        let [opening, name @ .., _] = spelled else { return None };
        let quoted = [beside].into_iter().chain(self.quoted.iter().map(PathBuf::as_path));
        let folders =
            quoted.filter(|_| *opening == b'"').chain(self.angled.iter().map(PathBuf::as_path));
        folders.map(|folder| folder.join(OsStr::from_bytes(name))).find(|file| file.is_file())
    }
}
