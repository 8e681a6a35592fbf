//! Resolves calls through function pointers, virtual calls, and filters by vtable pointer.

mod provisional;
mod vtable_pointers;

use std::collections::hash_map::Entry;
use std::mem::{replace, take};

use alias_oracle_model::{
    CandidatesId, ClassId, Dispatch, FilterId, FunctionId, NodeId, TableId, VariableId,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Job, Solver, grown};
use crate::control::Point;
use crate::flow::{Event, Flow, Task};
use crate::memory::{Placement, Role};
use crate::numbering::Mapping;
use crate::sets::Set;
use vtable_pointers::{Receivers, Vptr};

/// A call with no more classes than this goes through them all whenever it is woken.
const FEW_CLASSES: u32 = 8;

/// What becomes of the pointees of an [`IndirectCall`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Purpose {
    Pointer(CandidatesId),
    Virtual(TableId, Dispatch),
    /// Those whose vtable pointer has one of the filter's classes become the statement's value.
    /// An assignment to an unused pointer has no filter here, and only demands the vtable pointers.
    Filter(Option<FilterId>),
}

/// An indirect call. A filter by vtable pointer is one too, since it sorts receivers in the same way.
#[derive(Clone, Copy)]
pub(crate) struct IndirectCall {
    node: NodeId,
    before: Point,
    purpose: Purpose,
    task: Task,
    /// The function pointer or the receiver, and the part of its value dealt with so far.
    pub pointer: Flow,
    seen: Set,
    /// The classes of the receiver that have a target.
    pub classes: Set,
    /// The cells that may hold the vtable pointers of the receivers.
    pub vptr_cells: Set,
    /// The cells whose versions a read of those uses, and the vertex of what they hold.
    read: Set,
    vptrs: Option<Flow>,
    /// Where its receivers are watched: in its own component or, if provisional, in one that
    /// reaches it.
    component: Option<Point>,
    /// Whether it is among the dispatcher's provisional calls.
    is_provisional: bool,
    /// If provisional, the component in which it watches the vtable pointers that may hold more
    /// than they do in that one, and the receivers, written cells and component for which that
    /// was last done.
    downstream: Option<Point>,
    completed_for: Option<(Set, Set, Point)>,
    /// The receivers that it has passed for each of its classes, and those whose vtable pointers
    /// have gained a class since.
    sorted: Set,
    changed: Set,
}

/// A set of objects, class by class.
type Partition = SmallVec<[(ClassId, Set); 2]>;

#[derive(Default)]
pub(crate) struct Dispatcher {
    pub calls: Vec<IndirectCall>,
    /// The index among those of each filter by vtable pointer.
    pub filters: FxHashMap<NodeId, u32>,
    /// For each call its targets, with what a virtual call passes to each as `this`.
    pub targets: Vec<FxHashMap<FunctionId, Set>>,
    /// The calls that may not be watched in their own component.
    provisional: Vec<u32>,
    /// For each call through a vtable pointer, its classes, with the receivers passed for each.
    passed: Vec<Partition>,
    accepted_classes: FxHashMap<Purpose, Set>,
    partitions: FxHashMap<Set, Partition>,
    vptrs: Vec<Vptr>,
    receivers: FxHashMap<Point, Receivers>,
    /// The receivers whose vtable pointer may be that of a class, in a component.
    holders: FxHashMap<(Point, ClassId), Set>,
    #[cfg(test)]
    pub visits_of_classes: usize,
}

