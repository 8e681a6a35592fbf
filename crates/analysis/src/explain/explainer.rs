//! Puts the explanation of a line together.

use std::collections::BTreeMap;

use alias_oracle_engine::Location;
use alias_oracle_lowering::source::SourceMap;
use alias_oracle_model::{Method, NodeId, Program, Variant};
use alias_oracle_reference::interpreter::{Exploration, Fuel, explore};

use super::aliases::{Meeting, Side};
use super::definitions::Solved;
use super::dispatch::{Choice, Derivation, IndirectCall};
use super::exclusion::undemanded_origin;
use super::steps::{step, steps};
use super::{Alias, AliasSide, Confirmation, Excluded, ExplainedCall, Explanation, Included};
use crate::analysis::Subject;
use crate::names::Namer;
use crate::report::is_compiled;
use crate::{Analysis, Error, Line, Options, Position, Run, Solver, View};

const NEEDS_ENGINE: &str = "explanations need the engine and the repaired equations";

pub(super) fn explain(
    program: &Program,
    source: Option<&SourceMap>,
    view: &View,
    line: &Line,
    options: &Options,
) -> Result<Explanation, Error> {
    if options.validate()? != Solver::Engine {
        return Err(Error::request(NEEDS_ENGINE));
    }
    let places = calls_on(program, view, line)?;
    let subject = Subject::new(program, options);
    let analysis = Analysis::of(subject.clone(), options)?;
    let (solved, namer) = (index(&analysis)?, Namer::new(&analysis, source, view));
    let runs = (!is_compiled(program)).then(|| explore(program, Fuel::default()));
    let Variant { method, abstraction } = options.config.variant;
    let exhaustive = options.adapted_to(Variant::new(Method::Ex, abstraction));
    let exhaustive =
        (method == Method::Id).then(|| Analysis::of(subject, &exhaustive)).transpose()?;
    let exhaustive = exhaustive.as_ref().map(index).transpose()?;

    let (calls, pointer_calls) = Default::default();
    let mut explanation = Explanation { heading: analysis.heading(), calls, pointer_calls };
    for nodes in places {
        let copies = copies(&analysis, &nodes);
        namer.look_from(nodes[0]);
        let mut call = included(&solved, &namer, &copies, runs.as_ref());
        call.excluded =
            exhaustive.iter().flat_map(|ex| excluded(&solved, ex, &namer, &copies)).collect();
        let is_virtual = copies[0].dispatch.is_some();
        if is_virtual { &mut explanation.calls } else { &mut explanation.pointer_calls }.push(call);
    }
    Ok(explanation)
}

/// The indirect calls on a line, in source order, each with its nodes. A front end may lower one
/// function several times.
pub(crate) fn calls_on(
    program: &Program,
    view: &View,
    line: &Line,
) -> Result<Vec<Vec<NodeId>>, Error> {
    let is_listed = |node: NodeId| {
        !program.functions[program.nodes[node].function].synthetic
            && IndirectCall::at(program, node).is_some()
    };
    let (mut places, mut ordinals) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::new());
    for node in line.select(program, view, "virtual call", is_listed)? {
        let (function, position) = (program.nodes[node].function, Position::of(program, node));
        let source = program.functions[function].symbol.as_ref().ok_or(function);
        // A macro puts several calls at one place.
        let ordinal: &mut usize = ordinals.entry((function, position.column)).or_default();
        *ordinal += 1;
        places.entry((position, source, *ordinal)).or_default().push(node);
    }
    Ok(places.into_values().collect())
}

/// The facts on which the answers of these calls rest: a chain for each of their objects.
pub(crate) fn facts_behind(
    namer: &Namer,
    calls: &[NodeId],
) -> Result<Vec<(Location, Location)>, Error> {
    let (solved, mut facts) = (index(namer.code.analysis)?, Vec::new());
    let copies = copies(namer.code.analysis, calls);
    for (call, choice) in choices(&solved, &copies).into_values() {
        let chain = solved.derivation(call, choice).object;
        let meetings = solved.meetings(&chain, call.node, |node| namer.code.is_visible(node));
        let pointers =
            meetings.iter().flat_map(|one| one.store.chain.iter().chain(&one.load.chain));
        facts.extend(chain.iter().chain(pointers).map(|link| (link.cell, link.pointee)));
    }
    Ok(facts)
}

fn index<'a>(analysis: &'a Analysis) -> Result<Solved<'a>, Error> {
    let solution = analysis.engine().ok_or_else(|| Error::request(NEEDS_ENGINE))?;
    Ok(Solved::new(analysis.program(), solution))
}

fn copies(analysis: &Analysis, nodes: &[NodeId]) -> Vec<IndirectCall> {
    let copies = nodes.iter().flat_map(|&node| analysis.copies(node));
    copies.filter_map(|copy| IndirectCall::at(analysis.program(), copy)).collect()
}

