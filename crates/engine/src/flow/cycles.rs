//! Online cycle elimination, and the reachability that finds positive-weight cycles.

use std::mem::replace;

use super::{Flow, FlowGraph};
use crate::digraph::{NONE, for_each_component};
use crate::lists::Lists;
use crate::worklist::Worklist;

/// A vertex, and some of those that it has a path to or from. None is listed that has no path.
pub(crate) struct Reachability {
    pub centre: Flow,
    /// By the index of a leader.
    downstream: Vec<bool>,
    upstream: Vec<bool>,
}

impl Reachability {
    /// Whether an edge between these two would close a cycle through the centre.
    pub fn would_close(&self, graph: &FlowGraph, from: Flow, to: Flow) -> bool {
        self.downstream[graph.leader(from)] && self.upstream[graph.leader(to)]
    }
}

impl FlowGraph {
    /// Reachability to and from the deferred vertex that has the most to send. One pass in
    /// topological order finds all the paths that existed when cycles were last collapsed.
    pub fn around_busiest(&self) -> Option<Reachability> {
        let load = |&index: &usize| {
            self.edges[index].successors.len() * self.sets.len(self.vertices[index].facts) as usize
        };
        let centre =
            self.deferred.iter().map(|&index| self.leader(Flow(index))).max_by_key(load)?;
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
        Some(Reachability { centre: Flow(centre as u32), downstream, upstream })
    }

    /// Merges each cycle, whose sets include one another, and sorts the rest topologically.
    pub(super) fn collapse_cycles(&mut self) {
        self.sends = 0;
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

    /// Removes merged vertices and duplicates from the order and from each list of successors, and
    /// lays the lists out in the order in which a wave reads them.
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
