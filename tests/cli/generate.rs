//! `generate`: its programs compile, and its ground truth holds natively.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Barrier;

use alias_oracle::judge::{Case, Corpus, Evidence, Language};
use alias_oracle::{CheckOptions, check};
use pretty_assertions::assert_eq;

use crate::{Ran, Scratch, json, run};

fn files(folder: impl AsRef<Path>, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut paths = Vec::from_iter(paths.filter(|it| it.extension() == Some(extension.as_ref())));
    paths.sort();
    paths
}

/// Builds and runs a harness as its first lines say.
fn replay(harness: &Path) -> Ran {
    let scratch = Scratch::new();
    let built = scratch.path("built");
    if harness.extension() == Some("java".as_ref()) {
        Ran::of(Command::new("javac").args(["-d", &built]).arg(harness)).ended(0);
        Ran::of(Command::new("java").args(["-cp", &built, "Replay"]))
    } else {
        Ran::of(Command::new("g++").args(["-std=c++17", "-o", &built]).arg(harness)).ended(0);
        Ran::of(&mut Command::new(built))
    }
}

fn compiles_and_replays(language: &str, count: usize, compiler: &[&str]) {
    let scratch = Scratch::new();
    let corpus = scratch.path("corpus");
    let options = ["--lang", language, "--count", &count.to_string(), "--out", &corpus];
    run(&[&["generate", "--harness", "--markers"], &options[..]].concat()).ended(0);
    let programs = files(&corpus, language);
    assert_eq!(programs.len(), count);
    for path in programs {
        let mut compile = Command::new(compiler[0]);
        Ran::of(compile.args(&compiler[1..]).arg(&path).current_dir(scratch.path(""))).ended(0);
        let case = Case::open(&path).unwrap();
        let calls = case.truth().calls.iter().flat_map(|call| &call.observed).count();
        let markers = case.truth().markers.iter();
        let equal = markers.filter(|it| matches!(it.evidence, Evidence::MayAlias { .. })).count();
        let printed = replay(&Path::new(&corpus).join("replay").join(case.file_name())).ended(0);
        assert!(calls > 0);
        assert_eq!(printed.matches("ok: ").count(), calls + equal, "{printed}");
    }
}

#[test]
fn cpp_programs_compile_and_their_witnesses_replay() {
    compiles_and_replays("cpp", 8, &["g++", "-std=c++17", "-fsyntax-only"]);
}

#[test]
#[ignore = "needs javac"]
fn java_programs_compile_and_their_witnesses_replay() {
    compiles_and_replays("java", 4, &["javac", "-d", "classes"]);
}

fn harness_rejects_a_false_record(program: &str) {
    let case = Case::open(program.as_ref()).unwrap();
    let (harness, scratch) = (case.harness().unwrap(), Scratch::new());
    replay(scratch.file(case.file_name(), &harness).as_ref()).ended(0);
    for (truth, lie) in [("on Y\"", "on Z\""), ("calls Y::", "calls X::"), ("{\"1", "{\"9")] {
        assert!(harness.contains(truth), "{truth}");
        let file = scratch.file(case.file_name(), harness.replace(truth, lie));
        assert!(replay(file.as_ref()).ended(1).contains("FAILED: "));
    }
}

#[test]
fn the_cpp_harness_rejects_a_false_record() {
    harness_rejects_a_false_record(crate::SPECULATION);
}

#[test]
#[ignore = "needs javac"]
fn the_java_harness_rejects_a_false_record() {
    harness_rejects_a_false_record("examples/programs/two-objects.java");
}

#[test]
fn a_call_through_a_function_pointer_replays() {
    let scratch = Scratch::new();
    let file = scratch.program(
        "void f(X *) {} void g(X *x) { x->vfun(); }
         int main() { void (*call)(X *) = f; if (nondet()) call = g; (*call)(new Y); call(new Z); }",
    );
    let harness = Case::open(file.as_ref()).unwrap().harness().unwrap();
    let printed = replay(scratch.file("harness.cpp", &harness).as_ref()).ended(0);
    assert_eq!(printed.matches("ok: 5:").count(), 4, "{printed}");
    replay(scratch.file("harness.cpp", harness.replace("calls f", "calls g")).as_ref()).ended(1);
}

