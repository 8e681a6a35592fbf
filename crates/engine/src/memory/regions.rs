//! Memory regions: one vertex that stands for the versions of a whole set of cells.
//!
//! Without them, n loads of the same m cells need n × m edges. A region has edges only from its
//! cells' versions (for reads) or only to them (for writes), so it connects no new pair of
//! vertices.

use smallvec::SmallVec;

use super::{Memory, Role, Strength};
use crate::control::Point;
use crate::flow::{Flow, FlowGraph};
use crate::sets::{Set, Word};
use crate::sparsify::Access;

/// The cells of a region. A leaf of a set is divided into machine words, to share more.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Cells {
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
}

impl Memory {
    /// A vertex that holds what any of the cells does or, for a write, that feeds them all.
    ///
    /// It is built along the tree of the set, so accesses to overlapping sets in one component
    /// share most of their edges, and each needs only one of its own.
    pub fn region(
        &mut self,
        graph: &mut FlowGraph,
        strength: Strength,
        cells: Set,
        point: Point,
        role: Role,
    ) -> Flow {
        self.region_of(graph, strength, Cells::Set(cells), point, role)
    }

    fn region_of(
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
        if let Some(&region) = self.regions.get(&key) {
            return region;
        }
        // Versions that cycle elimination has merged need only one edge between them.
        let mut parts = SmallVec::<[Flow; 16]>::new();
        let mut add = |cells, graph: &mut FlowGraph| {
            let part = self.region_of(graph, strength, cells, point, role);
            let part = graph.merged(part);
            parts.extend((parts.last() != Some(&part)).then_some(part));
        };
        match cells {
            Cells::Set(set) => match graph.sets.parts(set) {
                Some(subsets) => subsets.for_each(|subset| add(Cells::Set(subset), graph)),
                None => graph.sets.leaf(set).words().for_each(|word| add(Cells::Word(word), graph)),
            },
            Cells::Word(word) => {
                word.members().for_each(|cell| add(Cells::Set(Set::of(cell)), graph))
            }
        }
        parts.sort_unstable();
        parts.dedup();
        let region = match parts[..] {
            [only] => only,
            _ => {
                let region = graph.vertex();
                parts.into_iter().for_each(|part| connect_to_region(graph, part, region, role));
                region
            }
        };
        self.regions.insert(key, region);
        region
    }
}

fn connect_to_region(graph: &mut FlowGraph, part: Flow, region: Flow, role: Role) {
    match role {
        Role::Read => graph.connect(part, region),
        Role::Write | Role::Kill => graph.connect(region, part),
    }
}
