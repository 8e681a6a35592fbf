//! Programs in the small language, which a compiler accepts too.
//!
//! Every local is declared at the top of its function with a value, and the result of a call goes
//! only to a variable, so nothing depends on an order of evaluation.

pub(crate) mod detour;
pub(crate) mod guided;
mod world;

use alias_oracle_readers::syntax::{
    Class, Condition, Expression, ExpressionKind, Field, Function, Method, Statement,
    StatementKind, Type, Variable,
};

use crate::Choices;

/// Every class derives from the first, and each from one before it.
const CLASSES: [&str; 4] = ["X", "Y", "Z", "W"];
/// The virtual method that does nothing, and that every class overrides.
const VFUN: &str = "vfun";

/// `X` behind this many pointers.
fn pointer(depth: usize) -> Type {
    (0..depth).fold(Type::class(CLASSES[0]), |ty, _| ty.pointer())
}

/// The classes, with the fields `f` and `g`, and in C++ `h`, which is one pointer deeper.
fn hierarchy(choices: &mut Choices, has_addresses: bool) -> Vec<Class> {
    let fields = [("f", 1), ("g", 1), ("h", 2)].into_iter().filter(|f| f.1 == 1 || has_addresses);
    let fields = fields.map(|(name, depth)| Field {
        name: name.to_owned(),
        ty: pointer(depth),
        ..Field::default()
    });
    let class = |(index, name): (usize, &str)| Class {
        name: name.to_owned(),
        base: choices.try_pick(&CLASSES[..index]).map(|&base| base.to_owned()),
        fields: if index == 0 { fields.clone().collect() } else { Vec::new() },
        methods: vec![method(index, Function { name: VFUN.to_owned(), ..Function::default() })],
        ..Class::default()
    };
    CLASSES.into_iter().enumerate().map(class).collect()
}

/// A virtual method of the class with this index.
fn method(class: usize, function: Function) -> Method {
    Method { function, is_virtual: class == 0, is_override: class > 0, ..Method::default() }
}

/// A variable that starts null, unless it is an object.
fn variable(name: &str, ty: Type) -> Variable {
    let initialiser = ty.pointee().map(|_| ExpressionKind::Null.into());
    Variable { initialiser, ..Variable::new(name, ty) }
}

fn declare(variable: Variable) -> Statement {
    StatementKind::Declare(variable).into()
}

fn new(class: &str) -> Expression {
    ExpressionKind::New(class.to_owned()).into()
}

fn this() -> Expression {
    ExpressionKind::This.into()
}

fn assign(left: &Expression, right: &Expression) -> Statement {
    left.clone().assign(right.clone()).into()
}

fn give(value: Expression) -> Statement {
    StatementKind::Return(Some(value)).into()
}

fn either(then: Vec<Statement>, otherwise: Vec<Statement>) -> Statement {
    StatementKind::If { condition: Condition::Nondet, then, otherwise }.into()
}

fn maybe(statement: Statement) -> Statement {
    either(vec![statement], Vec::new())
}

/// A loop of two parts that may be entered at either, and so is not reducible.
fn tangle(number: usize, first: Vec<Statement>, second: Vec<Statement>) -> Vec<Statement> {
    let label = |part| format!("{part}{number}");
    let jump = |part| maybe(StatementKind::Goto(label(part)).into());
    let mark = |part| StatementKind::Label(label(part)).into();
    [vec![jump("second"), mark("first")], first, vec![mark("second")], second, vec![jump("first")]]
        .concat()
}
