//! Indirect calls, and the functions that each may lawfully reach.

mod activity;

use std::ops::Range;

use alias_oracle_program::{
    Callee, CandidatesId, ClassId, Dispatch, FunctionId, NodeId, TableId, VariableId,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Facts;
use super::builder::Builder;
use super::hierarchy::AddressPoint;
use super::instances::Instances;
use super::modes::Mode;
use super::runtime::Runtime;
use super::term::Term;
use super::vtables::{Stage, Vtables};
use crate::ir::{TypeIndex, WORD};
use crate::names::is_standard;
use activity::Activity;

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

/// An entry of a dispatch table, and the transient vtable that must be active for it to count.
type Entry = (ClassId, FunctionId, Option<usize>);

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
        let mut entries: FxHashMap<&Selector, Vec<Entry>> = FxHashMap::default();
        for call in &self.calls {
            entries
                .entry(&call.selector)
                .or_insert_with(|| entries_of(facts, code, vtables, runtime, &call.selector));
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

fn entries_of(
    facts: &Facts,
    code: &Builder,
    vtables: &Vtables,
    runtime: &Runtime,
    selector: &Selector,
) -> Vec<Entry> {
    let (module, hierarchy) = (facts.module, &facts.hierarchy);
    let static_class = match *selector {
        Selector::Slot(id, _) => id,
        Selector::Inherited(id, _) | Selector::Only(_, id) => Some(id),
        Selector::Member(..) | Selector::Any => None,
    };
    let is_chosen = |&(bytes, method): &(i64, usize)| match *selector {
        Selector::Slot(_, slot) => bytes == slot,
        Selector::Member(count, result) => {
            let method = &module.functions[method];
            facts.member_pointers.may_name_slot(bytes)
                && (method.is_variadic
                    || (method.parameters.len() == count
                        && module.types[method.result].bytes == module.types[result].bytes))
        }
        Selector::Inherited(_, ref slots) => {
            slots.is_empty() || slots.contains(&((bytes / WORD as i64) as u32))
        }
        Selector::Any | Selector::Only(..) => true,
    };
    let chosen = |point| {
        hierarchy.methods(point).filter(is_chosen).map(|method| FunctionId(method.1 as u32))
    };
    let allowed = static_class.map(|id| FxHashSet::from_iter(hierarchy.points_of(id)));

    let class_of = |variable| code.class_of(variable).expect("a vtable is an object");
    if let (&Selector::Only(function, _), Some(allowed)) = (selector, &allowed) {
        let may_be_of_class = |point: &AddressPoint| {
            allowed.contains(point) || module.globals[point.0].type_ids.is_empty()
        };
        let known = vtables.iter().filter(|vtable| may_be_of_class(&vtable.0));
        let all = known.map(|vtable| vtable.2).chain([runtime.library, runtime.outside]);
        return all.map(|vtable| (class_of(vtable), function, None)).collect();
    }
    let (mut entries, mut unseen) = (Vec::new(), Vec::new());
    for (number, (point, stage, variable)) in vtables.iter().enumerate() {
        let (class, condition) =
            (class_of(variable), (stage == Stage::Transient).then_some(number));
        let global = &module.globals[point.0];
        if global.initialiser.is_none() {
            unseen.push((class, condition, !facts.survey.unknown_globals.contains(&point.0)));
        } else if allowed.as_ref().is_none_or(|allowed| allowed.contains(&point)) {
            entries.extend(chosen(point).map(|method| (class, method, condition)));
        }
    }
    if matches!(selector, Selector::Inherited(..) | Selector::Any) {
        return entries;
    }

    // Outside code may derive from any class that it can name, and may make objects of classes that
    // the module never makes. The standard library derives only from its own.
    unseen.push((class_of(runtime.library), None, true));
    unseen.extend(facts.survey.has_outside_code.then(|| (class_of(runtime.outside), None, false)));
    let in_hierarchy = allowed.iter().flatten().flat_map(|&&point| chosen(point));
    let mut ours = Vec::from_iter(entries.iter().map(|entry| entry.1).chain(in_hierarchy));
    ours.sort_unstable();
    ours.dedup();
    let name = static_class.map(|id| &module.type_ids[id]);
    let library_method = static_class
        .and_then(|id| runtime.class_methods.get(&id))
        .unwrap_or(&runtime.library_method);
    for (class, condition, is_library) in unseen {
        if is_library && static_class.is_none_or(|id| facts.is_library_class(id)) {
            // The linker may give the library our copy of one of its own templates' methods.
            let theirs = ours
                .iter()
                .filter(|method| is_standard(&module.functions[method.0 as usize].symbol));
            entries
                .extend(theirs.chain([library_method]).map(|&method| (class, method, condition)));
        } else if !is_library && name.is_none_or(|name| !name.is_empty()) {
            entries.extend(
                ours.iter()
                    .chain([&runtime.outside_code])
                    .map(|&method| (class, method, condition)),
            );
        }
    }
    entries
}
