//! Java's rules for which statements are reachable (Java Language Specification, section 14.22).

use crate::syntax::{Condition, Statement, StatementKind};

/// The value of a condition that Java counts as a constant expression.
pub(super) fn constant(condition: &Condition) -> Option<bool> {
    match condition {
        Condition::Constant(truth) => Some(*truth),
        Condition::Not(operand) => constant(operand).map(|truth| !truth),
        Condition::And(left, right) => Some(constant(left)? & constant(right)?),
        Condition::Or(left, right) => Some(constant(left)? | constant(right)?),
        Condition::Nondet | Condition::NonNull(_) | Condition::Equal(..) => None,
    }
}

/// The ways in which reachable code may leave some statements, apart from `return`.
#[derive(Clone, Copy, Default)]
struct Exits {
    completes: bool,
    breaks: bool,
    continues: bool,
}

/// Whether Java thinks that a run may reach the end of the block.
pub(super) fn completes(block: &[Statement]) -> bool {
    block_exits(block).completes
}

fn block_exits(block: &[Statement]) -> Exits {
    let mut exits = Exits { completes: true, ..Exits::default() };
    for statement in block {
        let own = statement_exits(statement);
        exits = Exits { completes: own.completes, ..exits.or(own) };
        if !exits.completes {
            break;
        }
    }
    exits
}

fn statement_exits(statement: &Statement) -> Exits {
    let none = Exits::default();
    let may_end = |condition| constant(condition) != Some(true);
    match &statement.kind {
        StatementKind::Break => Exits { breaks: true, ..none },
        StatementKind::Continue => Exits { continues: true, ..none },
        StatementKind::Return(_) => none,
        StatementKind::Block(block) => block_exits(block),
        StatementKind::If { then, otherwise, .. } => block_exits(then).or(block_exits(otherwise)),
        StatementKind::While { condition, body, .. } => {
            Exits { completes: may_end(condition) || block_exits(body).breaks, ..none }
        }
        StatementKind::DoWhile { body, condition } => {
            let body = block_exits(body);
            let tests = body.completes || body.continues;
            Exits { completes: (tests && may_end(condition)) || body.breaks, ..none }
        }
        _ => Exits { completes: true, ..none },
    }
}

impl Exits {
    fn or(self, other: Self) -> Self {
        Self {
            completes: self.completes || other.completes,
            breaks: self.breaks || other.breaks,
            continues: self.continues || other.continues,
        }
    }
}
