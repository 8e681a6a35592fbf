//! Indirect calls, and the functions that each may lawfully reach.

mod activity;
mod entries;

use std::ops::Range;

use alias_oracle_model::{
    Callee, CandidatesId, ClassId, Dispatch, FunctionId, NodeId, TableId, VariableId,
};
use rustc_hash::FxHashMap;

use super::Facts;
use super::builder::Builder;
use super::hierarchy::AddressPoint;
use super::instances::Instances;
use super::modes::Mode;
use super::runtime::Runtime;
use super::term::Term;
use super::vtables::Vtables;
use crate::ir::TypeIndex;
use activity::Activity;
use entries::{Entry, Listed, entries_of};

/// The methods that a call may choose.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Selector {
    /// The one this many bytes into the vtables of a static class, or of any class.
    Slot(Option<usize>, i64),
    /// Those with this many parameters and this result. A member pointer may be cast, and an
    /// overrider may differ from its base in all else.
    Member(usize, TypeIndex),
    /// Those at these slots, or at any, in the vtables of a class.
    Inherited(usize, Vec<u32>),
    Any,
    /// This one function, for any object of a class.
    Only(FunctionId, usize),
}

struct VirtualCall {
    node: NodeId,
    selector: Selector,
    /// Methods that this call has its own copies of.
    copies: Vec<(FunctionId, FunctionId)>,
}

#[derive(Default)]
pub(super) struct Dispatcher {
    calls: Vec<VirtualCall>,
    candidates: FxHashMap<(Option<usize>, Vec<Mode>), CandidatesId>,
    /// Statements that run while more transient vtables are in place than their function's own.
    /// With none named, any may be.
    active: Vec<(Range<u32>, Option<Vec<AddressPoint>>)>,
}

impl Dispatcher {
    /// A virtual call, whose table [`fill_tables`](Self::fill_tables) gives it at the end. The
    /// receiver is the first argument.
    pub fn call_virtual(
        &mut self,
        code: &mut Builder,
        selector: Selector,
        arguments: &[Term],
        result: Option<VariableId>,
        copies: Vec<(FunctionId, FunctionId)>,
    ) -> NodeId {
        let (receiver, others) = arguments.split_first().unwrap_or((&Term::Nothing, &[]));
        let receiver = code.in_some_register(*receiver);
        let callee = Callee::Virtual { receiver, table: TableId(0), dispatch: Dispatch::Header };
        let node = code.call(callee, others, result);
        self.calls.push(VirtualCall { node, selector, copies });
        node
    }

    /// The functions whose address is taken and that need no more than so many arguments. To call
    /// another is undefined (C17 6.5.2.2); so is passing too many, but libraries do that.
    pub fn candidates(
        &mut self,
        facts: &Facts,
        code: &mut Builder,
        runtime: &Runtime,
        instances: &Instances,
        arguments: Option<usize>,
        modes: Vec<Mode>,
    ) -> CandidatesId {
        *self.candidates.entry((arguments, modes)).or_insert_with_key(|(_, modes)| {
            let suits = |&index: &usize| {
                facts.survey.addressed_functions[index]
                    && arguments
                        .is_none_or(|given| facts.module.functions[index].parameters.len() <= given)
            };
            let ours = (0..facts.module.functions.len()).filter(suits).map(|index| {
                let copy =
                    instances.behind_address(facts, index).find(|copy| modes.contains(&copy.0));
                copy.map_or(FunctionId(index as u32), |copy| copy.1)
            });
            let outside = facts.survey.has_outside_code.then_some(runtime.outside_code);
            let mut list = Vec::from_iter(ours.chain([runtime.library_method]).chain(outside));
            list.sort_unstable();
            code.parts.candidates.push(list)
        })
    }

    /// Says that the statements since `start` run while these transient vtables, or any, are in place.
    pub fn activate(&mut self, code: &Builder, start: NodeId, points: Option<&[AddressPoint]>) {
        if points.is_none_or(|points| !points.is_empty()) {
            self.active.push((start.0..code.parts.nodes.next_id().0, points.map(<[_]>::to_vec)));
        }
    }

    /// `bodies` has each function that was lowered from the module, with its index there.
    pub fn fill_tables(
        &self,
        facts: &Facts,
        code: &mut Builder,
        vtables: &Vtables,
        runtime: &Runtime,
        bodies: &[(FunctionId, usize)],
    ) {
        let listed = Listed::new(facts, code, vtables);
        let mut entries: FxHashMap<&Selector, Vec<Entry>> = FxHashMap::default();
        for call in &self.calls {
            entries
                .entry(&call.selector)
                .or_insert_with(|| entries_of(facts, code, &listed, runtime, &call.selector));
        }
        let activity = Activity::new(self, facts, code, vtables, &entries, bodies);
        let mut tables: FxHashMap<Vec<(ClassId, FunctionId)>, TableId> = FxHashMap::default();
        let mut of_like_calls = FxHashMap::default();
        for call in &self.calls {
            let active = activity.at(code.parts.nodes[call.node].function, call.node);
            let like = of_like_calls.entry((&call.selector, &call.copies, active));
            let id = *like.or_insert_with_key(|(.., active)| {
                let counts = |entry: &&Entry| entry.2.is_none_or(|vtable| active[vtable]);
                let counting = entries[&call.selector].iter().filter(counts);
                let mut table = Vec::from_iter(counting.map(|entry| (entry.0, call.own(entry.1))));
                table.sort_unstable();
                table.dedup();
                let add = |table: &Vec<_>| code.parts.dispatch_tables.push(table.clone());
                *tables.entry(table).or_insert_with_key(add)
            });
            code.set_table(call.node, id);
        }
    }
}

impl VirtualCall {
    fn own(&self, method: FunctionId) -> FunctionId {
        self.copies.iter().find(|copy| copy.0 == method).map_or(method, |copy| copy.1)
    }
}
