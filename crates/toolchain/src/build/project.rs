//! What a build compiles, and the commands that join its objects.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{database, events, makefiles, ninja};
use crate::Error;
use crate::unit::{Precompiled, Unit, flags};
use crate::words::{Invocation, Tool, has_extension, read_text, real};

const DATABASE: &str = "compile_commands.json";

#[derive(Default)]
pub(crate) struct Project {
    pub units: Vec<Unit>,
    pub precompiled: Vec<Precompiled>,
    /// The unit that makes each object.
    pub objects: FxHashMap<PathBuf, usize>,
    /// How each archive, library, program or edited object is made. There are none if the build
    /// does not say how it links.
    pub steps: BTreeMap<PathBuf, Step>,
    /// The folders into which the build has unpacked an archive, each with that archive.
    pub unpacked: FxHashMap<PathBuf, PathBuf>,
    /// The file that each copy was made of.
    pub copies: FxHashMap<PathBuf, PathBuf>,
    /// The objects that were used and then compiled anew in another way.
    pub rewritten: FxHashSet<PathBuf>,
    pub notes: Vec<String>,
}

pub(crate) struct Step {
    pub kind: Kind,
    pub commands: Vec<Invocation>,
    /// What the build calls it, if it is one of the build's targets.
    pub name: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Program,
    Shared,
    Archive,
    /// An object that is made of others, as by `ld -r` or `objcopy`.
    Object,
}

/// What the build tool says about a command.
#[derive(Clone, Copy)]
pub(super) enum Role<'a> {
    /// It runs the project's compiler, whatever that is called.
    Compiles,
    /// It is among those that link the target of this name.
    Links(&'a str),
    /// It may be anything, so it counts only if it runs a tool that we know.
    Unknown,
}

impl Project {
    /// Reads a build folder, a compilation database or a record of commands.
    pub(super) fn read(path: &Path) -> Result<Self, Error> {
        let file = if path.is_dir() { path.join(DATABASE) } else { path.to_owned() };
        // A database under another name may be a part that the user has cut out.
        if file.ends_with(DATABASE) {
            let real = file.canonicalize().or_else(|_| Ok(path.canonicalize()?.join(DATABASE)));
            let folder = real.map_err(Error::io(path))?.with_file_name("");
            let project = match makefiles::read(&folder) {
                Some(project) => Some(project),
                None => ninja::read(&folder)?,
            };
            if let Some(project) = project.filter(|project| !project.units.is_empty()) {
                return Ok(project);
            }
        }
        let dated = |file: PathBuf| Some((file.metadata().ok()?.modified().ok(), file));
        let file = [file, path.join(events::FILE)]
            .into_iter()
            .filter_map(dated)
            .max()
            .map(|newest| newest.1);
        let file = file.ok_or_else(|| Error::rejected(path, lacks_commands(path)))?;
        if events::is_record(&file) {
            return events::read(&file);
        }
        database::read(&read_text(&file).map_err(Error::io(&file))?, &file)
    }

