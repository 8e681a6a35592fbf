//! Static single assignment form for registers, built for each register when it is first read.

use std::ops::Range;

use alias_oracle_model::{NodeId, Place, Program, Statement, VariableId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::digraph::Digraph;
use crate::dominators::Dominators;
use crate::frontiers::Frontiers;

/// Where the value of a register comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Definition {
    /// It is a parameter, as the callers set it.
    Parameter,
    /// This assignment or call sets it.
    Statement(NodeId),
    /// Paths with different definitions meet before this node: a φ-function.
    Join(NodeId),
}

/// One side of a node.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Before,
    After,
}

/// The definition in force from each position on, by position in the dominator tree.
type ReachingDefinitions = Vec<(u32, Option<Definition>)>;

pub(crate) struct Registers<'p> {
    program: &'p Program,
    predecessors: Digraph,
    dominators: Dominators,
    frontiers: Frontiers,
    /// From each variable to the nodes that set it; a function's entry sets its parameters.
    setters: Digraph,
    reaching: FxHashMap<VariableId, ReachingDefinitions>,
}

impl<'p> Registers<'p> {
    pub fn new(program: &'p Program) -> Self {
        let mut edges = Vec::with_capacity(program.nodes.len());
        let mut setters = Vec::with_capacity(program.nodes.len());
        for (id, node) in program.nodes.iter() {
            edges.extend(node.successors.iter().map(|successor| (id.0, successor.0)));
            match &node.statement {
                Statement::Assign(Place::Variable(set), _) => setters.push((set.0, id.0)),
                Statement::Call(call) => setters.extend(call.result.map(|set| (set.0, id.0))),
                _ => {}
            }
        }
        for function in program.functions.values() {
            setters.extend(function.parameters.iter().map(|set| (set.0, function.entry.0)));
        }
        let successors = Digraph::new(program.nodes.len(), &edges);
        edges.iter_mut().for_each(|edge| *edge = (edge.1, edge.0));
        let predecessors = Digraph::new(program.nodes.len(), &edges);
        let entries: Vec<u32> = program.functions.values().map(|f| f.entry.0).collect();
        let dominators = Dominators::new(&successors, &predecessors, &entries);
        Self {
            program,
            frontiers: Frontiers::new(&dominators, &predecessors),
            dominators,
            predecessors,
            setters: Digraph::new(program.variables.len(), &setters),
            reaching: FxHashMap::default(),
        }
    }

    pub fn predecessors(&self, node: NodeId) -> impl ExactSizeIterator<Item = NodeId> {
        self.predecessors.neighbours(node.0).iter().copied().map(NodeId)
    }

    pub fn reverse_postorder(&self, node: NodeId) -> u32 {
        self.dominators.reverse_postorder(node.0)
    }

    /// The definition that a register has on one side of a node, unless it is still null there.
    pub fn definition(
        &mut self,
        register: VariableId,
        side: Side,
        node: NodeId,
    ) -> Option<Definition> {
        let position = self.dominated(side, node).start;
        // Most registers are set once, above all their uses, and need no φ-functions.
        if let &[only] = self.setters.neighbours(register.0)
            && self.dominated(Side::After, NodeId(only)).contains(&position)
        {
            return Some(self.set_at(NodeId(only)));
        }
        if !self.reaching.contains_key(&register) {
            let reaching = self.reaching(register);
            self.reaching.insert(register, reaching);
        }
        let reaching = &self.reaching[&register];
        reaching[reaching.partition_point(|&(start, _)| start <= position) - 1].1
    }

    /// The positions that one side of a node dominates. Each node has two, one for each side.
    fn dominated(&self, side: Side, node: NodeId) -> Range<u32> {
        let subtree = self.dominators.subtree(node.0);
        2 * subtree.start + side as u32..2 * subtree.end
    }

    fn set_at(&self, node: NodeId) -> Definition {
        match self.program.nodes[node].statement {
            Statement::Skip => Definition::Parameter,
            _ => Definition::Statement(node),
        }
    }

    /// The nodes before which a register needs a φ-function: the iterated frontier of its setters.
    fn joins(&mut self, register: VariableId) -> FxHashSet<u32> {
        let mut work = self.setters.neighbours(register.0).to_vec();
        let mut joins = FxHashSet::default();
        while let Some(node) = work.pop() {
            for join in self.frontiers.take(self.dominators.subtree(node)) {
                if joins.insert(join) {
                    work.push(join);
                }
            }
        }
        self.frontiers.restore();
        joins
    }

    fn reaching(&mut self, register: VariableId) -> ReachingDefinitions {
        let joins = self.joins(register).into_iter().map(NodeId);
        let joins = joins.map(|join| (self.dominated(Side::Before, join), Definition::Join(join)));
        let set = |&node| (self.dominated(Side::After, NodeId(node)), self.set_at(NodeId(node)));
        let setters = self.setters.neighbours(register.0).iter().map(set);
        let mut scopes: Vec<_> = setters.chain(joins).collect();
        scopes.retain(|(scope, _)| !scope.is_empty());
        scopes.sort_unstable_by_key(|(scope, _)| scope.start);

        let mut reaching = vec![(0, None)];
        let mut open: Vec<(u32, Definition)> = Vec::new();
        let mut scopes = scopes.into_iter();
        loop {
            let next = scopes.next();
            let start = next.as_ref().map_or(u32::MAX, |(scope, _)| scope.start);
            while let Some((end, _)) = open.pop_if(|(end, _)| *end <= start) {
                reaching.push((end, open.last().map(|&(_, outer)| outer)));
            }
            let Some((scope, definition)) = next else { return reaching };
            reaching.push((start, Some(definition)));
            open.push((scope.end, definition));
        }
    }
}
