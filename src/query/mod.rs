//! Questions about any expression at any line.
//!
//! A query becomes part of the program: a side branch before the line evaluates each expression
//! and probes it. The probes are origins of demand, so every solver and every check treats them
//! as it treats calls, whichever front end the program came from.

mod branch;
mod expression;

use std::collections::BTreeMap;

use alias_oracle_engine::{Location, Offset};
use alias_oracle_program::{NodeId, Program};
use serde::Serialize;

use crate::names::Names;
use crate::{Analysis, Error, Heading, Line, Options, Position};
use branch::{Fork, first_node};

/// A program with a question in it, asked just before a line runs.
///
/// An expression is made of variables, `*`, `&`, `->`, `.` and parentheses.
///
/// ```
/// use alias_oracle::{Options, Query, load};
///
/// let program = load("examples/programs/speculation.cpp")?;
/// let query = Query::points_to(&program, 15, "(*q)->f")?;
/// assert_eq!(query.answer(&Options::new())?.expressions[0].pointees, ["Y@13"]);
///
/// let query = Query::may_alias(&program, 15, "x", "y")?;
/// assert_eq!(query.answer(&Options::new())?.may_alias, Some(false));
/// # Ok::<(), alias_oracle::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Query {
    program: Program,
    expressions: Vec<String>,
    /// For each function on the line, such as each instance of a template, each expression's probe.
    probes: Vec<Vec<NodeId>>,
}

/// The answer to a [`Query`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Reply {
    /// The analysis that gave it.
    #[serde(flatten)]
    pub heading: Heading,
    /// The statement before which it holds.
    #[serde(flatten)]
    pub position: Position,
    /// Whether a path leads there from an entry.
    pub reachable: bool,
    /// What each expression may point to.
    pub expressions: Vec<PointsTo>,
    /// For two expressions, whether they may point to the same word. Null aliases nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub may_alias: Option<bool>,
}

/// What one expression may point to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PointsTo {
    /// The expression, as it was asked.
    pub expression: String,
    /// Variables, objects, fields and functions, sorted. `Y@13` is the `new Y` on line 13.
    pub pointees: Vec<String>,
}

impl Query {
    /// Asks what `expression` may point to.
    pub fn points_to(
        program: &Program,
        line: impl Into<Line>,
        expression: &str,
    ) -> Result<Self, Error> {
        Self::new(program, &line.into(), &[expression])
    }

    /// Asks whether two expressions may point to the same word.
    pub fn may_alias(
        program: &Program,
        line: impl Into<Line>,
        left: &str,
        right: &str,
    ) -> Result<Self, Error> {
        Self::new(program, &line.into(), &[left, right])
    }

    fn new(program: &Program, line: &Line, texts: &[&str]) -> Result<Self, Error> {
        let expressions = texts.iter().map(|text| expression::parse(text));
        let expressions = expressions.collect::<Result<Vec<_>, _>>()?;
        let is_users = |node| !program.functions[program.nodes[node].function].synthetic;
        let mut by_function: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for node in line.select(program, "statement", is_users)? {
            by_function.entry(program.nodes[node].function).or_default().push(node);
        }

        let mut parts = program.clone().into_parts();
        let mut probes = Vec::new();
        let mut first_error = None;
        for nodes in by_function.values() {
            let mut fork = Fork::before(&mut parts, first_node(program, nodes));
            // Another function on the same line may be the one that has these variables.
            match expressions.iter().map(|expression| fork.probe(expression)).collect() {
                Ok(found) => probes.push(found),
                Err(error) => drop(first_error.get_or_insert(error)),
            }
        }
        if let Some(error) = first_error.filter(|_| probes.is_empty()) {
            return Err(error);
        }
        let program = Program::new(parts).expect("a side branch keeps a program well formed");
        Ok(Self {
            program,
            expressions: texts.iter().map(|&text| text.to_owned()).collect(),
            probes,
        })
    }

    /// The program with its probes. [`check`](crate::check()) it to hold the answer against runs.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Solves the program once, for all the expressions.
    pub fn answer(&self, options: &Options) -> Result<Reply, Error> {
        let analysis = Analysis::new(&self.program, options)?;
        let names = Names::new(&self.program);
        let points_to = |(index, expression): (usize, &String)| PointsTo {
            expression: expression.clone(),
            pointees: names
                .pointees(self.probes.iter().flat_map(|of| analysis.pointees(of[index]))),
        };
        let meet = |probes: &Vec<NodeId>| may_alias(&analysis, probes[0], probes[1]);
        Ok(Reply {
            heading: analysis.heading(),
            position: Position::of(&self.program, self.probes[0][0]),
            reachable: self.probes.iter().any(|probes| analysis.is_reached(probes[0])),
            expressions: self.expressions.iter().enumerate().map(points_to).collect(),
            may_alias: (self.expressions.len() == 2).then(|| self.probes.iter().any(meet)),
        })
    }
}

/// Whether the pointers of two probes may point to the same word.
pub(crate) fn may_alias(analysis: &Analysis, left: NodeId, right: NodeId) -> bool {
    let (left, right) = (analysis.pointees(left), analysis.pointees(right));
    left.iter().any(|&a| right.iter().any(|&b| overlap(a, b)))
}

fn overlap(a: Location, b: Location) -> bool {
    a.owner == b.owner && (a.offset == b.offset || [a.offset, b.offset].contains(&Offset::Anywhere))
}
