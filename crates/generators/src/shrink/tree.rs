//! The edits of a syntax tree, the boldest first.
//!
//! None takes away a local's initialiser or a function's last `return`, so a program that a
//! compiler accepts and gives a meaning to stays so.

use alias_oracle_readers::syntax::{
    Condition, Expression, ExpressionKind, Function, Language, Statement, StatementKind, Type,
    Unit, Variable,
};

use super::{Countdown, Edited, UNCHANGED, chunks, walk};

pub(super) fn edit(unit: &mut Unit, language: Language, at: &mut Countdown) -> Edited {
    remove_statements(unit, at)?;
    remove_declarations(unit, at)?;
    each_block(unit, |block| unwrap_statements(block, language, at))?;
    inline_calls(unit, at)?;
    merge_variables(unit, at)?;
    each_block(unit, |block| forward_copies(block, at))?;
    remove_parameters(unit, at)?;
    let variables = variables(unit);
    walk::in_unit(unit, &mut |expression| simplify(expression, &variables, at))?;
    each_block(unit, |block| {
        block
            .iter_mut()
            .filter_map(walk::condition_of)
            .try_for_each(|condition| at.offer(|| *condition = Condition::Nondet))
    })
}

pub(super) fn statements(unit: &Unit) -> usize {
    fn has_value(variable: &Variable) -> bool {
        variable.initialiser.as_ref().is_some_and(|value| value.kind != ExpressionKind::Null)
    }
    fn count(block: &[Statement]) -> usize {
        let own = |statement: &Statement| match &statement.kind {
            StatementKind::Block(_) | StatementKind::Label(_) => 0,
            StatementKind::Declare(local) => usize::from(has_value(local)),
            _ => 1,
        };
        block.iter().map(|s| own(s) + s.blocks().map(|inner| count(inner)).sum::<usize>()).sum()
    }
    let globals = unit.globals.iter().filter(|global| has_value(global)).count();
    globals + all_functions(unit).map(|function| count(&function.body)).sum::<usize>()
}

fn all_functions(unit: &Unit) -> impl Iterator<Item = &Function> {
    let methods = unit.classes.iter().flat_map(|class| &class.methods);
    unit.functions.iter().chain(methods.map(|method| &method.function))
}

fn each_block(unit: &mut Unit, mut visit: impl FnMut(&mut Vec<Statement>) -> Edited) -> Edited {
    walk::functions(unit).try_for_each(|function| walk::blocks(&mut function.body, &mut visit))
}

fn remove_statements(unit: &mut Unit, at: &mut Countdown) -> Edited {
    for function in walk::functions(unit) {
        let mut must_return = function.result != Type::Void;
        walk::blocks(&mut function.body, &mut |block| {
            let count = block.len().saturating_sub(usize::from(std::mem::take(&mut must_return)));
            chunks(count).try_for_each(|range| at.offer(|| drop(block.drain(range))))
        })?;
    }
    UNCHANGED
}

fn remove_declarations(unit: &mut Unit, at: &mut Countdown) -> Edited {
    at.remove_one(&mut unit.functions)?;
    at.remove_one(&mut unit.globals)?;
    at.remove_one(&mut unit.externals)?;
    at.remove_one(&mut unit.classes)?;
    for class in &mut unit.classes {
        at.remove_one(&mut class.methods)?;
        at.remove_one(&mut class.fields)?;
    }
    // A class in the middle of a hierarchy can go once nothing derives from it.
    for index in 0..unit.classes.len() {
        let base = unit.classes.iter().find(|c| Some(&c.name) == unit.classes[index].base.as_ref());
        if let Some(grandparent) = base.and_then(|base| base.base.clone()) {
            at.offer(|| {
                let parent = unit.classes[index].base.replace(grandparent);
                unit.classes.retain(|class| Some(&class.name) != parent.as_ref());
            })?;
        }
    }
    UNCHANGED
}

