//! From files to a program.

mod compiled;
mod details;
mod java;
mod writes;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use alias_oracle_lowering::source::SourceMap;
use alias_oracle_lowering::{Settings, Sharpenings};
use alias_oracle_model::{Cause, Diagnostic, MAX_SOURCE_BYTES, Program, Source};
use alias_oracle_readers::{AsCompiled, read_as_compiled, read_marked_as_compiled};
pub use alias_oracle_toolchain::Compiling;
use alias_oracle_toolchain::{Build, Clang, is_for_llvm};

use crate::{Error, Line};
pub(crate) use details::Details;
pub use java::{JavaProgram, is_java, may_be_other_java, require_jdk_for};
pub(crate) use writes::{Extent, When, Write, Writes, Written};

pub(crate) type Watch<'a> = &'a (dyn Fn(Compiling) + Sync);

/// What reads sources.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frontend {
    /// The reader of the small language, which needs no toolchain.
    Builtin,
    /// Clang, and the lowering of its LLVM IR.
    Clang,
    /// Javac, and the lowering of its bytecode.
    Javac,
}

/// Reads several files as one program.
///
/// ```
/// let input = alias_oracle::Loader::new().load(&["examples/programs/speculation.cpp"])?;
/// assert_eq!(input.program.entries.len(), 1);
/// # Ok::<(), alias_oracle::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Loader {
    frontend: Option<Frontend>,
    build: Build,
    class_path: Vec<PathBuf>,
    recorder_cache: Option<PathBuf>,
    settings: Settings,
    source_names: bool,
    never_frees: bool,
    for_modifies: bool,
    marker_line: Option<u32>,
}

/// A loaded program, with what its front end has to say.
#[derive(Debug)]
#[non_exhaustive]
pub struct Input {
    /// The program.
    pub program: Program,
    /// The texts that it was read from, unless it came through LLVM.
    pub sources: Vec<Source>,
    /// What a user should know before trusting an answer, such as what was approximated.
    pub notes: Vec<String>,
    /// The folders whose headers its build calls system headers.
    pub(crate) system_folders: Vec<PathBuf>,
    pub(crate) source_map: Option<SourceMap>,
    pub(crate) details: Details,
}

impl Loader {
    /// Chooses the front end by the files, and starts at `main`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads sources with this front end and no other.
    pub fn frontend(mut self, frontend: Frontend) -> Self {
        self.frontend = Some(frontend);
        self
    }

    /// Adds a function at which a run may start, in place of `main`.
    pub fn entry(mut self, function: impl Into<String>) -> Self {
        self.settings.entries.push(function.into());
        self
    }

    /// Adds an argument for clang, such as `-Iinclude`, wherever it compiles a source.
    pub fn clang_flag(mut self, flag: impl Into<String>) -> Self {
        self.build.flags.push(flag.into());
        self
    }

    /// Adds a jar or a folder of classes that a Java program uses. Its code is analysed too.
    pub fn class_path(mut self, entry: impl Into<PathBuf>) -> Self {
        self.class_path.push(entry.into());
        self
    }

    /// Chooses one program or library of a build folder or a compilation database.
    pub fn target(mut self, name: impl Into<String>) -> Self {
        self.build.target = Some(name.into());
        self
    }

    /// Keeps what clang and javac compile in this folder, and uses those that are still right.
    pub fn cache(mut self, folder: impl Into<PathBuf>) -> Self {
        let folder = folder.into();
        self.recorder_cache = Some(folder.with_file_name("recorders"));
        self.build.cache = Some(folder);
        self
    }

    /// Compiles with this clang, and keeps no modules. Generated programs do not come again, and
    /// thousands of them would push the user's own out of the cache.
    #[doc(hidden)]
    pub fn for_generated(mut self, clang: Clang) -> Self {
        (self.build.clang, self.build.cache) = (Some(clang), None);
        self
    }

    /// The folder that the command line gives to [`Self::cache`], by the XDG Base Directory
    /// Specification.
    pub fn user_cache() -> Option<PathBuf> {
        let folder =
            |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let caches = folder("XDG_CACHE_HOME").or_else(|| Some(folder("HOME")?.join(".cache")))?;
        Some(caches.join("alias-oracle/modules"))
    }

    /// Adds a file of models of outside functions, which come before ours. The name of a library
    /// that we describe, such as `zlib`, stands for our file if there is none of that name.
    pub fn models(mut self, file: impl Into<PathBuf>) -> Self {
        self.settings.models.push(file.into());
        self
    }

    /// Lowers a compiled program with these sharpenings. [`Sharpenings::NONE`] is the plain
    /// lowering, and the default has them all.
    pub fn lowering(mut self, sharpenings: Sharpenings) -> Self {
        self.settings.sharpenings = sharpenings;
        self
    }

