//! The paper's figures, and the programs that refute its equations.

use alias_oracle_checks::{Options, Outcome, Property};
use alias_oracle_model::{Refinements, Variant};
use alias_oracle_reference::alias::{AliasAnalysis, Config, Equations, Facts};
use alias_oracle_reference::framework::{Analysis, Path, fixed_point};
use alias_oracle_reference::interpreter::{Origin, Witness, follow};
use pretty_assertions::assert_eq;

use crate::{EXAMPLES, File, SOURCES, config, set};

const OBJECT_STORE: Refinements = Refinements { object_store: true, used_pointers: false };
const USED_POINTERS: Refinements = Refinements { object_store: false, used_pointers: true };
const BOTH_EQUATIONS: [Equations; 2] = [Equations::Repaired, Equations::Paper];

pub fn edges(analysis: &AliasAnalysis<'_>, facts: &Facts) -> Vec<String> {
    let program = analysis.program();
    let pairs = analysis.pairs(facts);
    pairs.map(|(cell, to)| format!("{}>{}", cell.name(program), to.name(program))).collect()
}

/// The points-to graph before a line.
fn graph(file: &File, config: Config, line: &str) -> String {
    let analysis = AliasAnalysis::new(&file.program, config);
    set(edges(&analysis, &fixed_point(&analysis).at(file.node(line)).ain))
}

/// The classes at a call under Id, Cd and Ex by type, and then by site.
fn answers(name: &str, call: &str, equations: Equations) -> [String; 6] {
    let file = File::open(EXAMPLES, name);
    Variant::ALL.map(|variant| file.classes(Config::new(variant).with_equations(equations), call))
}

#[test]
fn the_opening_example_has_the_graphs_of_figure_1() {
    let file = File::open(EXAMPLES, "speculation.cpp");
    for equations in BOTH_EQUATIONS {
        let graph = |variant| graph(&file, config(variant).with_equations(equations), "t->vfun");
        assert_eq!(graph("cd-tba"), "{X.f>Y, X.f>Z, p>z, t>Y, t>Z, x>X, y>X, z>X}");
        assert_eq!(graph("id-tba"), "{X.f>Y, p>z, q>z, t>Y, x>X, z>X}");
        let expected = ["{Y}", "{Y, Z}", "{Y, Z}", "{Y}", "{Y}", "{Y}"];
        assert_eq!(answers("speculation.cpp", "t->vfun", equations), expected);
    }
}

#[test]
fn both_cases_for_speculation_are_answered() {
    for equations in BOTH_EQUATIONS {
        assert_eq!(answers("indirect-store.cpp", "z->vfun", equations), ["{X}"; 6]);
        assert_eq!(answers("shared-object.cpp", "z->vfun", equations), ["{Y}"; 6]);
    }
}

#[test]
fn the_object_store_leaves_out_the_second_object() {
    let file = File::open(EXAMPLES, "object-store.cpp");
    for equations in BOTH_EQUATIONS {
        let plain = config("id-tba").with_equations(equations);
        let with_store = plain.with_refinements(OBJECT_STORE);
        assert_eq!(graph(&file, plain, "t = x->f"), "{A.f>B, A.f>C, x>A}");
        assert_eq!(graph(&file, with_store, "t = x->f"), "{A.f>B, x>A}");
        assert_eq!(file.classes(plain, "t->vfun"), "{B, C}");
        assert_eq!(file.classes(with_store, "t->vfun"), "{B}");
    }
    let analysis =
        AliasAnalysis::new(&file.program, config("id-tba").with_refinements(OBJECT_STORE));
    let solution = fixed_point(&analysis);
    let stored = solution.global().objects().map(|a| file.program.variables[a].name.clone());
    assert_eq!(set(stored), "{a1}");
    let plain = fixed_point(&AliasAnalysis::new(&file.program, config("id-tba")));
    assert_eq!(plain.global().objects().count(), 0);
    assert_eq!(file.classes(config("cd-tba").with_refinements(OBJECT_STORE), "t->vfun"), "{B, C}");
}

