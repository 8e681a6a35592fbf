//! The operations on sets of locations.

use alias_oracle_model::{Dispatch, Filter, FilterId, Step};

use super::{Locations, MOST_LISTED, Numbered};
use crate::geometry::{Folded, Target};
use crate::prepass::Prepass;
use crate::sets::{Leaf, Set, SetBuilder, Sets};
use crate::{Offset, Owner, geometry};

/// A function from a location to a set. It is applied to whole sets, and memoised by subtree.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Mapping {
    /// The locations to which one addition to a pointer leads.
    Step(Step),
    /// The cells that `x->f` names, for a field at this distance. Anywhere in a wide object stays
    /// as it is, and stands for all of its cells.
    Cells(i32),
    /// The cells whose versions a read of a named cell uses, or a write defines.
    ///
    /// A wide object has two summary cells: one for what is written to all of its cells, and one
    /// for what is written to any single one. So no access to it touches more than two cells.
    Read,
    Written,
    /// The cells that a named cell stands for, unless they are too many to list.
    Listed,
    /// The location itself, if the filter lets it through without a look at its vtable pointer.
    Passing(FilterId),
    /// The location itself, if it is a function.
    Code,
    /// The cells that may hold a receiver's vtable pointer.
    Vptrs,
    /// The address of the owner, if that occurs in the program.
    Address,
    /// The owner's class, if some call dispatches on it. The result is a set of classes.
    Class,
    /// The owner, if it is a function. The result is a set of functions.
    Function,
}

impl Locations<'_> {
    pub fn map(&mut self, sets: &mut Sets, prepass: &Prepass, set: Set, mapping: Mapping) -> Set {
        if set.is_empty() {
            return set;
        }
        let fresh_key = self.mappings.len() as u32;
        let key = *self.mappings.entry(mapping).or_insert(fresh_key);
        let is_single = set.only_member().is_some();
        sets.image(set, key, &mut |leaf, results| {
            let rest =
                if is_single { *leaf } else { self.field_masks.expand(mapping, leaf, results) };
            let mut next = rest.range().start;
            while let Some(number) = rest.first_from(next) {
                next = self.expand(prepass, mapping, &rest, number, results);
            }
        })
    }

    /// Maps a member of a leaf, and the next ones that map the same way. Gives the number after
    /// them.
    #[inline]
    fn expand(
        &mut self,
        prepass: &Prepass,
        mapping: Mapping,
        leaf: &Leaf,
        number: u32,
        results: &mut SetBuilder,
    ) -> u32 {
        let (numbered @ Numbered { owner, layout, .. }, offset) = self.place(number);
        let (step, names_cells) = match mapping {
            Mapping::Step(step) => (step, false),
            Mapping::Cells(distance) => (Step::Field(distance), true),
            Mapping::Vptrs if owner.class(self.program).is_some() => (Step::Field(0), true),
            Mapping::Read | Mapping::Written | Mapping::Listed => {
                self.map_summaries(number, mapping, results);
                return number + 1;
            }
            Mapping::Passing(filter) => {
                let end = numbered.skip_from(number);
                if self.passes(owner, &self.program.filters[filter]) {
                    results.insert_moved(leaf, number..end, number);
                }
                return end;
            }
            Mapping::Code => {
                results.extend(matches!(owner, Owner::Function(_)).then_some(number));
                return numbered.skip_from(number);
            }
            Mapping::Vptrs | Mapping::Address | Mapping::Class | Mapping::Function => {
                results.extend(self.of_owner(prepass, numbered, mapping));
                return numbered.skip_from(number);
            }
        };
        let (reached, end) = match offset {
            Offset::At(word) => {
                let from = Folded::new(layout, word);
                let (reached, alike) = from.step(layout, step);
                (reached, number + alike.min(self.left_in_chunk(from.rank)))
            }
            Offset::Anywhere => (geometry::anywhere(layout), number + 1),
        };
        match reached {
            Target::At(Folded { word, rank, .. }) if !names_cells || word < layout.words => {
                let end = end.min(number + self.left_in_chunk(rank));
                results.insert_moved(leaf, number..end, self.number_in(numbered, rank));
                return end;
            }
            Target::Anywhere if names_cells && !self.is_wide(owner) => {
                self.list_cells(numbered, results);
                return end.max(numbered.skip_from(number));
            }
            Target::Anywhere => results.insert(numbered.anywhere()),
            Target::At(_) | Target::Outside => {}
        }
        end
    }

    fn passes(&self, owner: Owner, filter: &Filter) -> bool {
        match (owner, owner.class(self.program)) {
            (Owner::Function(function), _) => filter.functions.binary_search(&function).is_ok(),
            (_, Some(class)) => {
                filter.dispatch == Dispatch::Class && filter.classes.binary_search(&class).is_ok()
            }
            (_, None) => false,
        }
    }

    /// The mappings that ask only for the owner.
    fn of_owner(&self, prepass: &Prepass, numbered: Numbered, mapping: Mapping) -> Option<u32> {
        match (mapping, numbered.owner) {
            (Mapping::Address, owner) if prepass.address_occurs(owner) => Some(numbered.address),
            (Mapping::Class, owner) => prepass.dispatched_class(self.program, owner).map(u32::from),
            (Mapping::Function, Owner::Function(function)) => Some(function.0),
            _ => None,
        }
    }

    /// The mappings between named cells and cells of memory, which differ only in wide objects.
    fn map_summaries(&mut self, number: u32, mapping: Mapping, results: &mut SetBuilder) {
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

    fn list_cells(&mut self, numbered: Numbered, results: &mut SetBuilder) {
        results.insert_all(numbered.first_cell..numbered.end);
        for rank in (self.chunk..numbered.cells).step_by(self.chunk as usize) {
            let first = self.number_in_later_chunk(numbered, rank);
            results.insert_all(first..first + (numbered.cells - rank).min(self.chunk));
        }
    }
}
