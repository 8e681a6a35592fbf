//! Asks the project's own compiler, through its own launcher, what a unit is.

mod flatten;
mod lines;
mod output;
mod search;

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use sha2::{Digest, Sha256};

use crate::Error;
use crate::cache::{Hash, changed_at};
use crate::unit::Unit;
use crate::unit::flags::{Flag, Sorted};
use crate::words::Invocation;
use output::Output;
use search::{END_OF_LOG, SearchPath};

/// Each standard after the last value of `__cplusplus` or `__STDC_VERSION__` that means it.
const CPP_STANDARDS: [(u32, &str); 6] =
    [(199711, "98"), (201103, "11"), (201402, "14"), (201703, "17"), (202002, "20"), (!0, "2b")];
const C_STANDARDS: [(u32, &str); 5] =
    [(199409, "89"), (199901, "99"), (201112, "11"), (201710, "17"), (!0, "2x")];

/// The project's compiler, with the flags of one unit.
pub(crate) struct OwnCompiler<'a> {
    pub unit: &'a Unit,
    pub command: &'a Invocation,
    pub flags: Sorted,
}

/// A unit as its own compiler sees it.
pub(crate) struct Preprocessed {
    /// The file that clang compiles in place of the source.
    pub text: PathBuf,
    /// The flags for clang.
    pub flags: Vec<Flag>,
    /// The digest of all that the compiler printed, and of the text.
    pub digest: Hash,
    /// The digest of the code alone.
    pub code: Hash,
    /// The files that the compiler read.
    pub files: Vec<PathBuf>,
    /// It may be part of a shared library.
    pub is_position_independent: bool,
    /// The compiler may use a function that the unit defines without asking the linker, as it does
    /// by inlining.
    pub may_bind_functions: bool,
    /// It may do so with the value of a constant.
    pub may_fold_constants: bool,
}

