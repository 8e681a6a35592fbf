//! Eager def-use edges: links a new version to its likely neighbours as soon as it is made.
//!
//! The def-use pass visits the whole program, and a chain of n accesses that each depend on the
//! last would need n passes. The searches here are bounded. They may miss an edge, which the next
//! pass adds, but each edge that they add stands for a real path with no kill.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{Memory, Role, Strength};
use crate::control::Point;
use crate::flow::{Flow, FlowGraph};
use crate::sparsify::Access;

/// How many versions to try on each side, in the order in which points were found.
const NEIGHBOURS: usize = 6;
/// How many points to search backwards for the value of a strongly updated cell.
const SEARCH: usize = 24;

#[derive(Default)]
pub(super) struct Kills {
    points: BTreeSet<(u32, Point)>,
    /// Cells that are killed inside a call which the spanning tree skips with a single edge.
    /// A path in the tree does not show that their facts survive, so it gives them no eager edge.
    hidden: FxHashSet<u32>,
}

impl Kills {
    pub fn insert(&mut self, cell: u32, point: Point) {
        self.points.insert((cell, point));
    }

    /// Whether no path of the tree from `from` down to `to` can kill the cell.
    fn spare(&self, cell: u32, from: Point, to: Point) -> bool {
        let between = (cell, Point(from.0 + 1))..=(cell, to);
        !self.hidden.contains(&cell) && self.points.range(between).next().is_none()
    }
}

impl Memory {
    /// Notes that the spanning tree skips a call of a function that kills this cell.
    pub fn hide_kill(&mut self, cell: u32) {
        self.kills.hidden.insert(cell);
    }

    /// A quick test for facts in a weak cell at a point. It never finds one that is not there.
    pub fn surely_has_facts(&self, graph: &FlowGraph, cell: u32, point: Point) -> bool {
        let latest = self.versions[Strength::Weak as usize].latest.get(cell as usize);
        latest.copied().flatten().is_some_and(|(from, version)| {
            !graph.facts(version.flow).is_empty() && self.control.surely_reaches(from, point)
        })
    }

    pub(super) fn link_eagerly(
        &mut self,
        graph: &mut FlowGraph,
        strength: Strength,
        Access { cell, point, role }: Access,
        flow: Flow,
    ) {
        // A kill is the newest point, and nothing flows into it.
        if role == Role::Kill {
            return;
        }
        let versions = &self.versions[strength as usize].by_cell;
        let reaches = |from, to| match strength {
            Strength::Weak => self.control.surely_reaches(from, to),
            Strength::Strong => self.control.is_above(from, to) && self.kills.spare(cell, from, to),
        };
        let mut links = SmallVec::<[(Flow, Flow); 4]>::new();
        let earlier = versions.range((cell, Point(0))..(cell, point)).rev();
        for (&(_, from), source) in earlier.take(NEIGHBOURS) {
            if reaches(from, point) {
                links.push((source.flow, flow));
                // Versions further up the tree most likely have an edge to this one already.
                if self.control.is_above(from, point) {
                    break;
                }
            }
        }
        if links.is_empty() && strength == Strength::Strong {
            links.extend(self.search_back(cell, point).map(|source| (source, flow)));
        }
        let mut covering = None;
        let later = || versions.range((cell, Point(point.0 + 1))..(cell + 1, Point(0)));
        let later = (!self.control.is_newest(point)).then(later).into_iter().flatten();
        for (&(_, to), target) in later.take(NEIGHBOURS) {
            if !covering.is_some_and(|linked| reaches(linked, to)) && reaches(point, to) {
                links.push((flow, target.flow));
                covering = Some(to);
            }
        }
        for (from, to) in links {
            self.link(graph, from, to);
        }
    }

    /// The nearest versions of a strong cell on the paths into `point`. Each kill has a version,
    /// so the search passes none.
    fn search_back(&self, cell: u32, point: Point) -> impl Iterator<Item = Flow> {
        let versions = &self.versions[Strength::Strong as usize].by_cell;
        let mut found = SmallVec::<[Flow; 4]>::new();
        let mut seen = SmallVec::<[Point; SEARCH]>::from_slice(&[point]);
        let mut work = seen.clone();
        while let Some(next) = work.pop() {
            // Of a function's many callers, the latest is the likeliest to matter.
            for source in self.control.predecessors(next).rev().take(NEIGHBOURS) {
                if seen.len() < SEARCH && !seen.contains(&source) {
                    seen.push(source);
                    match versions.get(&(cell, source)) {
                        Some(version) => found.push(version.flow),
                        None => work.push(source),
                    }
                }
            }
        }
        found.into_iter()
    }
}
