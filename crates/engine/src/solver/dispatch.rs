//! Resolves calls through function pointers and virtual calls.

mod headers;

use std::collections::hash_map::Entry;
use std::mem::{replace, take};

use alias_oracle_model::{Callee, ClassId, Dispatch, FunctionId, NodeId, TableId, VariableId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Job, Solver, grown};
use crate::control::Point;
use crate::flow::{Event, Flow, Task};
use crate::memory::{Bypass, Role};
use crate::numbering::Mapping;
use crate::sets::Set;
use headers::{Header, Receivers};

#[derive(Clone, Copy)]
pub(crate) struct IndirectCall {
    node: NodeId,
    before: Point,
    callee: Callee,
    task: Task,
    /// The function pointer or the receiver, and the part of its value dealt with so far.
    pub pointer: Flow,
    seen: Set,
    /// The classes of the receiver that have a target.
    pub classes: Set,
    /// For dispatch on a header: the header cells, and what they hold.
    pub header_cells: Set,
    /// The cells of memory that serve a read of those.
    read: Set,
    headers: Option<Flow>,
    /// The component in which all its receivers are watched: its own or, while it floats, the hub.
    component: Option<Point>,
    /// Whether it is among the dispatcher's floating calls.
    floats: bool,
    /// While it floats, the component in which the hub's omissions are watched, and the receivers
    /// and the written cells from which those were last worked out.
    tail: Option<Point>,
    anchored: (Set, Set),
}

/// A set of objects, class by class.
type Partition = SmallVec<[(ClassId, Set); 2]>;

#[derive(Default)]
pub(crate) struct Dispatcher {
    pub calls: Vec<IndirectCall>,
    /// For each call its targets, with what a virtual call passes to each as `this`.
    pub targets: Vec<FxHashMap<FunctionId, Set>>,
    /// The calls that are watched in the hub, and may not have joined it.
    floating: Vec<u32>,
    /// For each call that dispatches on headers, its classes, with the receivers that each has passed.
    passed: Vec<Partition>,
    table_classes: FxHashMap<TableId, Set>,
    partitions: FxHashMap<Set, Partition>,
    headers: Vec<Header>,
    receivers: FxHashMap<Point, Receivers>,
    /// The receivers whose header may name a class in a component.
    holders: FxHashMap<(Point, ClassId), Set>,
}

