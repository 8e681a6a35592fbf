//! Generated programs of full C and C++, which between them have every idiom.

use std::path::Path;
use std::process::Command;

use alias_oracle_chains::{Choices, Language, Options, Program, Recipe, tour};
use serde_json::Value;

use crate::{alias_oracle, finish, list, write};

pub fn programs(language: Language, seed: u64, without: &[&str]) -> Vec<Program> {
    let mut options = Options::new(language);
    (options.chains, options.length) = (50, 2);
    options.features.retain(|feature| !without.contains(&feature.name()));
    tour(&options, &mut Choices::from_seed(seed)).iter().map(Recipe::program).collect()
}

/// Without `--pointers` the lowering drops more. Answers with context lie within the plain ones, so that
/// run checks both, and `only_calls.rs` holds those of `analyze` equal to the plain ones.
fn assert_nothing_is_missed(language: Language) {
    let programs = programs(language, 0, &[]);
    for (program, option) in
        programs.iter().flat_map(|one| [(one, "--pointers"), (one, "--context=auto")])
    {
        let scratch = tempfile::tempdir().unwrap();
        let arguments =
            program.observe_arguments(|file| write(scratch.path(), &file.name, &file.text));
        let mut observe = alias_oracle(&["observe", option, "--format=json"]);
        let output = observe.args(arguments).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        let report: Value = serde_json::from_slice(&output.stdout).expect(&stderr);
        assert_eq!(report["exit_status"], 0, "{stderr}");

        let edges = list(&report["edges"]);
        let accesses =
            if option == "--pointers" { list(&report["pointers"]["missed"]) } else { &[] };
        let missed = edges.iter().chain(accesses).filter(|one| !list(&one["missed_by"]).is_empty());
        let missed = String::from_iter(missed.map(|event| describe(event, program)));
        assert!(missed.is_empty() && output.status.success(), "{missed}{stderr}");
        assert!(!edges.is_empty(), "the run made no indirect call");
    }
}

/// A miss, with its line, since the program is gone when the test has ended.
fn describe(event: &Value, program: &Program) -> String {
    let line = || {
        let path = Path::new(event["file"].as_str()?);
        let file = program.files.iter().find(|file| path.ends_with(&file.name))?;
        file.text.lines().nth((event["line"].as_u64()? as usize).checked_sub(1)?)
    };
    format!("{event}\n{}\n", line().unwrap_or_default())
}

#[test]
#[ignore = "needs clang and libLLVM"]
fn no_hiding_place_of_c_loses_its_pointer() {
    assert_nothing_is_missed(Language::C);
}

#[test]
#[ignore = "needs clang and libLLVM"]
fn no_hiding_place_of_cpp_loses_its_pointer() {
    assert_nothing_is_missed(Language::Cpp);
}

/// AddressSanitizer has its own `operator new`, which does not call the program's.
#[test]
#[ignore = "needs gcc, g++, clang 19 and their sanitizers"]
fn sanitizers_find_no_undefined_behaviour() {
    // GCC checks the alignment of a pointer before a constant is added, and the class of an object
    // after a member pointer has moved it, so clang checks those. It also misstates `::delete`'s size.
    let all = "-fsanitize=address,undefined -fno-sanitize=alignment,vptr -fno-sized-deallocation";
    for (language, compiler, checks) in [
        (Language::C, "gcc", all),
        (Language::Cpp, "g++", all),
        (Language::C, "clang-19", "-fsanitize=alignment"),
        (Language::Cpp, "clang++-19", "-fsanitize=alignment,vptr"),
    ] {
        for program in programs(language, 1, &["clang", "operator-new"]) {
            let scratch = tempfile::tempdir().unwrap();
            let executable = scratch.path().join("program");
            let mut build = Command::new(compiler);
            build.args(checks.split(' ')).args(["-w", "-fno-sanitize-recover=all"]);
            build.args(program.files.iter().map(|one| write(scratch.path(), &one.name, &one.text)));
            finish(
                build.args(&program.flags).args(&program.link_flags).arg("-o").arg(&executable),
                0,
            );
            let run = Command::new(executable).env("ASAN_OPTIONS", "detect_leaks=0").output();
            let (run, text) = (run.unwrap(), &program.files[0].text);
            assert!(run.status.success(), "{text}{}", String::from_utf8_lossy(&run.stderr));
        }
    }
}
