//! Finds the one place to look at, when a tool's facts are not the reference's.
//!
//! One fault changes the sets at many nodes. The place of the fault is where the tool's own sets
//! break an equation: it has all the premises of an item and lacks the item, or it has an item that
//! no equation gives it. Everything else only follows from such a place.

use std::collections::BTreeSet;
use std::fmt;

use alias_oracle_analysis::{Error, Options};
use alias_oracle_model::{Program, listing};
use alias_oracle_reference::alias::AliasAnalysis;
use alias_oracle_reference::framework::rounds;
use serde::Serialize;

use super::equations::{Equations, Premise};
use super::item::{Item, Point, Side};
use super::{Items, NodeFacts, items_of, reference, solve};
use crate::analyzer::unreadable;
use crate::verdict::{Graded, Grades, Subject};
use crate::{Discrepancy, Fault, Verdict};

/// The reference's facts and demands for one program.
pub(crate) struct FactTruth<'p> {
    program: &'p Program,
    analysis: AliasAnalysis<'p>,
    items: Items,
}

/// The first item that a tool lacks, or has in excess.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Difference {
    #[serde(flatten)]
    at: Located,
    /// The node's statement, as the listing has it.
    statement: String,
    #[serde(flatten)]
    cause: Cause,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "difference", rename_all = "kebab-case")]
enum Cause {
    /// The tool has the premises, and the equation gives the item from them.
    Missing { equation: String, premises: Vec<Located> },
    /// No equation gives it from what the tool has.
    Extra,
    /// On the call graph of the tool's own facts, control does not come here.
    Unreached,
    /// The tool's sets satisfy the equations, but are not the least that do.
    Circular,
}

/// An item at a point.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
struct Located {
    node: u32,
    side: Side,
    /// In the names of the JSON.
    item: String,
    /// In the names of the source.
    meaning: String,
}

fn has(items: &Items, (point, item): Premise) -> bool {
    items.get(&point).is_some_and(|set| set.contains(&item))
}

fn all(items: &Items) -> impl Iterator<Item = Premise> {
    items.iter().flat_map(|(&point, set)| set.iter().map(move |&item| (point, item)))
}

impl<'p> FactTruth<'p> {
    pub fn of(program: &'p Program, options: &Options) -> Result<Self, Error> {
        let analysis = reference(program, options)?;
        let items = items_of(&analysis, program, &solve(&analysis, program)?);
        Ok(Self { program, analysis, items })
    }

    pub fn grade(&self, tool: NodeFacts) -> Result<Grades, Fault> {
        let NodeFacts { items: mut theirs, has_demands } = tool;
        let is_known = |&(point, item): &Premise| {
            self.program.nodes.get(point.node).is_some() && item.is_about(self.program)
        };
        if let Some((point, item)) = all(&theirs).find(|it| !is_known(it)) {
            let node = point.node.0;
            return Err(unreadable(format!("has {item} at node {node}, which the program lacks")));
        }
        // A tool that prints no demands is taken to have the right ones.
        for (point, item) in all(&self.items).filter(|it| !has_demands && !it.1.is_fact()) {
            theirs.entry(point).or_default().insert(item);
        }
        let missing = all(&self.items).filter(|&it| !has(&theirs, it));
        let extra = all(&theirs).filter(|&it| !has(&self.items, it));
        let nodes = BTreeSet::from_iter(missing.chain(extra).map(|(point, _)| point.node.0));
        let mut grades = Grades::default();
        if nodes.is_empty() {
            return Ok(grades);
        }
        let found = self.first_missing(&theirs);
        let ((point, item), cause) = found.unwrap_or_else(|| self.first_extra(theirs, has_demands));
        let line = self.program.nodes[point.node].span.map_or(0, |span| span.line);
        let is_missing = matches!(cause, Cause::Missing { .. });
        let [expected, got] = [is_missing, !is_missing].map(|has| has.then_some(item));
        let (at, statement) = (self.locate((point, item)), self.statement(point));
        let mut discrepancy = Discrepancy::new(line, expected, got);
        discrepancy.subject = Subject::Facts(Box::new(Difference { at, statement, cause }));
        let questions = nodes.into_iter().map(|node| format!("node {node}"));
        grades.add(questions, Graded::default(), Some((Verdict::Different, discrepancy)));
        Ok(grades)
    }

