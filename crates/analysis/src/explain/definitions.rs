//! Walks back from a program point to the statements that may have set a cell.

use std::cell::{Cell, RefCell};
use std::collections::hash_map::Entry;

use alias_oracle_engine::{Footprint, Location, LocationSet, Owner, Solution};
use alias_oracle_model::{
    Callee, ClassId, FunctionId, NodeId, Program, Statement, Table, VariableId,
};
use rustc_hash::FxHashMap;

use super::by_owner::ByOwner;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Point {
    Before(NodeId),
    After(NodeId),
}

/// A way for a cell to get a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Definition {
    Assignment(NodeId),
    /// A virtual call passes its receiver as `this`.
    Receiver {
        call: NodeId,
        target: FunctionId,
        receiver: VariableId,
    },
    /// A call passes a variable, or null.
    Argument {
        call: NodeId,
        argument: Option<VariableId>,
    },
    /// A call receives a target's result.
    Result {
        call: NodeId,
        target: FunctionId,
    },
}

impl Definition {
    pub fn node(self) -> NodeId {
        match self {
            Self::Assignment(node) => node,
            Self::Receiver { call, .. }
            | Self::Argument { call, .. }
            | Self::Result { call, .. } => call,
        }
    }
}

/// The points that walks have passed, and will not pass again. The bits are in sparse blocks,
/// since a search has many walks and most stay in one function.
#[derive(Default)]
pub(super) struct Passed(FxHashMap<(u32, u32), u64>);

impl Passed {
    /// Walks with one number share their points.
    fn is_first_visit(&mut self, walk: u32, point: Point) -> bool {
        let (Point::Before(node) | Point::After(node)) = point;
        let bit = 1 << (2 * (node.0 % 32) + u32::from(point == Point::After(node)));
        let block = self.0.entry((walk, node.0 / 32)).or_default();
        let is_first = *block & bit == 0;
        *block |= bit;
        is_first
    }

    fn has_end_of(&self, node: NodeId) -> bool {
        self.0.get(&(0, node.0 / 32)).is_some_and(|block| block >> (2 * (node.0 % 32) + 1) & 1 == 1)
    }
}

/// A point, and the variable whose kills stop a walk back from it.
type Walk = (Point, Option<VariableId>);

/// The remembered walks take at most the room of this many over the whole program. They are not
/// counted, since many short ones would then push out a long one again and again.
const REMEMBERED_WALKS: usize = 32;

/// Where so many definitions of a register meet, later searches get them from an index.
const MANY_DEFINITIONS: usize = 64;

/// A solved program, indexed for walking backwards.
pub(super) struct Solved<'p> {
    pub program: &'p Program,
    pub solution: &'p Solution<'p>,
    /// The assignments that put a pointer in memory.
    pub stores: ByOwner<(NodeId, Footprint)>,
    /// The variables and sites of each class.
    instances: FxHashMap<ClassId, Vec<Owner>>,
    /// Each edge of the control flow graph that a path takes, from its end, sorted.
    edges: Vec<(NodeId, NodeId)>,
    first_edges: Table<NodeId, u32>,
    walks: RefCell<FxHashMap<Walk, Passed>>,
    /// The blocks of bits in those.
    walked_blocks: Cell<usize>,
    joins: RefCell<FxHashMap<(Point, VariableId), ByOwner<Definition>>>,
    /// How many steps all searches have tried.
    pub work: Cell<usize>,
}

pub(super) fn cell_of(variable: VariableId) -> Location {
    Owner::Variable(variable).at(0)
}

fn register_in(solution: &Solution<'_>, cells: LocationSet) -> Option<VariableId> {
    match cells.only()?.owner {
        Owner::Variable(variable) if solution.is_register(variable) => Some(variable),
        _ => None,
    }
}

