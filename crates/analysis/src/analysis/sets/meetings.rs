//! The places at which objects first meet, in the names of the source.

use std::collections::BTreeMap;

use alias_oracle_engine::{Location, Owner};
use alias_oracle_model::{FunctionId, NodeId, Program, Span, VariableId};
use serde::Serialize;

use crate::Position;
use crate::analysis::Subject;
use crate::names::Names;

/// A place at which objects that were apart come into one set.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Meeting {
    /// The statement, or for a parameter its function.
    #[serde(flatten)]
    pub position: Position,
    /// How they meet.
    pub kind: MeetingKind,
    /// The parameter, variable or cell in which most of them meet, or from which a load reads.
    pub holder: String,
    /// Two of the objects that meet.
    pub examples: [String; 2],
    /// The part that it explains, from 0 to 1, of all the objects that accesses have beyond their first.
    pub share: f64,
}

/// A function in which objects first meet.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MeetingFunction {
    /// Its name.
    pub function: String,
    /// The sum of the shares of its places.
    pub share: f64,
}

/// How objects come into one set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MeetingKind {
    /// Callers pass them to one parameter.
    Parameter,
    /// The targets of one call return them.
    Result,
    /// They are assigned to one variable.
    Assignment,
    /// They are stored in one cell.
    Store,
    /// One load reads them from different cells.
    Load,
}

/// Where a flow ends, as the replay knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Junction {
    Parameter(VariableId),
    Statement(NodeId, MeetingKind),
}

/// One union of two sets, and its share of the blame.
pub(super) struct Cause {
    pub junction: Junction,
    pub holder: Option<Location>,
    pub examples: [Owner; 2],
    pub share: f64,
}

/// A place below this share is noise, and a large program has tens of thousands of them.
const LEAST_SHARE: f64 = 1e-4;

/// Adds up the causes by function and by place.
pub(super) fn rank(subject: &Subject, causes: Vec<Cause>) -> (Vec<MeetingFunction>, Vec<Meeting>) {
    let (program, origins) = (subject.program(), subject.origins());
    let mut by_function: BTreeMap<&str, f64> = BTreeMap::new();
    let mut by_place: BTreeMap<_, (f64, Cause)> = BTreeMap::new();
    for cause in causes {
        let (function, span, kind) = place(program, cause.junction);
        let name = program.functions[function].name.as_str();
        *by_function.entry(name).or_default() += cause.share;
        let share = cause.share;
        let key = (name, span, kind);
        let (total, greatest) = match by_place.remove(&key) {
            Some((total, greatest)) if greatest.share >= share => (total, greatest),
            Some((total, _)) => (total, cause),
            None => (0.0, cause),
        };
        by_place.insert(key, (total + share, greatest));
    }

    let mut functions: Vec<_> = (by_function.into_iter())
        .filter(|&(_, share)| share >= LEAST_SHARE)
        .map(|(name, share)| MeetingFunction { function: name.to_owned(), share })
        .collect();
    functions.sort_by(|a, b| b.share.total_cmp(&a.share));

    let names = Names::new(subject.original);
    // The number of a temporary means nothing to a reader.
    let unnamed = |owner| match owner {
        Owner::Variable(id) if program.variables[id].name.starts_with('%') => {
            let function = program.variables[id].function?;
            Some(format!("a temporary of {}", program.functions[function].name))
        }
        _ => None,
    };
    let holder = |cause: &Cause| match cause.junction {
        // Compiled code seldom names the register of a parameter.
        Junction::Parameter(id) if program.variables[id].span.is_none() => {
            let parameters = &program.functions[place(program, cause.junction).0].parameters;
            format!("parameter {}", 1 + parameters.iter().take_while(|&&p| p != id).count())
        }
        _ => cause.holder.map_or_else(String::new, |cell| {
            unnamed(cell.owner).unwrap_or_else(|| names.cell(origins.location(cell)))
        }),
    };
    let mut meetings: Vec<_> = (by_place.into_iter())
        .filter(|(_, (share, _))| *share >= LEAST_SHARE)
        .map(|((function, span, kind), (share, cause))| Meeting {
            position: position(program, function, span),
            kind,
            holder: holder(&cause),
            examples: cause.examples.map(|owner| {
                unnamed(owner).unwrap_or_else(|| names.owner(origins.owner(owner)).to_owned())
            }),
            share,
        })
        .collect();
    meetings.sort_by(|a, b| b.share.total_cmp(&a.share));
    (functions, meetings)
}

fn place(program: &Program, junction: Junction) -> (FunctionId, Option<Span>, MeetingKind) {
    match junction {
        Junction::Parameter(parameter) => {
            let variable = &program.variables[parameter];
            let function = variable.function.expect("a parameter is a local");
            (function, variable.span.or(program.functions[function].span), MeetingKind::Parameter)
        }
        Junction::Statement(node, kind) => {
            let node = &program.nodes[node];
            (node.function, node.span.or(program.functions[node.function].span), kind)
        }
    }
}

fn position(program: &Program, function: &str, span: Option<Span>) -> Position {
    Position {
        file: span.map_or_else(String::new, |span| program.files[span.file].clone()),
        line: span.map_or(0, |span| span.line),
        column: span.map_or(0, |span| span.column),
        function: function.to_owned(),
    }
}
