//! Dominance frontiers, found when they are asked for.
//!
//! Written out, the frontiers of n nested loops have n² members. So this keeps only the edges, by
//! the place of their sources in the dominator tree, where those that leave a subtree lie together.

use std::ops::Range;

use crate::digraph::{Digraph, NONE};
use crate::dominators::Dominators;

#[derive(Clone, Copy)]
struct Edge {
    /// The preorder number of its source.
    source: u32,
    join: u32,
    /// The preorder number of the source of the previous edge into the same join or, for the first
    /// edge, of the join's immediate dominator. If a subtree holds the source but starts after
    /// `floor`, the join is on its frontier, and this is the first edge to show it.
    floor: u32,
}

pub(crate) struct Frontiers {
    edges: Vec<Edge>,
    /// A range-minimum tree over the `floor` of each edge, with its root at index 1.
    floors: Vec<u32>,
    /// The leaves that [`take`](Self::take) has blanked.
    taken: Vec<usize>,
}

impl Frontiers {
    pub fn new(dominators: &Dominators, predecessors: &Digraph) -> Self {
        let (mut edges, mut sources) = (Vec::new(), Vec::new());
        for join in 0..predecessors.len() as u32 {
            let subtrees = predecessors.neighbours(join).iter().map(|&p| dominators.subtree(p));
            sources.extend(subtrees.filter(|tree| !tree.is_empty()).map(|tree| tree.start));
            sources.sort_unstable();
            let mut floor = dominators.parent(join);
            for source in sources.drain(..) {
                if floor < source {
                    edges.push(Edge { source, join, floor });
                }
                floor = source;
            }
        }
        edges.sort_unstable_by_key(|edge| edge.source);
        let leaves = edges.len().next_power_of_two();
        let mut floors = vec![NONE; 2 * leaves];
        floors[leaves..].iter_mut().zip(&edges).for_each(|(leaf, edge)| *leaf = edge.floor);
        for branch in (1..leaves).rev() {
            floors[branch] = floors[2 * branch].min(floors[2 * branch + 1]);
        }
        Self { edges, floors, taken: Vec::new() }
    }

    /// The frontier of the vertex that dominates `subtree`. It may leave out what has been given
    /// since the last [`restore`](Self::restore), so that a search passes each edge at most once.
    pub fn take(&mut self, subtree: Range<u32>) -> impl Iterator<Item = u32> {
        let position = |number| self.edges.partition_point(|edge| edge.source < number);
        let leaves = self.floors.len() / 2;
        let (mut low, mut high) =
            (leaves + position(subtree.start), leaves + position(subtree.end));
        let earlier = self.taken.len();
        while low < high {
            if low % 2 == 1 {
                self.find(low, subtree.start);
            }
            if high % 2 == 1 {
                self.find(high - 1, subtree.start);
            }
            (low, high) = (low.div_ceil(2), high / 2);
        }
        for index in earlier..self.taken.len() {
            self.set(self.taken[index], NONE);
        }
        let edges = &self.edges;
        self.taken[earlier..].iter().map(move |&leaf| edges[leaf - leaves].join)
    }

    /// Puts back all that was taken.
    pub fn restore(&mut self) {
        while let Some(leaf) = self.taken.pop() {
            self.set(leaf, self.edges[leaf - self.floors.len() / 2].floor);
        }
    }

    /// Notes each leaf below a branch whose floor is under `start`.
    fn find(&mut self, branch: usize, start: u32) {
        if self.floors[branch] >= start {
            return;
        }
        if branch >= self.floors.len() / 2 {
            self.taken.push(branch);
        } else {
            self.find(2 * branch, start);
            self.find(2 * branch + 1, start);
        }
    }

    fn set(&mut self, mut branch: usize, mut floor: u32) {
        while std::mem::replace(&mut self.floors[branch], floor) != floor && branch > 1 {
            floor = floor.min(self.floors[branch ^ 1]);
            branch /= 2;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::digraph::tests::{VERTICES, holds, reached, small_graph};

    #[test]
    fn frontiers_meet_their_definition_one_by_one_and_together() {
        fn property(mut edges: Vec<(u8, u8)>) -> bool {
            edges.retain(|&(_, to)| usize::from(to) % VERTICES != 0);
            let forward = small_graph(&edges);
            let backward = small_graph(&Vec::from_iter(edges.iter().map(|&(a, b)| (b, a))));
            let dominators = Dominators::new(&forward, &backward, &[0]);
            let live = reached(&forward, 0, NONE);
            let dominates = |a, b| live.contains(&b) && !reached(&forward, 0, a).contains(&b);
            let defined = |a: u32| {
                let is_on_it = |&b: &u32| {
                    (a == b || !dominates(a, b))
                        && backward.neighbours(b).iter().any(|&source| dominates(a, source))
                };
                BTreeSet::from_iter(live.iter().copied().filter(is_on_it))
            };
            let mut frontiers = Frontiers::new(&dominators, &backward);
            let (mut taken, mut expected) = (BTreeSet::new(), BTreeSet::new());
            let together = live.iter().all(|&vertex| {
                taken.extend(frontiers.take(dominators.subtree(vertex)));
                expected.extend(defined(vertex));
                taken == expected
            });
            together
                && live.iter().all(|&vertex| {
                    frontiers.restore();
                    let mut alone = Vec::from_iter(frontiers.take(dominators.subtree(vertex)));
                    alone.sort_unstable();
                    alone == Vec::from_iter(defined(vertex))
                })
        }
        holds(property as fn(_) -> _);
    }

    #[test]
    fn nested_loops_take_room_and_steps_in_proportion_to_their_number() {
        const N: u32 = 1000;
        let onward = (0..=2 * N).map(|vertex| (vertex, vertex + 1));
        let edges = Vec::from_iter(onward.chain((1..=N).map(|head| (2 * N + 1 - head, head))));
        let reversed = Vec::from_iter(edges.iter().map(|&(from, to)| (to, from)));
        let [forward, backward] = [edges, reversed].map(|e| Digraph::new(2 * N as usize + 2, &e));
        let dominators = Dominators::new(&forward, &backward, &[0]);
        let mut frontiers = Frontiers::new(&dominators, &backward);
        assert_eq!(frontiers.edges.len(), N as usize);
        let given = (0..=2 * N).map(|vertex| frontiers.take(dominators.subtree(vertex)).count());
        assert_eq!(given.sum::<usize>(), N as usize);
    }
}
