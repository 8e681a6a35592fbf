//! Numbers for locations, and the operations on sets of them.

mod owners;

use alias_oracle_program::{Abstraction, ClassId, Layout, Parts, Program, Step, Table, VariableId};
use rustc_hash::FxHashMap;

use crate::digraph::NONE;
use crate::flow::FlowGraph;
use crate::sets::{BLOCK_WIDTH, Gathering, Members, Set, Sets};
use crate::survey::{Storage, Survey};
use crate::{Demand, Location, Offset, Owner, geometry};

/// The most cells of one object that are ever listed.
const MOST_LISTED: u32 = 1 << 16;

/// A function from a location to a set, applied to whole sets with memory.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Mapping {
    /// The locations one step away.
    Step(Step),
    /// The cells that `x->f` names, for a field at this distance. Anywhere in a wide object stays
    /// as it is, and stands for all of its cells.
    Cells(i32),
    /// The cells of memory that serve a read of a named cell, or a write.
    ///
    /// A wide object has two beyond its own: one for what is written to all of its cells, and one
    /// for what is written to any single one. So no access to it touches more than two.
    Read,
    Written,
    /// The cells that a named cell stands for, unless they are too many to list.
    Listed,
    /// The cells in which a virtual call finds the class.
    Headers,
    /// The address of the owner, if that occurs in the program.
    Address,
    /// The owner's class, if some call dispatches on it. The result is a set of classes.
    Class,
    /// The owner, if it is a function. The result is a set of functions.
    Function,
}

/// An owner, with what it takes to number its locations.
#[derive(Clone, Copy)]
struct Numbered<'p> {
    owner: Owner,
    layout: &'p Layout,
    address: u32,
}

impl Numbered<'_> {
    fn first_cell(self) -> u32 {
        self.address + 1 + u32::from(self.layout.words > 1)
    }
}

/// Numbers locations and addresses. An address is numbered like a cell because memory treats it
/// as one, which lets its demands travel by the same means.
///
/// An owner's numbers lie together in one block. So a [`Mapping`] takes a subtree of a set to the same
/// range, and the images of two halves join with no merging.
pub(crate) struct Locations<'p> {
    program: &'p Program,
    abstraction: Abstraction,
    meanings: Vec<Demand>,
    /// For each variable, site, class and function, the number of its address. Then comes that of
    /// anywhere in it, if it has several words, and then the first run of its cells.
    starts: Vec<u32>,
    later_runs: FxHashMap<(Owner, u32), u32>,
    /// How many of an owner's cells are numbered at once.
    run: u32,
    /// The numbers left unused before each owner, so that a test's small sets have many leaves.
    spacing: u32,
    /// Whether each class is *wide*: it has so many cells that an access to all is not one to each.
    is_wide: Table<ClassId, bool>,
    pub has_wide: bool,
    /// For each wide object, the cell that holds what is written to any single one of its cells.
    summaries: FxHashMap<Owner, u32>,
    mappings: FxHashMap<Mapping, u32>,
    /// The cells that statements kill. They are numbered first, so they split off a set at once.
    pub killed: Set,
}

impl<'p> Locations<'p> {
    pub fn new(
        program: &'p Program,
        abstraction: Abstraction,
        survey: &Survey,
        graph: &mut FlowGraph,
    ) -> Self {
        let Parts { variables, sites, classes, functions, .. } = &**program;
        let narrow = if graph.schedule.takes(true) { MOST_LISTED } else { 1 };
        let is_wide = classes.values().map(|class| geometry::cell_count(&class.layout) > narrow);
        let is_wide: Table<_, _> = is_wide.collect();
        let mut locations = Self {
            program,
            abstraction,
            meanings: Vec::new(),
            starts: vec![NONE; variables.len() + sites.len() + classes.len() + functions.len()],
            later_runs: FxHashMap::default(),
            run: graph.schedule.size(BLOCK_WIDTH - 2),
            spacing: if graph.schedule.takes(true) { 0 } else { graph.schedule.size(1).pow(4) * 2 },
            has_wide: is_wide.values().any(|&is_wide| is_wide),
            is_wide,
            summaries: FxHashMap::default(),
            mappings: FxHashMap::default(),
            killed: Set::EMPTY,
        };
        let killed = variables.ids().filter(|&id| survey.storage(id) == Storage::Killed);
        let mut killed: Members =
            killed.map(|id| locations.number(Owner::Variable(id).at(0))).collect();
        locations.killed = graph.sets.collect(&mut killed);
        locations
    }

    pub fn number(&mut self, Location { owner, offset }: Location) -> u32 {
        let numbered = self.numbered(owner);
        self.number_in(numbered, offset)
    }

