//! Builds one run of the model that makes the indirect calls of a replayed run.
//!
//! The replay takes all outcomes of a statement at once, and a run of the model, which is what the
//! theorems speak of, must choose one. The right choice shows only later, so there are three passes.
//!
//! | module | job |
//! |---|---|
//! | `journal` | While the replay goes, notes its path and where each pointer came from. |
//! | `plan` | Goes back from those calls, and finds the statements and the choices that they need. |
//! | `walk` | Drives the reference's permissive interpreter along the path, with those choices. |
//!
//! Only the calls that the interpreter makes count, so a fault here can lose a call but not fake one.

mod journal;
mod plan;
mod walk;

use alias_oracle_model::NodeId;

pub use journal::Why;
pub(crate) use journal::{Journal, Setting};

use crate::guide::Guide;

/// What one run of the model does of a native run.
#[derive(Clone, Debug)]
pub struct Witness {
    /// How many pairs of an indirect call and a target the native run took.
    pub edges: usize,
    /// The calls at which the model's run lacks a target, once for each.
    pub lacking: Vec<NodeId>,
}

pub(crate) fn witness(guide: &Guide, journal: &Journal) -> Witness {
    let made = walk::walk(guide, journal, &plan::plan(guide, journal));
    let lacking = journal.edges.iter().filter(|(edge, _)| !made.contains(edge));
    let lacking = lacking.map(|(_, &event)| journal.events[event].node).collect();
    Witness { edges: journal.edges.len(), lacking }
}
