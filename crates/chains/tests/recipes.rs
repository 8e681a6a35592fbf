//! What holds of recipes without a compiler. `tests/real/chains.rs` builds and runs them.

use std::collections::BTreeSet;

use alias_oracle_chains::{
    Choices, Feature, Language, Marker, Options, Recipe, RecipeError, Role, generate, shrink, tour,
};
use pretty_assertions::assert_eq;

const LANGUAGES: [Language; 2] = [Language::C, Language::Cpp];

fn options(language: Language, chains: usize) -> Options {
    Options { chains, ..Options::new(language) }
}

fn recipes(options: Options, count: u64) -> impl Iterator<Item = Recipe> {
    (0..count).map(move |seed| generate(&options, &mut Choices::from_seed(seed)))
}

#[test]
fn every_word_of_the_catalogue_is_replaced() {
    for (language, seed) in LANGUAGES.into_iter().flat_map(|one| (0..10).map(move |n| (one, n))) {
        for recipe in tour(&options(language, 50), &mut Choices::from_seed(seed)) {
            for file in recipe.program().files {
                assert!(!file.text.contains(['$', '@']), "{}", file.text);
            }
        }
    }
}

#[test]
fn a_tour_has_all_that_random_programs_have() {
    for language in LANGUAGES {
        let mut options = options(language, 40);
        options.features.remove(&"flags".parse().unwrap());
        let toured = tour(&options, &mut Choices::from_seed(0));
        let toured = BTreeSet::from_iter(toured.iter().flat_map(|recipe| recipe.program().places));
        let drawn = BTreeSet::from_iter(recipes(options, 60).flat_map(|one| one.program().places));
        assert!(drawn.len() > 200);
        assert_eq!(drawn.difference(&toured).next(), None);
    }
}

#[test]
fn a_program_has_only_the_features_that_are_allowed() {
    for (language, feature) in LANGUAGES.into_iter().cycle().zip(Feature::all()) {
        let mut options = options(language, 10);
        options.features = BTreeSet::from([feature]);
        for program in recipes(options, 5).map(|recipe| recipe.program()) {
            assert!(program.features.iter().all(|&used| used == feature), "{feature}");
        }
    }
}

#[test]
fn questions_stand_alone_on_lines_of_the_main_file() {
    let mut options = options(Language::Cpp, 3);
    options.marker = Some(Marker::new("MAYALIAS", "void MAYALIAS(void *, void *);"));
    for file in recipes(options, 200).flat_map(|recipe| recipe.program().files) {
        let lines = Vec::from_iter(file.text.lines().filter(|line| line.contains("MAYALIAS")));
        assert_eq!(lines.len() > 3, file.role == Role::Main, "{}", file.text);
        for line in lines.iter().skip(1) {
            assert!(line.trim().starts_with("MAYALIAS(") && line.matches(';').count() == 1);
        }
    }
}

#[test]
fn any_one_place_shrinks_to_a_short_program_with_no_new_feature() {
    for recipe in LANGUAGES.into_iter().flat_map(|language| recipes(options(language, 6), 25)) {
        let before = recipe.program();
        let place = before.places.last().expect("six chains have a place with a feature");
        let small = shrink(&recipe, |smaller| smaller.program().places.contains(place)).program();
        assert!(small.places.contains(place) && small.features.is_subset(&before.features));
        assert!(small.lines() <= 25, "{}", small.main().text);
    }
}

#[test]
fn a_line_names_the_chain_that_keeps_it() {
    let recipe = generate(&options(Language::C, 9), &mut Choices::from_seed(4));
    let program = recipe.program();
    let traps = program.main().text.lines().zip(1..).filter(|(line, _)| line.contains("_trap"));
    let chains = BTreeSet::from_iter(traps.map(|(_, line)| program.main().chain_at(line)));
    assert_eq!(chains, BTreeSet::from_iter((0..9).map(Some)));
}

#[test]
fn a_recipe_comes_back_from_its_comment_unless_it_is_damaged() {
    let recipe = generate(&options(Language::Cpp, 5), &mut Choices::from_seed(2));
    let saved = recipe.program().main().text.clone() + &recipe.comment();
    assert_eq!(Recipe::from_comment(&saved).unwrap(), recipe);
    let read = |text: &str| Recipe::from_comment(text).unwrap_err();
    assert!(matches!(read("int main() {}"), RecipeError::Missing));
    assert!(matches!(read(&saved[..saved.len() - 9]), RecipeError::Damaged(_)));
    assert!(matches!(read(&saved.replace("\"name\":\"", "\"name\":\"x")), RecipeError::Unknown(_)));
}
