//! Provisional accesses, which borrow the versions of the largest control flow cycle.
//!
//! Most of a real program is one strongly connected component, the *main component*. Code that
//! leads from it to an unresolved call, or that never returns, lies *downstream* of it and on no
//! cycle. An access there would need a version of its own for each cell, and most of those would be
//! merged into the main component's as soon as the call was resolved.
//!
//! So a large access downstream is *provisional*. A read takes the main component's versions, which
//! is exact because nothing kills a weak cell on the way. A write is not linked yet. Each def-use
//! pass then adds versions for the cells where that is not enough: those written on a path to the
//! read that avoids the main component, and those read after the write. Once its point has joined
//! the main component, it is promoted to an ordinary access there.
//!
//! Large reads elsewhere are provisional too, if they may [share](super::sharing) their versions.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Memory, Placement, Role, Strength};
use crate::components::Condensed;
use crate::control::Point;
use crate::digraph::for_each_component;
use crate::flow::{Flow, FlowGraph};
use crate::sets::{Members, Set, Sets};
use crate::sparsify::Sparse;

/// The fewest points in a main component.
const MAIN_POINTS: u32 = 64;
/// The fewest cells in a provisional access.
pub(super) const LARGE: u32 = 16;
/// A provisional access has no eager links, so a chain of them needs a def-use pass for each. After
/// this many passes in which the main component has not grown, new accesses are ordinary ones.
const MOST_IDLE_PASSES: usize = 32;

#[derive(Clone, Copy)]
struct Provisional {
    cells: Set,
    point: Point,
    role: Role,
    flow: Flow,
}

#[derive(Default)]
pub(super) struct ProvisionalAccesses {
    accesses: Vec<Provisional>,
    /// The reads among them, by point. Those that have been promoted may stay here.
    reads_at: FxHashMap<Point, SmallVec<[(Set, Flow); 2]>>,
    /// The main component's size at the last def-use pass, and how many in a row saw that size.
    idle: (u32, usize),
}

/// For each component, the reads and writes that the main component's versions do not cover.
pub(crate) struct Bypass {
    main: Point,
    /// The graph of components.
    pub(super) graph: Sparse,
    /// The index into that graph and the lists below of each component with an edge.
    pub(super) vertices: FxHashMap<u32, u32>,
    /// Whether the main component reaches it.
    is_downstream: Vec<bool>,
    /// The cells with a write that reaches it but not the main component.
    written: Vec<Set>,
    /// The cells with a read that it reaches, unless it reaches the main component.
    read: Vec<Set>,
}

impl Memory {
    /// [`region`](Self::region) for weak cells, but provisional where that is possible.
    pub fn weak_region(
        &mut self,
        graph: &mut FlowGraph,
        cells: Set,
        point: Point,
        role: Role,
    ) -> Flow {
        let Placement::Provisional(lender) = self.place(graph, cells, point, role) else {
            return self.region(graph, Strength::Weak, cells, point, role);
        };
        let access = Provisional { cells, point, role, flow: graph.vertex() };
        if role == Role::Read {
            lender.into_iter().for_each(|lender| self.attach(graph, access, cells, lender));
            self.provisional.reads_at.entry(point).or_default().push((cells, access.flow));
        }
        self.provisional.accesses.push(access);
        self.versions_since_merging += 1;
        access.flow
    }

    /// Where an access to these weak cells at this point should get its versions.
    pub fn place(&mut self, graph: &mut FlowGraph, cells: Set, at: Point, role: Role) -> Placement {
        let main = self.control.components.largest();
        if self.control.component(at) == Point(main.root)
            || self.provisional.idle.1 >= MOST_IDLE_PASSES
            || graph.sets.len(cells) < graph.schedule.size(LARGE)
        {
            Placement::Own
        } else if main.size >= graph.schedule.size(MAIN_POINTS)
            && self.control.surely_follows_largest(at)
        {
            Placement::Provisional(Some(Point(main.root)))
        } else if role == Role::Read {
            self.place_read(graph, cells, at)
        } else {
            Placement::Own
        }
    }

    /// Whether a provisional read of a cell at a point is demanded.
    pub fn has_provisional_demand(&self, graph: &FlowGraph, cell: u32, point: Point) -> bool {
        let mut reads = self.provisional.reads_at.get(&point).into_iter().flatten();
        reads.any(|&(cells, flow)| graph.is_demanded(flow) && graph.sets.contains(cells, cell))
    }

    /// Promotes the accesses that have joined the main component, and says whether there was any.
    pub(super) fn promote(&mut self, graph: &mut FlowGraph) -> bool {
        let main = Point(self.control.components.largest().root);
        let has_joined = |access: &mut Provisional| self.control.component(access.point) == main;
        let joined = Vec::from_iter(self.provisional.accesses.extract_if(.., has_joined));
        joined.iter().for_each(|&access| self.attach(graph, access, access.cells, main));
        !joined.is_empty()
    }

