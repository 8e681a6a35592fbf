//! What lowering must know of some code before it gets there.

use rustc_hash::FxHashSet;

use crate::syntax::{Condition, Expression, ExpressionKind, Position, Statement, StatementKind};
use alias_oracle_model::diagnostic::{Diagnostic, Result};
use alias_oracle_model::limits::MAX_NESTING;

/// One walk over a function. It also bounds the nesting, which protects each later walk.
#[derive(Default)]
pub(super) struct Survey<'a> {
    /// Each name that follows `&`. A local with any other name is a register.
    pub address_taken: FxHashSet<&'a str>,
}

fn deeper(depth: usize, at: Position) -> Result<usize> {
    if depth == MAX_NESTING {
        return Err(Diagnostic::over_limit(at, "the nesting", MAX_NESTING));
    }
    Ok(depth + 1)
}

impl<'a> Survey<'a> {
    pub fn block(&mut self, block: &'a [Statement], depth: usize) -> Result {
        for statement in block {
            let depth = deeper(depth, statement.at)?;
            match &statement.kind {
                StatementKind::Declare(local) => self.expressions(&local.initialiser),
                StatementKind::Evaluate(expression) => self.expression(expression, 0),
                StatementKind::Return(value) => self.expressions(value),
                StatementKind::While { condition, step, .. } => {
                    self.condition(condition, 0, statement.at).and(self.expressions(step))
                }
                StatementKind::If { condition, .. } | StatementKind::DoWhile { condition, .. } => {
                    self.condition(condition, 0, statement.at)
                }
                _ => Ok(()),
            }?;
            statement.blocks().try_for_each(|block| self.block(block, depth))?;
        }
        Ok(())
    }

    fn condition(&mut self, condition: &'a Condition, depth: usize, at: Position) -> Result {
        let depth = deeper(depth, at)?;
        match condition {
            Condition::Nondet | Condition::Constant(_) => Ok(()),
            Condition::NonNull(pointer) => self.expression(pointer, depth),
            Condition::Equal(left, right) => {
                self.expression(left, depth).and(self.expression(right, depth))
            }
            Condition::Not(operand) => self.condition(operand, depth, at),
            Condition::And(left, right) | Condition::Or(left, right) => {
                self.condition(left, depth, at).and(self.condition(right, depth, at))
            }
        }
    }

    fn expressions(&mut self, expressions: impl IntoIterator<Item = &'a Expression>) -> Result {
        expressions.into_iter().try_for_each(|expression| self.expression(expression, 0))
    }

    pub fn expression(&mut self, expression: &'a Expression, depth: usize) -> Result {
        let depth = deeper(depth, expression.at)?;
        if let ExpressionKind::Address(operand) = &expression.kind
            && let ExpressionKind::Name(name) = &operand.kind
        {
            self.address_taken.insert(name);
        }
        expression.operands().try_for_each(|operand| self.expression(operand, depth))
    }
}

/// What evaluating an expression may change. Each level takes in those before it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Effects {
    #[default]
    None,
    /// It calls, so it may change anything but the registers.
    Memory,
    /// It assigns.
    Anything,
}

impl Effects {
    pub fn of(expression: &Expression) -> Self {
        let own = match expression.kind {
            ExpressionKind::Assign(..) => return Self::Anything,
            ExpressionKind::Call(..) => Self::Memory,
            _ => Self::None,
        };
        expression.operands().map(Self::of).fold(own, Self::max)
    }
}
