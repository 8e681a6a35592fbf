//! Runs the model from one recorded step of a frame to the next.
//!
//! Between the two it takes every way. Mostly that is a line of statements. The model of a library
//! call may have loops, and calls of functions that stand for libraries. Those statements run until
//! nothing changes, since the library may do whatever its model allows.

mod notes;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use alias_oracle_model::{
    Call, Callee, FunctionId, NodeId, Place, Statement, Table, Value, VariableId,
};
use alias_oracle_recorder::path::Target;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::guide::Guide;
use crate::machine::Targets;
use crate::memory::LARGE;
use crate::touch::Touch;
use crate::witness::{self, Journal};
use crate::{Deed, Memory, Pointer, Pointers, Registers};

/// A call of one of the program's functions that the model can make.
#[derive(Clone)]
pub struct Offer {
    pub target: FunctionId,
    pub arguments: SmallVec<[Pointers; 4]>,
    /// For the journal: the call, and its function pointer.
    pub at: (witness::Setting, NodeId),
    pub through: Option<Pointer>,
}

/// What the model could do on a stretch.
#[derive(Clone, Default)]
pub struct Passage {
    /// The stops that it came to, and its function's exit.
    pub ends: SmallVec<[NodeId; 2]>,
    pub offers: SmallVec<[Offer; 1]>,
    /// The nodes of the program's own indirect call, if that is what it stands for.
    pub indirect_calls: SmallVec<[NodeId; 2]>,
    /// One of them may reach the run's target.
    pub has_target: bool,
    /// The serial number of its first pass.
    pub first_pass: u64,
    /// It may jump to another frame, or be jumped to.
    pub jumps: bool,
    /// It may go on later, on a thread or in a handler.
    pub goes_on: bool,
    /// A probe that lacks the run's address.
    pub failure: Option<(NodeId, Deed, Pointers)>,
}

/// What the run has shown of a call so far.
#[derive(Clone, Default)]
pub struct Progress {
    /// The step that began it, which is the instance of what it allocates.
    pub step: u32,
    pub target: Option<Target>,
    /// The program's functions that it has called, with what they gave.
    pub returned: SmallVec<[(FunctionId, Pointers); 1]>,
    /// The serial number of the first pass over its statements, once there has been one. When they
    /// run again, they only add to what they gave then.
    pub first_pass: Option<u64>,
}

/// What every stretch uses, kept to save making it anew.
pub struct Workspace {
    /// It counts stretches and the passes over them.
    serial: u64,
    /// For each node, the last pass in which it was reached and in which it ran.
    visits: Table<NodeId, (u64, u64)>,
    waiting: BinaryHeap<Reverse<NodeId>>,
    /// The registers of all functions whose steps are not recorded.
    unrecorded: Registers,
    /// Those of them that may return.
    returning: FxHashSet<FunctionId>,
    pub journal: Option<Journal>,
}

impl Workspace {
    pub fn new(guide: &Guide) -> Self {
        let visits = vec![(0, 0); guide.program.nodes.len()].into();
        let (waiting, unrecorded, returning) = Default::default();
        Self { serial: 0, visits, waiting, unrecorded, returning, journal: None }
    }
}

pub struct Stretch<'a, 'g> {
    pub guide: &'g Guide<'g>,
    pub work: &'a mut Workspace,
    pub memory: &'a mut Memory,
    pub registers: &'a mut Registers,
    pub progress: &'a Progress,
    /// The access that it stands for, if it stands for one.
    pub touch: Option<&'a mut Touch<'g>>,
}

/// A stretch as it runs.
struct Running<'a, 'g> {
    stretch: Stretch<'a, 'g>,
    function: FunctionId,
    passage: Passage,
    /// Every way leads through the present statement, and only once. So it may overwrite a register
    /// that the stretch has written, where one of several alternatives must add to it.
    is_certain: bool,
    has_changed: bool,
    /// What a statement wrote may matter to one that ran before it.
    has_cycle: bool,
    /// For loads, steps, filters and virtual calls: the pointers and the memory's changes when they last ran.
    inputs: FxHashMap<NodeId, (Pointers, u64)>,
    /// What the calls among them found then.
    targets: FxHashMap<NodeId, Targets>,
    /// The journal's event for the latest call of each unrecorded function.
    entered: FxHashMap<FunctionId, usize>,
}

