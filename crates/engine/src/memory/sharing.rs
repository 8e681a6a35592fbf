//! Shared reads: reads of the same weak cells use one set of versions, unless a write lies between.
//!
//! Each of n casts in a row reads the vtable pointers of the same m objects. They are on no cycle,
//! so they would need n × m versions. Instead, only the first few components that read some cells
//! get versions, and are the cells' *homes*. Later reads are [provisional](super::provisional).
//! The def-use pass finds each one's *source*: the last write of its cells, or join of such writes,
//! that every path from a write to the read passes. The cells hold there what they do at the read.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::provisional::{Bypass, LARGE};
use super::{Memory, Role};
use crate::components::Condensed;
use crate::control::Point;
use crate::digraph::NONE;
use crate::flow::FlowGraph;
use crate::sets::{Set, Sets};
use crate::sparsify::{Access, Placed, Sparse, shrink};

/// How many components get versions for a large read before the others share.
const HOMES: u32 = 4;

/// The latest homes of large sets. A set is known by its least cell, which stays as the set grows.
#[derive(Default)]
pub(super) struct Homes(FxHashMap<u32, SmallVec<[Point; HOMES as usize]>>);

impl Homes {
    fn of(&mut self, sets: &Sets, cells: Set) -> &mut SmallVec<[Point; HOMES as usize]> {
        self.0.entry(sets.members(cells).next().expect("a large set has a cell")).or_default()
    }

    fn add(&mut self, sets: &Sets, cells: Set, home: Point) {
        let homes = self.of(sets, cells);
        if !homes.contains(&home) {
            if homes.len() == HOMES as usize {
                homes.remove(0);
            }
            homes.push(home);
        }
    }
}

/// Where an access to weak cells gets its versions.
#[derive(Clone, Copy)]
pub(crate) enum Placement {
    /// In its own component.
    Own,
    /// In the def-use pass. Until then, a read borrows those of this component, which reaches it.
    Provisional(Option<Point>),
}

/// The large reads of one component, and all the cells that they read.
struct Reader {
    component: Point,
    cells: Set,
    source: Option<Point>,
}

impl Memory {
    /// The placement of a large read in a component that is not downstream of the main one.
    pub(super) fn place_read(&mut self, graph: &mut FlowGraph, cells: Set, at: Point) -> Placement {
        let (control, homes) = (&self.control, self.homes.of(&graph.sets, cells));
        let own = control.component(at);
        if homes.iter().any(|&home| control.component(home) == own) {
            return Placement::Own;
        }
        if homes.len() < graph.schedule.size(HOMES) as usize {
            homes.push(own);
            return Placement::Own;
        }
        let above = homes.iter().rev().find(|&&home| control.surely_reaches(home, at));
        Placement::Provisional(above.map(|&home| control.component(home)))
    }

    /// For each read, a component in which its cells hold just what they do in its own. Reads get
    /// the same one where that is possible, and may get none if no write reaches them. Components
    /// must have just been merged.
    pub fn sources(
        &mut self,
        graph: &mut FlowGraph,
        bypass: &Bypass,
        reads: &[(Set, Point)],
    ) -> Vec<Option<Point>> {
        let large = graph.schedule.size(LARGE);
        let mut cells_in = FxHashMap::<Point, Set>::default();
        for &(cells, point) in reads {
            if graph.sets.len(cells) >= large {
                let all = cells_in.entry(self.control.component(point)).or_default();
                *all = graph.sets.union(*all, cells);
            }
        }
        let mut shared = FxHashMap::default();
        if cells_in.len() > graph.schedule.size(HOMES) as usize {
            let reader = |(component, cells)| Reader { component, cells, source: None };
            let mut readers = Vec::from_iter(cells_in.into_iter().map(reader));
            self.find_sources(&mut graph.sets, bypass, &mut readers);
            readers.sort_unstable_by_key(|reader| (reader.source, reader.component));
            // A source with one reader would save nothing, and may change in the next pass.
            for alike in readers.chunk_by(|a, b| a.source == b.source).filter(|all| all.len() > 1) {
                if let Some(source) = alike[0].source {
                    self.homes.add(&graph.sets, alike[0].cells, source);
                }
                shared.extend(alike.iter().map(|reader| (reader.component, reader.source)));
            }
        }
        let source = |&(cells, point): &(Set, Point)| {
            let own = self.control.component(point);
            let is_large = graph.sets.len(cells) >= large;
            shared.get(&own).copied().filter(|_| is_large).unwrap_or(Some(own))
        };
        reads.iter().map(source).collect()
    }

    fn find_sources(&self, sets: &mut Sets, bypass: &Bypass, readers: &mut [Reader]) {
        readers.sort_unstable_by_key(|reader| (reader.cells, reader.component));
        let Bypass { graph, vertices, .. } = bypass;
        let others = Vec::from_iter(Condensed::LARGEST as usize + 1..graph.points.len());
        let [mut written, _] = self.accessed(sets, vertices, &graph.points, &others);
        // The main component writes most cells, and listing them would take longer than the rest.
        written[Condensed::LARGEST as usize] = all_cells(sets, readers);

        let placed = |number: usize, point, role, vertex| Placed {
            access: Access { cell: number as u32, point, role },
            vertex,
        };
        let writers = (graph.points.iter().enumerate())
            .map(|(vertex, &point)| placed(vertex, point, Role::Write, vertex as u32));
        let reads = readers.iter().map(|reader| {
            let vertex = vertices.get(&reader.component.0).copied().unwrap_or(NONE);
            placed(0, reader.component, Role::Read, vertex)
        });
        let (writers, reads) = (Vec::from_iter(writers), Vec::from_iter(reads));
        SourceSearch { sets, written }.divide(graph, &writers, &reads, readers);
    }
}

fn all_cells(sets: &mut Sets, readers: &[Reader]) -> Set {
    readers.iter().fold(Set::EMPTY, |all, reader| sets.union(all, reader.cells))
}

struct SourceSearch<'a> {
    sets: &'a mut Sets,
    /// The cells that each writer writes. A writer has its index here in place of a cell.
    written: Vec<Set>,
}

impl SourceSearch<'_> {
    /// Shrinks the graph to the writes of what these readers read. If that leaves them apart, it
    /// goes on with each half of them, for which fewer writes matter. They are sorted by cells.
    fn divide(&mut self, graph: &Sparse, writers: &[Placed], reads: &[Placed], of: &mut [Reader]) {
        let cells = all_cells(self.sets, of);
        let matters = |writer: &&Placed| {
            let written = self.written[writer.access.cell as usize];
            self.sets.find_common(written, cells, &mut |_| true).is_some()
        };
        let mut placed = Vec::from_iter(writers.iter().filter(matters).chain(reads).copied());
        let graph = shrink(graph, &mut placed);
        let (writers, reads) = placed.split_at(placed.len() - reads.len());
        let first = of[0].cells;
        if first == of[of.len() - 1].cells || reads.iter().all(|one| one.vertex == reads[0].vertex)
        {
            for (reader, read) in of.iter_mut().zip(reads) {
                reader.source = (read.vertex != NONE).then(|| graph.points[read.vertex as usize]);
            }
            return;
        }
        let middle = of[of.len() / 2].cells;
        let half = of.partition_point(|reader| reader.cells < middle || reader.cells == first);
        let (low, high) = of.split_at_mut(half);
        self.divide(&graph, writers, &reads[..half], low);
        self.divide(&graph, writers, &reads[half..], high);
    }
}
