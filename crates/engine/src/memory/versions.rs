//! The table of versions, by cell and by point.

use std::collections::BTreeMap;
use std::mem::{replace, take};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::control::Point;
use crate::flow::{Flow, FlowGraph};
use crate::sparsify::{Access, Role};

#[derive(Clone, Copy)]
pub(super) struct Version {
    pub flow: Flow,
    pub role: Role,
}

/// The versions of all cells of one strength.
#[derive(Default)]
pub(super) struct Versions {
    pub by_cell: BTreeMap<(u32, Point), Version>,
    /// For each cell, the version that was last asked for. A region asks for many in a row, nearly
    /// always in the same component as the last time. A point that has lost its versions to
    /// another is not asked about again.
    pub latest: Vec<Option<(Point, Version)>>,
    /// The keys of `by_cell`, by point.
    pub cells_at: FxHashMap<Point, SmallVec<[u32; 4]>>,
    /// The cells with versions or roles that are new since the graph had size `linked_at`.
    pub changed: Vec<u32>,
    linked_at: usize,
    /// Every cell that has several versions, and so may need links. Most have one.
    divided: Vec<u32>,
}

impl Versions {
    /// The version for an access, and whether it is new.
    pub fn get(&mut self, graph: &mut FlowGraph, access: Access) -> (Flow, bool) {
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

    pub fn is_untouched(&self, cell: u32) -> bool {
        self.latest.get(cell as usize).is_none_or(Option::is_none)
    }

    /// Moves the versions at a point that has joined the component of `home`, and counts them.
    pub fn merge(&mut self, graph: &mut FlowGraph, gone: Point, home: Point) -> usize {
        let cells = self.cells_at.remove(&gone).unwrap_or_default();
        for &cell in &cells {
            let version = self.by_cell.remove(&(cell, gone)).expect("the two lists agree");
            let kept = self.by_cell.entry((cell, home)).or_insert_with(|| {
                self.cells_at.entry(home).or_default().push(cell);
                version
            });
            kept.role = kept.role.max(version.role);
            graph.merge(kept.flow, version.flow);
        }
        cells.len()
    }

    fn of_cell(&self, cell: u32) -> impl Iterator<Item = (&(u32, Point), &Version)> {
        self.by_cell.range((cell, Point(0))..(cell + 1, Point(0)))
    }

    /// The accesses of each cell that may lack links, now that the graph has this size.
    pub fn take_unlinked(&mut self, graph_size: usize) -> Vec<Access> {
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
