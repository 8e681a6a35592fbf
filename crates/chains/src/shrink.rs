//! Shrinks a recipe. Every candidate is a recipe too, so none has undefined behaviour.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use crate::catalogue::{self, Kind};
use crate::recipe::{Chain, Link, Step};
use crate::{Language, Recipe};

/// The smallest recipe that it finds for which `holds` is still true, given that it is for
/// `recipe`. It asks about no program twice, and the result has no feature that `recipe` lacks.
pub fn shrink(recipe: &Recipe, holds: impl FnMut(&Recipe) -> bool) -> Recipe {
    let (size, fingerprint) = measure(recipe);
    let best = recipe.clone();
    let mut shrinker = Shrinker { best, size, fingerprint, refused: BTreeSet::new(), holds };
    shrinker.drop_chains();
    loop {
        let before = shrinker.best.clone();
        shrinker.apply(Edits::Structure);
        shrinker.apply(Edits::Choices);
        if shrinker.best == before {
            return before;
        }
    }
}

struct Shrinker<F> {
    best: Recipe,
    /// The lines of its program.
    size: usize,
    fingerprint: u64,
    refused: BTreeSet<u64>,
    holds: F,
}

fn measure(recipe: &Recipe) -> (usize, u64) {
    let (program, mut hasher) = (recipe.program(), DefaultHasher::new());
    program.files.iter().for_each(|file| file.text.hash(&mut hasher));
    program.flags.hash(&mut hasher);
    (program.lines(), hasher.finish())
}

impl<F: FnMut(&Recipe) -> bool> Shrinker<F> {
    fn accepts(&mut self, candidate: Recipe) -> bool {
        let (size, fingerprint) = measure(&candidate);
        if size > self.size || self.refused.contains(&fingerprint) {
            return false;
        }
        if fingerprint != self.fingerprint && !(self.holds)(&candidate) {
            self.refused.insert(fingerprint);
            return false;
        }
        (self.best, self.size, self.fingerprint) = (candidate, size, fingerprint);
        true
    }

    /// Drops halves, then quarters, and so on.
    fn drop_chains(&mut self) {
        let mut width = self.best.chains();
        while width > 1 {
            width = width.min(self.best.chains()).div_ceil(2);
            let mut start = 0;
            while start < self.best.chains() && width < self.best.chains() {
                let dropped = start..start + width;
                if !self.accepts(self.best.retaining(|index| !dropped.contains(&index))) {
                    start += width;
                }
            }
        }
    }

    /// After a success it goes on at the same position, as what came before has just failed.
    fn apply(&mut self, edits: Edits) {
        let mut position = 0;
        loop {
            let mut candidates = edits.of_recipe(&self.best).into_iter().skip(position);
            match candidates.position(|candidate| self.accepts(candidate)) {
                Some(failures) => position += failures,
                None => return,
            }
        }
    }
}

/// Each edit removes a step, takes an earlier entry or lowers a choice, so shrinking ends.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Edits {
    Structure,
    Choices,
}

/// Copies of a whole, each with one of the parts put in.
fn with<W: Clone, P>(whole: &W, parts: Vec<P>, put: impl Fn(&mut W, P)) -> Vec<W> {
    let copy = |part| {
        let mut copy = whole.clone();
        put(&mut copy, part);
        copy
    };
    parts.into_iter().map(copy).collect()
}

impl Edits {
    fn of_recipe(self, recipe: &Recipe) -> Vec<Recipe> {
        let builds = self.of_step(&recipe.build, Kind::Build, recipe.language);
        let mut edited = with(recipe, builds, |recipe, build| recipe.build = build);
        if recipe.main_is_last {
            edited.push(Recipe { main_is_last: false, ..recipe.clone() });
        }
        for (index, chain) in recipe.chains.iter().enumerate() {
            if self == Self::Structure {
                edited.push(recipe.retaining(|other| other != index));
            }
            let chains = self.of_chain(chain, recipe.language);
            edited.extend(with(recipe, chains, |recipe, chain| recipe.chains[index] = chain));
        }
        edited
    }

    fn of_chain(self, chain: &Chain, language: Language) -> Vec<Chain> {
        let steps = |step, kind| self.of_step(step, kind, language);
        let mut edited = [
            with(chain, self.of_links(&chain.links, language), |chain, links| chain.links = links),
            with(chain, steps(&chain.frame, Kind::Frame), |chain, step| chain.frame = step),
            with(chain, steps(&chain.ending, Kind::Ending), |chain, step| chain.ending = step),
            with(chain, steps(&chain.origin, Kind::Origin), |chain, step| chain.origin = step),
        ]
        .concat();
        edited.retain(|chain| {
            !(chain.origin.entry(Kind::Origin, language).is_brief
                && chain.ending.entry(Kind::Ending, language).is_late)
        });
        edited
    }

    fn of_links(self, links: &Vec<Link>, language: Language) -> Vec<Vec<Link>> {
        let (mut coarse, mut fine) = (Vec::new(), Vec::new());
        for (index, link) in links.iter().enumerate() {
            let replaced = |by: &[Link]| [&links[..index], by, &links[index + 1..]].concat();
            if self == Self::Structure {
                coarse.push(replaced(&[]));
            }
            let Link::Hide(step) = link else { continue };
            if self == Self::Structure {
                // Any idiom takes any pointer, so what was nested can stand in for its host.
                let nested = step.holes.iter().filter(|links| !links.is_empty());
                coarse.extend(nested.map(|links| replaced(links)));
            }
            let steps = self.of_step(step, Kind::Place, language);
            fine.extend(with(links, steps, |links, step| links[index] = Link::Hide(step)));
        }
        [coarse, fine].concat()
    }

    fn of_step(self, step: &Step, kind: Kind, language: Language) -> Vec<Step> {
        let mut edited = Vec::new();
        if self == Self::Choices {
            edited = with(step, lowered(&step.choices), |step, choices| step.choices = choices);
        } else if kind != Kind::Place {
            let earlier =
                catalogue::entries(kind, language).take_while(|one| one.name != step.name);
            edited.extend(earlier.filter(|entry| entry.features.is_empty()).map(Step::plain));
        }
        for (index, links) in step.holes.iter().enumerate() {
            let hole = self.of_links(links, language);
            edited.extend(with(step, hole, |step, links| step.holes[index] = links));
        }
        edited
    }
}

/// The first option of a choice often has no choices inside, so those that follow may have to go.
fn lowered(choices: &[usize]) -> Vec<Vec<usize>> {
    let mut lists = Vec::from_iter((!choices.is_empty()).then(Vec::new));
    for index in (0..choices.len()).filter(|&index| choices[index] > 0) {
        let rests = (1..=3).filter_map(|skipped| choices.get(index + skipped..));
        lists.extend(rests.map(|rest| [&choices[..index], &[0], rest].concat()));
    }
    lists
}