    /// `recipe` is the file that has the command.
    pub(super) fn add(&mut self, command: Invocation, role: Role, recipe: Option<&Path>) {
        if let Some(copies) = command.copies() {
            for (from, to) in copies.into_iter().filter(|(from, _)| !from.is_dir()) {
                self.copies.insert(to, self.original(from));
            }
            return;
        }
        let has_objects = || command.expanded().iter().any(|word| word.ends_with(".o"));
        let tool = match (command.tool(), role) {
            (Some(tool), _) => tool,
            (None, Role::Compiles) if command.has("-c") => Tool::Driver,
            (None, Role::Links(_)) if command.has("-o") && has_objects() => Tool::Driver,
            (None, _) => return,
        };
        if tool == Tool::Driver {
            let stops_early =
                ["-E", "-S", "-M", "-MM", "-fsyntax-only"].iter().any(|s| command.has(s));
            if stops_early || flags::inputs(&command.arguments).next().is_none() {
                return;
            }
            Unit::compiled_by(&command, recipe).into_iter().for_each(|unit| self.add_unit(unit));
            if command.has("-c") {
                return;
            }
        }
        let Some(output) = command.output() else { return };
        let words = command.expanded();
        let has = |any: &[&str]| {
            words.iter().flat_map(|word| word.split(',')).any(|word| any.contains(&word))
        };
        let operation = words.iter().find(|word| !word.starts_with("--") && !word.contains('/'));
        let operation = |letters: &[char]| operation.is_some_and(|word| word.contains(letters));
        let kind = match tool {
            Tool::Archiver if operation(&['x']) => {
                self.unpacked.insert(real(&command.directory), output);
                return;
            }
            Tool::Archiver if operation(&['r', 'q', 'd', 's']) => Kind::Archive,
            Tool::Editor if has_extension(&output, &["a"]) => Kind::Archive,
            Tool::Editor if has_extension(&output, &["o"]) => Kind::Object,
            Tool::Archiver | Tool::Editor => return,
            _ if has(&["-r", "--relocatable"]) => Kind::Object,
            _ if has(&["-shared", "--shared"]) => Kind::Shared,
            _ => Kind::Program,
        };
        let name = if let Role::Links(name) = role { Some(name.to_owned()) } else { None };
        let step = Step { kind, commands: Vec::new(), name };
        let step = self.steps.entry(output).or_insert(step);
        // A link writes its file anew, and the other tools add to what is there.
        if matches!(tool, Tool::Driver | Tool::Linker) {
            step.commands.clear();
        }
        step.commands.push(command);
    }

    pub(super) fn add_unit(&mut self, unit: Unit) {
        if unit.is_header() {
            let header = unit.source;
            self.precompiled.extend(unit.object.map(|output| Precompiled { output, header }));
        } else {
            if let Some(object) = &unit.object
                && let Some(earlier) = self.objects.insert(object.clone(), self.units.len())
                && !self.units[earlier]
                    .command
                    .iter()
                    .map(|one| &one.arguments)
                    .eq(unit.command.iter().map(|one| &one.arguments))
                && self.is_used(object)
            {
                self.rewritten.insert(object.clone());
            }
            self.units.push(unit);
        }
    }

    /// The file itself, unless it is a copy.
    pub fn original(&self, file: PathBuf) -> PathBuf {
        self.copies.get(&file).cloned().unwrap_or(file)
    }

    fn is_used(&self, object: &Path) -> bool {
        let mut commands = self.steps.values().flat_map(|step| &step.commands);
        commands.any(|command| command.files().any(|file| file == object))
            || self.copies.values().any(|file| file == object)
    }

    /// The units whose objects go into an archive.
    pub fn members(&self, archive: &Path) -> Vec<usize> {
        let (mut files, mut units, mut next) = (vec![archive.to_owned()], Vec::new(), 0);
        while let Some(file) = files.get(next).cloned() {
            next += 1;
            units.extend(self.objects.get(&file));
            for command in self.steps.get(&file).into_iter().flat_map(|step| &step.commands) {
                let inputs = command.files().map(|input| self.original(input));
                files.extend(Vec::from_iter(inputs.filter(|input| !files.contains(input))));
            }
        }
        units
    }
}

/// The value of a line `NAME:TYPE=value` in the cache of a CMake build.
pub(super) fn cmake_setting(folder: &Path, name: &str) -> Option<String> {
    let settings = read_text(&folder.join("CMakeCache.txt")).ok()?;
    let value =
        |line: &str| Some(line.strip_prefix(name)?.strip_prefix(':')?.split_once('=')?.1.into());
    settings.lines().find_map(value)
}

fn lacks_commands(folder: &Path) -> String {
    let shown = folder.display();
    let advice = if folder.join("CMakeCache.txt").exists() {
        format!("run `cmake -DCMAKE_EXPORT_COMPILE_COMMANDS=ON {shown}`")
    } else if folder.join("CMakeLists.txt").exists() {
        format!(
            "it holds sources; make a build folder with `cmake -S {shown} -B build`, and name that"
        )
    } else {
        format!("name a build folder of CMake or Meson, or {}", events::ADVICE)
    };
    format!("the folder has no {DATABASE}; {advice}")
}
