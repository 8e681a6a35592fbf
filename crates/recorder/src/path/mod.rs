//! The path of the runs: their steps, in the order in which they were taken.

pub(crate) mod read;

use alias_oracle_llvm::AccessKind;

pub use crate::plan::Origin;
use crate::record::ORIGIN_BITS;
pub use read::Path;

/// The most steps that a path can have. A step's number has 32 bits.
pub const MOST_STEPS: u64 = 250_000_000;

/// One thing that a run did.
pub struct Step {
    /// It rises from step to step.
    pub number: u32,
    /// It differs between the threads of all processes.
    pub thread: u32,
    /// The number of the step that entered the function, for an action of an instruction.
    pub frame: u32,
    /// What was done.
    pub action: Action,
}

/// Instructions and blocks go by their positions in the frame's function.
#[allow(missing_docs, reason = "a field is described with its variant")]
#[expect(
    clippy::large_enum_variant,
    reason = "steps are read one at a time, and most are accesses"
)]
pub enum Action {
    /// A thread took its first step: in the process of another, or else in a new run of the program.
    Start {
        beside: Option<u32>,
    },
    /// The process is about to fork.
    Forking,
    /// The thread is the child of the fork that the step `at` announced.
    Forked {
        at: u32,
    },
    /// The function with this index was entered.
    Enter(usize),
    Block(usize),
    /// A call is about to be made. Only an indirect one has a target.
    Call {
        at: usize,
        target: Option<Target>,
    },
    /// A call has returned that may do so twice, or from another stack.
    Returned(usize),
    /// The function returns, or passes an exception on.
    Leave(usize),
    Access(usize, Access),
    /// The thread's innermost frame has made an object, or its last call has.
    Born(Object),
    /// A block has moved, or changed its size. It keeps the origin of its first birth, as `from` and
    /// `to` have it, and loses the `passing` one that an earlier resizing gave it.
    Resized {
        from: Object,
        to: Object,
        passing: Option<Object>,
    },
}

/// What an indirect call reached.
#[derive(Clone, Copy)]
pub enum Target {
    /// The function with this index.
    Named(usize),
    /// One that the module does not name.
    Unnamed,
}

/// A load, a store or a copy.
pub struct Access {
    /// A copy counts as a store.
    pub kind: AccessKind,
    /// The first byte.
    pub location: Location,
    /// How many it touched.
    pub bytes: u64,
    /// The first byte that a copy read.
    pub source: Option<Location>,
    /// What was loaded or stored, if it is as wide as an address.
    pub value: Option<Value>,
    /// An atomic update is recorded both before and after it is done, and this is the first time.
    pub is_early: bool,
}

/// A word, taken as an address.
pub struct Value {
    /// Its type says that it is one.
    pub is_pointer: bool,
    /// The index of the function whose address it is.
    pub function: Option<usize>,
    /// Where it leads.
    pub location: Location,
    /// The byte before that.
    pub before: Location,
}

/// An address, and what lay there.
pub struct Location {
    /// Without its top byte.
    pub address: u64,
    /// The first is none in library memory. The others were built in its storage, or are what it was
    /// before it was resized.
    pub objects: [Option<Object>; crate::record::LAYERS],
}

/// An object, for as long as it lives.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Object {
    /// A position in [`Instrumented::origins`](crate::Instrumented::origins).
    pub origin: usize,
    /// The low bits of its address.
    start: u64,
}

impl Object {
    const START_BITS: u32 = 63 - ORIGIN_BITS;
    const START_MASK: u64 = (1 << Self::START_BITS) - 1;

    /// From a label of `runtime/shadow.c`.
    fn from_label(label: u64) -> Option<Self> {
        let (origin, start) = (label >> (Self::START_BITS + 1), label >> 1 & Self::START_MASK);
        (label != 0).then_some(Self { origin: origin as usize, start })
    }

    /// How many bytes into it an address is.
    pub fn offset_of(self, address: u64) -> u64 {
        address.wrapping_sub(self.start) & Self::START_MASK
    }
}
