//! Finds why a call has no class at all.

use std::collections::VecDeque;

use alias_oracle_engine::Location;
use alias_oracle_model::{NodeId, Place, Statement, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use super::definitions::{Definition, Passed, Point, Solved, cell_of};
use super::dispatch::IndirectCall;
use crate::Position;
use crate::names::Namer;

/// Why a call's answer is empty.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "reason", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Emptiness {
    /// No call that may run has the enclosing function as a target.
    NeverCalled,
    /// No path leads from the start of the function to the call.
    DeadCode,
    /// Each path to the call has an earlier call that never returns.
    Blocked {
        /// One such call.
        by: Position,
    },
    /// The receiver is always null. One source of the null is a statement that gives it.
    Null {
        /// That statement.
        at: Position,
    },
    /// The receiver is always null. One source of the null is a cell that is read while empty.
    Unset {
        /// The variable or field.
        cell: String,
        /// Where it is read.
        at: Position,
    },
    /// The receiver points only to things that lack the method.
    NoMethod {
        /// What it points to.
        pointees: Vec<String>,
    },
}

/// A walk for a cell of memory may pass the whole program. Every cell on the way is empty, so any
/// of them is a true answer.
const MAX_WALKS: usize = 32;

impl Solved<'_> {
    pub fn emptiness(&self, call: IndirectCall, names: &Namer) -> Emptiness {
        let function = &self.program.functions[self.program.nodes[call.node].function];
        let pointees = self.solution.pointees(call.node);
        if !self.solution.is_reached(function.entry) {
            Emptiness::NeverCalled
        } else if !self.solution.is_reached(call.node) {
            let blocked = |node| Emptiness::Blocked { by: Position::of(self.program, node) };
            self.blocker(function.entry, call.node).map_or(Emptiness::DeadCode, blocked)
        } else if pointees.is_empty() {
            self.source_of_null(call, names)
        } else {
            Emptiness::NoMethod { pointees: names.pointees(pointees) }
        }
    }

    /// The call at which a shortest path from `entry` to `goal` stops being possible.
    fn blocker(&self, entry: NodeId, goal: NodeId) -> Option<NodeId> {
        let mut seen = FxHashSet::default();
        let mut queue = VecDeque::from([(entry, None)]);
        while let Some((node, blocker)) = queue.pop_front() {
            if node == goal {
                return blocker;
            }
            let blocker = blocker.or((!self.solution.completes(node)).then_some(node));
            let successors = self.program.nodes[node].successors.iter();
            queue
                .extend(successors.filter(|&&next| seen.insert(next)).map(|&next| (next, blocker)));
        }
        None
    }

    /// Follows the empty receiver back through copies to the nearest place where that ends.
    fn source_of_null(&self, call: IndirectCall, names: &Namer) -> Emptiness {
        let unset = |node, cell| Emptiness::Unset {
            cell: names.cell(cell),
            at: Position::of(self.program, node),
        };
        let (mut passed, mut walks) = (Passed::default(), FxHashMap::default());
        let mut walks_in_memory = 0;
        let start = (call.node, Point::Before(call.node), cell_of(call.pointer));
        let mut queue = VecDeque::from([start]);
        while let Some((reader, point, cell)) = queue.pop_front() {
            walks_in_memory += usize::from(self.register(cell.into()).is_none());
            if walks_in_memory > MAX_WALKS {
                return unset(reader, cell);
            }
            let next = walks.len() as u32;
            let walk = *walks.entry(cell).or_insert(next);
            let definitions = self.definitions(point, cell, (&mut passed, walk));
            // An earlier walk may have taken this one's definitions.
            if definitions.is_empty()
                && self.definitions(point, cell, (&mut Passed::default(), 0)).is_empty()
            {
                return unset(reader, cell);
            }
            for definition in definitions {
                let node = definition.node();
                let (point, cells) = self.copied_by(definition);
                if cells.is_empty() {
                    return Emptiness::Null { at: Position::of(self.program, node) };
                }
                queue.extend(cells.into_iter().map(|cell| (node, point, cell)));
            }
        }
        // The copies only go round in a circle.
        unset(call.node, cell_of(call.pointer))
    }

    /// The cells whose emptiness explains that of a definition, and where they are read.
    fn copied_by(&self, definition: Definition) -> (Point, Vec<Location>) {
        let before = Point::Before(definition.node());
        match definition {
            Definition::Assignment(node) => match self.program.nodes[node].statement {
                Statement::Assign(_, Value::Read(Place::Indirect(base, _)))
                    if self.solution.footprint(node).reads.is_empty() =>
                {
                    (before, vec![cell_of(base)])
                }
                _ => {
                    let reads = self.solution.iterate(self.solution.footprint(node).reads);
                    (before, reads.take(MAX_WALKS).collect())
                }
            },
            Definition::Receiver { receiver, .. } => (before, vec![cell_of(receiver)]),
            Definition::Argument { argument, .. } => {
                (before, Vec::from_iter(argument.map(cell_of)))
            }
            Definition::Result { target, .. } => {
                let function = &self.program.functions[target];
                (Point::After(function.exit), Vec::from_iter(function.result.map(cell_of)))
            }
        }
    }
}
