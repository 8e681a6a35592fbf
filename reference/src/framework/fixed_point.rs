//! The least fixed point, by the rounds of the paper's Algorithm 1.
//!
//! Each round sweeps the program backward until the demands settle, then forward until the facts
//! do. A sweep passes over a value unless it is *stale*: one of its inputs has grown since it was
//! computed. The call graph grows as the facts do.

use std::mem::{replace, take};

use alias_oracle_model::{Call, FunctionId, NodeId, Program, Successors, Table};

use super::order::{Side, visiting_order};
use super::{Analysis, Inputs, Lattice, Solution, add_targets, call_at, grow, update};

/// The least solution of the analysis's equations, which the paper calls MFP.
pub fn fixed_point<A: Analysis>(analysis: &A) -> Solution<A> {
    fixed_point_within(analysis, u64::MAX).expect("no program takes 2^64 visits")
}

/// The [`fixed_point`], unless it takes this many evaluations of an equation. One counts once
/// more for each thousand facts before its node, so that huge states use the allowance up sooner.
pub fn fixed_point_within<A: Analysis>(analysis: &A, visits: u64) -> Option<Solution<A>> {
    let mut solver = Solver::new(analysis, visits);
    while solver.round() {}
    (solver.visits_left > 0).then_some(solver.solution)
}

/// The solution so far after each round of Algorithm 1. The last is the [`fixed_point`], and the
/// round that only confirms it is left out.
pub fn rounds<A: Analysis>(analysis: &A) -> impl Iterator<Item = Solution<A>> {
    let mut solver = Solver::new(analysis, u64::MAX);
    std::iter::from_fn(move || solver.round().then(|| solver.solution.clone()))
}

/// For each node, whether the value on each [`Side`] of it is stale.
type Stale = Table<NodeId, [bool; 2]>;

struct Solver<'a, A: Analysis> {
    analysis: &'a A,
    program: &'a Program,
    order: Vec<(NodeId, Side)>,
    predecessors: Table<NodeId, Successors>,
    callers: Table<FunctionId, Vec<NodeId>>,
    /// The union of what the callers of each function pass to its entry.
    passed: Table<FunctionId, A::Facts>,
    /// The union of what they demand at its exit.
    demanded: Table<FunctionId, A::Demands>,
    solution: Solution<A>,
    stale_facts: Stale,
    stale_demands: Stale,
    /// Something has grown since the last round ended.
    progress: bool,
    visits_left: u64,
}

/// The equations.
impl<A: Analysis> Solver<'_, A> {
    fn inputs(&self, node: NodeId) -> Inputs<'_, A> {
        let point = self.solution.at(node);
        Inputs { node, ain: &point.ain, dout: &point.dout, global: &self.solution.global }
    }

    /// `Ain`: the predecessors' `Aout`, or at an entry, what the callers pass.
    fn ain(&self, node: NodeId) -> A::Facts {
        let mut ain = self.entered_at(node).map(|f| self.passed[f].clone()).unwrap_or_default();
        for &predecessor in &self.predecessors[node] {
            ain.join(&self.solution.at(predecessor).aout);
        }
        ain
    }

    /// `Aout`: the flow function, and at a call, what the targets return.
    fn aout(&self, node: NodeId) -> A::Facts {
        let mut aout = self.analysis.forward(&self.inputs(node));
        if let Some(call) = call_at(self.program, node) {
            for &target in self.solution.at(node).targets() {
                let exit = self.solution.at(self.program.functions[target].exit);
                if exit.completes {
                    aout.join(&self.analysis.leave(call, target, &exit.aout));
                }
            }
        }
        aout
    }

    /// `Dout`: the successors' `Din`, or at an exit, what the callers demand.
    fn dout(&self, node: NodeId) -> A::Demands {
        let mut dout = self.left_at(node).map(|f| self.demanded[f].clone()).unwrap_or_default();
        for &successor in &self.program.nodes[node].successors {
            dout.join(&self.solution.at(successor).din);
        }
        dout
    }

    /// `Din`: the flow function, and at a call, what the targets demand.
    fn din(&self, node: NodeId) -> A::Demands {
        let point = self.solution.at(node);
        let mut din = self.analysis.backward(&self.inputs(node), &point.aout);
        if let Some(call) = call_at(self.program, node) {
            for &target in point.targets() {
                let entry = self.solution.at(self.program.functions[target].entry);
                din.join(&self.analysis.enter_backward(call, target, &entry.din));
            }
        }
        din
    }

    /// Whether control may pass a reached node.
    fn completes(&self, node: NodeId) -> bool {
        let returns = |&f: &FunctionId| self.solution.at(self.program.functions[f].exit).completes;
        call_at(self.program, node).is_none()
            || self.solution.at(node).targets().iter().any(returns)
    }

    fn entered_at(&self, node: NodeId) -> Option<FunctionId> {
        let function = self.program.nodes[node].function;
        (self.program.functions[function].entry == node).then_some(function)
    }

    fn left_at(&self, node: NodeId) -> Option<FunctionId> {
        let function = self.program.nodes[node].function;
        (self.program.functions[function].exit == node).then_some(function)
    }
}

const FACTS_IN_A_VISIT: usize = 1000;
const IN: usize = Side::In as usize;
const OUT: usize = Side::Out as usize;

