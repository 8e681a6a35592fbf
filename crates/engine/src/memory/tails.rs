//! Large accesses in the tails of the largest cycle.
//!
//! Most of a real program is one cycle, the *hub*. Code that leads from it to an unresolved call, or
//! that never returns, is a *tail*. Versions of its own would cost each access there one for each
//! cell, and most would merge into the hub's as soon as the call resolved.
//!
//! So a large access in a tail *floats*. A read takes what the hub has, and a write waits. Once its
//! point has joined the hub, it is an access there. Until then, each settling gives it versions only
//! for the cells that the hub cannot speak for: those written between the hub and a read, and those
//! read after a write.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Memory, Role, Strength};
use crate::components::Condensed;
use crate::control::Point;
use crate::digraph::for_each_component;
use crate::flow::{Flow, FlowGraph};
use crate::sets::{Members, Set, Sets};

/// The fewest points in a hub.
const HUB_POINTS: u32 = 64;
/// The fewest cells in an access that floats.
const LARGE: u32 = 16;
/// A floating access has no early links, so a chain of them needs a settling for each. After this
/// many in which the hub has not grown, new accesses stop floating.
const MOST_IDLE_SETTLINGS: usize = 32;

#[derive(Clone, Copy)]
struct Floating {
    cells: Set,
    point: Point,
    role: Role,
    flow: Flow,
}

#[derive(Default)]
pub(super) struct Tails {
    floating: Vec<Floating>,
    /// The reads among them, by point. Those that have joined the hub may stay.
    reads_at: FxHashMap<Point, SmallVec<[(Set, Flow); 2]>>,
    /// The size of the hub at the last settling, and how many in a row have seen that size.
    idle: (u32, usize),
}

/// What passes the hub by, for each component.
pub(crate) struct Bypass {
    hub: Point,
    /// The index into the lists below of each component with an edge.
    vertices: FxHashMap<u32, u32>,
    /// Whether the hub reaches it.
    is_tail: Vec<bool>,
    /// The cells with a write that reaches it but not the hub.
    written: Vec<Set>,
    /// The cells with a read that it reaches, unless it reaches the hub.
    read: Vec<Set>,
}

impl Memory {
    /// [`bundle`](Self::bundle) for weak cells, but with no versions of its own where it can float.
    pub fn weak_bundle(
        &mut self,
        graph: &mut FlowGraph,
        cells: Set,
        point: Point,
        role: Role,
    ) -> Flow {
        let Some(hub) = self.hub_for(graph, cells, point) else {
            return self.bundle(graph, Strength::Weak, cells, point, role);
        };
        let access = Floating { cells, point, role, flow: graph.vertex() };
        if role == Role::Read {
            self.attach(graph, access, cells, hub);
            self.tails.reads_at.entry(point).or_default().push((cells, access.flow));
        }
        self.tails.floating.push(access);
        self.versions_since_grouping += 1;
        access.flow
    }

    /// The hub, if an access to these cells at this point should float.
    pub fn hub_for(&self, graph: &mut FlowGraph, cells: Set, point: Point) -> Option<Point> {
        let hub = self.control.components.largest();
        let floats = self.control.component(point) != Point(hub.name)
            && self.tails.idle.1 < MOST_IDLE_SETTLINGS
            && hub.size >= graph.schedule.size(HUB_POINTS)
            && graph.sets.len(cells) >= graph.schedule.size(LARGE)
            && self.control.is_above(Point(hub.first), point);
        floats.then_some(Point(hub.name))
    }

    /// Whether a floating read of a cell at a point is demanded.
    pub fn has_floating_demand(&self, graph: &FlowGraph, cell: u32, point: Point) -> bool {
        let mut reads = self.tails.reads_at.get(&point).into_iter().flatten();
        reads.any(|&(cells, flow)| {
            graph.is_demanded(flow) && graph.sets.members(cells).any(|c| c == cell)
        })
    }

    /// Makes accesses of the hub out of those whose points have joined it; says whether there was any.
    pub(super) fn land(&mut self, graph: &mut FlowGraph) -> bool {
        let hub = Point(self.control.components.largest().name);
        let has_joined = |access: &mut Floating| self.control.component(access.point) == hub;
        let joined = Vec::from_iter(self.tails.floating.extract_if(.., has_joined));
        joined.iter().for_each(|&access| self.attach(graph, access, access.cells, hub));
        !joined.is_empty()
    }

