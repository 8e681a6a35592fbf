//! The locals that a function's clones must share.
//!
//! An assignment to an address-taken local kills its earlier facts. Were each clone to have its own
//! such local, an assignment in one clone would leave the facts of the others alive, and an answer
//! could grow. So the clones share it, as a global that each call first clears. That changes no
//! run, since only the locals of functions that are not recursive are killed.

use alias_oracle_engine::{Owner, Solution};
use alias_oracle_model::{Program, VariableId};
use rustc_hash::{FxHashMap, FxHashSet};

/// The locals in memory that are killed and written in several places. With one place, a kill
/// removes only what the same statement adds again.
pub(crate) fn with_useful_kills(program: &Program, solution: &Solution) -> Vec<VariableId> {
    let mut writers: FxHashMap<VariableId, usize> = FxHashMap::default();
    for killed in program.nodes.ids().filter_map(|node| solution.killed(node)) {
        if program.variables[killed].function.is_some() && !solution.is_register(killed) {
            *writers.entry(killed).or_default() += 1;
        }
    }
    let stored = program.nodes.ids().filter_map(|node| solution.stored_cells(node));
    for cell in FxHashSet::from_iter(stored).into_iter().flat_map(|cells| solution.members(cells)) {
        if let Owner::Variable(variable) = cell.owner {
            writers.entry(variable).and_modify(|count| *count += 1);
        }
    }
    writers.retain(|_, count| *count > 1);
    let mut locals = Vec::from_iter(writers.into_keys());
    locals.sort_unstable();
    locals
}
