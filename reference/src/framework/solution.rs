//! What the solvers give.

use alias_oracle_model::{FunctionId, NodeId, Table};

use super::{Analysis, Lattice, Targets};

/// The values around one node. They are empty where the node is not reached or does not complete.
pub struct Point<A: Analysis> {
    /// The facts before the node.
    pub ain: A::Facts,
    /// The facts after it.
    pub aout: A::Facts,
    /// The demands before it.
    pub din: A::Demands,
    /// The demands after it.
    pub dout: A::Demands,
    /// Control may come to it from an entry.
    pub reached: bool,
    /// Control may pass it. A call completes once one of its targets returns.
    pub completes: bool,
    pub(super) targets: Targets,
}

/// A [`Point`] for each node of a program.
pub struct Solution<A: Analysis> {
    pub(super) points: Table<NodeId, Point<A>>,
    pub(super) global: A::Global,
}

impl<A: Analysis> Point<A> {
    /// Where the node may go, if it is a call; sorted.
    pub fn targets(&self) -> &[FunctionId] {
        &self.targets
    }

    /// Whether everything here is in `other` too.
    pub fn is_within(&self, other: &Self) -> bool {
        self.reached <= other.reached
            && self.completes <= other.completes
            && self.targets.iter().all(|target| other.targets.contains(target))
            && self.ain.is_within(&other.ain)
            && self.aout.is_within(&other.aout)
            && self.din.is_within(&other.din)
            && self.dout.is_within(&other.dout)
    }
}

impl<A: Analysis> Solution<A> {
    pub(super) fn empty(analysis: &A) -> Self {
        let unreached = |_| Point {
            ain: A::Facts::default(),
            aout: A::Facts::default(),
            din: A::Demands::default(),
            dout: A::Demands::default(),
            reached: false,
            completes: false,
            targets: Targets::new(),
        };
        let points = analysis.program().nodes.ids().map(unreached).collect();
        Self { points, global: A::Global::default() }
    }

    /// The values around a node.
    pub fn at(&self, node: NodeId) -> &Point<A> {
        &self.points[node]
    }

    /// What holds for the whole program.
    pub fn global(&self) -> &A::Global {
        &self.global
    }

    /// The first node that has something which it lacks in `other`, if any does.
    pub fn first_excess_over(&self, other: &Self) -> Option<NodeId> {
        self.points.ids().find(|&node| !self.at(node).is_within(other.at(node)))
    }
}

impl<A: Analysis> Clone for Point<A> {
    fn clone(&self) -> Self {
        Self {
            ain: self.ain.clone(),
            aout: self.aout.clone(),
            din: self.din.clone(),
            dout: self.dout.clone(),
            targets: self.targets.clone(),
            ..*self
        }
    }
}

impl<A: Analysis> Clone for Solution<A> {
    fn clone(&self) -> Self {
        Self { points: self.points.clone(), global: self.global.clone() }
    }
}
