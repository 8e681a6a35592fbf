//! `check`.

use std::collections::BTreeMap;

use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::{SPECULATION, Scratch, json, run};

const COUNTEREXAMPLES: [&str; 3] = [
    "examples/programs/late-address.cpp",
    "examples/programs/nested-container.cpp",
    "examples/programs/partly-demanded-store.cpp",
];

#[test]
fn the_repaired_equations_pass_on_every_example() {
    let others = ["check", SPECULATION, "examples/programs/object-store.cpp"];
    let document = json(&[&others[..], &COUNTEREXAMPLES].concat());
    let files = document["files"].as_array().unwrap();
    assert_eq!(files.len(), 5);
    for file in files {
        assert_eq!(file["properties"][0]["property"], "soundness");
        assert_eq!(file["properties"][0]["outcome"], "passed");
    }
}

#[test]
fn the_papers_equations_fail_on_each_counterexample_with_the_run() {
    for file in COUNTEREXAMPLES {
        let text = run(&["check", file, "--equations", "paper"]).ended(1);
        for part in ["soundness fails", "the run:", "->vfun();", "FAILED"] {
            assert!(text.contains(part), "no `{part}` in {text}");
        }
    }
}

#[test]
fn a_violation_in_json_has_the_choices_of_its_run() {
    let arguments = ["check", COUNTEREXAMPLES[2], "--equations", "paper", "--format", "json"];
    let document: Value = serde_json::from_str(&run(&arguments).ended(1)).unwrap();
    let violation = &document["files"][0]["violations"][0];
    let choice = &violation["run"]["choices"][0];
    assert_eq!(
        json!([violation["at"]["line"], choice["line"], choice["nondet"]]),
        json!([16, 12, false])
    );
}

#[test]
fn a_named_method_is_checked_alone() {
    let with = |method| {
        run(&[
            "check",
            COUNTEREXAMPLES[0],
            "--equations=paper",
            "--property=soundness",
            "--method",
            method,
        ])
    };
    with("id").ended(1);
    with("ex").ended(0);
}

#[test]
fn a_bad_file_does_not_stop_the_others() {
    let text = run(&["check", "missing.cpp", SPECULATION]).ended(2);
    assert!(text.starts_with(&format!("{SPECULATION}: ok")), "{text}");
}

#[test]
fn the_last_line_says_when_soundness_compared_nothing() {
    let scratch = Scratch::new();
    let last_line = |code, more: &[&str]| {
        let text = run(&[&["check", &scratch.program(code)], more].concat()).ended(0);
        text.lines().last().unwrap().to_owned()
    };
    let ends_on_null = "int main() { X *x = nullptr; x = x->f; x = new Y; x->vfun(); }";
    let line = last_line(ends_on_null, &[]);
    assert!(line.contains("soundness compared nothing") && !line.contains(": ok"), "{line}");
    assert!(last_line(ends_on_null, &["--property=renaming"]).contains(": ok ("));
    assert!(last_line("int main() { X *x = new Y; x->vfun(); }", &[]).contains(": ok ("));
}

#[test]
fn with_context_every_property_is_checked_on_the_copies() {
    let scratch = Scratch::new();
    let file = scratch.program(
        "X *same(X *x) { return x; }
         int main() { same(new Y)->vfun(); same(new Z)->vfun(); }",
    );
    let [plain, copied] = ["none", "auto"].map(|context| {
        let results =
            json(&["check", &file, "--context", context])["files"][0]["properties"].clone();
        let pair =
            |one: &Value| (one["property"].as_str().unwrap().to_owned(), one["outcome"].clone());
        BTreeMap::from_iter(results.as_array().unwrap().iter().map(pair))
    });
    assert!(plain.keys().eq(copied.keys()));
    // Only once each call has a copy of its own does the one path pass no node twice.
    assert_eq!([&plain["one-path"], &copied["one-path"]], ["vacuous", "passed"]);
    assert_eq!([&copied["context-same-runs"], &copied["context-within-plain"]], ["passed"; 2]);
}

#[test]
fn a_long_check_states_its_limits_and_says_how_far_it_has_got() {
    let scratch = Scratch::new();
    let file = scratch
        .program(&format!("int main() {{ X *p = new Y; {} p->vfun(); }}", "p = p; ".repeat(2_000)));
    let options = ["--property=engine-equals-reference", "--method=ex", "--abstraction=tba"];
    let notes = run(&[&["check", &file], &options[..]].concat()).stderr;
    for part in [
        "gives up after",
        ": the property engine-equals-reference\n",
        ": the naive solver on ex-tba\n",
    ] {
        assert!(notes.contains(part), "{notes}");
    }
    assert_eq!(run(&["check", SPECULATION]).stderr, "");
}
