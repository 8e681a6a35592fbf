//! Holds generated programs of full C and C++ against their runs, for `fuzz` and `shrink`.

mod case;
pub(crate) mod containment;
mod faults;
pub mod files;
mod recipe;

use std::hash::BuildHasher;
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use alias_oracle_analysis::observe::Observer;
use alias_oracle_analysis::{Error, Loader, Sharpenings};
use alias_oracle_model::Variant;
use alias_oracle_process::interrupt;
use alias_oracle_toolchain::Clang;

use crate::protocol::{Cause, Fault, Finding};
use crate::worker::catching;
pub use case::{Case, random_lowering};
pub use recipe::{Generator, Recipe};

/// Does to a generated program what `observe --replay` does, and compares it with the plain lowering.
#[derive(Clone)]
pub struct Checker {
    timeout: Duration,
    loader: Loader,
    observer: Observer,
    /// The arguments that make `observe` run the same analyses, for a finding's command.
    arguments: Vec<String>,
}

impl Checker {
    /// It fails if not even an empty program can be checked.
    pub fn new(
        timeout: Duration,
        options: alias_oracle_analysis::Options,
        variants: Vec<Variant>,
        arguments: Vec<String>,
    ) -> Result<Self, Error> {
        let observer = Observer {
            pointers: true,
            replay: None,
            witness: false,
            link_flags: Vec::new(),
            options,
            variants,
        };
        let loader = Loader::user_cache().into_iter().fold(Loader::new(), Loader::cache);
        let loader = loader.for_generated(Clang::find()?);
        let patient =
            Self { timeout: timeout.max(Duration::from_secs(60)), loader, observer, arguments };
        match patient.check(&Case { recipe: Recipe::empty(), lowering: Sharpenings::ALL })?.first()
        {
            Some(fault) => Err(Error::request(format!("cannot check a program: {}", fault.detail))),
            None => Ok(Self { timeout, ..patient }),
        }
    }

    /// What is wrong with the answers for a program. The time limit is for its native run.
    pub fn check(&self, case: &Case) -> Result<Vec<Fault>, Error> {
        let (program, scratch) = (case.recipe.program(), tempfile::tempdir()?);
        let stem = scratch.path().join("generated");
        files::write(&program, &stem, "")?;
        faults::of_program(
            &program,
            &stem,
            &self.loader,
            case.lowering,
            &Observer { replay: Some(case.recipe.steps_to_replay()), ..self.observer.clone() },
            self.timeout,
        )
    }

    /// Like [`Self::check`], where no campaign watches over the process: a panic is a fault, and so
    /// is an analysis that does not end. The thread of that one is left behind.
    pub fn check_unsupervised(&self, case: &Case) -> Result<Vec<Fault>, Error> {
        let (checker, case, (sender, receiver)) = (self.clone(), case.clone(), mpsc::channel());
        std::thread::spawn(move || sender.send(catching(|| checker.check(&case))));
        let hang = |_| {
            let detail = "the check did not end".to_owned();
            Err(Fault { cause: Cause::Hang, kind: "hang".to_owned(), detail, lead: None })
        };
        let checked = receiver.recv_timeout(self.timeout.saturating_mul(2)).unwrap_or_else(hang);
        checked.unwrap_or_else(|fault| Ok(vec![fault]))
    }

    /// The smallest program that it finds with a fault of the same kind, and that fault.
    pub fn shrink(&self, case: &Case, fault: &Fault) -> Result<(Case, Fault), Error> {
        let (mut latest, mut failure) = (fault.clone(), None);
        interrupt::watch();
        let small = case.shrink(fault, &mut |smaller| {
            if failure.is_some() || interrupt::requested() {
                return false;
            }
            let faults = self.check_unsupervised(smaller).map_err(|cause| failure = Some(cause));
            // Ctrl-C also stops clang, which would look like a refusal.
            let faults = faults.into_iter().flatten().filter(|_| !interrupt::requested());
            { faults }.find(|again| again.kind == fault.kind).map(|again| latest = again).is_some()
        });
        failure.map_or(Ok((small, latest)), Err)
    }

    /// The fault of the same kind that a case has, if it has one.
    pub fn find_again(&self, case: &Case, fault: &Fault) -> Option<Fault> {
        self.check(case).ok()?.into_iter().find(|again| again.kind == fault.kind)
    }

    /// The sharpenings of which each, when it alone is switched off, takes a wrong result with it.
    fn sharpenings_at_fault(&self, case: &Case, fault: &Fault) -> Vec<String> {
        let is_at_fault =
            |&one: &_| self.find_again(&case.under(case.lowering.without(one)), fault).is_none();
        let suspects = case::separable(case.lowering).filter(|_| fault.cause == Cause::Wrong);
        suspects.filter(is_at_fault).map(|one| one.to_string()).collect()
    }

    /// Saves a program, with its fault, its recipe and the command that shows the fault again.
    pub fn save(&self, case: &Case, fault: &Fault, directory: &Path) -> Result<Finding, Error> {
        let (program, comment) = (case.recipe.program(), case.comments());
        let hash = rustc_hash::FxBuildHasher.hash_one(&comment);
        let kind = fault.kind.split(" at ").next().unwrap_or_default().replace(' ', "-");
        let stem = directory.join(format!("{kind}-{hash:016x}"));
        let word = files::quote(&files::unlike_option(&stem))?;
        let replay = match &*fault.kind {
            containment::KIND => files::comparing_command(&program, &word, case.lowering)?,
            _ => files::observe_command(&program, &word, case.lowering, &self.arguments)?,
        };

        // The notes follow the program, so that the lines which they name are the file's own.
        let places = case.recipe.traits().join(", ");
        let sharpenings = self.sharpenings_at_fault(case, fault);
        let blame = String::from_iter(sharpenings.iter().map(|one| format!("at fault: {one}\n")));
        let Fault { kind, detail, .. } = fault;
        let notes = format!(
            "alias-oracle finding, format 1: {kind}\n{detail}\n{blame}through: {places}\nreplay: {replay}"
        );
        let notes = String::from_iter(notes.lines().map(|line| format!("// {line}\n")));
        let file = files::path(&stem, program.main());
        // The same run has found it before, and the user may have edited it since.
        if !file.exists() {
            std::fs::create_dir_all(directory).map_err(Error::file("create", directory))?;
            files::write(&program, &stem, &format!("\n{notes}{comment}\n"))?;
        }
        let file = file.to_string_lossy().into_owned();
        Ok(Finding { kind: kind.clone(), file, statements: program.lines(), sharpenings, replay })
    }
}
