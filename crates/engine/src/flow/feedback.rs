//! Finds the feedback loops of the last rounds: the cycles along which sets have really grown.

use rustc_hash::FxHashSet;

use super::{Flow, FlowGraph, Task};
use crate::digraph::{Digraph, NONE, for_each_component};
use crate::schedule::Schedule;

/// The earlier rounds reach new code, and nearly every vertex grows in them whatever the loops do.
const FIRST_KEPT_ROUND: u32 = 3;

/// A change of one vertex that has made the set of another grow.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Transfer {
    pub from: Flow,
    pub to: Flow,
    /// The task that added the facts. With none, they were sent along an edge.
    pub task: Option<Task>,
}

/// The transfers of this round and the one before, in order. A loop with two deferred vertices
/// takes two rounds.
#[derive(Default)]
pub(super) struct Transfers {
    pub is_kept: bool,
    pub latest: Vec<Transfer>,
    earlier: Vec<Transfer>,
    /// The task that is running, and the vertex that it works from.
    pub running: Option<(Task, Flow)>,
}

impl Transfers {
    pub fn start_round(&mut self, round: u32, schedule: &mut Schedule) {
        std::mem::swap(&mut self.earlier, &mut self.latest);
        self.latest.clear();
        self.is_kept = round >= schedule.size(FIRST_KEPT_ROUND);
    }
}

impl FlowGraph {
    /// Says which task adds facts from now on, and which vertex it works from.
    pub fn attribute_to(&mut self, running: Option<(Task, Flow)>) {
        self.transfers.running = running.filter(|_| self.transfers.is_kept);
    }

    /// The transfers of each feedback loop, in the order in which they happened. A loop comes
    /// before those that it feeds.
    pub fn feedback_loops(&self) -> Vec<Vec<Transfer>> {
        let Transfers { earlier, latest, .. } = &self.transfers;
        if latest.is_empty() {
            return Vec::new();
        }
        let mut all = Vec::from_iter(earlier.iter().chain(latest).map(|&transfer| Transfer {
            from: self.merged(transfer.from),
            to: self.merged(transfer.to),
            ..transfer
        }));
        let edges = Vec::from_iter(all.iter().map(|transfer| (transfer.to.0, transfer.from.0)));
        let causes = Digraph::new(self.vertices.len(), &edges);
        // A loop that is still going has left a vertex deferred.
        let roots = self.deferred.iter().map(|&index| self.leader(Flow(index)) as u32);
        let (mut component, mut count) = (vec![NONE; self.vertices.len()], 0);
        for_each_component(
            causes.len(),
            roots,
            |vertex| causes.neighbours(vertex),
            |members| {
                members.iter().for_each(|&member| component[member as usize] = count);
                count += 1;
            },
        );
        let of = |flow: Flow| component[flow.0 as usize];
        let mut seen = FxHashSet::default();
        all.retain(|one| of(one.to) != NONE && of(one.from) == of(one.to) && seen.insert(*one));
        all.sort_by_key(|transfer| of(transfer.to));
        let loops = all.chunk_by(|a, b| of(a.to) == of(b.to));
        // Copies alone bring nothing new round a cycle.
        loops.filter(|inner| inner.iter().any(|one| one.task.is_some())).map(Vec::from).collect()
    }
}
