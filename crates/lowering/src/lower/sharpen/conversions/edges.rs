//! A graph over the things that hold pointers.

use rustc_hash::{FxHashMap, FxHashSet};

use super::flows::Vertex;
use crate::ir::Module;

/// Each vertex has a linked list of edges, which count from 1. Nearly all vertices belong to
/// instructions, and those need no hashing.
pub(super) struct Edges {
    /// For each function, and for the end, how many instructions the earlier ones have.
    starts: Vec<usize>,
    /// The latest edge from each instruction's value, and from what its stack slot holds.
    of_instructions: Vec<u32>,
    of_others: FxHashMap<Vertex, u32>,
    /// The target of each edge, and the edge before it in its list.
    links: Vec<(Vertex, u32)>,
}

impl Edges {
    pub fn new(module: &Module, edges: impl Iterator<Item = (Vertex, Vertex)>) -> Self {
        let (mut starts, mut count) = (vec![0], 0);
        for function in &module.functions {
            count += function.instructions.len();
            starts.push(count);
        }
        let (of_others, links) = Default::default();
        let mut graph = Self { starts, of_instructions: vec![0; 2 * count], of_others, links };
        graph.extend(edges);
        graph
    }

    pub fn extend(&mut self, edges: impl Iterator<Item = (Vertex, Vertex)>) {
        self.links.reserve(edges.size_hint().0);
        for (from, to) in edges {
            let latest = match self.index(from) {
                Some(index) => &mut self.of_instructions[index],
                None => self.of_others.entry(from).or_default(),
            };
            self.links.push((to, *latest));
            *latest = self.links.len() as u32;
        }
    }

    pub fn next(&self, vertex: Vertex) -> impl Iterator<Item = Vertex> {
        let latest = match self.index(vertex) {
            Some(index) => self.of_instructions[index],
            None => self.of_others.get(&vertex).copied().unwrap_or(0),
        };
        let link = |number: u32| Some(self.links[number.checked_sub(1)? as usize]);
        std::iter::successors(link(latest), move |last| link(last.1)).map(|(target, _)| target)
    }

    pub fn has_edge_from(&self, vertex: Vertex) -> bool {
        self.next(vertex).next().is_some()
    }

    /// Some vertices, and all that they lead to.
    pub fn reach(&self, from: impl IntoIterator<Item = Vertex>) -> FxHashSet<Vertex> {
        let (mut reached, mut waiting) = (FxHashSet::default(), Vec::from_iter(from));
        while let Some(vertex) = waiting.pop() {
            if reached.insert(vertex) {
                waiting.extend(self.next(vertex));
            }
        }
        reached
    }

    fn index(&self, vertex: Vertex) -> Option<usize> {
        let (Vertex::Value(function, at) | Vertex::Local(function, at)) = vertex else {
            return None;
        };
        let instruction = self.starts[function as usize] + at as usize;
        (instruction < self.starts[function as usize + 1])
            .then(|| 2 * instruction + usize::from(matches!(vertex, Vertex::Local(..))))
    }
}
