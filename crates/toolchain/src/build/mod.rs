//! From files and build folders to one linked module.

mod choose;
mod database;
mod file_api;
mod link_flags;
mod link_steps;
mod project;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::Error;
use crate::clang::words::normal;
use crate::clang::{Clang, Compiled, Compiler, Unit};
use alias_oracle_llvm::{Loaded, Part, Symbols};
use choose::Choice;
use project::Project;

/// How many files or flags a note lists.
const MAX_LISTED: usize = 8;

/// How the sources of a program are chosen and compiled.
#[derive(Clone, Debug, Default)]
pub struct Build {
    /// Arguments for clang, after those of the project's own build.
    pub flags: Vec<String>,
    /// Which of a project's programs or libraries to take.
    pub target: Option<String>,
    /// A folder in which to keep compiled modules for later.
    pub cache: Option<PathBuf>,
    /// Clang will be given the linked module, so libLLVM must not be newer than it.
    pub is_for_clang: bool,
}

/// How far compiling has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compiling {
    /// A file that has just been started or finished.
    pub file: PathBuf,
    /// How many are finished.
    pub done: usize,
    /// How many there are.
    pub total: usize,
}

/// A whole program, and what its build said.
pub struct Linked {
    /// The program.
    pub module: Loaded,
    /// The clang that compiled it, if any did.
    pub clang: Option<Clang>,
    /// What was left out of the build, a sentence each.
    pub notes: Vec<String>,
    /// The linker's arguments for libraries outside the project, where the build names them.
    pub libraries: Vec<String>,
    /// The folders whose headers the build calls system headers.
    pub system_folders: Vec<PathBuf>,
}

/// Whether only this front end reads a file of this name. It also reads build folders.
pub fn is_for_llvm(path: &Path) -> bool {
    has_format(path, &["ll", "bc", "json"]) || has_extension(path, &["c"]) || path.is_dir()
}

/// In either case, which for a source would matter: `.C` is C++.
fn has_format(path: &Path, any: &[&str]) -> bool {
    path.extension().is_some_and(|found| any.iter().any(|one| found.eq_ignore_ascii_case(one)))
}

fn has_extension(path: &Path, any: &[&str]) -> bool {
    path.extension().is_some_and(|extension| any.iter().any(|one| extension == *one))
}

impl Build {
    /// Links modules, sources and the sources of projects, and tells `watch` of each file that clang
    /// compiles.
    ///
    /// If a damaged module crashes LLVM's reader, the process ends with a message and status 2.
    pub fn link(
        &self,
        paths: &[&Path],
        watch: &(dyn Fn(Compiling) + Sync),
    ) -> Result<Linked, Error> {
        let (project, named, modules) = gather(paths)?;
        let mut parts = Vec::from_iter(modules.iter().map(|&module| Part::named(module)));
        if project.units.is_empty() {
            if let Some(target) = &self.target {
                let why = "it is chosen from a build folder or a compilation database";
                return Err(Error::Unsupported(format!("there is no target {target}; {why}")));
            }
            let clang = self.is_for_clang.then(Clang::find).and_then(Result::ok);
            let module = Loaded::new(&parts, clang.as_ref().map(|clang| clang.version))?;
            let (notes, libraries, system_folders) = Default::default();
            return Ok(Linked { module, clang, notes, libraries, system_folders });
        }
        let mut notes = Vec::new();
        let clang = Clang::for_units(&project.units, &mut notes)?;
        Loaded::check_version(clang.version)?;
        let mut workshop = Workshop {
            compiler: Compiler::new(clang, self, &project.precompiled, watch)?,
            build: self,
            project: &project,
            modules: &modules,
            compiled: FxHashMap::default(),
            symbols: FxHashMap::default(),
            left_out: BTreeSet::new(),
            notes,
        };
        let choice = workshop.choose(&named)?;
        parts.extend(choice.units.iter().map(|unit| Part {
            file: workshop.compiled[unit].module.clone(),
            name: project.units[*unit].source.clone(),
            may_yield: choice.has_shared,
            wrapped: choice.wrapped.get(unit).cloned().unwrap_or_default(),
        }));
        let clang = workshop.compiler.clang.clone();
        let loaded = Loaded::new(&parts, Some(clang.version))?;
        let system_folders = system_folders(&project, &choice.units);
        Ok(Linked {
            notes: workshop.describe(&choice, &loaded),
            module: loaded,
            clang: Some(clang),
            libraries: choice.libraries,
            system_folders,
        })
    }
}

/// All units as one project, the numbers of those that the user named, and the modules.
fn gather<'a>(paths: &[&'a Path]) -> Result<(Project, Vec<usize>, Vec<&'a Path>), Error> {
    let (mut projects, mut sources, mut modules) = (Vec::new(), Vec::new(), Vec::new());
    for &path in paths {
        std::fs::File::open(path).map_err(Error::io(path))?;
        if path.is_dir() || has_format(path, &["json"]) {
            projects.push(Project::read(path)?);
        } else if has_format(path, &["ll", "bc"]) {
            modules.push(path);
        } else {
            sources.push(path);
        }
    }
    // No build says how several projects link, so then their symbols do.
    let merged = projects.into_iter().reduce(|mut all, more| {
        all.units.extend(more.units);
        all.precompiled.extend(more.precompiled);
        Project { targets: Vec::new(), ..all }
    });
    let mut project = merged.unwrap_or_default();
    let listed = project.units.len();
    let number = |source: &Path| {
        // A file of the project keeps its own flags.
        let path = normal(&std::path::absolute(source).unwrap_or_default());
        let own = project.units[..listed].iter().position(|unit| normal(&unit.source) == path);
        own.unwrap_or_else(|| {
            project.units.push(Unit::plain(source));
            project.units.len() - 1
        })
    };
    let named = sources.into_iter().map(number).collect();
    Ok((project, named, modules))
}