impl Stretch<'_, '_> {
    pub fn run_from(self, start: NodeId) -> Passage {
        if !self.work.unrecorded.values.is_empty() || !self.work.returning.is_empty() {
            (self.work.unrecorded, self.work.returning) = Default::default();
        }
        self.work.unrecorded.frame = self.progress.step;
        let mut running = Running {
            function: self.guide.program.nodes[start].function,
            passage: Passage {
                first_pass: self.progress.first_pass.unwrap_or(self.work.serial + 1),
                ..Passage::default()
            },
            stretch: self,
            is_certain: false,
            has_changed: false,
            has_cycle: false,
            inputs: FxHashMap::default(),
            targets: FxHashMap::default(),
            entered: FxHashMap::default(),
        };
        running.pass(start);
        while std::mem::take(&mut running.has_changed) && running.has_cycle {
            running.pass(start);
        }
        running.passage
    }
}

impl Running<'_, '_> {
    /// The lowering numbers a statement after those that lead to it, but for loops and calls.
    fn pass(&mut self, start: NodeId) {
        let guide = self.stretch.guide;
        self.stretch.work.serial += 1;
        self.passage.offers.clear();
        self.passage.indirect_calls.clear();
        let (pass, mut has_stopped) = (self.stretch.work.serial, false);
        self.reach(start);
        while let Some(Reverse(id)) = self.stretch.work.waiting.pop() {
            let node = &guide.program.nodes[id];
            self.stretch.work.visits[id].1 = pass;
            self.is_certain = pass == self.passage.first_pass
                && node.function == self.function
                && self.stretch.work.waiting.is_empty()
                && !has_stopped;
            if !self.perform(id, &node.statement, node.function) {
                continue;
            }
            for &next in &node.successors {
                let is_exit = next == guide.program.functions[node.function].exit;
                if is_exit && node.function != self.function {
                    self.has_changed |= self.stretch.work.returning.insert(node.function);
                } else if is_exit || guide.is_stop[next] {
                    has_stopped |= !is_exit;
                    let is_new = !self.passage.ends.contains(&next);
                    self.passage.ends.extend(is_new.then_some(next));
                } else {
                    self.reach(next);
                }
            }
        }
    }

    fn reach(&mut self, node: NodeId) {
        let work = &mut *self.stretch.work;
        self.has_cycle |= work.visits[node].1 == work.serial;
        if std::mem::replace(&mut work.visits[node].0, work.serial) != work.serial {
            work.waiting.push(Reverse(node));
        }
    }

    fn registers(&self, function: FunctionId) -> &Registers {
        if function == self.function {
            self.stretch.registers
        } else {
            &self.stretch.work.unrecorded
        }
    }

    fn read(&self, function: FunctionId, variable: VariableId) -> Pointers {
        self.stretch.guide.machine.read(self.stretch.memory, self.registers(function), variable)
    }

    /// A register loses what an earlier stretch gave it. Within one, alternatives add up.
    fn write(&mut self, function: FunctionId, register: VariableId, value: Pointers) {
        let is_own = function == self.function;
        let Stretch { registers, work, memory, .. } = &mut self.stretch;
        let registers = if is_own { &mut **registers } else { &mut work.unrecorded };
        let (held, written) = registers.values.entry(register).or_default();
        let value =
            if self.is_certain && value.len() > LARGE { memory.living(&value) } else { value };
        if (is_own && self.is_certain) || *written < self.passage.first_pass {
            (*held, *written, self.has_changed) = (value, self.passage.first_pass, true);
        } else {
            self.has_changed |= held.add(&value);
        }
    }

    /// Whether an earlier pass has run a statement on the same set and memory.
    fn has_run_on(&mut self, id: NodeId, function: FunctionId, variable: VariableId) -> bool {
        if !self.has_cycle {
            return false;
        }
        let (now, changes) = (self.read(function, variable), self.stretch.memory.changes);
        let identity = now.identity();
        self.inputs
            .insert(id, (now, changes))
            .is_some_and(|then| (then.0.identity(), then.1) == (identity, changes))
    }

    /// Says whether control passes the statement.
    fn perform(&mut self, id: NodeId, statement: &Statement, function: FunctionId) -> bool {
        let guide = self.stretch.guide;
        match *statement {
            Statement::Skip => self.passage.goes_on |= guide.waypoints.later.contains(&id),
            Statement::Test(..) => {}
            Statement::Assign(
                Place::Variable(_),
                Value::Read(Place::Indirect(x, _)) | Value::Shift(x, _) | Value::Filter(x, _),
            ) if self.has_run_on(id, function, x) => {}
            Statement::Assign(place, value) => self.assign(id, function, place, value),
            Statement::Call(ref call) => return self.call(id, function, call),
            Statement::Probe(pointer) => {
                let pointers = self.read(function, pointer);
                if let (Some(touch), Some(&operand)) =
                    (&mut self.stretch.touch, guide.probes.get(&id))
                    && function == self.function
                {
                    let failure = touch.check(operand, &pointers).err();
                    self.passage.failure =
                        self.passage.failure.take().or(failure.map(|deed| (id, deed, pointers)));
                }
            }
        }
        true
    }

