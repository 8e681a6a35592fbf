//! One fact or demand, the point at which it holds, and its names.

use std::fmt;

use alias_oracle_model::{NodeId, Program};
use alias_oracle_reference::alias::{Demand, Location, Owner};
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Item {
    Demand(Demand),
    /// A cell, and a location that it may point to.
    Fact(Location, Location),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Point {
    pub node: NodeId,
    pub side: Side,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Side {
    /// `Ain` and `Din`.
    Before,
    /// `Aout` and `Dout`.
    After,
}

impl Point {
    pub fn before(node: NodeId) -> Self {
        Self { node, side: Side::Before }
    }

    pub fn after(node: NodeId) -> Self {
        Self { node, side: Side::After }
    }
}

impl Item {
    pub fn is_fact(self) -> bool {
        matches!(self, Self::Fact(..))
    }

    /// Whether the program has each variable, site, class or function that it names.
    pub fn is_about(self, program: &Program) -> bool {
        let exists = |owner| match owner {
            Owner::Variable(id) => program.variables.get(id).is_some(),
            Owner::Site(id) => program.sites.get(id).is_some(),
            Owner::Class(id) => program.classes.get(id).is_some(),
            Owner::Function(id) => program.functions.get(id).is_some(),
        };
        match self {
            Self::Fact(cell, to) => exists(cell.owner) && exists(to.owner),
            Self::Demand(Demand::Cell(Location { owner, .. }) | Demand::Address(owner)) => {
                exists(owner)
            }
        }
    }

    /// In the names of the source.
    pub fn in_words(self, program: &Program) -> String {
        match self {
            Self::Fact(cell, to) => {
                format!("the fact {} -> {}", cell.name(program), to.name(program))
            }
            Self::Demand(demand) => format!("the demand for {}", demand.name(program)),
        }
    }
}

/// A location's name in JSON: `v3`, `s0+2`, `c1+*` or `f4`.
pub(super) fn name(Location { owner, offset }: Location) -> String {
    let owner = match owner {
        Owner::Variable(id) => format!("v{}", id.0),
        Owner::Site(id) => format!("s{}", id.0),
        Owner::Class(id) => format!("c{}", id.0),
        Owner::Function(id) => format!("f{}", id.0),
    };
    match offset {
        Some(0) => owner,
        Some(offset) => format!("{owner}+{offset}"),
        None => format!("{owner}+*"),
    }
}

fn parse_owner(name: &str) -> Option<Owner> {
    let (letter, number) = name.split_at_checked(1)?;
    let number: u32 = number.parse().ok()?;
    match letter {
        "v" => Some(Owner::Variable(number.into())),
        "s" => Some(Owner::Site(number.into())),
        "c" => Some(Owner::Class(number.into())),
        "f" => Some(Owner::Function(number.into())),
        _ => None,
    }
}

pub(super) fn parse_location(name: &str) -> Option<Location> {
    let (owner, offset) = name.split_once('+').unwrap_or((name, "0"));
    let offset = if offset == "*" { None } else { Some(offset.parse().ok()?) };
    Some(Location { owner: parse_owner(owner)?, offset })
}

pub(super) fn parse_demand(name: &str) -> Option<Demand> {
    match name.strip_prefix('&') {
        Some(owner) => parse_owner(owner).map(Demand::Address),
        None => parse_location(name).map(Demand::Cell),
    }
}

/// In the names of the JSON.
impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Fact(cell, to) => write!(f, "{} -> {}", name(cell), name(to)),
            Self::Demand(Demand::Cell(cell)) => f.write_str(&name(cell)),
            Self::Demand(Demand::Address(owner)) => write!(f, "&{}", name(Location::start(owner))),
        }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Before { "before" } else { "after" })
    }
}