/// The iteration. Each visit evaluates one equation and marks the values that read its result.
impl<'a, A: Analysis> Solver<'a, A> {
    fn new(analysis: &'a A, visits: u64) -> Self {
        let program = analysis.program();
        let mut predecessors: Table<_, _> = vec![Successors::new(); program.nodes.len()].into();
        for (id, node) in program.nodes.iter() {
            node.successors.iter().for_each(|&successor| predecessors[successor].push(id));
        }
        let mut solver = Self {
            analysis,
            program,
            order: visiting_order(program),
            predecessors,
            callers: vec![Vec::new(); program.functions.len()].into(),
            passed: vec![A::Facts::default(); program.functions.len()].into(),
            demanded: vec![A::Demands::default(); program.functions.len()].into(),
            solution: Solution::empty(analysis),
            stale_facts: vec![[false; 2]; program.nodes.len()].into(),
            stale_demands: vec![[false; 2]; program.nodes.len()].into(),
            progress: true,
            visits_left: visits,
        };
        for &entry in &program.entries {
            solver.stale_facts[program.functions[entry].entry][IN] = true;
        }
        // Only reached origins raise demands, so the first round needs to know what is reached.
        while solver.sweep_forward() {}
        solver
    }

    /// Runs one round, and says whether it added anything.
    fn round(&mut self) -> bool {
        while self.sweep_backward() {}
        while self.sweep_forward() {}
        take(&mut self.progress)
    }

    fn sweep_forward(&mut self) -> bool {
        let before = self.visits_left;
        for position in 0..self.order.len() {
            let (node, side) = self.order[position];
            if take(&mut self.stale_facts[node][side as usize]) && self.visits_left > 0 {
                self.pay_for_visit(node);
                match side {
                    Side::In => self.visit_ain(node),
                    Side::Out => self.visit_aout(node),
                }
            }
        }
        self.visits_left < before
    }

    fn sweep_backward(&mut self) -> bool {
        let before = self.visits_left;
        for position in (0..self.order.len()).rev() {
            let (node, side) = self.order[position];
            if take(&mut self.stale_demands[node][side as usize]) && self.visits_left > 0 {
                self.pay_for_visit(node);
                match side {
                    Side::In => self.visit_din(node),
                    Side::Out => self.visit_dout(node),
                }
            }
        }
        self.visits_left < before
    }

    fn pay_for_visit(&mut self, node: NodeId) {
        let cost = 1 + self.solution.at(node).ain.size() / FACTS_IN_A_VISIT;
        self.visits_left = self.visits_left.saturating_sub(cost as u64);
    }

    fn visit_ain(&mut self, node: NodeId) {
        let ain = self.ain(node);
        let point = &mut self.solution.points[node];
        let was_reached = replace(&mut point.reached, true);
        if !update(self.analysis, &mut point.ain, ain) && was_reached {
            return;
        }
        self.progress = true;
        self.stale_facts[node][OUT] = true;
        self.stale_demands[node][IN] = true;
        let Some(call) = call_at(self.program, node) else { return };
        let known = point.targets.clone();
        add_targets(self.analysis, call, &point.ain, &mut point.targets);
        for &target in point.targets.iter().filter(|target| !known.contains(target)) {
            self.callers[target].push(node);
            self.stale_facts[self.program.functions[target].entry][IN] = true;
        }
        self.pass_to_targets(node, call);
        if known != self.solution.at(node).targets {
            self.demand_of_targets(node, call);
        }
    }

    fn pass_to_targets(&mut self, node: NodeId, call: &Call) {
        let point = self.solution.at(node);
        for &target in point.targets() {
            if grow(&mut self.passed[target], &self.analysis.enter(call, target, &point.ain)) {
                self.stale_facts[self.program.functions[target].entry][IN] = true;
            }
        }
    }

    fn demand_of_targets(&mut self, node: NodeId, call: &Call) {
        let point = self.solution.at(node);
        for &target in point.targets() {
            let demands = self.analysis.leave_backward(call, target, &point.dout);
            if grow(&mut self.demanded[target], &demands) {
                self.stale_demands[self.program.functions[target].exit][OUT] = true;
            }
        }
    }

    fn visit_aout(&mut self, node: NodeId) {
        if !self.completes(node) {
            return;
        }
        let aout = self.aout(node);
        let point = &mut self.solution.points[node];
        let is_first = !replace(&mut point.completes, true);
        if !update(self.analysis, &mut point.aout, aout) && !is_first {
            return;
        }
        self.progress = true;
        self.stale_demands[node][IN] = true;
        self.stale_demands[node][OUT] |= is_first;
        for &successor in &self.program.nodes[node].successors {
            self.stale_facts[successor][IN] = true;
        }
        if let Some(function) = self.left_at(node) {
            self.callers[function].iter().for_each(|&c| self.stale_facts[c][OUT] = true);
        }
    }

    fn visit_dout(&mut self, node: NodeId) {
        if !self.solution.at(node).completes {
            return;
        }
        let dout = self.dout(node);
        let point = &mut self.solution.points[node];
        if !update(self.analysis, &mut point.dout, dout) {
            return;
        }
        self.progress = true;
        self.stale_demands[node][IN] = true;
        self.stale_facts[node][OUT] = true;
        if let Some(call) = call_at(self.program, node) {
            self.demand_of_targets(node, call);
        }
    }

    fn visit_din(&mut self, node: NodeId) {
        let contribution = self.analysis.contribute(&self.inputs(node));
        if grow(&mut self.solution.global, &contribution) {
            self.progress = true;
            for (id, point) in self.solution.points.iter() {
                self.stale_facts[id][OUT] |= point.reached;
                self.stale_demands[id][IN] |= point.reached;
            }
        }
        let din = self.din(node);
        if !update(self.analysis, &mut self.solution.points[node].din, din) {
            return;
        }
        self.progress = true;
        for &predecessor in &self.predecessors[node] {
            self.stale_demands[predecessor][OUT] = true;
        }
        if let Some(function) = self.entered_at(node) {
            self.callers[function].iter().for_each(|&c| self.stale_demands[c][IN] = true);
        }
    }
}