    /// Gives each floating access the versions that it needs. The points must have just been grouped.
    pub fn anchor(&mut self, graph: &mut FlowGraph) -> Option<Bypass> {
        let size = self.control.components.largest().size;
        let (last_size, settlings) = self.tails.idle;
        self.tails.idle = (size, if size == last_size { settlings + 1 } else { 0 });
        if self.tails.floating.is_empty() {
            return None;
        }
        let bypass = self.bypass(&mut graph.sets);
        for access in self.tails.floating.clone() {
            let home = self.control.component(access.point);
            let needed = match (bypass.written_since(bypass.hub, home), access.role) {
                // Another cycle has become the largest, and this is no tail of it.
                (None, _) => access.cells,
                (Some(written), Role::Read) => {
                    self.attach(graph, access, access.cells, bypass.hub);
                    graph.sets.intersection(access.cells, written)
                }
                (Some(_), _) => {
                    let read = bypass.read[bypass.vertices[&home.0] as usize];
                    graph.sets.intersection(access.cells, read)
                }
            };
            self.attach(graph, access, needed, access.point);
        }
        Some(bypass)
    }

    fn attach(&mut self, graph: &mut FlowGraph, access: Floating, cells: Set, point: Point) {
        if !cells.is_empty() {
            let bundle = self.bundle(graph, Strength::Weak, cells, point, access.role);
            match access.role {
                Role::Read => self.link(graph, bundle, access.flow),
                Role::Write | Role::Kill => self.link(graph, access.flow, bundle),
            }
        }
    }

    fn bypass(&self, sets: &mut Sets) -> Bypass {
        let Condensed { predecessors, names, vertices } = self.control.components.condensed();
        let hub = Condensed::LARGEST;
        let (count, before) = (predecessors.len(), |vertex| predecessors.neighbours(vertex));
        let mut reaches_hub = vec![false; count];
        for_each_component(count, [hub], before, |alone| reaches_hub[alone[0] as usize] = true);
        let mut order = Vec::new();
        for_each_component(count, 0..count as u32, before, |alone| order.push(alone[0] as usize));
        order.retain(|&component| !reaches_hub[component]);

        let [mut written, mut read] = self.accessed(sets, &vertices, &names, &order);
        let mut is_tail = vec![false; count];
        is_tail[hub as usize] = true;
        // A write that reaches both the hub and a tail is in what the hub gives to that tail.
        for &component in &order {
            for &earlier in before(component as u32) {
                is_tail[component] |= is_tail[earlier as usize];
                written[component] = sets.union(written[component], written[earlier as usize]);
            }
        }
        for &component in order.iter().rev() {
            for &earlier in before(component as u32).iter().filter(|&&e| !reaches_hub[e as usize]) {
                read[earlier as usize] = sets.union(read[earlier as usize], read[component]);
            }
        }
        Bypass { hub: Point(names[hub as usize]), vertices, is_tail, written, read }
    }

    /// The weak cells that each of some components writes, and those that it may read.
    fn accessed(
        &self,
        sets: &mut Sets,
        vertices: &FxHashMap<u32, u32>,
        names: &[u32],
        chosen: &[usize],
    ) -> [Vec<Set>; 2] {
        let [mut written, mut read] = [(); 2].map(|()| vec![Set::EMPTY; names.len()]);
        let mut is_chosen = vec![false; names.len()];
        let versions = &self.versions[Strength::Weak as usize];
        for &component in chosen {
            is_chosen[component] = true;
            let point = Point(names[component]);
            let Some(cells) = versions.cells_at.get(&point) else { continue };
            let is_written = |&cell: &u32| versions.by_cell[&(cell, point)].role != Role::Read;
            let mut writes = Members::from_iter(cells.iter().copied().filter(is_written));
            written[component] = sets.collect(&mut writes);
            read[component] = sets.collect(&mut cells.clone());
        }
        for access in &self.tails.floating {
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
    /// If `component` is a tail of `hub`, the cells whose value there the hub may not have.
    pub fn written_since(&self, hub: Point, component: Point) -> Option<Set> {
        let component = *self.vertices.get(&component.0)? as usize;
        (hub == self.hub && self.is_tail[component]).then(|| self.written[component])
    }
}
