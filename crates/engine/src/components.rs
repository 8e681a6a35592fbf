//! Incremental strongly connected components of a graph that only gains vertices and edges.

use std::mem::{replace, take};

use rustc_hash::FxHashMap;

use crate::digraph::{Digraph, NONE, for_each_component};

#[derive(Clone, Copy)]
struct Member {
    /// The member that represents its component, as in union-find.
    root: u32,
    /// The members of a component form a ring.
    next: u32,
    /// For a root, the number of members of its component.
    size: u32,
    /// For a root, the lowest-numbered member of its component.
    first: u32,
    /// For a root and during an update, its vertex in the graph of components.
    vertex: u32,
}

/// Components as of the last [`update`](Self::update). An update looks only at the edges between
/// components, which are few once most of a program is one cycle.
#[derive(Default)]
pub(crate) struct Components {
    members: Vec<Member>,
    crossing: Vec<(u32, u32)>,
    /// How many of those edges the last update saw.
    searched: usize,
    /// A member of a component that no other is larger than.
    largest: u32,
}

pub(crate) struct Component {
    pub root: u32,
    pub size: u32,
    /// Its least member.
    pub first: u32,
}

/// The condensation: one vertex for the largest component, and one for each that has an edge.
pub(crate) struct Condensed {
    pub predecessors: Digraph,
    /// The root of each vertex's component, and the other way round.
    pub roots: Vec<u32>,
    pub vertices: FxHashMap<u32, u32>,
}

impl Condensed {
    /// The vertex of the largest component.
    pub const LARGEST: u32 = 0;
}

impl Components {
    pub fn with_capacity(vertices: usize) -> Self {
        Self { members: Vec::with_capacity(vertices), ..Self::default() }
    }

    pub fn add_vertex(&mut self) {
        let own = self.members.len() as u32;
        self.members.push(Member { root: own, next: own, size: 1, first: own, vertex: NONE });
    }

    pub fn add_edge(&mut self, from: u32, to: u32) {
        self.crossing.push((from, to));
    }

    pub fn root(&self, vertex: u32) -> u32 {
        self.members[vertex as usize].root
    }

    /// There must be a vertex.
    pub fn largest(&self) -> Component {
        let Member { root, size, first, .. } = self.members[self.root(self.largest) as usize];
        Component { root, size, first }
    }

    /// The edges that the next update would search again, and those that are new to it.
    pub fn backlog(&self) -> (usize, usize) {
        (self.searched, self.crossing.len() - self.searched)
    }

    /// There must have been an update since the last edge, and there must be a vertex.
    pub fn condensed(&self) -> Condensed {
        let (mut roots, mut vertices) = (Vec::new(), FxHashMap::default());
        vertices.reserve(self.crossing.len());
        let mut vertex = |member: u32| {
            *vertices.entry(self.root(member)).or_insert_with_key(|&root| {
                roots.push(root);
                roots.len() as u32 - 1
            })
        };
        vertex(self.largest);
        let edges =
            Vec::from_iter(self.crossing.iter().map(|&(from, to)| (vertex(to), vertex(from))));
        Condensed { predecessors: Digraph::new(roots.len(), &edges), roots, vertices }
    }

    /// Merges the components that lie on a cycle, and gives the roots that are gone.
    pub fn update(&mut self) -> Vec<u32> {
        let mut gone = Vec::new();
        if self.searched == self.crossing.len() {
            return gone;
        }
        let mut roots = Vec::new();
        let mut number = |member: u32| {
            let root = self.members[member as usize].root;
            let vertex = &mut self.members[root as usize].vertex;
            if *vertex == NONE {
                *vertex = roots.len() as u32;
                roots.push(root);
            }
            *vertex
        };
        let edges =
            Vec::from_iter(self.crossing.iter().map(|edge| (number(edge.0), number(edge.1))));
        let graph = Digraph::new(roots.len(), &edges);
        let successors = |vertex| graph.neighbours(vertex);
        for_each_component(roots.len(), 0..roots.len() as u32, successors, |vertices| {
            let parts = vertices.iter().map(|&vertex| roots[vertex as usize]);
            // Union by size, so that no member changes its root more than log n times.
            let kept = parts.clone().max_by_key(|&part| self.members[part as usize].size);
            let kept = kept.expect("a component has a member");
            for part in parts.filter(|&part| part != kept) {
                self.absorb(kept, part);
                gone.push(part);
            }
        });
        roots.iter().for_each(|&root| self.members[root as usize].vertex = NONE);
        let mut crossing = take(&mut self.crossing);
        crossing.retain(|&(from, to)| self.root(from) != self.root(to));
        (self.searched, self.crossing) = (crossing.len(), crossing);
        gone
    }

    fn absorb(&mut self, kept: u32, part: u32) {
        let Member { next, size, first, .. } = self.members[part as usize];
        let mut member = next;
        for _ in 0..size {
            self.members[member as usize].root = kept;
            member = self.members[member as usize].next;
        }
        let whole = &mut self.members[kept as usize];
        (whole.size, whole.first) = (whole.size + size, whole.first.min(first));
        if whole.size > self.largest().size {
            self.largest = kept;
        }
        self.members[part as usize].next = replace(&mut self.members[kept as usize].next, next);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::digraph::tests::{VERTICES, holds, reached, small_graph};

    #[test]
    fn after_each_update_a_component_is_what_reaches_both_ways() {
        fn property(edges: Vec<(u8, u8)>) -> bool {
            let mut components = Components::default();
            let all = 0..VERTICES as u32;
            all.clone().for_each(|_| components.add_vertex());
            (0..edges.len()).all(|last| {
                let (from, to) = edges[last];
                components.add_edge(u32::from(from) % all.end, u32::from(to) % all.end);
                last % 3 != 0 || {
                    components.update();
                    let graph = small_graph(&edges[..=last]);
                    let reach = Vec::from_iter(all.clone().map(|v| reached(&graph, v, NONE)));
                    let reaches = |a: u32, b| reach[a as usize].contains(&b);
                    all.clone().flat_map(|a| all.clone().map(move |b| (a, b))).all(|(a, b)| {
                        let is_together = components.root(a) == components.root(b);
                        is_together == (reaches(a, b) && reaches(b, a))
                    })
                }
            })
        }
        holds(property as fn(_) -> _);
    }
}
