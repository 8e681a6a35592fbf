//! The solution along one path (section 4.2 of the paper).
//!
//! Each occurrence of a node has values of its own, so one path here is a qualified path for each
//! of its nodes. A call returns to where it was made, and may go only to a target that the
//! solution of the path up to it gives.

use std::mem::take;

use alias_oracle_model::{Call, Callee, FunctionId, NodeId, Successors};

use super::{Analysis, Inputs, Lattice, Solution, Targets, add_targets, call_at, grow, update};

/// A path from an entry, with the least solution of the equations along it.
pub struct Path<'a, A: Analysis> {
    analysis: &'a A,
    steps: Vec<Step<'a>>,
    /// The facts before each step, and after the last.
    facts: Vec<A::Facts>,
    /// The demands at the same points.
    demands: Vec<A::Demands>,
    global: A::Global,
    /// The steps of the calls that have not returned.
    open_calls: Vec<usize>,
    no_facts: A::Facts,
    no_demands: A::Demands,
}

#[derive(Clone, Copy)]
struct Step<'a> {
    node: NodeId,
    kind: Kind<'a>,
    /// An input has grown since the facts after the step were computed.
    stale_facts: bool,
    /// Likewise for the demands before it.
    stale_demands: bool,
}

#[derive(Clone, Copy)]
enum Kind<'a> {
    Statement,
    /// The first half of a call. The path may end before it has a target, or before it returns.
    Enter {
        call: &'a Call,
        target: Option<FunctionId>,
        leave: Option<usize>,
    },
    /// The second half, after the exit of the target.
    Leave {
        call: &'a Call,
        target: FunctionId,
        enter: usize,
    },
}

impl<'a, A: Analysis> Path<'a, A> {
    /// Solves the path that visits these nodes in order: a call, then its target from entry to
    /// exit, then a successor of the call. It stops before the first node that cannot come next.
    pub fn along(analysis: &'a A, nodes: &[NodeId]) -> Self {
        let mut path = Self::empty(analysis);
        for &node in nodes {
            if !path.next_nodes().contains(&node) {
                break;
            }
            path.push(node);
        }
        path.solve();
        path
    }

    /// Each node in order, with its `Ain` and `Din` there.
    pub fn visits(&self) -> impl Iterator<Item = (NodeId, &A::Facts, &A::Demands)> {
        let steps = self.steps.iter().enumerate();
        let visits = steps.filter(|(_, step)| !matches!(step.kind, Kind::Leave { .. }));
        visits.map(|(index, step)| (step.node, &self.facts[index], &self.demands[index]))
    }

