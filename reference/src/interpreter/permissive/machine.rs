//! The permissive meaning of each statement. It follows `PermissiveInterpreter.v`.

use std::rc::Rc;

use alias_oracle_model::{
    Call, Callee, ClassId, Dispatch, FunctionId, NodeId, Place, Program, Statement, Step, Table,
    Value, VariableId, VariableKind,
};
use imbl::{OrdMap, Vector};

use super::{Choices, Event, Point};
use crate::interpreter::{End, Origin, Pointer, Sighting, arithmetic};

/// How the equations treat a word, which decides what a run may do with it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Storage {
    /// A local pointer whose address is never taken.
    Register,
    /// Any other pointer variable that some statement assigns by name.
    Strong,
    /// A word that no statement kills. It keeps all its values, and outlives its frame.
    Weak,
}

pub(super) fn storage_of_variables(program: &Program) -> Table<VariableId, Storage> {
    let statements = || program.nodes.values().map(|node| &node.statement);
    let mut is_taken: Table<VariableId, bool> = vec![false; program.variables.len()].into();
    let mut is_assigned = is_taken.clone();
    for statement in statements() {
        if let Statement::Assign(_, Value::Address(variable, _)) = *statement {
            is_taken[variable] = true;
        }
        if let Statement::Assign(Place::Variable(variable), _) = *statement {
            is_assigned[variable] = true;
        }
    }
    let storage = program.variables.iter().map(|(id, variable)| {
        if variable.kind == VariableKind::Pointer && variable.function.is_some() && !is_taken[id] {
            Storage::Register
        } else if is_assigned[id] {
            Storage::Strong
        } else {
            Storage::Weak
        }
    });
    Vec::from_iter(storage).into()
}

/// Makes the choices of a step. Each method gives a position among the options.
pub trait Chooser {
    /// `frame` is the number of the active frame.
    fn successor(&mut self, successors: &[NodeId], frame: usize) -> usize;
    /// Among the methods that a class has for a virtual call.
    fn target(&mut self, count: usize) -> usize;
    /// The option `unmoved` leaves the pointer where it is.
    fn offset(&mut self, count: u64, unmoved: u64) -> u64;
    /// Among the values that a word has had.
    fn value(&mut self, values: &Vector<Pointer>) -> usize;
    /// Whether a store through a pointer does nothing.
    fn drops_store(&mut self) -> bool;
}

#[derive(Clone)]
struct Frame {
    function: FunctionId,
    /// Frames are numbered from 1 as they are made, so a stack is sorted by this.
    number: usize,
    position: Point,
    registers: OrdMap<VariableId, Pointer>,
}

/// The frames, with their registers. Those `below` each wait before a call.
#[derive(Clone)]
pub(super) struct Stack {
    active: Frame,
    below: Vector<Frame>,
}

type Words<T> =
    imbl::GenericHashMap<Pointer, T, rustc_hash::FxBuildHasher, imbl::shared_ptr::DefaultSharedPtr>;

/// The state of a permissive run, without its past.
#[derive(Clone)]
pub struct Machine<'p> {
    pub(super) program: &'p Program,
    pub(super) storage: Rc<Table<VariableId, Storage>>,
    pub(super) stack: Stack,
    /// The last value of each word of memory, unless that is null.
    latest: Words<Pointer>,
    /// All the values of each weak word, in the order in which they were first written.
    values: Words<Vector<Pointer>>,
    /// The number of the next frame or object.
    counter: usize,
}

/// A chooser, with what it has chosen in this step.
struct Asking<'c> {
    chooser: &'c mut dyn Chooser,
    choices: Choices,
}

impl<'p> Machine<'p> {
    /// Before the first statement of an entry.
    pub fn start(program: &'p Program, entry: FunctionId) -> Self {
        Self::new(program, Rc::new(storage_of_variables(program)), entry)
    }

    pub(super) fn new(
        program: &'p Program,
        storage: Rc<Table<VariableId, Storage>>,
        entry: FunctionId,
    ) -> Self {
        let stack = Stack { active: Frame::new(program, entry, 1), below: Vector::new() };
        let (latest, values) = Default::default();
        Self { program, storage, stack, latest, values, counter: 2 }
    }

    /// Where control is in the innermost frame.
    pub fn position(&self) -> Point {
        self.stack.active.position
    }

    /// A step that fails leaves the machine as it was.
    pub fn step(&mut self, chooser: &mut dyn Chooser) -> Result<(Choices, Option<Event>), End> {
        let mut asking = Asking { chooser, choices: Choices::default() };
        let event = match self.position() {
            Point::Before(node) => self.perform(node, &mut asking)?,
            Point::After(node) => self.go_on(node, &mut asking).map(|()| None)?,
        };
        Ok((asking.choices, event))
    }

    /// Takes the frames and registers of an earlier machine. Memory that is out of reach now is lost.
    pub(super) fn resume(&mut self, earlier: Stack) {
        let lost = Vec::from_iter(self.latest.keys().copied().filter(|&w| !self.is_accessible(w)));
        lost.iter().for_each(|word| _ = self.latest.remove(word));
        self.stack = earlier;
    }

