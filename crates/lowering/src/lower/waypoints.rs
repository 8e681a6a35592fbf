//! Where in the model each step of a run lies, for following a run's path through it.

use std::collections::BTreeSet;

use alias_oracle_model::{FunctionId, NodeId, Statement, VariableId};

use super::survey::Order;
use super::{Facts, Output, Watch};

/// A place in a function of the module.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Waypoint {
    /// The start of the block at this position.
    Block(usize),
    /// Before the statements of the call or the access at this position.
    Before(usize),
    /// After them.
    After(usize),
}

/// Only a lowering for [`Watch::Path`] fills it in.
#[derive(Default)]
pub struct Waypoints {
    /// Each is a skip.
    pub nodes: Vec<(NodeId, Waypoint)>,
    /// The functions that come from bodies in the module, each with its index there.
    pub bodies: Vec<(FunctionId, usize)>,
    /// The skips from which statements run that stand for a thread or a handler.
    pub later: BTreeSet<NodeId>,
    /// The bodies in whose place a run may enter unknown code.
    pub overridable: BTreeSet<FunctionId>,
    /// The function that gives the globals their first values.
    pub initialise: Option<FunctionId>,
    /// The one that both `longjmp` and `setjmp` call.
    pub jump: Option<FunctionId>,
    /// The characters of all short strings, and the cell with the buffers that they lie in.
    pub short_texts: Option<(VariableId, VariableId)>,
    /// Whether the flow graph shows the order of the statements.
    pub order: Order,
}

impl Output {
    pub(super) fn mark(&mut self, facts: &Facts, waypoint: Waypoint) {
        if facts.watch == Watch::Path {
            self.origins.waypoints.nodes.push((self.code.emit(Statement::Skip), waypoint));
        }
    }
}
