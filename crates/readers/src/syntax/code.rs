//! Statements, conditions and expressions.

use super::{Position, Variable};

/// A statement and where it starts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    /// What it does.
    pub kind: StatementKind,
    /// Its first token.
    pub at: Position,
}

/// What a [`Statement`] does. Each list of statements is a scope.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StatementKind {
    /// Declares a local.
    Declare(Variable),
    /// Evaluates an expression, usually an assignment or a call.
    Evaluate(Expression),
    /// `{ ... }`.
    Block(Vec<Statement>),
    /// `if`, with an `else` unless `otherwise` is empty.
    If {
        /// The condition.
        condition: Condition,
        /// What runs if it holds.
        then: Vec<Statement>,
        /// What runs if it does not.
        otherwise: Vec<Statement>,
    },
    /// `while`, or `for (; condition; step)` if there is a step. A `for` with a first clause is
    /// read as a block of that clause and the loop.
    While {
        /// Tested before each round.
        condition: Condition,
        /// Evaluated after each round, also after `continue`.
        step: Vec<Expression>,
        /// One round.
        body: Vec<Statement>,
    },
    /// `do ... while`.
    DoWhile {
        /// One round.
        body: Vec<Statement>,
        /// Tested after each round.
        condition: Condition,
    },
    /// `break`.
    Break,
    /// `continue`.
    Continue,
    /// `return`. In `main` it has no value.
    Return(Option<Expression>),
    /// `goto`. It may not enter the scope of an object or of an initialised pointer.
    Goto(String),
    /// `name:`, before whatever follows.
    Label(String),
}

/// What a branch or a loop tests.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    /// `nondet()`.
    Nondet,
    /// `true` or `false`.
    Constant(bool),
    /// `p`.
    NonNull(Box<Expression>),
    /// `p == q`. Its negation is printed `p != q`.
    Equal(Box<Expression>, Box<Expression>),
    /// `!c`.
    Not(Box<Condition>),
    /// `c && d`.
    And(Box<Condition>, Box<Condition>),
    /// `c || d`.
    Or(Box<Condition>, Box<Condition>),
}

/// An expression and its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expression {
    /// What it computes.
    pub kind: ExpressionKind,
    /// The name of the member, for a member or a call of one; otherwise its first token.
    pub at: Position,
}

/// What an [`Expression`] computes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ExpressionKind {
    /// `nullptr`, `NULL`, `0` or `null`.
    Null,
    /// `this`.
    This,
    /// A local, a member of `this`, a global or a function: the first of these with the name.
    Name(String),
    /// `::name`: a global or a function, even if it is hidden.
    Global(String),
    /// `new T`.
    New(String),
    /// `*e`.
    Dereference(Box<Expression>),
    /// `&e`.
    Address(Box<Expression>),
    /// `object.name`. `p->name` is a member of `*p`.
    Member {
        /// An object, not a pointer to one.
        object: Box<Expression>,
        /// The class in `p->Base::name`. It turns off virtual dispatch, as Java's `super` does.
        qualifier: Option<Box<str>>,
        /// The field or method.
        name: String,
    },
    /// A call of a function, a function pointer or a method, with its arguments.
    Call(Box<Expression>, Vec<Expression>),
    /// `left = right`.
    Assign(Box<Expression>, Box<Expression>),
}

impl From<StatementKind> for Statement {
    fn from(kind: StatementKind) -> Self {
        Self { kind, at: Position::default() }
    }
}

impl From<Expression> for Statement {
    fn from(expression: Expression) -> Self {
        Self { at: expression.at, kind: StatementKind::Evaluate(expression) }
    }
}

impl From<ExpressionKind> for Expression {
    fn from(kind: ExpressionKind) -> Self {
        Self { kind, at: Position::default() }
    }
}

impl Statement {
    /// The lists of statements directly inside it.
    pub fn blocks(&self) -> impl Iterator<Item = &Vec<Statement>> {
        let (first, second) = match &self.kind {
            StatementKind::If { then, otherwise, .. } => (Some(then), Some(otherwise)),
            StatementKind::Block(body)
            | StatementKind::While { body, .. }
            | StatementKind::DoWhile { body, .. } => (Some(body), None),
            _ => (None, None),
        };
        first.into_iter().chain(second)
    }
}

impl Expression {
    /// `name`.
    pub fn name(name: impl Into<String>) -> Self {
        ExpressionKind::Name(name.into()).into()
    }

    /// `*self`.
    pub fn dereference(self) -> Self {
        Self { at: self.at, kind: ExpressionKind::Dereference(Box::new(self)) }
    }

    /// `&self`.
    pub fn address(self) -> Self {
        Self { at: self.at, kind: ExpressionKind::Address(Box::new(self)) }
    }

    /// `self.name`.
    pub fn dot(self, name: impl Into<String>) -> Self {
        ExpressionKind::Member { object: Box::new(self), qualifier: None, name: name.into() }.into()
    }

    /// `self->name`.
    pub fn arrow(self, name: impl Into<String>) -> Self {
        self.dereference().dot(name)
    }

    /// `self(arguments)`.
    pub fn call(self, arguments: Vec<Expression>) -> Self {
        Self { at: self.at, kind: ExpressionKind::Call(Box::new(self), arguments) }
    }

    /// `self = value`.
    pub fn assign(self, value: Expression) -> Self {
        Self { at: self.at, kind: ExpressionKind::Assign(Box::new(self), Box::new(value)) }
    }

    /// The expressions directly inside it, from left to right.
    pub fn operands(&self) -> impl Iterator<Item = &Expression> {
        let (first, rest): (Option<&Expression>, &[Expression]) = match &self.kind {
            ExpressionKind::Dereference(operand)
            | ExpressionKind::Address(operand)
            | ExpressionKind::Member { object: operand, .. } => (Some(operand), &[]),
            ExpressionKind::Call(callee, arguments) => (Some(callee), arguments),
            ExpressionKind::Assign(left, right) => (Some(left), std::slice::from_ref(right)),
            _ => (None, &[]),
        };
        first.into_iter().chain(rest)
    }
}
