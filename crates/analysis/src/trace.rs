//! Demands and facts round by round, as in the paper's appendix.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use alias_oracle_model::Program;
use alias_oracle_reference::alias::{AliasAnalysis, too_wide};
use alias_oracle_reference::framework::rounds;
use serde::Serialize;

use crate::analysis::{demand, location};
use crate::names::Names;
use crate::{Error, Heading, Options, Position, Solver};

/// A trace grows with the square of the program.
const MAX_NODES: usize = 2000;

/// The working of the naive solver. In each round, demands go backwards and then facts forwards.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Trace {
    /// The analysis.
    #[serde(flatten)]
    pub heading: Heading,
    /// The number of rounds that added something.
    pub rounds: usize,
    /// The assignments and calls, in source order.
    pub rows: Vec<TraceRow>,
}

/// What is known just after one statement.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TraceRow {
    /// Where it is.
    #[serde(flatten)]
    pub position: Position,
    /// Its three-address form.
    pub statement: String,
    /// What each round added. Their union is the solution.
    pub rounds: Vec<Gain>,
}

/// What one round added at one point.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Gain {
    /// Cells such as `x` and `X.f`, then addresses such as `&x`.
    pub demands: Vec<String>,
    /// Points-to edges, sorted by cell.
    pub facts: Vec<Fact>,
}

/// A cell and some of what it may point to. It displays as `x→X` or `X.f→{Y, Z}`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Fact {
    /// A variable or a field.
    pub cell: String,
    /// Sorted, and not empty.
    pub pointees: Vec<String>,
}

/// Solves a program of at most 2,000 nodes with the naive solver, and records each round.
///
/// ```
/// use alias_oracle::{Options, load, trace};
///
/// let program = load("examples/programs/speculation.cpp")?;
/// let trace = trace(&program, &Options::new().variant("id-tba".parse().unwrap()))?;
/// assert_eq!(trace.rows[0].statement, "q = &z");
/// assert_eq!(trace.rows[0].rounds[0].facts[0].to_string(), "q→z");
/// # Ok::<(), alias_oracle::Error>(())
/// ```
pub fn trace(program: &Program, options: &Options) -> Result<Trace, Error> {
    options.solver(Solver::Naive).validate()?;
    let program = &*options.program_to_solve(program);
    if program.nodes.len() > MAX_NODES {
        return Err(Error::request(format!(
            "the program has {} statements, and a trace shows at most {MAX_NODES}",
            program.nodes.len()
        )));
    }
    if let Some(limit) = too_wide(program) {
        return Err(Error::request(limit.to_string()));
    }
    let names = Names::new(program);
    let mut rows = Vec::from_iter(program.nodes.iter().filter_map(|(id, node)| {
        let statement = names.statement(&node.statement)?;
        let row = TraceRow { position: Position::of(program, id), statement, rounds: Vec::new() };
        Some((id, row, BTreeSet::new(), BTreeSet::new()))
    }));
    // Within a line, the order of evaluation reads better than that of columns.
    rows.sort_by_key(|&(id, ..)| program.nodes[id].span.map(|span| (span.file, span.line)));

    let equations = AliasAnalysis::new(program, options.config);
    let mut count = 0;
    for solution in rounds(&equations) {
        count += 1;
        for (node, row, known_demands, known_facts) in &mut rows {
            let point = solution.at(*node);
            let new_demands = equations.members(&point.dout).filter(|&d| known_demands.insert(d));
            let mut demands: Vec<_> = new_demands.map(|d| names.demand(demand(d))).collect();
            demands.sort_by_cached_key(|name| (name.starts_with('&'), name.clone()));

            let mut edges: BTreeMap<_, Vec<_>> = BTreeMap::new();
            for (cell, to) in equations.pairs(&point.aout).filter(|&fact| known_facts.insert(fact))
            {
                edges.entry(names.cell(location(cell))).or_default().push(location(to));
            }
            let facts =
                edges.into_iter().map(|(cell, to)| Fact { cell, pointees: names.pointees(to) });
            row.rounds.push(Gain { demands, facts: facts.collect() });
        }
    }
    let rows = rows.into_iter().map(|(_, row, ..)| row).collect();
    Ok(Trace { heading: Heading::new(options), rounds: count, rows })
}

impl fmt::Display for Fact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.pointees[..] {
            [only] => write!(f, "{}→{only}", self.cell),
            several => write!(f, "{}→{{{}}}", self.cell, several.join(", ")),
        }
    }
}