/// Puts a branch or a body in the place of the statement that has it.
fn unwrap_statements(block: &mut Vec<Statement>, language: Language, at: &mut Countdown) -> Edited {
    use StatementKind::{Break, Continue, Return};
    for index in 0..block.len() {
        for inner in block[index].blocks().cloned().collect::<Vec<_>>() {
            // Java rejects whatever follows a jump.
            let jumps =
                inner.last().is_some_and(|s| matches!(s.kind, Break | Continue | Return(_)));
            if !(jumps && language == Language::Java) {
                at.offer(|| drop(block.splice(index..=index, inner)))?;
            }
        }
    }
    UNCHANGED
}

/// The name that a call goes by, and the pointer to its receiver if it has one.
fn called(callee: &Expression) -> Option<(&str, Option<Expression>)> {
    match &callee.kind {
        ExpressionKind::Name(name) | ExpressionKind::Global(name) => Some((name, None)),
        ExpressionKind::Member { object, name, .. } => match &object.kind {
            ExpressionKind::Dereference(pointer) => Some((name, Some((**pointer).clone()))),
            _ => Some((name, Some((**object).clone().address()))),
        },
        _ => None,
    }
}

/// Puts the body of a function named `f` in the place of `f(..)` or `x = f(..)`, and removes all
/// functions of that name.
fn inline_calls(unit: &mut Unit, at: &mut Countdown) -> Edited {
    let functions: Vec<Function> = all_functions(unit).cloned().collect();
    let mut gone = None;
    let edited = each_block(unit, |block| {
        for index in 0..block.len() {
            let StatementKind::Evaluate(expression) = block[index].kind.clone() else { continue };
            let (result, call) = match expression.kind {
                ExpressionKind::Assign(result, call) => (Some(*result), call.kind),
                call => (None, call),
            };
            let ExpressionKind::Call(callee, arguments) = call else { continue };
            let Some((name, receiver)) = called(&callee) else { continue };
            for function in functions.iter().filter(|function| function.name == name) {
                at.offer(|| {
                    let body = inlined(function, receiver.as_ref(), &arguments, result.clone());
                    block.splice(index..=index, body);
                    gone = Some(&function.name);
                })?;
            }
        }
        UNCHANGED
    });
    unit.functions.retain(|function| Some(&function.name) != gone);
    for class in &mut unit.classes {
        class.methods.retain(|method| Some(&method.function.name) != gone);
    }
    edited
}

fn inlined(
    function: &Function,
    receiver: Option<&Expression>,
    arguments: &[Expression],
    result: Option<Expression>,
) -> Vec<Statement> {
    let mut body = function.body.clone();
    let _ = walk::in_block(&mut body, &mut |expression| {
        let replacement = match &expression.kind {
            ExpressionKind::This => receiver,
            ExpressionKind::Name(name) => {
                let position = function.parameters.iter().position(|p| p.name == *name);
                position.and_then(|position| arguments.get(position))
            }
            _ => None,
        };
        replacement.into_iter().for_each(|replacement| *expression = replacement.clone());
        UNCHANGED
    });
    if let Some(last) = body.pop_if(|last| matches!(last.kind, StatementKind::Return(_)))
        && let (Some(result), StatementKind::Return(Some(value))) = (result, last.kind)
    {
        body.push(result.assign(value).into());
    }
    body
}

/// The globals and the locals.
fn variables(unit: &mut Unit) -> Vec<Variable> {
    let mut variables = unit.globals.clone();
    let _ = each_block(unit, |block| {
        variables.extend(block.iter().filter_map(declared).cloned());
        UNCHANGED
    });
    variables
}

/// The left side of `x = e`, and the right.
fn assignment(statement: &Statement) -> Option<(&Expression, &Expression)> {
    let StatementKind::Evaluate(expression) = &statement.kind else { return None };
    let ExpressionKind::Assign(left, right) = &expression.kind else { return None };
    matches!(left.kind, ExpressionKind::Name(_)).then_some((left, right))
}

