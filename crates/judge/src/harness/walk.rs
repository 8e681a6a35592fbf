//! Visits every expression of a tree, operands first.

use alias_oracle_readers::syntax::{
    Condition, Expression, ExpressionKind, Statement, StatementKind, Unit,
};

type Visit<'a> = dyn FnMut(&mut Expression) + 'a;

pub(super) fn expressions(tree: &mut Unit, visit: &mut Visit) {
    let methods = tree.classes.iter_mut().flat_map(|class| &mut class.methods);
    for function in methods.map(|method| &mut method.function).chain(&mut tree.functions) {
        in_block(&mut function.body, visit);
    }
    in_all(tree.globals.iter_mut().flat_map(|global| &mut global.initialiser), visit);
}

fn in_block(block: &mut [Statement], visit: &mut Visit) {
    for statement in block {
        match &mut statement.kind {
            StatementKind::Declare(local) => in_all(&mut local.initialiser, visit),
            StatementKind::Evaluate(expression) => in_expression(expression, visit),
            StatementKind::Return(value) => in_all(value, visit),
            StatementKind::Block(body) => in_block(body, visit),
            StatementKind::If { condition, then, otherwise } => {
                in_condition(condition, visit);
                in_block(then, visit);
                in_block(otherwise, visit);
            }
            StatementKind::While { condition, step, body } => {
                in_condition(condition, visit);
                in_all(step, visit);
                in_block(body, visit);
            }
            StatementKind::DoWhile { body, condition } => {
                in_block(body, visit);
                in_condition(condition, visit);
            }
            StatementKind::Break
            | StatementKind::Continue
            | StatementKind::Goto(_)
            | StatementKind::Label(_) => {}
        }
    }
}

fn in_condition(condition: &mut Condition, visit: &mut Visit) {
    match condition {
        Condition::Nondet | Condition::Constant(_) => {}
        Condition::NonNull(pointer) => in_expression(pointer, visit),
        Condition::Equal(left, right) => in_all([&mut **left, right], visit),
        Condition::Not(inner) => in_condition(inner, visit),
        Condition::And(left, right) | Condition::Or(left, right) => {
            in_condition(left, visit);
            in_condition(right, visit);
        }
    }
}

fn in_all<'e>(expressions: impl IntoIterator<Item = &'e mut Expression>, visit: &mut Visit) {
    expressions.into_iter().for_each(|expression| in_expression(expression, visit));
}

fn in_expression(expression: &mut Expression, visit: &mut Visit) {
    match &mut expression.kind {
        ExpressionKind::Dereference(operand)
        | ExpressionKind::Address(operand)
        | ExpressionKind::Member { object: operand, .. } => in_expression(operand, visit),
        ExpressionKind::Call(callee, arguments) => {
            in_all([&mut **callee].into_iter().chain(arguments), visit);
        }
        ExpressionKind::Assign(left, right) => in_all([&mut **left, right], visit),
        ExpressionKind::Null
        | ExpressionKind::This
        | ExpressionKind::Name(_)
        | ExpressionKind::Global(_)
        | ExpressionKind::New(_) => {}
    }
    visit(expression);
}
