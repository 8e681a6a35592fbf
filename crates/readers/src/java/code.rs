//! The code of a checked program. Each name is resolved, and each implicit step is written out.

use super::world::{FieldId, MethodId, Ty};
use crate::syntax::Position;
use alias_oracle_model::ClassId;

pub(super) struct Statement {
    pub kind: StatementKind,
    pub at: Position,
}

pub(super) enum StatementKind {
    Evaluate(Expression),
    If(Expression, Vec<Statement>, Vec<Statement>),
    Loop { condition: Expression, tests_first: bool, body: Vec<Statement>, step: Vec<Statement> },
    Break,
    Continue,
    Return(Option<Expression>),
}

#[derive(Clone)]
pub(super) struct Expression {
    pub kind: Box<Kind>,
    pub ty: Ty,
    pub at: Position,
}

/// Operands are evaluated from left to right.
#[derive(Clone)]
pub(super) enum Kind {
    /// An `int`, or a `boolean` as 0 or 1.
    Number(i32),
    Null,
    /// A literal or a concatenation, after its operands. What a string says is not kept.
    Text(Vec<Expression>),
    Read(Place),
    Assign(Place, Expression),
    /// Of a number.
    Update {
        place: Place,
        operator: Operator,
        operand: Expression,
        gives_old: bool,
    },
    Arithmetic(Operator, Expression, Expression),
    /// `==` on references.
    Same(Expression, Expression),
    /// `?:`, which also stands for `!`, `&&` and `||`.
    Choose(Expression, Expression, Expression),
    /// The first for its effects, and then the second.
    Then(Expression, Expression),
    /// To the type of the whole.
    Cast(Expression),
    InstanceOf(Expression, ClassId),
    /// With the arguments of the constructor that follow `this`.
    New(MethodId, Vec<Expression>),
    /// With a length for each of the first dimensions.
    NewArray(Vec<Expression>),
    Elements(Vec<Expression>),
    Length(Expression),
    /// A receiver is the first argument.
    Call {
        method: MethodId,
        is_virtual: bool,
        arguments: Vec<Expression>,
    },
}

#[derive(Clone)]
pub(super) enum Place {
    /// An index into the method's locals.
    Local(usize),
    Static(FieldId),
    Field(Expression, FieldId),
    Element(Expression, Expression),
}

/// A binary operator on numbers. It gives none for a division by zero.
pub(super) type Operator = fn(i32, i32) -> Option<i32>;

pub(super) fn operator(symbol: &str) -> Option<Operator> {
    Some(match symbol {
        "+" => |a, b| Some(a.wrapping_add(b)),
        "-" => |a, b| Some(a.wrapping_sub(b)),
        "*" => |a, b| Some(a.wrapping_mul(b)),
        "/" => |a, b| (b != 0).then(|| a.wrapping_div(b)),
        "%" => |a, b| (b != 0).then(|| a.wrapping_rem(b)),
        "<<" => |a, b| Some(a.wrapping_shl(b.cast_unsigned())),
        ">>" => |a, b| Some(a.wrapping_shr(b.cast_unsigned())),
        ">>>" => |a, b| Some(a.cast_unsigned().wrapping_shr(b.cast_unsigned()).cast_signed()),
        "&" => |a, b| Some(a & b),
        "|" => |a, b| Some(a | b),
        "^" => |a, b| Some(a ^ b),
        "==" => |a, b| Some((a == b).into()),
        "!=" => |a, b| Some((a != b).into()),
        "<" => |a, b| Some((a < b).into()),
        ">" => |a, b| Some((a > b).into()),
        "<=" => |a, b| Some((a <= b).into()),
        ">=" => |a, b| Some((a >= b).into()),
        _ => return None,
    })
}

impl Kind {
    pub fn of(self, ty: Ty, at: Position) -> Expression {
        Expression { kind: Box::new(self), ty, at }
    }
}

impl Expression {
    pub fn truth(value: bool, at: Position) -> Self {
        Kind::Number(value.into()).of(Ty::Bool, at)
    }

    pub fn negated(self) -> Self {
        let at = self.at;
        Kind::Choose(self, Self::truth(false, at), Self::truth(true, at)).of(Ty::Bool, at)
    }

    pub fn into_statement(self, at: Position) -> Statement {
        Statement { kind: StatementKind::Evaluate(self), at }
    }
}
