//! Finds, for many cells at once, which of a cell's accesses feed which.
//!
//! For a group of cells, the control flow graph shrinks to the points that write one of them and
//! the joins that keep those writes apart (after Ramalingam, *On sparse evaluation
//! representations*). Each half of the group then starts from the shrunken graph, down to single
//! cells. So a cell costs a logarithmic share of the graph, not a walk over all of it.

use crate::control::Point;
use crate::digraph::{Digraph, NONE, for_each_component};

/// What a point does to a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    Read,
    /// It adds to what arrives.
    Write,
    /// It replaces what arrives.
    Kill,
}

#[derive(Clone, Copy)]
pub(crate) struct Access {
    pub cell: u32,
    pub point: Point,
    pub role: Role,
}

/// An access, and the vertex of the current graph that has the same value.
#[derive(Clone, Copy)]
pub(crate) struct Placed {
    pub access: Access,
    pub vertex: u32,
}

pub(crate) struct Sparse {
    pub predecessors: Digraph,
    /// The point whose value each vertex has.
    pub points: Vec<Point>,
}

/// Calls `link(cell, from, to)` so that the links lead from a write to an access exactly when a
/// path with no kill does. The accesses are sorted by cell. A point with no edges needs no vertex.
pub(crate) fn link_accesses(
    graph: &Sparse,
    vertex_of: impl Fn(Point) -> Option<u32>,
    accesses: &[Access],
    link: &mut impl FnMut(u32, Point, Point),
) {
    let place = |&access: &Access| Some(Placed { access, vertex: vertex_of(access.point)? });
    let mut placed = Vec::from_iter(accesses.iter().filter_map(place));
    if !placed.is_empty() {
        divide(graph, &mut placed, link);
    }
}

fn divide(graph: &Sparse, group: &mut [Placed], link: &mut impl FnMut(u32, Point, Point)) {
    let graph = shrink(graph, group);
    let cell = group[0].access.cell;
    if cell != group[group.len() - 1].access.cell {
        let middle = group[group.len() / 2].access.cell.max(cell + 1);
        let (low, high) = group.split_at_mut(group.partition_point(|p| p.access.cell < middle));
        divide(&graph, low, link);
        divide(&graph, high, link);
        return;
    }
    let mut is_killed = vec![false; graph.points.len()];
    for &Placed { access, vertex } in group.iter().filter(|placed| placed.vertex != NONE) {
        match access.role {
            Role::Read => link(cell, graph.points[vertex as usize], access.point),
            Role::Write => {}
            Role::Kill => is_killed[vertex as usize] = true,
        }
    }
    for (vertex, &point) in graph.points.iter().enumerate().filter(|&(v, _)| !is_killed[v]) {
        for &source in graph.predecessors.neighbours(vertex as u32) {
            link(cell, graph.points[source as usize], point);
        }
    }
}

/// Gives the graph that the group needs, and moves its accesses there. An access that no write
/// reaches gets no vertex.
pub(crate) fn shrink(graph: &Sparse, group: &mut [Placed]) -> Sparse {
    let mut image = vec![NONE; graph.points.len()];
    let mut is_writer = vec![false; graph.points.len()];
    let mut writers = Vec::new();
    for placed in group.iter().filter(|placed| placed.access.role != Role::Read) {
        if !std::mem::replace(&mut is_writer[placed.vertex as usize], true) {
            image[placed.vertex as usize] = writers.len() as u32;
            writers.push(placed.vertex);
        }
    }
    let mut points: Vec<Point> = writers.iter().map(|&w| graph.points[w as usize]).collect();

    let mut edges = Vec::new();
    let mut sources = Vec::new();
    let find_sources = |sources: &mut Vec<u32>, image: &[u32], members: &[u32]| {
        let all = members.iter().flat_map(|&member| graph.predecessors.neighbours(member));
        sources.clear();
        sources.extend(all.map(|&source| image[source as usize]).filter(|&new| new != NONE));
        sources.sort_unstable();
        sources.dedup();
    };
    let before_writers = writers.iter().flat_map(|&w| graph.predecessors.neighbours(w)).copied();
    let accessed = group.iter().map(|placed| placed.vertex).filter(|&vertex| vertex != NONE);
    let until_writers =
        |v: u32| if is_writer[v as usize] { &[] } else { graph.predecessors.neighbours(v) };
    // A cycle with no write has one value. If that has one source, it is the source's.
    for_each_component(image.len(), before_writers.chain(accessed), until_writers, |members| {
        if is_writer[members[0] as usize] {
            return;
        }
        find_sources(&mut sources, &image, members);
        let shared = match sources[..] {
            [] => NONE,
            [only] => only,
            _ => {
                let join = points.len() as u32;
                points.push(graph.points[members[0] as usize]);
                edges.extend(sources.iter().map(|&source| (join, source)));
                join
            }
        };
        members.iter().for_each(|&member| image[member as usize] = shared);
    });
    for (new, &writer) in writers.iter().enumerate() {
        find_sources(&mut sources, &image, &[writer]);
        edges.extend(sources.iter().map(|&source| (new as u32, source)));
    }

    for placed in group.iter_mut().filter(|placed| placed.vertex != NONE) {
        placed.vertex = image[placed.vertex as usize];
    }
    Sparse { predecessors: Digraph::new(points.len(), &edges), points }
}
