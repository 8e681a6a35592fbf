//! Why the two arguments of a marker such as `MAYALIAS` may alias.

use alias_oracle_engine::Location;
use alias_oracle_model::{MarkerCall, NodeId, Statement};
use serde::Serialize;

use super::ChainStep;
use super::definitions::{Point, Solved, cell_of};
use super::search::{Goal, Wanted};
use super::steps::steps;
use crate::Position;
use crate::names::Namer;
use crate::query::common_pointee;

/// The reason for the answer at a marker.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ExplainedMarker {
    /// Where it is called.
    #[serde(flatten)]
    pub position: Position,
    /// Its name.
    pub marker: String,
    /// What each argument may point to.
    pub pointees: [Vec<String>; 2],
    /// Whether they may point to the same word.
    pub may_alias: bool,
    /// If they may, a chain for each that takes such a pointer to it.
    pub chains: [Vec<ChainStep>; 2],
}

/// Explains the calls at one place, which a front end may have lowered several times.
pub(super) fn explain(solved: &Solved, namer: &Namer, calls: &[&MarkerCall]) -> ExplainedMarker {
    let analysis = namer.code.analysis;
    namer.look_from(calls[0].probes[0]);
    let copies =
        |call: &&MarkerCall| analysis.copies(call.probes[0]).zip(analysis.copies(call.probes[1]));
    let pairs = Vec::from_iter(calls.iter().flat_map(copies).map(<[NodeId; 2]>::from));
    let pointees = [0, 1]
        .map(|side| namer.pointees(pairs.iter().flat_map(|pair| analysis.pointees(pair[side]))));
    let chain = |probe: NodeId, pointee: Location| {
        let Statement::Probe(pointer) = solved.program.nodes[probe].statement else { return None };
        let goal = Goal::new(cell_of(pointer), Wanted::Exactly(pointee));
        Some(steps(solved, namer, &solved.derive(Point::Before(probe), goal)?))
    };
    let shared = pairs.iter().find_map(|&pair| Some((pair, common_pointee(analysis, pair)?)));
    let chains = shared
        .map(|(pair, ends)| [0, 1].map(|side| chain(pair[side], ends[side]).unwrap_or_default()));
    ExplainedMarker {
        position: Position::of(solved.program, calls[0].probes[0]),
        marker: calls[0].name.clone(),
        pointees,
        may_alias: shared.is_some(),
        chains: chains.unwrap_or_default(),
    }
}
