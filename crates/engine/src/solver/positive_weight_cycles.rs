//! Closes a large set under the pointer arithmetic on its positive-weight cycles.
//!
//! In `while (c) p = p + 1;` the vertex of `p` feeds the addition, which feeds `p` again. Plain
//! propagation adds one offset for each trip round that cycle, and each trip costs a round over the
//! whole graph. Here the steps are applied to the set directly until it stops growing. The rest of
//! each such cycle is copies, so propagation would have added every one of those members.

use super::Solver;
use crate::numbering::Mapping;

impl Solver<'_> {
    pub(super) fn close_positive_weight_cycles(&mut self) {
        let Some(around) = self.graph.around_busiest() else { return };
        let shifts = self.assignments.iter().filter_map(|assignment| assignment.shift());
        let on_cycles =
            shifts.filter(|&(base, _, value)| around.would_close(&self.graph, base, value));
        let mut steps = Vec::from_iter(on_cycles.map(|(_, step, _)| step));
        steps.sort_unstable();
        steps.dedup();

        let mut facts = self.graph.facts(around.centre);
        loop {
            let before = facts;
            for &step in &steps {
                let moved = self.map(facts, Mapping::Step(step));
                facts = self.graph.sets.union(facts, moved);
            }
            if facts == before {
                return self.graph.add_facts(around.centre, facts);
            }
        }
    }
}
