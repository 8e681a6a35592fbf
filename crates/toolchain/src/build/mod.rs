//! From files and build folders to one linked module.

mod database;
mod events;
mod makefiles;
mod ninja;
mod project;
mod targets;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use alias_oracle_llvm::{Loaded, Part, Strength, Symbols};

use crate::Error;
use crate::clang::{Clang, Compiled};
use crate::link::{self, Program};
use crate::unit::Unit;
use crate::words::{has_extension, normal, real};
use crate::workshop::Workshop;
pub(crate) use events::ADVICE as HOW_TO_RECORD;
pub(crate) use project::{Kind, Project};
pub(crate) use targets::ask_for_target;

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
    /// The clang to compile with, if the caller has found it already.
    pub clang: Option<Clang>,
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
    /// The symbols of the module that outside libraries refer to, if a link has said.
    pub imported: Option<Vec<String>>,
    /// The link has code that uses those symbols and that no call in the module leads to.
    pub has_unseen_users: bool,
}

/// Whether only this front end reads a file of this name. It also reads build folders.
pub fn is_for_llvm(path: &Path) -> bool {
    has_format(path, &["ll", "bc", "json"]) || has_extension(path, &["c"]) || path.is_dir()
}

/// In either case, which for a source would matter: `.C` is C++.
fn has_format(path: &Path, any: &[&str]) -> bool {
    path.extension().is_some_and(|found| any.iter().any(|one| found.eq_ignore_ascii_case(one)))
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
            let clang = self.clang.clone().or_else(|| self.is_for_clang.then(Clang::find)?.ok());
            let module = Loaded::new(&parts, clang.as_ref().map(|clang| clang.version))?;
            let (notes, libraries, system_folders) = Default::default();
            return Ok(Linked {
                module,
                clang,
                notes,
                libraries,
                system_folders,
                imported: None,
                has_unseen_users: false,
            });
        }
        let mut notes = project.notes.clone();
        let clang = match &self.clang {
            Some(clang) => clang.clone(),
            None => Clang::for_units(&project.units, &mut notes)?,
        };
        Loaded::check_version(clang.version)?;
        let workshop =
            Workshop::new(clang.clone(), self, &project.units, &project.precompiled, watch)?;
        let mut program = self.program(&project, &workshop, &named, &modules)?;
        // What the user names beside a build is linked by its symbols.
        for &unit in &named {
            if !program.units.contains(&unit) {
                let (file, name) = (&workshop.module(unit)?.module, &project.units[unit].source);
                parts.push(Part { name: name.clone(), ..Part::named(file) });
                program.units.push(unit);
            }
        }
        parts.append(&mut program.parts);
        notes.append(&mut program.notes);
        notes.extend(self.describe(&workshop, &program)?);
        Ok(Linked {
            module: Loaded::new(&parts, Some(clang.version))?,
            clang: Some(clang),
            notes,
            libraries: program.libraries,
            system_folders: system_folders(&project, &program.units),
            has_unseen_users: !program.unseen_users.is_empty(),
            imported: program.imported,
        })
    }

    /// `named` are the units that the user gave beside the project.
    fn program(
        &self,
        project: &Project,
        workshop: &Workshop,
        named: &[usize],
        modules: &[&Path],
    ) -> Result<Program, Error> {
        workshop.compile(named)?;
        let wanted = self.target.as_deref();
        let all = Vec::from_iter(0..project.units.len());
        if wanted.is_none() && project.units.iter().all(|unit| unit.command.is_none()) {
            return Ok(Program::default());
        }
        let Some(target) = targets::choose(project, wanted)? else {
            if project.steps.is_empty() || wanted.is_none() {
                return link::cover(workshop, &all, named, wanted);
            }
            let own = all.into_iter().filter(|&unit| project.units[unit].target() == wanted);
            return link::cover(workshop, &Vec::from_iter(own), named, None);
        };
        if project.steps[target].kind == Kind::Archive {
            return link::cover(workshop, &project.members(target), named, None);
        }
        let added = named.iter().map(|&unit| workshop.symbols(unit));
        let mut needed = Vec::new();
        for symbols in added.chain(modules.iter().map(|module| Symbols::read(module, module))) {
            let used = symbols?.all.into_iter().filter(|one| one.strength == Strength::Undefined);
            needed.extend(used.map(|symbol| symbol.name));
        }
        link::ask(project, workshop, target, &needed)
    }

    /// Notes on what was left out.
    fn describe(&self, workshop: &Workshop, program: &Program) -> Result<Vec<String>, Error> {
        let compiled = program.units.iter().map(|&unit| workshop.module(unit));
        let compiled = compiled.collect::<Result<Vec<_>, _>>()?;
        let flags = |of: fn(&Compiled) -> &Vec<String>| {
            BTreeSet::from_iter(compiled.iter().flat_map(|one| of(one)).cloned())
        };
        let version = workshop.compiler.clang.version;
        let lists = [
            (flags(|one| &one.left_out), "left out flags that only optimise or instrument", ""),
            (
                flags(|one| &one.rejected),
                &format!("left out flags that clang {version} does not have"),
                "; if one changes the program, give clang's own with --clang-flag",
            ),
            (
                program.left_out.iter().map(|file| file.display().to_string()).collect(),
                "left out files that the build does not compile as C or C++",
                "; what they define is outside code, which --models can describe",
            ),
            (
                program.unseen_users.clone(),
                "the link has uses of the program's symbols that its sources do not show",
                "; they count as unknown code",
            ),
        ];
        let lists = lists.into_iter().filter(|list| !list.0.is_empty());
        let notes =
            lists.map(|(items, what, advice)| format!("{what}: {}{advice}", some_of(items)));
        let cache = self.cache.as_ref().zip(workshop.trouble.get()).map(|(root, cause)| {
            let root = root.display();
            format!("cannot keep modules in {root}: {cause}; set XDG_CACHE_HOME to another folder")
        });
        Ok(notes.chain(cache).collect())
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
        all.steps.clear();
        all
    });
    let mut project = merged.unwrap_or_default();
    let listed = project.units.len();
    let number = |source: &Path| {
        // A file of the project keeps its own flags.
        let path = real(&std::path::absolute(source).unwrap_or_default());
        let own = project.units[..listed].iter().position(|unit| real(&unit.source) == path);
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

/// A list that is short enough for a note.
pub(crate) fn some_of(items: BTreeSet<String>) -> String {
    let items = Vec::from_iter(items);
    match items.split_at_checked(MAX_LISTED) {
        Some((first, rest @ [_, _, ..])) => format!("{} and {} more", first.join(", "), rest.len()),
        _ => items.join(", "),
    }
}
