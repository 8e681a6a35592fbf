//! Checks on the solved program that residents and their storage are used apart.
//!
//! The analysis covers every run up to the first use that breaks the rule, so it sees that use.

use alias_oracle_engine::{Config, Location, LocationSet, Offset, Owner, solve};
use alias_oracle_program::{Abstraction, Callee, Dispatch, Method, Program, Statement, Variant};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Candidate, Candidates, Pools};
use crate::ir::{CallSite, WORD};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::lower) enum Use {
    /// A virtual call, or a question about the pointer itself.
    Object,
    /// An access to a member of a struct of so many words that may be a resident's class.
    Member(u64),
    /// Pointer arithmetic, by so many bytes if that is known.
    Step(Option<i64>),
    /// It is made from an integer, or subtracted from another.
    Bits,
}

impl Pools {
    /// The constructor calls that must build in the storage itself.
    pub fn evicted(&self, program: &Program, candidates: &Candidates) -> Vec<CallSite> {
        let solution = solve(program, Config::from(Variant::new(Method::Ex, Abstraction::Site)));
        let storage = Vec::from_iter(
            self.residents.iter().map(|resident| solution.pointees(resident.storage)),
        );
        let sites = self.residents.iter().map(|resident| Owner::Site(resident.site));
        let involved = sites.chain(storage.iter().flatten().map(|location| location.owner));
        let mut uses: FxHashMap<Owner, FxHashSet<(Offset, Use)>> =
            involved.map(|owner| (owner, FxHashSet::default())).collect();

        let calls = program.nodes.iter().filter(|(_, node)| {
            matches!(&node.statement, Statement::Call(call) if matches!(call.callee, Callee::Virtual { dispatch: Dispatch::Header, .. }))
        });
        // Thousands of uses may share a large set, which is then gone through once.
        let mut purposes: FxHashMap<LocationSet, FxHashSet<Use>> = FxHashMap::default();
        for (node, purpose) in
            calls.map(|(id, _)| (id, Use::Object)).chain(self.uses.iter().copied())
        {
            purposes.entry(solution.pointee_set(node)).or_default().insert(purpose);
        }
        for (set, purposes) in purposes {
            for Location { owner, offset } in solution.iterate(set) {
                if let Some(uses) = uses.get_mut(&owner) {
                    uses.extend(purposes.iter().map(|&purpose| (offset, purpose)));
                }
            }
        }
        let fails = |(resident, storage): &(&super::Resident, &Vec<Location>)| {
            let candidate = candidates.get(resident.call).expect("each resident was a candidate");
            let mut of_storage = storage.iter().flat_map(|location| &uses[&location.owner]);
            of_storage.any(|&(_, purpose)| purpose.may_enter(candidate))
                || uses[&Owner::Site(resident.site)]
                    .iter()
                    .any(|&(offset, purpose)| purpose.may_leave(candidate, offset))
        };
        self.residents
            .iter()
            .zip(&storage)
            .filter(fails)
            .map(|(resident, _)| resident.call)
            .collect()
    }
}

impl Use {
    /// Whether, on the storage, it may reach a resident's members.
    pub(super) fn may_enter(self, resident: &Candidate) -> bool {
        match self {
            Self::Object => true,
            Self::Member(words) => resident.sizes.contains(&words),
            // A conversion to a base that has no vtable.
            Self::Step(Some(bytes)) => {
                resident.is_displaced && (1..resident.bytes as i64).contains(&bytes)
            }
            Self::Step(None) | Self::Bits => false,
        }
    }

    /// Whether, on a resident, it may reach the storage around it. A pointer into a member is taken
    /// to stay in the object when its step is not known.
    fn may_leave(self, resident: &Candidate, from: Offset) -> bool {
        match (self, from) {
            (Self::Bits, _) | (Self::Step(None), Offset::At(0)) => true,
            (Self::Step(Some(bytes)), Offset::At(word)) => {
                let target = (i64::from(word) * WORD as i64).saturating_add(bytes);
                target < 0 || (word == 0 && target >= resident.bytes as i64)
            }
            _ => false,
        }
    }
}