    fn perform(&mut self, node: NodeId, asking: &mut Asking<'_>) -> Result<Option<Event>, End> {
        let event = match &self.program.nodes[node].statement {
            Statement::Skip | Statement::Test(..) => None,
            Statement::Assign(place, value) => self.assign(node, *place, *value, asking),
            Statement::Call(call) => return self.call(node, call, asking).map(Some),
            Statement::Probe(x) => self.read(*x).map(|p| sighting(node, Some(p), None, None)),
        };
        self.stack.active.position = Point::After(node);
        Ok(event)
    }

    fn go_on(&mut self, node: NodeId, asking: &mut Asking<'_>) -> Result<(), End> {
        if node == self.program.functions[self.stack.active.function].exit {
            return self.give_back();
        }
        let successors = &self.program.nodes[node].successors;
        if successors.is_empty() {
            return Err(End::Halted);
        }
        let way = asking.chooser.successor(successors, self.stack.active.number);
        asking.choices.way = way as u64;
        self.stack.active.position = Point::Before(successors[way]);
        Ok(())
    }
}

/// Memory.
impl Machine<'_> {
    fn storage_of(&self, word: Pointer) -> Storage {
        match word.origin {
            Origin::Variable(variable) => self.storage[variable],
            Origin::Site(_) | Origin::Function(_) => Storage::Weak,
        }
    }

    fn address(&self, variable: VariableId) -> Pointer {
        let is_local = self.program.variables[variable].function.is_some();
        let instance = if is_local { self.stack.active.number } else { 0 };
        Pointer { origin: Origin::Variable(variable), offset: 0, instance }
    }

    fn is_accessible(&self, word: Pointer) -> bool {
        let Stack { active, below } = &self.stack;
        self.storage_of(word) == Storage::Weak
            || [0, active.number].contains(&word.instance)
            || below.binary_search_by_key(&word.instance, |frame| frame.number).is_ok()
    }

    fn read(&self, variable: VariableId) -> Option<Pointer> {
        match self.storage[variable] {
            Storage::Register => self.stack.active.registers.get(&variable).copied(),
            Storage::Strong | Storage::Weak => self.latest.get(&self.address(variable)).copied(),
        }
    }

    fn load(&self, word: Pointer, asking: &mut Asking<'_>) -> Option<Pointer> {
        match (self.storage_of(word), word.origin) {
            (Storage::Register, Origin::Variable(register)) => self.read(register),
            (Storage::Weak, _) => {
                let values = self.values.get(&word)?;
                let write = asking.chooser.value(values);
                asking.choices.write = write as u64;
                Some(values[write])
            }
            _ => self.latest.get(&word).copied(),
        }
    }

    fn store(&mut self, word: Pointer, value: Option<Pointer>) {
        match (self.storage_of(word), word.origin, value) {
            (Storage::Register, Origin::Variable(register), _) => {
                self.stack.active.set(register, value);
            }
            (_, _, None) => _ = self.latest.remove(&word),
            (storage, _, Some(value)) => {
                self.latest.insert(word, value);
                let is_known = |known: &Vector<Pointer>| known.contains(&value);
                if storage == Storage::Weak && !self.values.get(&word).is_some_and(is_known) {
                    self.values.entry(word).or_default().push_back(value);
                }
            }
        }
    }
}

/// Assignments.
impl Machine<'_> {
    fn assign(
        &mut self,
        node: NodeId,
        place: Place,
        right: Value,
        asking: &mut Asking<'_>,
    ) -> Option<Event> {
        if matches!(place, Place::Indirect(..)) && asking.chooser.drops_store() {
            asking.choices.drops_store = true;
            return None;
        }
        let written = self.locate(place)?;
        let read = if let Value::Read(source) = right { self.locate(source) } else { None };
        let value = match right {
            Value::Read(_) => read.and_then(|word| self.load(word, asking)),
            Value::Address(variable, offset) => Some(self.address(variable).at(offset.into())),
            Value::Shift(x, step) => self.read(x).and_then(|from| self.shift(from, step, asking)),
            Value::Filter(x, filter) => {
                let filter = &self.program.filters[filter];
                self.read(x).filter(|&pointer| match pointer.origin {
                    Origin::Function(function) => filter.functions.contains(&function),
                    _ => (self.class_of(pointer, filter.dispatch, asking))
                        .is_ok_and(|class| filter.classes.contains(&class)),
                })
            }
            Value::Function(function) => {
                Some(Pointer { origin: Origin::Function(function), offset: 0, instance: 0 })
            }
            Value::New(site) => Some(Pointer {
                origin: Origin::Site(site),
                offset: 0,
                instance: self.next_number(),
            }),
            Value::Null => None,
        };
        self.store(written, value);
        Some(Event::Assignment { node, written, read, value })
    }

    fn next_number(&mut self) -> usize {
        self.counter += 1;
        self.counter - 1
    }

    fn locate(&self, place: Place) -> Option<Pointer> {
        match place {
            Place::Variable(variable) => Some(self.address(variable)),
            Place::Member(object, offset) => Some(self.address(object).at(offset.into())),
            Place::Indirect(x, distance) => {
                let base = self.read(x).filter(|&base| self.is_accessible(base))?;
                let layout = base.origin.layout(self.program);
                let offset = arithmetic::field(layout, base.offset, distance)?;
                arithmetic::has_word(layout, offset).then(|| base.at(offset))
            }
        }
    }

    fn shift(&self, from: Pointer, step: Step, asking: &mut Asking<'_>) -> Option<Pointer> {
        let layout = from.origin.layout(self.program);
        let arithmetic::Offsets { first, stride, count, partial } = match step {
            Step::Field(distance) => {
                return arithmetic::field(layout, from.offset, distance).map(|to| from.at(to));
            }
            Step::Index(words) => arithmetic::index(layout, from.offset, words),
            Step::Anywhere => arithmetic::anywhere(layout, from.offset),
        };
        asking.choices.way = asking.chooser.offset(count, (from.offset - first) / stride);
        (partial || asking.choices.way < count)
            .then(|| from.at(first + stride * asking.choices.way))
    }
}

