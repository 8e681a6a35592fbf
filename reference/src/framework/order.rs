//! The order in which the fixed point visits nodes.

use alias_oracle_model::{FunctionId, NodeId, Program};

use super::{call_at, possible_targets};

/// The point just before a node, or just after it.
#[derive(Clone, Copy)]
pub(super) enum Side {
    In,
    Out,
}

/// Both sides of every node that might be reached: each function in reverse postorder, placed
/// between the two sides of the first call that might go to it.
pub(super) fn visiting_order(program: &Program) -> Vec<(NodeId, Side)> {
    enum Task {
        Place(NodeId, Side),
        Expand(FunctionId),
    }
    let mut order = Vec::with_capacity(2 * program.nodes.len());
    let mut seen = vec![false; program.nodes.len()];
    let mut tasks: Vec<Task> = program.entries.iter().rev().map(|&f| Task::Expand(f)).collect();
    while let Some(task) = tasks.pop() {
        match task {
            Task::Place(node, side) => order.push((node, side)),
            // The tasks are a stack, so pushing in postorder places in reverse postorder.
            Task::Expand(function) => {
                postorder(program, program.functions[function].entry, &mut seen, |node| {
                    tasks.push(Task::Place(node, Side::Out));
                    if let Some(call) = call_at(program, node) {
                        tasks.extend(possible_targets(program, call).map(Task::Expand));
                    }
                    tasks.push(Task::Place(node, Side::In));
                });
            }
        }
    }
    order
}

/// Emits the nodes that `start` leads to and that have not been seen.
fn postorder(program: &Program, start: NodeId, seen: &mut [bool], mut emit: impl FnMut(NodeId)) {
    let mut is_new = |node: NodeId| !std::mem::replace(&mut seen[node.0 as usize], true);
    let open = |node: NodeId| (node, program.nodes[node].successors.iter());
    let mut stack = Vec::from_iter(is_new(start).then(|| open(start)));
    while let Some((node, successors)) = stack.last_mut() {
        if let Some(&next) = successors.find(|&&next| is_new(next)) {
            stack.push(open(next));
        } else {
            emit(*node);
            stack.pop();
        }
    }
}
