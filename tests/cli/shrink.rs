//! `shrink`.

use alias_oracle_adversaries as adversaries;
use alias_oracle_chains::{Choices, Language, Options, generate};

use crate::{Scratch, run};

#[test]
fn it_keeps_what_the_command_needs_and_little_else() {
    let scratch = Scratch::new();
    let code =
        "int main() { X *a = new Y, *b = new Z; a->f = b; if (nondet()) b = a->f; b->vfun(); }";
    let small = run(&["shrink", &scratch.program(code), "--while", "grep -q 'new Z' {}"]).ended(0);
    assert!(
        small.contains("new Z") && !small.contains("new Y") && !small.contains("if"),
        "{small}"
    );
    run(&["analyze", &scratch.file("small.cpp", small), "--frontend=builtin"]).ended(0);
}

#[test]
fn a_command_that_shows_nothing_is_refused() {
    let refusal = |command| run(&["shrink", crate::SPECULATION, "--while", command]).refusal();
    assert!(refusal("false {}").contains("fails on the program itself"));
    assert!(refusal("true {}").contains("succeeds on every program"));
}

/// A generated program of full C that has a union, as `fuzz` would save it.
fn generated() -> String {
    let mut options = Options::new(Language::C);
    options.chains = 12;
    options.features = ["unions", "arrays"].map(|name| name.parse().unwrap()).into();
    let mut recipes = (0..).map(|seed| generate(&options, &mut Choices::from_seed(seed)));
    let recipe = recipes.find(|recipe| recipe.program().main().text.contains("union")).unwrap();
    format!("{}\n{}\n", recipe.program().main().text, recipe.comment())
}

#[test]
fn a_generated_program_shrinks_by_its_recipe_and_can_be_shrunk_again() {
    let scratch = Scratch::new();
    let shrink = |text: &str, word| {
        let command = format!("grep -q {word} {{}}");
        run(&["shrink", &scratch.file("finding.c", text), "--while", &command]).ended(0)
    };
    let small = shrink(&generated(), "union");
    assert!(generated().lines().count() > 100 && small.lines().count() < 15, "{small}");
    assert!(small.contains("union"), "{small}");
    assert!(!shrink(&small, "trap").contains("union"));
}

#[test]
fn a_program_of_classes_shrinks_by_its_steps() {
    let mut options = adversaries::Options::new(adversaries::Family::Classes);
    options.tests = 8;
    let recipe = adversaries::generate(&options, &mut Choices::from_seed(0));
    let (scratch, text) = (Scratch::new(), recipe.program().text + &recipe.comment());
    let shrink = |text: &str| {
        run(&["shrink", &scratch.file("finding.cpp", text), "--while", "grep -q hook {}"])
    };
    let small = shrink(&text).ended(0);
    assert!(text.lines().count() > 100 && small.lines().count() < 15, "{small}");
    assert!(small.contains("hook"), "{small}");
    assert!(shrink(&text.replace("int main", "long main")).refusal().contains("it was edited"));
    assert!(shrink(&text.replace("\"tests\":", "\"test\":")).refusal().contains("is damaged"));
}

#[test]
fn a_generated_program_that_was_edited_is_refused() {
    let scratch = Scratch::new();
    let refusal = |text: String| {
        run(&["shrink", &scratch.file("finding.c", text), "--while", "true {}"]).refusal()
    };
    assert!(refusal(generated().replace("int main", "long main")).contains("it was edited"));
    assert!(refusal(generated().replace("\"chains\":", "\"chain\":")).contains("is damaged"));
    assert!(refusal(generated()).contains("succeeds on every program"));
}

#[test]
fn another_program_needs_a_command() {
    assert!(run(&["shrink", crate::SPECULATION]).refusal().contains("--while"));
}