/// Removes `x = y`, and has the statements after it read `y` until one assigns to `x`.
fn forward_copies(block: &mut Vec<Statement>, at: &mut Countdown) -> Edited {
    for index in 0..block.len() {
        let Some((x, y)) = assignment(&block[index]).map(|(x, y)| (x.clone(), y.clone())) else {
            continue;
        };
        if !matches!(y.kind, ExpressionKind::Name(_) | ExpressionKind::This) {
            continue;
        }
        at.offer(|| {
            let mut rest = block.split_off(index + 1);
            block.pop();
            let next = rest.iter().position(|s| assignment(s).is_some_and(|sides| *sides.0 == x));
            let untouched = rest.split_off(next.map_or(rest.len(), |next| next + 1));
            let _ = walk::in_block(&mut rest, &mut |expression| {
                if *expression == x {
                    *expression = y.clone();
                }
                UNCHANGED
            });
            if let Some(next) = next
                && let Some((_, value)) = assignment(&rest[next])
            {
                rest[next] = x.assign(value.clone()).into();
            }
            block.extend(rest.into_iter().chain(untouched));
        })?;
    }
    UNCHANGED
}

/// Makes one variable do the work of another of its type, which removes a copy between them.
fn merge_variables(unit: &mut Unit, at: &mut Countdown) -> Edited {
    let variables = variables(unit);
    for gone in &variables {
        let others = variables.iter().filter(|kept| kept.ty == gone.ty && kept.name != gone.name);
        others.into_iter().try_for_each(|kept| at.offer(|| merge(unit, &gone.name, &kept.name)))?;
    }
    UNCHANGED
}

fn declared(statement: &Statement) -> Option<&Variable> {
    if let StatementKind::Declare(local) = &statement.kind { Some(local) } else { None }
}

fn merge(unit: &mut Unit, gone: &str, kept: &str) {
    let _ = walk::in_unit(unit, &mut |expression| {
        if matches!(&expression.kind, ExpressionKind::Name(name) if name == gone) {
            *expression = Expression::name(kept);
        }
        UNCHANGED
    });
    unit.globals.retain(|global| global.name != gone);
    let _ = each_block(unit, |block| {
        block.retain(|statement| declared(statement).is_none_or(|local| local.name != gone));
        UNCHANGED
    });
}

/// Removes a parameter from every function of one name, and its argument from every call.
fn remove_parameters(unit: &mut Unit, at: &mut Countdown) -> Edited {
    fn remove<T>(items: &mut Vec<T>, position: usize) {
        items.drain(position.min(items.len())..items.len().min(position + 1));
    }
    let arities: Vec<_> =
        all_functions(unit).map(|f| (f.name.clone(), f.parameters.len())).collect();
    for (name, position) in arities.iter().flat_map(|(f, count)| (0..*count).map(move |i| (f, i))) {
        at.offer(|| {
            let namesakes = walk::functions(unit).filter(|function| function.name == *name);
            namesakes.for_each(|function| remove(&mut function.parameters, position));
            let _ = walk::in_unit(unit, &mut |expression| {
                if let ExpressionKind::Call(callee, arguments) = &mut expression.kind
                    && called(callee).is_some_and(|called| called.0 == name)
                {
                    remove(arguments, position);
                }
                UNCHANGED
            });
        })?;
    }
    UNCHANGED
}

/// Replaces an expression with null, or with an operand, or with an operand of that. One that
/// reads a field or makes a call may also become any variable.
fn simplify(expression: &mut Expression, variables: &[Variable], at: &mut Countdown) -> Edited {
    let operands =
        expression.operands().flat_map(|inner| [inner].into_iter().chain(inner.operands()));
    let mut simpler: Vec<Expression> =
        operands.cloned().chain([ExpressionKind::Null.into()]).collect();
    if matches!(expression.kind, ExpressionKind::Member { .. } | ExpressionKind::Call(..)) {
        simpler.extend(variables.iter().map(|variable| Expression::name(&variable.name)));
    }
    simpler.into_iter().try_for_each(|simpler| at.offer(|| *expression = simpler))
}
