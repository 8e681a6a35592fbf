//! Turns the links of a chain into the steps that a reader sees.

use alias_oracle_engine::Owner;
use alias_oracle_model::{FunctionId, NodeId};

use super::ChainStep;
use super::definitions::{Definition, Solved};
use super::search::Link;
use crate::names::Namer;

/// Folds what happens in code that is not shown into the user's calls that lead there, and leaves
/// out the moves between temporaries that say nothing which the next step does not.
pub(super) fn steps(solved: &Solved, namer: &Namer, links: &[Link]) -> Vec<ChainStep> {
    let is_visible = |link: &Link| namer.code.is_visible(link.definition.node());
    let mut steps: Vec<ChainStep> = Vec::new();
    let mut last_node = None;
    // Registers join the links of one stretch, so it lies in one nest of calls.
    for stretch in links.split_inclusive(|link| solved.register(link.cell.into()).is_none()) {
        let runs = Vec::from_iter(stretch.chunk_by(|a, b| is_visible(a) == is_visible(b)));
        for (index, run) in runs.iter().enumerate() {
            if is_visible(&run[0]) {
                run.iter().for_each(|link| push(&mut steps, step(namer, link)));
                last_node = run.last().map(|link| link.definition.node());
                continue;
            }
            let entering = index.checked_sub(1).and_then(|before| runs[before].last());
            let leaving = runs.get(index + 1).and_then(|after| after.first());
            let mut edges = entering.into_iter().chain(leaving);
            let call =
                edges.find_map(|link| Some((link.definition.node(), hidden_callee(namer, link)?)));
            if let Some((node, callee)) = call.or_else(|| call_into(namer, run, last_node)) {
                let end = run.last().expect("a run has a link");
                let (position, inside) = (namer.code.position(node), Some(namer.function(callee)));
                push(&mut steps, ChainStep { position, inside, ..step(namer, end) });
                last_node = Some(node);
            }
        }
    }
    steps
}

pub(super) fn step(namer: &Namer, link: &Link) -> ChainStep {
    let node = link.definition.node();
    let span = namer.code.program.nodes[node].span;
    let function = &namer.code.program.functions[namer.code.program.nodes[node].function];
    let is_real = |&callee: &FunctionId| !namer.code.program.functions[callee].synthetic;
    let callee = hidden_callee(namer, link).filter(is_real).map(|callee| namer.function(callee));
    let modelled = || {
        let name = namer.source?.outside_callee(function, span?)?;
        Some(crate::names::brief(&name)).filter(|name| !name.starts_with("operator"))
    };
    ChainStep {
        position: namer.code.position(node),
        cell: (!namer.is_internal(link.cell.owner)).then(|| namer.cell(link.cell)),
        pointee: namer.pointee(link.pointee),
        inside: callee.or_else(modelled),
    }
}

/// The function that is not shown, to which a link passes its pointer or from which it gets it.
fn hidden_callee(namer: &Namer, link: &Link) -> Option<FunctionId> {
    let callee = match (link.definition, link.cell.owner) {
        (Definition::Result { target, .. } | Definition::Receiver { target, .. }, _) => target,
        (Definition::Argument { .. }, Owner::Variable(parameter)) => {
            namer.code.program.variables[parameter].function?
        }
        _ => return None,
    };
    (!namer.code.is_function_visible(callee)).then_some(callee)
}

/// The nearest of the user's calls that lead to these links. The analysis does not tell such calls
/// apart, so of equals it takes the first that follows the step before.
fn call_into(
    namer: &Namer,
    run: &[Link],
    previous: Option<NodeId>,
) -> Option<(NodeId, FunctionId)> {
    let nodes = &namer.code.program.nodes;
    let functions = Vec::from_iter(run.iter().map(|link| nodes[link.definition.node()].function));
    let follows = |node: NodeId| {
        previous.is_some_and(|previous| {
            let line = |node: NodeId| nodes[node].span.map(|span| span.line);
            nodes[node].function == nodes[previous].function && line(node) >= line(previous)
        })
    };
    let functions = Vec::from_iter(
        functions.into_iter().filter(|&f| !namer.code.program.functions[f].synthetic),
    );
    let calls = namer.code.calls_into(&functions).into_iter();
    let call = calls.min_by_key(|call| (call.depth, !follows(call.node), nodes[call.node].span))?;
    Some((call.node, call.callee))
}

fn push(steps: &mut Vec<ChainStep>, mut step: ChainStep) {
    let is_same_line = |last: &ChainStep| {
        (&last.position.file, last.position.line) == (&step.position.file, step.position.line)
    };
    match steps.last_mut() {
        Some(last) if step.cell.is_none() && (is_same_line(last) || step.position.line == 0) => {}
        Some(last)
            if is_same_line(last)
                && (last.cell.is_none() || (last.inside.is_some() && step.inside.is_some())) =>
        {
            step.inside = step.inside.or(last.inside.take());
            *last = step;
        }
        _ => steps.push(step),
    }
}
