//! Each check must be able to fail. The paper's equations make some fail; for the others, a
//! checker is handed the solution of another analysis, or of another program of the same shape.

use alias_oracle_engine as engine;
use alias_oracle_model::{Program, Refinements, Source};
use alias_oracle_readers::read;
use alias_oracle_readers::syntax::{Language, parse};
use alias_oracle_reference::alias::{AliasAnalysis, Config, Equations, Facts};
use alias_oracle_reference::framework::{Lattice, fixed_point};
use pretty_assertions::assert_eq;

use super::Findings;
use super::laws::{self, Flow, Values};
use crate::checker::{Checker, Subject};
use crate::{Options, Outcome, Property, check, check_with_tree, translate};

const OPENING: &str = include_str!("../../tests/examples/speculation.cpp");
const PARTLY_DEMANDED: &str = include_str!("../../tests/examples/partly-demanded-store.cpp");
const LATE_ADDRESS: &str = include_str!("../../tests/examples/late-address.cpp");

const STORE: Refinements = Refinements { object_store: true, used_pointers: false };
const USED: Refinements = Refinements { object_store: false, used_pointers: true };

fn program(text: &str) -> Program {
    read("a.cpp", text.as_bytes()).unwrap()
}

fn config(variant: &str) -> Config {
    Config::new(variant.parse().unwrap())
}

fn plant_engine<'p>(subject: &Subject<'p>, program: &'p Program, config: Config) {
    assert!(subject.engine.set(engine::solve(program, translate::engine_config(config))).is_ok());
}

fn plant_naive<'p>(subject: &Subject<'p>, program: &'p Program, config: Config) {
    let solution = fixed_point(&AliasAnalysis::new(program, config));
    assert!(subject.naive.set(Some(solution)).is_ok());
}

type Plant = for<'p> fn(&Subject<'p>, &'p Program, Config);

/// Asserts that a property holds of the opening example, but fails for `victim` once that has the
/// solution that `donor` has of the example with one piece of text replaced.
#[track_caller]
fn assert_catches(
    property: Property,
    plant: Plant,
    victim: Config,
    donor: Config,
    edit: [&str; 2],
) {
    let (original, edited) = (program(OPENING), program(&OPENING.replace(edit[0], edit[1])));
    let options = Options::default().only(&[property]);
    assert_eq!(check(&original, &options).outcome(property), Outcome::Passed);
    let checker = Checker::new(&original, None, &options);
    plant(checker.subject(victim.variant, victim.refinements), &edited, donor);
    let report = checker.run();
    assert_eq!(report.outcome(property), Outcome::Failed);
    let violation =
        report.violations.iter().find(|v| v.config == victim).expect("it is the victim");
    assert_ne!(violation.expected, violation.got);
    assert!(violation.display(&original, &[OPENING]).to_string().starts_with(property.name()));
}

const UNEDITED: [&str; 2] = ["", ""];
/// Changes the answer at the call from Y to X.
const ANOTHER_ANSWER: [&str; 2] = ["x->f = new Y", "x->f = new X"];
/// Changes a fact, but no answer.
const ANOTHER_FACT: [&str; 2] = ["q = &z", "q = p"];
/// Has a fact that the original lacks, and the same answer.
const EXTRA_FACT: [&str; 2] = ["y->f = new Z", "y->g = new Z"];

/// A strong update of a field is right for strict runs, and wrong for a store that may not happen.
#[test]
fn only_permissive_runs_miss_an_overwritten_value() {
    let [original, edited] = ["new Z", "new Y"].map(|first| {
        program(&OPENING.replace("x->f = new Y;", &format!("x->f = {first}; x->f = new Y;")))
    });
    let options = Options::default().only(&[Property::Soundness, Property::PermissiveSoundness]);
    let (checker, id) = (Checker::new(&original, None, &options), config("id-asb"));
    plant_engine(checker.plain(id.variant), &edited, id);
    let report = checker.run();
    assert_eq!(report.outcome(Property::Soundness), Outcome::Passed);
    assert_eq!(report.outcome(Property::PermissiveSoundness), Outcome::Failed);
}

