//! Holds generated programs of full C and C++ against their runs, for `fuzz` and `shrink`.

mod faults;
pub mod files;

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::path::Path;
use std::time::Duration;

use alias_oracle_chains::{Choices, Feature, Language, Options, Recipe, generate, shrink};

use super::support::interrupt;
use super::support::outcome::Failure;
use super::support::user_command::UserCommand;
pub use faults::Fault;

/// One program of the many that a seed names.
pub fn recipe(language: Language, seed: u64, index: u64, features: &BTreeSet<Feature>) -> Recipe {
    let mut choices = Choices::from_seed_and_index(seed, index);
    let mut options = Options::new(language);
    options.features.clone_from(features);
    // Starting clang is most of the cost, but in a small program no chain can mask another.
    options.chains = *choices.pick(&[8, 32, 64, 96]);
    generate(&options, &mut choices)
}

/// Runs `observe` in a process of its own, so that a panic or a hang is a fault like any other.
pub struct Checker {
    timeout: Duration,
    arguments: Vec<String>,
}

/// A finding on disk.
pub struct Saved {
    pub file: String,
    pub replay: String,
    pub lines: usize,
}

impl Checker {
    /// `arguments` go to `observe`. It fails if not even an empty program can be checked.
    pub fn new(timeout: Duration, arguments: Vec<String>) -> Result<Self, Failure> {
        let mut options = Options::new(Language::C);
        (options.chains, options.features) = (0, BTreeSet::new());
        let empty = generate(&options, &mut Choices::from_seed(0));
        let patient = Self { timeout: timeout.max(Duration::from_secs(60)), arguments };
        match patient.check(&empty)?.first() {
            Some(fault) => Err(Failure::new(format!("cannot check a program: {}", fault.detail))),
            None => Ok(Self { timeout, ..patient }),
        }
    }

    /// What is wrong with the answers for a program. After Ctrl-C it finds nothing.
    pub fn check(&self, recipe: &Recipe) -> Result<Vec<Fault>, Failure> {
        let (program, scratch) = (recipe.program(), tempfile::tempdir()?);
        let stem = scratch.path().join("chains");
        files::write(&program, &stem, "")?;
        let oracle = files::quote(&std::env::current_exe()?.to_string_lossy())?;
        let arguments = [&self.arguments[..], &["--format=json".to_owned()]].concat();
        let line = files::observe_command(&program, "{}", &oracle, &arguments)?;
        let run = line.parse::<UserCommand>().map_err(Failure::new)?.run(&stem, self.timeout)?;
        Ok(faults::of_run(&run, &program, &stem))
    }

    /// The smallest program that it finds with a fault of the same kind, and that fault.
    pub fn shrink(&self, recipe: &Recipe, fault: &Fault) -> Result<(Recipe, Fault), Failure> {
        let (mut latest, mut failure) = (fault.clone(), None);
        let mut recurs = |smaller: &Recipe| {
            if failure.is_some() || interrupt::requested() {
                return false;
            }
            let faults = self.check(smaller).map_err(|cause| failure = Some(cause));
            let again = faults.into_iter().flatten().find(|again| again.kind == fault.kind);
            again.map(|again| latest = again).is_some()
        };
        let alone = fault.chain.map(|chain| recipe.retaining(|index| index == chain));
        let start = alone.filter(|alone| recurs(alone));
        let small = shrink(start.as_ref().unwrap_or(recipe), recurs);
        failure.map_or(Ok((small, latest)), Err)
    }

    /// Saves a program, with its fault, its recipe and the command that shows the fault again.
    pub fn save(&self, recipe: &Recipe, fault: &Fault, directory: &Path) -> Result<Saved, Failure> {
        let (program, comment) = (recipe.program(), recipe.comment());
        let hash = rustc_hash::FxBuildHasher.hash_one(&comment);
        let kind = fault.kind.split(" at ").next().unwrap_or_default().replace(' ', "-");
        let stem = directory.join(format!("{kind}-{hash:016x}"));
        let word = files::quote(&files::unlike_option(&stem))?;
        let replay = files::observe_command(&program, &word, "alias-oracle", &self.arguments)?;

        // The notes follow the program, so that the lines which they name are the file's own.
        let places = Vec::from_iter(program.places.iter().copied()).join(", ");
        let Fault { kind, detail, .. } = fault;
        let notes = format!(
            "alias-oracle finding, format 1: {kind}\n{detail}\nthrough: {places}\nreplay: {replay}"
        );
        let notes = String::from_iter(notes.lines().map(|line| format!("// {line}\n")));
        let file = files::path(&stem, program.main());
        // The same run has found it before, and the user may have edited it since.
        if !file.exists() {
            std::fs::create_dir_all(directory).map_err(Failure::file("create", directory))?;
            files::write(&program, &stem, &format!("\n{notes}{comment}\n"))?;
        }
        Ok(Saved { file: file.to_string_lossy().into_owned(), replay, lines: program.lines() })
    }
}
