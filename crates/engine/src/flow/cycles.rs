//! Passes over the whole flow graph that look for cycles.

use std::mem::replace;

use super::{Flow, FlowGraph};
use crate::digraph::{NONE, for_each_component};
use crate::lists::Lists;
use crate::worklist::Worklist;

/// A vertex, and some of those that it has a path to or from. None is listed that has no path.
pub(crate) struct Surroundings {
    pub centre: Flow,
    /// By the index of a leader.
    downstream: Vec<bool>,
    upstream: Vec<bool>,
}

impl Surroundings {
    /// Whether an edge between these two would close a cycle through the centre.
    pub fn would_close(&self, graph: &FlowGraph, from: Flow, to: Flow) -> bool {
        self.downstream[graph.leader(from)] && self.upstream[graph.leader(to)]
    }
}

impl FlowGraph {
    /// Those of the held vertex that has the most to send. One pass in the order of the ranks finds
    /// all the paths that the last collapse knew.
    pub fn around_busiest(&self) -> Option<Surroundings> {
        let load = |&index: &usize| {
            self.edges[index].successors.len() * self.sets.len(self.vertices[index].facts) as usize
        };
        let centre = self.held.iter().map(|&index| self.leader(Flow(index))).max_by_key(load)?;
        let successors = |index: u32| {
            let list = self.successors.items(self.edges[index as usize].successors);
            list.iter().map(|&successor| self.leader(Flow(successor)))
        };
        let mut downstream = vec![false; self.vertices.len()];
        downstream[centre] = true;
        let mut upstream = downstream.clone();
        let (earlier, later) = self.by_rank.split_at(self.vertices[centre].rank as usize);
        for &index in later {
            if downstream[index as usize] {
                successors(index).for_each(|next| downstream[next] = true);
            }
        }
        for &index in earlier.iter().rev() {
            upstream[index as usize] = successors(index).any(|next| upstream[next]);
        }
        Some(Surroundings { centre: Flow(centre as u32), downstream, upstream })
    }

    /// Merges each cycle, whose vertices must end up equal, and ranks what is left.
    pub(super) fn collapse_cycles(&mut self) {
        self.steps = 0;
        self.made = self.sets.made();
        self.pack_successors();
        let (mut merges, mut order) = (Vec::new(), Vec::with_capacity(self.by_rank.len()));
        let successors = |index: u32| self.successors.items(self.edges[index as usize].successors);
        let roots = self.by_rank.iter().rev().copied();
        for_each_component(self.vertices.len(), roots, successors, |members| {
            // The busiest member stays, since most edges are likely to name it.
            let kept = *members.iter().max_by_key(|&&m| successors(m).len()).expect("a member");
            merges.extend(members.iter().filter(|&&m| m != kept).map(|&m| (kept, m)));
            order.push(kept);
        });
        for (kept, other) in merges {
            self.merge(Flow(kept), Flow(other));
        }
        order.reverse();
        self.schedule.arrange(&mut order);
        self.pending = Worklist::default();
        for (&index, rank) in order.iter().zip(0..) {
            let vertex = &mut self.vertices[index as usize];
            vertex.rank = rank;
            if vertex.facts != vertex.sent {
                self.pending.insert(rank);
            }
        }
        self.by_rank = order;
    }

    /// Leaves only leaders, each once, in the ranks and in each list of successors. The lists come
    /// to lie in the order in which a wave reads them.
    fn pack_successors(&mut self) {
        let count = self.vertices.len();
        // For each vertex its leader, and for a leader the last vertex with an edge to it.
        let mut marks = Vec::with_capacity(count);
        for index in 0..count {
            self.vertices[index].leader = self.leader(Flow(index as u32)) as u32;
            marks.push((self.vertices[index].leader, NONE));
        }
        self.by_rank.retain(|&index| marks[index as usize].0 == index);
        let scattered = replace(&mut self.successors, Lists::with_capacity(2 * self.size));
        self.size = count;
        for &index in &self.by_rank {
            marks[index as usize].1 = index;
            let list = &mut self.edges[index as usize].successors;
            *list = self.successors.add(scattered.items(*list).iter().filter_map(|&successor| {
                let leader = marks[successor as usize].0;
                (replace(&mut marks[leader as usize].1, index) != index).then_some(leader)
            }));
            self.size += list.len();
        }
    }
}
