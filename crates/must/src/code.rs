//! A program as far as its pointers are known to the byte.

use std::ops::Range;

use alias_oracle_model::Span;

/// The bytes in a pointer.
pub const WORD: u64 = 8;

/// A whole program.
#[derive(Debug, Default)]
pub struct Code {
    /// One that is only declared has no blocks.
    pub functions: Vec<Function>,
    /// What the globals hold before any code runs: a global, a byte offset in it, and a pointer.
    pub initial: Vec<(usize, i64, Operand)>,
    /// A thread or a handler may write at any time to all but the private variables.
    pub is_concurrent: bool,
}

/// A function in SSA form, with its variables in memory.
#[derive(Debug, Default)]
pub struct Function {
    /// Each with its place in the source.
    pub actions: Vec<(Action, Option<Span>)>,
    /// The actions that start an inlined copy of some lines, in order.
    pub inlined_copies: Vec<usize>,
    /// The entry comes first.
    pub blocks: Vec<Block>,
    /// How it may be entered besides by an [`Action::Call`].
    pub entered: Entered,
}

/// Actions that run in turn, and then any one of the successors.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct Block {
    pub actions: Range<usize>,
    pub successors: Vec<usize>,
}

/// A way into a function that no call shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Entered {
    /// There is none.
    #[default]
    Never,
    /// As the first code of a run.
    First,
    /// At any time, as through a pointer.
    AnyTime,
}

/// A function, and the action in it that is about to run.
pub type Point = (usize, usize);

/// One step. Its result is some unknown value, unless it says otherwise.
#[derive(Clone, Debug)]
pub enum Action {
    /// It writes no memory.
    Compute,
    /// It may write all memory but the private variables.
    Clobber,
    /// It gives the argument at this position.
    Parameter(usize),
    /// It gives memory that is apart from all other that is live.
    Allocate {
        /// It is a variable, and only its own function's loads and stores have its address.
        is_private: bool,
    },
    /// It gives a pointer so many bytes on.
    Add(Operand, i64),
    /// It gives the pointer at an address.
    Load(Operand),
    /// It overwrites some bytes. The value is unknown unless they are one pointer.
    #[allow(missing_docs)]
    Store { address: Operand, bytes: u64, value: Operand },
    /// It runs a function with a body, and gives what that returns. If the function may throw, each
    /// place where the exception may land starts with a [`Clobber`](Self::Clobber).
    Call(usize, Vec<Operand>),
    /// It ends its block and its function.
    Return(Operand),
}

/// A value.
#[derive(Clone, Copy, Debug, Default)]
pub enum Operand {
    /// Any.
    #[default]
    Unknown,
    /// The latest result of an action of the same function, which dominates the use.
    Result(usize),
    /// So many bytes into a global that is apart from all others.
    Global(usize, i64),
    /// So many bytes into a global that may have other names too.
    Foreign(usize, i64),
    /// The address of a function.
    Function(usize),
}

impl Code {
    /// Each action at which control may come to a line from elsewhere.
    pub(crate) fn starts_of_line(&self, function: usize, line: Span) -> Vec<Point> {
        let Function { actions, blocks, inlined_copies, .. } = &self.functions[function];
        let mut starts = Vec::new();
        for block in blocks {
            let mut was_on_line = false;
            for (at, span) in block.actions.clone().filter_map(|at| Some((at, actions[at].1?))) {
                let is_on_line = (span.file, span.line) == (line.file, line.line);
                let goes_on = was_on_line && inlined_copies.binary_search(&at).is_err();
                starts.extend((is_on_line && !goes_on).then_some((function, at)));
                was_on_line = is_on_line;
            }
        }
        starts
    }
}
