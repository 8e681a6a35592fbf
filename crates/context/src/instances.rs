//! Unfolds a plan into the instances of functions, and the instance that each edge leads to.

use alias_oracle_model::{FunctionId, Program};
use rustc_hash::FxHashMap;

use crate::call_graph::{CallGraph, EdgeKind};
use crate::plan::{Plan, Sharing};

/// A function's original or one of its clones.
pub(crate) struct Instance {
    pub function: FunctionId,
    /// Whether pointers and the start of a run lead to it.
    pub is_common: bool,
    /// For each edge of the function, the position of an instance.
    pub targets: Vec<usize>,
    /// The one instance that calls it from outside a cycle, if it has only one.
    caller: Option<usize>,
}

/// How far up its callers a recursive call looks for the instance that it came from.
const LONGEST_CYCLE: usize = 32;

pub(crate) fn instances(program: &Program, call_graph: &CallGraph, plan: &Plan) -> Vec<Instance> {
    let mut all = Instances::default();
    for &entry in &program.entries {
        all.shared(entry, None);
    }
    let mut caller = 0;
    while let Some(&Instance { function, .. }) = all.list.get(caller) {
        let edges = call_graph.bodies[function].edges.iter().zip(&plan.sharing[function]);
        for (index, (edge, sharing)) in edges.enumerate() {
            let target = match (sharing, edge.kind) {
                (Sharing::PerCaller, _) => all.add(edge.target, false, Some(caller)),
                (Sharing::PerEdge, _) => all.shared(edge.target, Some((function, index))),
                (Sharing::Common, EdgeKind::Back) => (all.ancestor(caller, edge.target))
                    .unwrap_or_else(|| all.shared(edge.target, None)),
                (Sharing::Common, _) => all.shared(edge.target, None),
            };
            all.list[caller].targets.push(target);
        }
        caller += 1;
    }
    all.list
}

/// A function, and the position of one of its edges.
type EdgeId = (FunctionId, usize);

#[derive(Default)]
struct Instances {
    list: Vec<Instance>,
    shared: FxHashMap<(FunctionId, Option<EdgeId>), usize>,
}

impl Instances {
    fn add(&mut self, function: FunctionId, is_common: bool, caller: Option<usize>) -> usize {
        self.list.push(Instance { function, is_common, targets: Vec::new(), caller });
        self.list.len() - 1
    }

    /// The instance for one edge, or the common one.
    fn shared(&mut self, function: FunctionId, edge: Option<EdgeId>) -> usize {
        self.shared.get(&(function, edge)).copied().unwrap_or_else(|| {
            let instance = self.add(function, edge.is_none(), None);
            self.shared.insert((function, edge), instance);
            instance
        })
    }

    fn ancestor(&self, of: usize, function: FunctionId) -> Option<usize> {
        let callers = std::iter::successors(Some(of), |&instance| self.list[instance].caller);
        callers.take(LONGEST_CYCLE).find(|&instance| self.list[instance].function == function)
    }
}
