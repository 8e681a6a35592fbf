//! Permissive runs: those that compiled code needs, and that the soundness theorems are about.
//!
//! `proofs-notes/coq/theories/spec/Permissive.v` defines them. They allow more than strict runs:
//!
//! - A right side that fails gives null, and a store through a pointer may do nothing.
//! - A load from a word that is never killed may give any value that was ever written to it.
//! - A test may go either way.
//! - A run may resume an earlier stack, as `longjmp` and a switch of threads do.
//!
//! There are far too many to try them all, so [`search()`] samples them.

mod machine;
mod run;
mod search;

use alias_oracle_model::NodeId;

use super::{Origin, Pointer, Sighting};
pub use machine::{Chooser, Machine};
pub use run::Run;
pub use search::search;

/// Control is on one side of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Point {
    /// Its statement comes next.
    Before(NodeId),
    /// A successor comes next, or after an exit the return.
    After(NodeId),
}

/// What one step leaves open. Each number counts from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Choices {
    /// The successor, the target or the offset.
    pub way: u64,
    /// The value of a word that may hold several, in the order in which they were first written.
    pub write: u64,
    /// A store through a pointer does nothing.
    pub drops_store: bool,
}

/// How a run goes from one machine to the next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Move {
    /// It takes a step within its stack.
    Step(Choices),
    /// It goes back to an earlier stack, and keeps its memory.
    Resume {
        /// How many machines lie between that one and the present one.
        skipped: usize,
        /// The points on a way there through the flow graph, on which no memory is killed.
        between: Vec<Point>,
    },
}

/// What a step did that an analysis must account for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Event<Word = Pointer> {
    /// It made a call, or probed a pointer other than null.
    Sighting(Sighting),
    /// It wrote a word.
    Assignment {
        /// The statement.
        node: NodeId,
        /// The word that the left side names.
        written: Word,
        /// The word that the right side names, if that is a place and has one.
        read: Option<Word>,
        /// What it wrote, unless that is null.
        value: Option<Word>,
    },
}

/// An event that does not tell the frames of a function, or the objects of a site, apart.
pub type Observation = Event<(Origin, u64)>;

impl Event {
    fn observation(self) -> Observation {
        let word = |pointer: Pointer| (pointer.origin, pointer.offset);
        match self {
            Self::Sighting(sighting) => Event::Sighting(sighting),
            Self::Assignment { node, written, read, value } => {
                let (written, read, value) = (word(written), read.map(word), value.map(word));
                Event::Assignment { node, written, read, value }
            }
        }
    }
}