#[test]
fn a_wrong_answer_from_the_engine_is_caught() {
    use Property::*;
    let id = config("id-asb");
    let properties =
        [Soundness, EngineEqualsReference, IdWithinEx, SiteWithinType, Renaming, WorklistOrder];
    for property in properties {
        assert_catches(property, plant_engine, id, id, ANOTHER_ANSWER);
    }
    assert_catches(PermissiveSoundness, plant_engine, id, id, ANOTHER_ANSWER);
    let ex = config("ex-asb");
    assert_catches(PermissiveSoundness, plant_engine, ex, ex, EXTRA_FACT);
    assert_catches(CdEqualsEx, plant_engine, config("cd-tba"), config("id-tba"), UNEDITED);
    assert_catches(ObjectStore, plant_engine, id.with_refinements(STORE), id, ANOTHER_ANSWER);
    for (property, refinements) in [(ObjectStore, STORE), (UsedPointers, USED)] {
        let victim = config("id-tba").with_refinements(refinements);
        assert_catches(property, plant_engine, victim, config("ex-tba"), UNEDITED);
    }
}

#[test]
fn an_engine_that_differs_only_between_calls_is_caught() {
    let property = Property::EngineEqualsReference;
    let (id, cd, ex) = (config("id-asb"), config("cd-asb"), config("ex-asb"));
    assert_catches(property, plant_engine, id, id.with_refinements(USED), UNEDITED);
    assert_catches(property, plant_engine, id.with_refinements(USED), id, UNEDITED);
    assert_catches(property, plant_engine, cd, ex, UNEDITED);
    assert_catches(property, plant_engine, ex, ex, ["*p = x", "*p = y"]);
}

#[test]
fn so_is_one_that_differs_there_from_its_shuffled_self_even_with_options() {
    let (id, ex) = (config("id-asb"), config("ex-asb"));
    assert_catches(Property::WorklistOrder, plant_engine, ex, ex, ["*p = x", "*p = y"]);
    assert_catches(Property::WorklistOrder, plant_engine, id.with_refinements(USED), id, UNEDITED);
}

#[test]
fn theorems_6_and_7_are_held_to_points_that_no_answer_shows() {
    use Property::*;
    let (ex, used) = (config("ex-asb"), config("id-asb").with_refinements(USED));
    assert_catches(SiteWithinType, plant_naive, ex, ex, EXTRA_FACT);
    assert_catches(SiteWithinType, plant_naive, config("id-asb"), config("cd-asb"), UNEDITED);
    assert_catches(UsedPointers, plant_naive, used, ex, UNEDITED);
    assert_catches(UsedPointers, plant_naive, used, used, ["t = z->f", "t = t"]);
}

#[test]
fn a_run_is_held_against_its_path_in_every_element_of_an_array() {
    let comparisons = |offset| {
        let text = format!(
            "alias-oracle listing 1\nclass A#0 words 3 array (start 0, stride 1, count 3)
             site A#0 #0\nentries (#0)\nfunction main#0 () entry 0 exit 5\nlocal p#0\nlocal q#1
             0: skip\n1: #0 = new #0\n2: #0->#{offset} = #0\n3: #1 = #0->#{offset}\n4: probe #1
             5: skip goto ()\nend"
        );
        let mut options = Options::default().only(&[Property::RunWithinPath]);
        options.variants = vec![config("id-asb").variant];
        check(&read("a.tac", text.as_bytes()).unwrap(), &options).comparisons(options.properties[0])
    };
    // `p` before the store and before the load, the element before the load, and `q` at the probe.
    assert_eq!([0, 1, 2].map(comparisons), [4; 3]);
}

