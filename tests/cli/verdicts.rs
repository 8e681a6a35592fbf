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
    for (name, proved) in [("past.c", 2), ("restrict.c", 0), ("base.cpp", 1)] {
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
#[ignore = "needs clang"]
fn a_wrong_truth_that_474a91d_saved_convicts_no_more() {
    let corpus = Scratch::new();
    corpus.file("past.c", fs::read(case("past.c")).unwrap());
    corpus.file("past.json", fs::read(case("past-474a91d.json")).unwrap());
    let aliases = [5, 6].map(|line| json!({"line": line, "answer": "no"}));
    let command = printing(&json!({"aliases": aliases}));
    run(&[
        "judge",
        "--ask=aliases",
        "--findings=0",
        "--corpus",
        &corpus.path(""),
        "--command",
        &command,
    ])
    .ended(0);
}

#[test]
#[ignore = "needs clang"]
fn markers_see_the_layout_of_the_compiler() {
    assert_eq!(marker_rows(&case("markers-base-offset-a.cpp"), 0).len(), 1);
    assert!(marker_rows(&case("markers-first-member-a.cpp"), 1)[0].ends_with("equal refuted"));
}

#[test]
fn a_tool_may_take_arguments_in_either_order_or_in_both() {
    for (classes, verdict) in [
        (json!(["Y"]), "passed"),
        (json!(["Z"]), "passed"),
        (json!(["Y", "Z"]), "passed"),
        (json!(["X", "Y", "Z"]), "different"),
        (json!(["X"]), "unsound"),
        (json!([]), "unsound"),
    ] {
        let command = printing(&json!({"calls": [{"line": 11, "classes": classes}]}));
        assert_verdict("order.cpp", &command, &["--expect=id-asb"], verdict);
    }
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

/// Says `no` to every question that the judge writes beside the program.
const ALWAYS_NO: &str = r#"sed 's/"may"/"no"/' {}.json"#;

/// The lines of the first access of each pair that a run refutes.
fn conflicts(name: &str) -> Vec<u64> {
    let judged = judged(name, ALWAYS_NO, &["--ask=accesses"]);
    let found = judged["programs"][0]["discrepancies"].as_array().into_iter().flatten();
    found.map(|it| it["line"].as_u64().unwrap()).collect()
}

/// The lines of a program that end with this comment.
fn lines_with(name: &str, comment: &str) -> Vec<u64> {
    let text = fs::read_to_string(case(name)).unwrap();
    (1..).zip(text.lines()).filter(|it| it.1.ends_with(comment)).map(|it| it.0).collect()
}

#[test]
#[ignore = "needs clang"]
fn a_run_finds_each_conflict_and_no_other_and_we_allow_them_all() {
    for name in ["conflicts.c", "pool.cpp"] {
        let mut found = conflicts(name);
        found.sort_unstable();
        found.dedup();
        assert_eq!(found, lines_with(name, "// conflict"), "{name}");
        assert_verdict(name, &ours("analyze --format accesses"), &["--ask=accesses"], "passed");
    }
}

#[test]
#[ignore = "needs clang"]
fn our_answers_about_accesses_follow_pointers_and_know_sizes() {
    let judged =
        judged("sizes.c", &ours("analyze --format accesses --pairs {}.json"), &["--ask=accesses"]);
    assert_eq!(judged["counts"], json!({"passed": 1}));
    // The `memset` covers `a` and `b`. Of the six pairs, the other four are apart.
    assert_eq!(
        judged["questions"],
        json!({"asked": 6, "apart": 4, "proved": 4, "proved_by_us": 4})
    );
}

#[test]
#[ignore = "needs clang 19, opt 19 and python3"]
fn no_is_refuted_exactly_where_the_pointers_are_in_one_object() {
    let always_no = |lines: &[u32]| {
        let answers = lines.iter().map(|line| json!({"line": line, "answer": "no"}));
        printing(&json!({"aliases": Vec::from_iter(answers)}))
    };
    for (name, lines, verdict) in [
        ("marker-with-body.cpp", &[6][..], "unsound"),
        ("by-value.c", &[5], "passed"),
        ("reused.c", &[9, 11], "passed"),
    ] {
        assert_verdict(name, &always_no(lines), &["--ask=aliases"], verdict);
    }
    assert_eq!(judged("reused.c", LLVM, &["--ask=aliases"])["questions"]["proved"], 2);
}

#[test]
#[ignore = "needs clang"]
fn a_target_counts_under_each_of_its_symbols_and_not_under_an_overloads() {
    let is_unsound = |overload: &str| {
        let tool = printing(&json!({"calls": [
            {"line": 11, "symbols": ["_ZN1C1bEv"]},
            {"line": 12, "symbols": ["outer"]},
            {"line": 13, "targets": ["f"], "symbols": [overload]},
        ]}));
        judged("other-names.cpp", &tool, &[])["counts"]["unsound"] == 1
    };
    assert_eq!(["_Z1fd", "_Z1fi"].map(is_unsound), [false, true]);
}

#[test]
#[ignore = "needs clang"]
fn a_program_whose_run_cannot_be_read_is_refused() {
    for (body, cause) in [
        ("#line 4 \"parser.y\"", "which this directive renumbers"),
        ("for (int i = 0; i < 300; i++) free(malloc(1 << 20));", "more than 256 MiB"),
    ] {
        let scratch = Scratch::new();
        let head =
            "#include <stdlib.h>\nvoid MAYALIAS(void *p, void *q) {}\nint main(void) { int a;";
        scratch.file("a.c", format!("{head}\n{body}\nMAYALIAS(&a, &a); }}"));
        let ran = run(&["judge", "--ask=aliases", "--command=: {}", "--corpus", &scratch.path("")]);
        assert!(ran.stderr.contains(cause), "{ran:?}");
    }
}

#[test]
fn a_baseline_of_classes_is_not_compared_with_targets() {
    let (scratch, saved) = (Scratch::new(), Scratch::new());
    scratch
        .file("a.cpp", "struct X { virtual void f() {} };\nint main() { X *p = new X; p->f(); }");
    let judge = |claim: Value, option: &str| {
        let (tool, file) = (printing(&json!({"calls": [claim]})), saved.path("baseline.json"));
        run(&["judge", "--corpus", &scratch.path(""), "--command", &tool, option, &file])
    };
    judge(json!({"line": 2, "classes": ["X"]}), "--save-baseline");
    let ran = judge(json!({"line": 2, "targets": ["X::f"]}), "--baseline");
    assert!(ran.stderr.contains("has `classes` and the tool gives `targets`"), "{ran:?}");
}
