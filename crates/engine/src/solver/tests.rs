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
fn reads_on_no_cycle_share_their_versions_unless_a_write_lies_between() {
    const N: usize = 100;
    let objects = "if (nondet()) { h = new X; h->f = y; }".repeat(N);
    let others = "if (nondet()) { k = new X; k->f = y; }".repeat(N);
    let reads = [
        "t = h->f; t->v(); g = y;".repeat(N),
        // None of these reaches another.
        "if (nondet()) { g = y; t = h->f; t->v(); return 0; }".repeat(N),
        // Between the reads of `h->f` lie writes of what another large read reads.
        format!("{} t = k->f; t->v();", "t = h->f; t->v(); t = new X; t->f = y; k = t;".repeat(N)),
    ];
    for reads in reads {
        let body = format!("X *h, *k, *t, *y = new Y; {objects} {others} {reads}");
        let program = program(&format!("int main() {{ {body} }}"));
        let mut solver = Solver::new(&program, Config::default());
        solver.run();
        // Each of the N loads names N cells.
        let vertices = solver.graph.vertex_count();
        assert!(vertices < 40 * N, "{vertices}");
        assert_eq!(solver.dispatch.targets.iter().filter(|targets| targets.is_empty()).count(), 0);
    }
}

#[test]
fn a_call_that_gains_one_class_at_a_time_looks_only_at_that_one() {
    const N: usize = 100;
    let mut text = "alias-oracle listing 1\n".to_owned();
    let mut table = Vec::new();
    for i in 0..N {
        text += &format!("class C#{} words 2\nclass V#{} words 1\n", 2 * i, 2 * i + 1);
        table.push(format!("#{} => #1", 2 * i + 1));
    }
    (0..2 * N).for_each(|class| text += &format!("site S#{class} #{class}\n"));
    text += &format!("table #0 ({})\nentries (main#0)\n", table.join(", "));
    let mut statements = vec!["skip".to_owned()];
    for i in 0..N {
        let (object, vtable) = (format!("#1 = new #{}", 2 * i), format!("#2 = new #{}", 2 * i + 1));
        statements
            .extend([&object, &vtable, "*#1 = #2", "#1->#1 = #0", "#0 = #1"].map(String::from));
    }
    let call = statements.len();
    statements.push("call virtual #0 header table #0 ()".to_owned());
    statements.push(format!("#0 = #0->#1 goto ({call}, {})", call + 2));
    text += &format!("function main#0 () entry 0 exit {}\n", call + 2);
    text += "local head#0\nlocal object#1\nlocal vtable#2\n";
    statements.iter().zip(0..).for_each(|(statement, id)| text += &format!("{id}: {statement}\n"));
    let (entry, exit) = (call + 3, call + 4);
    text += &format!("{}: skip goto ()\n", call + 2);
    text += &format!("function run#1 () entry {entry} exit {exit}\n");
    text += &format!("{entry}: skip\n{exit}: skip goto ()\nend\n");

    let program = read("a.tac", text.as_bytes()).unwrap_or_else(|error| panic!("{error}"));
    let solution = crate::solve(&program, Config::default());
    assert_eq!(solution.classes(NodeId(call as u32)).len(), N);
    let visits = solution.solver.dispatch.visits_of_classes;
    assert!(visits < 4 * N, "{visits}");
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
fn a_loop_of_several_additions_needs_no_round_for_each_trip() {
    let text = "alias-oracle listing 1
        class Row#0 words 200
        site Row#0 #0
        entries (main#0)
        function main#0 () entry 0 exit 5
          local walker#0
          0: skip
          1: #0 = new #0
          2: #0 = &#0->#3
          3: #0 = &#0->#-2 goto (2, 4)
          4: probe #0
          5: skip goto ()
        end";
    let program = read("a.tac", text.as_bytes()).unwrap_or_else(|error| panic!("{error}"));
    let solution = crate::solve(&program, Config::default());
    assert_eq!(solution.pointees(NodeId(4)).len(), 197);
    let rounds = solution.solver.graph.round_count();
    assert!(rounds < 10, "{rounds}");
}

#[test]
fn accesses_below_any_entry_of_the_largest_cycle_are_provisional() {
    let (mut graph, mut memory) = (FlowGraph::new(true, Schedule::new(None), 0), Memory::default());
    let control = &mut memory.control;
    let fork = control.point(None);
    let [first, second] = [(); 2].map(|()| control.point_after(fork));
    let last = (0..100).fold(second, |point, _| control.point_after(point));
    control.edge(last, first);
    control.edge(first, second);
    let after = control.point_after(last);
    memory.merge_components(&mut graph);
    let cells = graph.sets.collect(&mut Vec::from_iter(0..200));
    memory.weak_region(&mut graph, cells, after, Role::Write);
    assert_eq!(graph.vertex_count(), 1);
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
