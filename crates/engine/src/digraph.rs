//! Graphs in compressed sparse row form, and strongly connected components without recursion.

/// Marks a slot of an index vector as empty.
pub(crate) const NONE: u32 = u32::MAX;

/// Adjacency lists packed into one vector.
pub(crate) struct Digraph {
    starts: Vec<u32>,
    targets: Vec<u32>,
}

impl Digraph {
    /// Each list keeps the order of `edges`.
    pub fn new(vertices: usize, edges: &[(u32, u32)]) -> Self {
        let mut starts = vec![0; vertices + 1];
        for &(from, _) in edges {
            starts[from as usize] += 1;
        }
        for vertex in 0..vertices {
            starts[vertex + 1] += starts[vertex];
        }
        let mut targets = vec![0; edges.len()];
        for &(from, to) in edges.iter().rev() {
            starts[from as usize] -= 1;
            targets[starts[from as usize] as usize] = to;
        }
        Self { starts, targets }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn neighbours(&self, vertex: u32) -> &[u32] {
        let vertex = vertex as usize;
        &self.targets[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }
}

/// Tarjan's algorithm. Visits each component that the roots reach, after all that it reaches.
///
/// `docs/engine.md` has the measurements by which this is not `petgraph`'s.
pub(crate) fn for_each_component<'g>(
    vertices: usize,
    roots: impl IntoIterator<Item = u32>,
    neighbours: impl Fn(u32) -> &'g [u32],
    mut visit: impl FnMut(&[u32]),
) {
    const UNSEEN: u32 = 0;
    const FINISHED: u32 = u32::MAX;
    // While a vertex is open, the lowest height on `open` that it is known to reach.
    let mut low = vec![UNSEEN; vertices];
    let mut open = Vec::new();
    let mut path = Vec::new();
    for root in roots {
        let mut entering = (low[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(vertex) = entering.take() {
                open.push(vertex);
                low[vertex as usize] = open.len() as u32;
                path.push((vertex, open.len() as u32, neighbours(vertex)));
            }
            let Some((vertex, height, rest)) = path.last_mut() else { break };
            if let Some((&next, others)) = rest.split_first() {
                if low[next as usize] == UNSEEN {
                    entering = Some(next);
                } else {
                    low[*vertex as usize] = low[*vertex as usize].min(low[next as usize]);
                    *rest = others;
                }
                continue;
            }
            if low[*vertex as usize] == *height {
                let bottom = *height as usize - 1;
                visit(&open[bottom..]);
                open.drain(bottom..).for_each(|member| low[member as usize] = FINISHED);
            }
            path.pop();
        }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub const VERTICES: usize = 12;

    pub fn small_graph(edges: &[(u8, u8)]) -> Digraph {
        let vertex = |raw: u8| u32::from(raw) % VERTICES as u32;
        let edges: Vec<_> = edges.iter().map(|&(from, to)| (vertex(from), vertex(to))).collect();
        Digraph::new(VERTICES, &edges)
    }

    /// The vertices on paths from `start` that never enter `avoid`.
    pub fn reached(graph: &Digraph, start: u32, avoid: u32) -> Vec<u32> {
        let mut found = Vec::new();
        let mut work = vec![start];
        while let Some(vertex) = work.pop() {
            if vertex != avoid && !found.contains(&vertex) {
                found.push(vertex);
                work.extend(graph.neighbours(vertex));
            }
        }
        found
    }

    /// Runs a seeded quickcheck property.
    pub fn holds(property: impl quickcheck::Testable) {
        let random = quickcheck::Gen::from_size_and_seed(30, 1);
        quickcheck::QuickCheck::new().rng(random).tests(300).quickcheck(property);
    }

    #[test]
    fn components_are_mutual_reachability_in_reverse_topological_order() {
        fn property(edges: Vec<(u8, u8)>) -> bool {
            let graph = small_graph(&edges);
            let all = 0..VERTICES as u32;
            let mut order = [NONE; VERTICES];
            let mut count = 0;
            for_each_component(
                VERTICES,
                all.clone(),
                |vertex| graph.neighbours(vertex),
                |members| {
                    members.iter().for_each(|&member| order[member as usize] = count);
                    count += 1;
                },
            );
            let reaches = |a, b| reached(&graph, a, NONE).contains(&b);
            all.clone().flat_map(|a| all.clone().map(move |b| (a, b))).all(|(a, b)| {
                let (first, second) = (order[a as usize], order[b as usize]);
                (first == second) == (reaches(a, b) && reaches(b, a))
                    && (!reaches(a, b) || first >= second)
            })
        }
        holds(property as fn(_) -> _);
    }
}
