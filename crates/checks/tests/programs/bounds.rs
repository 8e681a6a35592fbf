//! The meet over paths, and what a check says when a bound cuts it short.

use alias_oracle_checks::{Bound, Options, Outcome, Property, check};
use alias_oracle_engine::solve;
use alias_oracle_model::{NodeId, Program, Refinements, Variant};
use alias_oracle_reference::alias::{AliasAnalysis, Config, too_wide};
use alias_oracle_reference::framework::{
    PathBounds, fixed_point, fixed_point_within, meet_over_paths,
};
use pretty_assertions::assert_eq;

use crate::interpreter::{cpp, listing};
use crate::{EXAMPLES, File, config, set};

fn paths(program: &Program, bounds: PathBounds) -> (usize, bool) {
    let meet = meet_over_paths(&AliasAnalysis::new(program, Config::default()), bounds);
    (meet.paths, meet.cut_short)
}

#[test]
fn paths_are_counted_and_each_bound_says_when_it_cuts() {
    let branches = cpp("", &"if (nondet()) x = y;".repeat(3));
    assert_eq!(paths(&branches, PathBounds::new(8, 1, 100)), (8, false));
    assert_eq!(paths(&branches, PathBounds::new(7, 1, 100)), (7, true));
    assert_eq!(paths(&branches, PathBounds::new(0, 1, 100)), (0, true));
    assert_eq!(paths(&branches, PathBounds::new(8, 1, 1)), (1, true));

    // Three leave the loop, and one more is in its body when it may not come to the head again.
    let one_loop = cpp("", "while (nondet()) x = y;");
    assert_eq!(paths(&one_loop, PathBounds::new(100, 3, 100)), (4, true));
    let recursion = cpp("void f() { if (nondet()) f(); }", "f();");
    assert_eq!(paths(&recursion, PathBounds::new(100, 3, 100)), (4, true));
    // An activation may call thrice. If a call returns in r ways and ends the path in e, its caller
    // returns in 1 + r + r² and ends it in (1 + r + r²) e + r³. The third activation has r = e = 1.
    let looping_recursion = cpp("void f() { while (nondet()) f(); }", "f();");
    assert_eq!(paths(&looping_recursion, PathBounds::new(1000, 3, 1000)), (13 + 79, true));
    let three_nodes = cpp("", "x = y;");
    assert_eq!(
        three_nodes.nodes.values().filter(|node| node.function == three_nodes.entries[0]).count(),
        3
    );
    assert_eq!(paths(&three_nodes, PathBounds::new(1, 1, 3)), (1, false));
    assert_eq!(paths(&three_nodes, PathBounds::new(1, 1, 2)), (1, true));
    let three_calls = cpp("void f() {}", "f(); f(); f();");
    assert_eq!(paths(&three_calls, PathBounds::new(100, 1, 100)), (1, false));
    let no_target = cpp("", "x->m(); if (nondet()) x = y;");
    assert_eq!(paths(&no_target, PathBounds::default()), (1, false));
}

#[test]
fn a_call_returns_only_to_where_it_was_made() {
    let text = "struct X { virtual void m() {} }; struct Y : X {};
        X *same(X *x) { return x; }
        int main() {
          same(new X);
          X *y = same(new Y);
          y->m();
        }";
    let file = File::new("a.cpp", text);
    let analysis = AliasAnalysis::new(&file.program, Config::default());
    let meet = meet_over_paths(&analysis, PathBounds::default());
    let classes = analysis.answer(&meet.solution, file.node("y->m")).classes;
    assert_eq!(set(classes.iter().map(|&class| file.program.classes[class].name.clone())), "{Y}");
    assert_eq!(file.classes(config("ex-asb"), "y->m"), "{X, Y}");
    let report = file.assert_passes(&Options::default());
    assert_eq!(report.outcome(Property::OnePath), Outcome::Vacuous);
}

#[test]
fn one_path_has_the_object_store_of_the_fixed_point() {
    let file = File::open(EXAMPLES, "object-store.cpp");
    let with_store = Refinements { object_store: true, used_pointers: false };
    let analysis = AliasAnalysis::new(&file.program, config("id-tba").with_refinements(with_store));
    let (meet, fixed) = (meet_over_paths(&analysis, PathBounds::default()), fixed_point(&analysis));
    assert_eq!(meet.solution.global(), fixed.global());
    assert_eq!(meet.solution.first_excess_over(&fixed), None);
    assert_eq!(fixed.first_excess_over(&meet.solution), None);
}

#[test]
fn no_property_of_the_equations_is_vacuous_on_the_opening_example() {
    let report = File::open(EXAMPLES, "speculation.cpp").assert_passes(&Options::default());
    for &property in Property::ALL {
        // The example calls nothing twice, so it has nothing to copy.
        let copies = matches!(property, Property::ContextSameRuns | Property::ContextWithinPlain);
        let expected = if copies { Outcome::Vacuous } else { Outcome::Passed };
        assert_eq!(report.outcome(property), expected, "{property}");
        assert_eq!(property.name().parse(), Ok(property));
    }
    let statistics = report.statistics;
    assert_eq!((statistics.origins, statistics.origins_seen, statistics.runs), (1, 1, 1));
    assert_eq!((statistics.exhaustive, statistics.ended_on_null), (true, false));
}

