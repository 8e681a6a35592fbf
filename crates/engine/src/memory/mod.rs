//! The values of memory cells at the points that access them.
//!
//! A *version* is the vertex for one cell at one point, and a link from one version to another
//! stands for a path with no kill. A weak cell has one value all round a cycle, so it has one
//! version for a whole component of the control flow graph. Links only ever become true, so they
//! can come in any order: likely ones at once (see [`early`]), and the rest when work runs out.

mod bundles;
mod early;
mod tails;
mod versions;

use std::mem::take;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::components::Condensed;
use crate::control::{Control, Point};
use crate::flow::{Flow, FlowGraph};
pub(crate) use crate::sparsify::Role;
use crate::sparsify::{Access, Sparse, link_accesses};
use bundles::Cells;
pub(crate) use tails::Bypass;
use versions::Versions;

/// Whether statements kill a cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Strength {
    Weak,
    Killed,
}

#[derive(Default)]
pub(crate) struct Memory {
    pub control: Control,
    versions: [Versions; 2],
    links: FxHashSet<(Flow, Flow)>,
    /// The vertex that reads, or writes, all of a set of cells at a point.
    bundles: FxHashMap<(Cells, Point, bool), Flow>,
    kills: early::Kills,
    tails: tails::Tails,
    versions_since_grouping: usize,
    /// Whether the last grouping merged away most of the versions made before it.
    grouping_pays: bool,
}

impl Memory {
    /// The version of a cell at a point, which from now on has at least this role.
    pub fn version(&mut self, graph: &mut FlowGraph, strength: Strength, access: Access) -> Flow {
        let access = Access { point: self.home(strength, access.point), ..access };
        let is_first = self.versions[strength as usize].is_untouched(access.cell);
        let (flow, is_new) = self.versions[strength as usize].get(graph, access);
        if is_new {
            self.versions_since_grouping += 1;
            if access.role == Role::Kill {
                self.kills.insert(access.cell, access.point);
            }
            if !is_first && graph.schedule.takes(true) {
                self.link_early(graph, strength, access, flow);
            }
        }
        flow
    }

    /// The version of a weak cell at a point, if anything accesses it there.
    pub fn weak_version(&self, cell: u32, point: Point) -> Option<Flow> {
        let key = (cell, self.control.component(point));
        self.versions[Strength::Weak as usize].by_cell.get(&key).map(|version| version.flow)
    }

    /// Groups the points again once so many versions have been made that it costs no more than
    /// they did. New code usually joins a large component, where it needs no versions of its own.
    pub fn group_if_due(&mut self, graph: &mut FlowGraph) {
        let (old_edges, new_edges) = self.control.components.backlog();
        let credit = self.versions_since_grouping * if self.grouping_pays { 8 } else { 1 };
        if graph.schedule.takes(new_edges > 0 && credit + new_edges > 64 + old_edges) {
            self.group(graph);
        }
    }

    /// Adds every missing link for cells of one strength, and says whether there was any. For weak
    /// cells, the points must have just been grouped.
    pub fn settle(&mut self, graph: &mut FlowGraph, strength: Strength) -> bool {
        let versions = &mut self.versions[strength as usize];
        let accesses = versions.take_unlinked(self.control.size());
        if accesses.is_empty() {
            return false;
        }
        let (predecessors, points, vertices) = match strength {
            Strength::Weak => {
                let Condensed { predecessors, names, vertices } =
                    self.control.components.condensed();
                (predecessors, names.into_iter().map(Point).collect(), Some(vertices))
            }
            Strength::Killed => {
                let predecessors = self.control.backward_graph();
                let points = (0..predecessors.len() as u32).map(Point).collect();
                (predecessors, points, None)
            }
        };
        let vertex_of =
            |Point(point)| vertices.as_ref().map_or(Some(point), |all| all.get(&point).copied());
        let links = self.links.len();
        link_accesses(
            &Sparse { predecessors, points },
            vertex_of,
            &accesses,
            &mut |cell, from, to| {
                let [from, to] = [from, to].map(|point| {
                    let access = Access { cell, point, role: Role::Read };
                    self.versions[strength as usize].get(graph, access).0
                });
                self.link(graph, from, to);
            },
        );
        self.versions[strength as usize].changed.clear();
        self.links.len() > links
    }

    /// The point that holds the version for an access at `point`.
    fn home(&self, strength: Strength, point: Point) -> Point {
        match strength {
            Strength::Weak => self.control.component(point),
            Strength::Killed => point,
        }
    }

    fn link(&mut self, graph: &mut FlowGraph, from: Flow, to: Flow) {
        if from != to && self.links.insert((from, to)) {
            graph.connect(from, to);
        }
    }

    /// Merges the weak versions that have come to lie in one component, and lands the accesses that
    /// have come to lie in the hub. Says whether anything moved.
    pub fn group(&mut self, graph: &mut FlowGraph) -> bool {
        let made = take(&mut self.versions_since_grouping);
        let mut moved = 0;
        for gone in self.control.components.update().into_iter().map(Point) {
            let home = self.control.component(gone);
            moved += self.versions[Strength::Weak as usize].merge(graph, gone, home);
        }
        self.grouping_pays = moved > made / 8;
        let landed = self.land(graph);
        self.grouping_pays |= landed;
        landed || moved > 0
    }
}
