//! The order of operands, where C++ compilers differ.
//!
//! ```cpp
//! two(a(), b());  // g++ calls `b` first, and clang `a`
//! g->f = k();     // g++ 12 reads `g` before the call, and clang after it
//! two(x = a, x);  // g++ goes from the right, but reads a local only when it makes the call
//! ```
//!
//! A full expression is lowered in the small language's own order. If that passes a point where the
//! order may matter, it is lowered again in the other compiler's, behind a branch.

use std::mem::take;

use smallvec::SmallVec;

use super::body::{Body, read};
use super::survey::Effects;
use crate::syntax::{Expression, ExpressionKind};
use alias_oracle_model::diagnostic::Result;
use alias_oracle_model::{NodeId, Place, Statement, VariableId};

/// One way to order the operands of every expression.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// Arguments go from the right, and the right side of `=` comes before the left.
    #[default]
    Own,
    /// As clang: arguments go from the left.
    ArgumentsFromLeft,
    /// As g++: in `left = f(arguments)`, the left side comes between the arguments and the call.
    PlaceBeforeCall,
}

/// The other orders that may give the current full expression another effect.
pub(super) type OtherOrders = SmallVec<[Order; 2]>;

impl<'a> Body<'_, 'a> {
    /// Lowers a full expression once for each order that matters, and gives each result.
    pub(super) fn in_each_order<T>(
        &mut self,
        mut lower: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<SmallVec<[T; 1]>> {
        let first = self.program.parts.nodes.next_id();
        let mut results = SmallVec::from_buf([lower(self)?]);
        let others = take(&mut self.other_orders);
        if !others.is_empty() {
            self.turn_into_branch(first, 1 + others.len());
            let mut ends = take(&mut self.frontier);
            for (order, way) in others.into_iter().zip(1..) {
                (self.order, self.frontier) = (order, vec![(first, way)]);
                results.push(lower(self)?);
                ends.append(&mut self.frontier);
            }
            (self.order, self.frontier) = (Order::Own, ends);
        }
        self.sites.clear();
        Ok(results)
    }

    /// Moves a node's statement to a new node, to which the branch leads. An expression whose order
    /// matters has several nodes, so no edge of its first is still waiting for a target.
    fn turn_into_branch(&mut self, node: NodeId, ways: usize) {
        let nodes = &mut self.program.parts.nodes;
        let moved = nodes.push(nodes[node].clone());
        let branch = &mut nodes[node];
        // With a place it would be taken for a call of `nondet`.
        (branch.statement, branch.span) = (Statement::Skip, None);
        branch.successors = SmallVec::from_elem(moved, ways);
    }

    pub(super) fn also_lower_in(&mut self, order: Order) {
        let is_new = self.order == Order::Own && !self.other_orders.contains(&order);
        if is_new && self.program.covers_compilers() {
            self.other_orders.push(order);
        }
    }

    /// After all arguments, lets one that names a local take that local's present value. g++ does
    /// so unless the local is in memory or the pointer needs adjusting, so both values are kept.
    pub(super) fn may_read_late(&mut self, argument: &Expression, held: VariableId) {
        let is_gxx = self.program.covers_compilers() && self.order != Order::ArgumentsFromLeft;
        let Some(local) = self.named_local(argument).filter(|_| is_gxx) else { return };
        let choice = self.emit_branch(Statement::Skip, 2);
        self.program.parts.nodes[choice].span = None;
        self.frontier.push((choice, 1));
        self.emit(Statement::Assign(Place::Variable(held), read(local)));
        self.frontier.push((choice, 0));
    }

    /// The local `x` of `x`, `x = e`, `*&x` or `&*x`.
    fn named_local(&self, expression: &Expression) -> Option<VariableId> {
        use ExpressionKind::{Address, Assign, Dereference, Name};
        match &expression.kind {
            Name(name) => self.scopes.find(name).map(|local| local.variable),
            Assign(left, _) => self.named_local(left),
            Address(operand) | Dereference(operand) => match (&expression.kind, &operand.kind) {
                (Address(_), Dereference(inner)) | (Dereference(_), Address(inner)) => {
                    self.named_local(inner)
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// Whether one of the operands may change what another does or gives.
    pub(super) fn may_interfere(&self, operands: &[Expression]) -> bool {
        let mut active = operands.iter().map(Effects::of).enumerate();
        let Some((index, effects)) = active.find(|&(_, effects)| effects != Effects::None) else {
            return false;
        };
        let mut others = operands[..index].iter().chain(&operands[index + 1..]);
        others.any(|other| !self.is_unaffected(other, effects))
    }

    /// Whether an expression has no effect, and the same value after code with these effects.
    fn is_unaffected(&self, expression: &Expression, effects: Effects) -> bool {
        match &expression.kind {
            ExpressionKind::Null | ExpressionKind::This | ExpressionKind::New(_) => true,
            ExpressionKind::Name(name) => {
                self.scopes.find(name).is_some_and(|local| self.survives(local.variable, effects))
            }
            ExpressionKind::Address(place) => {
                matches!(place.kind, ExpressionKind::Name(_) | ExpressionKind::Global(_))
            }
            _ => false,
        }
    }
}
