//! How runs end, what they choose, and what is said about the search.

use alias_oracle_model::Program;
use alias_oracle_reference::interpreter::{Choice, End, Fuel, Witness, explore, follow, runs};
use pretty_assertions::assert_eq;

use crate::{File, SOURCES};

pub fn cpp(functions: &str, main: &str) -> Program {
    let classes = "struct X { X *f; virtual void m() {} }; struct Y : X { void m() override {} };";
    let text = format!("bool nondet(); {classes} {functions} int main() {{ X *x, *y; {main} }}");
    File::new("a.cpp", &text).program
}

/// A listing in which `#0` points to a new object with this layout, before some statements.
pub fn listing(layout: &str, statements: &[&str]) -> Program {
    let statements = ["skip", "#0 = new #0"].iter().chain(statements).chain(&["skip goto ()"]);
    let nodes: Vec<String> =
        statements.enumerate().map(|(n, text)| format!("{n}: {text}\n")).collect();
    let text = format!(
        "alias-oracle listing 1\nclass C#0 {layout}\nsite C#0 #0\nentries (#0)\n\
         function main#0 () entry 0 exit {}\nlocal p#0\n{}end\n",
        nodes.len() - 1,
        nodes.concat()
    );
    File::new("a.tac", &text).program
}

fn ends(program: &Program) -> Vec<End> {
    explore(program, Fuel::default()).ends.into_keys().collect()
}

#[test]
fn each_way_to_end_is_told_apart() {
    let leak = "X *leak() { X a; return &a; }";
    assert_eq!(ends(&cpp("", "x = new X; x->m();")), [End::Returned]);
    assert_eq!(ends(&cpp("", "x->m();")), [End::Null]);
    assert_eq!(ends(&cpp("", "y = x->f;")), [End::Null]);
    assert_eq!(ends(&cpp("", "X **p = &x->f;")), [End::Null]);
    assert_eq!(ends(&cpp(leak, "x = leak(); y = x;")), [End::Returned]);
    assert_eq!(ends(&cpp(leak, "leak()->m();")), [End::Dangling]);
    assert_eq!(ends(&cpp(leak, "if (leak() == y) {}")), [End::Dangling]);
    assert_eq!(ends(&cpp("", "for (;;) {}")), [End::OutOfSteps]);
    assert_eq!(ends(&listing("words 1", &["skip goto ()"])), [End::Halted]);
    assert_eq!(ends(&listing("words 0", &["*#0 = #0"])), [End::Undefined]);
    assert!(ends(&File::open(SOURCES, "headers.tac").program).contains(&End::NoTarget));
    assert!(explore(&cpp("", "x->m();"), Fuel::default()).ended_on_null());
    assert!(!explore(&cpp("", ""), Fuel::default()).ended_on_null());
}

#[test]
fn a_run_may_probe_a_pointer_into_a_dead_frame_but_not_go_through_it() {
    let probing = File::open(SOURCES, "probe-ends-run.tac").program;
    assert_eq!(ends(&probing), [End::Returned]);
    let seen = explore(&probing, Fuel::default()).sightings.into_keys();
    assert_eq!(Vec::from_iter(seen.map(|sighting| sighting.node.0)), [1, 2, 4]);
    assert_eq!(ends(&File::open(SOURCES, "dead-frame-kill.tac").program), [End::Dangling]);
}

#[test]
fn arithmetic_keeps_the_rules_of_the_model() {
    let offsets = |layout, statements: &[&str]| {
        let program = listing(layout, &[statements, &["probe #0"]].concat());
        let exploration = explore(&program, Fuel::default());
        let offsets = exploration.sightings.keys().map(|sighting| sighting.pointee.unwrap().1);
        (offsets.collect::<Vec<_>>(), exploration.exhaustive)
    };
    let pairs = "words 8 array (start 1, stride 2, count 3)";
    let (to_first, to_second) = ("#0 = &#0->#1", "#0 = &#0->#3");
    assert_eq!(offsets(pairs, &[to_first, "#0 = &#0->#6"]), (vec![7], true));
    assert_eq!(offsets(pairs, &[to_second, "#0 = &#0->#3"]), (vec![6], true));
    assert_eq!(offsets(pairs, &[to_second, "#0 = &#0->#4"]), (vec![], true));
    assert_eq!(offsets(pairs, &[to_second, "#0 = &#0->#-3"]), (vec![0], true));
    assert_eq!(offsets(pairs, &["#0 = &#0->#-1"]), (vec![], true));
    assert_eq!(offsets(pairs, &[to_second, "#0 = index #0 stride 2"]), (vec![1, 3, 5], true));
    assert_eq!(offsets(pairs, &[to_first, "#0 = index #0 stride 3"]), (vec![1, 4, 7], true));
    assert_eq!(offsets("words 3", &["#0 = anywhere #0"]), (vec![0, 1, 2], true));
    let copies = "words 4 repeats array (start 1, stride 1, count 2)";
    assert_eq!(offsets(copies, &["#0 = &#0->#9", "#0 = index #0 stride 1"]), (vec![9, 10], true));
    assert_eq!(offsets(copies, &[to_first, "#0 = index #0 stride 4"]), (vec![1, 5, 9], false));
}

