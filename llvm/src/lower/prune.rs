//! Removes the statements that no store, call or named variable depends on.
//!
//! Most of a program's loads and address computations serve numbers.

use alias_oracle_program::{
    Callee, NodeId, Parts, Place, Statement, Successors, Table, Value, VariableId,
};

/// Turns them into skips.
pub(super) fn drop_unneeded(parts: &mut Parts) {
    let is_needed = needed_variables(parts);
    let needed = |variable: &VariableId| is_needed[variable.0 as usize];
    for node in parts.nodes.values_mut() {
        match &mut node.statement {
            Statement::Assign(Place::Variable(set), _) if !needed(set) => {
                node.statement = Statement::Skip
            }
            Statement::Call(call) => {
                call.result = call.result.filter(needed);
                call.arguments.iter_mut().for_each(|argument| *argument = argument.filter(needed));
            }
            _ => {}
        }
    }
}

fn needed_variables(parts: &Parts) -> Vec<bool> {
    let named = parts.variables.iter().filter(|(_, variable)| variable.span.is_some());
    let mut work = Vec::from_iter(named.map(|(id, _)| id));
    let mut needs: Vec<(VariableId, VariableId)> = Vec::new();
    let indirect = parts
        .dispatch_tables
        .values()
        .flatten()
        .map(|entry| &entry.1)
        .chain(parts.candidates.values().flatten());
    work.extend(indirect.filter_map(|&target| parts.functions[target].result));
    for node in parts.nodes.values() {
        match &node.statement {
            Statement::Assign(place, value) => {
                let read = match *value {
                    Value::Read(Place::Variable(read) | Place::Indirect(read, _))
                    | Value::Shift(read, _)
                    | Value::Address(read, _) => Some(read),
                    _ => None,
                };
                match *place {
                    Place::Variable(set) => needs.extend(read.map(|read| (set, read))),
                    Place::Member(..) => work.extend(read),
                    Place::Indirect(base, _) => work.extend(read.into_iter().chain([base])),
                }
            }
            Statement::Call(call) => match call.callee {
                Callee::Direct(target) => {
                    let target = &parts.functions[target];
                    let bindings = target.parameters.iter().zip(&call.arguments);
                    needs.extend(
                        bindings.filter_map(|(&parameter, &argument)| Some((parameter, argument?))),
                    );
                    needs.extend(call.result.zip(target.result));
                }
                Callee::Pointer { pointer, .. } | Callee::Virtual { receiver: pointer, .. } => {
                    work.extend(call.arguments.iter().flatten().chain([&pointer]));
                }
            },
            Statement::Probe(pointer) => work.push(*pointer),
            Statement::Skip | Statement::Test(..) => {}
        }
    }
    needs.sort_unstable();
    let mut is_needed = vec![false; parts.variables.len()];
    while let Some(variable) = work.pop() {
        if !std::mem::replace(&mut is_needed[variable.0 as usize], true) {
            let own = &needs[needs.partition_point(|need| need.0 < variable)..];
            work.extend(own.iter().take_while(|need| need.0 == variable).map(|need| need.1));
        }
    }
    is_needed
}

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
    let mut nodes = std::mem::take(&mut parts.nodes);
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
