//! From files to one linked module.

use std::path::Path;

use crate::clang::{Clang, Unit};
use crate::{Error, Module, scratch_directory, sys};

/// Whether a file's name says that only this front end reads it.
pub fn is_for_llvm(path: &Path) -> bool {
    has_extension(path, &["ll", "bc", "json", "c"])
}

/// The clang that would compile a plain source file, with no arguments yet.
pub fn clang_command() -> Result<std::process::Command, Error> {
    Ok(Clang::find()?.command())
}

fn has_extension(path: &Path, any: &[&str]) -> bool {
    path.extension().is_some_and(|extension| any.iter().any(|one| extension == *one))
}

/// How the sources of a program are chosen and compiled.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Build {
    /// Arguments for clang, after those of the project's own build.
    pub flags: Vec<String>,
}

/// A whole program, and what its build said.
#[non_exhaustive]
pub struct Linked {
    /// The program.
    pub module: Module,
    /// What was left out of the build, a sentence each.
    pub notes: Vec<String>,
    /// The linker's arguments for libraries outside the project, where the build names them.
    pub libraries: Vec<String>,
}

impl Build {
    /// Like [`Module::load`].
    pub fn link(&self, paths: &[&Path]) -> Result<Linked, Error> {
        let module = Module::load(paths, &self.flags)?;
        Ok(Linked { module, notes: Vec::new(), libraries: Vec::new() })
    }
}

impl Module {
    /// Links modules, sources and the sources of compilation databases. Clang compiles the sources,
    /// with `flags` besides ours.
    ///
    /// If a damaged module crashes LLVM's reader, the process ends with a message and status 2.
    pub fn load(paths: &[&Path], flags: &[String]) -> Result<Self, Error> {
        let (mut modules, mut units) = (Vec::new(), Vec::new());
        for &path in paths {
            std::fs::File::open(path).map_err(Error::io(path))?;
            if has_extension(path, &["ll", "bc"]) {
                modules.push((path.to_owned(), path.to_owned()));
            } else if has_extension(path, &["json"]) {
                units.extend(Unit::from_database(path)?);
            } else {
                units.push(Unit::plain(path));
            }
        }
        if units.is_empty() {
            return Ok(Self { loaded: sys::Loaded::new(&modules, None)? });
        }
        let (clang, scratch) = (Clang::find()?, scratch_directory()?);
        let compiled = clang.compile(&units, flags, scratch.path())?;
        modules.extend(compiled.into_iter().zip(units.into_iter().map(|unit| unit.source)));
        Ok(Self { loaded: sys::Loaded::new(&modules, Some(clang.version))? })
    }
}
