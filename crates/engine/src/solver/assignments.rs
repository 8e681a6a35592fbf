//! The equations of `l = r` on the value-flow graph.
//!
//! Each assignment has one vertex, fed by what `r` names and feeding what `l` names. It is *wanted*
//! when that vertex is demanded, and a read is *followed* when the vertex has a fact. So facts pass
//! along copies with no test, and the two guards matter only to allocations, to addresses and to
//! the further demands that a statement raises.

use alias_oracle_model::{Dispatch, Method, NodeId, Place, Step, Value, VariableId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Job, Solver, grown};
use crate::control::Point;
use crate::flow::{Event, Flow, Task};
use crate::memory::Role;
use crate::numbering::Mapping;
use crate::prepass::Storage;
use crate::sets::Set;
use crate::{Location, Owner};

/// The fact that an address has once its owner has facts. Which location it is does not matter.
const TOKEN: Set = Set::of(0);

/// One side of an assignment.
#[derive(Clone, Copy, Default)]
pub(crate) struct Operand {
    /// The pointer that it goes through, and the part of that pointer's value dealt with so far.
    pub base: Option<Flow>,
    seen: Set,
    /// The cells of memory that it names.
    pub cells: Set,
    /// The cells whose owners' addresses have been demanded.
    addressed: Set,
}

/// An assignment that does more than copy a register to a register.
#[derive(Clone, Copy)]
pub(crate) struct Assignment {
    /// These are in the program's and the solver's tables of nodes too, but further away in memory.
    node: NodeId,
    sides: (Place, Value),
    before: Point,
    after: Point,
    value: Flow,
    pub left: Operand,
    pub right: Operand,
    trigger: Trigger,
    /// The cells on the left whose owners are known to have facts.
    occupied: Set,
    /// For `l = &v`, whether it has been wanted, and so has demanded `&v`.
    has_demanded: bool,
    pub is_followed: bool,
}

impl Assignment {
    /// For `l = x + k`: the vertex of `x`, the step, and the vertex of the result.
    pub(super) fn shift(&self) -> Option<(Flow, Step, Flow)> {
        let Value::Shift(_, step) = self.sides.1 else { return None };
        Some((self.right.base?, step, self.value))
    }
}

/// What makes Id follow `l = &v`.
#[derive(Clone, Copy)]
enum Trigger {
    /// It is another statement, or another method.
    Never,
    /// `v` had facts when the statement was reached.
    Always,
    /// `address` is demanded if `&v` is, and `contents` has a fact if `v` has.
    Awaited { address: Flow, contents: Flow },
}

#[derive(Default)]
pub(super) struct ObjectStore {
    objects: FxHashSet<VariableId>,
    waiting: FxHashMap<VariableId, Vec<Task>>,
}

