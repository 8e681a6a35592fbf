//! Function bodies: sequences, branches and jumps.

use std::mem::{replace, take};

use alias_oracle_model::{FunctionId, Node, NodeId, Statement, Successors};

use super::guide::Guide;
use super::{Body, Generator};

impl Generator<'_, '_> {
    pub(super) fn write_functions(&mut self) {
        for function in self.parts.functions.ids() {
            let is_unwritten = matches!(self.bodies[function.0 as usize], Body::Unwritten);
            if function == FunctionId(0) || self.choices.chance(1, 10) {
                self.parts.entries.push(function);
                self.guide = Guide::default();
            }
            if is_unwritten {
                self.write_function(function);
            }
        }
    }

    /// Writes a body for the guide's present state, and follows it.
    pub(super) fn write_function(&mut self, function: FunctionId) {
        let declared = &self.parts.functions[function];
        let (entry, exit, result) = (declared.entry, declared.exit, declared.result);
        self.bodies[function.0 as usize] = Body::BeingWritten;
        let caller = replace(&mut self.function, function);
        let (open, trail) = (replace(&mut self.open, vec![entry]), take(&mut self.trail));
        if let Some(parameter) = self.observed_parameter.take() {
            self.observe(parameter);
        }
        if function == FunctionId(0) {
            let length = self.amount(2..=7, 50);
            self.block(length, 2);
            self.observe_any();
        } else {
            let length = self.amount(0..=2, 8);
            self.block(length, 1);
            if let Some(result) = result.filter(|&result| self.guide.held_by(result).is_none()) {
                self.define(result);
            }
        }
        if !(self.mix.jumps && self.choices.chance(1, 24)) {
            self.link(exit);
        }
        self.bodies[function.0 as usize] = Body::Written(replace(&mut self.trail, trail));
        (self.function, self.open) = (caller, open);
    }

    fn link(&mut self, to: NodeId) {
        for from in take(&mut self.open) {
            self.parts.nodes[from].successors.push(to);
        }
    }

    fn append(&mut self, statement: Statement) -> NodeId {
        let (successors, function) = (Successors::new(), self.function);
        let node = self.parts.nodes.push(Node { statement, successors, function, span: None });
        self.link(node);
        self.open.push(node);
        node
    }

    /// Writes a statement, and follows it.
    pub(super) fn emit(&mut self, statement: Statement) {
        self.append(statement.clone());
        self.follow(&statement, 3);
        self.trail.push(statement);
    }

    fn block(&mut self, length: usize, depth: usize) {
        for _ in 0..length {
            if self.mix.branches && depth > 0 && self.choices.chance(1, 6) {
                self.branch(depth - 1);
            } else if self.mix.jumps && self.choices.chance(1, 8) {
                self.fork_to_earlier_node();
            } else {
                self.statement();
            }
        }
    }

    fn branch(&mut self, depth: usize) {
        let write_arm = |generator: &mut Self| {
            let length = generator.choices.below(3);
            generator.block(length, depth);
        };
        if self.choices.chance(1, 4) {
            return self.test(write_arm);
        }
        let fork = self.fork();
        let mut ends = Vec::new();
        for _ in 0..*self.choices.weighted(&[(6, 1), (1, 2), (1, 4)]) {
            ends.extend(self.aside(fork, write_arm));
        }
        write_arm(self);
        self.open.extend(ends);
    }

    fn test(&mut self, write_arm: impl Fn(&mut Self)) {
        let left = self.any_pointer();
        let right = self.choices.chance(1, 2).then(|| self.any_pointer());
        let is_equal = self.guide.held_by(left) == right.and_then(|r| self.guide.held_by(r));
        let test = self.append(Statement::Test(left, right));
        let [equal, unequal] = [(); 2].map(|()| {
            self.open = vec![test];
            self.append(Statement::Skip)
        });
        let (taken, other) = if is_equal { (equal, unequal) } else { (unequal, equal) };
        let ends = self.aside(other, &write_arm);
        self.open = vec![taken];
        write_arm(self);
        self.open.extend(ends);
    }

    /// A node to branch from. Any statement but a test may have several successors.
    pub(super) fn fork(&mut self) -> NodeId {
        match self.open[..] {
            [only] if !self.choices.chance(1, 3) => only,
            _ => self.append(Statement::Skip),
        }
    }

    /// Writes an arm that the guide does not take, and gives the nodes at which it rejoins.
    pub(super) fn aside(&mut self, from: NodeId, write: impl FnOnce(&mut Self)) -> Vec<NodeId> {
        let (guide, trail) = (self.guide.clone(), self.trail.len());
        self.open = vec![from];
        write(self);
        if self.mix.jumps {
            match self.choices.below(10) {
                7 => self.open.clear(),
                8 => self.link(self.parts.functions[self.function].exit),
                9 => self.jump(),
                _ => {}
            }
        }
        self.guide = guide;
        self.trail.truncate(trail);
        replace(&mut self.open, vec![from])
    }

    fn fork_to_earlier_node(&mut self) {
        let fork = self.fork();
        self.jump();
        self.open = vec![fork];
    }

    /// Goes to any node written so far, which makes loops with any number of ways in.
    fn jump(&mut self) {
        let entry = self.parts.functions[self.function].entry;
        let is_target =
            |&id: &NodeId| id != entry && self.parts.nodes[id].function == self.function;
        let targets: Vec<_> = self.parts.nodes.ids().filter(is_target).collect();
        let target = *self.choices.pick(&targets);
        self.link(target);
    }
}
