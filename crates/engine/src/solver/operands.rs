//! Finds the vertices for what statements read and write.

use alias_oracle_model::{NodeId, Program, Table, VariableId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Solver;
use crate::Owner;
use crate::control::Point;
use crate::flow::Flow;
use crate::memory::{Role, Strength};
use crate::numbering::Mapping;
use crate::prepass::Storage;
use crate::registers::{Definition, Side};
use crate::sets::Set;
use crate::sparsify::Access;

/// An input of a φ-function: the register's value after one predecessor.
#[derive(Clone, Copy)]
struct PhiInput {
    register: VariableId,
    from: NodeId,
    phi: Flow,
}

pub(crate) struct Operands {
    pub parameters: Table<VariableId, Option<Flow>>,
    phis: FxHashMap<(VariableId, NodeId), Flow>,
    /// Inputs count only once the node that they come from completes.
    waiting: FxHashMap<NodeId, Vec<PhiInput>>,
    ready: Vec<PhiInput>,
}

impl Operands {
    pub(super) fn new(program: &Program) -> Self {
        let parameters = vec![None; program.variables.len()].into();
        let (phis, waiting, ready) = Default::default();
        Self { parameters, phis, waiting, ready }
    }
}

impl Solver<'_> {
    /// The value of a pointer variable before a node.
    pub(super) fn operand(&mut self, variable: VariableId, node: NodeId) -> Flow {
        if self.prepass.storage(variable) != Storage::Register {
            return self.variable_version(variable, self.before(node), Role::Read);
        }
        let value = self.register(variable, Side::Before, node);
        self.connect_ready_inputs();
        value
    }

    /// Makes a demand for `value` one for `variable` and its address, and gives the variable's value.
    pub(super) fn needed_operand(&mut self, variable: VariableId, node: NodeId, by: Flow) -> Flow {
        if let Some(address) = self.address(Owner::Variable(variable), self.before(node)) {
            self.graph.need(by, address);
        }
        self.operand(variable, node)
    }

    /// Demands a variable and its address before a node, and gives its value.
    pub(super) fn origin(&mut self, variable: VariableId, node: NodeId) -> Flow {
        self.demand_address(Owner::Variable(variable), self.before(node));
        let value = self.operand(variable, node);
        self.graph.demand(value);
        value
    }

    pub(super) fn parameter(&mut self, parameter: VariableId) -> Flow {
        *self.operands.parameters[parameter].get_or_insert_with(|| self.graph.vertex())
    }

    /// The version of a pointer variable that lives in memory.
    pub(super) fn variable_version(&mut self, id: VariableId, point: Point, role: Role) -> Flow {
        let cell = self.locations.number(Owner::Variable(id).at(0));
        let is_killed = self.prepass.storage(id) == Storage::Killed;
        let strength = if is_killed { Strength::Strong } else { Strength::Weak };
        self.memory.version(&mut self.graph, strength, Access { cell, point, role })
    }

    /// Vertices that together read, or write, the cells at a point.
    pub(super) fn access(&mut self, cells: Set, point: Point, role: Role) -> SmallVec<[Flow; 2]> {
        let cells = self.backing_cells(cells, role);
        let killed = self.graph.sets.intersection(cells, self.locations.killed);
        let weak = self.graph.sets.difference(cells, killed);
        let (memory, graph) = (&mut self.memory, &mut self.graph);
        let weak = (!weak.is_empty()).then(|| memory.weak_region(graph, weak, point, role));
        let killed = (!killed.is_empty())
            .then(|| memory.region(graph, Strength::Strong, killed, point, role));
        weak.into_iter().chain(killed).collect()
    }

    /// The cells whose versions an access to some named cells uses or defines.
    pub(super) fn backing_cells(&mut self, cells: Set, role: Role) -> Set {
        match role {
            _ if !self.locations.has_wide => cells,
            Role::Read => self.map(cells, Mapping::Read),
            Role::Write | Role::Kill => self.map(cells, Mapping::Written),
        }
    }

    /// The vertex that reads, or writes, the addresses of the cells' owners, if any occurs.
    pub(super) fn addresses(&mut self, cells: Set, point: Point, role: Role) -> Option<Flow> {
        let addresses = self.map(cells, Mapping::Address);
        (!addresses.is_empty())
            .then(|| self.memory.weak_region(&mut self.graph, addresses, point, role))
    }

    /// The version of `&owner`. It is demanded if that is, and has a fact if the owner has.
    pub(super) fn address_version(&mut self, owner: Owner, point: Point, role: Role) -> Flow {
        let cell = self.locations.address(owner);
        self.memory.version(&mut self.graph, Strength::Weak, Access { cell, point, role })
    }

    pub(super) fn demand_address(&mut self, owner: Owner, point: Point) {
        if let Some(address) = self.address(owner, point) {
            self.graph.demand(address);
        }
    }

    pub(super) fn demand_addresses(&mut self, cells: Set, point: Point) {
        if let Some(addresses) = self.addresses(cells, point, Role::Read) {
            self.graph.demand(addresses);
        }
    }

    /// Whether the graph has a demand for `&owner` before a node.
    pub fn demands_address(&self, owner: Owner, node: NodeId) -> bool {
        let (Some(cell), point) = (self.locations.known_address(owner), self.before(node)) else {
            return false;
        };
        self.memory.weak_version(cell, point).is_some_and(|version| self.graph.is_demanded(version))
            || self.memory.has_provisional_demand(&self.graph, cell, point)
    }

    /// Passes the registers' values after a node that has just completed to the φs after it.
    pub(super) fn feed_phis(&mut self, node: NodeId) {
        if let Some(inputs) = self.operands.waiting.remove(&node) {
            self.operands.ready.extend(inputs);
            self.connect_ready_inputs();
        }
    }

    fn address(&mut self, owner: Owner, point: Point) -> Option<Flow> {
        self.prepass.address_occurs(owner).then(|| self.address_version(owner, point, Role::Read))
    }

    fn register(&mut self, register: VariableId, side: Side, node: NodeId) -> Flow {
        match self.registers.definition(register, side, node) {
            None => self.graph.vertex(),
            Some(Definition::Parameter) => self.parameter(register),
            Some(Definition::Statement(setter)) => self.value(setter),
            Some(Definition::Join(at)) => self.phi(register, at),
        }
    }

    fn phi(&mut self, register: VariableId, at: NodeId) -> Flow {
        let Operands { phis, waiting, ready, .. } = &mut self.operands;
        *phis.entry((register, at)).or_insert_with(|| {
            let phi = self.graph.vertex();
            for from in self.registers.predecessors(at) {
                let has_completed = self.nodes[from].after.is_some();
                let list =
                    if has_completed { &mut *ready } else { waiting.entry(from).or_default() };
                list.push(PhiInput { register, from, phi });
            }
            phi
        })
    }

    /// A worklist, since a φ-function's input may be another, to any depth.
    fn connect_ready_inputs(&mut self) {
        while let Some(PhiInput { register, from, phi }) = self.operands.ready.pop() {
            let input = self.register(register, Side::After, from);
            self.graph.connect(input, phi);
        }
    }
}