/// Calls.
impl Machine<'_> {
    fn call(&mut self, node: NodeId, call: &Call, asking: &mut Asking<'_>) -> Result<Event, End> {
        let (pointer, class, target) = self.resolve(call.callee, asking)?;
        let receiver = class.map(|_| pointer);
        let arguments = call.arguments.iter().map(|argument| self.read((*argument)?));
        let actuals = Vec::from_iter(receiver.into_iter().chain(arguments));
        let mut frame = Frame::new(self.program, target, self.next_number());
        for (&parameter, value) in self.program.functions[target].parameters.iter().zip(actuals) {
            frame.set(parameter, value);
        }
        let caller = std::mem::replace(&mut self.stack.active, frame);
        self.stack.below.push_back(caller);
        Ok(sighting(node, pointer, class, Some(target)))
    }

    fn resolve(
        &self,
        callee: Callee,
        asking: &mut Asking<'_>,
    ) -> Result<(Option<Pointer>, Option<ClassId>, FunctionId), End> {
        match callee {
            Callee::Direct(target) => Ok((None, None, target)),
            Callee::Pointer { pointer, candidates } => {
                let pointer = self.read(pointer).ok_or(End::Null)?;
                match pointer.origin {
                    Origin::Function(f) if self.program.candidates[candidates].contains(&f) => {
                        Ok((Some(pointer), None, f))
                    }
                    _ => Err(End::NoTarget),
                }
            }
            Callee::Virtual { receiver, table, dispatch } => {
                let receiver = self.read(receiver).ok_or(End::Null)?;
                let class = self.class_of(receiver, dispatch, asking)?;
                let entries = self.program.dispatch_tables[table].iter();
                let targets = Vec::from_iter(entries.filter(|e| e.0 == class).map(|e| e.1));
                if targets.is_empty() {
                    return Err(End::NoTarget);
                }
                let way = asking.chooser.target(targets.len());
                asking.choices.way = way as u64;
                Ok((Some(receiver), Some(class), targets[way]))
            }
        }
    }

    fn class_of(
        &self,
        receiver: Pointer,
        dispatch: Dispatch,
        asking: &mut Asking<'_>,
    ) -> Result<ClassId, End> {
        let class = receiver.origin.class(self.program).ok_or(End::NoTarget)?;
        match dispatch {
            Dispatch::Class => Ok(class),
            // The words of an object are weak, and so always accessible.
            Dispatch::Header => {
                let vtable = self.load(receiver, asking).ok_or(End::Null)?;
                vtable.origin.class(self.program).ok_or(End::NoTarget)
            }
        }
    }

    fn give_back(&mut self) -> Result<(), End> {
        let function = &self.program.functions[self.stack.active.function];
        let result = function.result.and_then(|result| self.read(result));
        self.stack.active = self.stack.below.pop_back().ok_or(End::Returned)?;
        let (Point::Before(node) | Point::After(node)) = self.position();
        if let Statement::Call(call) = &self.program.nodes[node].statement
            && let Some(register) = call.result
        {
            self.stack.active.set(register, result);
        }
        self.stack.active.position = Point::After(node);
        Ok(())
    }
}

impl Frame {
    fn new(program: &Program, function: FunctionId, number: usize) -> Self {
        let position = Point::Before(program.functions[function].entry);
        Self { function, number, position, registers: OrdMap::new() }
    }

    fn set(&mut self, register: VariableId, value: Option<Pointer>) {
        match value {
            Some(value) => self.registers.insert(register, value),
            None => self.registers.remove(&register),
        };
    }
}

fn sighting(
    node: NodeId,
    pointer: Option<Pointer>,
    class: Option<ClassId>,
    target: Option<FunctionId>,
) -> Event {
    let pointee = pointer.map(|pointer| (pointer.origin, pointer.offset));
    Event::Sighting(Sighting { node, class, target, pointee })
}