impl<'p> Solved<'p> {
    pub fn new(program: &'p Program, solution: &'p Solution<'p>) -> Self {
        let taken = program.nodes.iter().filter(|&(id, _)| solution.completes(id));
        let mut edges = Vec::from_iter(
            taken.flat_map(|(id, node)| node.successors.iter().map(move |&to| (to, id))),
        );
        edges.sort_unstable();
        let first = |node| edges.partition_point(|edge| edge.0 < node) as u32;
        let first_edges = program.nodes.ids().map(first).collect();
        let footprints = program.nodes.ids().map(|node| (node, solution.footprint(node)));
        let is_store = |(_, Footprint { writes, value, .. }): &(NodeId, Footprint)| {
            !value.is_empty() && !writes.is_empty() && register_in(solution, *writes).is_none()
        };
        let stores = ByOwner::new(footprints.filter(is_store).collect(), |one| Some(one.1.value));
        let mut instances: FxHashMap<_, Vec<_>> = FxHashMap::default();
        let variables = program.variables.ids().map(Owner::Variable);
        for owner in variables.chain(program.sites.ids().map(Owner::Site)) {
            if let Some(class) = owner.class(program) {
                instances.entry(class).or_default().push(owner);
            }
        }
        let (walks, walked_blocks, joins, work) = Default::default();
        Self {
            program,
            solution,
            stores,
            instances,
            edges,
            first_edges,
            walks,
            walked_blocks,
            joins,
            work,
        }
    }

    /// The owners that stand for objects of a class, under either abstraction.
    pub fn instances(&self, class: ClassId) -> impl Iterator<Item = Owner> {
        self.instances.get(&class).into_iter().flatten().copied().chain([Owner::Class(class)])
    }

    /// The register that is the one member of these cells.
    pub fn register(&self, cells: LocationSet) -> Option<VariableId> {
        register_in(self.solution, cells)
    }

    /// Whether two sets name a common cell.
    pub fn meet(&self, a: LocationSet, b: LocationSet) -> bool {
        self.solution.find_common(a, b, |_| true).is_some()
    }

    /// One of `cells` that keeps, on some path to `point`, what `store` puts in it.
    pub fn carrier(&self, store: NodeId, point: Point, cells: LocationSet) -> Option<Location> {
        let writes = self.solution.footprint(store).writes;
        self.solution.find_common(writes, cells, |cell| {
            let variable = match cell.owner {
                Owner::Variable(variable) if self.solution.is_killable(cell) => Some(variable),
                _ => None,
            };
            let mut walks = self.walks.borrow_mut();
            let room = REMEMBERED_WALKS * self.program.nodes.len().div_ceil(32);
            if self.walked_blocks.get() >= room && !walks.contains_key(&(point, variable)) {
                walks.clear();
                self.walked_blocks.set(0);
            }
            let passed = walks.entry((point, variable)).or_insert_with(|| {
                let mut passed = Passed::default();
                self.walk(point, variable, (&mut passed, 0), |_| {});
                // Passing a point costs far less than a step of a search does.
                self.work.set(self.work.get() + passed.0.len());
                self.walked_blocks.set(self.walked_blocks.get() + passed.0.len());
                passed
            });
            passed.has_end_of(store)
        })
    }

    /// The [definitions](Self::definitions) of a register, but for some that give no pointer into `owner`.
    pub fn definitions_giving(
        &self,
        point: Point,
        register: VariableId,
        owner: Owner,
        (passed, number): (&mut Passed, u32),
    ) -> Vec<Definition> {
        let (mut joins, cell) = (self.joins.borrow_mut(), cell_of(register));
        match joins.entry((point, register)) {
            Entry::Occupied(known) if passed.is_first_visit(number, point) => {
                known.get().giving(self.solution, owner)
            }
            Entry::Occupied(_) => Vec::new(),
            Entry::Vacant(unknown) => {
                let found = self.definitions(point, cell, (passed, number));
                if found.len() >= MANY_DEFINITIONS {
                    // That walk left out what earlier ones of its search had passed.
                    let all = self.definitions(point, cell, (&mut Passed::default(), 0));
                    unknown.insert(ByOwner::new(all, |definition| match definition {
                        Definition::Assignment(node) => Some(self.solution.footprint(node).value),
                        _ => None,
                    }));
                }
                found
            }
        }
    }

