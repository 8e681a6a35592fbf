//! The work of `fuzz` on full C and C++: chains of idioms, held against their native runs.

use std::collections::BTreeSet;
use std::path::PathBuf;

use alias_oracle_chains::{Feature, Language, Recipe};
use alias_oracle_checks::Property;

use crate::chains::{self, Checker};
use crate::protocol::{Cause, Checked, Draft, Ended, Fault, Finding};
use crate::worker::Work;
use alias_oracle_analysis::Error;

pub struct Full {
    pub seed: u64,
    pub family: &'static str,
    pub language: Language,
    pub features: BTreeSet<Feature>,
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
        Some((self.family, chains::recipe(self.language, self.seed, index, &self.features)))
    }

    fn check(&self, _: u64, recipe: &Recipe) -> Result<Checked, Error> {
        let faults = self.checker.check(recipe)?;
        let ended = if faults.is_empty() { Ended::Passed } else { Ended::Failed };
        Ok(Checked {
            features: recipe.program().features.iter().map(Feature::to_string).collect(),
            outcomes: vec![(Property::Soundness.to_string(), ended)],
            chains: recipe.chains(),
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
        chains::shrink_from(recipe, fault, holds)
    }

    fn draft(&self, recipe: &Recipe) -> Result<Draft, Error> {
        let program = recipe.program();
        Ok(Draft {
            text: recipe.comment(),
            extension: self.language.extension().to_owned(),
            statements: program.lines(),
            traits: program.places.iter().map(ToString::to_string).collect(),
        })
    }

    fn save(&self, _: u64, fault: &Fault, draft: &Draft) -> Result<Finding, Error> {
        let recipe = Recipe::from_comment(&draft.text).map_err(Error::request)?;
        // The lines that the fault names have moved since it was first seen.
        let again =
            (fault.cause == Cause::Wrong).then(|| self.find_again(&recipe, fault)).flatten();
        let latest = again.unwrap_or_else(|| fault.clone());
        self.checker.save(&recipe, &latest, &self.folder)
    }
}
