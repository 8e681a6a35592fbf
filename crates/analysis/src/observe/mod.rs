//! Runs a real program, and holds what it did against the answers.

mod answers;
pub mod java;
mod replay;
mod report;

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::time::Duration;

use alias_oracle_model::{Program, Variant};
use alias_oracle_process::Watched;
use alias_oracle_recorder::observed::Observed;
pub use alias_oracle_recorder::observed::{AccessKind, ObjectKind, Place};
pub use alias_oracle_recorder::path::MOST_STEPS;
pub use alias_oracle_recorder::trace::{Trace, TracedCall, TracedFunction};
use alias_oracle_recorder::{Instrumented, Recording};

use crate::analysis::Subject;
use crate::load::Watch;
use crate::{Analysis, Context, Error, Loader, Options};
use answers::{Answers, Misses};
pub use replay::{Replay, Stuck, Witness};
pub use report::{Edge, Object, Pointers, Report, Spot, Touch, verb};

/// What to record, and which analyses to hold against it.
#[derive(Clone, Debug)]
pub struct Observer {
    /// Record each load and store, besides the indirect calls.
    pub pointers: bool,
    /// Also follow this many steps of the runs through the model, at most. It implies `pointers`.
    pub replay: Option<u64>,
    /// From the replay, also build one run of the model that makes the run's indirect calls.
    pub witness: bool,
    /// The linker's arguments, for the libraries that the program needs.
    pub link_flags: Vec<String>,
    /// The options of every analysis, but for the variant.
    pub options: Options,
    /// The variants.
    pub variants: Vec<Variant>,
}

/// An executable that records its runs, with the program that is analysed for it.
pub struct Executable<'o> {
    observer: &'o Observer,
    instrumented: Instrumented,
}

/// How a run ended.
#[derive(Clone, Copy, Debug)]
pub struct Ending {
    /// The status of its process.
    pub status: ExitStatus,
    /// Whether it was killed at the time limit.
    pub timed_out: bool,
}

/// What the runs did, and which variants exclude some of it.
pub struct Observation<'e> {
    executable: &'e Executable<'e>,
    observed: Observed,
    misses: Misses,
    replay: Option<Replay>,
}

impl Observer {
    /// Compiles the program with the recorder in it, and tells `watch` of each file.
    pub fn build(
        &self,
        loader: &Loader,
        paths: &[PathBuf],
        watch: Watch,
    ) -> Result<Executable<'_>, Error> {
        self.build_with(loader, paths, watch, false)
    }

    /// As [`build`](Self::build), but it also records what [`Executable::trace`] gives, and so
    /// each load and store.
    pub fn build_tracing(
        &self,
        loader: &Loader,
        paths: &[PathBuf],
        watch: Watch,
    ) -> Result<Executable<'_>, Error> {
        self.build_with(loader, paths, watch, true)
    }

    fn records_pointers(&self) -> bool {
        self.pointers || self.replay.is_some()
    }

    fn build_with(
        &self,
        loader: &Loader,
        paths: &[PathBuf],
        watch: Watch,
        trace: bool,
    ) -> Result<Executable<'_>, Error> {
        // What is checked must be what `analyze` solves.
        let loader = loader.clone().only_calls(self.options.context == Context::None);
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        let recording = Recording {
            pointers: self.records_pointers() || trace,
            trace,
            steps: self.replay,
            link_flags: self.link_flags.clone(),
            cache: None,
        };
        Ok(Executable {
            observer: self,
            instrumented: loader.instrument(&paths, recording, watch)?,
        })
    }
}

impl Executable<'_> {
    /// Its file, which lasts as long as this value and may be run any number of times.
    pub fn path(&self) -> PathBuf {
        self.instrumented.executable()
    }

    /// What the build left out and what the lowering approximated, a sentence each.
    pub fn notes(&self) -> &[String] {
        &self.instrumented.lowered.notes
    }

    /// The same module as another loader lowers it, for questions about its calls.
    pub fn lowered_by(&self, loader: &Loader) -> Result<Program, Error> {
        loader.lower_calls(&self.instrumented.module)
    }

    /// What all runs so far did, with the file of the module that it speaks of. It is none if the
    /// program has never run.
    pub fn trace(&self) -> Result<Option<(Trace, PathBuf)>, Error> {
        Ok(self.instrumented.trace()?)
    }

    /// Holds all runs so far against each variant, and tells `starting` of each. It gives none if
    /// the program has never run.
    pub fn check(
        &self,
        mut starting: impl FnMut(Variant),
    ) -> Result<Option<Observation<'_>>, Error> {
        let observed = self.instrumented.observed()?;
        if observed.runs == 0 {
            return Ok(None);
        }
        let Observer { options, variants, .. } = self.observer;
        let mut misses = Misses::default();
        for alike in variants.chunk_by(|a, b| a.abstraction == b.abstraction) {
            let subject =
                Subject::new(&self.instrumented.lowered.program, &options.adapted_to(alike[0]));
            for &variant in alike {
                starting(variant);
                let analysis = Analysis::of(subject.clone(), &options.adapted_to(variant))?;
                let solution = analysis
                    .engine()
                    .ok_or_else(|| Error::request("only the engine is observed"))?;
                let (program, origins) = (analysis.program(), analysis.origins());
                Answers { program, origins, solution, variant }.note_misses(&observed, &mut misses);
            }
        }
        let replayed = alias_oracle_replay::replay(&self.instrumented, self.observer.witness)?;
        let replay = replayed.map(|replayed| Replay::new(&self.instrumented, replayed));
        Ok(Some(Observation { executable: self, observed, misses, replay }))
    }
}

impl Ending {
    /// Waits for a run, and kills it after `limit`.
    pub fn of(run: &mut Watched, limit: Duration) -> io::Result<Self> {
        let timed_out = run.exit_within(limit)?.is_none();
        if timed_out {
            run.end(|_| false)?;
        }
        Ok(Self { status: run.child.wait()?, timed_out })
    }
}

impl Observation<'_> {
    /// Whether every variant's answers have all that the runs did, and the model each of their steps.
    pub fn passed(&self) -> bool {
        self.misses.is_empty() && self.replay.as_ref().is_none_or(|replay| replay.stuck.is_none())
    }

    /// The events, by place. With `lists_all` it has the accesses that no variant missed too.
    pub fn report(&self, ending: Ending, lists_all: bool) -> Report<'_> {
        let Executable { observer, instrumented } = self.executable;
        let program = &instrumented.lowered.program;
        let mut report =
            Report::new(program, &self.observed, &self.misses, &observer.variants, ending);
        report.replay = self.replay.as_ref();
        if observer.records_pointers() {
            report.add_pointers(&self.observed, &self.misses, lists_all);
        }
        report
    }
}