#[test]
fn each_part_of_each_flow_function_is_held_to_be_monotone() {
    let program = program(
        "bool nondet(); struct X { X *f; virtual X *m(X *p) { f = p; return this; } };
         int main() { X a, b; X *x = &a; if (nondet()) x = &b; x = x->m(x); x->m(x); }",
    );
    let options = Options::default();
    // Each fault empties one part of what one kind of flow gives, once the inputs are large.
    let fails = |is_faulty: fn(Flow) -> bool, lose: fn(&Values, &mut (Values, bool))| {
        let mut findings = Findings::new(Property::Monotone);
        let checker = Checker::new(&program, None, &options);
        laws::is_monotone(&checker, &mut findings, |flow, analysis, inputs| {
            let mut given = flow.apply(analysis, inputs);
            if is_faulty(flow) {
                lose(inputs, &mut given);
            }
            given
        });
        !findings.violations.is_empty()
    };
    let past = |flow: Flow| matches!(flow, Flow::Past(_));
    let entering = |flow: Flow| matches!(flow, Flow::Entering(..));
    let leaving = |flow: Flow| matches!(flow, Flow::Leaving(..));
    assert!(!fails(past, |_, _| {}));
    for flow in [past, entering, leaving] {
        assert!(fails(flow, |inputs, given| if inputs.facts.size() > 1 {
            given.0.facts = Facts::default();
        }));
        assert!(fails(flow, |inputs, given| if inputs.demands.size() > 2 {
            given.0.demands = Default::default();
        }));
    }
    assert!(fails(entering, |inputs, given| given.1 &= inputs.facts.size() < 2));
    assert!(fails(past, |inputs, given| if inputs.store.size() > 1 {
        given.0.store = Default::default();
    }));
}

#[test]
fn a_wrong_fixed_point_is_caught() {
    use Property::*;
    let (id, cd, ex) = (config("id-tba"), config("cd-tba"), config("ex-tba"));
    assert_catches(PathsWithinFixedPoint, plant_naive, ex, ex, ANOTHER_FACT);
    assert_catches(OnePath, plant_naive, id, id, ANOTHER_FACT);
    assert_catches(OnePath, plant_naive, id, cd, UNEDITED);
    assert_catches(IdWithinEx, plant_naive, id, ex, EXTRA_FACT);
    assert_catches(CdEqualsEx, plant_naive, cd, ex, EXTRA_FACT);
    assert_catches(CdEqualsEx, plant_naive, cd, id, UNEDITED);
    assert_catches(ObjectStore, plant_naive, id.with_refinements(STORE), ex, UNEDITED);
}

#[test]
fn the_printed_equations_fail_what_they_should() {
    use Property::*;
    let failures = |text| {
        let report = check(&program(text), &Options::default().with_equations(Equations::Paper));
        let failed = |property: &Property| report.outcome(*property) == Outcome::Failed;
        Property::ALL.iter().copied().filter(failed).collect::<Vec<_>>()
    };
    assert_eq!(failures(LATE_ADDRESS), [Soundness, RunWithinPath, RunsWithinPaths, ObjectStore]);
    let expected = [Soundness, PathsWithinFixedPoint, CdEqualsEx, Monotone];
    assert_eq!(failures(PARTLY_DEMANDED), expected);
}

#[test]
fn a_run_is_held_against_its_own_path_when_the_bounds_leave_that_out() {
    let mut options = Options::default().only(&[Property::RunsWithinPaths]);
    options.paths.paths = 0;
    assert!(check(&program(LATE_ADDRESS), &options).passed());
    assert!(!check(&program(LATE_ADDRESS), &options.with_equations(Equations::Paper)).passed());
}

#[test]
fn a_restrict_that_does_not_distribute_is_caught() {
    let (program, options) = (program(OPENING), Options::default());
    let mut findings = Findings::new(Property::RestrictDistributes);
    let only_if_small = |facts: &Facts, demands: &_| {
        if facts.size() < 3 { facts.restrict(demands) } else { Facts::default() }
    };
    laws::distributes(&Checker::new(&program, None, &options), &mut findings, only_if_small);
    assert!(!findings.violations.is_empty());
}

#[test]
fn a_tree_that_prints_as_another_program_is_caught() {
    let outcome = |text: &str| {
        let tree = parse(&Source::new("a.cpp", text.as_bytes()).unwrap()).unwrap();
        let options = Options::default().only(&[Property::Reprinting]);
        let report = check_with_tree(&program(OPENING), &tree, Language::Cpp, &options);
        report.outcome(Property::Reprinting)
    };
    assert_eq!(outcome(OPENING), Outcome::Passed);
    assert_eq!(outcome(&OPENING.replace("q = &z;", "q = &z; q = q;")), Outcome::Passed);
    assert_eq!(outcome(&OPENING.replace(ANOTHER_ANSWER[0], ANOTHER_ANSWER[1])), Outcome::Failed);
    assert_eq!(outcome(&OPENING.replace("t->vfun();", "")), Outcome::Failed);
    assert_eq!(outcome(&OPENING.replace("q = &z", "q = z")), Outcome::Failed);
}
