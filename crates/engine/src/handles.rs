//! The solution's sets by handle, for readers that visit every statement of a large program.

use alias_oracle_model::{NodeId, Place, Statement, Value, VariableId};

use crate::sets::Set;
use crate::{Location, Solution};

/// A set of locations in one [`Solution`]. Equal sets have equal handles, so work that depends
/// only on a set can be done once for all the statements that have it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SetId(Set);

impl Solution<'_> {
    /// The members of a set, sorted.
    pub fn members(&self, set: SetId) -> Vec<Location> {
        self.locations(set.0)
    }

    /// What an assignment assigns, what a call returns, or what a probe finds.
    pub fn value_at(&self, node: NodeId) -> SetId {
        let vertex = self.solver.nodes[node].value;
        SetId(vertex.map_or(Set::EMPTY, |vertex| self.solver.graph.facts(vertex)))
    }

    /// What a parameter holds when its function starts.
    pub fn parameter_value(&self, parameter: VariableId) -> SetId {
        let vertex = self.solver.operands.parameters.get(parameter).copied().flatten();
        SetId(vertex.map_or(Set::EMPTY, |vertex| self.solver.graph.facts(vertex)))
    }

    /// Whether a later statement needs the value at a node.
    pub fn is_value_demanded(&self, node: NodeId) -> bool {
        self.solver.nodes[node].value.is_some_and(|vertex| self.solver.graph.is_demanded(vertex))
    }

    /// Whether a statement needs what a parameter holds when its function starts.
    pub fn is_parameter_demanded(&self, parameter: VariableId) -> bool {
        let vertex = self.solver.operands.parameters.get(parameter).copied().flatten();
        vertex.is_some_and(|vertex| self.solver.graph.is_demanded(vertex))
    }

    /// `names(l)`, if the node is a reached store through a pointer.
    pub fn stored_cells(&self, node: NodeId) -> Option<SetId> {
        let statement = &self.solver.program.nodes[node].statement;
        let is_store = matches!(statement, Statement::Assign(Place::Indirect(..), _));
        let index = self.solver.nodes[node].record.filter(|_| is_store)?;
        Some(SetId(self.solver.assignments[index as usize].left.cells))
    }

    /// `names(r)`, if the node is a reached load through a pointer.
    pub fn loaded_cells(&self, node: NodeId) -> Option<SetId> {
        let statement = &self.solver.program.nodes[node].statement;
        let is_load = matches!(statement, Statement::Assign(_, Value::Read(Place::Indirect(..))));
        let index = self.solver.nodes[node].record.filter(|_| is_load)?;
        Some(SetId(self.solver.assignments[index as usize].right.cells))
    }
}
