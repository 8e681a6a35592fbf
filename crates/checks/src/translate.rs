//! The engine's and the interpreter's terms, in the reference's.

use alias_oracle_engine as engine;
use alias_oracle_model::{Abstraction, NodeId, Program};
use alias_oracle_reference::alias::{Answer, Config, Demand, Location, Owner};
use alias_oracle_reference::interpreter::Origin;

pub(crate) fn engine_config(Config { variant, refinements, .. }: Config) -> engine::Config {
    engine::Config { variant, refinements, order_seed: None }
}

fn owner(owner: engine::Owner) -> Owner {
    match owner {
        engine::Owner::Variable(variable) => Owner::Variable(variable),
        engine::Owner::Site(site) => Owner::Site(site),
        engine::Owner::Class(class) => Owner::Class(class),
        engine::Owner::Function(function) => Owner::Function(function),
    }
}

pub(crate) fn location(location: engine::Location) -> Location {
    let offset = match location.offset {
        engine::Offset::At(offset) => Some(offset),
        engine::Offset::Anywhere => None,
    };
    Location { owner: owner(location.owner), offset }
}

pub(crate) fn demand(demand: engine::Demand) -> Demand {
    match demand {
        engine::Demand::Cell(cell) => Demand::Cell(location(cell)),
        engine::Demand::Address(v) => Demand::Address(owner(v)),
    }
}

pub(crate) fn answer(solution: &engine::Solution<'_>, node: NodeId) -> Answer {
    let mut answer = Answer::default();
    answer.pointees.extend(solution.pointees(node).into_iter().map(location));
    answer.classes.extend(solution.classes(node));
    answer.targets.extend(solution.targets(node));
    answer
}

/// The location that stands for a concrete word.
pub(crate) fn word(
    program: &Program,
    abstraction: Abstraction,
    (origin, offset): (Origin, u64),
) -> Location {
    let origin = match origin {
        Origin::Variable(variable) => Owner::Variable(variable),
        Origin::Site(site) => Owner::Site(site),
        Origin::Function(function) => Owner::Function(function),
    };
    Location::standing_for(program, abstraction, origin, offset)
}

/// The two locations that may stand for a pointer to this one: itself, and anywhere in its owner.
pub(crate) fn covering(location: Location) -> [Location; 2] {
    [location, Location { offset: None, ..location }]
}