/// The folders after `-isystem`, but for those that hold the project's own sources.
fn system_folders(project: &Project, chosen: &[usize]) -> Vec<PathBuf> {
    let units = || chosen.iter().map(|&unit| &project.units[unit]);
    let named = units().flat_map(|unit| {
        unit.values("-isystem").into_iter().map(|folder| normal(&unit.resolve(folder)))
    });
    let is_foreign =
        |folder: &PathBuf| !units().any(|unit| normal(&unit.source).starts_with(folder));
    BTreeSet::from_iter(named).into_iter().filter(is_foreign).collect()
}

/// Compiles a project's units as they prove to be needed, each once.
struct Workshop<'a> {
    build: &'a Build,
    project: &'a Project,
    /// The modules that the user named.
    modules: &'a [&'a Path],
    compiler: Compiler<'a>,
    compiled: FxHashMap<usize, Compiled>,
    symbols: FxHashMap<usize, Rc<Symbols>>,
    /// The files of the program that clang cannot compile, or that no command makes.
    left_out: BTreeSet<String>,
    notes: Vec<String>,
}

impl Workshop<'_> {
    /// Leaves out the units in other languages.
    fn readable(&mut self, units: Vec<usize>) -> Vec<usize> {
        let all = &self.project.units;
        let (kept, others): (Vec<usize>, Vec<usize>) =
            units.iter().partition(|&&u| all[u].is_c_family());
        self.leave_out(others.into_iter().map(|unit| &*all[unit].source));
        kept
    }

    fn leave_out<'p>(&mut self, files: impl Iterator<Item = &'p Path>) {
        self.left_out.extend(files.map(|file| file.display().to_string()));
    }

    /// The error is always that of the first bad file.
    fn compile(&mut self, units: &[usize]) -> Result<(), Error> {
        self.try_to_compile(units).into_iter().next().map_or(Ok(()), |(_, error)| Err(error))
    }

    fn try_to_compile(&mut self, units: &[usize]) -> Vec<(usize, Error)> {
        let new = units.iter().copied().filter(|unit| !self.compiled.contains_key(unit));
        let new = BTreeSet::from_iter(new);
        let units = Vec::from_iter(new.iter().map(|&unit| &self.project.units[unit]));
        let mut failures = Vec::new();
        for (unit, outcome) in new.into_iter().zip(self.compiler.compile(&units)) {
            match outcome {
                Ok(compiled) => drop(self.compiled.insert(unit, compiled)),
                Err(error) => failures.push((unit, error)),
            }
        }
        failures
    }

    fn symbols(&mut self, unit: usize) -> Result<Rc<Symbols>, Error> {
        if !self.symbols.contains_key(&unit) {
            let (file, name) = (&self.compiled[&unit].module, &self.project.units[unit].source);
            self.symbols.insert(unit, Rc::new(Symbols::read(file, name)?));
        }
        Ok(Rc::clone(&self.symbols[&unit]))
    }

    fn symbols_of_modules(&self) -> Result<Vec<Symbols>, Error> {
        self.modules.iter().map(|module| Symbols::read(module, module)).collect()
    }

    fn describe(mut self, choice: &Choice, loaded: &Loaded) -> Vec<String> {
        let flags = |of: fn(&Compiled) -> &Vec<String>| {
            BTreeSet::from_iter(
                choice.units.iter().flat_map(|unit| of(&self.compiled[unit])).cloned(),
            )
        };
        let version = self.compiler.clang.version;
        let lists = [
            (flags(|one| &one.left_out), "left out flags that only optimise or instrument", ""),
            (
                flags(|one| &one.rejected),
                &format!("left out flags that clang {version} does not have"),
                "; if one changes the program, give clang's own with --clang-flag",
            ),
            (
                self.left_out,
                "left out files that the build does not compile as C or C++",
                "; what they define is outside code, which --models can describe",
            ),
            (
                choice.unfollowed.clone(),
                "did not follow flags of the linker",
                "; if one makes a function run, name that with --entry beside main",
            ),
            (
                loaded.yielded(),
                "took the first definition of what several shared libraries or the program define",
                "; if they are different things, analyse each library with --target",
            ),
        ];
        for (items, what, advice) in lists.into_iter().filter(|list| !list.0.is_empty()) {
            self.notes.push(format!("{what}: {}{advice}", some_of(Vec::from_iter(items))));
        }
        self.notes.extend(self.compiler.note());
        self.notes
    }
}

/// A list that is short enough for a note.
fn some_of(items: Vec<String>) -> String {
    match items.split_at_checked(MAX_LISTED) {
        Some((first, rest @ [_, _, ..])) => format!("{} and {} more", first.join(", "), rest.len()),
        _ => items.join(", "),
    }
}