impl Solver<'_> {
    pub(super) fn start_indirect_call(
        &mut self,
        node: NodeId,
        pointer: VariableId,
        purpose: Purpose,
    ) {
        let pointer = self.origin(pointer, node);
        self.nodes[node].record = Some(self.start_dispatch(node, pointer, purpose));
    }

    pub(super) fn start_filter(
        &mut self,
        node: NodeId,
        pointer: VariableId,
        filter: Option<FilterId>,
    ) {
        let pointer = self.operand(pointer, node);
        let index = self.start_dispatch(node, pointer, Purpose::Filter(filter));
        self.dispatch.filters.insert(node, index);
    }

    fn start_dispatch(&mut self, node: NodeId, pointer: Flow, purpose: Purpose) -> u32 {
        let index = self.dispatch.calls.len() as u32;
        let task = self.task(Job::IndirectCall(index));
        self.graph.watch(pointer, Event::EachFact, task);
        self.dispatch.passed.push(Partition::new());
        self.dispatch.targets.push(FxHashMap::default());
        self.dispatch.calls.push(IndirectCall {
            node,
            before: self.before(node),
            purpose,
            task,
            pointer,
            seen: Set::EMPTY,
            classes: Set::EMPTY,
            vptr_cells: Set::EMPTY,
            read: Set::EMPTY,
            vptrs: None,
            component: None,
            is_provisional: false,
            downstream: None,
            completed_for: None,
            sorted: Set::EMPTY,
            changed: Set::EMPTY,
        });
        index
    }

    pub(super) fn update_indirect_call(&mut self, index: u32) {
        let mut call = self.dispatch.calls[index as usize];
        let pointees = self.graph.facts(call.pointer);
        let earlier = replace(&mut call.seen, pointees);
        match call.purpose {
            Purpose::Pointer(candidates) => {
                let [all, old] = [pointees, earlier].map(|set| self.map(set, Mapping::Function));
                let functions = self.graph.sets.difference(all, old);
                for target in self.graph.sets.list(functions).into_iter().map(FunctionId) {
                    if self.program.candidates[candidates].binary_search(&target).is_ok() {
                        self.call_target(index, target, Set::EMPTY);
                    }
                }
            }
            Purpose::Virtual(table, Dispatch::Class) => {
                let fresh = self.graph.sets.difference(pointees, earlier);
                let classes = self.classes_in(fresh, call.purpose);
                call.classes = self.graph.sets.union(call.classes, classes);
                for (class, receivers) in self.by_class(fresh) {
                    self.call_targets(index, table, class, receivers);
                }
            }
            Purpose::Virtual(_, Dispatch::Header) | Purpose::Filter(_) => {
                self.dispatch_on_vptrs(index, &mut call);
            }
        }
        self.dispatch.calls[index as usize] = call;
    }

    fn dispatch_on_vptrs(&mut self, index: u32, call: &mut IndirectCall) {
        let before = call.before;
        let vptrs = *call.vptrs.get_or_insert_with(|| {
            let vptrs = self.graph.vertex();
            self.graph.demand(vptrs);
            self.graph.watch(vptrs, Event::EachFact, call.task);
            vptrs
        });
        let cells = self.map(call.seen, Mapping::Vptrs);
        let cells = grown(&mut call.vptr_cells, cells);
        for contents in self.access(cells, before, Role::Read) {
            self.graph.connect(contents, vptrs);
        }
        self.demand_addresses(cells, before);

        if !cells.is_empty() {
            call.read = self.backing_cells(cells, Role::Read);
        }
        let component = match self.memory.place(&mut self.graph, call.read, before, Role::Read) {
            Placement::Own => Some(self.memory.control.component(before)),
            Placement::Provisional(lender) => {
                if !replace(&mut call.is_provisional, true) {
                    self.dispatch.provisional.push(index);
                }
                lender.or(call.component)
            }
        };
        if component != call.component {
            call.sorted = Set::EMPTY;
        }
        if let Some(component) = component {
            self.watch_receivers(index, call.seen, &mut call.component, component);
        }
        let classes = self.classes_in(self.graph.facts(vptrs), call.purpose);
        let affected = self.affected_classes(call, classes);
        (call.classes, call.sorted, call.changed) = (classes, call.seen, Set::EMPTY);
        self.pass_receivers(index, call, affected);
    }

    /// Of the classes that a call has now, those that may have a receiver which it has not passed.
    ///
    /// A loop over a list of n objects of n classes may gain one at a time, and must not go through
    /// all its classes for each.
    fn affected_classes(&mut self, call: &IndirectCall, classes: Set) -> Set {
        let sets = &mut self.graph.sets;
        let (count, new_receivers) =
            (sets.len(classes), sets.len(call.seen) - sets.len(call.sorted));
        let is_cheaper = count > FEW_CLASSES && new_receivers + sets.len(call.changed) < count / 2;
        if !self.graph.schedule.takes(is_cheaper) {
            return classes;
        }
        let unsorted = sets.difference(call.seen, call.sorted);
        let unsorted = sets.union(unsorted, call.changed);
        let mut affected = sets.difference(classes, call.classes);
        for component in [call.component, call.downstream].into_iter().flatten() {
            for receiver in sets.list(unsorted) {
                affected = sets.union(affected, self.dispatch.classes_of(receiver, component));
            }
        }
        sets.intersection(affected, classes)
    }

    /// Passes on, for each of these classes, the receivers whose vtable pointer may be that of it.
    fn pass_receivers(&mut self, index: u32, call: &IndirectCall, classes: Set) {
        let mut passed = take(&mut self.dispatch.passed[index as usize]);
        let mut next = 0;
        #[cfg(test)]
        (self.dispatch.visits_of_classes += self.graph.sets.len(classes) as usize);
        for class in self.graph.sets.list(classes).into_iter().map(ClassId) {
            if passed.get(next).is_some_and(|earlier| earlier.0 < class) {
                next += passed[next..].partition_point(|earlier| earlier.0 < class);
            }
            let position = next;
            next += 1;
            let holders_in = |component| self.dispatch.holders.get(&(component, class)).copied();
            let [holders, more] =
                [call.component, call.downstream].map(|one| one.and_then(holders_in));
            let holders =
                self.graph.sets.union(holders.unwrap_or_default(), more.unwrap_or_default());
            let receivers = self.graph.sets.intersection(call.seen, holders);
            match passed.get_mut(position) {
                Some(same) if *same == (class, receivers) => continue,
                Some(earlier) if earlier.0 == class => earlier.1 = receivers,
                _ => passed.insert(position, (class, receivers)),
            }
            if let Purpose::Virtual(table, _) = call.purpose {
                self.call_targets(index, table, class, receivers);
            } else {
                let value = self.value(call.node);
                self.graph.add_facts(value, receivers);
            }
        }
        self.dispatch.passed[index as usize] = passed;
    }

    /// Splits objects by class, leaving out those that no call dispatches on.
    fn by_class(&mut self, objects: Set) -> Partition {
        if let Some(known) = self.dispatch.partitions.get(&objects) {
            return known.clone();
        }
        let mut parts = Partition::new();
        if let Some(subsets) = self.graph.sets.parts(objects) {
            subsets.for_each(|subset| parts.extend(self.by_class(subset)));
        } else {
            for object in self.graph.sets.members(objects) {
                let owner = self.locations.location(object).owner;
                let class = self.prepass.dispatched_class(self.program, owner);
                parts.extend(class.map(|class| (class, Set::of(object))));
            }
        }
        parts.sort_by_key(|&(class, _)| class);
        parts.dedup_by(|later, kept| {
            let is_same_class = later.0 == kept.0;
            if is_same_class {
                kept.1 = self.graph.sets.union(kept.1, later.1);
            }
            is_same_class
        });
        if objects.only_member().is_none() {
            self.dispatch.partitions.insert(objects, parts.clone());
        }
        parts
    }

    /// The classes of these objects that have an entry in the call's table, or that the filter names.
    fn classes_in(&mut self, objects: Set, purpose: Purpose) -> Set {
        let classes = self.map(objects, Mapping::Class);
        let known = *self.dispatch.accepted_classes.entry(purpose).or_insert_with(|| {
            let mut accepted: Vec<u32> = match purpose {
                Purpose::Pointer(_) | Purpose::Filter(None) => Vec::new(),
                Purpose::Virtual(table, _) => {
                    self.program.dispatch_tables[table].iter().map(|(class, _)| class.0).collect()
                }
                Purpose::Filter(Some(filter)) => {
                    self.program.filters[filter].classes.iter().map(|class| class.0).collect()
                }
            };
            self.graph.sets.collect(&mut accepted)
        });
        self.graph.sets.intersection(classes, known)
    }

    fn call_targets(&mut self, index: u32, table: TableId, class: ClassId, receivers: Set) {
        let entries = &self.program.dispatch_tables[table];
        let from_class = &entries[entries.partition_point(|entry| entry.0 < class)..];
        for &(_, target) in from_class.iter().take_while(|entry| entry.0 == class) {
            self.call_target(index, target, receivers);
        }
    }

    /// Adds an edge if it is new, and passes more `receivers` along it.
    fn call_target(&mut self, index: u32, target: FunctionId, receivers: Set) {
        let entry = self.dispatch.targets[index as usize].entry(target);
        let is_new = matches!(entry, Entry::Vacant(_));
        let passed = entry.or_default();
        let all = self.graph.sets.union(*passed, receivers);
        if replace(passed, all) != all
            && let Some(&this) = self.program.functions[target].parameters.first()
        {
            let this = self.parameter(this);
            self.graph.add_facts(this, receivers);
        }
        if is_new {
            self.add_call_edge(self.dispatch.calls[index as usize].node, target);
        }
    }
}
