//! The operations on sets of locations.

use alias_oracle_model::Step;

use super::{Locations, MOST_LISTED, Numbered};
use crate::geometry::{Landing, Spot};
use crate::sets::{Gathering, Leaf, Set, Sets};
use crate::survey::Survey;
use crate::{Offset, Owner, geometry};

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

impl Locations<'_> {
    pub fn map(&mut self, sets: &mut Sets, survey: &Survey, set: Set, mapping: Mapping) -> Set {
        if set.is_empty() {
            return set;
        }
        let fresh_key = self.mappings.len() as u32;
        let key = *self.mappings.entry(mapping).or_insert(fresh_key);
        let is_single = set.only_member().is_some();
        sets.image(set, key, &mut |leaf, results| {
            let rest = if is_single { *leaf } else { self.rows.expand(mapping, leaf, results) };
            let mut next = rest.range().start;
            while let Some(number) = rest.first_from(next) {
                next = self.expand(survey, mapping, &rest, number, results);
            }
        })
    }

    /// Maps a member of a leaf, and those after it that go alike. Gives the number after them.
    #[inline]
    fn expand(
        &mut self,
        survey: &Survey,
        mapping: Mapping,
        leaf: &Leaf,
        number: u32,
        results: &mut Gathering,
    ) -> u32 {
        let (numbered @ Numbered { owner, layout, .. }, offset) = self.place(number);
        let (step, names_cells) = match mapping {
            Mapping::Step(step) => (step, false),
            Mapping::Cells(distance) => (Step::Field(distance), true),
            Mapping::Headers if owner.class(self.program).is_some() => (Step::Field(0), true),
            Mapping::Read | Mapping::Written | Mapping::Listed => {
                self.serve(number, mapping, results);
                return number + 1;
            }
            Mapping::Headers | Mapping::Address | Mapping::Class | Mapping::Function => {
                results.extend(self.of_owner(survey, numbered, mapping));
                return numbered.skip_from(number);
            }
        };
        let (landing, end) = match offset {
            Offset::At(word) => {
                let from = Spot::new(layout, word);
                let (landing, alike) = from.step(layout, step);
                (landing, number + alike.min(self.left_in_run(from.rank)))
            }
            Offset::Anywhere => (geometry::anywhere(layout), number + 1),
        };
        match landing {
            Landing::At(Spot { word, rank, .. }) if !names_cells || word < layout.words => {
                let end = end.min(number + self.left_in_run(rank));
                results.insert_moved(leaf, number..end, self.number_in(numbered, rank));
                return end;
            }
            Landing::Anywhere if names_cells && !self.is_wide(owner) => {
                self.list_cells(numbered, results);
                return end.max(numbered.skip_from(number));
            }
            Landing::Anywhere => results.insert(numbered.anywhere()),
            Landing::At(_) | Landing::Outside => {}
        }
        end
    }

    /// The mappings that ask only for the owner.
    fn of_owner(&self, survey: &Survey, numbered: Numbered, mapping: Mapping) -> Option<u32> {
        match (mapping, numbered.owner) {
            (Mapping::Address, owner) if survey.address_occurs(owner) => Some(numbered.address),
            (Mapping::Class, owner) => survey.dispatched_class(self.program, owner).map(u32::from),
            (Mapping::Function, Owner::Function(function)) => Some(function.0),
            _ => None,
        }
    }

    /// The mappings between named cells and cells of memory, which differ only in wide objects.
    fn serve(&mut self, number: u32, mapping: Mapping, results: &mut Gathering) {
        let (numbered, offset) = self.place(number);
        let is_wide = self.is_wide(numbered.owner);
        match mapping {
            Mapping::Read if is_wide => {
                let own = if offset == Offset::Anywhere { self.summary(numbered) } else { number };
                results.extend([own, numbered.anywhere()]);
            }
            Mapping::Written if is_wide && offset != Offset::Anywhere => {
                results.extend([number, self.summary(numbered)]);
            }
            Mapping::Listed if offset == Offset::Anywhere && numbered.cells <= MOST_LISTED => {
                self.list_cells(numbered, results);
            }
            _ => results.insert(number),
        }
    }

    fn list_cells(&mut self, numbered: Numbered, results: &mut Gathering) {
        results.insert_all(numbered.first_cell..numbered.end);
        for rank in (self.run..numbered.cells).step_by(self.run as usize) {
            let first = self.number_in_later_run(numbered, rank);
            results.insert_all(first..first + (numbered.cells - rank).min(self.run));
        }
    }
}