#[test]
fn used_pointers_leave_out_q_and_are_closed_over_copies() {
    let config = config("id-tba").with_refinements(USED_POINTERS);
    let opening = File::open(EXAMPLES, "speculation.cpp");
    assert_eq!(graph(&opening, config, "t->vfun"), "{X.f>Y, p>z, t>Y, x>X, z>X}");
    let copies = File::open(EXAMPLES, "used-pointers.cpp");
    assert_eq!(graph(&copies, config, "z->vfun"), "{p>z, q>z, x>Y, z>Y}");
    assert_eq!(answers("used-pointers.cpp", "z->vfun", Equations::Repaired), ["{Y}"; 6]);
}

#[test]
fn the_java_example_has_the_graphs_of_its_figure() {
    let file = File::open(EXAMPLES, "two-objects.java");
    for equations in BOTH_EQUATIONS {
        let graph = |variant| graph(&file, config(variant).with_equations(equations), "t.vfun");
        assert_eq!(graph("ex-tba"), "{X.f>Y, X.f>Z, t>Y, t>Z, x>X, y>X}");
        assert_eq!(graph("id-tba"), "{X.f>Y, t>Y, x>X}");
        let expected = ["{Y}", "{Y, Z}", "{Y, Z}", "{Y}", "{Y}", "{Y}"];
        assert_eq!(answers("two-objects.java", "t.vfun", equations), expected);
    }
}

/// The figure shows each of three visits to the head of the loop. Its abstract memory is the union
/// over the visits so far.
#[test]
fn the_loop_has_the_concrete_and_abstract_memories_of_its_figure() {
    let file = File::open(EXAMPLES, "growing-list.cpp");
    let (program, head) = (&file.program, file.node("x = x->f"));
    let run = Witness::from_nondet(program.entries[0], &[true, true, false], 100).replay(program);

    let variable = |name| program.variables.iter().find(|v| v.1.name == name).unwrap().0;
    let mut lists = Vec::new();
    follow(program, &run.nodes, 1, |machine| {
        let value = |name| machine.load(machine.address_of(variable(name))?);
        if run.nodes[machine.position()] == head {
            let list = std::iter::successors(value("y"), |object| machine.load(object.at(1)));
            let class = |origin: Origin| &program.classes[origin.class(program).unwrap()].name;
            let mark = |object| if Some(object) == value("x") { "x:" } else { "" };
            let list = list.map(|object| format!("{}{}", mark(object), class(object.origin)));
            lists.push(list.collect::<Vec<_>>().join(" "));
        }
    });
    assert_eq!(lists, ["x:T1 T2", "T1 x:T2 T3", "T1 T2 x:T3 T3"]);

    let analysis = AliasAnalysis::new(program, config("ex-tba"));
    let mut so_far = Vec::new();
    let path = Path::along(&analysis, &run.nodes);
    let graphs = path.visits().filter(|visit| visit.0 == head).map(|(_, ain, _)| {
        so_far.extend(edges(&analysis, ain));
        set(so_far.clone())
    });
    let last = "{T1.f>T2, T2.f>T3, T3.f>T3, x>T1, x>T2, x>T3, y>T1}";
    let expected = ["{T1.f>T2, x>T1, y>T1}", "{T1.f>T2, T2.f>T3, x>T1, x>T2, y>T1}", last];
    assert_eq!(graphs.collect::<Vec<_>>(), expected);
    for variant in ["id-tba", "cd-tba", "ex-tba"] {
        assert_eq!(graph(&file, config(variant), "x = x->f"), last);
    }
    assert_eq!(answers("growing-list.cpp", "t->vfun", Equations::Repaired), ["{T3}"; 6]);
}

#[test]
fn id_is_strictly_within_ex_on_the_examples_of_the_paper() {
    for name in ["speculation.cpp", "two-objects.java"] {
        let statistics = File::open(EXAMPLES, name).assert_passes(&Options::default()).statistics;
        assert_eq!((statistics.id_beat_ex_by_type, statistics.id_beat_ex_by_site), (true, false));
    }
}

