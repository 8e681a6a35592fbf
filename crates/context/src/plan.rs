//! Chooses the calls that get a clone of their target.
//!
//! A function is worth cloning if its *unit*, itself with the callees that are cloned along with
//! it, costs little for its gain. A binary search finds the highest such ratio that the budget
//! allows.

use alias_oracle_model::{FunctionId, Table};

use crate::call_graph::{CallGraph, EdgeKind};
use crate::gain::Gains;

/// How much cloning may add, both to the statements and to the estimated cost of solving them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    /// So much for each hundred in the functions that may run.
    pub percent: usize,
    /// And so many statements besides, which lets a small program be cloned in full.
    pub statements: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self { percent: 300, statements: 20_000 }
    }
}

/// Which instance of its target an edge leads to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sharing {
    /// The one that all such edges share.
    Common,
    /// One for this edge, which all clones of the caller share.
    PerEdge,
    /// One for this edge in each clone of the caller.
    PerCaller,
}

pub(crate) struct Plan {
    /// For each edge of each function.
    pub sharing: Table<FunctionId, Vec<Sharing>>,
}

/// The worth of a function with no gain. Its clones still keep apart the facts that
/// pass through it from one call to the return of another.
const IDLE_WORTH: f64 = 1.0 / 4096.0;

/// The search for the allowance runs over the powers of two up to this one, to within a few percent.
const LARGEST_EXPONENT: f64 = 32.0;
const SEARCH_STEPS: usize = 10;

impl Plan {
    /// The most generous plan that a binary search finds within the budget.
    pub fn within(budget: Budget, call_graph: &CallGraph, gains: &Gains) -> Self {
        let mut best = Self::new(0.0, call_graph, gains);
        let limit =
            |plain| plain * (1.0 + budget.percent as f64 / 100.0) + budget.statements as f64;
        let [most_statements, most_cost] = best.size(call_graph).map(limit);
        let (mut fits, mut exceeds) = (-LARGEST_EXPONENT / 4.0, LARGEST_EXPONENT);
        for _ in 0..SEARCH_STEPS {
            let exponent = (fits + exceeds) / 2.0;
            let plan = Self::new(exponent.exp2(), call_graph, gains);
            let [statements, cost] = plan.size(call_graph);
            if statements <= most_statements && cost <= most_cost {
                (fits, best) = (exponent, plan);
            } else {
                exceeds = exponent;
            }
        }
        best
    }

    /// The plan that lets a unit cost so much for each point of its worth.
    fn new(allowance: f64, call_graph: &CallGraph, gains: &Gains) -> Self {
        let mut units: Table<FunctionId, f64> = vec![0.0; call_graph.bodies.len()].into();
        let mut worths = units.clone();
        let mut sharing: Table<FunctionId, Vec<_>> = vec![Vec::new(); units.len()].into();
        for &function in &call_graph.callees_first {
            let body = &call_graph.bodies[function];
            let mut unit = body.cost;
            let gain = &gains[function];
            let (mut kept, mut returned) = (worth(gain.own), worth(gain.returned));
            for (edge, role) in body.edges.iter().zip(&gain.roles) {
                let fits = |worth: f64| units[edge.target] <= allowance * worth;
                let choice = if edge.kind != EdgeKind::Forward {
                    Sharing::Common
                } else if fits(IDLE_WORTH) {
                    Sharing::PerCaller
                } else if !fits(worths[edge.target]) {
                    Sharing::Common
                } else if role.carries {
                    Sharing::PerCaller
                } else {
                    Sharing::PerEdge
                };
                if choice == Sharing::PerCaller {
                    unit += units[edge.target];
                    if role.contributes {
                        kept = kept.max(worths[edge.target]);
                    }
                } else if role.relays {
                    returned = 0.0;
                }
                sharing[function].push(choice);
            }
            (units[function], worths[function]) = (unit, kept.max(returned));
        }
        Self { sharing }
    }

    /// The statements in all instances, and their cost. They may be far beyond any integer.
    fn size(&self, call_graph: &CallGraph) -> [f64; 2] {
        let mut has_common = call_graph.is_entry.clone();
        for &function in &call_graph.callees_first {
            for (edge, &sharing) in
                call_graph.bodies[function].edges.iter().zip(&self.sharing[function])
            {
                has_common[edge.target] |= sharing == Sharing::Common;
            }
        }
        let mut copies: Table<FunctionId, f64> = vec![0.0; has_common.len()].into();
        let (mut statements, mut cost) = (0.0, 0.0);
        for &function in call_graph.callees_first.iter().rev() {
            let body = &call_graph.bodies[function];
            let instances = copies[function] + f64::from(has_common[function]);
            statements += instances * body.nodes.len() as f64;
            cost += instances * body.cost;
            for (edge, sharing) in body.edges.iter().zip(&self.sharing[function]) {
                copies[edge.target] += match sharing {
                    Sharing::Common => 0.0,
                    Sharing::PerEdge => 1.0,
                    Sharing::PerCaller => instances,
                };
            }
        }
        [statements, cost]
    }
}

/// A large set is seldom one function's doing, so worth grows slowly with gain.
fn worth(gain: usize) -> f64 {
    (gain as f64).ln_1p()
}