#[test]
fn a_huge_object_costs_only_what_is_used() {
    let program = listing("words 2000000000", &["#0 = anywhere #0", "*#0 = #0", "probe #0"]);
    let exploration = explore(&program, Fuel::new(10, 100));
    assert_eq!((exploration.sightings.len(), exploration.exhaustive), (10, false));
}

#[test]
fn the_search_is_exhaustive_exactly_when_it_has_tried_every_run() {
    let program = cpp("", &"if (nondet()) x = y;".repeat(4));
    let search = |fuel| {
        let exploration = explore(&program, fuel);
        (exploration.runs(), exploration.exhaustive)
    };
    assert_eq!(search(Fuel::new(100, 100)), (16, true));
    assert_eq!(search(Fuel::new(16, 100)), (16, true));
    assert_eq!(search(Fuel::new(15, 100)), (15, false));
    assert_eq!(search(Fuel::new(0, 100)), (0, false));
    assert!(!search(Fuel::new(100, 5)).1);
    let mut choices: Vec<_> =
        runs(&program, Fuel::default()).iter().map(|r| r.witness.nondet()).collect();
    choices.sort();
    choices.dedup();
    assert_eq!(choices.len(), 16);
}

#[test]
fn each_witness_replays_to_its_sighting_and_each_run_to_itself() {
    for File { program, .. } in File::all_in(SOURCES) {
        for (sighting, witness) in explore(&program, Fuel::new(50, 300)).sightings {
            assert_eq!(witness.replay(&program).sightings.last(), Some(&sighting));
        }
        for run in runs(&program, Fuel::new(50, 300)) {
            assert_eq!(run.witness.replay(&program), run);
        }
    }
}

#[test]
fn a_replay_ends_where_its_choices_do_not_fit() {
    let program = cpp("", "if (nondet()) x = new X; else x = new Y; x->m();");
    let replay = |choices| {
        let run = Witness::new(program.entries[0], choices, 100).replay(&program);
        let target = run.sightings.first().and_then(|sighting| sighting.target);
        (target.map(|target| program.functions[target].name.as_str()), run.end)
    };
    assert_eq!(replay(vec![Choice::Successor(0)]), (Some("X::m"), End::Returned));
    assert_eq!(replay(vec![Choice::Successor(1)]), (Some("Y::m"), End::Returned));
    for choices in [vec![], vec![Choice::Successor(2)], vec![Choice::Target(0)]] {
        assert_eq!(replay(choices), (None, End::OutOfChoices));
    }
}

#[test]
fn a_path_is_followed_until_a_test_goes_the_other_way() {
    let visited = |program: &Program, path: &[_]| {
        let mut count = 0;
        assert!(follow(program, path, 1, |_| count += 1));
        count
    };
    let body = "if (nondet()) y = x; if (x) x->m();";
    let (program, other) =
        (cpp("", &format!("x = new X; {body}")), cpp("", &format!("x = y; {body}")));
    for run in runs(&program, Fuel::default()) {
        assert_eq!(visited(&program, &run.nodes), run.nodes.len());
        let call = run.nodes.iter().position(|&node| node == run.sightings[0].node);
        assert_eq!(Some(visited(&other, &run.nodes)), call);
    }
}

#[test]
fn deep_recursion_does_not_use_the_native_stack() {
    let program = cpp("void f() { f(); }", "f();");
    assert_eq!(runs(&program, Fuel::new(1, 1_000_000))[0].nodes.len(), 1_000_000);
}
