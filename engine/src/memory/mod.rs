//! The values of memory cells at the points that access them.
//!
//! A *version* is the vertex for one cell at one point, and a link from one version to another
//! stands for a path with no kill. A weak cell has one value all round a cycle, so it has one
//! version for a whole component of the control flow graph. Links only ever become true, so they
//! can come in any order: likely ones at once (see [`early`]), and the rest when work runs out.

mod early;
mod tails;

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::control::{Control, Point};
use crate::flow::{Flow, FlowGraph};
use crate::sets::{Set, Word};
pub(crate) use crate::sparsify::Role;
use crate::sparsify::{Access, link_accesses};
pub(crate) use tails::Bypass;

/// Whether statements kill a cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Strength {
    Weak,
    Killed,
}

#[derive(Clone, Copy)]
struct Version {
    flow: Flow,
    role: Role,
}

/// The versions of all cells of one strength.
#[derive(Default)]
struct Versions {
    by_cell: BTreeMap<(u32, Point), Version>,
    /// The same keys by point.
    cells_at: FxHashMap<Point, SmallVec<[u32; 4]>>,
    /// The cells with versions or roles that are new since the graph had size `linked_at`.
    changed: Vec<u32>,
    linked_at: usize,
}

#[derive(Default)]
pub(crate) struct Memory {
    pub control: Control,
    versions: [Versions; 2],
    links: FxHashSet<(Flow, Flow)>,
    /// The vertex that reads, or writes, all of a set of cells at a point.
    bundles: FxHashMap<(Set, Point, bool), Flow>,
    word_bundles: FxHashMap<(Word, Point, bool), Flow>,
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
        let (flow, is_new) = self.versions[strength as usize].get(graph, access);
        if is_new {
            self.versions_since_grouping += 1;
            if access.role == Role::Kill {
                self.kills.insert(access.cell, access.point);
            }
            if graph.schedule.takes(true) {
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

    /// A vertex that holds what any of the cells does or, for a write, that feeds them all.
    ///
    /// It is built along the tree of the set, so accesses to overlapping sets in one component
    /// share most of their edges, and each needs only one of its own.
    pub fn bundle(
        &mut self,
        graph: &mut FlowGraph,
        strength: Strength,
        cells: Set,
        point: Point,
        role: Role,
    ) -> Flow {
        if let Some(cell) = cells.only_member() {
            return self.version(graph, strength, Access { cell, point, role });
        }
        let halves = graph.sets.halves(cells);
        let words = SmallVec::<[Word; 8]>::from_iter(
            halves.is_none().then(|| graph.sets.words(cells)).into_iter().flatten(),
        );
        if let [word] = words[..] {
            return self.word_bundle(graph, strength, word, point, role);
        }
        let key = (cells, self.home(strength, point), role == Role::Read);
        if let Some(&bundle) = self.bundles.get(&key) {
            return bundle;
        }
        let bundle = graph.vertex();
        self.bundles.insert(key, bundle);
        for half in halves.into_iter().flatten() {
            let part = self.bundle(graph, strength, half, point, role);
            join_bundle(graph, part, bundle, role);
        }
        for word in words {
            let part = self.word_bundle(graph, strength, word, point, role);
            join_bundle(graph, part, bundle, role);
        }
        bundle
    }

    fn word_bundle(
        &mut self,
        graph: &mut FlowGraph,
        strength: Strength,
        cells: Word,
        point: Point,
        role: Role,
    ) -> Flow {
        if let Some(cell) = cells.only_member() {
            return self.version(graph, strength, Access { cell, point, role });
        }
        let key = (cells, self.home(strength, point), role == Role::Read);
        if let Some(&bundle) = self.word_bundles.get(&key) {
            return bundle;
        }
        let bundle = graph.vertex();
        self.word_bundles.insert(key, bundle);
        for cell in cells.members() {
            let part = self.version(graph, strength, Access { cell, point, role });
            join_bundle(graph, part, bundle, role);
        }
        bundle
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
        let control = match strength {
            Strength::Weak => self.control.components.backward_graph(),
            Strength::Killed => self.control.backward_graph(),
        };
        let links = self.links.len();
        link_accesses(control, &accesses, &mut |cell, from, to| {
            let [from, to] = [from, to].map(|point| {
                let access = Access { cell, point, role: Role::Read };
                self.versions[strength as usize].get(graph, access).0
            });
            self.link(graph, from, to);
        });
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
        let made = std::mem::take(&mut self.versions_since_grouping);
        let Versions { by_cell, cells_at, .. } = &mut self.versions[Strength::Weak as usize];
        let mut moved = 0;
        for gone in self.control.components.update().into_iter().map(Point) {
            let home = self.control.component(gone);
            for cell in cells_at.remove(&gone).into_iter().flatten() {
                let version = by_cell.remove(&(cell, gone)).expect("the two lists agree");
                let kept = by_cell.entry((cell, home)).or_insert_with(|| {
                    cells_at.entry(home).or_default().push(cell);
                    version
                });
                kept.role = kept.role.max(version.role);
                graph.merge(kept.flow, version.flow);
                moved += 1;
            }
        }
        self.grouping_pays = moved > made / 8;
        let landed = self.land(graph);
        self.grouping_pays |= landed;
        landed || moved > 0
    }
}

fn join_bundle(graph: &mut FlowGraph, part: Flow, bundle: Flow, role: Role) {
    match role {
        Role::Read => graph.connect(part, bundle),
        Role::Write | Role::Kill => graph.connect(bundle, part),
    }
}

impl Versions {
    /// The version for an access, and whether it is new.
    fn get(&mut self, graph: &mut FlowGraph, access: Access) -> (Flow, bool) {
        let mut is_new = false;
        let version = self.by_cell.entry((access.cell, access.point)).or_insert_with(|| {
            is_new = true;
            self.cells_at.entry(access.point).or_default().push(access.cell);
            Version { flow: graph.vertex(), role: access.role }
        });
        if is_new || version.role < access.role {
            version.role = access.role;
            self.changed.push(access.cell);
        }
        (version.flow, is_new)
    }

    fn of_cell(&self, cell: u32) -> impl Iterator<Item = (&(u32, Point), &Version)> {
        self.by_cell.range((cell, Point(0))..(cell + 1, Point(0)))
    }

    /// The accesses of each cell that may lack links, now that the graph has this size.
    fn take_unlinked(&mut self, graph_size: usize) -> Vec<Access> {
        let mut changed = std::mem::take(&mut self.changed);
        let access =
            |(&(cell, point), version): (&_, &Version)| Access { cell, point, role: version.role };
        let all: Vec<Access> = if std::mem::replace(&mut self.linked_at, graph_size) == graph_size {
            changed.sort_unstable();
            changed.dedup();
            changed.iter().flat_map(|&cell| self.of_cell(cell)).map(access).collect()
        } else {
            self.by_cell.iter().map(access).collect()
        };
        let cells = all.chunk_by(|a, b| a.cell == b.cell);
        let needs_links =
            |cell: &&[Access]| cell.len() > 1 && cell.iter().any(|one| one.role != Role::Read);
        cells.filter(needs_links).flatten().copied().collect()
    }
}
