//! Turns statements into vertices and edges as they are reached, until nothing changes.

mod assignments;
mod calls;
mod dispatch;
mod feedback;
mod operands;
mod positive_weight_cycles;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use alias_oracle_model::{FunctionId, Method, NodeId, Program, Statement, Table};

pub(crate) use assignments::Assignment;
pub(crate) use dispatch::IndirectCall;

use crate::Config;
use crate::control::Point;
use crate::flow::{Flow, FlowGraph, Task};
use crate::memory::{Memory, Strength};
use crate::numbering::{Locations, Mapping};
use crate::prepass::Prepass;
use crate::registers::Registers;
use crate::schedule::Schedule;
use crate::sets::Set;

/// How many points and edges of the control flow graph a def-use pass handles in the time of one
/// propagation step. Most lie in one component, which the pass never looks into.
const POINTS_FOR_A_SEND: usize = 64;

/// What is known of a node.
#[derive(Clone, Copy, Default)]
pub(crate) struct Progress {
    /// The point before it, once it is reached.
    pub before: Option<Point>,
    /// The point after it, once it completes.
    pub after: Option<Point>,
    /// What it assigns, what its call returns, or what it probes.
    pub value: Option<Flow>,
    /// Its index among the assignments, or among the indirect calls, if it is one of those.
    pub record: Option<u32>,
}

/// What to do when a [`Task`] wakes. Each may run any number of times.
#[derive(Clone, Copy)]
enum Job {
    Assignment(u32),
    IndirectCall(u32),
    Vptr(u32),
    Receivers(Point),
}

pub(crate) struct Solver<'p> {
    pub program: &'p Program,
    pub config: Config,
    pub prepass: Prepass,
    pub locations: Locations<'p>,
    pub graph: FlowGraph,
    pub nodes: Table<NodeId, Progress>,
    pub assignments: Vec<Assignment>,
    pub calls: calls::CallGraph,
    pub dispatch: dispatch::Dispatcher,
    pub operands: operands::Operands,
    registers: Registers<'p>,
    memory: Memory,
    object_store: assignments::ObjectStore,
    jobs: Vec<Job>,
    /// Reached nodes that have not run. The newest function goes first, in reverse postorder, so
    /// that points are numbered much as a run would pass them.
    frontier: BinaryHeap<(Point, Reverse<u32>, NodeId)>,
}

impl<'p> Solver<'p> {
    pub fn new(program: &'p Program, config: Config) -> Self {
        let demands_all = config.variant.method == Method::Ex;
        let mut graph =
            FlowGraph::new(demands_all, Schedule::new(config.order_seed), 2 * program.nodes.len());
        let prepass = Prepass::new(program, config);
        Self {
            program,
            config,
            locations: Locations::new(program, config.variant.abstraction, &prepass, &mut graph),
            prepass,
            graph,
            nodes: vec![Progress::default(); program.nodes.len()].into(),
            assignments: Vec::with_capacity(program.nodes.len()),
            calls: calls::CallGraph::new(program),
            dispatch: dispatch::Dispatcher::default(),
            operands: operands::Operands::new(program),
            registers: Registers::new(program),
            memory: Memory::new(program.nodes.len()),
            object_store: assignments::ObjectStore::default(),
            jobs: Vec::new(),
            frontier: BinaryHeap::new(),
        }
    }

    pub fn run(&mut self) {
        for &entry in &self.program.entries {
            self.enter(entry, None);
        }
        self.work_until_stuck();
        while !self.program.entries.is_empty() && self.find_work() {
            self.work_until_stuck();
        }
        self.list_wide_cells();
    }

    /// Runs a def-use pass or starts a round, and says whether either left anything to do.
    ///
    /// The pass may add to the deferred sets, so it goes first if it costs less than a round does.
    fn find_work(&mut self) -> bool {
        let is_cheaper =
            self.graph.sends_in_round() * POINTS_FOR_A_SEND >= self.memory.control.size();
        let links_first = self.graph.schedule.takes(is_cheaper);
        (links_first && self.run_def_use_pass())
            || self.start_round()
            || (!links_first && self.run_def_use_pass())
    }

    fn start_round(&mut self) -> bool {
        let pays = self.graph.pays_for_a_traversal();
        if self.graph.schedule.takes(pays) {
            self.close_positive_weight_cycles();
            self.exhaust_feedback_loops();
        }
        self.graph.start_round()
    }

    /// Adds some of the def-use edges that eager linking missed, and says whether there was any.
    fn run_def_use_pass(&mut self) -> bool {
        let has_merged = self.memory.merge_components(&mut self.graph);
        // Merging components is cheap, and the work that it brings often makes the rest needless.
        if self.graph.has_work() && self.graph.schedule.takes(true) {
            return true;
        }
        let bypass = self.memory.complete_provisional(&mut self.graph);
        self.complete_provisional_calls(bypass.as_ref());
        let mut strengths = [Strength::Weak, Strength::Strong].into_iter();
        strengths.any(|strength| {
            self.memory.link_versions(&mut self.graph, strength)
                || has_merged
                || self.graph.has_work()
        })
    }

