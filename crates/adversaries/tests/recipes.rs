//! What holds of recipes with no compiler. `tests/real/adversaries.rs` builds and runs the programs.

use std::collections::BTreeSet;

use alias_oracle_adversaries::{Choices, Family, Feature, Options, Recipe, generate, shrink};
use pretty_assertions::assert_eq;

const FAMILIES: [Family; 2] = [Family::ByteC, Family::Classes];

fn recipes(options: &Options, count: u64) -> impl Iterator<Item = Recipe> {
    (0..count).map(|seed| generate(options, &mut Choices::from_seed(seed)))
}

fn with_tests(family: Family, tests: usize) -> Options {
    let mut options = Options::new(family);
    options.tests = tests;
    options
}

#[test]
fn a_saved_recipe_gives_the_same_program() {
    for family in FAMILIES {
        for recipe in recipes(&with_tests(family, 3), 10) {
            let saved = format!("{}\n{}\n", recipe.program().text, recipe.comment());
            let read = Recipe::from_comment(&saved).expect("it has a recipe").unwrap();
            assert_eq!(read.program(), recipe.program());
        }
    }
}

#[test]
fn a_damaged_recipe_is_an_error_and_another_comment_is_no_recipe() {
    assert!(Recipe::from_comment("// steps: {\"family\":\"byte-c\",").unwrap().is_err());
    assert!(Recipe::from_comment("// steps: first compile, then run").is_none());
}

#[test]
fn every_feature_is_used() {
    for family in FAMILIES {
        let options = with_tests(family, 4);
        let used = recipes(&options, 200).flat_map(|recipe| recipe.program().features);
        assert_eq!(BTreeSet::from_iter(used), options.features);
    }
}

#[test]
fn a_feature_that_is_off_leaves_no_trace() {
    for (family, feature, trace) in [
        (Family::ByteC, Feature::Kernel, "close("),
        (Family::ByteC, Feature::Unions, "union"),
        (Family::Classes, Feature::VirtualBases, ": virtual "),
        (Family::Classes, Feature::Rtti, "dynamic_cast"),
    ] {
        let has_trace = |options: &Options| {
            recipes(options, 60).any(|recipe| recipe.program().text.contains(trace))
        };
        let mut options = with_tests(family, 4);
        assert!(has_trace(&options), "no program has `{trace}`");
        options.features.remove(&feature);
        assert!(!has_trace(&options), "a program without {feature} has `{trace}`");
    }
}

#[test]
fn shrinking_keeps_what_is_asked_for_and_little_else() {
    for (family, wanted) in [(Family::ByteC, "memmove"), (Family::Classes, "dynamic_cast")] {
        let holds = |recipe: &Recipe| recipe.program().text.contains(wanted);
        let large = recipes(&with_tests(family, 12), 100).find(holds).unwrap();
        let small = shrink(&large, holds);
        let text = small.program().text;
        assert!(holds(&small) && small.tests() == 1 && text.lines().count() < 25, "{text}");
    }
}

#[test]
fn the_lines_of_a_test_are_marked_with_its_index() {
    for family in FAMILIES {
        let program = recipes(&with_tests(family, 3), 1).next().unwrap().program();
        assert_eq!(program.test_of_line.len(), program.text.lines().count());
        for test in 0..3 {
            let is_head = |line: &str| line.starts_with(&format!("static void test{test}("));
            let head = program.text.lines().position(is_head).unwrap();
            assert_eq!(program.test_of_line[head], Some(test));
        }
    }
}
