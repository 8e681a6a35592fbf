//! Removes the skips that do nothing for the shape of the control flow graph.

use alias_oracle_model::{NodeId, Parts, Statement, Table};

/// Leads edges past each skip that has only one place to go, and drops it. One that starts a line
/// stays unless that place is on the same line. Gives each remaining node's new id by its old one.
pub(super) fn remove_skips(
    parts: &mut Parts,
    line_starts: &mut Vec<NodeId>,
) -> Table<NodeId, NodeId> {
    let line = |node: NodeId| parts.nodes[node].span.map(|span| (span.file, span.line));
    let mut forward: Table<NodeId, NodeId> = parts.nodes.ids().collect();
    let last = |forward: &Table<NodeId, NodeId>, mut node: NodeId| {
        while forward[node] != node {
            node = forward[node];
        }
        node
    };
    let is_inner_skip = |&id: &NodeId| {
        let node = &parts.nodes[id];
        node.statement == Statement::Skip && id != parts.functions[node.function].entry
    };
    let mut skips = Vec::from_iter(parts.nodes.ids().rev().filter(is_inner_skip));
    // Statements mostly lead to later ones, but a block's head comes before all the code.
    for _ in 0..3 {
        skips.retain(|&id| {
            let mut targets = parts.nodes[id]
                .successors
                .iter()
                .map(|&next| last(&forward, next))
                .filter(|&target| target != id);
            if let Some(only) = targets.next()
                && targets.all(|other| other == only)
                && (line_starts.binary_search(&id).is_err() || line(only) == line(id))
            {
                forward[id] = only;
            }
            forward[id] == id
        });
    }
    let mut kept = 0;
    let number = |id| {
        kept += u32::from(forward[id] == id);
        NodeId(kept.saturating_sub(1))
    };
    let renamed: Table<NodeId, NodeId> = parts.nodes.ids().map(number).collect();
    // In place, since fresh memory costs more than the rest of this function does.
    let (mut ids, mut nodes) = (parts.nodes.ids(), Vec::from(std::mem::take(&mut parts.nodes)));
    nodes.retain_mut(|node| {
        let is_kept = ids.next().is_some_and(|id| forward[id] == id);
        if is_kept {
            node.successors.iter_mut().for_each(|next| *next = renamed[last(&forward, *next)]);
            node.successors.sort_unstable();
            node.successors.dedup();
        }
        is_kept
    });
    parts.nodes = nodes.into();
    for function in parts.functions.values_mut() {
        (function.entry, function.exit) = (renamed[function.entry], renamed[function.exit]);
    }
    line_starts.retain(|&node| forward[node] == node);
    line_starts.iter_mut().for_each(|node| *node = renamed[*node]);
    renamed
}
