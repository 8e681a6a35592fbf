//! Draws the call graph.

use alias_oracle_model::NodeId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Sketch, VertexKind};
use crate::names::{base_name, brief, is_reserved, plain};
use crate::{CallEdge, CallGraph, CallGraphFunction, CallKind, Error};

/// The functions that may run and that the view shows. With patterns, those that they take and
/// their neighbours. Calls that pass through other functions get one edge, which names the first.
pub(super) fn shown(sketch: &mut Sketch, graph: &CallGraph) -> Result<(), Error> {
    let has_body = Vec::from_iter(graph.functions.iter().map(|one| has_shown_body(sketch, one)));
    let view = sketch.namer.code.view;
    let is_chosen = |id: usize| graph.functions[id].matches(view);
    let beyond = |hidden: usize| {
        let (mut seen, mut pending, mut found) = (FxHashSet::default(), vec![hidden], Vec::new());
        while let Some(function) = pending.pop() {
            for edge in graph.calls_of(function).filter(|edge| seen.insert(edge.callee)) {
                if has_body[edge.callee] { &mut found } else { &mut pending }.push(edge.callee);
            }
        }
        found
    };
    for &entry in &graph.entries {
        let firsts = if has_body[entry] { vec![entry] } else { beyond(entry) };
        firsts.into_iter().filter(|&first| is_chosen(first)).for_each(|first| {
            sketch.graph.vertices.insert(name(graph, first), VertexKind::Function);
        });
    }
    let mut through = FxHashMap::default();
    let may_run =
        |edge: &&CallEdge| has_body[edge.caller] && graph.functions[edge.caller].reachable;
    for edge in graph.edges.iter().filter(may_run) {
        let callee = &graph.functions[edge.callee];
        // Names such as `__cxa_throw` are called by the compiler, and not by the source.
        let is_library = !callee.defined
            && !callee.is_synthetic
            && (view.shows_system() || !is_reserved(&callee.label));
        let mut ends = Vec::new();
        if has_body[edge.callee] || is_library {
            ends.push((edge.callee, label(graph, edge)));
        }
        if !has_body[edge.callee] {
            let further = through.entry(edge.callee).or_insert_with(|| beyond(edge.callee));
            ends.extend(
                further.iter().map(|&end| (end, via(graph, edge.via.unwrap_or(edge.callee)))),
            );
        }
        for (end, label) in
            ends.into_iter().filter(|end| is_chosen(edge.caller) || is_chosen(end.0))
        {
            connect(sketch, graph, [edge.caller, end], label)?;
        }
    }
    Ok(())
}

/// The targets of some calls, and a shortest way to each call from an entry.
pub(super) fn around(
    sketch: &mut Sketch,
    graph: &CallGraph,
    calls: &[NodeId],
) -> Result<(), Error> {
    let program = sketch.namer.code.analysis.original_program();
    for call in calls.iter().map(|&call| &program.nodes[call]) {
        let function = &program.functions[call.function];
        let is_it = |one: &&CallGraphFunction| {
            (&one.symbol, &one.label, one.line)
                == (&function.symbol, &function.name, function.span.map_or(0, |span| span.line))
        };
        let Some(mut callee) = graph.functions.iter().find(is_it).map(|one| one.id) else {
            continue;
        };
        sketch.graph.vertices.insert(name(graph, callee), VertexKind::Function);
        let is_target = |edge: &&CallEdge| {
            edge.span == call.span && matches!(edge.kind, CallKind::Virtual | CallKind::Pointer)
        };
        for edge in graph.calls_of(callee).filter(is_target) {
            connect(sketch, graph, [callee, edge.callee], label(graph, edge))?;
        }
        let way = graph.edges_between(&graph.entries, &[callee]);
        let way = way.filter(|_| !graph.entries.contains(&callee)).unwrap_or_default();
        let mut hidden = None;
        for edge in way.into_iter().rev() {
            if !has_shown_body(sketch, &graph.functions[edge.caller]) {
                hidden = Some(via(graph, edge.caller));
                continue;
            }
            let label = hidden.take().unwrap_or_else(|| label(graph, edge));
            connect(sketch, graph, [edge.caller, callee], label)?;
            callee = edge.caller;
        }
    }
    Ok(())
}

fn has_shown_body(sketch: &Sketch, function: &CallGraphFunction) -> bool {
    let code = &sketch.namer.code;
    let has_source = function.defined && !function.file.is_empty();
    !code.is_compiled || (has_source && !code.view.hides(&function.file))
}

/// The variants of one function share a vertex, so their calls of one another are not drawn.
fn connect(
    sketch: &mut Sketch,
    graph: &CallGraph,
    ends: [usize; 2],
    label: String,
) -> Result<(), Error> {
    let names = ends.map(|end| name(graph, end));
    if names[0] == names[1] && ends[0] != ends[1] {
        return Ok(());
    }
    sketch.graph.vertices.extend(names.clone().map(|name| (name, VertexKind::Function)));
    sketch.add_edge(names, label)
}

/// The name in answers. Only a function with no symbol may share that with another function.
fn name(graph: &CallGraph, id: usize) -> String {
    let function = &graph.functions[id];
    plain(if function.symbol.is_some() { &function.label } else { &function.name })
}

fn via(graph: &CallGraph, id: usize) -> String {
    let CallGraphFunction { label, is_synthetic, .. } = &graph.functions[id];
    format!("via {}", if *is_synthetic { label.clone() } else { brief(base_name(label)) })
}

fn label(graph: &CallGraph, edge: &CallEdge) -> String {
    match (edge.kind, edge.via, edge.line) {
        (CallKind::Direct, ..) => String::new(),
        (_, Some(library), _) => via(graph, library),
        (CallKind::Callback, ..) => "callback".to_owned(),
        (.., 0) => "indirect".to_owned(),
        (.., line) => format!("line {line}"),
    }
}
