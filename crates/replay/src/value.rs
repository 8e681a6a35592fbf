//! Goes on from the value that the run loaded or stored.

use alias_oracle_recorder::path::{self, Target};
use smallvec::SmallVec;

use crate::births::{Births, Spot, Spots};
use crate::guide::Guide;
use crate::{Owner, Pointer, Pointers};

/// A word of the run, taken as an address.
pub struct Value {
    is_pointer: bool,
    is_null: bool,
    function: Option<usize>,
    spots: Spots,
    /// The objects that it points just past.
    ended: Spots,
}

impl Value {
    pub fn new(guide: &Guide, births: &Births, value: &path::Value) -> Self {
        let (spots, mut ended) =
            (births.spots(guide, &value.location), births.spots(guide, &value.before));
        let goes_on = |before: &Spot| {
            spots.iter().any(|own| own.origin == before.origin && own.offset == before.offset + 1)
        };
        ended.retain(|before| before.origin != 0 && !goes_on(before));
        let (is_pointer, is_null) = (value.is_pointer, value.location.address == 0);
        Self { is_pointer, is_null, function: value.function, spots, ended }
    }

    /// What is in no object of the program may be in a library, or may be a distance.
    pub fn is_surely_an_address(&self) -> bool {
        (self.is_pointer && self.is_null)
            || self.function.is_some()
            || self.spots.iter().any(|spot| spot.origin != 0)
    }

    /// The members of the sets that it can be. It is none if they must all stay, as any pointer in a
    /// number may yet help to rebuild an address. Sets that are `too_large` are narrowed more readily.
    pub fn narrow(&self, guide: &Guide, sets: &[&Pointers], too_large: bool) -> Option<Pointers> {
        if self.is_pointer && self.is_null {
            return Some(Pointers::default());
        }
        let is_doubtful = !self.is_surely_an_address();
        let is_narrowed =
            if is_doubtful { self.is_pointer && too_large } else { self.is_pointer || too_large };
        let mut kept = SmallVec::<[Pointer; 4]>::new();
        for set in sets.iter().filter(|_| is_narrowed) {
            let is_it = |one: &&Pointer| match (one.owner, self.function) {
                (Owner::Function(own), Some(taken)) => guide.may_be(own, Target::Named(taken)),
                (Owner::Function(own), None) => is_doubtful && guide.may_be(own, Target::Unnamed),
                (owner, function) => function.is_none() && guide.lies_anywhere(owner),
            };
            kept.extend(set.of_instance(0).iter().filter(is_it).copied());
            for spot in self.spots.iter().filter(|_| self.function.is_none()) {
                let there = spot.among(guide, set).filter(|one| spot.is_at(guide, one));
                kept.extend(there.map(|&one| spot.narrow(guide, one)));
            }
            kept.extend(self.ended.iter().flat_map(|spot| spot.among(guide, set)).copied());
        }
        (!kept.is_empty()).then(|| Pointers::from_iter(kept))
    }
}