impl OwnCompiler<'_> {
    /// Writes the text for clang to `text`.
    pub fn preprocess(&self, text: PathBuf) -> Result<Preprocessed, Error> {
        let blame = |why: String| Error::rejected(&self.unit.source, why);
        let mut command = self.start();
        command.args(["-E", "-dD", "-dI", "-v"]).arg(self.unit.source_argument());
        let (printed, log) = self.run(&mut command).map_err(blame)?;
        let output = Output::read(&printed);
        let search = SearchPath::read(&log, self.unit).filter(|_| !output.predefined.is_empty());
        let Some(search) = search else {
            let name = self.command.name();
            return Err(blame(format!(
                "{name} does not answer as GCC and clang do; build with one"
            )));
        };
        let ask = |questions: &[u8]| {
            fs::write(&text, questions).map_err(|cause| cause.to_string())?;
            let mut command = self.start();
            command.args(["-E", "-P", "-x", language(&output)]).arg(&text);
            Ok(self.run(&mut command)?.0)
        };
        let flattened = flatten::flatten(&output, &search, &ask).map_err(blame)?;
        fs::write(&text, &flattened).map_err(Error::io(&text))?;

        let has = |flag: &str| self.flags.own.iter().any(|word| word == flag);
        let is_position_independent =
            output.value("__PIC__").is_some() && output.value("__PIE__").is_none();
        let is_optimised = output.value("__OPTIMIZE__").is_some();
        // GCC alone leaves a shared library's own calls for another library to take over.
        let inlines =
            is_optimised && (output.value("__clang__").is_some() || !is_position_independent);
        let version = log.lines().find(|line| line.contains(" version ")).unwrap_or_default();
        let digest =
            Sha256::new().chain_update(printed).chain_update(flattened).chain_update(version);
        Ok(Preprocessed {
            flags: self.flags_for_clang(&output, &search, &log),
            digest: digest.finalize().into(),
            code: output.code,
            files: output.files.iter().map(|file| search.path(file)).collect(),
            may_bind_functions: inlines || has("-fno-semantic-interposition"),
            may_fold_constants: is_optimised,
            is_position_independent,
            text,
        })
    }

    /// The compiler's defaults become flags, since clang's may differ.
    fn flags_for_clang(&self, output: &Output, search: &SearchPath, log: &str) -> Vec<Flag> {
        let number = |name| output.value(name).and_then(|v| v.trim_end_matches('L').parse().ok());
        let (family, version, standards) = match number("__cplusplus") {
            Some(version) => ("++", version, &CPP_STANDARDS[..]),
            None => ("", number("__STDC_VERSION__").unwrap_or(0), &C_STANDARDS[..]),
        };
        let standard = standards.iter().find(|(last, _)| version <= *last).map_or("", |one| one.1);
        let dialect = if output.value("__STRICT_ANSI__").is_some() { "c" } else { "gnu" };
        let mut words =
            vec![format!("-x{}", language(output)), format!("-std={dialect}{family}{standard}")];
        words.extend(
            output.value("__cpp_sized_deallocation").map(|_| "-fsized-deallocation".into()),
        );
        let told = |key: &str| log.lines().find_map(|line| line.strip_prefix(key));
        let target = told("Target: ").filter(|target| !target.starts_with(std::env::consts::ARCH));
        words.extend(target.map(|target| format!("--target={target}")));
        // GCC lists what it was given, and so shows what a script around it has added.
        let given = told("COLLECT_GCC_OPTIONS=").and_then(shlex::split).unwrap_or_default();
        let is_added = |word: &String| word.starts_with("-f") && !self.flags.own.contains(word);
        words.extend(given.into_iter().filter(is_added));

        let is_implied =
            |flag: &&Flag| ["-x", "-std=", "--std"].iter().any(|s| flag[0].starts_with(s));
        let own = self.flags.clang.iter().filter(|flag| !is_implied(flag)).cloned();
        words.into_iter().map(|word| vec![word]).chain(own).chain(search.flags()).collect()
    }

    /// The build's object, if it is newer than the command and than all of `files`.
    pub fn fresh_object(&self, files: &[PathBuf]) -> Option<&Path> {
        let object = self.unit.object.as_deref()?;
        let made = fs::metadata(object).ok().map(|about| (about.mtime(), about.mtime_nsec()))?;
        let mut inputs = files.iter().chain(&self.unit.recipe).chain([&self.unit.source]);
        inputs.all(|file| changed_at(file).is_some_and(|moment| moment < made)).then_some(object)
    }

    /// Refuses a unit whose text the build changed after compiling it. A file that was only written
    /// again still gives the build's object.
    pub fn check_unchanged(&self, files: &[PathBuf], scratch: &Path) -> Result<(), Error> {
        let Some(later) = &self.unit.rest_of_build else { return Ok(()) };
        let is_rewritten = |file: &&PathBuf| {
            fs::metadata(file)
                .and_then(|about| about.modified())
                .is_ok_and(|at| later.contains(&at))
        };
        let Some(file) = files.iter().chain([&self.unit.source]).find(is_rewritten) else {
            return Ok(());
        };
        let built = self.unit.object.as_ref().and_then(|object| fs::read(object).ok());
        if built.is_some() && built == Some(self.compile(scratch)?) {
            return Ok(());
        }
        let why = format!(
            "the build compiles it and then writes {} again; give each version its own name",
            file.display()
        );
        Err(Error::rejected(&self.unit.source, why))
    }

    /// Makes the object that the build would, but never for link-time optimisation.
    pub fn compile(&self, object: &Path) -> Result<Vec<u8>, Error> {
        let mut command = self.start();
        command.arg("-c").arg(self.unit.source_argument()).arg("-o").arg(object);
        self.run(&mut command).map_err(|why| Error::rejected(&self.unit.source, why))?;
        fs::read(object).map_err(Error::io(object))
    }

    fn start(&self) -> Command {
        let mut command = self.command.command();
        command.args(&self.flags.own).arg("-w");
        command
    }

    /// What the compiler prints, and its messages.
    fn run(&self, command: &mut Command) -> Result<(Vec<u8>, String), String> {
        let name = self.command.program.join(" ");
        let output = command.output().map_err(|cause| {
            format!(
                "cannot run its compiler, {name}, in {}: {cause}; only that can say what the file \
                 holds, so install it or configure the build again",
                self.command.directory.display()
            )
        })?;
        let log = String::from_utf8_lossy(&output.stderr).into_owned();
        if output.status.success() {
            return Ok((output.stdout, log));
        }
        let messages = log.split_once(END_OF_LOG).map_or(&*log, |(_, messages)| messages);
        let is_missing = ["file not found", "o such file"].iter().any(|s| messages.contains(s));
        let advice = if is_missing {
            "\nif the build generates that file, build the project first"
        } else {
            ""
        };
        Err(format!("its compiler, {name}, rejects it:\n{}{advice}", messages.trim_end()))
    }
}

fn language(output: &Output) -> &'static str {
    if output.value("__cplusplus").is_some() { "c++" } else { "c" }
}
