//! Finds clang, and compiles sources to bitcode with the flags that the lowering needs.

mod compile;

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::unit::Unit;
use crate::{Error, NEWEST_LLVM, OLDEST_LLVM};
pub(crate) use compile::{Compiled, Compiler, Job};

const CHOICE: &str = "ALIAS_ORACLE_CLANG";

/// An installed clang.
#[derive(Clone, Debug)]
pub struct Clang {
    pub(crate) program: OsString,
    /// Its major version.
    pub version: u32,
    /// How its driver would compile an empty file. That names its release, its executable, its
    /// configuration files, the standard library that it found, and what the environment adds.
    pub(crate) plan: String,
}

impl Clang {
    /// The one that the user chose, or else the newest.
    pub fn find() -> Result<Self, Error> {
        if let Some(program) = std::env::var_os(CHOICE) {
            return Self::probe(program).map_err(Error::NoClang);
        }
        let found = installed().map(|name| Self::probe(name.into())).find(Result::is_ok);
        found.unwrap_or_else(|| Self::probe("clang".into())).map_err(Error::NoClang)
    }

    /// Like [`Self::find`], but a project's own clang comes before the newest.
    pub(crate) fn for_units(units: &[Unit], notes: &mut Vec<String>) -> Result<Self, Error> {
        let mut compilers = Vec::from_iter(units.iter().filter_map(Unit::compiler_path));
        compilers.dedup();
        let own = compilers.into_iter().find(|compiler| is_clang(compiler));
        let Some(own) = own.filter(|_| std::env::var_os(CHOICE).is_none()) else {
            return Self::find();
        };
        Self::probe(own.into()).or_else(|why| {
            let other = Self::find()?;
            notes.push(format!("compiled with {other}, not with the project's clang: {why}"));
            Ok(other)
        })
    }

    fn probe(program: OsString) -> Result<Self, String> {
        let name = program.display();
        let ask = |arguments: &[&str]| {
            let mut command = Command::new(&program);
            let output = command.args(arguments).stdin(Stdio::null()).output();
            output.map_err(|cause| format!("{name}: {cause}"))
        };
        let major = |text: &str| text.trim().split('.').next()?.parse().ok();
        let plan =
            ask(&["-###", "-fsyntax-only", "-ffile-compilation-dir=.", "-xc++", "/dev/null"])?;
        let plan = String::from_utf8_lossy(&plan.stderr).into_owned();
        let version = match plan.split_once("clang version ") {
            Some((_, rest)) => major(rest),
            None => major(&String::from_utf8_lossy(&ask(&["-dumpversion"])?.stdout)),
        };
        match version {
            Some(version) if version >= OLDEST_LLVM => Ok(Self { program, version, plan }),
            Some(version) => Err(format!("{name} is version {version}")),
            None => Err(format!("{name} does not tell its version")),
        }
    }

    /// A command that runs it, with no arguments yet.
    pub fn command(&self) -> Command {
        // A relative path must keep its meaning when the command runs in another directory.
        let path = Path::new(&self.program);
        let is_path = path.components().nth(1).is_some();
        let absolute = std::path::absolute(path).ok().filter(|_| is_path);
        let mut command = Command::new(absolute.as_deref().unwrap_or(path));
        command.stdin(Stdio::null());
        command
    }

    /// How to compile with another version, for when this one rejects a file.
    fn alternatives(&self) -> String {
        let own = format!("clang-{}", self.version);
        let others = Vec::from_iter(installed().filter(|name| *name != own));
        match others.first() {
            Some(first) => {
                format!("to try another, set {CHOICE}={first} (installed: {})", others.join(", "))
            }
            None => format!("to try another, install it and set {CHOICE} to its name"),
        }
    }
}

impl std::fmt::Display for Clang {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "clang {} ({})", self.version, self.program.display())
    }
}

/// The versioned names that are on the search path, newest first.
fn installed() -> impl Iterator<Item = String> {
    let names = (OLDEST_LLVM..=NEWEST_LLVM).rev().map(|version| format!("clang-{version}"));
    names.filter(|name| locate(name.as_ref()).is_some())
}

/// The file that runs for a program's name, with links followed.
pub(crate) fn locate(program: &Path) -> Option<PathBuf> {
    if program.components().nth(1).is_some() {
        return program.canonicalize().ok();
    }
    let folders = std::env::var_os("PATH")?;
    let mut files = std::env::split_paths(&folders).map(|folder| folder.join(program));
    files.find(|file| file.is_file())?.canonicalize().ok()
}

/// `c++` may be a link to clang, and `clang++` one to ccache.
fn is_clang(compiler: &Path) -> bool {
    let says_so =
        |path: &Path| path.file_name().and_then(OsStr::to_str).is_some_and(|n| n.contains("clang"));
    says_so(compiler) || locate(compiler).is_some_and(|file| says_so(&file))
}

/// Runs clang, and blames `file` with what it printed if it fails.
pub fn run(command: &mut Command, file: &Path, failure: &str) -> Result<(), Error> {
    let output = command.output().map_err(Error::io(file))?;
    if output.status.success() {
        return Ok(());
    }
    let printed = String::from_utf8_lossy(&output.stderr);
    Err(Error::rejected(file, format!("{failure}:\n{}", printed.trim_end())))
}
