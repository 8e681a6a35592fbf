//! The optimisations change no result, so the oracle cannot see whether they work. These tests count
//! what each is meant to save.

use alias_oracle_model::{NodeId, Program};
use alias_oracle_readers::read;

use super::Solver;
use crate::flow::FlowGraph;
use crate::memory::{Memory, Role, Strength};
use crate::schedule::Schedule;
use crate::sparsify::Access;
use crate::{Config, Solution};

fn program(code: &str) -> Program {
    let text = format!(
        "bool nondet();
         struct X {{ X *f; virtual void v() {{}} }};
         struct Y : X {{ void v() override {{}} }};
         X *g; void idle() {{}}
         {code}"
    );
    read("a.cpp", text.as_bytes()).unwrap_or_else(|error| panic!("{error}"))
}

fn without_def_use_pass(program: &Program) -> Solver<'_> {
    let mut solver = Solver::new(program, Config::default());
    solver.enter(program.entries[0], None);
    solver.work_until_stuck();
    solver
}

#[test]
fn eager_links_alone_take_a_value_through_structured_code() {
    let bodies = [
        "h->f = new Y; t = h->f;",
        "h->f = new Y; idle(); idle(); t = h->f;",
        "if (nondet()) h->f = new Y; else h->f = h->f; g = h; t = h->f;",
        "if (nondet()) h->f = h->f; else h->f = new Y; g = h; t = h->f;",
        "X *a = new X; a->f = h; a->f->f = new Y; t = h->f;",
        "X *a = new X; a->f = h; h->f = new Y; t = a->f->f;",
        "g = new X; g = new Y; t = g;",
        "g = new Y; idle(); idle(); t = g;",
        "if (nondet()) g = nullptr; else g = new Y; t = g;",
        "if (nondet()) g = new Y; else h->f = h; t = g;",
        "if (nondet()) h->f = h; else g = new Y; t = g;",
        "X *a = nullptr; X **p = &a; *p = new Y; t = a;",
    ];
    for body in bodies {
        let program = program(&format!("int main() {{ X *h = new X, *t; {body} t->v(); }}"));
        let solution = Solution::new(without_def_use_pass(&program));
        let classes = program.nodes.ids().flat_map(|node| solution.classes(node));
        assert_eq!(Vec::from_iter(classes.map(|c| &*program.classes[c].name)), ["Y"], "{body}");
    }
}

#[test]
fn accesses_on_one_cycle_share_their_versions_and_regions() {
    const N: usize = 100;
    let choices = "if (nondet()) h = new X;".repeat(N);
    let accesses = "h->f = y; t = h->f;".repeat(N);
    let body = format!("X *h, *t, *y = new Y; {choices} while (nondet()) {{ {accesses} }} t->v();");
    let program = program(&format!("int main() {{ {body} }}"));
    let mut solver = Solver::new(&program, Config::default());
    solver.run();
    // Each of the N stores and N loads names N cells.
    let vertices = solver.graph.vertex_count();
    assert!(vertices < 12 * N, "{vertices}");
}

#[test]
fn accesses_that_lead_to_unresolved_calls_make_no_versions_of_their_own() {
    const N: usize = 100;
    let choices = "if (nondet()) h = new X;".repeat(N);
    let cycle = format!("while (nondet()) {{ {} }}", "h->f = y; idle();".repeat(N));
    let calls = "t = h->f; t->v();".repeat(N);
    let body = format!("X *h, *t, *y = new Y; {choices} {cycle} {calls}");
    let program = program(&format!("int main() {{ {body} }}"));
    let mut solver = Solver::new(&program, Config::default());
    solver.run();
    // Each of the N loads names N cells, and is on no cycle until the call after it is resolved.
    let vertices = solver.graph.vertex_count();
    assert!(vertices < 16 * N, "{vertices}");
    assert!(solver.has_returned(program.entries[0]));
}

#[test]
fn a_pointer_that_walks_an_object_needs_no_round_for_each_word() {
    let text = "alias-oracle listing 1
        class Row#0 words 200
        site Row#0 #0
        entries (main#0)
        function main#0 () entry 0 exit 4
          local walker#0
          0: skip
          1: #0 = new #0
          2: #0 = &#0->#1 goto (2, 3)
          3: probe #0
          4: skip goto ()
        end";
    let program = read("a.tac", text.as_bytes()).unwrap_or_else(|error| panic!("{error}"));
    let solution = crate::solve(&program, Config::default());
    assert_eq!(solution.pointees(NodeId(3)).len(), 199);
    let rounds = solution.solver.graph.round_count();
    assert!(rounds < 10, "{rounds}");
}

#[test]
fn cells_that_have_been_merged_share_one_edge_of_a_region() {
    let (mut graph, mut memory) = (FlowGraph::new(true, Schedule::new(None), 0), Memory::default());
    let (point, role) = (memory.control.point(None), Role::Read);
    let mut version =
        |cell| memory.version(&mut graph, Strength::Weak, Access { cell, point, role });
    let versions = Vec::from_iter((0..200).map(&mut version));
    versions.iter().for_each(|&version| graph.merge(versions[0], version));
    let cells = graph.sets.collect(&mut Vec::from_iter(0..200));
    assert_eq!(memory.region(&mut graph, Strength::Weak, cells, point, role), versions[0]);
}
