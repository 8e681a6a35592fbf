//! Builds a program that records its indirect calls and its accesses, and reads what it recorded.

mod describe;
mod executable;
pub mod observed;
mod plan;
mod record;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use alias_oracle_program::{FunctionId, NodeId};
use tempfile::TempDir;

use crate::sys::Instrumenter;
use crate::{Error, Lowered, Module, Settings, ir, scratch_directory};
use observed::Observed;
use plan::Plan;

use crate::lower::{Origins, Watch, lower_watched};

/// An executable that records what it does, and the lowering of the same module.
pub struct Instrumented {
    /// The program in the model.
    pub lowered: Lowered,
    module: ir::Module,
    origins: Origins,
    plan: Plan,
    directory: TempDir,
}

/// How an [`Instrumented`] program is built.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Recording {
    /// Record each load and store too, and lower the module with a probe at each.
    pub pointers: bool,
    /// The linker's arguments, for the libraries that the program needs.
    pub link_flags: Vec<String>,
    /// A folder in which to keep the compiled recorder.
    pub cache: Option<PathBuf>,
}

/// A target that a run reached from a virtual call or through a pointer.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ObservedCall {
    /// The nodes of the call. One through a member pointer has two: a virtual call, then a plain.
    pub nodes: Vec<NodeId>,
    /// The target, unless it is a function that the module never names.
    pub target: Option<FunctionId>,
}

impl Module {
    /// Builds an executable that records its calls. `link_flags` name the libraries that it needs.
    pub fn instrument(self, link_flags: &[String]) -> Result<Instrumented, Error> {
        let recording = Recording { link_flags: link_flags.to_vec(), ..Recording::default() };
        self.instrument_with(&Settings::default(), &recording)
    }

    /// Lowers it as the settings say, and builds an executable that records what is asked.
    pub fn instrument_with(
        self,
        settings: &Settings,
        recording: &Recording,
    ) -> Result<Instrumented, Error> {
        let module = self.read();
        if !module.functions.iter().any(|f| f.symbol == "main" && !f.is_declaration()) {
            return Err(Error::Unsupported("a program with no `main` cannot be run".to_owned()));
        }
        if !settings.entries.is_empty() && !settings.entries.iter().any(|entry| entry == "main") {
            return Err(Error::Unsupported(
                "a run starts at `main`, so it must be an entry".into(),
            ));
        }
        let watch = if recording.pointers { Watch::Accesses } else { Watch::Calls };
        let (lowered, origins) = lower_watched(&module, settings, watch)?;

        let clang = self.loaded.clang()?;
        let instrumenter = Instrumenter::new(self.loaded)?;
        let mut plan = Plan::for_calls(&instrumenter, module.functions.len(), &origins);
        if recording.pointers {
            plan.add_pointers(&instrumenter, &lowered.program, &origins)?;
        }
        let built =
            Instrumented { lowered, module, origins, plan, directory: scratch_directory()? };
        // The program may change its directory before its first event.
        let (bitcode, record) = (built.file("program.bc"), built.record());
        let record = std::path::absolute(&record).map_err(Error::io(&record))?;
        instrumenter.define_bytes("path", record.as_os_str().as_encoded_bytes());
        instrumenter.write(&bitcode)?;
        record::create(&record)?;
        executable::link(&clang, &bitcode, &built.executable(), recording)?;
        Ok(built)
    }
}

impl Instrumented {
    /// The executable. It lasts as long as this value, and may be run any number of times.
    pub fn executable(&self) -> PathBuf {
        self.file("program")
    }

    /// All that the runs so far did.
    pub fn observed(&self) -> Result<Observed, Error> {
        let path = self.record();
        self.describe(&record::read(&path)?).ok_or_else(|| record::damaged(&path))
    }

    /// The distinct calls of all runs so far, sorted. Only [`observed`](Self::observed) also has
    /// those that the lowering left out.
    pub fn calls(&self) -> Result<Vec<ObservedCall>, Error> {
        let functions = self.lowered.program.functions.iter().rev();
        let ids = functions.filter_map(|(id, function)| Some((function.symbol.as_ref()?, id)));
        let ids = BTreeMap::from_iter(ids);
        let edges = self.observed()?.edges.into_iter().filter(|edge| !edge.nodes.is_empty());
        let calls = edges.map(|edge| ObservedCall {
            target: edge.target.and_then(|target| ids.get(&target.symbol).copied()),
            nodes: edge.nodes,
        });
        Ok(Vec::from_iter(BTreeSet::from_iter(calls)))
    }

    fn record(&self) -> PathBuf {
        self.file("record")
    }

    fn file(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }
}
