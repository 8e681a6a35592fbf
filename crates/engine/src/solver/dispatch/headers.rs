//! Watches the headers of receivers, once for all the calls in a component.

use std::mem::take;

use alias_oracle_model::ClassId;
use rustc_hash::FxHashMap;

use crate::control::Point;
use crate::flow::{Event, Flow, Task};
use crate::memory::{Role, Strength};
use crate::numbering::Mapping;
use crate::sets::{Members, Set};
use crate::solver::{Job, Solver};

/// The header of one receiver in one component, which all calls there share.
#[derive(Clone, Copy)]
pub(super) struct Header {
    receiver: u32,
    component: Point,
    contents: Flow,
    classes: Set,
}

/// The calls that dispatch on headers in one component, and all their receivers.
pub(super) struct Receivers {
    watched: Set,
    calls: Vec<u32>,
    /// Receivers with the classes that their header has gained, and that they do not yet hold.
    new_holders: Vec<(Set, u32)>,
    /// Wakes the calls, once for any number of changed headers.
    task: Task,
}

impl Solver<'_> {
    /// The cells of memory that serve a read of one receiver's header.
    pub(super) fn header_of(&mut self, receiver: u32) -> Set {
        let cells = self.map(Set::of(receiver), Mapping::Headers);
        self.serving(cells, Role::Read)
    }

    /// Has the headers of some receivers watched in a component, and a call woken by them. `last`
    /// is where the call has had them watched before.
    pub(super) fn watch_receivers(
        &mut self,
        call: u32,
        objects: Set,
        last: &mut Option<Point>,
        component: Point,
    ) {
        if !self.dispatch.receivers.contains_key(&component) {
            let task = self.idle_task(Job::Receivers(component));
            let receivers =
                Receivers { watched: Set::EMPTY, calls: Vec::new(), new_holders: Vec::new(), task };
            self.dispatch.receivers.insert(component, receivers);
        }
        let receivers = self.dispatch.receivers.get_mut(&component).expect("it was just added");
        if last.replace(component) != Some(component) {
            receivers.calls.push(call);
        }
        let unwatched = self.graph.sets.grow(&mut receivers.watched, objects);
        if unwatched.is_empty() {
            return;
        }
        let mut holders = Vec::new();
        for receiver in self.graph.sets.list(unwatched) {
            let cells = self.header_of(receiver);
            if !cells.is_empty() {
                let graph = &mut self.graph;
                let contents =
                    self.memory.bundle(graph, Strength::Weak, cells, component, Role::Read);
                let task = self.idle_task(Job::Header(self.dispatch.headers.len() as u32));
                self.graph.watch(contents, Event::EachFact, task);
                let classes = self.map(self.graph.facts(contents), Mapping::Class);
                holders.push((classes, receiver));
                self.dispatch.headers.push(Header { receiver, component, contents, classes });
            }
        }
        // No other call here has these receivers yet, so none needs waking.
        self.add_holders(component, &mut holders);
    }

    /// Many receivers gain the same classes, so those are added together.
    fn add_holders(&mut self, component: Point, news: &mut [(Set, u32)]) {
        news.sort_unstable();
        for alike in news.chunk_by(|a, b| a.0 == b.0) {
            let new = self.graph.sets.collect(&mut Members::from_iter(alike.iter().map(|n| n.1)));
            for class in self.graph.sets.list(alike[0].0) {
                let holders = self.dispatch.holders.entry((component, ClassId(class))).or_default();
                *holders = self.graph.sets.union(*holders, new);
            }
        }
    }

    pub(in crate::solver) fn update_header(&mut self, index: u32) {
        let Header { receiver, component, contents, .. } = self.dispatch.headers[index as usize];
        let classes = self.map(self.graph.facts(contents), Mapping::Class);
        let sets = &mut self.graph.sets;
        let fresh = sets.grow(&mut self.dispatch.headers[index as usize].classes, classes);
        if fresh.is_empty() {
            return;
        }
        let receivers = self.dispatch.receivers.get_mut(&component).expect("it has this header");
        receivers.new_holders.push((fresh, receiver));
        self.graph.wake(receivers.task);
    }

    /// Adds the new holders of each class at once, and wakes the calls that they are receivers of.
    pub(in crate::solver) fn update_receivers(&mut self, component: Point) {
        let receivers = self.dispatch.receivers.get_mut(&component).expect("it has this task");
        let mut news = take(&mut receivers.new_holders);
        if news.is_empty() {
            return;
        }
        self.add_holders(component, &mut news);
        let changed = self.graph.sets.collect(&mut Members::from_iter(news.iter().map(|n| n.1)));
        let mut is_changed = FxHashMap::default();
        for &index in &self.dispatch.receivers[&component].calls {
            let call = &self.dispatch.calls[index as usize];
            let search =
                || self.graph.sets.find_common(call.seen, changed, &mut |_| true).is_some();
            if *is_changed.entry(call.seen).or_insert_with(search) {
                self.graph.wake(call.task);
            }
        }
    }
}
