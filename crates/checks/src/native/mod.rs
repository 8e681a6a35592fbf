//! Holds the interpreter to a C++ compiler.
//!
//! A [`Batch`] puts many programs in one file, compiles it once, and replays the interpreter's runs
//! of each. A native run must enter the same functions in the same order, on receivers of the same
//! classes. It must return if the interpreter's run did. Any other run is stopped at its last call,
//! since what comes after that may be undefined. The harness needs a POSIX system.

mod instrument;

use std::ffi::OsStr;
use std::fmt::Write;
use std::process::Command;
use std::{fmt, fs, io};

use alias_oracle_model::{Diagnostic, Program};
use alias_oracle_readers::syntax::Unit;
use alias_oracle_reference::interpreter::{End, Run};
use instrument::{RENAMED_MAIN, instrumented, is_reported};

/// Programs with the runs to replay.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    programs: String,
    count: usize,
    replays: Vec<Replay>,
}

#[derive(Clone, Debug)]
struct Replay {
    name: String,
    nondet: Vec<bool>,
    /// Each function entered, with the class that a virtual call dispatched on.
    calls: Vec<(String, Option<String>)>,
    returns: bool,
}

/// A run that goes otherwise natively than in the interpreter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Disagreement {
    /// The name that the program was added under.
    pub name: String,
    /// The results of `nondet()` in the run.
    pub nondet: Vec<bool>,
    /// The interpreter's calls, and how its run ends.
    pub expected: Vec<String>,
    /// The same for the native run.
    pub got: Vec<String>,
}

/// Why a [`Batch`] could not be run.
#[derive(Debug, thiserror::Error)]
pub enum NativeError {
    /// A file could not be written, or a program could not be started.
    #[error("cannot {action}: {source}")]
    Io {
        /// What was tried.
        action: String,
        /// Why it failed.
        source: io::Error,
    },
    /// The compiler rejected the batch, or the harness failed.
    #[error("{program} failed:\n{output}")]
    Failed {
        /// Which of the two.
        program: String,
        /// What it wrote to standard error.
        output: String,
    },
}

impl Batch {
    /// Adds the tree of a program, the model lowered from it, and runs of that model. A function
    /// with a `goto` must initialise its own pointers.
    pub fn add(
        &mut self,
        name: &str,
        tree: &Unit,
        program: &Program,
        runs: &[Run],
    ) -> Result<(), Diagnostic> {
        let namespace = format!("program_{}", self.count);
        let text = instrumented(tree, &namespace)?;
        let mut table = String::new();
        for replay in runs.iter().map(|run| Replay::new(name, program, run)) {
            let nondet: String = replay.nondet.iter().map(|&b| if b { '1' } else { '0' }).collect();
            // One call more than expected is enough to show a disagreement.
            let calls = replay.calls.len() + usize::from(replay.returns);
            let _ = write!(table, "{{\"{nondet}\", {calls}}}, ");
            self.replays.push(replay);
        }
        let _ = write!(
            self.programs,
            "\nstatic const alias_oracle::Run {namespace}_runs[] = {{{table}{{}}}};\n\
             static const bool {namespace}_begun = alias_oracle::begin({namespace}_runs, {});\n\
             namespace {namespace} {{\n{text}}}\n\
             static const bool {namespace}_finished = \
             alias_oracle::finish({namespace}::{RENAMED_MAIN});\n",
            runs.len()
        );
        self.count += 1;
        Ok(())
    }

    /// How many runs it replays.
    pub fn runs(&self) -> usize {
        self.replays.len()
    }

    /// The whole batch as one C++17 file, which prints the calls of each run.
    pub fn source(&self) -> String {
        [include_str!("runtime.hpp"), &self.programs].concat()
    }

    /// Compiles it with a compiler such as `g++`, runs it, and gives the runs that disagree.
    pub fn run(&self, compiler: impl AsRef<OsStr>) -> Result<Vec<Disagreement>, NativeError> {
        let io_error = |source| NativeError::Io { action: "write the batch".to_owned(), source };
        let directory = tempfile::tempdir().map_err(io_error)?;
        let (source, binary) = (directory.path().join("batch.cpp"), directory.path().join("batch"));
        fs::write(&source, self.source()).map_err(io_error)?;
        let flags = ["-std=c++17", "-O0", "-w", "-fno-delete-null-pointer-checks", "-o"];
        output_of(Command::new(compiler).args(flags).args([&binary, &source]))?;
        let output = output_of(&mut Command::new(binary))?;
        let lines: Vec<&str> = output.lines().collect();
        let mut runs = lines.split_inclusive(|line| line.starts_with('='));
        let compare = |replay: &Replay| replay.disagreement(runs.next().unwrap_or_default());
        Ok(self.replays.iter().filter_map(compare).collect())
    }
}

fn output_of(command: &mut Command) -> Result<String, NativeError> {
    let program = command.get_program().display().to_string();
    let action = format!("run {program}");
    let output = command.output().map_err(|source| NativeError::Io { action, source })?;
    if !output.status.success() {
        let output = String::from_utf8_lossy(&output.stderr).into_owned();
        return Err(NativeError::Failed { program, output });
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

impl Replay {
    fn new(name: &str, program: &Program, run: &Run) -> Self {
        let calls = run.sightings.iter().filter_map(|sighting| {
            let function = &program.functions[sighting.target?].name;
            let class = sighting.class.map(|class| program.classes[class].name.clone());
            is_reported(function).then(|| (function.clone(), class))
        });
        let (name, nondet) = (name.to_owned(), run.witness.nondet());
        Self { name, nondet, calls: calls.collect(), returns: run.end == End::Returned }
    }

    fn disagreement(&self, lines: &[&str]) -> Option<Disagreement> {
        let call = |function: &str, class: Option<&str>| match class {
            Some(class) => format!("{function} on {class}"),
            None => function.to_owned(),
        };
        let ending = if self.returns { "returned" } else { "was stopped" };
        let calls = self.calls.iter().map(|(function, class)| call(function, class.as_deref()));
        let expected: Vec<String> = calls.chain([ending.to_owned()]).collect();
        let got = lines.iter().enumerate().map(|(index, line)| {
            let (function, rest) = line.split_once(' ').unwrap_or((line, ""));
            // The interpreter records a class only where a call dispatches on it.
            let is_virtual = self.calls.get(index).is_some_and(|call| call.1.is_some());
            let class = rest.rsplit("::").next().filter(|_| is_virtual);
            if function == "=" { rest.to_owned() } else { call(function, class) }
        });
        let got: Vec<String> = got.collect();
        let (name, nondet) = (self.name.clone(), self.nondet.clone());
        (got != expected).then_some(Disagreement { name, nondet, expected, got })
    }
}

impl fmt::Display for Disagreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}, where nondet() gives {:?}", self.name, self.nondet)?;
        writeln!(f, "  interpreted: {}", self.expected.join(", "))?;
        write!(f, "  native:      {}", self.got.join(", "))
    }
}
