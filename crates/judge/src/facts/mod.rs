//! The facts and demands at each node, for someone who implements the same equations.

mod difference;
mod equations;
mod item;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use alias_oracle_analysis::{Context, Error, Options, Solver};
use alias_oracle_model::{NodeId, Program};
use alias_oracle_reference::alias::{AliasAnalysis, too_wide};
use alias_oracle_reference::framework::{Lattice, Solution, fixed_point_within};
use serde::{Deserialize, Serialize};

pub(crate) use self::difference::{Difference, FactTruth};
use self::item::{Item, Point, Side};
use crate::Fault;
use crate::analyzer::{parse, unreadable};

/// The most evaluations of an equation, and the most facts and demands over all nodes.
const MOST_VISITS: u64 = 2_000_000;
const MOST_ITEMS: usize = 5_000_000;

/// What holds before and after each node. A point that is left out has nothing.
type Items = BTreeMap<Point, BTreeSet<Item>>;

/// An analysis's facts, and its demands if it has any, before and after each node of a program.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NodeFacts {
    items: Items,
    has_demands: bool,
}

/// One entry of `nodes` in the JSON.
#[derive(Default, Serialize, Deserialize)]
struct StoredNode {
    node: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    before: Option<StoredSide>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    after: Option<StoredSide>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredSide {
    #[serde(default)]
    facts: BTreeMap<String, Vec<String>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    demands: Option<Vec<String>>,
}

/// The reference's solution, unless the program is too large to list it.
fn solve<'p>(
    analysis: &AliasAnalysis<'p>,
    program: &Program,
) -> Result<Solution<AliasAnalysis<'p>>, Error> {
    let too_large = |limit: String| {
        Error::request(format!("the program is too large to list its facts at each node: {limit}"))
    };
    let solution = fixed_point_within(analysis, MOST_VISITS)
        .ok_or_else(|| too_large(format!("the naive solver needs over {MOST_VISITS} steps")))?;
    let points = program.nodes.ids().map(|node| solution.at(node));
    let sizes = points.map(|at| at.ain.size() + at.aout.size() + at.din.size() + at.dout.size());
    if sizes.sum::<usize>() > MOST_ITEMS {
        return Err(too_large(format!("there are over {MOST_ITEMS}")));
    }
    Ok(solution)
}

fn reference<'p>(program: &'p Program, options: &Options) -> Result<AliasAnalysis<'p>, Error> {
    // Copies of functions have nodes that the program's listing lacks.
    if options.validate()? == Solver::Paths || *options != options.context(Context::None) {
        return Err(Error::request(
            "facts are those of the fixed point on the program's own nodes, so they take neither \
             `--context auto` nor `--solver paths`",
        ));
    }
    match too_wide(program) {
        Some(why) => Err(Error::request(why)),
        None => Ok(AliasAnalysis::new(program, options.config())),
    }
}

/// The items of a solution. Each point that is reached has an entry, even if that is empty.
fn items_of<'p>(
    analysis: &AliasAnalysis<'p>,
    program: &Program,
    solution: &Solution<AliasAnalysis<'p>>,
) -> Items {
    let mut items = Items::new();
    for node in program.nodes.ids() {
        let at = solution.at(node);
        let sides = [
            (Side::Before, at.reached, &at.ain, &at.din),
            (Side::After, at.completes, &at.aout, &at.dout),
        ];
        for (side, _, facts, demands) in sides.into_iter().filter(|side| side.1) {
            let facts = analysis.pairs(facts).map(|(cell, to)| Item::Fact(cell, to));
            let demands = analysis.members(demands).map(Item::Demand);
            items.insert(Point { node, side }, facts.chain(demands).collect());
        }
    }
    items
}

impl NodeFacts {
    /// Ours, as the reference finds them.
    pub fn of(program: &Program, options: &Options) -> Result<Self, Error> {
        let analysis = reference(program, options)?;
        let items = items_of(&analysis, program, &solve(&analysis, program)?);
        let has_demands = analysis.config().variant.method != alias_oracle_model::Method::Ex;
        Ok(Self { items, has_demands })
    }

    /// Reads JSON in the format of `analyze --format facts`.
    pub fn from_json(json: &[u8]) -> Result<Self, Fault> {
        #[derive(Deserialize)]
        #[serde(expecting = "an object with a list of `nodes`")]
        struct Document {
            nodes: Vec<StoredNode>,
        }
        let mut read = Self::default();
        for StoredNode { node, before, after } in parse::<Document>(json)?.nodes {
            let misnamed =
                |name: &str| unreadable(format!("has {name:?} at node {node}, which is no name"));
            for (side, stored) in [(Side::Before, before), (Side::After, after)] {
                let StoredSide { facts, demands } = stored.unwrap_or_default();
                let items = read.items.entry(Point { node: NodeId(node), side }).or_default();
                let location =
                    |name: &str| item::parse_location(name).ok_or_else(|| misnamed(name));
                for (cell, pointees) in &facts {
                    for pointee in pointees {
                        items.insert(Item::Fact(location(cell)?, location(pointee)?));
                    }
                }
                read.has_demands |= demands.is_some();
                for name in demands.iter().flatten() {
                    items.insert(Item::Demand(
                        item::parse_demand(name).ok_or_else(|| misnamed(name))?,
                    ));
                }
            }
        }
        Ok(read)
    }

    /// Writes the JSON that [`from_json`](Self::from_json) reads, with a line for each node.
    pub fn write_json(&self, out: &mut impl Write) -> io::Result<()> {
        let side = |point| {
            let mut stored =
                StoredSide { demands: self.has_demands.then(Vec::new), ..Default::default() };
            for &item in self.items.get(&point)? {
                match item {
                    Item::Fact(cell, to) => {
                        stored.facts.entry(item::name(cell)).or_default().push(item::name(to));
                    }
                    Item::Demand(_) => {
                        stored.demands.get_or_insert_default().push(item.to_string())
                    }
                }
            }
            Some(stored)
        };
        write!(out, "{{\"format\": 1, \"nodes\": [")?;
        let nodes = BTreeSet::from_iter(self.items.keys().map(|point| point.node));
        for (index, node) in nodes.into_iter().enumerate() {
            let (before, after) = (side(Point::before(node)), side(Point::after(node)));
            writeln!(out, "{}", if index == 0 { "" } else { "," })?;
            serde_json::to_writer(&mut *out, &StoredNode { node: node.0, before, after })?;
        }
        writeln!(out, "\n]}}")
    }
}
