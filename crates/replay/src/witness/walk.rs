//! Drives the permissive interpreter along the journal's path, with the choices of the plan.
//!
//! Its methods give none when the interpreter cannot do what they ask.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use alias_oracle_model::{Callee, NodeId, Place, Statement, Step, Value, VariableId};
use alias_oracle_reference::interpreter::permissive::{self, Chooser, Machine, Point};
use alias_oracle_reference::interpreter::{Pointer, Sighting};
use imbl::Vector;
use rustc_hash::FxHashMap;

use super::journal::{Edge, Event, Journal, Kind, callee, edge};
use super::plan::{Plan, Task, Wanted};
use crate::guide::Guide;

/// Gives the call edges that the runs take: one run for each time that the program was started.
pub(super) fn walk(guide: &Guide, journal: &Journal, plan: &Plan) -> BTreeSet<Edge> {
    let start = Machine::start(guide.program, guide.program.entries[0]);
    let (frames, depths, values, made) = Default::default();
    let mut walker =
        Walker { guide, journal, plan, machine: start.clone(), frames, depths, values, made };
    let end = plan.last_key_value().map_or(0, |(&last, _)| last + 1);
    for (index, event) in journal.events[..end].iter().enumerate() {
        if matches!(event.kind, Kind::Start) {
            (walker.machine, walker.frames) = (start.clone(), vec![Frame::default()]);
            walker.depths = FxHashMap::from_iter([(None, 0)]);
        }
        // What fails is left out, and the calls that do not depend on it are still made.
        let _ = walker.follow(index, event);
    }
    walker.made
}

struct Walker<'a> {
    guide: &'a Guide<'a>,
    journal: &'a Journal,
    plan: &'a Plan,
    machine: Machine<'a>,
    /// One for each of the machine's.
    frames: Vec<Frame>,
    /// The position of each among them, by its call.
    depths: FxHashMap<Option<usize>, usize>,
    /// What the tasks have given.
    values: FxHashMap<Wanted, Pointer>,
    made: BTreeSet<Edge>,
}

/// In place of an event, for a call that lies on the way and that the plan does not need.
const IN_PASSING: usize = usize::MAX;

#[derive(Default)]
struct Frame {
    /// The event that made it. The entry's has none.
    call: Option<usize>,
    /// The registers that still hold what a task gave.
    held: FxHashMap<VariableId, Wanted>,
}

/// The choices of one step. By default it takes the last value, stays where it is and stores nothing.
#[derive(Default)]
struct Choice {
    way: usize,
    /// How many strides a pointer moves.
    strides: i64,
    loaded: Option<Pointer>,
    stores: bool,
}

impl Chooser for Choice {
    fn successor(&mut self, _: &[NodeId], _: usize) -> usize {
        self.way
    }

    fn target(&mut self, _: usize) -> usize {
        self.way
    }

    fn offset(&mut self, _: u64, unmoved: u64) -> u64 {
        unmoved.saturating_add_signed(self.strides)
    }

    fn value(&mut self, values: &Vector<Pointer>) -> usize {
        self.loaded.and_then(|loaded| values.index_of(&loaded)).unwrap_or(values.len() - 1)
    }

    fn drops_store(&mut self) -> bool {
        !self.stores
    }
}

