//! What the paper leaves open: procedures, layouts, arithmetic, vtable pointers and several entries.
//!
//! A comment such as `// {Y, Z}, runs {Y}` follows each origin. It gives the answer by site, and
//! what runs see if that is less: classes, or the targets of a function pointer, or pointees.

use alias_oracle_model::{Abstraction, Callee, NodeId, Program, Statement};
use alias_oracle_reference::alias::{AliasAnalysis, Answer, Location, Owner};
use alias_oracle_reference::framework::fixed_point;
use alias_oracle_reference::interpreter::{Fuel, Origin, Sighting, explore};
use pretty_assertions::assert_eq;

use crate::{File, SOURCES, config, set};

fn is_origin(program: &Program, node: NodeId) -> bool {
    match &program.nodes[node].statement {
        Statement::Call(call) => !matches!(call.callee, Callee::Direct(_)),
        statement => matches!(statement, Statement::Probe(_)),
    }
}

fn describe(program: &Program, node: NodeId, answer: &Answer) -> String {
    let by_class = |&location: &Location| {
        let owner = location.owner.class(program).map_or(location.owner, Owner::Class);
        Location { owner, ..location }.name(program)
    };
    match &program.nodes[node].statement {
        Statement::Call(call) if matches!(call.callee, Callee::Virtual { .. }) => {
            set(answer.classes.iter().map(|&class| program.classes[class].name.clone()))
        }
        Statement::Call(_) => {
            set(answer.targets.iter().map(|&f| program.functions[f].name.clone()))
        }
        _ => set(answer.pointees.iter().map(by_class)),
    }
}

fn add_sighting(program: &Program, answer: &mut Answer, sighting: &Sighting) {
    answer.classes.extend(sighting.class);
    answer.targets.extend(sighting.target);
    answer.pointees.extend(sighting.pointee.map(|(origin, offset)| {
        let owner = match origin {
            Origin::Variable(variable) => Owner::Variable(variable),
            Origin::Site(site) => Owner::Site(site),
            Origin::Function(function) => Owner::Function(function),
        };
        Location::standing_for(program, Abstraction::Site, owner, offset)
    }));
}

fn assert_comments_hold(name: &str) {
    let file = File::open(SOURCES, name);
    let program = &file.program;
    let exploration = explore(program, Fuel::default());
    for variant in ["id-asb", "cd-asb", "ex-asb"] {
        let analysis = AliasAnalysis::new(program, config(variant));
        let solution = fixed_point(&analysis);
        let comment_for = |node| {
            let mut seen = Answer::default();
            exploration
                .at(node)
                .for_each(|(sighting, _)| add_sighting(program, &mut seen, sighting));
            let answer = describe(program, node, &analysis.answer(&solution, node));
            let seen = describe(program, node, &seen);
            if seen == answer { answer } else { format!("{answer}, runs {seen}") }
        };
        for (text, line) in file.text.lines().zip(1..) {
            let expected = text.find("// {").map(|start| &text[start + 3..]);
            let got = file.nodes_on(line).find(|&node| is_origin(program, node)).map(comment_for);
            assert_eq!(got.as_deref(), expected, "{variant} at {name}:{line}");
        }
    }
}

macro_rules! programs {
    ($($test:ident: $name:literal,)*) => {
        $(#[test]
        fn $test() {
            assert_comments_hold($name);
        })*
    };
}

programs! {
    recursion: "recursion.cpp",
    globals_changed_in_callees: "globals.cpp",
    virtual_calls_that_return_the_next_receiver: "next-receiver.cpp",
    function_pointers: "function-pointers.cpp",
    unreachable_code: "unreachable.cpp",
    conditions_and_irreducible_flow: "conditions.cpp",
    a_store_that_id_partly_demands: "partly-demanded-by-id.cpp",
    facts_that_come_late: "late-facts.cpp",
    arrays_and_arithmetic: "arrays.tac",
    nested_arrays: "nested-arrays.tac",
    repeating_and_tiny_objects: "repeats.tac",
    dispatch_on_headers: "headers.tac",
    several_entries: "entries.tac",
    a_kill_two_calls_deep: "kill-two-calls-deep.cpp",
}
