//! Our answer to a compiler's question: may two accesses of one function touch the same byte?
//!
//! The points-to set of an address has the word of the first byte. The size and the alignment of
//! the access say how many more words it may reach.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use alias_oracle_engine::{Location, LocationSet, Offset, Owner, Solution};
use alias_oracle_llvm::ir::WORD;
pub use alias_oracle_llvm::{AccessKind, PAIR_WINDOW};
use alias_oracle_llvm::{Base, Footprint};
use alias_oracle_lowering::Lowered;
use alias_oracle_model::{Abstraction, Program, Step};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::load::Watch;
use crate::{Analysis, Error, Loader, Options};

/// An access of more words than this counts as one of its whole object.
const MOST_WORDS: u64 = 64;

/// A compiled program with its accesses.
pub struct Accesses {
    /// The symbol of each function that has accesses, with those in order.
    pub functions: Vec<(String, Vec<Footprint>)>,
    pub(crate) lowered: Lowered,
}

/// The solved analysis of some [`Accesses`].
pub struct Conflicts<'a, 'p> {
    lowered: &'a Lowered,
    analysis: &'a Analysis<'p>,
    solution: &'a Solution<'a>,
    abstraction: Abstraction,
    /// What may stand for the memory of libraries, which has several names and no words.
    library: FxHashSet<Owner>,
    /// Many accesses have one set and one size.
    reaches: FxHashMap<(Vec<LocationSet>, Base, Option<u32>), Rc<Reach>>,
    known: FxHashMap<[*const Reach; 2], bool>,
}

/// The memory that an access may touch.
struct Reach {
    /// Sorted.
    words: Vec<Location>,
    has_library: bool,
    /// The operand itself, if the lowering has no probe for it.
    named: Base,
}

impl Accesses {
    /// Compiles the program, and tells `watch` of each file.
    pub fn load(loader: &Loader, paths: &[PathBuf], watch: Watch) -> Result<Self, Error> {
        loader.load_accesses(&Vec::from_iter(paths.iter().map(Path::new)), watch)
    }

    /// What the build left out and what the lowering approximated, a sentence each.
    pub fn notes(&self) -> &[String] {
        &self.lowered.notes
    }

    /// Solves the program, for `ask` to ask about its accesses.
    pub fn solve<T>(
        &self,
        options: &Options,
        ask: impl FnOnce(Conflicts) -> T,
    ) -> Result<T, Error> {
        let Lowered { program, origins, .. } = &self.lowered;
        let (analysis, abstraction) =
            (&Analysis::new(program, options)?, options.config().variant.abstraction);
        let solution = analysis
            .engine()
            .ok_or_else(|| Error::request("only the engine answers for accesses"))?;
        // A block that a library hands over other than as a result may have either name.
        let handed = origins.births.values().filter(|it| !it.returned).flat_map(|it| &it.sites);
        let sites = origins.library_sites.iter().chain(handed);
        let variables = origins.library_variables.iter();
        let library = sites
            .map(|&site| Owner::of_site(program, abstraction, site))
            .chain(variables.map(|&variable| Owner::of_variable(program, abstraction, variable)))
            .collect();
        let (lowered, (reaches, known)) = (&self.lowered, Default::default());
        Ok(ask(Conflicts { lowered, analysis, solution, abstraction, library, reaches, known }))
    }
}

impl Conflicts<'_, '_> {
    /// Whether two accesses may touch the same byte.
    pub fn may_overlap(&mut self, a: &Footprint, b: &Footprint) -> bool {
        let [a, b] = [a, b].map(|access| self.reach(access));
        *self.known.entry([&a, &b].map(Rc::as_ptr)).or_insert_with(|| a.meets(&b))
    }

    fn reach(&mut self, access: &Footprint) -> Rc<Reach> {
        let Lowered { program, origins, .. } = self.lowered;
        let probes = origins.accesses.get(&(access.address.at, access.address.operand));
        let named = if probes.is_some() { Base::Computed } else { access.base };
        let copies = probes.into_iter().flatten().flat_map(|&probe| self.analysis.copies(probe));
        let sets = copies.map(|probe| self.solution.value_at(probe)).collect();
        let reach = self.reaches.entry((sets, named, words_of(access)));
        let reach = reach.or_insert_with_key(|(sets, _, count)| {
            let starts = sets.iter().flat_map(|&set| self.solution.iterate(set));
            let starts = starts.map(|start| self.analysis.origins().location(start));
            let mut words = Vec::from_iter(starts.flat_map(|start| spread(program, start, *count)));
            let variables = match named {
                Base::Local(at) => origins.locals.get(&at).map(|local| &local.variables),
                Base::Global(index) => origins.globals.get(index),
                Base::Constant | Base::Computed => None,
            };
            words.extend(variables.into_iter().flatten().map(|&variable| Location {
                owner: Owner::of_variable(program, self.abstraction, variable),
                offset: Offset::Anywhere,
            }));
            words.sort_unstable();
            words.dedup();
            let has_library = words.iter().any(|word| self.library.contains(&word.owner));
            Rc::new(Reach { words, has_library, named })
        });
        reach.clone()
    }
}

impl Reach {
    fn meets(&self, other: &Self) -> bool {
        let (few, many) =
            if self.words.len() < other.words.len() { (self, other) } else { (other, self) };
        let is_shared = |word: &Location| {
            let rest = &many.words[many.words.partition_point(|it| it.owner < word.owner)..];
            let mut offsets =
                rest.iter().take_while(|it| it.owner == word.owner).map(|it| it.offset);
            offsets.any(|it| it == word.offset || [it, word.offset].contains(&Offset::Anywhere))
        };
        // The model need not have a variable for an object that holds no pointer.
        self.named == other.named && self.named != Base::Computed
            || [self.named, other.named].contains(&Base::Constant)
            || self.has_library && other.has_library
            || few.words.iter().any(is_shared)
    }
}

/// How many words an access may touch, unless that is unknown or large.
fn words_of(Footprint { bytes, alignment, .. }: &Footprint) -> Option<u32> {
    let latest_start = WORD - (*alignment).clamp(1, WORD);
    let words = latest_start.saturating_add((*bytes)?).div_ceil(WORD);
    (words <= MOST_WORDS).then_some(words as u32)
}

/// The locations of `count` words from `start`.
fn spread(program: &Program, start: Location, count: Option<u32>) -> Vec<Location> {
    let anywhere = vec![Location { offset: Offset::Anywhere, ..start }];
    let layout = start.owner.class(program).map(|class| &program.classes[class].layout);
    let (Offset::At(first), Some(count), Some(layout)) = (start.offset, count, layout) else {
        return anywhere;
    };
    // What follows an element may be the next element or, after the last, the next member.
    let leaves_element = layout.arrays.iter().any(|array| {
        (array.start..array.end()).contains(&first) && first + count > array.start + array.stride
    });
    if leaves_element || layout.words <= 1 {
        return anywhere;
    }
    (0..count as i32).filter_map(|words| start.step(program, Step::Field(words))).collect()
}