    /// Gives each provisional access the versions it needs. Components must have just been merged.
    pub fn complete_provisional(&mut self, graph: &mut FlowGraph) -> Option<Bypass> {
        let size = self.control.components.largest().size;
        let (last_size, passes) = self.provisional.idle;
        self.provisional.idle = (size, if size == last_size { passes + 1 } else { 0 });
        if self.provisional.accesses.is_empty() {
            return None;
        }
        let bypass = self.bypass(&mut graph.sets);
        let (mut reads, mut unmet) = (Vec::new(), Vec::new());
        for access in self.provisional.accesses.clone() {
            let home = self.control.component(access.point);
            let needed = match (bypass.written_since(bypass.main, home), access.role) {
                // It is not downstream of the cycle that is the largest now.
                (None, _) => access.cells,
                (Some(written), Role::Read) => {
                    self.attach(graph, access, access.cells, bypass.main);
                    graph.sets.intersection(access.cells, written)
                }
                (Some(_), _) => {
                    let read = bypass.read[bypass.vertices[&home.0] as usize];
                    graph.sets.intersection(access.cells, read)
                }
            };
            if access.role != Role::Read {
                self.attach(graph, access, needed, access.point);
            } else if !needed.is_empty() {
                reads.push(access);
                unmet.push((needed, access.point));
            }
        }
        let sources = self.sources(graph, &bypass, &unmet);
        for ((access, (needed, _)), source) in reads.into_iter().zip(unmet).zip(sources) {
            source.into_iter().for_each(|source| self.attach(graph, access, needed, source));
        }
        Some(bypass)
    }

    fn attach(&mut self, graph: &mut FlowGraph, access: Provisional, cells: Set, point: Point) {
        if !cells.is_empty() {
            let region = self.region(graph, Strength::Weak, cells, point, access.role);
            match access.role {
                Role::Read => self.link(graph, region, access.flow),
                Role::Write | Role::Kill => self.link(graph, access.flow, region),
            }
        }
    }

    fn bypass(&self, sets: &mut Sets) -> Bypass {
        let Condensed { predecessors, roots, vertices } = self.control.components.condensed();
        let main = Condensed::LARGEST;
        let (count, before) = (predecessors.len(), |vertex| predecessors.neighbours(vertex));
        let mut reaches_main = vec![false; count];
        for_each_component(count, [main], before, |alone| reaches_main[alone[0] as usize] = true);
        let mut order = Vec::new();
        for_each_component(count, 0..count as u32, before, |alone| order.push(alone[0] as usize));
        order.retain(|&component| !reaches_main[component]);

        let points = Vec::from_iter(roots.into_iter().map(Point));
        let [mut written, mut read] = self.accessed(sets, &vertices, &points, &order);
        let mut is_downstream = vec![false; count];
        is_downstream[main as usize] = true;
        // A write that reaches the main component is in its versions, and so is left out here.
        for &component in &order {
            for &earlier in before(component as u32) {
                is_downstream[component] |= is_downstream[earlier as usize];
                written[component] = sets.union(written[component], written[earlier as usize]);
            }
        }
        for &component in order.iter().rev() {
            for &earlier in before(component as u32).iter().filter(|&&e| !reaches_main[e as usize])
            {
                read[earlier as usize] = sets.union(read[earlier as usize], read[component]);
            }
        }
        let (main, graph) = (points[main as usize], Sparse { predecessors, points });
        Bypass { main, graph, vertices, is_downstream, written, read }
    }

    /// The weak cells that each of some components writes, and those that it may read.
    pub(super) fn accessed(
        &self,
        sets: &mut Sets,
        vertices: &FxHashMap<u32, u32>,
        roots: &[Point],
        chosen: &[usize],
    ) -> [Vec<Set>; 2] {
        let [mut written, mut read] = [(); 2].map(|()| vec![Set::EMPTY; roots.len()]);
        let mut is_chosen = vec![false; roots.len()];
        let versions = &self.versions[Strength::Weak as usize];
        for &component in chosen {
            is_chosen[component] = true;
            let point = roots[component];
            let Some(cells) = versions.cells_at.get(&point) else { continue };
            let is_written = |&cell: &u32| versions.by_cell[&(cell, point)].role != Role::Read;
            let mut writes = Members::from_iter(cells.iter().copied().filter(is_written));
            written[component] = sets.collect(&mut writes);
            read[component] = sets.collect(&mut cells.clone());
        }
        for access in &self.provisional.accesses {
            let home = vertices.get(&self.control.component(access.point).0);
            let Some(home) = home.map(|&home| home as usize) else { continue };
            let known =
                if access.role == Role::Read { &mut read[home] } else { &mut written[home] };
            if is_chosen[home] {
                *known = sets.union(*known, access.cells);
            }
        }
        [written, read]
    }
}

impl Bypass {
    /// If `component` is downstream of `main`, the cells that may hold more there than in `main`.
    pub fn written_since(&self, main: Point, component: Point) -> Option<Set> {
        let component = *self.vertices.get(&component.0)? as usize;
        (main == self.main && self.is_downstream[component]).then(|| self.written[component])
    }
}
