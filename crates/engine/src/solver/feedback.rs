//! Runs each feedback loop alone until it stops, before the rest of the graph hears of it.
//!
//! A thunk moves `this` back by a few words and makes a virtual call, which may reach the thunk
//! again. Each trip adds one offset to a set that most of the program includes, and so costs a round
//! over the whole graph. Here only the edges and tasks that made the sets grow are repeated. Each is
//! work that propagation would do, and the vertices that grow still send to all their successors.

use std::mem::replace;

use super::Solver;
use crate::flow::Transfer;
use crate::sets::Set;

impl Solver<'_> {
    pub(super) fn exhaust_feedback_loops(&mut self) {
        for transfers in self.graph.feedback_loops() {
            let mut sent = vec![Set::EMPTY; transfers.len()];
            let mut is_growing = true;
            while replace(&mut is_growing, false) {
                for (&Transfer { from, to, task }, sent) in transfers.iter().zip(&mut sent) {
                    let facts = self.graph.facts(from);
                    if replace(sent, facts) != facts {
                        is_growing = true;
                        match task {
                            Some(task) => self.run_task(task),
                            None => self.graph.add_facts(to, facts),
                        }
                    }
                }
            }
        }
    }
}
