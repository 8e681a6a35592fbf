//! Follows the path of a native run through the lowered program, and finds the first step that the
//! model cannot take.
//!
//! `observe` compares a run with the final answer, where one large set hides any number of lost
//! flows. Here nothing is merged: each call has its own frame, each allocation its own object, and
//! a load gives what the model stored to those very bytes. Where the model leaves a choice open, a
//! register holds every outcome, until the run's next access shows which one was meant.
//!
//! Steps are numbered in order. A frame goes by the number of the step that entered it, and so do its
//! locals; a block by that of the call that allocated it. That number is the object's *instance*.
//!
//! | module | job |
//! |---|---|
//! | `follow` | Takes the recorded steps in turn, and keeps the frames of each process. |
//! | `stretch` | Runs the model from one recorded step to the next. |
//! | `machine` | The meaning of one statement. |
//! | `touch`, `value`, `births` | Relate the model's pointers to the bytes that the run touched. |
//! | `memory`, `set`, `pointer` | The state. |
//! | `witness` | Builds one run of the model from what the replay did. |

mod births;
mod follow;
mod guide;
mod machine;
mod memory;
mod pointer;
mod set;
mod stretch;
mod touch;
mod value;
mod witness;

use alias_oracle_llvm::ir::CallSite;
use alias_oracle_llvm::{AccessKind, Error};
use alias_oracle_model::NodeId;
use alias_oracle_recorder::Instrumented;

pub use machine::{Machine, Registers};
pub use memory::Memory;
pub use pointer::{Owner, Pointer, Words};
pub use set::Pointers;
pub use witness::{Why, Witness};

/// How many of the pointers that went into a number it keeps at first.
const FEWEST_IN_A_NUMBER: usize = 32;

/// How far the model followed the runs.
#[derive(Clone, Debug)]
pub struct Replayed {
    /// The steps that it took.
    pub steps: u64,
    /// Whether the record has the runs to their ends.
    pub is_whole: bool,
    /// The step that it could not take.
    pub stuck: Option<Stuck>,
    /// If it was asked for, and the replay was not stuck.
    pub witness: Option<Witness>,
}

/// A step of the run that the model does not have.
#[derive(Clone, Debug)]
pub struct Stuck {
    /// The instruction, unless no code of the program was running.
    pub at: Option<CallSite>,
    /// The statement that should have allowed it, if there is one.
    pub node: Option<NodeId>,
    /// What the run did.
    pub deed: Deed,
    /// The pointers that the statement had.
    pub allowed: Pointers,
}

/// What a run did in a step.
#[derive(Clone, Copy, Debug)]
pub enum Deed {
    /// It touched a word of an object with this origin. Origin 0 is library memory.
    #[allow(missing_docs)]
    Touched { kind: AccessKind, origin: usize, word: u64 },
    /// It called the module's function with this index, or one that the module does not name.
    Called(Option<usize>),
    /// Control came to the instruction.
    Came,
    /// Control left the instruction's function there, by a return or an exception.
    Left,
}

/// Replays all that the runs of a program have recorded of their path. A witness takes memory for each step.
pub fn replay(program: &Instrumented, with_witness: bool) -> Result<Option<Replayed>, Error> {
    // A sum of lengths would soon hold every object of the run, and few of them ever matter. To
    // leave pointers out can only make the model stuck, so only then are more of them kept.
    let mut most_in_a_number = FEWEST_IN_A_NUMBER;
    loop {
        let replayed = replay_keeping(program, most_in_a_number, with_witness)?;
        let stuck = replayed.as_ref().and_then(|replayed| replayed.stuck.as_ref());
        if stuck.is_none_or(|stuck| !stuck.allowed.is_cut()) {
            return Ok(replayed);
        }
        most_in_a_number = most_in_a_number.saturating_mul(16);
    }
}

fn replay_keeping(
    program: &Instrumented,
    most_in_a_number: usize,
    with_witness: bool,
) -> Result<Option<Replayed>, Error> {
    let Some(mut path) = program.path()? else { return Ok(None) };
    let guide = guide::Guide::new(program, &path, most_in_a_number);
    let (mut follower, mut steps) = (follow::Follower::new(&guide), 0);
    follower.work.journal = with_witness.then(witness::Journal::default);
    while let Some(step) = path.next_step()? {
        match follower.take(&step) {
            Ok(()) => steps += 1,
            Err(follow::Halt::Stuck(stuck)) => {
                return Ok(Some(Replayed {
                    steps,
                    is_whole: false,
                    stuck: Some(*stuck),
                    witness: None,
                }));
            }
            Err(follow::Halt::Damaged) => return Err(path.damaged()),
        }
    }
    let witness = follower.work.journal.take().map(|journal| witness::witness(&guide, &journal));
    Ok(Some(Replayed { steps, is_whole: path.is_whole(), stuck: None, witness }))
}