/// One class or function of each name in the answer, with a copy of the call that has it.
fn choices<'p>(
    solved: &Solved<'p>,
    copies: &[IndirectCall],
) -> BTreeMap<&'p str, (IndirectCall, Choice)> {
    let mut choices = BTreeMap::new();
    for &call in copies {
        for choice in solved.choices(call) {
            let name = match choice {
                Choice::Class(class) => &solved.program.classes[class].name,
                Choice::Function(function) => &solved.program.functions[function].name,
            };
            choices.entry(name.as_str()).or_insert((call, choice));
        }
    }
    choices
}

/// All of a call's explanation but what Id excludes.
pub(super) fn included(
    solved: &Solved,
    namer: &Namer,
    copies: &[IndirectCall],
    runs: Option<&Exploration>,
) -> ExplainedCall {
    let (mut included, mut crossings) = (Vec::new(), Vec::new());
    for (name, (call, choice)) in choices(solved, copies) {
        let derivation = solved.derivation(call, choice);
        let meetings =
            solved.meetings(&derivation.object, call.node, |node| namer.code.is_visible(node));
        let aliases = meetings.iter().map(|meeting| alias(solved, namer, meeting));
        included.push(Included {
            class: name.to_owned(),
            chain: steps(solved, namer, &derivation.object),
            vtable_chain: steps(solved, namer, &derivation.vptr),
            aliases: aliases.collect(),
            confirmation: runs
                .map_or(Confirmation::NotTried, |runs| confirmation(namer, runs, call, name)),
        });
        let is_outside = match choice {
            Choice::Class(class) => solved.program.classes[class].outside,
            Choice::Function(function) => solved.program.functions[function].synthetic,
        };
        if is_outside {
            let found = solved.crossings(derivation, namer);
            crossings
                .extend(Vec::from_iter(found.into_iter().filter(|new| !crossings.contains(new))));
        }
    }
    // The copy that gets furthest has the most telling reason.
    let progress = |call: &&IndirectCall| {
        let entry = solved.program.functions[solved.program.nodes[call.node].function].entry;
        [call.node, entry].map(|node| !solved.solution.is_reached(node))
    };
    let furthest = copies.iter().min_by_key(progress).filter(|_| included.is_empty());
    ExplainedCall {
        position: Position::of(solved.program, copies[0].node),
        empty: furthest.map(|&call| solved.emptiness(call, namer)),
        included,
        excluded: Vec::new(),
        crossings,
    }
}

fn excluded(id: &Solved, ex: &Solved, namer: &Namer, copies: &[IndirectCall]) -> Vec<Excluded> {
    let kept = choices(id, copies);
    let dropped = choices(ex, copies).into_iter().filter(|(name, _)| !kept.contains_key(name));
    let explain = |(name, (call, choice)): (&str, _)| {
        let Derivation { object, vptr } = ex.derivation(call, choice);
        let origin =
            undemanded_origin(id, ex, &object).or_else(|| undemanded_origin(id, ex, &vptr));
        Excluded {
            class: name.to_owned(),
            chain: steps(ex, namer, &object),
            undemanded: origin
                .map(|link| steps(ex, namer, &[link]).pop().unwrap_or_else(|| step(namer, &link))),
        }
    };
    dropped.map(explain).collect()
}

fn alias(solved: &Solved, namer: &Namer, Meeting { cell, store, load }: &Meeting) -> Alias {
    let access = |side: &Side| {
        let chain = steps(solved, namer, &side.chain);
        let function = solved.program.nodes[side.node].function;
        let above = (!namer.code.is_visible(side.node)).then(|| namer.code.calls_into(&[function]));
        let node = above.and_then(|calls| calls.first().map(|call| call.node)).unwrap_or(side.node);
        let held =
            side.chain.iter().map(|link| link.cell).rfind(|cell| !namer.is_temporary(cell.owner));
        let pointer =
            held.filter(|cell| !namer.is_internal(cell.owner)).map(|cell| namer.cell(cell));
        AliasSide { position: namer.code.position(node), pointer, chain }
    };
    Alias {
        cell: namer.cell(*cell),
        object: namer.owner(cell.owner),
        store: access(store),
        load: access(load),
    }
}

fn confirmation(namer: &Namer, runs: &Exploration, call: IndirectCall, name: &str) -> Confirmation {
    let (program, origins) =
        (namer.code.analysis.original_program(), namer.code.analysis.origins());
    let witnesses = runs.at(origins.node(call.node)).filter_map(|(sighting, witness)| {
        let seen = match call.dispatch {
            Some(_) => &program.classes[sighting.class?].name,
            None => &program.functions[sighting.target?].name,
        };
        (seen == name).then_some(witness)
    });
    match witnesses.min_by_key(|witness| witness.steps()) {
        Some(witness) => Confirmation::Confirmed(Run::new(program, witness)),
        None if runs.exhaustive => Confirmation::Spurious,
        None => Confirmation::NotFound,
    }
}