    /// Spells out the cells that statements name in wide objects, for those who read the solution.
    fn list_wide_cells(&mut self) {
        if !self.locations.has_wide {
            return;
        }
        let sides = self.assignments.iter_mut().flat_map(|one| [&mut one.left, &mut one.right]);
        let vptrs = self.dispatch.calls.iter_mut().map(|call| &mut call.vptr_cells);
        for cells in sides.map(|side| &mut side.cells).chain(vptrs) {
            let sets = &mut self.graph.sets;
            *cells = self.locations.map(sets, &self.prepass, *cells, Mapping::Listed);
        }
    }

    fn work_until_stuck(&mut self) {
        loop {
            while let Some((_, _, node)) = self.frontier.pop() {
                self.start(node);
                // In a large program, facts flow long before most statements are reached.
                if self.graph.schedule.takes(false) {
                    break;
                }
            }
            let tasks = self.graph.propagate();
            if tasks.is_empty() && self.frontier.is_empty() {
                return;
            }
            for task in tasks {
                self.memory.merge_components_if_due(&mut self.graph);
                self.run_task(task);
            }
        }
    }

    fn run_task(&mut self, task: Task) {
        match self.jobs[task.0 as usize] {
            Job::Assignment(index) => {
                let Assignment { left, right, .. } = &self.assignments[index as usize];
                self.graph.attribute_to(right.base.or(left.base).map(|base| (task, base)));
                self.update_assignment(index);
            }
            Job::IndirectCall(index) => {
                self.graph.attribute_to(Some((task, self.dispatch.calls[index as usize].pointer)));
                self.update_indirect_call(index);
            }
            Job::Vptr(index) => self.update_vptr(index),
            Job::Receivers(component) => self.update_receivers(component),
        }
        self.graph.attribute_to(None);
    }

    /// A new task, which runs once without waiting for anything.
    fn task(&mut self, job: Job) -> Task {
        let task = self.idle_task(job);
        self.graph.wake(task);
        task
    }

    fn idle_task(&mut self, job: Job) -> Task {
        self.jobs.push(job);
        Task(self.jobs.len() as u32 - 1)
    }

    /// Reaches the entry of a function, from a call's point or as the start of a run.
    fn enter(&mut self, function: FunctionId, from: Option<Point>) {
        let entry = self.program.functions[function].entry;
        let point = self.nodes[entry].before.unwrap_or_else(|| {
            let point = self.memory.control.point(from);
            self.reach(entry, point);
            point
        });
        if let Some(from) = from {
            self.memory.control.edge(from, point);
        }
    }

    fn reach(&mut self, node: NodeId, point: Point) {
        self.nodes[node].before = Some(point);
        let entry = self.program.functions[self.program.nodes[node].function].entry;
        let rank = self.graph.schedule.rank(self.registers.reverse_postorder(node));
        self.frontier.push((self.before(entry), Reverse(rank), node));
    }

    fn start(&mut self, id: NodeId) {
        let node = &self.program.nodes[id];
        match &node.statement {
            Statement::Assign(place, value) => return self.start_assignment(id, *place, *value),
            Statement::Call(call) => return self.start_call(id, call),
            Statement::Probe(pointer) => self.nodes[id].value = Some(self.origin(*pointer, id)),
            Statement::Skip | Statement::Test(..) => {}
        }
        self.complete(id, self.before(id));
        if id == self.program.functions[node.function].exit {
            self.return_to_callers(node.function);
        }
    }

    fn complete(&mut self, node: NodeId, after: Point) {
        self.nodes[node].after = Some(after);
        self.feed_phis(node);
        for &successor in &self.program.nodes[node].successors {
            match self.nodes[successor].before {
                Some(join) => self.memory.control.join(after, join),
                None if self.registers.predecessors(successor).len() == 1 => {
                    self.reach(successor, after);
                }
                None => {
                    let join = self.memory.control.point_after(after);
                    self.reach(successor, join);
                }
            }
        }
    }

    fn before(&self, node: NodeId) -> Point {
        self.nodes[node].before.expect("the node is reached")
    }

    fn value(&mut self, node: NodeId) -> Flow {
        *self.nodes[node].value.get_or_insert_with(|| self.graph.vertex())
    }

    fn map(&mut self, set: Set, mapping: Mapping) -> Set {
        self.locations.map(&mut self.graph.sets, &self.prepass, set, mapping)
    }
}

/// Notes that a set is now `current`, and gives all of it if it has changed, or else nothing.
///
/// The whole set is less work than its new part. Many statements have the same whole set, so each
/// operation on it is done once and remembered, whereas the new parts depend on each one's history.
fn grown(known: &mut Set, current: Set) -> Set {
    if current.is_empty() || std::mem::replace(known, current) == current {
        return Set::EMPTY;
    }
    current
}

#[cfg(test)]
mod tests;