    fn assign(&mut self, id: NodeId, function: FunctionId, place: Place, right: Value) {
        let guide = self.stretch.guide;
        let (machine, is_touching) =
            (&guide.machine, self.stretch.touch.is_some() && function == self.function);
        let is_in_memory = |place| machine.is_in_memory(place);
        // What unknown code allocates is never seen to die, so it is one object for each site.
        let new = if guide.program.functions[function].synthetic {
            0
        } else {
            self.stretch.progress.step
        };
        let value = match right {
            Value::Read(source) if is_touching && is_in_memory(source) => {
                let Stretch { memory, registers, touch, .. } = &mut self.stretch;
                let from = machine.locate(memory, registers, source);
                touch.as_mut().map(|touch| touch.load(memory, &from)).unwrap_or_default()
            }
            _ => machine.evaluate(self.stretch.memory, self.registers(function), right, new),
        };
        let value = self.noted(id, (place, right), &value).unwrap_or(value);
        match place {
            Place::Variable(register) if !is_in_memory(place) => {
                self.write(function, register, value)
            }
            // Only probes read which buffers the short strings are.
            Place::Member(cell, _)
                if guide.waypoints.short_texts.is_some_and(|cells| cells.1 == cell) => {}
            _ => {
                let to = machine.locate(self.stretch.memory, self.registers(function), place);
                match self.stretch.touch.as_mut().filter(|_| is_touching) {
                    Some(touch) => touch.store(self.stretch.memory, &to, &value),
                    None => self.has_changed |= self.stretch.memory.store(&to, &value),
                }
            }
        }
    }

    /// Control passes a call of a recorded function only once the run has come back from that.
    fn call(&mut self, id: NodeId, function: FunctionId, call: &Call) -> bool {
        let (guide, progress) = (self.stretch.guide, self.stretch.progress);
        match call.callee {
            Callee::Virtual { table, .. } if guide.hosts == Some(table) => return false,
            Callee::Direct(target)
                if progress.first_pass.is_some() && guide.waypoints.initialise == Some(target) =>
            {
                return true;
            }
            _ => {}
        }
        let mut targets = match call.callee {
            Callee::Virtual { receiver, .. } if self.has_run_on(id, function, receiver) => {
                self.targets[&id].clone()
            }
            callee => guide.machine.targets(self.stretch.memory, self.registers(function), callee),
        };
        if self.inputs.contains_key(&id) {
            self.targets.insert(id, targets.clone());
        }
        if let Some(taken) = progress
            .target
            .filter(|_| function == self.function && guide.indirect_calls.contains(&id))
        {
            targets.retain(|target| guide.may_be(target.0, taken));
            self.passage.indirect_calls.push(id);
            self.passage.has_target |= !targets.is_empty();
        }
        let mut result: Option<Pointers> = None;
        for (target, receivers) in targets {
            let given = call
                .arguments
                .iter()
                .map(|given| given.map(|x| self.read(function, x)).unwrap_or_default());
            let mut arguments = SmallVec::from_iter(receivers.into_iter().chain(given));
            let (at, through) =
                ((self.setting(function), id), self.pointer_to(function, call, target));
            let returned = if guide.recorded[target].is_some() {
                let is_overridable = guide.waypoints.overridable.contains(&target);
                let overridden = is_overridable.then(|| self.enter(target, arguments.clone()));
                self.passage.offers.push(Offer { target, arguments, at, through });
                let own = progress.returned.iter().find(|one| one.0 == target);
                own.map(|one| one.1.clone()).or(overridden.flatten())
            } else {
                if let Some(journal) = &mut self.stretch.work.journal {
                    let state = (guide, &*self.stretch.memory);
                    self.entered
                        .insert(target, journal.call(state, at, (target, through), &mut arguments));
                }
                self.enter(target, arguments)
            };
            returned.into_iter().for_each(|value| _ = result.get_or_insert_default().add(&value));
        }
        let has_returned = result.is_some();
        if let Some((register, value)) = call.result.zip(result) {
            self.write(function, register, value);
        }
        has_returned
    }

    /// Gives what an unrecorded function may return, once it is known to.
    fn enter(
        &mut self,
        target: FunctionId,
        arguments: SmallVec<[Pointers; 4]>,
    ) -> Option<Pointers> {
        let guide = self.stretch.guide;
        let callee = &guide.program.functions[target];
        self.passage.jumps |= guide.waypoints.jump == Some(target);
        self.has_cycle = true;
        for (&parameter, argument) in callee.parameters.iter().zip(arguments) {
            self.write(target, parameter, argument);
        }
        self.reach(callee.entry);
        let result = callee.result.map(|result| self.read(target, result)).unwrap_or_default();
        self.stretch.work.returning.contains(&target).then_some(result)
    }
}
