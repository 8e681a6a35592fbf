//! Dominator trees of a forest of flow graphs, by the Semi-NCA algorithm.
//!
//! `petgraph` has only the iterative algorithm, which is 26 times slower (see `docs/engine.md`).

use std::ops::Range;

use crate::digraph::{Digraph, NONE};

pub(crate) struct Dominators {
    /// The preorder numbers of what each vertex dominates; empty where no root reaches it.
    subtrees: Vec<Range<u32>>,
    /// The preorder number of each vertex's immediate dominator.
    parents: Vec<u32>,
    reverse_postorder: Vec<u32>,
}

/// A depth-first search, with an extra vertex above the roots whose number is 0.
struct Search {
    vertex_at: Vec<u32>,
    parent_at: Vec<u32>,
    number_of: Vec<u32>,
    reverse_postorder: Vec<u32>,
}

impl Dominators {
    /// No root may have a predecessor.
    pub fn new(successors: &Digraph, predecessors: &Digraph, roots: &[u32]) -> Self {
        let search = Search::new(successors, roots);
        let parents = search.immediate_dominators(predecessors);

        let mut sizes = vec![1; parents.len()];
        for number in (1..parents.len()).rev() {
            sizes[parents[number] as usize] += sizes[number];
        }
        let mut subtrees = vec![0..0; successors.len()];
        let mut above = vec![0; successors.len()];
        let mut next_child = vec![1; parents.len()];
        for number in 1..parents.len() {
            if parents[number] != 0 {
                let parent = search.vertex_at[parents[number] as usize];
                above[search.vertex_at[number] as usize] = subtrees[parent as usize].start;
            }
            let start = next_child[parents[number] as usize];
            next_child[parents[number] as usize] += sizes[number];
            next_child[number] = start + 1;
            subtrees[search.vertex_at[number] as usize] = start..start + sizes[number];
        }

        Self { subtrees, parents: above, reverse_postorder: search.reverse_postorder }
    }

    pub fn subtree(&self, vertex: u32) -> Range<u32> {
        self.subtrees[vertex as usize].clone()
    }

    /// The preorder number of a vertex's immediate dominator, or 0 if it has none.
    pub fn parent(&self, vertex: u32) -> u32 {
        self.parents[vertex as usize]
    }

    pub fn reverse_postorder(&self, vertex: u32) -> u32 {
        self.reverse_postorder[vertex as usize]
    }
}

impl Search {
    fn new(successors: &Digraph, roots: &[u32]) -> Self {
        let mut search = Self {
            vertex_at: vec![NONE],
            parent_at: vec![0],
            number_of: vec![NONE; successors.len()],
            reverse_postorder: vec![NONE; successors.len()],
        };
        let mut unfinished = successors.len() as u32;
        let mut path = vec![(0, roots.iter())];
        while let Some((number, rest)) = path.last_mut() {
            if let Some(&next) = rest.find(|&&next| search.number_of[next as usize] == NONE) {
                let child = search.vertex_at.len() as u32;
                search.number_of[next as usize] = child;
                search.vertex_at.push(next);
                search.parent_at.push(*number);
                path.push((child, successors.neighbours(next).iter()));
            } else {
                if *number != 0 {
                    unfinished -= 1;
                    let vertex = search.vertex_at[*number as usize];
                    search.reverse_postorder[vertex as usize] = unfinished;
                }
                path.pop();
            }
        }
        search
    }

    fn numbers(&self, vertices: &[u32]) -> impl Iterator<Item = u32> {
        vertices.iter().map(|&vertex| self.number_of[vertex as usize]).filter(|&n| n != NONE)
    }

    /// Maps each number to the number of its immediate dominator.
    fn immediate_dominators(&self, predecessors: &Digraph) -> Vec<u32> {
        let mut semi = self.parent_at.clone();
        // A forest of the vertices done so far, and the least semidominator on each one's edge.
        let mut ancestor = self.parent_at.clone();
        let mut least = vec![NONE; semi.len()];
        let mut chain = Vec::new();
        for number in (1..semi.len() as u32).rev() {
            let vertex = self.vertex_at[number as usize];
            for source in self.numbers(predecessors.neighbours(vertex)) {
                let mut top = source;
                while top > number && ancestor[top as usize] > number {
                    chain.push(top);
                    top = ancestor[top as usize];
                }
                while let Some(below) = chain.pop() {
                    least[below as usize] = least[below as usize].min(least[top as usize]);
                    ancestor[below as usize] = ancestor[top as usize];
                    top = below;
                }
                let candidate = if source > number { least[source as usize] } else { source };
                semi[number as usize] = semi[number as usize].min(candidate);
            }
            least[number as usize] = semi[number as usize];
        }
        let mut parents = self.parent_at.clone();
        for number in 1..parents.len() {
            while parents[number] > semi[number] {
                parents[number] = parents[parents[number] as usize];
            }
        }
        parents
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::digraph::tests::{VERTICES, holds, reached, small_graph};

    #[test]
    fn dominators_meet_their_definition() {
        fn property(mut edges: Vec<(u8, u8)>) -> bool {
            edges.retain(|&(_, to)| usize::from(to) % VERTICES != 0);
            let forward = small_graph(&edges);
            let reversed: Vec<_> = edges.iter().map(|&(from, to)| (to, from)).collect();
            let backward = small_graph(&reversed);
            let found = Dominators::new(&forward, &backward, &[0]);
            let live = reached(&forward, 0, NONE);
            let dominates = |a, b| live.contains(&b) && !reached(&forward, 0, a).contains(&b);
            live.iter()
                .flat_map(|&a| live.iter().map(move |&b| (a, b)))
                .all(|(a, b)| found.subtree(a).contains(&found.subtree(b).start) == dominates(a, b))
        }
        holds(property as fn(_) -> _);
    }
}
