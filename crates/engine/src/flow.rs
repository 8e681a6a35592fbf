//! The value-flow graph: points-to facts run forwards along its edges and demands backwards.
//!
//! Facts are sent by wave propagation: each *wave* visits the changed vertices in topological
//! order. A vertex sends a large set at most once in a *round*. If the set grows again, the vertex
//! is *deferred* until all other work is done and the next round starts. Both only reorder the
//! work, and a deferred vertex always sends in the end, so the fixed point is the same.

mod cycles;
mod feedback;

use std::mem::{replace, take};

use smallvec::SmallVec;

use crate::lists::{List, Lists};
use crate::schedule::Schedule;
use crate::sets::{Set, Sets};
use crate::worklist::Worklist;
pub(crate) use feedback::Transfer;

/// The fewest members in a set that is sent only once in a round.
const LARGE: u32 = 4;

/// Costs are counted in *sends* of a set along one edge. These are the costs of
/// making one node of a set, and of searching one vertex or edge for cycles.
const SENDS_FOR_A_NODE: usize = 20;
const SENDS_FOR_A_PASS: usize = 1;
/// How many vertices and edges a traversal visits in the time of a send and the tasks it wakes.
const VISITED_FOR_A_SEND: usize = 16;

/// A vertex: the set of locations that some pointer may hold, and whether anything demands it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Flow(u32);

/// The solver's handle for work that must run again when certain vertices change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Task(pub u32);

/// What a task waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Event {
    EachFact,
    FirstFact,
    Demand,
}

/// The fields of a vertex that propagation reads. They are few, so that many fit in the cache.
#[derive(Clone, Copy)]
struct Vertex {
    /// The union-find parent: the vertex that this one was merged into, or itself.
    leader: u32,
    facts: Set,
    /// The facts when it last sent, which all its successors therefore have.
    sent: Set,
    /// Its place in a topological order, as of the last time that cycles were collapsed.
    rank: u32,
}

/// The rest of a vertex.
#[derive(Clone, Copy, Default)]
struct Edges {
    successors: List,
    /// What becomes demanded with this vertex. It is dropped once that has happened.
    needs: List,
    watchers: List,
    /// The last round in which it sent a large set.
    round: u32,
    is_deferred: bool,
}

pub(crate) struct FlowGraph {
    pub sets: Sets,
    pub schedule: Schedule,
    vertices: Vec<Vertex>,
    edges: Vec<Edges>,
    demanded: Vec<bool>,
    successors: Lists<u32>,
    needs: Lists<Flow>,
    watchers: Lists<(Task, Event)>,
    /// Ex demands everything, and so needs no backward edges.
    demands_all: bool,
    /// The ranks of the vertices with facts to send. A rank that the wave has passed waits for the
    /// next wave, so that no cycle iterates alone while more facts are on their way to it.
    pending: Worklist,
    by_rank: Vec<u32>,
    woken: Vec<Task>,
    /// The number of the current round, and the vertices that wait for the next.
    round: u32,
    deferred: Vec<u32>,
    sends_in_round: usize,
    transfers: feedback::Transfers,
    /// Vertices and edges, and the sends since cycles were last collapsed.
    size: usize,
    sends: usize,
    /// How many nodes of sets existed at that time.
    made: usize,
}

impl FlowGraph {
    /// Room for the `expected` vertices is taken at once, to save moving them.
    pub fn new(demands_all: bool, mut schedule: Schedule, expected: usize) -> Self {
        let mut transfers = feedback::Transfers::default();
        transfers.start_round(1, &mut schedule);
        Self {
            sets: Sets::new(),
            schedule,
            vertices: Vec::with_capacity(expected),
            edges: Vec::with_capacity(expected),
            demanded: Vec::with_capacity(expected),
            successors: Lists::with_capacity(expected),
            needs: Lists::with_capacity(expected),
            watchers: Lists::with_capacity(expected),
            demands_all,
            pending: Worklist::default(),
            by_rank: Vec::new(),
            woken: Vec::new(),
            round: 1,
            deferred: Vec::new(),
            sends_in_round: 0,
            transfers,
            size: 0,
            sends: 0,
            made: 0,
        }
    }

    pub fn vertex(&mut self) -> Flow {
        let index = self.vertices.len() as u32;
        self.vertices.push(Vertex {
            leader: index,
            facts: Set::EMPTY,
            sent: Set::EMPTY,
            rank: self.by_rank.len() as u32,
        });
        self.demanded.push(self.demands_all);
        self.by_rank.push(index);
        self.edges.push(Edges::default());
        self.size += 1;
        Flow(index)
    }

