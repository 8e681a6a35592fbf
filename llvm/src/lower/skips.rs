//! Removes the skips that do nothing for the shape of the control flow graph.

use alias_oracle_program::{NodeId, Parts, Statement, Successors, Table};

/// Leads edges past each skip that has only one place to go, and drops it. One that starts a line
/// stays unless that place is on the same line. Gives each remaining node's new id by its old one.
pub(super) fn remove_skips(
    parts: &mut Parts,
    line_starts: &mut Vec<NodeId>,
) -> Table<NodeId, NodeId> {
    let line = |node: NodeId| parts.nodes[node].span.map(|span| (span.file, span.line));
    let mut forward: Table<NodeId, NodeId> = parts.nodes.ids().collect();
    let follow = |forward: &Table<NodeId, NodeId>, successors: &Successors| {
        let last = |&(mut node): &NodeId| {
            while forward[node] != node {
                node = forward[node];
            }
            node
        };
        let mut targets = Successors::from_iter(successors.iter().map(last));
        targets.sort_unstable();
        targets.dedup();
        targets
    };
    // Statements mostly lead to later ones, but a block's head comes before all the code.
    for _ in 0..3 {
        for (id, node) in parts.nodes.iter().rev() {
            if node.statement == Statement::Skip
                && forward[id] == id
                && id != parts.functions[node.function].entry
            {
                let mut targets = follow(&forward, &node.successors);
                targets.retain(|target| *target != id);
                if let [only] = targets[..]
                    && (line(only) == line(id) || line_starts.binary_search(&id).is_err())
                {
                    forward[id] = only;
                }
            }
        }
    }
    let mut kept = 0;
    let number = |id| {
        kept += u32::from(forward[id] == id);
        NodeId(kept.saturating_sub(1))
    };
    let renamed: Table<NodeId, NodeId> = parts.nodes.ids().map(number).collect();
    let mut nodes = std::mem::replace(&mut parts.nodes, Vec::with_capacity(kept as usize).into());
    for (id, node) in nodes.ids().zip(nodes.values_mut()).filter(|&(id, _)| forward[id] == id) {
        let successors =
            follow(&forward, &node.successors).iter().map(|&target| renamed[target]).collect();
        let statement = std::mem::replace(&mut node.statement, Statement::Skip);
        let new = parts.nodes.push(alias_oracle_program::Node { statement, successors, ..*node });
        debug_assert_eq!(new, renamed[id]);
    }
    for function in parts.functions.values_mut() {
        (function.entry, function.exit) = (renamed[function.entry], renamed[function.exit]);
    }
    line_starts.retain(|&node| forward[node] == node);
    line_starts.iter_mut().for_each(|node| *node = renamed[*node]);
    renamed
}
