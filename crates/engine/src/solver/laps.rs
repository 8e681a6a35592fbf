//! Takes a large set round its cycles of pointer arithmetic at once.
//!
//! If a vertex feeds `x` in `y = x + k`, and `y` feeds that vertex, then all that is `k` past one of its
//! members is a member too. Along the edges each such lap would take a tide of the whole graph.

use super::Solver;
use crate::numbering::Mapping;

impl Solver<'_> {
    pub(super) fn run_laps(&mut self) {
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
