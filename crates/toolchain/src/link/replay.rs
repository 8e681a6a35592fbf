//! Runs the build's own archivers and linkers on stubs. The files that they write have the build's
//! paths under a scratch folder, so nothing is written into the build.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::arguments::{Argument, library_path, of_link};
use super::stub::{self, Place, Stub};
use crate::Error;
use crate::build::{Kind, Project};
use crate::unit::Unit;
use crate::words::{Invocation, Tool, expand, has_extension, read_text, real, real_folder};
use crate::workshop::Workshop;

/// Nothing refers to the tables, so they must not be collected. A symbol that nothing defines is
/// outside code: the real link may have dropped its users.
const OUR_FLAGS: [&str; 4] =
    ["--no-gc-sections", "--unresolved-symbols=ignore-all", "--no-fatal-warnings", "--trace"];

/// What the replayed commands have made and read.
#[derive(Default)]
pub(super) struct Replayed {
    /// The target, made of stubs.
    pub file: PathBuf,
    pub stubs: FxHashMap<usize, Stub>,
    /// The shared libraries that any link has read.
    pub shared: Vec<PathBuf>,
    /// For each linked file, the archives and objects in its link that the project does not make.
    pub foreign: FxHashMap<PathBuf, BTreeSet<PathBuf>>,
    /// The linkers' arguments for libraries that the project does not make.
    pub libraries: Vec<String>,
    /// The objects that the commands name and that no known command makes.
    pub unknown: BTreeSet<PathBuf>,
}

/// A command whose files have been moved to the scratch folder.
struct Moved<'a> {
    command: &'a Invocation,
    output: &'a Path,
    arguments: Vec<String>,
}

struct Plan<'a> {
    project: &'a Project,
    root: PathBuf,
    visited: FxHashSet<PathBuf>,
    /// The units to make stubs of, and where each goes.
    units: Vec<(usize, PathBuf)>,
    /// Each comes after those that make its inputs.
    commands: Vec<Moved<'a>>,
    replayed: Replayed,
}

/// `needed` are symbols that the target is to count as used.
pub(super) fn replay(
    project: &Project,
    workshop: &Workshop,
    target: &Path,
    needed: &[String],
) -> Result<Replayed, Error> {
    let root = real_folder(workshop.scratch.path()).join("build");
    let (visited, units, commands, replayed) = Default::default();
    let mut plan = Plan { project, root, visited, units, commands, replayed };
    plan.replayed.file = plan.make(target)?;
    plan.write_stubs(workshop)?;
    let start = plan.root.join("start.o");
    if let Some(stub) =
        plan.replayed.stubs.values().next().filter(|_| project.steps[target].kind == Kind::Program)
    {
        let (user, last) = (stub.start_up_code(needed), plan.commands.len() - 1);
        write(&start, user.write(stub::START_UP, &FxHashSet::default()))?;
        plan.commands[last].arguments.insert(0, text(&start));
        plan.replayed.stubs.insert(stub::START_UP, user);
    }
    for moved in std::mem::take(&mut plan.commands) {
        plan.run(&moved)?;
    }
    Ok(plan.replayed)
}

