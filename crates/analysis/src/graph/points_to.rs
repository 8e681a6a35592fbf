//! Draws points-to facts.

use alias_oracle_engine::{Location, LocationSet, Owner};
use alias_oracle_model::{NodeId, Statement};
use rustc_hash::FxHashSet;

use super::Sketch;
use crate::explain::facts_behind;
use crate::{Analysis, Error};

/// Every fact, as the library gives them.
pub(super) fn all(sketch: &mut Sketch) -> Result<(), Error> {
    let program = sketch.namer.code.program;
    let nodes = program.nodes.values().filter(|node| node.statement != Statement::Skip);
    let has_code = FxHashSet::from_iter(nodes.map(|node| node.function));
    let is_idle = |owner| match owner {
        Owner::Variable(v) => program.variables[v].function.is_some_and(|f| !has_code.contains(&f)),
        _ => false,
    };
    let is_shown = |&owner: &Owner| !is_idle(owner) && !sketch.namer.is_temporary(owner);
    let owners = (program.variables.ids().map(Owner::Variable))
        .chain(program.sites.ids().map(Owner::Site))
        .chain(program.classes.ids().map(Owner::Class));
    from(sketch, owners.filter(is_shown).collect())
}

/// The variables that the view shows, and all that they lead to.
pub(super) fn shown(sketch: &mut Sketch) -> Result<(), Error> {
    let namer = &sketch.namer;
    if !namer.code.is_compiled && !namer.code.view.is_narrowed() {
        return all(sketch);
    }
    let (program, abstraction) = (namer.code.program, namer.code.analysis.heading().abstraction);
    let chosen = program.variables.ids().filter(|&id| namer.is_chosen(Owner::Variable(id)));
    from(sketch, chosen.map(|id| Owner::of_variable(program, abstraction, id)).collect())
}

/// The facts on which the answers of some calls rest.
pub(super) fn behind(sketch: &mut Sketch, calls: &[NodeId]) -> Result<(), Error> {
    let facts = facts_behind(&sketch.namer, calls)?;
    for &(cell, pointee) in &facts {
        if !sketch.namer.is_internal(cell.owner) {
            edge(sketch, cell, pointee)?;
        } else if !facts
            .iter()
            .any(|other| other.1 == pointee && !sketch.namer.is_internal(other.0.owner))
        {
            sketch.vertex(pointee.owner);
        }
    }
    Ok(())
}

fn from(sketch: &mut Sketch, mut frontier: FxHashSet<Owner>) -> Result<(), Error> {
    let analysis = sketch.namer.code.analysis;
    let facts = generated(analysis);
    let members = |set: LocationSet| {
        let by_engine = analysis.engine().map(|solution| solution.iterate(set));
        set.only()
            .filter(|_| by_engine.is_none())
            .into_iter()
            .chain(by_engine.into_iter().flatten())
    };
    let mut seen = frontier.clone();
    while !frontier.is_empty() {
        let (current, mut done) = (std::mem::take(&mut frontier), FxHashSet::default());
        for &(cells, value) in &facts {
            for cell in members(cells).filter(|cell| current.contains(&cell.owner)) {
                for pointee in
                    done.insert((cell, value)).then(|| members(value)).into_iter().flatten()
                {
                    if !is_noise(sketch, pointee.owner) {
                        edge(sketch, cell, pointee)?;
                        let leads_on = !sketch.namer.is_internal(pointee.owner)
                            && !sketch.namer.is_made_up(pointee.owner);
                        frontier.extend(
                            (leads_on && seen.insert(pointee.owner)).then_some(pointee.owner),
                        );
                    }
                }
            }
        }
    }
    Ok(())
}

/// Each fact starts at an assignment, a parameter or a result, so no point's state is needed.
fn generated(analysis: &Analysis) -> FxHashSet<(LocationSet, LocationSet)> {
    let Some(solution) = analysis.engine() else {
        return analysis
            .reference_facts()
            .into_iter()
            .map(|(cell, to)| (cell.into(), to.into()))
            .collect();
    };
    let mut facts = FxHashSet::default();
    for node in analysis.program().nodes.ids() {
        let footprint = solution.footprint(node);
        let bound = solution.bound(node).into_iter();
        let bound = bound.map(|(register, value)| (Owner::Variable(register).at(0).into(), value));
        facts.extend(
            bound.chain([(footprint.writes, footprint.value)]).filter(|fact| !fact.1.is_empty()),
        );
    }
    facts
}

/// Every object of a class points to its vtable, and a library's own variables are its business.
fn is_noise(sketch: &Sketch, owner: Owner) -> bool {
    let namer = &sketch.namer;
    namer.source.is_some() && (namer.is_vtable(owner) || namer.is_internal(owner))
}

fn edge(sketch: &mut Sketch, cell: Location, pointee: Location) -> Result<(), Error> {
    let [field, inside] = [(cell, true), (pointee, false)].map(|(location, is_cell)| {
        let path = sketch.namer.inside(location, is_cell);
        path.strip_prefix('.').map(str::to_owned).unwrap_or(path)
    });
    let label = if inside.is_empty() {
        field
    } else {
        format!("{field} &{inside}").trim_start().to_owned()
    };
    sketch.connect([cell.owner, pointee.owner], label)
}