#[test]
fn the_printed_equations_pass_on_the_examples_of_the_paper() {
    let paper = Options::default().with_equations(Equations::Paper);
    for name in ["speculation.cpp", "indirect-store.cpp", "shared-object.cpp", "object-store.cpp"] {
        let report = File::open(EXAMPLES, name).assert_passes(&paper);
        assert_eq!(report.outcome(Property::Soundness), Outcome::Passed);
        assert_eq!(report.outcome(Property::EngineEqualsReference), Outcome::NotChecked);
    }
}

#[test]
fn the_printed_equations_miss_a_call_in_each_counterexample() {
    let counterexamples = [
        ("late-address.cpp", "t->vfun", "id"),
        ("nested-container.cpp", "t->vfun", "id"),
        ("nested-container.java", "t.vfun", "id"),
        ("partly-demanded-store.cpp", "a->vfun", "cd"),
    ];
    for (name, call, method) in counterexamples {
        assert_eq!(answers(name, call, Equations::Repaired), ["{Y, Z}"; 6], "{name}");
        let file = File::open(EXAMPLES, name);
        let report = file.check(&Options::default().with_equations(Equations::Paper));
        for abstraction in ["tba", "asb"] {
            let paper = |method| {
                config(&format!("{method}-{abstraction}")).with_equations(Equations::Paper)
            };
            assert_eq!(file.classes(paper(method), call), "{Z}", "{name}");
            assert_eq!(file.classes(paper("ex"), call), "{Y, Z}", "{name}");
            let violation = report.violations.iter().find(|v| v.config == paper(method)).unwrap();
            assert_eq!(violation.property, Property::Soundness);
            let run = violation.witness.as_ref().unwrap().replay(&file.program);
            let target = run.sightings.last().unwrap().target.unwrap();
            assert_eq!(file.program.functions[target].name, "Y::vfun");
        }
    }
}

#[test]
fn a_violation_shows_the_run_that_refutes_the_answer() {
    let file = File::open(EXAMPLES, "partly-demanded-store.cpp");
    let mut options = Options::default().with_equations(Equations::Paper);
    options.variants = vec!["cd-tba".parse().unwrap()];
    let violation = &file.check(&options).violations[0];
    let expected = "\
soundness fails for cd-tba with the paper's equations at partly-demanded-store.cpp:16:6
  expected: a run calls Y::vfun on Y
  got:      classes {Z}, targets {Z::vfun}, pointees {Z}
  the run:
     10 | a = new Z;
     11 | p = &a;
     12 | if (nondet()) {  [nondet() is false]
     15 | *p = new Y;
     16 | a->vfun();";
    assert_eq!(violation.display(&file.program, &[&file.text]).to_string(), expected);
}

#[test]
fn the_printed_id_has_a_path_beyond_its_fixed_point() {
    let file = File::open(SOURCES, "partly-demanded-by-id.cpp");
    let paper = config("id-asb").with_equations(Equations::Paper);
    assert_eq!(file.classes(paper, "a->vfun"), "{X}");
    let options = Options::default().with_equations(Equations::Paper);
    let report = file.check(&options.only(&[Property::PathsWithinFixedPoint]));
    assert!(report.violations.iter().any(|violation| violation.config == paper));
}

/// `*p` names only a in the first round, and b too once the second call is reached.
#[test]
fn the_printed_equations_never_take_back_what_a_round_has_added() {
    let text = "bool nondet(); struct X { virtual void m() {} }; struct Y : X {};
        int main() {
          X *a, *b, *c, *d, *e, **p;
          c = new X;
          d = c;
          p = &a;
          if (nondet()) p = &b;
          *p = new Y;
          a->m();
          b = d; e = b;
          e->m();
        }";
    let file = File::new("a.cpp", text);
    let paper = config("id-asb").with_equations(Equations::Paper);
    assert_eq!(graph(&file, paper, "a->m"), "{a>Y@8, c>X@4, d>X@4, p>a, p>b}");
}
