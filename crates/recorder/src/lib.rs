//! Builds a program that records its indirect calls and its accesses, and reads what it recorded.

mod describe;
mod executable;
pub mod observed;
mod plan;
mod record;
pub mod trace;

use std::path::PathBuf;

use alias_oracle_llvm::{Error, Instrumenter, Loaded, Scratch, ir, scratch_directory};
use alias_oracle_lowering::{Lowered, Origins};
use alias_oracle_toolchain::Clang;

use observed::Observed;
use plan::Plan;
use trace::{Outline, Trace};

/// The file of the module as it was before any hook was added.
const MODULE: &str = "module.bc";

/// An executable that records what it does, and the lowering of the same module.
pub struct Instrumented {
    /// The program in the model.
    pub lowered: Lowered,
    /// What was lowered.
    pub module: ir::Module,
    plan: Plan,
    outline: Option<Outline>,
    directory: Scratch,
}

/// How an [`Instrumented`] program is built.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    /// Record each load and store too, and lower the module with a probe at each.
    pub pointers: bool,
    /// Also keep the module, and record what a [`Trace`] has. It needs `pointers`.
    pub trace: bool,
    /// The linker's arguments, for the libraries that the program needs.
    pub link_flags: Vec<String>,
    /// A folder in which to keep the compiled recorder.
    pub cache: Option<PathBuf>,
}

impl Instrumented {
    /// Builds the executable. `module` is what was read from `loaded`, and `lowered` its lowering.
    pub fn new(
        loaded: Loaded,
        module: ir::Module,
        lowered: Lowered,
        clang: &Clang,
        recording: &Recording,
    ) -> Result<Self, Error> {
        let (directory, version) = (scratch_directory()?, loaded.version());
        if recording.trace {
            loaded.write_bitcode(&directory.path().join(MODULE))?;
        }
        let instrumenter = Instrumenter::new(loaded)?;
        let footprints = if recording.trace { instrumenter.footprints() } else { Vec::new() };
        let mut plan = Plan::for_calls(&instrumenter, module.functions.len(), &lowered.origins);
        let outline =
            recording.trace.then(|| Outline::new(&instrumenter, version, &plan, &footprints));
        if recording.pointers {
            plan.add_pointers(&instrumenter, &lowered.program, &lowered.origins)?;
            instrumenter.record_pairs(&footprints);
        }
        if recording.trace {
            instrumenter.record_entries(plan.targets.iter().map(|&(function, _)| function));
        }
        let built = Self { lowered, module, plan, outline, directory };
        // The program may change its directory before its first event.
        let (bitcode, record) = (built.file("program.bc"), built.record());
        let record = std::path::absolute(&record).map_err(Error::io(&record))?;
        instrumenter.define_bytes("path", record.as_os_str().as_encoded_bytes());
        instrumenter.write(&bitcode)?;
        record::create(&record)?;
        executable::link(clang, &bitcode, &built.executable(), recording)?;
        Ok(built)
    }

    /// The executable. It lasts as long as this value, and may be run any number of times.
    pub fn executable(&self) -> PathBuf {
        self.file("program")
    }

    /// All that the runs so far did.
    pub fn observed(&self) -> Result<Observed, Error> {
        let path = self.record();
        self.describe(&record::read(&path)?).ok_or_else(|| record::damaged(&path))
    }

    /// The same in the module's own terms, with the file of that module. It is none unless the
    /// recording asked for it and the program has run.
    pub fn trace(&self) -> Result<Option<(Trace, PathBuf)>, Error> {
        let (path, module) = (self.record(), self.file(MODULE));
        let record = record::read(&path)?;
        let Some(outline) = self.outline.as_ref().filter(|_| record.runs > 0) else {
            return Ok(None);
        };
        Ok(Some((outline.trace(&record).ok_or_else(|| record::damaged(&path))?, module)))
    }

    fn record(&self) -> PathBuf {
        self.file("record")
    }

    fn file(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }
}
