//! Completes the calls whose reads of vtable pointers are provisional.

use std::mem::take;

use rustc_hash::FxHashMap;

use crate::memory::Bypass;
use crate::sets::Set;
use crate::solver::Solver;

impl Solver<'_> {
    /// Has each provisional call watch the vtable pointers that may hold more in its own component
    /// than where it watches them so far.
    pub(in crate::solver) fn complete_provisional_calls(&mut self, bypass: Option<&Bypass>) {
        let (mut calls, mut unmet) = (Vec::new(), Vec::new());
        for index in take(&mut self.dispatch.provisional) {
            let call = &mut self.dispatch.calls[index as usize];
            let own = self.memory.control.component(call.before);
            let watched = call.component.map(|point| self.memory.control.component(point));
            call.is_provisional = watched != Some(own);
            if !call.is_provisional {
                continue;
            }
            self.dispatch.provisional.push(index);
            let written = bypass.zip(watched).and_then(|(all, main)| all.written_since(main, own));
            let omitted = written
                .map_or(call.read, |written| self.graph.sets.intersection(call.read, written));
            if !omitted.is_empty() {
                calls.push(index);
                unmet.push((omitted, own));
            }
        }
        let sources = match bypass {
            Some(bypass) => self.memory.sources(&mut self.graph, bypass, &unmet),
            None => unmet.iter().map(|&(_, own)| Some(own)).collect(),
        };
        let mut known = FxHashMap::default();
        for ((index, (omitted, _)), source) in calls.into_iter().zip(unmet).zip(sources) {
            let Some(source) = source else { continue };
            let mut call = self.dispatch.calls[index as usize];
            let state = (call.seen, omitted, source);
            if call.completed_for.replace(state) == Some(state) {
                continue;
            }
            let receivers = *known
                .entry((call.seen, omitted))
                .or_insert_with(|| self.receivers_with(call.seen, omitted));
            self.watch_receivers(index, receivers, &mut call.downstream, source);
            call.sorted = Set::EMPTY;
            self.graph.wake(call.task);
            self.dispatch.calls[index as usize] = call;
        }
    }

    /// The receivers whose vtable pointer may be in one of these cells.
    fn receivers_with(&mut self, receivers: Set, vptr_cells: Set) -> Set {
        let mut receivers = self.graph.sets.list(receivers);
        receivers.retain(|&mut receiver| {
            let cells = self.vptr_of(receiver);
            !self.graph.sets.intersection(cells, vptr_cells).is_empty()
        });
        self.graph.sets.collect(&mut receivers)
    }
}
