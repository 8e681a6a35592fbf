//! Draws recipes at random.

use std::collections::BTreeSet;

use crate::catalogue::{self, Entry, Kind};
use crate::recipe::{Chain, Link, Partner, Step};
use crate::{Choices, Feature, Language, Marker, Recipe, template};

/// What kind of program to generate.
#[derive(Clone, Debug)]
pub struct Options {
    /// Its language.
    pub language: Language,
    /// How many chains it has.
    pub chains: usize,
    /// The most idioms in one chain.
    pub length: usize,
    /// The features that it may use. Each program takes a random part of them.
    pub features: BTreeSet<Feature>,
    /// With a marker, each chain asks questions about aliases.
    pub marker: Option<Marker>,
}

impl Options {
    /// One chain of up to six idioms, with any feature and no questions.
    pub fn new(language: Language) -> Self {
        Self { language, chains: 1, length: 6, features: Feature::all().collect(), marker: None }
    }

    fn entries(&self) -> Vec<&'static Entry> {
        let allows = |entry: &&Entry| entry.features.iter().all(|one| self.features.contains(one));
        let kinds = [Kind::Build, Kind::Frame, Kind::Origin, Kind::Ending, Kind::Place];
        let entries = kinds.into_iter().flat_map(|kind| catalogue::entries(kind, self.language));
        entries.filter(allows).collect()
    }
}

/// A random program.
pub fn generate(options: &Options, choices: &mut Choices) -> Recipe {
    // A program that has every feature has every approximation too, and these hide its faults.
    let chosen = BTreeSet::from_iter(Feature::all().filter(|one| choices.chance(1, one.rarity())));
    let mut entries = options.entries();
    entries.retain(|entry| entry.is_about(&chosen));
    if entries.iter().all(|entry| entry.kind != Kind::Place || entry.features.is_empty()) {
        entries = options.entries();
    }
    let mut drawer = Drawer { options, choices, entries, taken: BTreeSet::new(), budget: 0 };
    let build = drawer.any(Kind::Build, |_| true);
    let excluded = &build.entry(Kind::Build, options.language).excluded;
    drawer.entries.retain(|entry| !entry.features.iter().any(|one| excluded.contains(one)));
    let chains = (0..options.chains).map(|_| drawer.chain(None)).collect();
    drawer.recipe(build, chains)
}

/// Random programs that between them use every frame, origin, idiom and ending that the
/// options allow. Each has at most `options.chains` chains.
pub fn tour(options: &Options, choices: &mut Choices) -> Vec<Recipe> {
    let (builds, mut waiting): (Vec<_>, _) =
        options.entries().into_iter().partition(|entry| entry.kind == Kind::Build);
    // Entries that need the same headers or approximations go together.
    waiting.sort_by_key(|entry| entry.features.iter().map(|&one| (one.rarity(), one)).max());
    let mut recipes = Vec::new();
    while !waiting.is_empty() {
        let (mut visited, mut taken) = (Vec::new(), BTreeSet::new());
        waiting.retain(|&entry| {
            let fits = visited.len() < options.chains.max(1)
                && entry.sole.is_none_or(|resource| taken.insert(resource));
            visited.extend(fits.then_some(entry));
            !fits
        });
        let features = visited.iter().flat_map(|entry| entry.features.clone()).collect();
        let entries = Options { features, ..options.clone() }.entries();
        let mut drawer = Drawer { options, choices, entries, taken, budget: 0 };
        let chains = visited.into_iter().map(|entry| drawer.chain(Some(entry))).collect();
        recipes.push(drawer.recipe(Step::plain(builds[0]), chains));
    }
    recipes
}

struct Drawer<'d, 'b> {
    options: &'d Options,
    choices: &'d mut Choices<'b>,
    /// Those that this program may use.
    entries: Vec<&'static Entry>,
    /// What the program may have only one of, and has.
    taken: BTreeSet<&'static str>,
    /// How many more idioms this chain may have.
    budget: usize,
}

impl Drawer<'_, '_> {
    fn recipe(self, build: Step, chains: Vec<Chain>) -> Recipe {
        let (language, marker) = (self.options.language, self.options.marker.clone());
        Recipe { language, marker, build, main_is_last: self.choices.chance(1, 2), chains }
    }

    fn chain(&mut self, wanted: Option<&'static Entry>) -> Chain {
        self.budget = self.choices.between(1..=self.options.length);
        let wanted = |kind| wanted.filter(|entry| entry.kind == kind);
        let mut links = Vec::new();
        if let Some(entry) = wanted(Kind::Place) {
            self.budget -= 1;
            links.push(Link::Hide(self.step(entry)));
        }
        while self.budget > 0 {
            self.extend(&mut links);
        }
        if self.options.marker.is_some() {
            let mut questions = [Partner::First, Partner::Decoy].map(Link::Ask);
            questions.rotate_left(self.choices.below(2));
            links.extend(questions);
        }
        let mut draw = |kind, suits: &dyn Fn(&Entry) -> bool| match wanted(kind) {
            Some(entry) => self.step(entry),
            None => self.any(kind, suits),
        };
        let must_last = wanted(Kind::Ending).is_some_and(|entry| entry.is_late);
        let frame = draw(Kind::Frame, &|_| true);
        let origin = draw(Kind::Origin, &|entry| !(must_last && entry.is_brief));
        let is_brief = origin.entry(Kind::Origin, self.options.language).is_brief;
        let ending = match wanted(Kind::Ending) {
            Some(entry) => self.step(entry),
            None => self.any(Kind::Ending, |entry| !(is_brief && entry.is_late)),
        };
        Chain { frame, origin, links, ending }
    }

    fn extend(&mut self, links: &mut Vec<Link>) {
        self.budget -= 1;
        links.push(Link::Hide(self.any(Kind::Place, |_| true)));
        if self.options.marker.is_some() && self.choices.chance(1, 3) {
            let partners = [Partner::Previous, Partner::First, Partner::Decoy];
            links.push(Link::Ask(*self.choices.pick(&partners)));
        }
    }

    fn any(&mut self, kind: Kind, suits: impl Fn(&Entry) -> bool) -> Step {
        let is_free = |entry: &Entry| entry.sole.is_none_or(|sole| !self.taken.contains(sole));
        let mut entries = self.entries.clone();
        entries.retain(|entry| entry.kind == kind && is_free(entry) && suits(entry));
        // Most chains start and end plainly, so that the idioms decide the answer.
        if matches!(kind, Kind::Frame | Kind::Ending) && !self.choices.chance(1, 4) {
            entries.retain(|entry| entry.features.is_empty());
        }
        let entry = *self.choices.pick(&entries);
        self.step(entry)
    }

    fn step(&mut self, entry: &'static Entry) -> Step {
        self.taken.extend(entry.sole);
        let mut step = Step::plain(entry);
        let lines = template::expand(entry, self.options.language, &mut |options| {
            let choice = self.choices.below(options);
            step.choices.push(choice);
            choice
        });
        step.holes = vec![Vec::new(); template::holes(&lines)];
        for links in &mut step.holes {
            while self.budget > 0 && self.choices.chance(1, 2) {
                self.extend(links);
            }
        }
        step
    }
}