    fn numbered(&mut self, owner: Owner) -> Numbered<'p> {
        Numbered { owner, layout: owner.layout(self.program), address: self.address(owner) }
    }

    #[inline]
    fn number_in(&mut self, numbered: Numbered, offset: Offset) -> u32 {
        let Offset::At(word) = offset else { return numbered.address + 1 };
        let rank = geometry::rank(numbered.layout, word);
        if rank < self.run {
            return numbered.first_cell() + rank;
        }
        self.number_in_later_run(numbered.owner, rank)
    }

    fn number_in_later_run(&mut self, owner: Owner, rank: u32) -> u32 {
        let first = rank - rank % self.run;
        let next = self.meanings.len() as u32;
        let start = *self.later_runs.entry((owner, first)).or_insert(next);
        if start == next {
            self.number_run(owner, first);
        }
        start + rank - first
    }

    pub fn address(&mut self, owner: Owner) -> u32 {
        self.known_address(owner).unwrap_or_else(|| {
            let layout = owner.layout(self.program);
            let needed = 2 + geometry::cell_count(layout).min(self.run) + self.spacing;
            let free = BLOCK_WIDTH - self.meanings.len() as u32 % BLOCK_WIDTH;
            let unused = if needed > free { free } else { self.spacing };
            self.meanings.extend(std::iter::repeat_n(Demand::Address(owner), unused as usize));

            let (start, index) = (self.meanings.len() as u32, self.index(owner));
            self.starts[index] = start;
            self.meanings.push(Demand::Address(owner));
            if layout.words > 1 {
                self.meanings.push(Demand::Cell(Location { owner, offset: Offset::Anywhere }));
            }
            // A pointer can lead to the start of an owner that has no words.
            if layout.words == 0 {
                self.meanings.push(Demand::Cell(owner.at(0)));
            }
            self.number_run(owner, 0);
            start
        })
    }

    pub fn known_address(&self, owner: Owner) -> Option<u32> {
        Some(self.starts[self.index(owner)]).filter(|&start| start != NONE)
    }

    pub fn meaning(&self, number: u32) -> Demand {
        self.meanings[number as usize]
    }

    pub fn location(&self, number: u32) -> Location {
        match self.meaning(number) {
            Demand::Cell(location) => location,
            Demand::Address(_) => unreachable!("no pointer holds a demand for an address"),
        }
    }

    pub fn owner_of(&self, variable: VariableId) -> Owner {
        Owner::of_variable(self.program, self.abstraction, variable)
    }

    /// The location of a word of a variable.
    pub fn word_of(&self, variable: VariableId, offset: u32) -> Location {
        let owner = self.owner_of(variable);
        owner.at(geometry::fold(owner.layout(self.program), offset))
    }

    pub fn map(&mut self, sets: &mut Sets, survey: &Survey, set: Set, mapping: Mapping) -> Set {
        if set.is_empty() {
            return set;
        }
        let fresh_key = self.mappings.len() as u32;
        let key = *self.mappings.entry(mapping).or_insert(fresh_key);
        sets.image(set, key, &mut |mut numbers, results| {
            while let Some(&first) = numbers.first() {
                let numbered = self.numbered(self.location(first).owner);
                let end =
                    numbered.first_cell() + geometry::cell_count(numbered.layout).min(self.run);
                let own = if first < end {
                    numbers.iter().take_while(|&&number| number < end).count()
                } else {
                    numbers
                        .iter()
                        .take_while(|&&n| self.location(n).owner == numbered.owner)
                        .count()
                };
                self.expand(survey, numbered, &numbers[..own], mapping, results);
                numbers = &numbers[own..];
            }
        })
    }

    /// Maps some locations of one owner.
    fn expand(
        &mut self,
        survey: &Survey,
        numbered @ Numbered { owner, layout, .. }: Numbered,
        numbers: &[u32],
        mapping: Mapping,
        results: &mut Gathering,
    ) {
        match (mapping, owner) {
            (Mapping::Step(Step::Field(distance)) | Mapping::Cells(distance), _)
                if layout.arrays.is_empty()
                    && (1..=self.run).contains(&layout.words)
                    && numbers[0] >= numbered.first_cell() =>
            {
                move_in_flat(numbered, numbers, distance, results);
            }
            (Mapping::Step(_), _) if numbers.len() > 1 && numbers[0] < numbered.first_cell() => {
                self.expand(survey, numbered, &numbers[..1], mapping, results);
                self.expand(survey, numbered, &numbers[1..], mapping, results);
            }
            (Mapping::Step(step), _) => {
                for &number in numbers {
                    let to = geometry::step(layout, self.location(number).offset, step);
                    results.extend(to.map(|to| self.number_in(numbered, to)));
                }
            }
            (Mapping::Cells(distance), _) => {
                for &number in numbers {
                    match geometry::step(
                        layout,
                        self.location(number).offset,
                        Step::Field(distance),
                    ) {
                        Some(to @ Offset::At(word)) if word < layout.words => {
                            results.insert(self.number_in(numbered, to));
                        }
                        Some(Offset::Anywhere) if self.is_wide(owner) => {
                            results.insert(self.anywhere(owner));
                        }
                        Some(Offset::Anywhere) => return self.list_cells(numbered, results),
                        _ => {}
                    }
                }
            }
            (Mapping::Read | Mapping::Written | Mapping::Listed, _) => {
                numbers.iter().for_each(|&number| self.serve(numbered, number, mapping, results));
            }
            (Mapping::Headers, _) if owner.class(self.program).is_some() => {
                self.expand(survey, numbered, numbers, Mapping::Cells(0), results);
            }
            (Mapping::Address, _) if survey.address_occurs(owner) => {
                results.insert(numbered.address)
            }
            (Mapping::Class, _) => {
                results.extend(survey.dispatched_class(self.program, owner).map(u32::from));
            }
            (Mapping::Function, Owner::Function(function)) => results.insert(function.0),
            (Mapping::Headers | Mapping::Address | Mapping::Function, _) => {}
        }
    }

    /// The mappings between named cells and cells of memory, which differ only in wide objects.
    fn serve(
        &mut self,
        numbered: Numbered,
        number: u32,
        mapping: Mapping,
        results: &mut Gathering,
    ) {
        let Location { owner, offset } = self.location(number);
        match mapping {
            Mapping::Read if self.is_wide(owner) => {
                let own = if offset == Offset::Anywhere { self.summary(owner) } else { number };
                results.extend([own, self.anywhere(owner)]);
            }
            Mapping::Written if self.is_wide(owner) && offset != Offset::Anywhere => {
                results.extend([number, self.summary(owner)]);
            }
            Mapping::Listed
                if offset == Offset::Anywhere
                    && geometry::cell_count(numbered.layout) <= MOST_LISTED =>
            {
                self.list_cells(numbered, results);
            }
            _ => results.insert(number),
        }
    }

    fn list_cells(&mut self, numbered: Numbered, results: &mut Gathering) {
        let (count, first) = (geometry::cell_count(numbered.layout), numbered.first_cell());
        results.insert_all(first..first + count.min(self.run));
        for rank in (self.run..count).step_by(self.run as usize) {
            let first = self.number_in_later_run(numbered.owner, rank);
            results.insert_all(first..first + (count - rank).min(self.run));
        }
    }

    fn is_wide(&self, owner: Owner) -> bool {
        owner.class(self.program).is_some_and(|class| self.is_wide[class])
    }

    fn anywhere(&mut self, owner: Owner) -> u32 {
        self.number(Location { owner, offset: Offset::Anywhere })
    }

    fn summary(&mut self, owner: Owner) -> u32 {
        *self.summaries.entry(owner).or_insert_with(|| {
            self.meanings.push(Demand::Cell(Location { owner, offset: Offset::Anywhere }));
            self.meanings.len() as u32 - 1
        })
    }

    fn number_run(&mut self, owner: Owner, first_rank: u32) {
        let layout = owner.layout(self.program);
        let offsets = geometry::offsets_from(layout, geometry::ranked(layout, first_rank));
        self.meanings.extend(offsets.take(self.run as usize).map(|k| Demand::Cell(owner.at(k))));
    }

    fn index(&self, owner: Owner) -> usize {
        let Parts { variables, sites, classes, .. } = &**self.program;
        match owner {
            Owner::Variable(id) => id.0 as usize,
            Owner::Site(id) => variables.len() + id.0 as usize,
            Owner::Class(id) => variables.len() + sites.len() + id.0 as usize,
            Owner::Function(id) => variables.len() + sites.len() + classes.len() + id.0 as usize,
        }
    }
}

/// [`geometry::step`] for the commonest case, in which numbers move as offsets do.
fn move_in_flat(numbered: Numbered, numbers: &[u32], distance: i32, results: &mut Gathering) {
    let (first, Layout { words, repeats, .. }) = (numbered.first_cell(), numbered.layout);
    let distance = if *repeats { distance.rem_euclid(*words as i32) } else { distance };
    for &number in numbers {
        let target = (number - first).wrapping_add_signed(distance);
        let target = if *repeats && target >= *words { target - words } else { target };
        if target < *words {
            results.insert(first + target);
        }
    }
}
