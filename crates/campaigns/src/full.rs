//! The work of `fuzz` on full C and C++: generated programs, held against their native runs.

use std::path::PathBuf;

use alias_oracle_analysis::{Error, Sharpenings};
use alias_oracle_checks::Property;
use alias_oracle_generators::Choices;

use crate::compiled::{Case, Checker, Generator, Recipe, containment, random_lowering};
use crate::protocol::{Cause, Checked, Draft, Ended, Fault, Finding};
use crate::worker::Work;

pub struct Full {
    pub seed: u64,
    pub family: &'static str,
    pub generator: Generator,
    /// With none, each program gets a random one.
    pub lowering: Option<Sharpenings>,
    pub checker: Checker,
    pub folder: PathBuf,
}

impl Work for Full {
    type Program = Case;

    fn generate(&mut self, index: u64) -> Option<(&'static str, Case)> {
        let mut choices = Choices::from_seed_and_index(self.seed, index);
        let recipe = self.generator.generate(&mut choices);
        let lowering = self.lowering.unwrap_or_else(|| random_lowering(&mut choices));
        Some((self.family, Case { recipe, lowering }))
    }

    fn check(&self, _: u64, case: &Case) -> Result<Checked, Error> {
        let faults = self.checker.check(case)?;
        let is_beyond_plain = |fault: &Fault| fault.kind == containment::KIND;
        let is_sound = faults.iter().all(is_beyond_plain);
        let within_plain = match faults.iter().any(is_beyond_plain) {
            true => Ended::Failed,
            // A program with another fault may not have got as far as the comparison.
            false if case.lowering == Sharpenings::NONE || !is_sound => Ended::Vacuous,
            false => Ended::Passed,
        };
        let soundness = if is_sound { Ended::Passed } else { Ended::Failed };
        let (chains, tests) = match &case.recipe {
            Recipe::Chains(recipe) => (recipe.chains(), 0),
            Recipe::Adversary(recipe) => (0, recipe.tests()),
        };
        Ok(Checked {
            features: case.recipe.features(),
            outcomes: vec![
                (Property::Soundness.to_string(), soundness),
                ("within-plain".to_owned(), within_plain),
            ],
            chains,
            tests,
            in_full: true,
            faults,
            ..Checked::default()
        })
    }

    fn is_wrong(&self, _: u64, case: &Case, fault: &Fault) -> bool {
        self.checker.find_again(case, fault).is_some()
    }

    fn shrink(&self, case: &Case, fault: &Fault, holds: &mut dyn FnMut(&Case) -> bool) -> Case {
        case.shrink(fault, holds)
    }

    fn draft(&self, case: &Case) -> Result<Draft, Error> {
        let Case { recipe, lowering } = case;
        Ok(Draft {
            text: case.comments(),
            extension: recipe.extension(),
            statements: recipe.program().lines(),
            traits: recipe.traits().into_iter().chain([lowering.to_string()]).collect(),
        })
    }

    fn save(&self, _: u64, fault: &Fault, draft: &Draft) -> Result<Finding, Error> {
        let case = Case::from_comments(&draft.text).map_err(Error::request)?;
        let case = case.expect("a draft has the comments of a case");
        // The lines that the fault names have moved since it was first seen.
        let again =
            (fault.cause == Cause::Wrong).then(|| self.checker.find_again(&case, fault)).flatten();
        let latest = again.unwrap_or_else(|| fault.clone());
        self.checker.save(&case, &latest, &self.folder)
    }
}
