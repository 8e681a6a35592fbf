//! The call graph of the context-insensitive analysis, with the cost of cloning each function.

use alias_oracle_engine::Solution;
use alias_oracle_model::{Call, Callee, FunctionId, NodeId, Program, Statement, Table};

use crate::cost::costs;

/// A call and one of its targets.
#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub call: NodeId,
    pub target: FunctionId,
    pub kind: EdgeKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum EdgeKind {
    /// It can be led to a clone of its target.
    Forward,
    /// It closes a cycle, so a clone for each call would never end.
    Back,
    /// It must reach the original. A function has one address, so a call through a pointer must.
    /// And a front end may make up a function just so that its callers meet in it, as the two ends
    /// of a `longjmp` do.
    Fixed,
}

#[derive(Default)]
pub(crate) struct Body {
    pub nodes: Vec<NodeId>,
    /// What one more clone costs, in statements.
    pub cost: f64,
    /// Sorted by call, then by target.
    pub edges: Vec<Edge>,
}

pub(crate) struct CallGraph {
    pub bodies: Table<FunctionId, Body>,
    /// The functions that may run, each after the targets of its forward edges.
    pub callees_first: Vec<FunctionId>,
    pub is_entry: Table<FunctionId, bool>,
}

impl CallGraph {
    pub fn new(program: &Program, solution: &Solution) -> Self {
        let mut bodies: Table<FunctionId, Body> = costs(program, solution)
            .values()
            .map(|&cost| Body { cost, ..Body::default() })
            .collect();
        let mut is_entry: Table<FunctionId, bool> = vec![false; bodies.len()].into();
        program.entries.iter().for_each(|&entry| is_entry[entry] = true);
        for (id, node) in program.nodes.iter() {
            let body = &mut bodies[node.function];
            body.nodes.push(id);
            let Statement::Call(call) = &node.statement else { continue };
            let is_pointer = matches!(call.callee, Callee::Pointer { .. });
            for target in solution.targets(id) {
                let is_fixed = is_pointer || program.functions[target].synthetic;
                let kind = if is_fixed { EdgeKind::Fixed } else { EdgeKind::Forward };
                body.edges.push(Edge { call: id, target, kind });
            }
        }
        let mut call_graph = Self { bodies, callees_first: Vec::new(), is_entry };
        call_graph.order(&program.entries);
        call_graph
    }

    /// A depth-first search that marks back edges. Calls may nest to any depth, so it cannot be
    /// `petgraph`'s `depth_first_search`, which recurses.
    fn order(&mut self, entries: &[FunctionId]) {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            New,
            Open,
            Done,
        }
        let mut visits: Table<FunctionId, _> = vec![Visit::New; self.bodies.len()].into();
        for &entry in entries {
            let mut stack = Vec::from_iter((visits[entry] == Visit::New).then_some((entry, 0)));
            while let Some((function, index)) = stack.pop() {
                visits[function] = Visit::Open;
                let Some(edge) = self.bodies[function].edges.get_mut(index) else {
                    visits[function] = Visit::Done;
                    self.callees_first.push(function);
                    continue;
                };
                stack.push((function, index + 1));
                match visits[edge.target] {
                    Visit::New => stack.push((edge.target, 0)),
                    Visit::Open if edge.kind == EdgeKind::Forward => edge.kind = EdgeKind::Back,
                    Visit::Open | Visit::Done => {}
                }
            }
        }
    }
}

pub(crate) fn call_at(program: &Program, node: NodeId) -> &Call {
    match &program.nodes[node].statement {
        Statement::Call(call) => call,
        _ => unreachable!("only calls have targets"),
    }
}
