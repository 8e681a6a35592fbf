//! The work of `fuzz` on full C and C++: generated programs, held against their native runs.

use std::path::PathBuf;

use alias_oracle_checks::Property;
use alias_oracle_generators::Choices;

use crate::compiled::{self, Checker, Generator, Recipe};
use crate::protocol::{Cause, Checked, Draft, Ended, Fault, Finding};
use crate::worker::Work;
use alias_oracle_analysis::Error;

pub struct Full {
    pub seed: u64,
    pub family: &'static str,
    pub generator: Generator,
    pub checker: Checker,
    pub folder: PathBuf,
}

impl Full {
    fn find_again(&self, recipe: &Recipe, fault: &Fault) -> Option<Fault> {
        self.checker.check(recipe).ok()?.into_iter().find(|again| again.kind == fault.kind)
    }
}

impl Work for Full {
    type Program = Recipe;

    fn generate(&mut self, index: u64) -> Option<(&'static str, Recipe)> {
        let mut choices = Choices::from_seed_and_index(self.seed, index);
        Some((self.family, self.generator.generate(&mut choices)))
    }

    fn check(&self, _: u64, recipe: &Recipe) -> Result<Checked, Error> {
        let faults = self.checker.check(recipe)?;
        let ended = if faults.is_empty() { Ended::Passed } else { Ended::Failed };
        let (chains, tests) = match recipe {
            Recipe::Chains(recipe) => (recipe.chains(), 0),
            Recipe::Adversary(recipe) => (0, recipe.tests()),
        };
        Ok(Checked {
            features: recipe.features(),
            outcomes: vec![(Property::Soundness.to_string(), ended)],
            chains,
            tests,
            in_full: true,
            faults,
            ..Checked::default()
        })
    }

    fn is_wrong(&self, _: u64, recipe: &Recipe, fault: &Fault) -> bool {
        self.find_again(recipe, fault).is_some()
    }

    fn shrink(
        &self,
        recipe: &Recipe,
        fault: &Fault,
        holds: &mut dyn FnMut(&Recipe) -> bool,
    ) -> Recipe {
        compiled::shrink_from(recipe, fault, holds)
    }

    fn draft(&self, recipe: &Recipe) -> Result<Draft, Error> {
        Ok(Draft {
            text: recipe.comment(),
            extension: recipe.extension(),
            statements: recipe.program().lines(),
            traits: recipe.traits(),
        })
    }

    fn save(&self, _: u64, fault: &Fault, draft: &Draft) -> Result<Finding, Error> {
        let recipe = Recipe::from_comment(&draft.text).map_err(Error::request)?;
        let recipe = recipe.expect("a draft is the comment of a recipe");
        // The lines that the fault names have moved since it was first seen.
        let again =
            (fault.cause == Cause::Wrong).then(|| self.find_again(&recipe, fault)).flatten();
        let latest = again.unwrap_or_else(|| fault.clone());
        self.checker.save(&recipe, &latest, &self.folder)
    }
}
