//! A run of the interpreter, in the terms of the source.

use std::fmt;

use alias_oracle_model::Program;
use alias_oracle_reference::interpreter::{Choice, Witness};
use serde::Serialize;

use crate::Position;

/// All that is needed to make a run again, by hand or natively.
///
/// It displays as a phrase: `the run in which nondet() is true at line 12, false at line 15`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Run {
    /// The function that it starts in.
    pub entry: String,
    /// Its choices, in order.
    pub choices: Vec<Branch>,
}

/// A choice that a [`Run`] makes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Branch {
    /// Where.
    #[serde(flatten)]
    pub position: Position,
    /// Which way, from 0.
    pub way: u64,
    /// The result of `nondet()`, if that is what chose.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nondet: Option<bool>,
}

impl Run {
    pub(crate) fn new(program: &Program, witness: &Witness) -> Self {
        let run = witness.replay(program);
        let branch = |&(step, choice): &(usize, Choice)| {
            let node = &program.nodes[run.nodes[step]];
            let (Choice::Successor(way) | Choice::Target(way) | Choice::Offset(way)) = choice;
            let is_nondet = matches!(choice, Choice::Successor(_)) && node.successors.len() == 2;
            // The choice of an order of operands has no place, so it gets that of what follows.
            let next = run.nodes.get(step + 1).filter(|_| node.span.is_none());
            Branch {
                position: Position::of(program, *next.unwrap_or(&run.nodes[step])),
                way,
                nondet: (is_nondet && node.span.is_some()).then_some(way == 0),
            }
        };
        let entry = program.functions[witness.entry()].name.clone();
        Self { entry, choices: run.choices.iter().map(branch).collect() }
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.choices.is_empty() {
            return write!(f, "the run from {}, which needs no choice", self.entry);
        }
        let choices = self.choices.iter().map(|Branch { position, way, nondet }| match nondet {
            Some(result) => format!("nondet() is {result} at line {}", position.line),
            None => format!("way {way} is taken at {position}"),
        });
        write!(
            f,
            "the run from {} in which {}",
            self.entry,
            Vec::from_iter(choices).join(", then ")
        )
    }
}