    /// The one vertex that stands for all that have been merged with this one.
    pub fn merged(&self, flow: Flow) -> Flow {
        Flow(self.leader(flow) as u32)
    }

    pub fn facts(&self, flow: Flow) -> Set {
        self.vertices[self.leader(flow)].facts
    }

    pub fn is_demanded(&self, flow: Flow) -> bool {
        self.demanded[self.leader(flow)]
    }

    /// Makes `to` hold all that `from` does, and a demand for `to` one for `from`.
    pub fn connect(&mut self, from: Flow, to: Flow) {
        let (source, target) = (self.leader(from), self.leader(to));
        if source != target {
            self.successors.push(&mut self.edges[source].successors, target as u32);
            self.size += 1;
            self.add_facts(to, self.vertices[source].facts);
            self.need(to, from);
        }
    }

    /// Makes a demand for `flow` one for `needed`, with no facts in return.
    pub fn need(&mut self, flow: Flow, needed: Flow) {
        let index = self.leader(flow);
        if self.demanded[index] {
            self.demand(needed);
        } else {
            self.needs.push(&mut self.edges[index].needs, needed);
        }
    }

    pub fn add_facts(&mut self, flow: Flow, facts: Set) {
        let index = self.leader(flow);
        let grown = self.sets.union(self.vertices[index].facts, facts);
        if self.set_facts(index, grown)
            && let Some((task, from)) = self.transfers.running
        {
            self.transfers.latest.push(Transfer { from, to: flow, task: Some(task) });
        }
    }

    pub fn demand(&mut self, flow: Flow) {
        if self.is_demanded(flow) {
            return;
        }
        let mut work = SmallVec::<[Flow; 8]>::from_slice(&[flow]);
        while let Some(flow) = work.pop() {
            let index = self.leader(flow);
            if !std::mem::replace(&mut self.demanded[index], true) {
                work.extend_from_slice(self.needs.items(take(&mut self.edges[index].needs)));
                self.notify(index, Event::Demand);
            }
        }
    }

    /// Wakes `task` when the event next happens. The task must check the current state itself.
    pub fn watch(&mut self, flow: Flow, event: Event, task: Task) {
        let index = self.leader(flow);
        let is_past = match event {
            Event::EachFact => false,
            Event::FirstFact => !self.vertices[index].facts.is_empty(),
            Event::Demand => self.demanded[index],
        };
        if !is_past {
            self.watchers.push(&mut self.edges[index].watchers, (task, event));
        }
    }

    pub fn wake(&mut self, task: Task) {
        self.woken.push(task);
    }

    /// Whether [`propagate`](Self::propagate) has anything to do.
    pub fn has_work(&self) -> bool {
        !self.woken.is_empty() || !self.pending.is_empty()
    }

    /// The sends along edges in the current round.
    pub fn sends_in_round(&self) -> usize {
        self.sends_in_round
    }

    /// Whether this round has cost more than a traversal of the whole graph would.
    pub fn pays_for_a_traversal(&self) -> bool {
        self.sends_in_round * VISITED_FOR_A_SEND >= self.size
    }

    /// Starts the next round, in which the deferred vertices send. Says whether there was any.
    pub fn start_round(&mut self) -> bool {
        self.round += 1;
        self.sends_in_round = 0;
        self.transfers.start_round(self.round, &mut self.schedule);
        let deferred = take(&mut self.deferred);
        for &index in &deferred {
            self.edges[index as usize].is_deferred = false;
            self.enqueue(self.leader(Flow(index)));
        }
        !deferred.is_empty()
    }

    /// Merges two vertices. The caller must know that they are equal in the final solution.
    pub fn merge(&mut self, kept: Flow, other: Flow) {
        if self.is_demanded(kept) || self.is_demanded(other) {
            self.demand(kept);
            self.demand(other);
        }
        let (kept, other) = (self.leader(kept), self.leader(other));
        if kept == other {
            return;
        }
        self.vertices[other].leader = kept as u32;
        let moved = take(&mut self.edges[other]);
        let edges = &mut self.edges[kept];
        self.successors.append(&mut edges.successors, moved.successors);
        self.needs.append(&mut edges.needs, moved.needs);
        self.watchers.append(&mut edges.watchers, moved.watchers);
        let (ours, theirs) = (self.vertices[kept], self.vertices[other]);
        self.vertices[kept].sent = self.sets.intersection(ours.sent, theirs.sent);
        self.vertices[kept].facts = self.sets.union(ours.facts, theirs.facts);
        self.enqueue(kept);
    }

