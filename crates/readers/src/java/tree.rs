//! What a Java file says, before any name is resolved.

use crate::syntax::{Position, Token};

/// `a.b.c`.
pub(super) type Path<'a> = Vec<Token<'a>>;

pub(super) struct File<'a> {
    /// Empty for the unnamed package.
    pub package: String,
    pub imports: Vec<Import<'a>>,
    pub classes: Vec<Class<'a>>,
}

pub(super) struct Import<'a> {
    pub path: Path<'a>,
    pub is_static: bool,
    /// It ends in `.*`.
    pub is_on_demand: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Access {
    Private,
    #[default]
    Package,
    Protected,
    Public,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Modifiers {
    pub access: Access,
    pub is_static: bool,
    pub is_abstract: bool,
    pub is_final: bool,
    pub is_native: bool,
    pub is_override: bool,
}

/// A class's name, or one of `int`, `boolean`, `void` and `var`, with a number of `[]`.
#[derive(Clone)]
pub(super) struct Type<'a> {
    pub path: Path<'a>,
    pub dimensions: usize,
}

pub(super) struct Class<'a> {
    pub name: Token<'a>,
    pub modifiers: Modifiers,
    pub is_interface: bool,
    pub base: Option<Path<'a>>,
    pub interfaces: Vec<Path<'a>>,
    pub members: Vec<Member<'a>>,
}

pub(super) enum Member<'a> {
    Field(Modifiers, Variable<'a>),
    Method(Method<'a>),
    Initialiser(Modifiers, Vec<Statement<'a>>),
    Class(Class<'a>),
}

pub(super) struct Variable<'a> {
    pub ty: Type<'a>,
    pub name: Token<'a>,
    pub value: Option<Expression<'a>>,
}

pub(super) struct Method<'a> {
    pub modifiers: Modifiers,
    /// None for a constructor.
    pub result: Option<Type<'a>>,
    pub name: Token<'a>,
    pub parameters: Vec<Variable<'a>>,
    pub body: Body<'a>,
    /// The `{` of its body.
    pub opens: Position,
}

pub(super) enum Body<'a> {
    Absent,
    Code(Vec<Statement<'a>>),
    /// That of `nondet`, of which only the names are kept.
    Unread(Vec<Token<'a>>),
}

pub(super) struct Statement<'a> {
    pub kind: StatementKind<'a>,
    pub at: Position,
}

pub(super) enum StatementKind<'a> {
    Declare(Vec<Variable<'a>>),
    Evaluate(Expression<'a>),
    Block(Vec<Statement<'a>>),
    If(Expression<'a>, Vec<Statement<'a>>, Vec<Statement<'a>>),
    Loop {
        start: Vec<Statement<'a>>,
        condition: Option<Expression<'a>>,
        tests_first: bool,
        step: Vec<Statement<'a>>,
        body: Vec<Statement<'a>>,
    },
    /// `for (T x : array)`, with the array as the variable's value.
    ForEach(Variable<'a>, Vec<Statement<'a>>),
    /// `this(...)` or `super(...)`.
    Construct {
        is_super: bool,
        arguments: Vec<Expression<'a>>,
    },
    Break,
    Continue,
    Return(Option<Expression<'a>>),
}

pub(super) struct Expression<'a> {
    pub kind: Box<ExpressionKind<'a>>,
    /// The name of the member, if it has one; otherwise its first token.
    pub at: Position,
    /// The height of its tree, which `a.f.f` and `a + b + c` grow with no recursion in the parser.
    pub height: usize,
}

pub(super) enum ExpressionKind<'a> {
    Int(i32),
    Bool(bool),
    Null,
    Text,
    /// `this`, or `Outer.this`.
    This(Option<Expression<'a>>),
    Super,
    Name(&'a str),
    Select(Expression<'a>, &'a str),
    Call(Option<Expression<'a>>, &'a str, Vec<Expression<'a>>),
    Index(Expression<'a>, Expression<'a>),
    New(Path<'a>, Vec<Expression<'a>>),
    /// The type of the whole array, and the lengths that are given.
    NewArray(Type<'a>, Vec<Expression<'a>>),
    /// `new T[] {a, b}`, or `{a, b}` where the type is known.
    Elements(Option<Type<'a>>, Vec<Expression<'a>>),
    Unary(&'a str, Expression<'a>),
    Binary(&'a str, Expression<'a>, Expression<'a>),
    Choose(Expression<'a>, Expression<'a>, Expression<'a>),
    Cast(Type<'a>, Expression<'a>),
    InstanceOf(Expression<'a>, Type<'a>),
    Assign(Expression<'a>, Expression<'a>),
    /// `place += operand` and its like; `place++` gives the old value.
    Update {
        operator: &'a str,
        place: Expression<'a>,
        operand: Expression<'a>,
        gives_old: bool,
    },
}

impl ExpressionKind<'_> {
    /// The greatest height of an operand.
    pub fn tallest(&self) -> usize {
        let (few, many): ([Option<&Expression>; 3], &[Expression]) = match self {
            Self::Int(_)
            | Self::Bool(_)
            | Self::Null
            | Self::Text
            | Self::Super
            | Self::Name(_) => {
                return 0;
            }
            Self::This(a) => ([a.as_ref(), None, None], &[]),
            Self::Select(a, _) | Self::Unary(_, a) | Self::Cast(_, a) | Self::InstanceOf(a, _) => {
                ([Some(a), None, None], &[])
            }
            Self::Index(a, b)
            | Self::Binary(_, a, b)
            | Self::Assign(a, b)
            | Self::Update { place: a, operand: b, .. } => ([Some(a), Some(b), None], &[]),
            Self::Choose(a, b, c) => ([Some(a), Some(b), Some(c)], &[]),
            Self::Call(a, _, many) => ([a.as_ref(), None, None], many),
            Self::New(_, many) | Self::NewArray(_, many) | Self::Elements(_, many) => {
                ([None; 3], many)
            }
        };
        few.into_iter().flatten().chain(many).map(|operand| operand.height).max().unwrap_or(0)
    }
}

pub(super) fn dotted(path: &[Token<'_>]) -> String {
    Vec::from_iter(path.iter().map(|name| name.text)).join(".")
}