impl Solver<'_> {
    pub(super) fn start_indirect_call(&mut self, node: NodeId, pointer: VariableId) {
        let index = self.dispatch.calls.len() as u32;
        let task = self.task(Job::IndirectCall(index));
        let pointer = self.origin(pointer, node);
        self.graph.watch(pointer, Event::EachFact, task);
        self.nodes[node].record = Some(index);
        self.dispatch.passed.push(Partition::new());
        self.dispatch.targets.push(FxHashMap::default());
        self.dispatch.calls.push(IndirectCall {
            node,
            before: self.before(node),
            callee: self.call_at(node).callee,
            task,
            pointer,
            seen: Set::EMPTY,
            classes: Set::EMPTY,
            header_cells: Set::EMPTY,
            read: Set::EMPTY,
            headers: None,
            component: None,
            floats: false,
            tail: None,
            anchored: (Set::EMPTY, Set::EMPTY),
        });
    }

    pub(super) fn update_indirect_call(&mut self, index: u32) {
        let mut call = self.dispatch.calls[index as usize];
        let pointees = self.graph.facts(call.pointer);
        let earlier = replace(&mut call.seen, pointees);
        match call.callee {
            Callee::Direct(_) => unreachable!("a direct call has no record"),
            Callee::Pointer { candidates, .. } => {
                let [all, old] = [pointees, earlier].map(|set| self.map(set, Mapping::Function));
                let functions = self.graph.sets.difference(all, old);
                for target in self.graph.sets.list(functions).into_iter().map(FunctionId) {
                    if self.program.candidates[candidates].binary_search(&target).is_ok() {
                        self.call_target(index, target, Set::EMPTY);
                    }
                }
            }
            Callee::Virtual { table, dispatch: Dispatch::Class, .. } => {
                let fresh = self.graph.sets.difference(pointees, earlier);
                let classes = self.classes_in(fresh, table);
                call.classes = self.graph.sets.union(call.classes, classes);
                for (class, receivers) in self.by_class(fresh) {
                    self.call_targets(index, table, class, receivers);
                }
            }
            Callee::Virtual { table, dispatch: Dispatch::Header, .. } => {
                self.dispatch_on_headers(index, &mut call, table);
            }
        }
        self.dispatch.calls[index as usize] = call;
    }

    fn dispatch_on_headers(&mut self, index: u32, call: &mut IndirectCall, table: TableId) {
        let before = call.before;
        let headers = *call.headers.get_or_insert_with(|| {
            let headers = self.graph.vertex();
            self.graph.demand(headers);
            self.graph.watch(headers, Event::EachFact, call.task);
            headers
        });
        let cells = self.map(call.seen, Mapping::Headers);
        let cells = grown(&mut call.header_cells, cells);
        for contents in self.access(cells, before, Role::Read) {
            self.graph.connect(contents, headers);
        }
        self.demand_addresses(cells, before);

        if !cells.is_empty() {
            call.read = self.serving(cells, Role::Read);
        }
        let hub = self.memory.hub_for(&mut self.graph, call.read, before);
        if hub.is_some() && !replace(&mut call.floats, true) {
            self.dispatch.floating.push(index);
        }
        let component = hub.unwrap_or(self.memory.control.component(before));
        self.watch_receivers(index, call.seen, &mut call.component, component);
        let classes = self.classes_in(self.graph.facts(headers), table);
        call.classes = classes;
        let mut passed = take(&mut self.dispatch.passed[index as usize]);
        for (position, class) in self.graph.sets.list(classes).into_iter().map(ClassId).enumerate()
        {
            let holders_in = |component| self.dispatch.holders.get(&(component, class)).copied();
            let [holders, more] = [call.component, call.tail].map(|one| one.and_then(holders_in));
            let holders =
                self.graph.sets.union(holders.unwrap_or_default(), more.unwrap_or_default());
            let receivers = self.graph.sets.intersection(call.seen, holders);
            match passed.get_mut(position) {
                Some(same) if *same == (class, receivers) => continue,
                Some(earlier) if earlier.0 == class => earlier.1 = receivers,
                _ => passed.insert(position, (class, receivers)),
            }
            self.call_targets(index, table, class, receivers);
        }
        self.dispatch.passed[index as usize] = passed;
    }

    /// Has each floating call watch, in its own component, the headers that the hub may not have.
    pub(super) fn anchor_calls(&mut self, bypass: Option<&Bypass>) {
        for index in take(&mut self.dispatch.floating) {
            let mut call = self.dispatch.calls[index as usize];
            let watched = call.component.expect("a floating call is watched in the hub");
            let [hub, own] = [watched, call.before].map(|p| self.memory.control.component(p));
            self.dispatch.calls[index as usize].floats = hub != own;
            if hub == own {
                continue;
            }
            self.dispatch.floating.push(index);
            let written = bypass.and_then(|bypass| bypass.written_since(hub, own));
            let omitted = written
                .map_or(call.read, |written| self.graph.sets.intersection(call.read, written));
            if !omitted.is_empty()
                && replace(&mut call.anchored, (call.seen, omitted)) != (call.seen, omitted)
            {
                let mut receivers = self.graph.sets.list(call.seen);
                receivers.retain(|&mut receiver| {
                    let cells = self.header_of(receiver);
                    !self.graph.sets.intersection(cells, omitted).is_empty()
                });
                let receivers = self.graph.sets.collect(&mut receivers);
                self.watch_receivers(index, receivers, &mut call.tail, own);
                self.graph.wake(call.task);
                self.dispatch.calls[index as usize] = call;
            }
        }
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
                let class = self.survey.dispatched_class(self.program, owner);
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

    /// The classes of these objects that have an entry in the table.
    fn classes_in(&mut self, objects: Set, table: TableId) -> Set {
        let classes = self.map(objects, Mapping::Class);
        let known = *self.dispatch.table_classes.entry(table).or_insert_with(|| {
            let entries = self.program.dispatch_tables[table].iter();
            self.graph.sets.collect(&mut entries.map(|(class, _)| class.0).collect::<Vec<_>>())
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
