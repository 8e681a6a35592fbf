//! Holds the reader's verdicts against g++. What we accept must compile, a definite error must
//! not, and valid C++ outside the subset must be told apart from both.

use std::collections::BTreeSet;
use std::io::Write;
use std::process::{Command, Stdio};

use alias_oracle_model::Cause;
use alias_oracle_model::Language;
use alias_oracle_readers::read;
use pretty_assertions::assert_eq;

use crate::{CLASSES, TOUR_CPP, TOUR_JAVA, reprint};

/// Each line is a verdict and a program without its `main`.
const CASES: &str = include_str!("fixtures/verdicts.txt");

fn cases() -> impl Iterator<Item = (&'static str, &'static str)> {
    let lines = CASES.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| line.split_once(' ').map(|(verdict, text)| (verdict, text.trim())).unwrap())
}

/// What g++ says against a text; nothing if it is valid.
fn gxx_errors(text: &str) -> String {
    let mut gxx = Command::new("g++")
        .args(["-std=c++17", "-fsyntax-only", "-w", "-fno-diagnostics-show-caret", "-xc++", "-"])
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("g++ is installed");
    gxx.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    let output = gxx.wait_with_output().unwrap();
    assert_eq!(output.status.success(), output.stderr.is_empty());
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[test]
fn the_reader_gives_each_verdict() {
    let wrong = cases().filter_map(|(expected, text)| {
        let result = read("t.cpp", format!("{CLASSES}{text}\nint main() {{}}").as_bytes());
        let verdict = match result.as_ref().map_err(|error| error.cause()) {
            Ok(_) => "valid",
            Err(Cause::OutsideSubset) => "outside",
            Err(_) => "invalid",
        };
        (verdict != expected).then(|| format!("{verdict}: {text} {:?}", result.err()))
    });
    assert_eq!(wrong.collect::<Vec<_>>(), [""; 0]);
}

/// One run of g++ takes them all, each on its own line and in its own namespace.
#[test]
fn gxx_rejects_exactly_the_invalid_cases() {
    let mut text = String::new();
    for (index, (_, case)) in cases().enumerate() {
        text += &format!("namespace case{index} {{ {} {case} }}\n", CLASSES.trim());
    }
    let errors = gxx_errors(&text);
    let errors = errors.lines().filter(|line| line.contains(" error: "));
    let lines: BTreeSet<usize> =
        errors.map(|line| line.split(':').nth(1).unwrap().parse().unwrap()).collect();
    let wrong = (1..)
        .zip(cases())
        .filter(|(line, (verdict, _))| lines.contains(line) != (*verdict == "invalid"));
    assert_eq!(wrong.collect::<Vec<_>>(), []);
}

#[test]
fn gxx_compiles_what_is_printed() {
    let mut text = String::new();
    for (index, (_, case)) in cases().filter(|&(verdict, _)| verdict == "valid").enumerate() {
        let printed = reprint("t.cpp", &format!("{CLASSES}{case}"), Language::Cpp).unwrap();
        text += &format!("namespace case{index} {{\n{printed}}}\n");
    }
    assert_eq!(gxx_errors(&text), "");
    assert_eq!(gxx_errors(TOUR_CPP), "");
    assert_eq!(gxx_errors(&reprint("t.cpp", TOUR_CPP, Language::Cpp).unwrap()), "");
    assert_eq!(gxx_errors(&reprint("T.java", TOUR_JAVA, Language::Cpp).unwrap()), "");
}
