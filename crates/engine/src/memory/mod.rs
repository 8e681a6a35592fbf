//! Memory SSA, built while solving: the values of memory cells at the points that access them.
//!
//! A *version* is the vertex for one cell at one point, and a *link* is a def-use edge between two
//! versions: it stands for a control flow path with no kill. A cell that is only weakly updated has
//! one value all round a cycle, so it has one version for a whole strongly connected component of
//! the control flow graph. Paths are never removed, so links may be added in any order: likely ones
//! at once (see [`eager`]), and all the rest by the *def-use pass*, which runs when work runs out.

mod eager;
mod provisional;
mod regions;
mod sharing;
mod versions;

use std::mem::take;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::components::Condensed;
use crate::control::{Control, Point};
use crate::flow::{Flow, FlowGraph};
pub(crate) use crate::sparsify::Role;
use crate::sparsify::{Access, Sparse, link_accesses};
pub(crate) use provisional::Bypass;
use regions::Cells;
pub(crate) use sharing::Placement;
use versions::Versions;

/// Whether a cell is only ever weakly updated, or some assignment kills its earlier facts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Strength {
    Weak,
    Strong,
}

#[derive(Default)]
pub(crate) struct Memory {
    pub control: Control,
    versions: [Versions; 2],
    links: FxHashSet<(Flow, Flow)>,
    /// The vertex that reads, or writes, all of a set of cells at a point.
    regions: FxHashMap<(Cells, Point, bool), Flow>,
    kills: eager::Kills,
    provisional: provisional::ProvisionalAccesses,
    homes: sharing::Homes,
    versions_since_merging: usize,
    /// Whether the last merge of components removed a good part of the versions made before it.
    merging_pays: bool,
}

impl Memory {
    /// Room for the `expected` points is taken at once, to save moving them.
    pub fn new(expected: usize) -> Self {
        Self { control: Control::with_capacity(expected), ..Self::default() }
    }

    /// The version of a cell at a point, which from now on has at least this role.
    pub fn version(&mut self, graph: &mut FlowGraph, strength: Strength, access: Access) -> Flow {
        let access = Access { point: self.home(strength, access.point), ..access };
        let is_first = self.versions[strength as usize].is_untouched(access.cell);
        let (flow, is_new) = self.versions[strength as usize].get(graph, access);
        if is_new {
            self.versions_since_merging += 1;
            if access.role == Role::Kill {
                self.kills.insert(access.cell, access.point);
            }
            if !is_first && graph.schedule.takes(true) {
                self.link_eagerly(graph, strength, access, flow);
            }
        }
        flow
    }

    /// The version of a weak cell at a point, if anything accesses it there.
    pub fn weak_version(&self, cell: u32, point: Point) -> Option<Flow> {
        let key = (cell, self.control.component(point));
        self.versions[Strength::Weak as usize].by_cell.get(&key).map(|version| version.flow)
    }

    /// Merges components again once the versions made since the last time have paid for it. Newly
    /// reached code usually joins a large component, where it needs no versions of its own.
    pub fn merge_components_if_due(&mut self, graph: &mut FlowGraph) {
        let (old_edges, new_edges) = self.control.components.backlog();
        let credit = self.versions_since_merging * if self.merging_pays { 8 } else { 1 };
        if graph.schedule.takes(new_edges > 0 && credit + new_edges > 64 + old_edges) {
            self.merge_components(graph);
        }
    }

    /// The def-use pass: adds every missing link for cells of one strength, and says whether there
    /// was any. For weak cells, components must have just been merged.
    pub fn link_versions(&mut self, graph: &mut FlowGraph, strength: Strength) -> bool {
        let versions = &mut self.versions[strength as usize];
        let accesses = versions.take_unlinked(self.control.size());
        if accesses.is_empty() {
            return false;
        }
        let (predecessors, points, vertices) = match strength {
            Strength::Weak => {
                let Condensed { predecessors, roots, vertices } =
                    self.control.components.condensed();
                (predecessors, roots.into_iter().map(Point).collect(), Some(vertices))
            }
            Strength::Strong => {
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
            Strength::Strong => point,
        }
    }

    fn link(&mut self, graph: &mut FlowGraph, from: Flow, to: Flow) {
        if from != to && self.links.insert((from, to)) {
            graph.connect(from, to);
        }
    }

    /// Recomputes the components, merges the weak versions that now lie in one, and promotes the
    /// provisional accesses that have joined the main component. Says whether anything moved.
    pub fn merge_components(&mut self, graph: &mut FlowGraph) -> bool {
        let made = take(&mut self.versions_since_merging);
        let mut moved = 0;
        for gone in self.control.components.update().into_iter().map(Point) {
            let home = self.control.component(gone);
            moved += self.versions[Strength::Weak as usize].merge(graph, gone, home);
        }
        self.merging_pays = moved > made / 8;
        let promoted = self.promote(graph);
        self.merging_pays |= promoted;
        promoted || moved > 0
    }
}