impl Walker<'_> {
    fn follow(&mut self, index: usize, event: &Event) -> Option<()> {
        let (guide, tasks) = (self.guide, self.plan.get(&index));
        let is_running = self.depths.contains_key(&event.setting.within);
        // No edge leads past a direct call from one of the program's functions to another.
        let is_forced = |target| {
            [target, guide.program.nodes[event.node].function]
                .iter()
                .all(|&f| guide.recorded[f].is_some())
                && matches!(callee(guide, event.node), Some(Callee::Direct(_)))
        };
        match event.kind {
            Kind::Call { target, .. } if tasks.is_some() || (is_running && is_forced(target)) => {
                self.call(index)
            }
            Kind::Assignment { .. } => {
                tasks.into_iter().flatten().for_each(|task| _ = self.assign(index, task));
                Some(())
            }
            Kind::Arrival if is_running => {
                self.go_into(event.setting.within)?;
                self.go_to(event.node)
            }
            Kind::Return if is_running => {
                self.go_into(event.setting.within)?;
                self.leave()
            }
            _ => Some(()),
        }
    }

    fn step(&mut self, mut choice: Choice) -> Option<Option<permissive::Event>> {
        self.machine.step(&mut choice).ok().map(|(_, event)| event)
    }

    fn held(&mut self) -> &mut FxHashMap<VariableId, Wanted> {
        &mut self.frames.last_mut().expect("the entry's frame stays").held
    }

    fn register_set_by(&self, node: NodeId) -> Option<VariableId> {
        match self.guide.program.nodes[node].statement {
            Statement::Assign(Place::Variable(x), _) if self.guide.machine.is_register(x) => {
                Some(x)
            }
            _ => None,
        }
    }

    /// Brings control before an event's node, with the operands of some tasks in their registers. In
    /// a loop, other tasks may have taken those registers since, and the operands are made again.
    fn prepare(&mut self, index: usize, tasks: &[Task]) -> Option<()> {
        let (journal, plan) = (self.journal, self.plan);
        let event = &journal.events[index];
        self.go_into(event.setting.within)?;
        let operands = tasks.iter().flat_map(|task| &task.operands);
        let mut operands = Vec::from_iter(
            operands.filter_map(|&one| Some((journal.derivation(one.derivation)?.event, one))),
        );
        operands.retain(|&(source, _)| journal.events[source].setting == event.setting);
        // In the order of the loop's body, so that making one does not pass the statement of an earlier one.
        operands.sort_by_key(|&(source, _)| journal.events[source].node);
        for (source, wanted) in operands {
            let serves = |given: &Wanted| wanted.is_served_by(*given);
            if let Some(register) = self.register_set_by(journal.events[source].node)
                && !(self.held().get(&register).is_some_and(serves)
                    && self.keeps(register, event.node)?)
            {
                self.assign(source, plan[&source].iter().find(|task| serves(&task.gives))?)?;
            }
        }
        self.go_to(event.node)
    }

    /// Whether the way to a node leaves a register as it is.
    fn keeps(&self, register: VariableId, goal: NodeId) -> Option<bool> {
        let mut passed = self.way_to(goal)?;
        passed.pop();
        Some(passed.into_iter().all(|node| self.register_set_by(node) != Some(register)))
    }

    fn assign(&mut self, index: usize, task: &Task) -> Option<()> {
        self.prepare(index, std::slice::from_ref(task))?;
        let node = self.journal.events[index].node;
        let stride = match self.guide.program.nodes[node].statement {
            Statement::Assign(_, Value::Shift(_, Step::Index(words))) => words,
            _ => 1,
        };
        let from = task.operands.first().and_then(|operand| self.values.get(operand));
        let distance =
            from.zip(task.gives.offset).map_or(0, |(from, to)| to as i64 - from.offset as i64);
        let loaded = task.loads.and_then(|stored| self.values.get(&stored).copied());
        let choice = Choice { strides: distance / i64::from(stride), loaded, stores: true, way: 0 };
        let Some(permissive::Event::Assignment { value: Some(value), .. }) = self.step(choice)?
        else {
            return None;
        };
        self.values.extend([(task.gives, value), (task.gives.at_any_offset(), value)]);
        let register = self.register_set_by(node);
        self.held().extend(register.map(|register| (register, task.gives)));
        Some(())
    }

    fn call(&mut self, index: usize) -> Option<()> {
        let (event, tasks) =
            (&self.journal.events[index], self.plan.get(&index).map_or(&[][..], |all| all));
        let Kind::Call { target, .. } = event.kind else { return None };
        self.prepare(index, tasks)?;
        let loaded = tasks.iter().find_map(|task| self.values.get(&task.loads?).copied());
        let before = self.machine.clone();
        match self.step(Choice { loaded, ..Choice::default() })? {
            Some(permissive::Event::Sighting(Sighting { target: Some(entered), .. }))
                if entered == target =>
            {
                self.made.insert(edge(self.guide, event.node, entered));
            }
            _ => {
                self.machine = before;
                return None;
            }
        }
        self.depths.insert(Some(index), self.frames.len());
        self.frames.push(Frame { call: Some(index), ..Frame::default() });
        for task in tasks {
            if let Some(&value) = task.operands.first().and_then(|operand| self.values.get(operand))
            {
                self.values.extend([(task.gives, value), (task.gives.at_any_offset(), value)]);
            }
        }
        Some(())
    }

    /// Makes the frame of a call the innermost. Only a function that stands for a library is entered again.
    fn go_into(&mut self, call: Option<usize>) -> Option<()> {
        let Some(&position) = self.depths.get(&call) else {
            let Kind::Call { target, .. } = self.journal.events[call?].kind else { return None };
            return self.guide.recorded[target].is_none().then(|| self.call(call?))?;
        };
        (position + 1..self.frames.len()).try_for_each(|_| self.leave())
    }

    fn leave(&mut self) -> Option<()> {
        let (program, Point::Before(node) | Point::After(node)) =
            (self.guide.program, self.machine.position());
        self.go_to(program.functions[program.nodes[node].function].exit)?;
        // One step passes the exit's skip, and the next returns.
        self.step(Choice::default())?;
        self.step(Choice::default())?;
        self.depths.remove(&self.frames.pop()?.call);
        Some(())
    }

    /// Goes on in the innermost frame until control is before a node.
    fn go_to(&mut self, goal: NodeId) -> Option<()> {
        for next in self.way_to(goal)? {
            if let Point::Before(node) = self.machine.position() {
                self.step(Choice::default())?;
                let overwritten = self.register_set_by(node);
                overwritten.into_iter().for_each(|register| _ = self.held().remove(&register));
                if callee(self.guide, node).is_some() {
                    self.frames.push(Frame { call: Some(IN_PASSING), ..Frame::default() });
                    self.leave()?;
                }
            }
            let (Point::Before(node) | Point::After(node)) = self.machine.position();
            let way =
                self.guide.program.nodes[node].successors.iter().position(|&one| one == next)?;
            self.step(Choice { way, ..Choice::default() })?;
        }
        Some(())
    }

    /// The nodes on a way that overwrites as few held registers as it can. Only one to the exit may
    /// pass a recorded step.
    fn way_to(&self, goal: NodeId) -> Option<Vec<NodeId>> {
        const OVERWRITING: usize = 1 << 16;
        let (guide, held) = (self.guide, &self.frames.last()?.held);
        let cost_of_passing = |node| match callee(guide, node) {
            Some(Callee::Direct(target)) if guide.recorded[target].is_none() => Some(2),
            Some(_) => None,
            None if self.register_set_by(node).is_some_and(|x| held.contains_key(&x)) => {
                Some(OVERWRITING)
            }
            None => Some(1),
        };
        let is_exit = guide.program.functions[guide.program.nodes[goal].function].exit == goal;
        let start = match self.machine.position() {
            Point::Before(node) if node == goal => return Some(Vec::new()),
            Point::Before(node) => cost_of_passing(node).map(|_| node)?,
            Point::After(node) => node,
        };
        let after = |from: NodeId, cost| {
            guide.program.nodes[from].successors.iter().map(move |&to| Reverse((cost, to, from)))
        };
        let (mut waiting, mut previous) =
            (BinaryHeap::from_iter(after(start, 0)), FxHashMap::default());
        while let Some(Reverse((cost, node, from))) = waiting.pop() {
            if previous.contains_key(&node) {
                continue;
            }
            previous.insert(node, from);
            if node == goal {
                let back = |node: &NodeId| Some(previous[node]).filter(|&from| from != start);
                let mut way = Vec::from_iter(std::iter::successors(Some(goal), back));
                way.reverse();
                return Some(way);
            }
            let more = cost_of_passing(node).filter(|_| is_exit || !guide.is_stop[node]);
            waiting.extend(more.into_iter().flat_map(|more| after(node, cost + more)));
        }
        None
    }
}
