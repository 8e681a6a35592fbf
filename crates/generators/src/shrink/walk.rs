//! Walks over a tree that may change it. Trees are at most 200 levels deep, so they recurse.

use alias_oracle_readers::syntax::{
    Condition, Expression, ExpressionKind, Function, Statement, StatementKind, Unit,
};

use super::{Edited, UNCHANGED};

pub(super) fn functions(unit: &mut Unit) -> impl Iterator<Item = &mut Function> {
    let methods = unit.classes.iter_mut().flat_map(|class| &mut class.methods);
    unit.functions.iter_mut().chain(methods.map(|method| &mut method.function))
}

/// Visits a block, and then each block inside it.
pub(super) fn blocks(
    block: &mut Vec<Statement>,
    visit: &mut dyn FnMut(&mut Vec<Statement>) -> Edited,
) -> Edited {
    visit(block)?;
    block.iter_mut().try_for_each(|statement| match &mut statement.kind {
        StatementKind::If { then, otherwise, .. } => {
            blocks(then, visit)?;
            blocks(otherwise, visit)
        }
        StatementKind::Block(body)
        | StatementKind::While { body, .. }
        | StatementKind::DoWhile { body, .. } => blocks(body, visit),
        _ => UNCHANGED,
    })
}

pub(super) fn condition_of(statement: &mut Statement) -> Option<&mut Condition> {
    match &mut statement.kind {
        StatementKind::If { condition, .. }
        | StatementKind::While { condition, .. }
        | StatementKind::DoWhile { condition, .. } => Some(condition),
        _ => None,
    }
}

type Visit<'v> = dyn FnMut(&mut Expression) -> Edited + 'v;

/// Visits every expression of a unit, each after those inside it.
pub(super) fn in_unit(unit: &mut Unit, visit: &mut Visit<'_>) -> Edited {
    let mut initialisers = unit.globals.iter_mut().flat_map(|global| &mut global.initialiser);
    initialisers.try_for_each(|value| in_expression(value, visit))?;
    functions(unit).try_for_each(|function| in_block(&mut function.body, visit))
}

pub(super) fn in_block(block: &mut Vec<Statement>, visit: &mut Visit<'_>) -> Edited {
    blocks(block, &mut |block| block.iter_mut().try_for_each(|s| in_statement(s, visit)))
}

fn in_statement(statement: &mut Statement, visit: &mut Visit<'_>) -> Edited {
    condition_of(statement).map_or(UNCHANGED, |condition| in_condition(condition, visit))?;
    let expressions = match &mut statement.kind {
        StatementKind::Declare(local) => local.initialiser.as_mut_slice(),
        StatementKind::Return(value) => value.as_mut_slice(),
        StatementKind::Evaluate(expression) => std::slice::from_mut(expression),
        StatementKind::While { step, .. } => step,
        _ => &mut [],
    };
    expressions.iter_mut().try_for_each(|expression| in_expression(expression, visit))
}

fn in_condition(condition: &mut Condition, visit: &mut Visit<'_>) -> Edited {
    match condition {
        Condition::Nondet | Condition::Constant(_) => UNCHANGED,
        Condition::NonNull(pointer) => in_expression(pointer, visit),
        Condition::Equal(left, right) => {
            [left, right].into_iter().try_for_each(|side| in_expression(side, visit))
        }
        Condition::Not(inner) => in_condition(inner, visit),
        Condition::And(left, right) | Condition::Or(left, right) => {
            [left, right].into_iter().try_for_each(|side| in_condition(side, visit))
        }
    }
}

fn in_expression(expression: &mut Expression, visit: &mut Visit<'_>) -> Edited {
    match &mut expression.kind {
        ExpressionKind::Dereference(operand)
        | ExpressionKind::Address(operand)
        | ExpressionKind::Member { object: operand, .. } => in_expression(operand, visit)?,
        ExpressionKind::Call(callee, arguments) => {
            in_expression(callee, visit)?;
            arguments.iter_mut().try_for_each(|argument| in_expression(argument, visit))?;
        }
        ExpressionKind::Assign(left, right) => {
            in_expression(left, visit)?;
            in_expression(right, visit)?;
        }
        _ => {}
    }
    visit(expression)
}
