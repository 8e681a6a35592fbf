//! The syntax tree of the small language, one for both C++ and Java.
//!
//! A tree is plain data that a generator can build and a shrinker can edit. It is written in
//! C++'s terms: Java's `X` is a pointer to `X`, and its static members are globals and functions.
//! It holds no prototypes of what it defines, since the printers write whichever are needed.

mod code;
mod declarations;
mod lower;
mod parse;
mod print;

pub use code::{Condition, Expression, ExpressionKind, Statement, StatementKind};
pub use declarations::{
    Access, Class, Definition, External, Field, Function, Method, Order, Signature, Type, Unit,
    Variable,
};
pub use lower::lower;
pub(crate) use lower::lower_all;
pub use parse::parse;
pub(crate) use parse::{Cursor, Kind, Token, parse_all};
pub use print::print;

/// The function at which a program starts. In a tree its result is [`Type::Void`].
pub const MAIN: &str = "main";

/// The function behind [`Condition::Nondet`].
pub const NONDET: &str = "nondet";

/// SVF's markers. A tree calls them, with two pointers to data, and never declares them.
pub const MARKERS: [&str; 2] = ["MAYALIAS", "NOALIAS"];

/// `void (void *, void *)`.
fn marker_type() -> Type {
    Type::function(vec![Type::Void.pointer(); 2], Type::Void)
}

/// A language that a tree can be read from and printed in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// The subset of C++17.
    Cpp,
    /// The subset of Java.
    Java,
}

impl Language {
    /// The usual extension of its files, without the dot.
    pub const fn extension(self) -> &'static str {
        match self {
            Self::Cpp => "cpp",
            Self::Java => "java",
        }
    }
}

/// A line and a column, counted from 1 in characters. The default, zero, is nowhere.
///
/// All positions are equal, so that trees compare by what they say and not by their layout.
#[derive(Clone, Copy, Debug, Default, Eq)]
pub struct Position {
    /// The line.
    pub line: u32,
    /// The column.
    pub column: u32,
}

impl Position {
    /// Nowhere is before nothing.
    fn is_before(self, other: Self) -> bool {
        self.line != 0 && (self.line, self.column) < (other.line, other.column)
    }
}

impl PartialEq for Position {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
