//! Draws calls.

use std::collections::VecDeque;

use alias_oracle_engine::Owner;
use alias_oracle_model::{Callee, FunctionId, NodeId, Program, Statement};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Sketch;
use crate::Error;

/// The functions that the view shows. With patterns, those that they take and their neighbours.
pub(super) fn shown(sketch: &mut Sketch) -> Result<(), Error> {
    let code = &sketch.namer.code;
    let is_visible =
        Vec::from_iter(code.program.functions.ids().map(|f| code.is_function_visible(f)));
    among(sketch, |function| is_visible[function.0 as usize])
}

/// Calls that pass through other functions get one edge, which names the first of those.
pub(super) fn among(
    sketch: &mut Sketch,
    is_drawn: impl Fn(FunctionId) -> bool,
) -> Result<(), Error> {
    let (program, analysis) = (sketch.namer.code.program, sketch.namer.code.analysis);
    let mut calls: FxHashMap<FunctionId, Vec<NodeId>> = FxHashMap::default();
    for (id, node) in
        program.nodes.iter().filter(|(_, n)| matches!(n.statement, Statement::Call(_)))
    {
        calls.entry(node.function).or_default().push(id);
    }
    let callees =
        |function| calls.get(&function).into_iter().flatten().flat_map(|&c| analysis.targets(c));
    let beyond = |hidden: FunctionId| {
        let (mut seen, mut pending, mut found) = (FxHashSet::default(), vec![hidden], Vec::new());
        while let Some(function) = pending.pop() {
            for callee in callees(function).filter(|&callee| seen.insert(callee)) {
                if is_drawn(callee) { &mut found } else { &mut pending }.push(callee);
            }
        }
        found
    };
    let is_chosen = |sketch: &Sketch, function| {
        let code = &sketch.namer.code;
        !code.view.is_narrowed() || code.is_function_chosen(function)
    };
    for &entry in &program.entries {
        for first in if is_drawn(entry) { vec![entry] } else { beyond(entry) } {
            if is_chosen(sketch, first) {
                sketch.vertex(Owner::Function(first));
            }
        }
    }
    let mut through = FxHashMap::default();
    for caller in program.functions.ids().filter(|&function| is_drawn(function)) {
        for &call in calls.get(&caller).into_iter().flatten() {
            for target in analysis.targets(call) {
                let (ends, label) = match is_drawn(target) {
                    true => (&[target][..], label(program, call)),
                    false => {
                        let ends = through.entry(target).or_insert_with(|| beyond(target));
                        (&ends[..], format!("via {}", sketch.namer.function(target)))
                    }
                };
                for &end in ends {
                    if is_chosen(sketch, caller) || is_chosen(sketch, end) {
                        sketch.connect([caller, end].map(Owner::Function), label.clone())?;
                    }
                }
            }
        }
    }
    Ok(())
}

/// The targets of some calls, and a shortest way to each call from an entry.
pub(super) fn around(sketch: &mut Sketch, calls: &[NodeId]) -> Result<(), Error> {
    let (program, analysis) = (sketch.namer.code.program, sketch.namer.code.analysis);
    for call in calls.iter().flat_map(|&call| analysis.copies(call)) {
        let mut callee = program.nodes[call].function;
        sketch.vertex(Owner::Function(callee));
        for target in analysis.targets(call) {
            sketch.connect([callee, target].map(Owner::Function), label(program, call))?;
        }
        let mut via = None;
        for step in way_to(sketch, callee) {
            let caller = program.nodes[step].function;
            if !sketch.namer.code.is_function_visible(caller) {
                via = Some(format!("via {}", sketch.namer.function(caller)));
                continue;
            }
            let label = via.take().unwrap_or_else(|| label(program, step));
            sketch.connect([caller, callee].map(Owner::Function), label)?;
            callee = caller;
        }
    }
    Ok(())
}

/// The calls that lead from an entry to a function, the last first.
fn way_to(sketch: &Sketch, function: FunctionId) -> Vec<NodeId> {
    let code = &sketch.namer.code;
    let mut next = FxHashMap::from_iter([(function, None)]);
    let mut queue = VecDeque::from([function]);
    while let Some(callee) = queue.pop_front() {
        if code.program.entries.contains(&callee) {
            let steps = std::iter::successors(next[&callee], |(_, callee)| next[callee]);
            return Vec::from_iter(steps.map(|(call, _)| call)).into_iter().rev().collect();
        }
        for &call in code.callers(callee) {
            next.entry(code.program.nodes[call].function).or_insert_with_key(|&caller| {
                queue.push_back(caller);
                Some((call, callee))
            });
        }
    }
    Vec::new()
}

fn label(program: &Program, call: NodeId) -> String {
    match (&program.nodes[call].statement, program.nodes[call].span) {
        (Statement::Call(call), _) if matches!(call.callee, Callee::Direct(_)) => String::new(),
        (_, Some(span)) => format!("line {}", span.line),
        (_, None) => "indirect".to_owned(),
    }
}
