//! The one size of program that the equations cannot even be evaluated on.

use std::fmt;

use alias_oracle_model::{Layout, Place, Program, Statement, Step, Value};

use super::offsets;

/// The most cells that `names` lists for one object.
const MOST_CELLS: usize = 1 << 20;

/// A class with too many cells to list, in a program that may point anywhere in an object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TooWide {
    class: String,
}

/// Why the program should not be given to a naive solver, which might use up all memory on it.
pub fn too_wide(program: &Program) -> Option<TooWide> {
    let is_wide = |layout: &Layout| offsets::cells(layout, None).nth(MOST_CELLS).is_some();
    let class = program.classes.values().find(|class| is_wide(&class.layout))?;
    let goes_back = |place| matches!(place, Place::Indirect(_, ..0));
    let may_lose_offset = |statement: &Statement| match *statement {
        Statement::Assign(_, Value::Shift(_, step)) if !matches!(step, Step::Field(0..)) => true,
        Statement::Assign(left, Value::Read(right)) => goes_back(left) || goes_back(right),
        Statement::Assign(left, _) => goes_back(left),
        _ => false,
    };
    let mut statements = program.nodes.values().map(|node| &node.statement);
    statements.any(may_lose_offset).then(|| TooWide { class: class.name.clone() })
}

impl fmt::Display for TooWide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "class `{}` has more than {MOST_CELLS} cells, and the program has pointer arithmetic; \
             that is over the limit of the naive solvers, so use the engine",
            self.class
        )
    }
}

impl std::error::Error for TooWide {}