    /// The definitions of `cell` from which a path leads to `point` with no kill on the way.
    pub fn definitions(
        &self,
        point: Point,
        cell: Location,
        walk: (&mut Passed, u32),
    ) -> Vec<Definition> {
        let variable = match cell.owner {
            Owner::Variable(variable) => Some(variable),
            _ => None,
        };
        let register = self.register(cell.into());
        let mut found = Vec::new();
        self.walk(point, variable, walk, |point| match (point, register) {
            (Point::Before(node), Some(register)) => {
                let function = self.program.nodes[node].function;
                if node == self.program.functions[function].entry {
                    let calls = self.solution.callers(function).into_iter();
                    found.extend(calls.filter_map(|call| self.binding(call, function, register)));
                }
            }
            (Point::After(node), Some(_)) if self.solution.killed(node) == register => {
                match self.program.nodes[node].statement {
                    Statement::Call(_) => found.extend(
                        self.returning(node)
                            .map(|target| Definition::Result { call: node, target }),
                    ),
                    _ => found.push(Definition::Assignment(node)),
                }
            }
            (Point::After(node), None)
                if self.meet(self.solution.footprint(node).writes, cell.into()) =>
            {
                found.push(Definition::Assignment(node));
            }
            _ => {}
        });
        found
    }

    /// Visits the points from which a variable's value, or with none that of any weak cell, flows
    /// to `point`. A register stays in its function.
    fn walk(
        &self,
        point: Point,
        variable: Option<VariableId>,
        (passed, number): (&mut Passed, u32),
        mut visit: impl FnMut(Point),
    ) {
        let is_memory = !variable.is_some_and(|variable| self.solution.is_register(variable));
        let mut pending = vec![point];
        while let Some(point) = pending.pop() {
            if !passed.is_first_visit(number, point) {
                continue;
            }
            visit(point);
            match point {
                Point::Before(node) => {
                    let edges = self.edges[self.first_edges[node] as usize..].iter();
                    pending.extend(edges.take_while(|e| e.0 == node).map(|e| Point::After(e.1)));
                    let function = self.program.nodes[node].function;
                    if is_memory && node == self.program.functions[function].entry {
                        pending
                            .extend(self.solution.callers(function).into_iter().map(Point::Before));
                    }
                }
                Point::After(node) => match self.program.nodes[node].statement {
                    Statement::Call(_) if is_memory => {
                        let exits = self.returning(node).map(|f| self.program.functions[f].exit);
                        pending.extend(exits.map(Point::After));
                    }
                    _ if variable.is_some() && self.solution.killed(node) == variable => {}
                    _ => pending.push(Point::Before(node)),
                },
            }
        }
    }

    fn returning(&self, call: NodeId) -> impl Iterator<Item = FunctionId> {
        let targets = self.solution.targets(call).into_iter();
        targets.filter(|&target| self.solution.completes(self.program.functions[target].exit))
    }

    /// What `call` passes for `register`, if that is a parameter of `target`.
    fn binding(
        &self,
        call: NodeId,
        target: FunctionId,
        register: VariableId,
    ) -> Option<Definition> {
        let index =
            self.program.functions[target].parameters.iter().position(|&p| p == register)?;
        let Statement::Call(details) = &self.program.nodes[call].statement else { return None };
        let index = match (details.callee, index) {
            (Callee::Virtual { receiver, .. }, 0) => {
                return Some(Definition::Receiver { call, target, receiver });
            }
            (Callee::Virtual { .. }, _) => index - 1,
            _ => index,
        };
        Some(Definition::Argument {
            call,
            argument: details.arguments.get(index).copied().flatten(),
        })
    }
}