impl Solver<'_> {
    pub(super) fn start_assignment(&mut self, node: NodeId, left: Place, right: Value) {
        let before = self.before(node);
        let value = self.value(node);
        let sets_register = self.is_register(left);
        let is_unused = matches!(left, Place::Variable(set) if self.prepass.is_unused(set));
        let watches_address = match right {
            Value::Address(of, _) => self.may_have_to_await(of, before),
            _ => false,
        };
        let needs_point = !sets_register || watches_address;
        let after = if needs_point { self.memory.control.point_after(before) } else { before };

        if let Place::Variable(set) = left
            && !sets_register
        {
            let kills = self.prepass.storage(set) == Storage::Killed;
            let version =
                self.variable_version(set, after, if kills { Role::Kill } else { Role::Write });
            self.graph.connect(value, version);
            if kills {
                let cell = self.locations.number(Owner::Variable(set).at(0));
                self.calls.note_kill(self.program.nodes[node].function, cell);
            }
        }
        if !is_unused {
            if let Value::Read(Place::Variable(read)) = right {
                let source = self.needed_operand(read, node, value);
                self.graph.connect(source, value);
            }
            let is_plain = matches!(right, Value::Read(Place::Variable(_)) | Value::Null);
            if !(is_plain && sets_register) {
                self.record_assignment(node, after, (left, right), watches_address);
            }
        }
        if let Value::Filter(pointer, filter) = right
            && self.program.filters[filter].dispatch == Dispatch::Header
        {
            self.start_filter(node, pointer, Some(filter).filter(|_| !is_unused));
        }
        self.complete(node, after);
    }

    fn is_register(&self, place: Place) -> bool {
        matches!(place, Place::Variable(set) if self.prepass.storage(set) == Storage::Register)
    }

    /// Whether Id does not yet know that it follows `l = &v`, and so needs a point and a version of
    /// `&v` to find out. If `v` surely has facts already, the guard holds for good, and both are
    /// saved.
    fn may_have_to_await(&self, of: VariableId, point: Point) -> bool {
        let owner = self.locations.owner_of(of);
        let has_facts = |address| self.memory.surely_has_facts(&self.graph, address, point);
        self.prepass.address_occurs(owner)
            && (self.prepass.storage(of) == Storage::Killed
                || !self.locations.known_address(owner).is_some_and(has_facts))
    }

    /// Sets up the task of an assignment, and what wakes it.
    fn record_assignment(
        &mut self,
        node: NodeId,
        after: Point,
        (left, right): (Place, Value),
        watches_address: bool,
    ) {
        let index = self.assignments.len() as u32;
        let (before, value) = (self.before(node), self.value(node));
        let task = self.task(Job::Assignment(index));
        let mut record = Assignment {
            node,
            sides: (left, right),
            before,
            after,
            value,
            left: Operand::default(),
            right: Operand::default(),
            trigger: Trigger::Never,
            has_demanded: false,
            occupied: Set::EMPTY,
            is_followed: false,
        };
        self.graph.watch(value, Event::Demand, task);
        self.graph.watch(value, Event::FirstFact, task);

        match left {
            Place::Variable(_) if self.is_register(left) => {}
            Place::Variable(set) => record.left.cells = self.only(Owner::Variable(set).at(0)),
            Place::Member(object, _) => self.await_object(object, task),
            Place::Indirect(base, _) => {
                let base = self.operand(base, node);
                self.graph.watch(base, Event::EachFact, task);
                if self.config.variant.method == Method::Cd {
                    self.graph.demand(base);
                }
                record.left.base = Some(base);
            }
        }
        match right {
            Value::Read(Place::Indirect(base, _))
            | Value::Shift(base, _)
            | Value::Filter(base, _) => {
                let base = self.needed_operand(base, node, value);
                self.graph.need(value, base);
                self.graph.watch(base, Event::EachFact, task);
                record.right.base = Some(base);
            }
            Value::Read(Place::Member(object, _)) => self.await_object(object, task),
            Value::Address(of, _) if watches_address => {
                self.await_object(of, task);
                let owner = self.locations.owner_of(of);
                let address = self.address_version(owner, after, Role::Write);
                let contents = match self.prepass.storage(of) {
                    // A kill empties a pointer variable again, so its own version is read.
                    Storage::Killed => self.operand(of, node),
                    // The version after the statement also sees the statement's own write to `v`.
                    // That is harmless: it writes only if it is followed already, or is wanted,
                    // and then `&v` is demanded, which makes it followed too.
                    _ => address,
                };
                self.graph.watch(address, Event::Demand, task);
                self.graph.watch(contents, Event::FirstFact, task);
                record.trigger = Trigger::Awaited { address, contents };
            }
            Value::Address(of, _) if self.config.variant.method == Method::Id => {
                self.await_object(of, task);
                record.trigger = Trigger::Always;
            }
            _ => {}
        }
        self.nodes[node].record = Some(index);
        self.assignments.push(record);
    }

    pub(super) fn update_assignment(&mut self, index: u32) {
        let mut record = self.assignments[index as usize];
        let Assignment { sides: (left, right), before, after, value, .. } = record;

        let was_followed = record.is_followed;
        self.update_right(&mut record, right);
        if let Place::Member(object, _) = left
            && record.is_followed
        {
            self.admit(object);
        }
        let fresh = self.fresh_cells(&mut record.left, left);
        for cells in self.access(fresh, after, Role::Write) {
            self.graph.connect(value, cells);
        }
        if let Place::Indirect(base, _) = left
            && record.is_followed
            && !was_followed
        {
            self.origin(base, record.node);
        }
        if self.config.variant.method == Method::Id {
            if record.is_followed {
                self.demand_owners(&mut record.left, before);
            }
            if self.graph.is_demanded(value) {
                self.demand_owners(&mut record.right, before);
            }
            if !self.graph.facts(value).is_empty() {
                let filled = grown(&mut record.occupied, record.left.cells);
                if let Some(owners) = self.addresses(filled, after, Role::Write) {
                    self.graph.add_facts(owners, TOKEN);
                }
            }
        }
        self.assignments[index as usize] = record;
    }

    /// Brings the value of the right side up to date, and whether it is followed.
    fn update_right(&mut self, record: &mut Assignment, right: Value) {
        let value = record.value;
        let is_wanted = self.graph.is_demanded(value);
        if let Value::Read(Place::Member(object, _)) | Value::Address(object, _) = right
            && is_wanted
        {
            self.admit(object);
        }
        let created = match right {
            Value::Read(place) => {
                let fresh = self.fresh_cells(&mut record.right, place);
                for cells in self.access(fresh, record.before, Role::Read) {
                    self.graph.connect(cells, value);
                }
                None
            }
            Value::Shift(_, step) => {
                let fresh = self.fresh_pointees(&mut record.right);
                let moved = self.map(fresh, Mapping::Step(step));
                self.graph.add_facts(value, moved);
                None
            }
            Value::Filter(_, filter) => {
                let mut fresh = self.fresh_pointees(&mut record.right);
                // Only functions pass such a filter here, and this step is the same for all filters.
                if self.program.filters[filter].dispatch == Dispatch::Header {
                    fresh = self.map(fresh, Mapping::Code);
                }
                let passing = self.map(fresh, Mapping::Passing(filter));
                self.graph.add_facts(value, passing);
                None
            }
            Value::Address(of, offset) => {
                if is_wanted && !std::mem::replace(&mut record.has_demanded, true) {
                    self.demand_address(self.locations.owner_of(of), record.before);
                }
                record.is_followed = self.is_admitted(of)
                    && match record.trigger {
                        Trigger::Never => false,
                        Trigger::Always => true,
                        Trigger::Awaited { address, contents } => {
                            self.graph.is_demanded(address)
                                || !self.graph.facts(contents).is_empty()
                        }
                    };
                Some(self.locations.word_of(of, offset))
            }
            Value::Function(function) => Some(Owner::Function(function).at(0)),
            Value::New(site) => {
                Some(Owner::of_site(self.program, self.config.variant.abstraction, site).at(0))
            }
            Value::Null => None,
        };
        match created {
            Some(location) if is_wanted || record.is_followed => {
                let facts = self.only(location);
                self.graph.add_facts(value, facts);
            }
            Some(_) => {}
            None => record.is_followed = !self.graph.facts(value).is_empty(),
        }
    }

    /// The cells that a place has come to name. A variable's is connected from the start.
    fn fresh_cells(&mut self, operand: &mut Operand, place: Place) -> Set {
        let named = match place {
            Place::Member(object, offset) if self.is_admitted(object) => {
                self.only(self.locations.word_of(object, offset))
            }
            Place::Indirect(_, distance) => {
                let fresh = self.fresh_pointees(operand);
                self.map(fresh, Mapping::Cells(distance))
            }
            Place::Variable(_) | Place::Member(..) => Set::EMPTY,
        };
        grown(&mut operand.cells, named)
    }

    fn fresh_pointees(&mut self, operand: &mut Operand) -> Set {
        let pointees = self.graph.facts(operand.base.expect("the operand goes through a pointer"));
        grown(&mut operand.seen, pointees)
    }

    fn demand_owners(&mut self, operand: &mut Operand, point: Point) {
        let fresh = grown(&mut operand.addressed, operand.cells);
        self.demand_addresses(fresh, point);
    }

    fn only(&mut self, location: Location) -> Set {
        Set::of(self.locations.number(location))
    }

    /// Whether a variable counts yet. Under `object_store`, an option of Id in the equations, a
    /// named object does only once a wanted or followed statement uses it.
    fn is_admitted(&self, variable: VariableId) -> bool {
        !self.config.refinements.object_store
            || Owner::Variable(variable).class(self.program).is_none()
            || self.object_store.objects.contains(&variable)
    }

    fn await_object(&mut self, object: VariableId, task: Task) {
        if !self.is_admitted(object) {
            self.object_store.waiting.entry(object).or_default().push(task);
        }
    }

    fn admit(&mut self, object: VariableId) {
        if !self.is_admitted(object) {
            self.object_store.objects.insert(object);
            for task in self.object_store.waiting.remove(&object).into_iter().flatten() {
                self.graph.wake(task);
            }
        }
    }
}
