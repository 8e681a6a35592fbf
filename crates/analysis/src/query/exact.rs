//! Which of the variables in a query's branches hold exactly what an expression of the source does.
//!
//! A branch may round an address to its word, or take any element for one. The must-alias analysis
//! can use only what is noted here.

use alias_oracle_model::{NodeId, VariableId};
use alias_oracle_must::{Move, Path};
use rustc_hash::FxHashMap;

/// It starts at the address of a variable of the program.
pub(super) type Exact = Path<VariableId>;

#[derive(Default)]
pub(super) struct ExactValues {
    held: FxHashMap<VariableId, Exact>,
    /// The value of the expression that each probe stands for.
    pub probed: FxHashMap<NodeId, Exact>,
}

impl ExactValues {
    /// Some moves from a variable's address, unless a name may mean several.
    pub fn of_only(variables: &[VariableId], moves: &[Move]) -> Option<Exact> {
        let &[start] = variables else { return None };
        Some(Path { start, moves: moves.to_vec() })
    }

    /// What a variable of a branch holds, after some more moves.
    pub fn after(&self, holder: VariableId, moves: &[Move]) -> Option<Exact> {
        let Path { start, moves: earlier } = self.held.get(&holder)?;
        Some(Path { start: *start, moves: [earlier, moves].concat() })
    }

    pub fn note(&mut self, holder: VariableId, value: Option<Exact>) {
        self.held.extend(value.map(|value| (holder, value)));
    }
}