    /// Assumes that the program loads no code at run time.
    pub fn closed_world(mut self, is_closed: bool) -> Self {
        self.settings.closed_world = is_closed;
        self
    }

    /// Assumes that outside code derives from none of the program's own classes, and makes no
    /// object of one. Those of system headers stay open to it.
    pub fn closed_hierarchy(mut self, is_closed: bool) -> Self {
        self.settings.closed_hierarchy = is_closed;
        self
    }

    /// Marks the stores that surely happen and replace a whole word. Each analysis of the program
    /// then kills at those of them that can write only one cell, and [`Input::answer`] also tries to
    /// prove [must-aliases](crate::Reply::must_alias).
    ///
    /// ```
    /// use alias_oracle::{Loader, Options, analyze};
    ///
    /// let input = Loader::new().strong_updates(true).load(&["examples/programs/strong-update.cpp"])?;
    /// assert_eq!(analyze(&input.program, &Options::new())?.calls[0].answer.classes, ["Second"]);
    /// # Ok::<(), alias_oracle::Error>(())
    /// ```
    pub fn strong_updates(mut self, are_wanted: bool) -> Self {
        self.settings.marks_certain_stores = are_wanted;
        self
    }

    /// Also reads the variables, types and scopes of a compiled program from its debug
    /// information, so that the queries, explanations and graphs of an [`Input`] speak of them.
    pub fn source_names(mut self, are_read: bool) -> Self {
        self.source_names = are_read;
        self
    }

    /// Prepares a compiled program for questions about any pointer, by keeping every variable.
    pub fn for_queries(mut self, are_asked: bool) -> Self {
        self.settings.for_queries = are_asked;
        self
    }

    /// Prepares a compiled program for [`Input::modifies`], which needs the stores of numbers too.
    pub fn for_modifies(mut self, is_asked: bool) -> Self {
        self.for_modifies = is_asked;
        self
    }

    /// If this line calls a marker such as `MAYALIAS`, reads each call of a marker as a question
    /// about its arguments, which [`Input::explain`] then explains.
    pub fn markers_on(mut self, line: &Line) -> Self {
        self.marker_line = Some(line.number());
        self
    }

    /// Prepares a compiled program for questions about its calls alone, which are then answered
    /// sooner. Without [`Context::Auto`](crate::Context::Auto) the answers are the same. It has no
    /// effect with [`Self::source_names`] or [`Self::for_queries`].
    pub fn only_calls(mut self, is_all: bool) -> Self {
        self.settings.only_calls = is_all;
        self
    }

    /// Saves the time of freeing LLVM's module, in a process that reads one program and soon ends.
    #[doc(hidden)]
    pub fn never_free(mut self) -> Self {
        self.never_frees = true;
        self
    }

    /// Reads the files.
    ///
    /// If a damaged module crashes LLVM's reader, the process ends with a message and status 2.
    pub fn load(&self, paths: &[impl AsRef<Path>]) -> Result<Input, Error> {
        self.load_watched(paths, &|_| {})
    }

    /// Like [`Self::load`], and tells `watch` of each file that clang compiles.
    pub fn load_watched(&self, paths: &[impl AsRef<Path>], watch: Watch) -> Result<Input, Error> {
        if paths.is_empty() {
            return Err(Error::request("a program needs at least one file"));
        }
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        if self.is_for_java(&paths)? {
            return self.load_any_java(&paths);
        }
        let needs_llvm = paths.iter().find(|path| is_for_llvm(path));
        let not_for_llvm = paths.iter().find(|path| has_extension(path, &["tac"]));
        let has_models = !self.settings.models.is_empty();
        let has_flags = !self.build.flags.is_empty();
        match (self.frontend, needs_llvm, not_for_llvm) {
            (Some(Frontend::Builtin), Some(path), _) => {
                let (what, path) =
                    (if path.is_dir() { "the directory " } else { "" }, path.display());
                Err(Error::request(format!("the builtin front end cannot read {what}{path}")))
            }
            (Some(Frontend::Clang), _, Some(path)) | (_, Some(_), Some(path)) => {
                Err(Error::request(format!("clang and LLVM cannot read {}", path.display())))
            }
            (Some(Frontend::Clang), ..) | (_, Some(_), _) => {
                Ok(self.load_with_llvm(&paths, watch)?)
            }
            _ if self.build.target.is_some() => Err(Error::request(
                "a target is chosen from a build folder or a compilation database",
            )),
            (Some(Frontend::Builtin), ..) | (.., Some(_)) if has_models => Err(Error::request(
                "models stand for functions outside a compiled program, so they need clang",
            )),
            (Some(Frontend::Builtin), _, None) if has_flags => Err(Error::request(
                "flags for clang may change the program, and the builtin front end cannot follow them",
            )),
            (Some(Frontend::Builtin), ..) | (.., Some(_)) => self.load_builtin(&paths),
            (Some(Frontend::Javac), ..) => unreachable!("it reads only Java"),
            (None, None, None) if has_models || has_flags => {
                Ok(self.load_with_llvm(&paths, watch)?)
            }
            (None, None, None) => match self.load_builtin(&paths) {
                Err(Error::Source(why)) if is_beyond_reader(&why) => {
                    self.fall_back_to_clang(&paths, why, watch)
                }
                // An overload in a header, say, may make valid what the reader takes for ill typed.
                Err(Error::Source(why)) if why.cause() == Cause::Type && why.line() != 0 => {
                    self.fall_back_to_clang(&paths, why.clone(), watch).map_err(|_| why.into())
                }
                outcome => outcome,
            },
        }
    }

