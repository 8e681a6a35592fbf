//! Numbers for locations, and the operations on sets of them.

mod owners;

use std::ops::Range;

use alias_oracle_program::{Abstraction, ClassId, Parts, Program, Step, Table, VariableId};
use rustc_hash::FxHashMap;

use crate::digraph::NONE;
use crate::flow::FlowGraph;
use crate::sets::{Members, Set, Sets};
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

/// Numbers locations and addresses. An address is numbered like a cell because memory treats it
/// as one, which lets its demands travel by the same means.
///
/// An owner's numbers lie together. So a [`Mapping`] takes a subtree of a set to much the same
/// range, and the images of two halves join with no merging.
pub(crate) struct Locations<'p> {
    program: &'p Program,
    abstraction: Abstraction,
    meanings: Vec<Demand>,
    /// For each variable, site, class and function, the number of its address. Then comes that of
    /// anywhere in it, if it has several words, and then the first run of its words.
    starts: Vec<u32>,
    later_runs: FxHashMap<(Owner, u32), u32>,
    /// How many of an owner's words are numbered at once. All would waste numbers on large arrays.
    run: u32,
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
            run: graph.schedule.size(64),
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
        let words = owner.layout(self.program).words;
        match offset {
            Offset::Anywhere => self.address(owner) + 1,
            Offset::At(word) if word < self.run => {
                self.address(owner) + 1 + u32::from(words > 1) + word
            }
            Offset::At(word) => {
                let first = word - word % self.run;
                if !self.later_runs.contains_key(&(owner, first)) {
                    self.later_runs.insert((owner, first), self.meanings.len() as u32);
                    self.number_run(owner, first..words);
                }
                self.later_runs[&(owner, first)] + word - first
            }
        }
    }

    pub fn address(&mut self, owner: Owner) -> u32 {
        self.known_address(owner).unwrap_or_else(|| {
            let (start, index) = (self.meanings.len() as u32, self.index(owner));
            let words = owner.layout(self.program).words;
            self.starts[index] = start;
            self.meanings.push(Demand::Address(owner));
            if words > 1 {
                self.meanings.push(Demand::Cell(Location { owner, offset: Offset::Anywhere }));
            }
            // A pointer can lead to the start of an owner that has no words.
            self.number_run(owner, 0..words.max(1));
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
        sets.image(set, key, &mut |number, results| self.expand(survey, number, mapping, results))
    }

    fn expand(&mut self, survey: &Survey, number: u32, mapping: Mapping, results: &mut Members) {
        let location @ Location { owner, offset } = self.location(number);
        let layout = owner.layout(self.program);
        match (mapping, owner) {
            (Mapping::Step(step), _) => {
                results.extend(location.step(self.program, step).map(|to| self.number(to)));
            }
            (Mapping::Cells(distance), _) => {
                match geometry::step(layout, offset, Step::Field(distance)) {
                    Some(Offset::At(word)) if word < layout.words => {
                        results.push(self.number(owner.at(word)));
                    }
                    Some(Offset::Anywhere) if self.is_wide(owner) => {
                        results.push(self.anywhere(owner));
                    }
                    Some(Offset::Anywhere) => self.list_cells(owner, results),
                    _ => {}
                }
            }
            (Mapping::Read, _) if self.is_wide(owner) => {
                let own = if offset == Offset::Anywhere { self.summary(owner) } else { number };
                results.extend([own, self.anywhere(owner)]);
            }
            (Mapping::Written, _) if self.is_wide(owner) && offset != Offset::Anywhere => {
                results.extend([number, self.summary(owner)]);
            }
            (Mapping::Listed, _)
                if offset == Offset::Anywhere && geometry::cell_count(layout) <= MOST_LISTED =>
            {
                self.list_cells(owner, results);
            }
            (Mapping::Read | Mapping::Written | Mapping::Listed, _) => results.push(number),
            (Mapping::Headers, _) if owner.class(self.program).is_some() => {
                self.expand(survey, number, Mapping::Cells(0), results);
            }
            (Mapping::Address, _) if survey.address_occurs(owner) => {
                results.push(self.address(owner));
            }
            (Mapping::Class, _) => {
                results.extend(survey.dispatched_class(self.program, owner).map(u32::from));
            }
            (Mapping::Function, Owner::Function(function)) => results.push(function.0),
            (Mapping::Headers | Mapping::Address | Mapping::Function, _) => {}
        }
    }

    fn list_cells(&mut self, owner: Owner, results: &mut Members) {
        let offsets = geometry::offsets(owner.layout(self.program));
        results.extend(offsets.map(|k| self.number(owner.at(k))));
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

    fn number_run(&mut self, owner: Owner, words: Range<u32>) {
        self.meanings.extend(words.take(self.run as usize).map(|k| Demand::Cell(owner.at(k))));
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
