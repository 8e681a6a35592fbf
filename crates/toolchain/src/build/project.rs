//! What a build compiles, and what it links together.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::{database, file_api, link_flags, link_steps};
use crate::Error;
use crate::clang::words::normal;
use crate::clang::{Precompiled, Unit};

pub(super) const DATABASE: &str = "compile_commands.json";

#[derive(Default)]
pub(super) struct Project {
    pub units: Vec<Unit>,
    pub precompiled: Vec<Precompiled>,
    /// There are none if the build does not say how it links.
    pub targets: Vec<Target>,
}

/// Something that the build makes of object files.
pub(super) struct Target {
    pub name: String,
    pub kind: Kind,
    pub outputs: Vec<PathBuf>,
    /// The units that it is known to hold, besides those that `words` name.
    pub units: Vec<usize>,
    /// The arguments of its linker.
    pub words: Vec<String>,
    /// The folders to which paths in `words` may be relative.
    pub folders: Vec<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Program,
    Shared,
    /// A static library, of which a linker takes the members that it needs.
    Archive,
    /// Object files that are linked as they are.
    Objects,
}

/// The arguments of a target's linker, sorted by what they name.
#[derive(Default)]
pub(super) struct Inputs {
    pub units: Vec<usize>,
    /// Archives and shared libraries of the project, in order.
    pub libraries: Vec<usize>,
    /// The arguments for libraries that the project does not build.
    pub outside: Vec<String>,
    /// Object files that no known command makes.
    pub unknown: Vec<PathBuf>,
}

impl Project {
    /// Reads a build folder or a compilation database.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let is_folder = path.is_dir();
        let file = if is_folder { path.join(DATABASE) } else { path.to_owned() };
        let has_database = !is_folder || file.exists();
        let mut project = if has_database { database::read(&file)? } else { Self::default() };
        // A database under another name may be a part that the user has cut out.
        if file.file_name().is_some_and(|name| name == DATABASE) {
            let real = file.canonicalize().or_else(|_| Ok(path.canonicalize()?.join(DATABASE)));
            let folder = real.map_err(Error::io(path))?.with_file_name("");
            project.targets = match file_api::read(&folder, &mut project)? {
                Some(targets) => targets,
                None => link_steps::read(&spelling_of(&folder, &project.units)),
            };
        }
        if !has_database && project.units.is_empty() {
            return Err(Error::rejected(path, lacks_database(path)));
        }
        Ok(project)
    }

    pub fn linker(&self) -> Linker<'_> {
        let objects =
            self.units.iter().zip(0..).filter_map(|(u, i)| Some((u.object.as_deref()?, i)));
        let outputs = (self.targets.iter().zip(0..))
            .flat_map(|(target, i)| target.outputs.iter().map(move |output| (&**output, i)));
        Linker { project: self, objects: objects.collect(), outputs: outputs.collect() }
    }
}

/// The folder as the build spells it, which may be through a link.
fn spelling_of(folder: &Path, units: &[Unit]) -> PathBuf {
    let first = units.first().and_then(|unit| unit.directory.as_deref());
    let mut above = first.into_iter().flat_map(Path::ancestors);
    normal(above.find(|one| one.canonicalize().is_ok_and(|real| real == folder)).unwrap_or(folder))
}

fn lacks_database(folder: &Path) -> String {
    let shown = folder.display();
    let advice = if folder.join("CMakeCache.txt").exists() {
        format!("run `cmake -DCMAKE_EXPORT_COMPILE_COMMANDS=ON {shown}`")
    } else if folder.join("CMakeLists.txt").exists() {
        format!(
            "it holds sources; make a build folder with \
             `cmake -S {shown} -B build -DCMAKE_EXPORT_COMPILE_COMMANDS=ON`, and name that"
        )
    } else {
        "CMake and Meson write one in their build folders, and `bear -- make` records one".into()
    };
    format!("the folder has no {DATABASE}; {advice}")
}

/// Reads the arguments of linkers.
pub(super) struct Linker<'a> {
    project: &'a Project,
    objects: FxHashMap<&'a Path, usize>,
    outputs: FxHashMap<&'a Path, usize>,
}

impl Linker<'_> {
    pub fn inputs(&self, target: usize) -> Inputs {
        let mut inputs = Inputs::default();
        self.gather(target, &mut inputs, &mut Vec::new());
        inputs
    }

    /// The target, and then the project's shared libraries that it loads, the nearest first.
    pub fn with_shared_libraries(&self, target: usize) -> Vec<usize> {
        let (mut found, mut next) = (vec![target], 0);
        while let Some(&user) = found.get(next) {
            for library in self.inputs(user).libraries {
                if self.project.targets[library].kind == Kind::Shared && !found.contains(&library) {
                    found.push(library);
                }
            }
            next += 1;
        }
        found
    }

    /// `open` has the targets whose members are all taken already.
    fn gather(&self, index: usize, inputs: &mut Inputs, open: &mut Vec<usize>) {
        if open.contains(&index) {
            return;
        }
        open.push(index);
        let target = &self.project.targets[index];
        inputs.units.extend(&target.units);
        let (mut takes_whole, mut pushed) = (false, Vec::new());
        for word in link_flags::unwrapped(&target.words) {
            let paths = || target.folders.iter().map(|folder| normal(&folder.join(word)));
            let made = paths().find_map(|path| self.outputs.get(&*path).copied());
            if let Some(&unit) = paths().find_map(|path| self.objects.get(&*path)) {
                inputs.units.push(unit);
            } else if let Some(library) = made.or_else(|| self.library_named(word)) {
                match self.project.targets[library].kind {
                    _ if library == index => {}
                    Kind::Objects => self.gather(library, inputs, open),
                    Kind::Archive if takes_whole => self.gather(library, inputs, open),
                    Kind::Archive | Kind::Shared => inputs.libraries.push(library),
                    Kind::Program => {}
                }
            } else if word.ends_with("-whole-archive") {
                takes_whole = !word.ends_with("-no-whole-archive");
            } else if word.ends_with("-push-state") {
                pushed.push(takes_whole);
            } else if word.ends_with("-pop-state") {
                takes_whole = pushed.pop().unwrap_or_default();
            } else if word.starts_with("-l") || word.starts_with("-L/") {
                inputs.outside.push(word.to_owned());
            } else if word.ends_with(".o") {
                inputs.unknown.extend(paths().next());
            } else if word.starts_with('/') && (word.ends_with(".a") || word.contains(".so")) {
                inputs.outside.extend(Path::new(word).is_file().then(|| word.to_owned()));
            }
        }
    }

    /// The project's own library for `-lname` or `-l:file`.
    fn library_named(&self, word: &str) -> Option<usize> {
        let name = word.strip_prefix("-l")?;
        let stem = format!("lib{name}.");
        let is_it = |output: &PathBuf| {
            let file = output.file_name().and_then(|file| file.to_str()).unwrap_or_default();
            let rest = file.strip_prefix(&stem);
            name.strip_prefix(':') == Some(file)
                || rest.is_some_and(|rest| rest == "a" || rest.starts_with("so"))
        };
        self.project.targets.iter().position(|target| target.outputs.iter().any(is_it))
    }
}
