//! Proves that two pointers are equal whenever control comes to a point.
//!
//! Points-to sets cannot show that: a set with one member leaves out null, and the model rounds an
//! address to its word and drops the writes of numbers. So a front end describes the program a second
//! time, as [`Code`] that is exact to the byte and says "unknown" for all else. This crate numbers
//! the values in that code, following direct calls, and two pointers with one number are equal.
//!
//! | module | job |
//! |---|---|
//! | `code` | What a front end gives. |
//! | `of_model` | That front end for the small language, whose model is exact. |
//! | `memory` | What surely holds at a point. |
//! | `numbering` | The data flow analysis. |

mod code;
mod memory;
mod numbering;
mod of_model;

use alias_oracle_model::{FunctionId, MarkerCall, NodeId, Span, VariableId};
use rustc_hash::FxHashMap;

pub use code::{Action, Block, Code, Entered, Function, Operand, Point, WORD};
use numbering::Question;

/// An expression with no effect: a value, and what is done to it in turn.
#[derive(Clone, Debug)]
pub struct Path<Start = Operand> {
    /// The value to start from. A variable of the model stands for its address.
    pub start: Start,
    /// From the inside out.
    pub moves: Vec<Move>,
}

/// A step of a [`Path`].
#[derive(Clone, Copy, Debug)]
pub enum Move {
    /// To the pointer that is stored at the address.
    Load,
    /// So many bytes on.
    Add(i64),
}

/// The code of a program, with the ties to its model by which questions are put.
#[derive(Debug, Default)]
pub struct Prover {
    /// The code.
    pub code: Code,
    /// The code's function for each of the model's that has a body.
    pub functions: FxHashMap<FunctionId, usize>,
    /// The address of each variable of the model that stands for just one of the code's.
    pub addresses: FxHashMap<VariableId, Operand>,
    /// Where each marker's probe is, and what it reads.
    pub probes: FxHashMap<NodeId, (Point, Path)>,
}

impl Prover {
    /// For each marker, whether its two arguments are surely equal.
    pub fn are_equal_at_markers(&self, markers: &[MarkerCall]) -> Vec<bool> {
        let question = |marker: &MarkerCall| {
            let [(_, left), (point, right)] =
                [self.probes.get(&marker.probes[0])?, self.probes.get(&marker.probes[1])?];
            Some(Question { points: vec![*point], paths: [left.clone(), right.clone()] })
        };
        let questions = markers.iter().map(|marker| question(marker).unwrap_or_default());
        numbering::answer(&self.code, &Vec::from_iter(questions))
    }

    /// Whether two expressions are surely equal each time that control comes to a line of a function.
    pub fn are_equal(
        &self,
        function: FunctionId,
        line: Span,
        paths: [&Path<VariableId>; 2],
    ) -> bool {
        let question = || {
            let [left, right] = paths.map(|Path { start, moves }| {
                Some(Path { start: *self.addresses.get(start)?, moves: moves.clone() })
            });
            let points = self.code.starts_of_line(*self.functions.get(&function)?, line);
            Some(Question { points, paths: [left?, right?] })
        };
        question().is_some_and(|question| numbering::answer(&self.code, &[question])[0])
    }
}
