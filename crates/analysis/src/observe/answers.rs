//! Holds what a run did against one variant's answers.

use std::collections::BTreeMap;

use alias_oracle_context::Origins;
use alias_oracle_engine::{Location, LocationSet, Offset, Owner, Solution};
use alias_oracle_model::{FunctionId, NodeId, Step};
use alias_oracle_model::{Program, Variant};
use alias_oracle_recorder::observed::{Edge, Object, ObjectKind, Observed, Spot};
use rustc_hash::{FxHashMap, FxHashSet};

/// The variants that exclude something that happened, by its position in the [`Observed`].
#[derive(Default)]
pub struct Misses {
    pub edges: BTreeMap<usize, Vec<Variant>>,
    /// By access, and by touch within that.
    pub touches: BTreeMap<(usize, usize), Vec<Variant>>,
}

impl Misses {
    pub fn is_empty(&self) -> bool {
        self.edges.is_empty() && self.touches.is_empty()
    }
}

pub struct Answers<'a> {
    /// The program that was solved, and what its parts are copies of in the lowered one.
    pub program: &'a Program,
    pub origins: &'a Origins,
    pub solution: &'a Solution<'a>,
    pub variant: Variant,
}

impl Answers<'_> {
    pub fn note_misses(&self, observed: &Observed, misses: &mut Misses) {
        for (index, edge) in observed.edges.iter().enumerate() {
            if !self.has_edge(edge) {
                misses.edges.entry(index).or_default().push(self.variant);
            }
        }
        for touch in self.missed_touches(observed) {
            misses.touches.entry(touch).or_default().push(self.variant);
        }
    }

    fn has_edge(&self, edge: &Edge) -> bool {
        // A made-up target stands for code outside the module, and for no function inside it.
        let is_outside = edge.target.as_ref().is_none_or(|target| !target.is_defined);
        let is_called = |symbol: &String| {
            edge.target
                .iter()
                .any(|one| one.symbol == *symbol || one.other_symbols.contains(symbol))
        };
        let covers = |target: FunctionId| {
            let function = &self.program.functions[self.origins.function(target)];
            function.symbol.as_ref().is_some_and(is_called) || (function.synthetic && is_outside)
        };
        self.with_copies(&edge.nodes)
            .any(|node| self.solution.targets(node).into_iter().any(covers))
    }

    /// Many accesses have one set, so each set is listed once, for all of them.
    fn missed_touches(&self, observed: &Observed) -> Vec<(usize, usize)> {
        let mut askers: FxHashMap<LocationSet, Vec<usize>> = FxHashMap::default();
        for (index, access) in observed.accesses.iter().enumerate() {
            let sets = self.with_copies(&access.probes).map(|probe| self.solution.value_at(probe));
            for set in FxHashSet::from_iter(sets) {
                askers.entry(set).or_default().push(index);
            }
        }
        let owners = Vec::from_iter(observed.objects.iter().map(|object| self.owners(object)));
        let mut open = Vec::from_iter(
            observed.accesses.iter().map(|access| Vec::from_iter(0..access.touches.len())),
        );
        for (set, accesses) in askers {
            if accesses.iter().all(|&access| open[access].is_empty()) {
                continue;
            }
            let members = self.members(set);
            let covers = |spot: &Spot| {
                let is_library = observed.objects[spot.object].kind == ObjectKind::Library;
                let word = (!is_library).then_some(spot.word);
                owners[spot.object].iter().any(|&owner| self.has_word(&members, owner, word))
            };
            for access in accesses {
                let touches = &observed.accesses[access].touches;
                open[access].retain(|&touch| !touches[touch].iter().any(covers));
            }
        }
        let open = open.into_iter().enumerate();
        open.flat_map(|(access, touches)| touches.into_iter().map(move |one| (access, one)))
            .collect()
    }

    fn with_copies(&self, nodes: &[NodeId]) -> impl Iterator<Item = NodeId> {
        nodes.iter().flat_map(|&node| self.origins.copies(node))
    }

    /// In the terms of the lowered program, sorted.
    fn members(&self, set: LocationSet) -> Vec<Location> {
        let mut members = self.solution.members(set);
        members.iter_mut().for_each(|member| *member = self.origins.location(*member));
        members.sort_unstable();
        members
    }

    fn owners(&self, object: &Object) -> Vec<Owner> {
        let (program, abstraction) = (self.program, self.variant.abstraction);
        let variables =
            object.variables.iter().map(|&v| Owner::of_variable(program, abstraction, v));
        let sites = object.sites.iter().map(|&site| Owner::of_site(program, abstraction, site));
        Vec::from_iter(FxHashSet::from_iter(variables.chain(sites)))
    }

    /// Whether a sorted set has this word of an owner, or with none, any word of it.
    fn has_word(&self, members: &[Location], owner: Owner, word: Option<u32>) -> bool {
        let rest = &members[members.partition_point(|member| member.owner < owner)..];
        if rest.first().is_none_or(|member| member.owner != owner) {
            return false;
        }
        let words = owner.class(self.program).map(|class| self.program.classes[class].layout.words);
        // The model keeps every pointer into an owner of one word, or of none, at its start.
        let Some(word) = word.filter(|_| words.is_some_and(|words| words > 1)) else { return true };
        let step = i32::try_from(word).ok().map(Step::Field);
        let exact = step.and_then(|step| owner.at(0).step(self.program, step));
        let anywhere = Location { owner, offset: Offset::Anywhere };
        exact.into_iter().chain([anywhere]).any(|location| rest.binary_search(&location).is_ok())
    }
}