    pub(super) fn empty(analysis: &'a A) -> Self {
        Self {
            analysis,
            steps: Vec::new(),
            facts: vec![A::Facts::default()],
            demands: vec![A::Demands::default()],
            global: A::Global::default(),
            open_calls: Vec::new(),
            no_facts: A::Facts::default(),
            no_demands: A::Demands::default(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.steps.len()
    }

    /// The nodes that may come next.
    pub(super) fn next_nodes(&mut self) -> Successors {
        let program = self.analysis.program();
        let entry = |&function: &FunctionId| program.functions[function].entry;
        match self.steps.last().copied() {
            None => program.entries.iter().map(entry).collect(),
            Some(Step { kind: Kind::Enter { call, .. }, .. }) => {
                if !matches!(call.callee, Callee::Direct(_)) {
                    self.solve();
                }
                let mut targets = Targets::new();
                add_targets(self.analysis, call, &self.facts[self.len() - 1], &mut targets);
                targets.iter().map(entry).collect()
            }
            Some(step) => Successors::from_slice(&program.nodes[step.node].successors),
        }
    }

    /// How often a node that may come next has come already: in this activation, or for an entry,
    /// among the activations that have not returned.
    pub(super) fn repeats(&self, node: NodeId) -> usize {
        if matches!(self.steps.last(), Some(Step { kind: Kind::Enter { .. }, .. })) {
            let earlier_calls = &self.open_calls[..self.open_calls.len() - 1];
            let entries = earlier_calls.iter().map(|enter| enter + 1).chain([0]);
            return entries.filter(|&entry| self.steps[entry].node == node).count();
        }
        let start = self.open_calls.last().map_or(0, |enter| enter + 1);
        let (mut end, mut count) = (self.len(), 0);
        while end > start {
            let step = &self.steps[end - 1];
            count += usize::from(step.node == node);
            end = if let Kind::Leave { enter, .. } = step.kind { enter } else { end - 1 };
        }
        count
    }

    /// Appends one of the [`next_nodes`](Self::next_nodes).
    pub(super) fn push(&mut self, node: NodeId) {
        let program = self.analysis.program();
        let function = program.nodes[node].function;
        if let Some(last) = self.steps.last_mut()
            && let Kind::Enter { target, .. } = &mut last.kind
        {
            *target = Some(function);
            (last.stale_facts, last.stale_demands) = (true, true);
        }
        if let Some(call) = call_at(program, node) {
            self.open_calls.push(self.len());
            return self.push_step(node, Kind::Enter { call, target: None, leave: None });
        }
        self.push_step(node, Kind::Statement);
        let next = self.len();
        if node == program.functions[function].exit
            && let Some(enter) = self.open_calls.pop()
            && let Step { node, kind: Kind::Enter { call, leave, .. }, .. } = &mut self.steps[enter]
        {
            *leave = Some(next);
            let (node, call) = (*node, *call);
            self.push_step(node, Kind::Leave { call, target: function, enter });
        }
    }

    fn push_step(&mut self, node: NodeId, kind: Kind<'a>) {
        self.steps.push(Step { node, kind, stale_facts: true, stale_demands: true });
        self.facts.push(A::Facts::default());
        self.demands.push(A::Demands::default());
    }

    /// The inputs of a node that spans the steps from `first` to `last`, if it completes.
    fn inputs(&self, first: usize, last: Option<usize>) -> Inputs<'_, A> {
        Inputs {
            node: self.steps[first].node,
            ain: &self.facts[first],
            dout: last.map_or(&self.no_demands, |last| &self.demands[last + 1]),
            global: &self.global,
        }
    }

    /// The last step of the node that begins at a step, if it completes.
    fn last_step(&self, first: usize) -> Option<usize> {
        if let Kind::Enter { leave, .. } = self.steps[first].kind { leave } else { Some(first) }
    }

    fn facts_after(&self, index: usize) -> A::Facts {
        match self.steps[index].kind {
            Kind::Statement => self.analysis.forward(&self.inputs(index, Some(index))),
            Kind::Enter { target: None, .. } => A::Facts::default(),
            Kind::Enter { call, target: Some(target), .. } => {
                self.analysis.enter(call, target, &self.facts[index])
            }
            Kind::Leave { call, target, enter } => {
                let mut aout = self.analysis.forward(&self.inputs(enter, Some(index)));
                aout.join(&self.analysis.leave(call, target, &self.facts[index]));
                aout
            }
        }
    }

    fn demands_before(&self, index: usize) -> A::Demands {
        let (kind, after) = (self.steps[index].kind, &self.demands[index + 1]);
        if let Kind::Leave { call, target, .. } = kind {
            return self.analysis.leave_backward(call, target, after);
        }
        let last = self.last_step(index);
        let aout = last.map_or(&self.no_facts, |last| &self.facts[last + 1]);
        let mut din = self.analysis.backward(&self.inputs(index, last), aout);
        if let Kind::Enter { call, target: Some(target), .. } = kind {
            din.join(&self.analysis.enter_backward(call, target, after));
        }
        din
    }

    /// Sweeps backward and forward until nothing is stale, going on from the values so far.
    pub(super) fn solve(&mut self) {
        while self.steps.iter().any(|step| step.stale_facts || step.stale_demands) {
            for index in (0..self.len()).rev() {
                if take(&mut self.steps[index].stale_demands) {
                    self.visit_backward(index);
                }
            }
            for index in 0..self.len() {
                if take(&mut self.steps[index].stale_facts) {
                    self.visit_forward(index);
                }
            }
        }
    }

    fn visit_backward(&mut self, index: usize) {
        if !matches!(self.steps[index].kind, Kind::Leave { .. }) {
            let contribution = self.analysis.contribute(&self.inputs(index, self.last_step(index)));
            if grow(&mut self.global, &contribution) {
                (0..self.len()).for_each(|step| self.mark(step));
            }
        }
        let demands = self.demands_before(index);
        if update(self.analysis, &mut self.demands[index], demands) && index > 0 {
            self.mark(index - 1);
        }
    }

    fn visit_forward(&mut self, index: usize) {
        let facts = self.facts_after(index);
        if update(self.analysis, &mut self.facts[index + 1], facts) {
            let first = match self.steps[index].kind {
                Kind::Leave { enter, .. } => enter,
                _ => index,
            };
            self.steps[first].stale_demands = true;
            if index + 1 < self.len() {
                self.mark(index + 1);
            }
        }
    }

    /// Marks a step as stale, with the other half of its call.
    fn mark(&mut self, index: usize) {
        let step = &mut self.steps[index];
        (step.stale_facts, step.stale_demands) = (true, true);
        match step.kind {
            Kind::Enter { leave: Some(leave), .. } => self.steps[leave].stale_facts = true,
            Kind::Leave { enter, .. } => self.steps[enter].stale_demands = true,
            _ => {}
        }
    }

    /// Adds the values at each occurrence of a node to those of the node.
    pub(super) fn merge_into(&self, solution: &mut Solution<A>) {
        solution.global.join(&self.global);
        for (index, step) in self.steps.iter().enumerate() {
            let point = &mut solution.points[step.node];
            if !matches!(step.kind, Kind::Leave { .. }) {
                point.reached = true;
                point.ain.join(&self.facts[index]);
                point.din.join(&self.demands[index]);
            }
            if let Kind::Enter { call, .. } = step.kind {
                add_targets(self.analysis, call, &self.facts[index], &mut point.targets);
            } else {
                point.completes = true;
                point.aout.join(&self.facts[index + 1]);
                point.dout.join(&self.demands[index + 1]);
            }
        }
    }
}

impl<A: Analysis> Clone for Path<'_, A> {
    fn clone(&self) -> Self {
        Self {
            analysis: self.analysis,
            steps: self.steps.clone(),
            facts: self.facts.clone(),
            demands: self.demands.clone(),
            global: self.global.clone(),
            open_calls: self.open_calls.clone(),
            no_facts: A::Facts::default(),
            no_demands: A::Demands::default(),
        }
    }
}
