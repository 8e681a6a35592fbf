//! Builds a program that records its indirect calls and its accesses, and reads what it recorded.

mod describe;
mod executable;
pub mod observed;
mod plan;
mod record;

use std::path::PathBuf;

use alias_oracle_llvm::{Error, Instrumenter, Loaded, Scratch, ir, scratch_directory};
use alias_oracle_lowering::{Lowered, Origins};
use alias_oracle_toolchain::Clang;

use observed::Observed;
use plan::Plan;

/// An executable that records what it does, and the lowering of the same module.
pub struct Instrumented {
    /// The program in the model.
    pub lowered: Lowered,
    module: ir::Module,
    plan: Plan,
    directory: Scratch,
}

/// How an [`Instrumented`] program is built.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    /// Record each load and store too, and lower the module with a probe at each.
    pub pointers: bool,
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
        let instrumenter = Instrumenter::new(loaded)?;
        let mut plan = Plan::for_calls(&instrumenter, module.functions.len(), &lowered.origins);
        if recording.pointers {
            plan.add_pointers(&instrumenter, &lowered.program, &lowered.origins)?;
        }
        let built = Self { lowered, module, plan, directory: scratch_directory()? };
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

    fn record(&self) -> PathBuf {
        self.file("record")
    }

    fn file(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }
}
