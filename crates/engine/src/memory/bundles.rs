//! Vertices that stand for the versions of many cells.

use smallvec::SmallVec;

use super::{Memory, Role, Strength};
use crate::control::Point;
use crate::flow::{Flow, FlowGraph};
use crate::sets::{Set, Word};
use crate::sparsify::Access;

/// What a bundle stands for. A leaf of a set is divided further, to share more.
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
        // Many versions have been merged, and need only one edge together.
        let mut parts = SmallVec::<[Flow; 16]>::new();
        let mut add = |cells, graph: &mut FlowGraph| {
            let part = self.bundle_of(graph, strength, cells, point, role);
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
        let bundle = match parts[..] {
            [only] => only,
            _ => {
                let bundle = graph.vertex();
                parts.into_iter().for_each(|part| join_bundle(graph, part, bundle, role));
                bundle
            }
        };
        self.bundles.insert(key, bundle);
        bundle
    }
}

fn join_bundle(graph: &mut FlowGraph, part: Flow, bundle: Flow, role: Role) {
    match role {
        Role::Read => graph.connect(part, bundle),
        Role::Write | Role::Kill => graph.connect(bundle, part),
    }
}
