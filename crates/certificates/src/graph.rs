//! Orders of the vertices of a graph, which is given by each vertex's successors.

use std::cmp::Reverse;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Walker};

/// The strongly connected components, each before all that it leads to. Within one, vertices are
/// in reverse postorder.
pub fn components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut finish = vec![0; successors.len()];
    let order = postorder(successors, 0..successors.len());
    order.into_iter().enumerate().for_each(|(time, vertex)| finish[vertex] = time);
    let indices = |members: Vec<NodeIndex>| Vec::from_iter(members.iter().map(|m| m.index()));
    let mut components = Vec::from_iter(kosaraju_scc(&graph(successors)).into_iter().map(indices));
    components.iter_mut().for_each(|members| members.sort_by_key(|&m| Reverse(finish[m])));
    components.sort_by_key(|members| Reverse(finish[members[0]]));
    components
}

/// The vertices that the roots lead to, each after its successors.
pub fn postorder(successors: &[Vec<usize>], roots: impl Iterator<Item = usize>) -> Vec<usize> {
    let graph = graph(successors);
    let (mut search, mut order) = (DfsPostOrder::empty(&graph), Vec::new());
    for root in roots {
        search.move_to(NodeIndex::new(root));
        order.extend((&mut search).iter(&graph).map(NodeIndex::index));
    }
    order
}

fn graph(successors: &[Vec<usize>]) -> DiGraph<(), ()> {
    let mut graph = DiGraph::new();
    let vertices = Vec::from_iter(successors.iter().map(|_| graph.add_node(())));
    for (&from, targets) in vertices.iter().zip(successors) {
        graph.extend_with_edges(targets.iter().map(|&to| (from, vertices[to])));
    }
    graph
}
