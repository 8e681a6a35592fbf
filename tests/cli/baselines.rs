//! `judge --baseline`: a tool with known failures is red only where it gets worse.

use std::fs;

use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::{Ran, Scratch, ours, printing, run};

/// The call on line 5 runs on a `Y`, that on line 6 on a `Z`, and the markers are apart and equal.
const PROGRAM: &str = "void MAYALIAS(void *, void *); int main() { X *y = new Y, *z = new Z;
    y->vfun();
    z->vfun();
    MAYALIAS(y, z);
    MAYALIAS(y, y); }";

struct Project {
    corpus: Scratch,
    results: Scratch,
}

impl Project {
    fn new() -> Self {
        let project = Self { corpus: Scratch::new(), results: Scratch::new() };
        project.corpus.program(PROGRAM);
        project
    }

    fn judge(&self, command: &str, options: &[&str]) -> Ran {
        let (corpus, out) = (self.corpus.path(""), self.results.path("findings"));
        let fixed = ["judge", "--corpus", &corpus, "--out", &out, "--shrink-tries=0", "--command"];
        run(&[&fixed[..], &[command], options].concat())
    }
}

fn classes(first: &[&str], second: &[&str]) -> String {
    printing(&json!({"calls": [{"line": 5, "classes": first}, {"line": 6, "classes": second}]}))
}

#[test]
fn a_tool_with_a_known_failure_goes_green_red_red_and_green() {
    let project = Project::new();
    let [baseline, junit] = ["baseline.json", "report.xml"].map(|it| project.results.path(it));
    let against = |tool: &str| project.judge(tool, &["--baseline", &baseline, "--junit", &junit]);
    let report = || fs::read_to_string(&junit).unwrap();
    let released = classes(&[], &["Z"]);
    project.judge(&released, &[]).ended(1);
    project.judge(&released, &["--save-baseline", &baseline]).ended(0);

    let green = against(&released).ended(0);
    assert!(green.contains("1 known failure, 0 improvements") && !green.contains(" | "), "{green}");
    assert!(report().contains(r#"failures="0""#) && report().contains("<skipped"), "{}", report());

    // The program's verdict is `unsound` throughout, so only the questions tell these apart.
    let red = against(&classes(&[], &[])).ended(1);
    let fault = "newly unsound: program.cpp, the virtual call at 6:8: the answer was {Z} and is {}";
    assert!(red.contains(fault) && red.contains("1 regression on"), "{red}");
    let red = against(&classes(&[], &["X", "Z"])).ended(1);
    assert!(red.contains("lost proof: program.cpp, the virtual call at 6:8"), "{red}");
    assert!(report().contains(r#"failures="1""#), "{}", report());
    assert!(against("false {}").ended(1).contains("no answer: program.cpp: crashed"));

    // The repair of an unsound answer may be as blunt as it likes.
    let green = against(&classes(&["X", "Y", "Z"], &["Z"])).ended(0);
    assert!(green.contains("fixed: program.cpp, the virtual call at 5:8"), "{green}");
}

#[test]
fn a_tool_that_turns_to_may_loses_its_proofs_and_is_not_saved() {
    let project = Project::new();
    let baseline = project.results.path("baseline.json");
    let aliases =
        |a, b| printing(&json!({"aliases": [{"line": 7, "answer": a}, {"line": 8, "answer": b}]}));
    let ratchet = |tool: String, status| {
        let options = ["--ask=aliases", "--format=json", "--baseline", &baseline];
        let ran = project.judge(&tool, &[&options[..], &["--save-baseline", &baseline]].concat());
        let changes = &serde_json::from_str::<Value>(&ran.ended(status)).unwrap()["changes"];
        let lists = ["regressions", "improvements"].map(|key| changes[key].as_array().unwrap());
        Value::from_iter(lists.into_iter().flatten().map(|it| it["change"].clone()))
    };
    project.judge(&aliases("no", "may"), &["--ask=aliases", "--save-baseline", &baseline]).ended(0);
    assert_eq!(ratchet(aliases("no", "must"), 0), json!(["new-proof"]));
    for _ in 0..2 {
        assert_eq!(ratchet(aliases("may", "may"), 1), json!(["lost-proof", "lost-proof"]));
    }
    assert_eq!(ratchet(aliases("no", "no"), 1), json!(["newly-unsound"]));
    assert_eq!(ratchet(aliases("no", "must"), 0), json!([]));
}

#[test]
fn a_baseline_of_another_run_is_refused_and_replaces_no_other_file() {
    let (project, tool) = (Project::new(), classes(&["Y"], &["Z"]));
    let baseline = project.results.path("baseline.json");
    let refusal = |options: &[&str]| project.judge(&tool, options).refusal();
    project.judge(&tool, &["--save-baseline", &baseline]).ended(0);
    assert!(refusal(&["--baseline", &baseline, "--ask=aliases"]).contains("with `--ask calls`"));
    let generated = run(&["judge", "--command", &tool, "--baseline", &baseline]).refusal();
    assert!(generated.contains("has none of these programs"), "{generated}");

    let notes = project.results.file("notes.json", r#"{"format": 1, "programs": []}"#);
    assert!(refusal(&["--baseline", &notes]).contains("it is not a baseline"));
    assert!(refusal(&["--save-baseline", &notes]).contains("it exists, and is not a baseline"));

    // A failure on a program that the baseline lacks is new.
    project
        .corpus
        .file("added.cpp", format!("{}{}", crate::CLASSES, PROGRAM.replace("new Y", "new X")));
    let red = project.judge(&tool, &["--baseline", &baseline]).ended(1);
    assert!(
        red.contains("newly unsound: added.cpp") && red.contains("1 program not in the"),
        "{red}"
    );
    project.corpus.program(&format!("\n{PROGRAM}"));
    assert!(refusal(&["--baseline", &baseline]).contains("program.cpp is not the program"));
}

#[test]
fn the_yardstick_may_be_context_sensitive() {
    let project = Project::new();
    project.corpus.program(
        "X *same(X *x) { return x; }
         int main() { X *y = same(new Y), *z = same(new Z); y->vfun(); z->vfun(); }",
    );
    let [plain, sharp] =
        ["none", "auto"].map(|it| ours(&format!("analyze --format json --context {it}")));
    assert!(project.judge(&plain, &[]).ended(0).contains("1 passed"));
    let text = project.judge(&plain, &["--context=auto"]).ended(0);
    assert!(text.contains("1 less precise than id-asb with context"), "{text}");
    project.judge(&sharp, &["--expect=id-asb"]).ended(1);
    project.judge(&sharp, &["--expect=id-asb", "--context=auto"]).ended(0);
}
