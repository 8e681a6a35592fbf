//! Builds a program that records its indirect calls and its accesses, and reads what it recorded.

mod describe;
mod executable;
pub mod observed;
pub mod path;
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
const PATH: &str = "path";

/// An executable that records what it does, and the lowering of the same module.
pub struct Instrumented {
    /// The program in the model.
    pub lowered: Lowered,
    /// What was lowered.
    pub module: ir::Module,
    plan: Plan,
    outline: Option<Outline>,
    steps: Option<u64>,
    directory: Scratch,
}

/// How an [`Instrumented`] program is built.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    /// Record each load and store too, and lower the module with a probe at each.
    pub pointers: bool,
    /// Also keep the module, and record what a [`Trace`] has. It needs `pointers`.
    pub trace: bool,
    /// Also record the path of the runs, up to this many steps in all. It needs `pointers`, and a
    /// lowering with waypoints.
    pub steps: Option<u64>,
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
            plan.add_pointers(&instrumenter, &module, &lowered, recording.steps.is_some())?;
            instrumenter.record_pairs(&footprints);
        }
        if recording.trace {
            instrumenter.record_entries(plan.targets.iter().map(|&(function, _)| function));
        }
        let built = Self { lowered, module, plan, outline, steps: recording.steps, directory };
        // The program may change its directory before its first event.
        let name_file = |symbol, file: PathBuf| {
            let file = std::path::absolute(&file).map_err(Error::io(&file))?;
            instrumenter.define_bytes(symbol, file.as_os_str().as_encoded_bytes());
            Ok::<_, Error>(file)
        };
        record::create(&name_file("record_file", built.record())?)?;
        if let Some(steps) = recording.steps {
            instrumenter.define_count("most_steps", steps as usize);
            path::read::create(&name_file("path_file", built.file(PATH))?, steps)?;
        }
        let bitcode = built.file("program.bc");
        instrumenter.write(&bitcode)?;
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

    /// The steps of the runs so far, if the recording asked for them.
    pub fn path(&self) -> Result<Option<path::Path<'_>>, Error> {
        let open = |most| {
            path::Path::open(self.file(PATH), &self.plan, &record::read(&self.record())?, most)
        };
        self.steps.map(open).transpose()
    }

    /// All that gives birth to objects. The first is library memory.
    pub fn origins(&self) -> &[path::Origin] {
        &self.plan.origins
    }

    /// Whether a path has the steps of a function.
    pub fn records_function(&self, function: usize) -> bool {
        self.plan.has_steps[function]
    }

    /// Whether it has a step for a call or an access.
    pub fn records_step(&self, at: ir::CallSite) -> bool {
        self.plan.steps.contains(&at)
    }

    fn record(&self) -> PathBuf {
        self.file("record")
    }

    fn file(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }
}
