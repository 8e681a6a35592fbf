//! Finds why Id lacks a fact that Ex has.

use alias_oracle_engine::{Location, LocationSet};
use alias_oracle_model::{NodeId, Place, Statement, Value};
use rustc_hash::FxHashSet;

use super::definitions::{Definition, Point, Solved, cell_of};
use super::search::{Goal, Link, Wanted};

/// The allocation that Id left out and on which Ex's `chain` rests, if Id reaches it at all.
///
/// The chain's own allocation often goes undemanded only because Id does not know where a later
/// step stores it. The cause is then in the chain of that step's base pointer.
pub(super) fn undemanded_origin(id: &Solved, ex: &Solved, chain: &[Link]) -> Option<Link> {
    let mut examined = FxHashSet::default();
    let mut chain = chain.to_vec();
    let mut blamed = None;
    loop {
        let origin = *chain.first()?;
        let node = origin.definition.node();
        if id.solution.is_reached(node) && id.solution.footprint(node).value.is_empty() {
            blamed = Some(origin);
        }
        let mut unknown = unknown_bases(id, &chain).filter(|&base| examined.insert(base));
        let deeper = unknown.find_map(|(node, goal)| {
            if ex.is_tired() {
                return None;
            }
            let is_known = id.derive(Point::Before(node), goal).is_some();
            if is_known { None } else { ex.derive(Point::Before(node), goal) }
        });
        drop(unknown);
        match deeper {
            Some(deeper) => chain = deeper,
            None => return blamed,
        }
    }
}

/// For each load and store of the chain whose cell Id cannot name, the fact that would name it.
fn unknown_bases(id: &Solved, chain: &[Link]) -> impl Iterator<Item = (NodeId, Goal)> {
    let mut bases = Vec::new();
    for (index, link) in chain.iter().enumerate() {
        let Definition::Assignment(node) = link.definition else { continue };
        let Statement::Assign(left, right) = id.program.nodes[node].statement else { continue };
        let mut note = |place, cell: Location, named: LocationSet| {
            if let Place::Indirect(base, distance) = place
                && id.solution.is_reached(node)
                && !id.meet(named, cell.into())
            {
                bases.push((node, Goal::new(cell_of(base), Wanted::Names(distance, cell))));
            }
        };
        if let Value::Read(place) = right {
            note(place, chain[index - 1].cell, id.solution.footprint(node).reads);
        }
        note(left, link.cell, id.solution.footprint(node).writes);
    }
    // Id works back from the call, so it stops at the last of them.
    bases.into_iter().rev()
}