    fn entries(&self) -> Vec<&str> {
        self.settings.entries.iter().map(String::as_str).collect()
    }

    fn load_builtin(&self, paths: &[&Path]) -> Result<Input, Error> {
        let sources = paths.iter().map(|path| read_source(path)).collect::<Result<Vec<_>, _>>()?;
        let AsCompiled { mut program, first_members } =
            read_as_compiled(&sources, &self.entries())?;
        let mut details = Details { first_members, ..Details::default() };
        let has_markers = sources.iter().any(|source| source.text().contains("ALIAS"));
        if let Some(line) = self.marker_line.filter(|_| has_markers) {
            let (marked, markers) = read_marked_as_compiled(&sources, &self.entries())?;
            let mut spans = markers.iter().filter_map(|marker| marked.nodes[marker.probes[0]].span);
            if spans.any(|span| span.line == line) {
                (program, details.markers) = (marked, markers);
            }
        }
        // A listing says itself which of its stores are certain.
        if self.settings.marks_certain_stores
            && !paths.iter().any(|path| has_extension(path, &["tac"]))
        {
            program = program.with_certain_stores();
            details.prover = Some(alias_oracle_must::Prover::of_model(&program));
        }
        let (notes, system_folders, source_map) = Default::default();
        Ok(Input { program, sources, notes, system_folders, source_map, details })
    }

    fn fall_back_to_clang(
        &self,
        paths: &[&Path],
        why: Diagnostic,
        watch: Watch,
    ) -> Result<Input, Error> {
        let reason = format!("{}:{}: {}", why.file(), why.line(), why.message());
        let mut input = self.load_with_llvm(paths, watch).map_err(|error| {
            Error::Toolchain(format!("{error}\nit needs clang because of {reason}"))
        })?;
        input.notes.insert(0, format!("went through clang, because of {reason}"));
        Ok(input)
    }
}

impl Input {
    /// The text of a file that the program's spans name, if it was loaded or is on this machine.
    pub fn source(&self, file: &str) -> Option<Source> {
        let loaded = self.sources.iter().find(|source| source.name() == file).cloned();
        // A module can name anything, and opening a pipe or a device might never end.
        let path = Path::new(file);
        loaded.or_else(|| path.is_file().then(|| read_source(path).ok())?)
    }
}

/// In either case.
fn has_extension(path: &Path, any: &[&str]) -> bool {
    path.extension().is_some_and(|found| any.iter().any(|one| found.eq_ignore_ascii_case(one)))
}

/// Whether the file may be valid C++ that clang can take. A limit that has no line is on the size
/// of a file.
#[doc(hidden)]
pub fn is_beyond_reader(why: &Diagnostic) -> bool {
    why.cause() == Cause::OutsideSubset || (why.cause() == Cause::Limit && why.line() != 0)
}

/// Reads one file in memory, with the reader of the small language. Its name gives its language.
///
/// ```
/// let text = "struct X { virtual void m() {} };\nint main() { X *x = new X; x->m(); }";
/// let program = alias_oracle::read("x.cpp", text.as_bytes())?;
/// assert_eq!(program.functions[program.entries[0]].name, "main");
/// # Ok::<(), alias_oracle::Diagnostic>(())
/// ```
pub fn read(name: &str, bytes: &[u8]) -> Result<Program, Diagnostic> {
    Ok(read_as_compiled(&[Source::new(name, bytes)?], &[])?.program)
}

/// Reads the one file of a program that starts at `main`. [`Loader`] has the other choices.
pub fn load(path: impl AsRef<Path>) -> Result<Program, Error> {
    Ok(Loader::new().load(&[path])?.program)
}

fn read_source(path: &Path) -> Result<Source, Error> {
    let read = || -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        File::open(path)?.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    let bytes = read().map_err(|cause| Error::Unreadable { path: path.to_owned(), cause })?;
    Ok(Source::new(path.to_string_lossy(), &bytes)?)
}