#[test]
fn a_check_says_what_it_left_out() {
    let program = cpp("", "x = new X; while (nondet()) x = new Y; x->m();");
    let outcome = |property, change: fn(&mut Options)| {
        let mut options = Options::quick();
        change(&mut options);
        check(&program, &options).outcome(property)
    };
    let equal = Property::EngineEqualsReference;
    assert_eq!(outcome(Property::Soundness, |_| {}), Outcome::CutShort(Bound::Fuel));
    assert_eq!(outcome(Property::PathsWithinFixedPoint, |_| {}), Outcome::CutShort(Bound::Paths));
    assert_eq!(outcome(equal, |_| {}), Outcome::Passed);
    assert_eq!(outcome(equal, |o| o.naive_nodes = 3), Outcome::CutShort(Bound::NaiveSolver));
    assert_eq!(outcome(equal, |o| o.naive_visits = 3), Outcome::CutShort(Bound::NaiveSolver));
    assert_eq!(outcome(equal, |o| o.compared_facts = 3), Outcome::CutShort(Bound::ComparedFacts));
    let few_facts = |options: &mut Options| (options.compared_facts, options.law_samples) = (40, 9);
    assert_eq!(outcome(Property::Monotone, few_facts), Outcome::CutShort(Bound::ComparedFacts));
    assert_eq!(outcome(equal, |o| o.properties.clear()), Outcome::NotChecked);
    assert_eq!(
        check(&cpp("", ""), &Options::quick()).outcome(Property::Soundness),
        Outcome::Vacuous
    );
    assert!(fixed_point_within(&AliasAnalysis::new(&program, Config::default()), 3).is_none());
}

#[test]
fn huge_objects_and_huge_states_are_left_to_the_engine() {
    let options = Options::quick().only(&[Property::EngineEqualsReference]);
    let outcome = |layout, options: &Options| {
        let program = listing(layout, &["#0 = anywhere #0", "*#0 = #0", "skip", "probe #0"]);
        check(&program, options).outcome(Property::EngineEqualsReference)
    };
    let too_large = Outcome::CutShort(Bound::NaiveSolver);
    assert_eq!(outcome("words 2000000000", &options), too_large);
    let one_array = "words 2000000000 array (start 0, stride 2, count 1000000000)";
    assert_eq!(outcome(one_array, &options), Outcome::Passed);

    let mut few_visits = options;
    (few_visits.variants, few_visits.naive_visits) = (vec![config("ex-asb").variant], 50);
    assert_eq!(outcome("words 100", &few_visits), Outcome::Passed);
    assert_eq!(outcome("words 10000", &few_visits), too_large);
}

#[test]
fn the_engine_answers_for_a_pointer_to_anywhere_in_the_largest_object() {
    let store_then_load = |store, load| {
        let text = format!(
            "alias-oracle listing 1\nclass B#0 words 2147483647\nclass Y#1 words 1
             site B#0 #0\nsite Y#1 #1\nentries (#0)\nfunction main#0 () entry 0 exit 6
             local start#0\nlocal any#1\nlocal seen#2
             0: skip\n1: #0 = new #0\n2: #1 = anywhere #0\n3: {store} = new #1\n4: #2 = {load}
             5: probe #2\n6: skip goto ()\nend"
        );
        let program = File::new("a.tac", &text).program;
        assert!(too_wide(&program).is_some_and(|why| why.to_string().contains("`B`")));
        Variant::ALL.map(|variant| solve(&program, variant.into()).pointees(NodeId(5)).len())
    };
    let far = "#0->#2000000000";
    assert_eq!(store_then_load("*#1", far), [1; 6]);
    assert_eq!(store_then_load(far, "*#1"), [1; 6]);
    assert_eq!(store_then_load("*#1", "*#1"), [1; 6]);
    assert_eq!(store_then_load(far, "*#0"), [0; 6]);
    assert_eq!(too_wide(&listing("words 2147483647", &["#0->#7 = #0"])), None);
    assert_eq!(too_wide(&listing("words 1000", &["#0 = anywhere #0"])), None);
}

#[test]
fn a_long_program_does_not_use_the_native_stack() {
    let program = cpp("", &format!("x = new X; {} x->m();", "y = x; x = y;".repeat(20_000)));
    let mut options = Options::quick().only(&[Property::EngineEqualsReference]);
    (options.variants, options.refinements) = (vec![Config::default().variant], false);
    assert_eq!(check(&program, &options).outcome(Property::EngineEqualsReference), Outcome::Passed);
}
