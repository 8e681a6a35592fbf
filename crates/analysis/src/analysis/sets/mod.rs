//! How large the sets of pointees are, and where they form.

mod allocators;
mod history;
mod meetings;
mod replay;

use alias_oracle_engine::{self as engine, Location, LocationSet, Owner, Solution};
use alias_oracle_model::{Method, NodeId, Program, Variant};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::Subject;
use crate::{Error, Heading, Options, Position, Solver};
pub use allocators::Allocator;
use allocators::HeapAccesses;
pub use meetings::{Meeting, MeetingFunction, MeetingKind};

/// An access that may touch more objects than this counts as large, unless the caller says otherwise.
pub const LARGE_SET: usize = 100;

/// The sizes of the sets in a program, and the places that make them large.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sets {
    /// The analysis that gave them.
    #[serde(flatten)]
    pub heading: Heading,
    /// How many objects an access may touch.
    #[serde(flatten)]
    pub sizes: Sizes,
    /// The sites that stand for the objects of several callers, by falling share. By type there are
    /// none.
    pub allocators: Vec<Allocator>,
    /// The functions in which objects first meet, by falling share.
    pub functions: Vec<MeetingFunction>,
    /// The places at which objects first meet, by falling share.
    pub meetings: Vec<Meeting>,
    /// Each load and store that may touch an object, in the program's order.
    #[serde(skip)]
    pub accesses: Vec<Access>,
}

/// A summary of how many objects each load or store through a pointer may touch.
///
/// An access that is not reached, or whose pointer leads to no object, is left out. Copies of a
/// statement count as one access, and copies of an object as one object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sizes {
    /// The number of loads and stores.
    pub accesses: usize,
    /// The median, or the upper of the two.
    pub median: usize,
    /// The mean.
    pub mean: f64,
    /// The mean when each access counts the mean of its copies, and not their union. Without
    /// [context](crate::Context) it is the same.
    pub mean_in_one_context: f64,
    /// The most.
    pub largest: usize,
    /// An access with more objects than this is large.
    pub large_over: usize,
    /// The share of the accesses that are large, from 0 to 1.
    pub large_share: f64,
}

/// A load or a store through a pointer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Access {
    /// Its statement. One statement can be both a load and a store.
    pub node: NodeId,
    /// Whether it writes.
    pub is_store: bool,
    /// The number of objects that it may touch.
    pub objects: usize,
    /// The mean of that number over the statement's copies.
    pub in_one_context: f64,
}

/// Measures each load and store through a pointer, and finds where its objects first meet.
///
/// Only Ex computes every set, so it runs whichever method `options` names.
///
/// ```
/// use alias_oracle::{LARGE_SET, Options, read, sets};
///
/// let text = "struct X { X *f; };
///     void link(X *x) { x->f = x; }
///     int main() { X *a = new X; X *b = new X; link(a); link(b); }";
/// let found = sets(&read("link.cpp", text.as_bytes())?, &Options::new(), LARGE_SET)?;
/// assert_eq!(found.sizes.largest, 2);
/// assert_eq!(found.meetings[0].position.function, "link");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn sets(program: &Program, options: &Options, large_over: usize) -> Result<Sets, Error> {
    let options = options.adapted_to(Variant::new(Method::Ex, options.config.variant.abstraction));
    if options.validate()? != Solver::Engine {
        return Err(Error::request("only the engine measures sets"));
    }
    let subject = Subject::new(program, &options);
    let solution = engine::solve(subject.program(), options.engine_config());
    let (accesses, copies, heap) = accesses(&subject, &solution);
    let abstraction = options.config.variant.abstraction;
    let causes = replay::causes(subject.program(), &solution, abstraction, &copies, large_over);
    let (functions, meetings) = meetings::rank(&subject, causes);
    let sizes = Sizes::new(&accesses, large_over);
    let allocators = heap.allocators(&subject, &solution);
    Ok(Sets { heading: Heading::new(&options), sizes, allocators, functions, meetings, accesses })
}

impl Access {
    /// Its place in the source.
    pub fn position(&self, program: &Program) -> Position {
        Position::of(program, self.node)
    }
}

impl Sizes {
    fn new(accesses: &[Access], large_over: usize) -> Self {
        let mut sizes = Vec::from_iter(accesses.iter().map(|access| access.objects));
        sizes.sort_unstable();
        let per_access = |total: f64| total / sizes.len().max(1) as f64;
        Self {
            accesses: sizes.len(),
            median: sizes.get(sizes.len() / 2).copied().unwrap_or(0),
            mean: per_access(sizes.iter().sum::<usize>() as f64),
            mean_in_one_context: per_access(
                accesses.iter().fold(0.0, |sum, one| sum + one.in_one_context),
            ),
            largest: sizes.last().copied().unwrap_or(0),
            large_over,
            large_share: per_access(sizes.iter().filter(|&&size| size > large_over).count() as f64),
        }
    }
}

/// The accesses of the original program, those of the program that was solved, and the sites that
/// the latter touch.
fn accesses(subject: &Subject, solution: &Solution) -> (Vec<Access>, Vec<Access>, HeapAccesses) {
    let origins = subject.origins();
    let mut objects: FxHashMap<LocationSet, Vec<Owner>> = FxHashMap::default();
    let mut unions: FxHashMap<Vec<LocationSet>, usize> = FxHashMap::default();
    let (mut originals, mut copies) = (Vec::new(), Vec::new());
    let mut uses = FxHashMap::<_, usize>::default();
    for (node, is_store) in subject.original.nodes.ids().flat_map(|n| [(n, false), (n, true)]) {
        let (first, mut sets) = (copies.len(), Vec::new());
        for copy in origins.copies(node) {
            let cells =
                if is_store { solution.stored_cells(copy) } else { solution.loaded_cells(copy) };
            let Some(cells) = cells.filter(|cells| !cells.is_empty()) else { continue };
            let touched = objects.entry(cells).or_insert_with(|| {
                distinct(owners(&solution.members(cells)).map(|owner| origins.owner(owner)))
            });
            let objects = touched.len();
            copies.push(Access { node: copy, is_store, objects, in_one_context: objects as f64 });
            sets.push(cells);
            *uses.entry(cells).or_default() += 1;
        }
        if !sets.is_empty() {
            let total: usize = copies[first..].iter().map(|copy| copy.objects).sum();
            let in_one_context = total as f64 / sets.len() as f64;
            sets.dedup();
            let objects = *unions.entry(sets).or_insert_with_key(|sets| {
                let sets = FxHashSet::from_iter(sets);
                distinct(sets.into_iter().flat_map(|set| objects[set].iter().copied())).len()
            });
            originals.push(Access { node, is_store, objects, in_one_context });
        }
    }
    let mut heap = HeapAccesses::default();
    for (cells, accesses) in uses {
        heap.add(&distinct(solution.iterate(cells).map(|cell| cell.owner)), accesses);
    }
    (originals, copies, heap)
}

fn distinct(owners: impl Iterator<Item = Owner>) -> Vec<Owner> {
    let mut owners = Vec::from_iter(owners);
    owners.sort();
    owners.dedup();
    owners
}

/// The owners of sorted locations, without repeats.
fn owners(locations: &[Location]) -> impl Iterator<Item = Owner> {
    locations.chunk_by(|a, b| a.owner == b.owner).map(|same| same[0].owner)
}
