//! The sparse worklist engine of alias-oracle.
//!
//! It finds the least solution of the repaired equations without keeping anything per program
//! point. Every value that a statement reads or writes is one vertex of a graph, along whose
//! edges facts run forwards and demands backwards. `docs/engine.md` gives the design.
//!
//! It shares only the program model with the reference, which holds it to the equations.

mod components;
mod control;
mod digraph;
mod dominators;
mod flow;
mod frontiers;
mod geometry;
mod lists;
mod location;
mod memory;
mod numbering;
mod prepass;
mod registers;
mod schedule;
mod sets;
mod solution;
mod solver;
mod sparsify;
mod states;
mod worklist;

use alias_oracle_model::{Method, Program, Refinements, Variant};

pub use location::{Demand, Location, Offset, Owner};
pub use solution::{Effect, Footprint, LocationSet, Solution};
pub use states::{State, States};

/// What to compute.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Config {
    /// The method and the abstraction.
    pub variant: Variant,
    /// The options of Id.
    pub refinements: Refinements,
    /// Shuffles the worklists and the moments at which optimisations run. No result depends on
    /// it, and tests use it to show so.
    pub order_seed: Option<u64>,
}

impl From<Variant> for Config {
    fn from(variant: Variant) -> Self {
        Self { variant, ..Self::default() }
    }
}

/// Analyses a program.
pub fn solve(program: &Program, mut config: Config) -> Solution<'_> {
    if config.variant.method != Method::Id {
        config.refinements = Refinements::default();
    }
    let mut solver = solver::Solver::new(program, config);
    solver.run();
    Solution::new(solver)
}
