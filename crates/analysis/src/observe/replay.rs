//! The result of `observe --replay`, in the source's terms.
#![allow(missing_docs, reason = "docs/observing.md describes each field")]

use std::fmt::{self, Display};

use alias_oracle_llvm::names::demangle;
use alias_oracle_model::{Program, statement_text};
use alias_oracle_recorder::Instrumented;
use alias_oracle_recorder::observed::Place;
use alias_oracle_replay::{Deed, Owner, Pointer, Replayed};
use serde::Serialize;

use super::report::{Spot, verb};
use crate::Position;

/// A report lists this many of the pointers that the model had.
const MOST_SHOWN: usize = 6;

#[derive(Serialize)]
pub struct Replay {
    pub steps: u64,
    pub whole: bool,
    pub stuck: Option<Stuck>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub witness: Option<Witness>,
}

/// How many of the run's call edges one run of the model takes.
#[derive(Serialize)]
pub struct Witness {
    pub edges: usize,
    pub lacking: Vec<Position>,
}

/// The first step that the model cannot take.
#[derive(Serialize)]
pub struct Stuck {
    #[serde(flatten)]
    pub place: Place,
    pub deed: String,
    pub statement: Option<String>,
    pub allowed: Vec<String>,
}

impl Replay {
    pub(super) fn new(built: &Instrumented, replayed: Replayed) -> Self {
        let program = &built.lowered.program;
        let stuck = replayed.stuck.map(|stuck| {
            let start = || Place {
                file: String::new(),
                line: 0,
                column: 0,
                function: "the C runtime".into(),
            };
            let mut allowed = Vec::from_iter(
                stuck.allowed.iter().rev().take(MOST_SHOWN).map(|&one| describe(program, one)),
            );
            let more = stuck.allowed.len() - allowed.len();
            allowed.extend((more > 0).then(|| format!("{more} more")));
            Stuck {
                place: stuck.at.map_or_else(start, |at| built.place(at, &[])),
                deed: deed(built, stuck.deed),
                statement: stuck
                    .node
                    .map(|node| format!("{}: {}", node.0, statement_text(program, node))),
                allowed,
            }
        });
        let witness = replayed.witness.map(|witness| Witness {
            edges: witness.edges,
            lacking: witness.lacking.iter().map(|&call| Position::of(program, call)).collect(),
        });
        Self { steps: replayed.steps, whole: replayed.is_whole, stuck, witness }
    }
}

fn deed(built: &Instrumented, deed: Deed) -> String {
    match deed {
        Deed::Touched { kind, origin, word } => {
            let object = built.object(&built.origins()[origin]);
            format!("{} {}", verb(kind), Spot::new(&object, word.try_into().unwrap_or(u32::MAX)))
        }
        Deed::Called(index) => match index.and_then(|index| built.module.functions.get(index)) {
            Some(function) => format!("called {}", demangle(&function.symbol)),
            None => "called a function outside the module".to_owned(),
        },
        Deed::Came => "came here".to_owned(),
        Deed::Left => "left the function".to_owned(),
    }
}

/// `Node@12.1 (instance 40)`: the class and line of a site, the word, and which of its objects.
fn describe(program: &Program, pointer: Pointer) -> String {
    let name = match pointer.owner {
        Owner::Function(function) => return program.functions[function].name.clone(),
        Owner::Variable(variable) => program.variables[variable].name.clone(),
        Owner::Site(site) => {
            let site = &program.sites[site];
            format!(
                "{}@{}",
                program.classes[site.class].name,
                site.span.map_or(0, |span| span.line)
            )
        }
    };
    let word = match Vec::from_iter(pointer.words.iter().take(2))[..] {
        [only] => only.to_string(),
        _ => "*".to_owned(),
    };
    match pointer.instance {
        0 => format!("{name}.{word}"),
        instance => format!("{name}.{word} (instance {instance})"),
    }
}

impl Display for Stuck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the run {}, and ", self.deed)?;
        let Some(statement) = &self.statement else {
            return f.write_str("the model has no way to");
        };
        let allowed =
            if self.allowed.is_empty() { "null".to_owned() } else { self.allowed.join(", ") };
        write!(f, "the model's statement `{statement}` has only {allowed}")
    }
}
