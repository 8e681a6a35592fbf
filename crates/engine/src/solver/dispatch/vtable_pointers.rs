//! Watches the vtable pointers of receivers, once for all the virtual calls in a component.
//!
//! Those cells are only weakly updated, so every call in a component sees the same value in them.

use std::mem::take;

use alias_oracle_model::ClassId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Dispatcher;
use crate::control::Point;
use crate::flow::{Event, Flow, Task};
use crate::memory::{Role, Strength};
use crate::numbering::Mapping;
use crate::sets::{Members, Set};
use crate::solver::{Job, Solver};

/// The vtable pointer of one receiver in one component, which all calls there share.
#[derive(Clone, Copy)]
pub(super) struct Vptr {
    receiver: u32,
    component: Point,
    contents: Flow,
    classes: Set,
}

/// The calls through vtable pointers in one component, and all their receivers.
pub(super) struct Receivers {
    watched: Set,
    /// The index of each one's [`Vptr`], if it has a vtable pointer.
    vptrs: FxHashMap<u32, u32>,
    calls: Vec<u32>,
    /// The classes that a receiver's vtable pointer has gained, not yet entered in `holders`.
    new_holders: Vec<(Set, u32)>,
    /// Wakes the calls, once for any number of changed vtable pointers.
    task: Task,
}

impl Dispatcher {
    /// The classes that a receiver's vtable pointer is known to have, if it is watched there.
    pub(super) fn classes_of(&self, receiver: u32, component: Point) -> Set {
        let index = self.receivers[&component].vptrs.get(&receiver);
        index.map_or(Set::EMPTY, |&index| self.vptrs[index as usize].classes)
    }
}

impl Solver<'_> {
    /// The cells whose versions a read of one receiver's vtable pointer uses.
    pub(super) fn vptr_of(&mut self, receiver: u32) -> Set {
        let cells = self.map(Set::of(receiver), Mapping::Vptrs);
        self.backing_cells(cells, Role::Read)
    }

    /// Watches the vtable pointers of some receivers in a component, so that a change wakes the
    /// call. `last` is the component in which the call watched them before.
    pub(super) fn watch_receivers(
        &mut self,
        call: u32,
        objects: Set,
        last: &mut Option<Point>,
        component: Point,
    ) {
        if !self.dispatch.receivers.contains_key(&component) {
            let task = self.idle_task(Job::Receivers(component));
            let (watched, vptrs, calls, new_holders) = Default::default();
            let receivers = Receivers { watched, vptrs, calls, new_holders, task };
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
        let (mut holders, first) = (Vec::new(), self.dispatch.vptrs.len());
        for receiver in self.graph.sets.list(unwatched) {
            let cells = self.vptr_of(receiver);
            if !cells.is_empty() {
                let graph = &mut self.graph;
                let contents =
                    self.memory.region(graph, Strength::Weak, cells, component, Role::Read);
                let task = self.idle_task(Job::Vptr(self.dispatch.vptrs.len() as u32));
                self.graph.watch(contents, Event::EachFact, task);
                let classes = self.map(self.graph.facts(contents), Mapping::Class);
                holders.push((classes, receiver));
                self.dispatch.vptrs.push(Vptr { receiver, component, contents, classes });
            }
        }
        let receivers = self.dispatch.receivers.get_mut(&component).expect("it was just added");
        receivers.vptrs.extend(holders.iter().map(|new| new.1).zip(first as u32..));
        // No other call here has these receivers yet, so none needs waking.
        self.add_holders(component, &mut holders);
    }

    /// Many receivers gain the same classes, and many classes the same groups of receivers. So the
    /// holders of each class grow once, and leave no sets behind that only held some of the news.
    fn add_holders(&mut self, component: Point, news: &mut [(Set, u32)]) {
        news.sort_unstable();
        let groups = Vec::from_iter(news.chunk_by(|a, b| a.0 == b.0));
        let mut groups_of = FxHashMap::<u32, SmallVec<[u32; 4]>>::default();
        for (group, index) in groups.iter().zip(0..) {
            for class in self.graph.sets.list(group[0].0) {
                groups_of.entry(class).or_default().push(index);
            }
        }
        let mut receivers_in = FxHashMap::default();
        for (class, indices) in groups_of {
            let new = *receivers_in.entry(indices).or_insert_with_key(|indices| {
                let news = indices.iter().flat_map(|&index| groups[index as usize]);
                self.graph.sets.collect(&mut Members::from_iter(news.map(|new| new.1)))
            });
            let holders = self.dispatch.holders.entry((component, ClassId(class))).or_default();
            *holders = self.graph.sets.union(*holders, new);
        }
    }

    pub(in crate::solver) fn update_vptr(&mut self, index: u32) {
        let Vptr { receiver, component, contents, .. } = self.dispatch.vptrs[index as usize];
        let classes = self.map(self.graph.facts(contents), Mapping::Class);
        let sets = &mut self.graph.sets;
        let fresh = sets.grow(&mut self.dispatch.vptrs[index as usize].classes, classes);
        if fresh.is_empty() {
            return;
        }
        let receivers = self.dispatch.receivers.get_mut(&component).expect("it has this receiver");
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
            let call = &mut self.dispatch.calls[index as usize];
            let search =
                || self.graph.sets.find_common(call.seen, changed, &mut |_| true).is_some();
            if *is_changed.entry(call.seen).or_insert_with(search) {
                call.changed = self.graph.sets.union(call.changed, changed);
                self.graph.wake(call.task);
            }
        }
    }
}
