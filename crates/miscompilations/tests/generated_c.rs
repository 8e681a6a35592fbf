//! The programs, their shrinking, and what GCC makes of them.

use std::collections::BTreeSet;
use std::time::Duration;

use alias_oracle_miscompilations::{
    Case, Choices, Compiler, Family, Feature, Options, Rules, Sources, Verdict,
};
use pretty_assertions::assert_eq;

fn cases(options: &Options, family: Family, count: u64) -> Vec<Case> {
    (0..count).map(|seed| options.generate(family, &mut Choices::from_seed(seed))).collect()
}

fn strict(count: u64) -> Vec<Case> {
    cases(&Options::new(Rules::Strict), Family::C, count)
}

fn text(case: &Case) -> String {
    let Sources { main, second, .. } = case.sources();
    main + &second
}

fn compiler(command: &str) -> Compiler {
    Compiler::new(command, Duration::from_secs(120)).unwrap()
}

#[track_caller]
fn assert_all_pass(command: &str, cases: &[Case]) {
    let compiler = compiler(command);
    let passed = compiler.screen(cases).unwrap();
    if let Some(case) = passed.iter().position(|passed| !passed).map(|position| &cases[position]) {
        panic!("{command}: {:?}\n{}", compiler.test(&case.sources(), &[]), text(case));
    }
}

#[test]
fn a_seed_names_a_program() {
    let [one, other] = [0, 1].map(|_| Vec::from_iter(strict(20).iter().map(text)));
    assert_eq!(one, other);
    assert_eq!(BTreeSet::from_iter(one).len(), 20);
}

#[test]
fn every_feature_is_used_and_disputed_idioms_only_on_request() {
    let used = |cases: Vec<Case>| BTreeSet::from_iter(cases.iter().flat_map(Case::features));
    let mut expected = BTreeSet::from_iter(Feature::ALL.iter().map(|it| it.name().to_owned()));
    assert_eq!(used(strict(200)), expected);
    expected.insert("disputed".to_owned());
    assert_eq!(used(cases(&Options::new(Rules::Disputed), Family::C, 200)), expected);
}

#[test]
fn a_feature_that_is_left_out_is_not_in_the_text() {
    let signs = [
        ("restrict", "restrict"),
        ("jumps", "setjmp"),
        ("heap", "alloc("),
        ("loops", "for ("),
        ("atomics", "__atomic"),
    ];
    let usual = String::from_iter(strict(60).iter().map(text));
    for (feature, sign) in signs {
        let options = Options::new(Rules::Strict).without(feature).unwrap();
        let without = String::from_iter(cases(&options, Family::C, 60).iter().map(text));
        assert!(usual.contains(sign) && !without.contains(sign), "{feature}");
    }
    assert!(Options::new(Rules::Strict).without("gotos").is_err());
}

#[test]
fn programs_can_be_made_with_no_feature_at_all() {
    let options =
        Feature::ALL.iter().try_fold(Options::new(Rules::Strict), |it, one| it.without(one.name()));
    let cases = cases(&options.unwrap(), Family::C, 20);
    assert!(cases.iter().all(|case| case.features().is_empty() && text(case).contains("abort")));
}

#[test]
fn the_interpreter_agrees_with_unoptimised_code() {
    assert_all_pass("gcc -O0", &strict(100));
    assert_all_pass("gcc -O0", &cases(&Options::new(Rules::Disputed), Family::C, 40));
    assert_all_pass("gcc -O0", &cases(&Options::new(Rules::Strict), Family::Classes, 10));
}

#[test]
fn a_batch_blames_exactly_the_programs_that_fail_alone() {
    // With this, every store by `__atomic_store_n` is lost.
    let (broken, cases) = (compiler("gcc '-D__atomic_store_n(...)='"), strict(32));
    let fails_alone = |case: &Case| broken.test(&case.sources(), &[]).unwrap() != Verdict::Passed;
    let expected = Vec::from_iter(
        cases.iter().map(|it| !(text(it).contains("__atomic_store_n") && fails_alone(it))),
    );
    assert!(expected.contains(&false));
    assert_eq!(broken.screen(&cases).unwrap(), expected);
}

#[test]
fn shrinking_ends_small_and_its_candidates_stay_defined() {
    let mut kept = Vec::new();
    for case in strict(40).iter().filter(|case| text(case).contains("restrict")).take(8) {
        let small = case.shrink(&mut |candidate| {
            let holds = ["restrict", "abort"].iter().all(|sign| text(candidate).contains(sign));
            kept.extend(holds.then(|| candidate.clone()));
            holds
        });
        assert!(small.sources().lines() <= 12, "{}", text(&small));
    }
    let sample = Vec::from_iter(kept.iter().step_by(kept.len().div_ceil(60)).cloned());
    assert!(sample.len() >= 30);
    assert_all_pass("gcc -O0 -fsanitize=address,undefined -fno-sanitize-recover=all", &sample);
}

#[test]
fn a_run_is_cut_off_and_a_refusal_is_no_failed_run() {
    let test = |main: &str| {
        let sources = Sources { extension: "c".into(), main: main.into(), second: String::new() };
        compiler("gcc").test(&sources, &[]).unwrap()
    };
    assert_eq!(test("int main(void) { for (;;); }"), Verdict::Hung);
    assert_eq!(
        test("int main(void) { __builtin_abort(); }").description(),
        "the program fails a check"
    );
    assert!(
        matches!(test("int main(void) { return x; }"), Verdict::Rejected(why) if why.contains("\nmain.c"))
    );
}

#[test]
#[ignore = "needs clang 19 and its sanitizers"]
fn no_sanitizer_objects_to_a_program() {
    let all = "-fsanitize=address,undefined -fno-sanitize-recover=all";
    for command in
        [format!("gcc {all}"), format!("clang-19 {all}"), "clang-19 -fsanitize=memory".into()]
    {
        assert_all_pass(&command, &strict(100));
    }
    assert_all_pass(
        &format!("clang-19 {all}"),
        &cases(&Options::new(Rules::Strict), Family::Classes, 20),
    );
}

#[test]
#[ignore = "needs clang 19"]
fn most_checks_survive_and_each_analysis_decides_something() {
    let cases = strict(64);
    for command in ["gcc -O2", "clang-19 -O2"] {
        let reach = compiler(command).reach(&cases).unwrap().concat();
        let names = BTreeSet::from_iter(reach.iter().map(|(name, _)| name));
        assert!(names.len() >= 6, "{names:?}");
        for name in names {
            let shares = reach.iter().filter(|it| it.0 == *name);
            let (count, of) = shares.fold((0, 0), |sum, (_, it)| (sum.0 + it.count, sum.1 + it.of));
            let expected = if name.contains("check") { of * 2 / 3..=of } else { 1..=of * 2 / 3 };
            assert!(expected.contains(&count), "{command}: {count} of {of} {name}");
        }
    }
}