fn text(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

fn write(file: &Path, stub: object::write::Result<Vec<u8>>) -> Result<(), Error> {
    let bytes = stub.map_err(|cause| {
        Error::Unsupported(format!("cannot write objects for this target: {cause}"))
    })?;
    fs::write(file, bytes).map_err(Error::io(file))
}

impl<'a> Plan<'a> {
    fn moved(&self, file: &Path) -> PathBuf {
        self.root.join(file.strip_prefix("/").unwrap_or(file))
    }

    fn makes(&self, file: &Path) -> bool {
        self.project.objects.contains_key(file) || self.project.steps.contains_key(file)
    }

    /// Plans all that leads to one of the project's files, and gives its new path.
    fn make(&mut self, file: &Path) -> Result<PathBuf, Error> {
        let moved = self.moved(file);
        if !self.visited.insert(file.to_owned()) {
            return Ok(moved);
        }
        if self.project.rewritten.contains(file) {
            let why =
                "the build uses it and then makes another file of that name; give each its own";
            return Err(Error::rejected(file, why));
        }
        fs::create_dir_all(moved.with_file_name("")).map_err(Error::io(&moved))?;
        self.units.extend(self.project.objects.get(file).map(|&unit| (unit, moved.clone())));
        let Some((output, step)) = self.project.steps.get_key_value(file) else { return Ok(moved) };
        for command in &step.commands {
            let arguments = self.arguments(command, output)?;
            self.commands.push(Moved { command, output, arguments });
        }
        Ok(moved)
    }

    /// The file of the project that a word of a command names, if any.
    fn own_file(&self, word: &str, command: &Invocation, output: &Path) -> Option<PathBuf> {
        let path = real(&command.directory.join(word));
        let unpacked = || {
            let members = self.project.members(self.project.unpacked.get(path.parent()?)?);
            let mut objects =
                members.iter().filter_map(|&unit| self.project.units[unit].object.clone());
            objects.find(|object| object.file_name() == path.file_name())
        };
        let spellings = [
            Some(path.clone()),
            path.canonicalize().ok(),
            Some(Unit::object_within(output, &path)),
        ];
        let spellings = spellings.into_iter().flatten();
        let direct =
            spellings.map(|file| self.project.original(file)).find(|file| self.makes(file));
        // Before the build there are no links such as `libz.so` to `libz.so.1`.
        let is_versioned = |file: &&PathBuf| {
            text(file).strip_prefix(&text(&path)).is_some_and(|rest| rest.starts_with('.'))
        };
        let versioned = || {
            self.project
                .steps
                .keys()
                .find(is_versioned)
                .filter(|_| word.contains(".so") && !path.exists())
                .cloned()
        };
        direct.or_else(unpacked).or_else(versioned)
    }

    /// The arguments of a command, with each file of the project replaced.
    fn arguments(&mut self, command: &Invocation, output: &Path) -> Result<Vec<String>, Error> {
        let links = !matches!(command.tool(), Some(Tool::Archiver | Tool::Editor));
        let plain =
            |words: Vec<String>| words.into_iter().map(|word| Argument::new(word, false)).collect();
        let given = if links {
            of_link(command)
        } else {
            expand(&command.arguments, &command.directory).map(plain)
        };
        let given = given.map_err(|why| Error::rejected(output, why))?;
        let folder_of = |argument: &Argument| {
            let folder = argument.word.strip_prefix("-L").filter(|_| links)?;
            Some(real_folder(&command.directory.join(folder)))
        };
        let implicit = if links { library_path(command) } else { Vec::new() };
        let folders = Vec::from_iter(given.iter().filter_map(folder_of).chain(implicit.clone()));
        let mut arguments = Vec::new();
        for argument in &given {
            let mut word = argument.word.clone();
            if let Some(folder) = folder_of(argument) {
                arguments.extend(argument.spell(format!("-L{}", self.moved(&folder).display())));
                self.replayed.libraries.push(format!("-L{}", folder.display()));
            } else if let Some(name) = word.strip_prefix("-l").filter(|_| links) {
                if !self.offer(name, &folders, command, output)? {
                    self.replayed.libraries.push(word.clone());
                }
            } else if argument.may_be_input {
                word = self.input(&word, command, output)?.map_or(word, |file| text(&file));
            }
            arguments.extend(argument.spell(word));
        }
        arguments
            .extend(implicit.iter().map(|folder| format!("-L{}", self.moved(folder).display())));
        Ok(arguments)
    }

    /// What stands for a word of a command, if that is a file of the project or a script that names one.
    fn input(
        &mut self,
        word: &str,
        command: &Invocation,
        output: &Path,
    ) -> Result<Option<PathBuf>, Error> {
        if let Some(file) = self.own_file(word, command, output) {
            return self.make(&file).map(Some);
        }
        let file = real(&command.directory.join(word));
        if has_extension(&file, &["o"]) {
            self.replayed.unknown.insert(file);
        } else if file.is_file() && is_library(&file) {
            self.replayed.libraries.push(text(&file));
        } else if let Ok(script) = read_text(&file) {
            let is_separator = |c: char| c.is_whitespace() || "(),\"".contains(c);
            let mut moved = String::new();
            for piece in script.split_inclusive(is_separator) {
                let name = piece.trim_end_matches(is_separator);
                let own = is_library(name.as_ref()) || name.ends_with(".o");
                let own = own.then(|| self.own_file(name, command, output)).flatten();
                moved += &match own {
                    Some(own) => {
                        let quote = if piece.ends_with('"') { "" } else { "\"" };
                        piece.replacen(
                            name,
                            &format!("{quote}{}{quote}", self.make(&own)?.display()),
                            1,
                        )
                    }
                    None => piece.to_owned(),
                };
            }
            if moved != script {
                let copy = self.root.join(format!("script-{}", self.visited.len()));
                fs::write(&copy, moved).map_err(Error::io(&copy))?;
                return Ok(Some(copy));
            }
        }
        Ok(None)
    }

    /// Makes each of the project's libraries that `-lNAME` may mean, for the linker to choose from.
    fn offer(
        &mut self,
        name: &str,
        folders: &[PathBuf],
        command: &Invocation,
        output: &Path,
    ) -> Result<bool, Error> {
        let files = match name.strip_prefix(':') {
            Some(file) => vec![file.to_owned()],
            None => vec![format!("lib{name}.so"), format!("lib{name}.a")],
        };
        let mut is_own = false;
        for path in folders.iter().flat_map(|folder| files.iter().map(|file| folder.join(file))) {
            let Some(file) =
                self.own_file(&text(&path), command, output).filter(|file| file != output)
            else {
                continue;
            };
            is_own = true;
            let (made, expected) = (self.make(&file)?, self.moved(&path));
            if made != expected && !expected.is_symlink() {
                fs::create_dir_all(expected.with_file_name("")).map_err(Error::io(&expected))?;
                std::os::unix::fs::symlink(made, &expected).map_err(Error::io(&expected))?;
            }
        }
        Ok(is_own)
    }

    fn write_stubs(&mut self, workshop: &Workshop) -> Result<(), Error> {
        let units = Vec::from_iter(self.units.iter().map(|(unit, _)| *unit));
        let stubs = workshop.each(&units, |unit| {
            // The stub must have the symbols from before any `objcopy`.
            let mut built = self.project.units[unit].object.iter();
            let is_edited = built.any(|object| self.project.steps.contains_key(object));
            Stub::of(&workshop.object(unit, |built| !is_edited && stub::is_usable(built))?).map_err(
                |cause| {
                    let why =
                        format!("only 64-bit targets with ELF objects are supported: {cause}");
                    Error::rejected(&self.project.units[unit].source, why)
                },
            )
        });
        let stubs = stubs.into_iter().collect::<Result<Vec<_>, _>>()?;
        let symbols = stubs.iter().flat_map(|stub| &stub.symbols);
        let own =
            symbols.filter(|symbol| symbol.is_thread_local() && symbol.place != Place::Undefined);
        let own_thread_locals = own.map(|symbol| &*symbol.name).collect();
        for ((unit, file), stub) in self.units.iter().zip(&stubs) {
            write(file, stub.write(*unit, &own_thread_locals))?;
        }
        self.replayed.stubs = units.into_iter().zip(stubs).collect();
        Ok(())
    }

    fn run(&mut self, Moved { command, output, arguments }: &Moved) -> Result<(), Error> {
        let (mut tool, made) = (command.command(), self.moved(output));
        let is_final = matches!(self.project.steps[*output].kind, Kind::Program | Kind::Shared);
        let pass_on = |flag: &str| match command.tool() {
            Some(Tool::Linker) => vec![flag.to_owned()],
            _ => vec!["-Xlinker".to_owned(), flag.to_owned()],
        };
        if is_final {
            // GNU ld also reads the libraries that a library needs, and must find ours first.
            let folder = self.root.join("by-soname");
            tool.args(pass_on(&format!("-rpath-link={}", folder.display())));
            tool.args(arguments).args(OUR_FLAGS.into_iter().flat_map(pass_on)).arg("-o").arg(&made);
        } else if matches!(command.tool(), Some(Tool::Archiver | Tool::Editor)) {
            tool.args(arguments);
        } else {
            tool.args(arguments).arg("-o").arg(&made);
        }
        let name = command.program.join(" ");
        let ran = tool.output().map_err(|cause| {
            Error::rejected(output, format!("cannot run {name}, which makes it: {cause}"))
        })?;
        if !ran.status.success() {
            let messages = String::from_utf8_lossy(&ran.stderr).replace(&text(&self.root), "");
            let advice = "if the build generates a file that is missing, build the project first";
            return Err(Error::rejected(
                output,
                format!("{name} cannot make it:\n{}\n{advice}", messages.trim_end()),
            ));
        }
        if is_final {
            self.read_trace(&String::from_utf8_lossy(&ran.stdout), command, &made)?;
            self.publish(&made)?;
        }
        Ok(())
    }

    /// Each line is a file that the linker has opened, or `archive(member)`.
    fn read_trace(&mut self, trace: &str, command: &Invocation, made: &Path) -> Result<(), Error> {
        let files = trace
            .lines()
            .flat_map(|line| [Some(line), line.rsplit_once('(').map(|(archive, _)| archive)])
            .flatten();
        let files = files
            .map(|file| real(&command.directory.join(file.trim())))
            .filter(|file| file.is_file());
        for file in files {
            // Taken for outside code, its initialisers would be lost.
            if self.makes(&file.canonicalize().unwrap_or_default()) {
                let why = "the linker finds it through a script or a search path that is not \
                    followed; name it in the link command";
                return Err(Error::rejected(file, why));
            }
            if !has_extension(&file, &["a", "o"]) {
                let file = file
                    .canonicalize()
                    .ok()
                    .filter(|file| file.starts_with(&self.root))
                    .unwrap_or(file);
                self.replayed
                    .shared
                    .extend((!self.replayed.shared.contains(&file)).then_some(file));
            } else if !file.starts_with(&self.root) {
                self.replayed.foreign.entry(made.to_owned()).or_default().insert(file);
            }
        }
        Ok(())
    }

    /// Lets later links find a library by the name that its users ask for.
    fn publish(&self, library: &Path) -> Result<(), Error> {
        let image = super::image::Image::read(&fs::read(library).map_err(Error::io(library))?);
        let soname =
            image.ok().and_then(|image| image.soname).map_or(library.into(), PathBuf::from);
        let link = self.root.join("by-soname").join(soname.file_name().unwrap_or_default());
        fs::create_dir_all(link.with_file_name("")).map_err(Error::io(&link))?;
        let _ = std::os::unix::fs::symlink(library, link);
        Ok(())
    }
}

fn is_library(file: &Path) -> bool {
    has_extension(file, &["a", "so"])
        || file.file_name().is_some_and(|name| name.to_string_lossy().contains(".so."))
}