    /// Follows the rounds of Algorithm 1 to the first that derives something that the tool lacks.
    /// A round finds demands, going backward, and then facts, going forward.
    fn first_missing(&self, theirs: &Items) -> Option<(Premise, Cause)> {
        let mut rounds =
            rounds(&self.analysis).map(|it| items_of(&self.analysis, self.program, &it));
        let round = rounds.find(|round| all(round).any(|it| !has(theirs, it)))?;
        let mut shared = round.clone();
        shared.iter_mut().for_each(|(&point, set)| set.retain(|&item| has(theirs, (point, item))));
        let equations = Equations::new(&self.analysis, self.program, &shared);
        let backward = equations.order.iter().rev().map(|&point| (point, false));
        let forward = equations.order.iter().map(|&point| (point, true));
        let found = backward.chain(forward).find_map(|(point, is_fact)| {
            equations.terms(point).iter().find_map(|&term| {
                let inputs = equations.inputs(term, &shared);
                let is_missing = |&item: &Item| {
                    item.is_fact() == is_fact
                        && has(&round, (point, item))
                        && !has(theirs, (point, item))
                };
                let item = equations.apply(term, &inputs).into_iter().find(is_missing)?;
                Some((point, item, term, inputs))
            })
        });
        let (point, item, term, mut premises) =
            found.expect("the first item that the tool lacks follows from those before it");
        // The equations are monotone, so what is left after each is tried once is minimal.
        for index in (0..premises.len()).rev() {
            let premise = premises.remove(index);
            if !equations.apply(term, &premises).contains(&item) {
                premises.insert(index, premise);
            }
        }
        let equation = equations.name(term, item, &premises);
        let premises = premises.into_iter().map(|premise| self.locate(premise)).collect();
        Some(((point, item), Cause::Missing { equation, premises }))
    }

    /// For a tool that lacks nothing.
    fn first_extra(&self, mut theirs: Items, has_demands: bool) -> (Premise, Cause) {
        let is_extra = |it: &Premise| !has(&self.items, *it);
        let extras = Vec::from_iter(all(&theirs).filter(is_extra));
        let equations = Equations::new(&self.analysis, self.program, &theirs);
        // An extra fact may raise demands that were not printed, and that explain further facts.
        let mut has_grown = !has_demands;
        while std::mem::take(&mut has_grown) {
            for &point in equations.order.iter().rev() {
                for demand in equations.step(&theirs, point).into_iter().filter(|it| !it.is_fact())
                {
                    has_grown |= theirs.entry(point).or_default().insert(demand);
                }
            }
        }
        let underived = equations.order.iter().find_map(|&point| {
            let derived = equations.step(&theirs, point);
            let items = theirs.get(&point)?.difference(&derived);
            items.map(|&item| (point, item)).find(is_extra)
        });
        let unreached = extras.iter().find(|(point, _)| equations.terms(*point).is_empty());
        match (underived, unreached) {
            (Some(extra), _) => (extra, Cause::Extra),
            (None, Some(&extra)) => (extra, Cause::Unreached),
            (None, None) => (extras[0], Cause::Circular),
        }
    }

    fn locate(&self, (Point { node, side }, item): Premise) -> Located {
        Located { node: node.0, side, item: item.to_string(), meaning: item.in_words(self.program) }
    }

    fn statement(&self, point: Point) -> String {
        let (listing, start) = (listing(self.program), format!("  {}: ", point.node.0));
        let line = listing.lines().find_map(|line| line.strip_prefix(&start)).unwrap_or_default();
        let ends = [" goto (", " //"].map(|end| line.find(end).unwrap_or(line.len()));
        line[..ends[0].min(ends[1])].trim_end().to_owned()
    }
}

impl Difference {
    /// What shrinking keeps. An item that supports itself may shrink to one that nothing supports.
    pub fn kind(&self) -> &str {
        match &self.cause {
            Cause::Missing { equation, .. } => equation,
            Cause::Extra | Cause::Unreached | Cause::Circular => "extra",
        }
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { at: Located { node, side, item, meaning }, statement, cause } = self;
        let verb = if matches!(cause, Cause::Missing { .. }) { "lacks" } else { "has" };
        write!(f, "{side} node {node}, `{statement}`, it {verb} {meaning} ({item})")?;
        match cause {
            Cause::Extra => {
                f.write_str("\n  nothing derives that, even from its own facts and demands")
            }
            Cause::Unreached => {
                f.write_str("\n  nothing derives that, since control does not come there")
            }
            Cause::Circular => {
                f.write_str("\n  nothing derives that but a cycle of items that are all extra")
            }
            Cause::Missing { equation, premises } => {
                write!(f, "\n  by {equation}")?;
                premises.iter().try_for_each(|Located { node, side, item, meaning }| {
                    write!(f, "\n  from {meaning} ({item}) {side} node {node}")
                })
            }
        }
    }
}
