//! The values of memory cells at the points that access them.
//!
//! A *version* is the vertex for one cell at one point, and a link from one version to another
//! stands for a path with no kill. A weak cell has one value all round a cycle, so it has one
//! version for a whole component of the control flow graph. Links only ever become true, so they
//! can come in any order: likely ones at once (see [`early`]), and the rest when work runs out.

mod early;
mod tails;

use std::collections::BTreeMap;
use std::mem::{replace, take};

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::components::Condensed;
use crate::control::{Control, Point};
use crate::flow::{Flow, FlowGraph};
use crate::sets::{Set, Sets, Word};
pub(crate) use crate::sparsify::Role;
use crate::sparsify::{Access, Sparse, link_accesses};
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
    /// For each cell, the version that was last asked for. A bundle asks for many in a row, nearly
    /// always in the same component as the last time. A point that has lost its versions to
    /// another is not asked about again.
    latest: Vec<Option<(Point, Version)>>,
    /// The keys of `by_cell`, by point.
    cells_at: FxHashMap<Point, SmallVec<[u32; 4]>>,
    /// The cells with versions or roles that are new since the graph had size `linked_at`.
    changed: Vec<u32>,
    linked_at: usize,
    /// Every cell that has several versions, and so may need links. Most have one.
    divided: Vec<u32>,
}

/// What a bundle stands for. A leaf of a set is divided further, to share more.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Cells {
    Set(Set),
    Word(Word),
}

impl Cells {
    fn only_member(self) -> Option<u32> {
        match self {
            Self::Set(set) => set.only_member(),
            Self::Word(word) => word.only_member(),
        }
    }

    fn parts(self, sets: &Sets) -> SmallVec<[Self; 16]> {
        match self {
            Self::Set(set) => match sets.parts(set) {
                Some(parts) => parts.map(Self::Set).collect(),
                None => sets.leaf(set).words().map(Self::Word).collect(),
            },
            Self::Word(word) => word.members().map(|cell| Self::Set(Set::of(cell))).collect(),
        }
    }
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
        self.bundle_of(graph, strength, Cells::Set(cells), point, role)
    }

    fn bundle_of(
        &mut self,
        graph: &mut FlowGraph,
        strength: Strength,
        cells: Cells,
        point: Point,
        role: Role,
    ) -> Flow {
        if let Some(cell) = cells.only_member() {
            return self.version(graph, strength, Access { cell, point, role });
        }
        let key = (cells, self.home(strength, point), role == Role::Read);
        if let Some(&bundle) = self.bundles.get(&key) {
            return bundle;
        }
        let bundle = match cells.parts(&graph.sets)[..] {
            [only] => self.bundle_of(graph, strength, only, point, role),
            ref parts => {
                let bundle = graph.vertex();
                for &part in parts {
                    let part = self.bundle_of(graph, strength, part, point, role);
                    join_bundle(graph, part, bundle, role);
                }
                bundle
            }
        };
        self.bundles.insert(key, bundle);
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
        let cell = access.cell as usize;
        if let Some(&Some((point, version))) = self.latest.get(cell)
            && point == access.point
            && version.role >= access.role
        {
            return (version.flow, false);
        }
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
        if self.latest.len() <= cell {
            self.latest.resize(cell + 1, None);
        }
        if self.latest[cell].replace((access.point, *version)).is_some() && is_new {
            self.divided.push(access.cell);
        }
        (version.flow, is_new)
    }

    fn is_untouched(&self, cell: u32) -> bool {
        self.latest.get(cell as usize).is_none_or(Option::is_none)
    }

    fn of_cell(&self, cell: u32) -> impl Iterator<Item = (&(u32, Point), &Version)> {
        self.by_cell.range((cell, Point(0))..(cell + 1, Point(0)))
    }

    /// The accesses of each cell that may lack links, now that the graph has this size.
    fn take_unlinked(&mut self, graph_size: usize) -> Vec<Access> {
        let has_grown = replace(&mut self.linked_at, graph_size) != graph_size;
        let mut cells = take(&mut self.changed);
        if has_grown {
            cells = take(&mut self.divided);
        }
        cells.sort_unstable();
        cells.dedup();
        let mut accesses = Vec::new();
        cells.retain(|&cell| {
            let start = accesses.len();
            let access =
                |(&(_, point), version): (&_, &Version)| Access { cell, point, role: version.role };
            accesses.extend(self.of_cell(cell).map(access));
            let is_divided = accesses.len() - start > 1;
            if !is_divided || accesses[start..].iter().all(|one| one.role == Role::Read) {
                accesses.truncate(start);
            }
            is_divided
        });
        if has_grown {
            self.divided = cells;
        }
        accesses
    }
}
