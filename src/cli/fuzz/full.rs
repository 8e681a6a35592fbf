//! The work of `fuzz` on full C and C++: chains of hiding places, held against their native runs.

use std::collections::BTreeSet;
use std::path::PathBuf;

use alias_oracle::Property;
use alias_oracle_chains::{Feature, Language, Recipe, shrink};

use super::protocol::{Cause, Checked, Draft, Ended, Fault, Finding};
use super::worker::Work;
use crate::cli::chains::{self, Checker};
use crate::cli::support::outcome::Failure;

pub struct Full {
    pub seed: u64,
    pub family: &'static str,
    pub language: Language,
    pub features: BTreeSet<Feature>,
    pub checker: Checker,
    pub folder: PathBuf,
}

impl Full {
    fn find_again(&self, recipe: &Recipe, fault: &Fault) -> Option<chains::Fault> {
        self.checker.check(recipe).ok()?.into_iter().find(|again| again.kind == fault.kind)
    }
}

/// The fault as the checker first gave it, or else as the campaign saw it.
fn first_seen(Fault { kind, detail, .. }: &Fault) -> chains::Fault {
    let as_seen = |_| chains::Fault { kind: kind.clone(), detail: detail.clone(), chain: None };
    serde_json::from_str(detail).unwrap_or_else(as_seen)
}

impl Work for Full {
    type Program = Recipe;

    fn generate(&mut self, index: u64) -> Option<(&'static str, Recipe)> {
        Some((self.family, chains::recipe(self.language, self.seed, index, &self.features)))
    }

    fn check(&self, _: u64, recipe: &Recipe) -> Result<Checked, Failure> {
        let faults = self.checker.check(recipe)?.into_iter().map(|fault| Fault {
            cause: Cause::Wrong,
            detail: serde_json::to_string(&fault).expect("a fault is plain data"),
            kind: fault.kind,
        });
        let faults = Vec::from_iter(faults);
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
        // Each try costs a run of clang, so the first is of the one chain that showed the fault.
        let alone = first_seen(fault).chain.map(|chain| recipe.retaining(|index| index == chain));
        let start = alone.filter(|alone| holds(alone));
        shrink(start.as_ref().unwrap_or(recipe), holds)
    }

    fn draft(&self, recipe: &Recipe) -> Result<Draft, Failure> {
        let program = recipe.program();
        Ok(Draft {
            text: recipe.comment(),
            extension: self.language.extension().to_owned(),
            statements: program.lines(),
            traits: program.places.iter().map(ToString::to_string).collect(),
        })
    }

    fn save(&self, _: u64, fault: &Fault, draft: &Draft) -> Result<Finding, Failure> {
        let recipe = Recipe::from_comment(&draft.text).map_err(Failure::new)?;
        // The lines that the fault names have moved since it was first seen.
        let again =
            (fault.cause == Cause::Wrong).then(|| self.find_again(&recipe, fault)).flatten();
        let latest = again.unwrap_or_else(|| first_seen(fault));
        let chains::Saved { file, replay, lines } =
            self.checker.save(&recipe, &latest, &self.folder)?;
        Ok(Finding { kind: latest.kind, file, statements: lines, replay })
    }
}