#[test]
fn a_seed_gives_the_programs_of_the_first_release() {
    for (language, name) in
        [(Language::Cpp, "cpp_0_0000.cpp"), (Language::Java, "java_0_0000.java")]
    {
        let saved = Case::open(&Path::new("tests/corpus-v1").join(name)).unwrap();
        let case = Corpus::generated_with_markers(language, 0, 1).case(0).unwrap();
        assert_eq!((case.text(), case.truth()), (saved.text(), saved.truth()));
    }
}

#[test]
fn no_run_has_equal_pointers_at_a_noalias() {
    let corpus = Corpus::generated_with_markers(Language::Cpp, 1, 20);
    let mut kinds = [0, 0];
    for case in (0..corpus.count()).map(|index| corpus.case(index).unwrap()) {
        let mut lines = Vec::from_iter(case.text().lines().map(str::to_owned));
        for marker in &case.truth().markers {
            let (line, [p, q]) = (&mut lines[marker.line as usize - 1], &marker.pointers);
            let is_no = matches!(marker.evidence, Evidence::NoAlias { .. });
            let name = if is_no { "NOALIAS" } else { "MAYALIAS" };
            assert_eq!(line.trim(), format!("{name}({p}, {q});"));
            *line = format!("if ({p} && {p} == {q}) (new Bell)->{name}_rings();");
            kinds[usize::from(is_no)] += 1;
        }
        let bell =
            "struct Bell { virtual void NOALIAS_rings() {} virtual void MAYALIAS_rings() {} };";
        let rung = Case::new("bell.cpp", format!("{bell}{}", lines.join("\n")).as_bytes()).unwrap();
        let mut seen = rung.truth().calls.iter().flat_map(|call| &call.observed);
        assert!(seen.all(|it| it.target != "Bell::NOALIAS_rings"), "{}", case.text());
    }
    assert!(kinds[0] > 0 && kinds[1] > 0, "{kinds:?}");
}

#[test]
fn a_seed_gives_the_same_bytes_and_other_contents_are_kept() {
    let scratch = Scratch::new();
    let corpus = scratch.path("corpus");
    let generate = || run(&["generate", "--seed", "7", "--count", "4", "--out", &corpus]);
    assert_eq!(generate().ended(0), generate().ended(0));
    let edited = scratch.file("corpus/cpp_7_0002.cpp", "// mine");
    assert!(generate().refusal().contains("cpp_7_0002.cpp: it exists, with other contents"));
    assert_eq!(fs::read_to_string(edited).unwrap(), "// mine");
}

#[test]
fn several_writers_of_one_program_do_not_clash() {
    let case = Corpus::generated(Language::Cpp, 0, 1).case(0).unwrap();
    let (scratch, start) = (Scratch::new(), Barrier::new(4));
    let save = |round: usize| {
        start.wait();
        case.save(Path::new(&scratch.path(&round.to_string()))).err().map(|it| it.to_string())
    };
    std::thread::scope(|threads| {
        let writers = [(); 4].map(|()| threads.spawn(|| Vec::from_iter((0..200).filter_map(save))));
        writers.into_iter().for_each(|writer| assert_eq!(writer.join().unwrap(), [""; 0]));
    });
}

#[test]
fn jd_is_id_and_keeps_the_properties_on_generated_java() {
    let figure = "examples/programs/two-objects.java";
    let jd = json(&["analyze", figure, "--method", "jd", "--abstraction", "tba"]);
    assert_eq!(jd["calls"][0]["classes"], serde_json::json!(["Y"]));

    let corpus = Corpus::generated(Language::Java, 0, 10);
    for case in (0..corpus.count()).map(|index| corpus.case(index).unwrap()) {
        let checked = check(case.program(), &[], &CheckOptions::quick());
        assert!(checked.passed, "{}", case.text());
    }
}
