//! Generated programs of byte-level C and of classes.

use std::process::Command;

use alias_oracle_adversaries::{Choices, Family, Feature, Options, generate};

use crate::{finish, json, write};

/// Each program checks its own results against the generator's model, and traps where they differ.
fn assert_programs_are_defined(options: &Options, compiler: &str, checks: &str) {
    for seed in 0..3 {
        let text = generate(options, &mut Choices::from_seed(seed)).program().text;
        let scratch = tempfile::tempdir().unwrap();
        let source = write(scratch.path(), &format!("main.{}", options.family.extension()), &text);
        let executable = scratch.path().join("program");
        let mut build = Command::new(compiler);
        build.args([checks, "-w", "-fno-sanitize-recover=all", &source, "-o"]).arg(&executable);
        finish(&mut build, 0);
        let run = Command::new(executable).env("ASAN_OPTIONS", "detect_leaks=0").output().unwrap();
        assert!(run.status.success(), "{text}{}", String::from_utf8_lossy(&run.stderr));
    }
}

#[test]
#[ignore = "needs clang 19 and its sanitizers"]
fn byte_level_programs_stay_in_their_allocations_and_use_only_what_they_wrote() {
    let mut options = Options::new(Family::ByteC);
    options.tests = 60;
    assert_programs_are_defined(&options, "clang-19", "-fsanitize=address,alignment");
    // MemorySanitizer keeps its shadow where these programs map their objects.
    options.features.remove(&Feature::FixedAddresses);
    assert_programs_are_defined(&options, "clang-19", "-fsanitize=memory");
}

#[test]
#[ignore = "needs clang 19 and its sanitizers"]
fn programs_of_classes_use_only_live_objects_of_the_right_class() {
    let mut options = Options::new(Family::Classes);
    options.tests = 30;
    assert_programs_are_defined(&options, "clang++-19", "-fsanitize=address,alignment,vptr");
}

fn assert_a_campaign_finds_nothing(family: &str) {
    let scratch = tempfile::tempdir().unwrap();
    let findings = scratch.path().to_str().unwrap();
    let summary = json(&["fuzz", "--lang", family, "--count=24", "--out", findings]);
    let passed = |property: &str| summary["properties"][property]["passed"].as_u64().unwrap();
    assert_eq!(passed("soundness"), 24);
    assert!(passed("within-plain") >= 12 && summary["tests"].as_u64() > Some(24), "{summary}");
}

#[test]
#[ignore = "needs clang and libLLVM"]
fn no_lowering_loses_a_pointer_in_byte_level_c() {
    assert_a_campaign_finds_nothing("byte-c");
}

#[test]
#[ignore = "needs clang and libLLVM"]
fn no_lowering_loses_an_object_of_a_class() {
    assert_a_campaign_finds_nothing("classes");
}
