//! Compiles a C or C++ file once, for both our analysis and a native run.

mod apart;
mod debug;
mod ir;
mod syntax;

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::OnceLock;
use std::time::Duration;

use alias_oracle_llvm::FLAGS;
use alias_oracle_process::Watched;
use alias_oracle_toolchain::Clang;
use tempfile::TempDir;

pub(super) use self::debug::Place;
pub(super) use self::ir::Recording;
use super::files::{scratch_folder, write_new};
use alias_oracle_analysis::Error;

/// How many lines of a compiler's complaint are shown.
const COMPLAINT_LINES: usize = 30;

/// The IR of one file.
pub(super) struct Compiled {
    scratch: TempDir,
    pub recording: Recording,
}

/// What one native run did.
pub(super) struct NativeRun {
    /// None if it was stopped at the time limit.
    pub status: Option<ExitStatus>,
    /// Each site that recorded, with a target's number, or at a marker 1 for equal and 0 for not.
    pub events: BTreeSet<(usize, usize)>,
}

/// In a group of its own, a compiler is not stopped by the Ctrl-C that asks us to finish up.
fn clang() -> Result<Command, Error> {
    static PROGRAM: OnceLock<Result<OsString, String>> = OnceLock::new();
    let found =
        || Clang::find().map(|it| it.command().get_program().into()).map_err(|it| it.to_string());
    let mut command = Command::new(PROGRAM.get_or_init(found).clone().map_err(Error::Toolchain)?);
    command.stdin(Stdio::null()).process_group(0);
    Ok(command)
}

fn succeed(command: &mut Command, failure: impl FnOnce() -> String) -> Result<(), Error> {
    let output = command.output();
    let cannot_start = |cause| format!("cannot run {}: {cause}", command.get_program().display());
    let output = output.map_err(|cause| Error::Toolchain(cannot_start(cause)))?;
    let printed = String::from_utf8_lossy(&output.stderr);
    let printed = Vec::from_iter(printed.lines().take(COMPLAINT_LINES)).join("\n");
    if output.status.success() {
        Ok(())
    } else {
        Err(Error::Toolchain(failure() + ":\n" + &printed))
    }
}

/// The object file of the recorder, which is compiled once in a process.
fn recorder() -> Result<&'static [u8], Error> {
    static OBJECT: OnceLock<Result<Vec<u8>, String>> = OnceLock::new();
    let build = || -> Result<_, Error> {
        let scratch = scratch_folder()?;
        let [source, object] = ["recorder.c", "recorder.o"].map(|name| scratch.path().join(name));
        write_new(&source, include_str!("recorder.c"))?;
        let mut command = clang()?;
        command.args(["-O1", "-fPIC", "-c", "-o"]).args([&object, &source]);
        succeed(&mut command, || "clang cannot compile for this machine".to_owned())?;
        fs::read(&object).map_err(|cause| Error::Unreadable { path: object, cause })
    };
    let object = OBJECT.get_or_init(|| build().map_err(|error| error.to_string()));
    object.as_deref().map_err(|message| Error::Toolchain(message.clone()))
}

impl Compiled {
    pub fn new(file: &Path, flags: &[impl AsRef<OsStr>]) -> Result<Self, Error> {
        let scratch = scratch_folder()?;
        let module = scratch.path().join("module.ll");
        let mut command = clang()?;
        command
            .args(flags)
            .args(FLAGS)
            .args(["-w", "-fno-discard-value-names", "-S", "-emit-llvm", "-o"])
            .arg(&module);
        // Clang knows a module only by an extension in lower case.
        let extension = file.extension().unwrap_or_default().to_ascii_lowercase();
        command.args((extension == "ll" || extension == "bc").then_some("-xir"));
        // A path that starts with a dash or an at sign would be taken for options.
        command.arg(Path::new(".").join(file));
        succeed(&mut command, || format!("clang cannot compile {}", file.display()))?;
        let ir = fs::read(&module);
        let ir = ir.map_err(|cause| Error::Unreadable { path: module.clone(), cause })?;
        let recording = ir::instrument(&String::from_utf8_lossy(&ir), &scratch.path().join("log"));
        let written = fs::write(&module, &recording.for_analysis);
        written.map_err(|cause| Error::Unwritable { path: module, cause })?;
        Ok(Self { scratch, recording })
    }

    /// The file of [`Recording::for_analysis`].
    pub fn module(&self) -> PathBuf {
        self.file("module.ll")
    }

    fn file(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// Links the program and runs it.
    pub fn run(&self, link_flags: &[String], limit: Duration) -> Result<NativeRun, Error> {
        let [module, object, log, program] =
            ["recording.ll", "recorder.o", "log", "program"].map(|name| self.file(name));
        let text = apart::set_objects_apart(&self.recording.text);
        let files = [(&module, text.as_bytes()), (&object, recorder()?), (&log, &[])];
        for (path, bytes) in files {
            fs::write(path, bytes)
                .map_err(|cause| Error::Unwritable { path: path.clone(), cause })?;
        }
        let mut command = clang()?;
        command.args(self.recording.is_cpp.then_some("--driver-mode=g++"));
        command.args(["-w", "-pthread", "-o"]).args([&program, &module, &object]);
        succeed(command.args(link_flags).arg("-lm"), || "it does not link".to_owned())?;

        let status = execute(&program, limit)?;
        let log = fs::read(&log).map_err(|cause| Error::Unreadable { path: log, cause })?;
        let numbers = log.as_chunks().0.iter().map(|&bytes| u32::from_ne_bytes(bytes) as usize);
        let numbers = Vec::from_iter(numbers);
        let Recording { sites, targets, .. } = &self.recording;
        // A program with undefined behaviour may have written anything.
        let is_event = |&(site, what): &(usize, usize)| {
            sites
                .get(site)
                .is_some_and(|it| what < if it.marker.is_some() { 2 } else { targets.len() })
        };
        let events = numbers.as_chunks().0.iter().map(|&[site, what]| (site, what));
        let events = BTreeSet::from_iter(events);
        let is_undecided = |&(site, it): &(usize, &ir::Site)| {
            it.marker.is_some() && events.contains(&(site, 2)) && !events.contains(&(site, 1))
        };
        if let Some((_, site)) = sites.iter().enumerate().find(is_undecided) {
            return Err(Error::Toolchain(format!(
                "it frees more than 256 MiB before the pointers on line {} are equal, so they may be of two objects",
                site.place.line
            )));
        }
        Ok(NativeRun { status, events: events.into_iter().filter(is_event).collect() })
    }
}

/// Runs a program in a scratch folder, with no arguments and no input. It gives no status if it had
/// to stop it.
pub(super) fn execute(program: &Path, limit: Duration) -> Result<Option<ExitStatus>, Error> {
    let (mut command, folder) = (Command::new(program), scratch_folder()?);
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    let ended = command.current_dir(folder.path()).process_group(0).spawn().and_then(|child| {
        let mut child = Watched::new(child);
        let status = child.exit_within(limit);
        child.end(|_| true).and(status)
    });
    ended.map_err(|cause| Error::Toolchain(format!("cannot run it: {cause}")))
}