    /// Runs waves until one wakes some tasks, and gives those, each once. If it gives none, the
    /// target of every edge has all the facts of its source, unless the source is deferred.
    pub fn propagate(&mut self) -> Vec<Task> {
        loop {
            // Amortised: cycles are sought only after more work than the search will cost.
            let work = self.sends + SENDS_FOR_A_NODE * (self.sets.made() - self.made);
            if self.schedule.takes(work > SENDS_FOR_A_PASS * self.size) {
                self.collapse_cycles();
            }
            let mut front = 0;
            while let Some(rank) = self.pending.pop_from(front) {
                front = rank + 1;
                self.send(self.by_rank[rank as usize] as usize);
            }
            if front == 0 || !self.woken.is_empty() {
                break;
            }
        }
        let mut tasks = take(&mut self.woken);
        tasks.sort_unstable();
        tasks.dedup();
        self.schedule.arrange(&mut tasks);
        tasks
    }

    fn leader(&self, flow: Flow) -> usize {
        let mut index = flow.0 as usize;
        while self.vertices[index].leader as usize != index {
            index = self.vertices[index].leader as usize;
        }
        index
    }

    /// Says whether they are new.
    fn set_facts(&mut self, index: usize, facts: Set) -> bool {
        let has_grown = replace(&mut self.vertices[index].facts, facts) != facts;
        if has_grown {
            self.enqueue(index);
        }
        has_grown
    }

    fn enqueue(&mut self, index: usize) {
        self.pending.insert(self.vertices[index].rank);
    }

    /// Gives the successors all that a vertex holds, unless they have had it.
    fn send(&mut self, index: usize) {
        let Vertex { leader, facts, sent, .. } = self.vertices[index];
        if leader as usize != index || facts == sent {
            return;
        }
        let edges = &mut self.edges[index];
        if self.sets.len(sent) >= self.schedule.size(LARGE)
            && replace(&mut edges.round, self.round) == self.round
        {
            self.deferred.extend((!replace(&mut edges.is_deferred, true)).then_some(index as u32));
            return;
        }
        self.vertices[index].sent = facts;
        let successors = edges.successors;
        self.sends += 1 + successors.len();
        self.sends_in_round += 1 + successors.len();
        for place in successors.places() {
            let target = self.leader(Flow(self.successors.at(place)));
            let grown = self.sets.union_with_common(sent, self.vertices[target].facts, facts);
            if self.set_facts(target, grown) && self.transfers.is_kept {
                let (from, to) = (Flow(index as u32), Flow(target as u32));
                self.transfers.latest.push(Transfer { from, to, task: None });
            }
        }
        self.notify(index, Event::FirstFact);
    }

    /// Wakes and forgets the watchers of a one-time event. A first fact is also a fact.
    fn notify(&mut self, index: usize, happened: Event) {
        self.watchers.retain(&mut self.edges[index].watchers, |(task, event)| {
            if event == happened || (event, happened) == (Event::EachFact, Event::FirstFact) {
                self.woken.push(task);
            }
            event != happened
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl FlowGraph {
        pub(crate) fn vertex_count(&self) -> usize {
            self.vertices.len()
        }

        pub(crate) fn round_count(&self) -> u32 {
            self.round
        }
    }

    #[test]
    fn a_cycle_is_collapsed_once_facts_have_gone_round_it_and_no_sooner() {
        let mut graph = FlowGraph::new(true, Schedule::new(None), 0);
        let ring = [(); 20].map(|()| graph.vertex());
        (0..20).for_each(|index| graph.connect(ring[index], ring[(index + 1) % 20]));
        let merged = Vec::from_iter((0..3).map(|count| {
            (0..count).for_each(|fact| graph.add_facts(ring[0], Set::of(fact)));
            graph.propagate();
            assert!(ring.iter().all(|&v| graph.sets.members(graph.facts(v)).eq(0..count)));
            ring.iter().all(|&vertex| graph.leader(vertex) == graph.leader(ring[0]))
        }));
        assert_eq!(merged, [false, true, true]);
    }
}
