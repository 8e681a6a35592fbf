//! Programs on which it is easy to convict a right tool, or to clear a wrong one.

use std::fs;

use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::markers::{report, rows};
use crate::{Scratch, ours, printing, run};

const LLVM: &str = "tools/adapters/llvm {}";
const LLVM_ACCESSES: &str = "tools/adapters/llvm-accesses {}";

fn case(name: &str) -> String {
    format!("tests/cli/verdicts/{name}")
}

/// The JSON of `judge` on one program.
fn judged(name: &str, command: &str, options: &[&str]) -> Value {
    let scratch = Scratch::new();
    scratch.file(name, fs::read(case(name)).unwrap());
    let fixed = ["judge", "--format=json", "--findings=0", "--timeout=10m", "--command", command];
    let ran = run(&[&fixed[..], &["--corpus", &scratch.path("")], options].concat());
    serde_json::from_str(&ran.stdout).unwrap_or_else(|_| panic!("{ran:?}"))
}

#[track_caller]
fn assert_verdict(name: &str, command: &str, options: &[&str], verdict: &str) {
    let judged = judged(name, command, options);
    assert_eq!(judged["counts"], json!({verdict: 1}), "{name}, {command}: {judged}");
}

fn marker_rows(file: &str, status: i32) -> Vec<String> {
    rows(&report(&[file], status)["files"][0])
}

#[test]
#[ignore = "needs clang 19, opt 19 and python3"]
fn llvm_is_cleared_where_it_is_right() {
    for (name, proved) in [("past.c", 2), ("restrict.c", 0)] {
        let judged = judged(name, LLVM, &["--ask=aliases"]);
        assert_eq!(judged["counts"], json!({"passed": 1}), "{name}");
        assert_eq!(judged["questions"]["proved"], proved, "{name}");
    }
}

#[test]
#[ignore = "needs clang"]
fn different_objects_never_have_one_address() {
    for (name, markers) in [("markers-past-the-end-a.c", 2), ("neighbours.c", 11)] {
        let rows = marker_rows(&case(name), 0);
        assert_eq!(
            rows.iter().filter(|row| row.contains(" different ")).count(),
            markers,
            "{rows:?}"
        );
    }
}

#[test]
#[ignore = "needs clang"]
fn the_markers_of_one_macro_stay_apart_under_any_file_name() {
    let scratch = Scratch::new();
    let copy = scratch.file("café.c", fs::read(case("markers-one-macro-a.c")).unwrap());
    for file in [case("markers-one-macro-a.c"), copy] {
        assert_eq!(marker_rows(&file, 0), ["7 may equal agrees", "7 no different agrees"]);
    }
}

#[test]
#[ignore = "needs clang"]
fn a_partial_alias_is_an_overlap_and_agrees_only_if_a_run_shows_it() {
    let text = "void PARTIALALIAS(void *, void *); struct { void *a, *b; } s, t; int main() {
        PARTIALALIAS(&s, &s.b);
        PARTIALALIAS(&s, &s.a);
        PARTIALALIAS(&s, &t); }";
    assert_eq!(
        marker_rows(&Scratch::new().file("partial.c", text), 0),
        ["2 may different unconfirmed", "3 may equal agrees", "4 no different sharper"]
    );
}

#[test]
fn targets_and_symbols_are_each_enough_in_the_small_language() {
    for (through_pointer, verdict) in [
        (json!({"line": 6, "targets": ["pass"], "symbols": ["_Z4passP1X"]}), "passed"),
        (json!({"line": 6, "symbols": ["_Z4passP1X"]}), "passed"),
        (json!({"line": 6, "symbols": ["_Z4passP1X", "_Z5otherP1X"]}), "different"),
        (json!({"line": 6, "symbols": ["_Z5otherP1X"]}), "unsound"),
    ] {
        let calls = json!([{"line": 7, "symbols": ["_ZN1X4vfunEv"]}]);
        let command = printing(&json!({"calls": calls, "pointer_calls": [through_pointer]}));
        assert_verdict("symbols.cpp", &command, &["--expect=id-asb"], verdict);
    }
}

#[test]
#[ignore = "needs clang"]
fn targets_and_symbols_are_each_enough_in_compiled_code() {
    let command = ours("analyze --frontend clang --format json");
    assert_verdict("symbols.cpp", &command, &["--expect=id-asb"], "passed");
    for (key, names, verdict) in [
        ("targets", json!(["set"]), "passed"),
        ("symbols", json!(["_Z3seti"]), "passed"),
        ("symbols", json!(["_Z3seti", "_Z3setl"]), "different"),
        ("symbols", json!(["_Z3setl"]), "unsound"),
    ] {
        let command = printing(&json!({"calls": [{"line": 4, key: names}]}));
        assert_verdict("overloads.cpp", &command, &["--expect=id-asb"], verdict);
    }
}

/// A tool that says `no` of each pair of these writes, given by line and column.
fn says_no(writes: &[(u32, u32)]) -> String {
    let write =
        |&(line, column): &(u32, u32)| json!({"line": line, "column": column, "kind": "write"});
    let pairs = writes.iter().flat_map(|a| writes.iter().map(move |b| [write(a), write(b)]));
    let claims = Vec::from_iter(pairs.map(|pair| json!({"between": pair, "answer": "no"})));
    printing(&json!({"accesses": claims}))
}

#[test]
#[ignore = "needs clang"]
fn accesses_conflict_if_their_bytes_overlap_in_one_iteration() {
    let wrong = judged("overlap.c", &says_no(&[(6, 6), (6, 14)]), &["--ask=accesses"]);
    assert_eq!(wrong["counts"], json!({"unsound": 1}));
    assert_eq!(wrong["programs"][0]["discrepancies"][0]["between"][1]["column"], 14);
    assert_verdict("overlap.c", &says_no(&[(6, 1), (6, 2)]), &["--ask=accesses"], "unreadable");

    let writes = [(6, 21), (7, 19), (8, 10), (11, 6), (14, 6)];
    let right = judged("iterations.c", &says_no(&writes), &["--ask=accesses"]);
    assert_eq!(
        (&right["counts"], &right["questions"]["proved"]),
        (&json!({"passed": 1}), &json!(3))
    );
}

#[test]
#[ignore = "needs clang 19, opt 19 and python3"]
fn llvm_is_asked_about_accesses_with_their_types() {
    let questions = |name, command| {
        let judged = judged(name, command, &["--ask=accesses"]);
        assert_eq!(judged["counts"], json!({"passed": 1}), "{name}");
        ["asked", "apart", "proved"].map(|key| judged["questions"][key].as_u64().unwrap_or(0))
    };
    assert_eq!(questions("tbaa.c", LLVM_ACCESSES), [3, 2, 2]);
    let untyped = "tools/adapters/llvm-accesses --flag=-fno-strict-aliasing {}";
    assert_eq!(questions("tbaa.c", untyped), [3, 2, 0]);
    assert_eq!(questions("overlap.c", LLVM_ACCESSES), [3, 0, 0]);

    let reads = [10, 15].map(|column| json!({"line": 5, "column": column, "kind": "read"}));
    let command = printing(&json!({"accesses": [{"between": reads, "answer": "no"}]}));
    assert_verdict("restrict.c", &command, &["--ask=accesses"], "passed");
}
