//! `judge`, on our own analyses and on tools that misbehave.

use std::fs;
use std::path::Path;
use std::process::Command;

use alias_oracle::judge::{Analyzer, Case, Claim, Corpus, Fault, Judge, Language, Verdict};
use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::{CLASSES, Ran, SPECULATION, Scratch, run};

/// Written by the first release. Never regenerate it.
const VERSION_1: &str = "tests/corpus-v1";

fn analyze(options: &str) -> String {
    crate::ours(&format!("analyze {options} --format json"))
}

fn judge(scratch: &Scratch, command: &str, options: &[&str]) -> Ran {
    let out = scratch.path("out");
    run(&[&["judge", "--format", "json", "--out", &out, "--command", command], options].concat())
}

#[track_caller]
fn verdicts(ran: Ran, status: i32) -> Value {
    serde_json::from_str(&ran.ended(status)).unwrap()
}

/// A corpus of the paper's first example, whose one call, on line 16, runs `Y::vfun`.
fn speculation(name: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.file(name, fs::read(SPECULATION).unwrap());
    scratch
}

#[test]
fn it_clears_our_own_analyses() {
    for (language, expect, options) in
        [("cpp", "id-asb", ""), ("java", "jd-tba", "--method jd --abstraction tba")]
    {
        let choices = ["--count", "20", "--lang", language, "--expect", expect];
        let judged = verdicts(judge(&Scratch::new(), &analyze(options), &choices), 0);
        assert_eq!(judged["counts"], json!({"passed": 20}));
    }
}

#[test]
fn it_convicts_the_printed_equations_and_saves_a_shrunk_report() {
    let (scratch, paper) = (Scratch::new(), analyze("--equations paper"));
    let judged = verdicts(judge(&scratch, &paper, &["--count", "40"]), 1);
    let finding = &judged["findings"][0];
    assert_eq!(finding["verdict"], "unsound");
    let (name, shrunk) =
        (finding["program"].as_str().unwrap(), finding["shrunk"].as_str().unwrap());
    let folder = scratch.path(&format!("out/unsound-{}", name.trim_end_matches(".cpp")));
    let read = |file: &str| fs::read_to_string(Path::new(&folder).join(file)).unwrap();
    assert!(shrunk.len() < read(&format!("original/{name}")).len());
    for part in [shrunk, &paper, "expected at least", ", got {"] {
        assert!(read("report.md").contains(part), "{part}");
    }

    // The report is a corpus, on which the repair is cleared and the fault is not.
    let again = ["--corpus", &folder, "--findings", "0"];
    judge(&scratch, &paper, &again).ended(1);
    judge(&scratch, &analyze(""), &again).ended(0);
}

#[test]
fn it_tells_the_verdicts_apart() {
    let scratch = speculation("it's $(a) \"b\" <&>.cpp");
    let says = |call: &str| format!("test -s {{}} && echo '{{\"calls\": [{call}]}}'");
    let cases = [
        (says(r#"{"line": 16, "classes": ["Y"]}"#), None, "passed"),
        (says(r#"{"line": 16, "column": 3, "targets": ["Y::vfun"]}"#), Some("id-tba"), "passed"),
        (says(r#"{"line": 16, "classes": ["Y", "Z"]}"#), None, "less-precise"),
        (says(r#"{"line": 16, "classes": ["Y", "Z"]}"#), Some("ex-tba"), "passed"),
        (says(r#"{"line": 16, "classes": ["Y"]}"#), Some("ex-tba"), "different"),
        (says(r#"{"line": 16, "classes": ["Z"]}"#), Some("ex-tba"), "unsound"),
        (says(r#"{"line": 16, "classes": ["Y"], "targets": ["X::vfun"]}"#), None, "unsound"),
        (says(r#"{"line": 15, "classes": ["Y"]}"#), None, "unsound"),
        (says(""), None, "unsound"),
        (says(r#"{"line": 16}"#), None, "unreadable"),
        ("cat {}".to_owned(), None, "unreadable"),
        ("true {}".to_owned(), None, "unreadable"),
        ("yes {}".to_owned(), None, "unreadable"),
        ("printf '\\377\\001<' >&2; kill -KILL $$; : {}".to_owned(), None, "crashed"),
        ("exit 127; : {}".to_owned(), None, "crashed"),
        ("sleep 600; : {}".to_owned(), None, "timed-out"),
    ];
    let (corpus, junit) = (scratch.path(""), scratch.path("junit.xml"));
    for (command, expect, verdict) in cases {
        let limit = if verdict == "timed-out" { "50ms" } else { "60s" };
        let mut options = vec!["--corpus", &corpus, "--junit", &junit, "--timeout", limit];
        options.extend(["--shrink-tries", "1"]);
        options.extend(expect.iter().flat_map(|variant| ["--expect", variant]));
        let fails = !["passed", "less-precise"].contains(&verdict);
        let judged = verdicts(judge(&scratch, &command, &options), fails.into());
        assert_eq!(judged["counts"], json!({verdict: 1}), "{command}");

        let xml = fs::read_to_string(&junit).unwrap();
        assert_eq!(xml.contains(&format!("type=\"{verdict}\"")), fails, "{xml}");
        assert!(xml.contains("&lt;&amp;&gt;.cpp") && !xml.contains('\u{1}'), "{xml}");
    }
    // No report took the place of an earlier one.
    assert_eq!(fs::read_dir(scratch.path("out")).unwrap().count(), 12);
}

#[test]
fn a_command_that_cannot_start_is_bad_usage_and_no_finding() {
    let scratch = Scratch::new();
    let script = format!("{} {{}}", scratch.file("not-executable", "true"));
    for (command, start) in [
        ("no-such-tool {}", "does not exist"),
        ("./no/such/tool {} | cat", "does not exist"),
        (&script, "cannot be run"),
    ] {
        let refusal = judge(&scratch, command, &[]).refusal();
        assert!(refusal.starts_with(&format!("error: the judged command {start}")), "{refusal}");
    }
    assert!(!Path::new(&scratch.path("out")).exists());
}

#[test]
fn junit_replaces_no_other_file() {
    let scratch = Scratch::new();
    let notes = scratch.file("notes.txt", "mine");
    assert!(judge(&scratch, "true {}", &["--junit", &notes]).refusal().contains("not a JUnit"));
    assert_eq!(fs::read_to_string(notes).unwrap(), "mine");
}

#[test]
fn a_write_that_fails_leaves_the_earlier_junit_report() {
    let (scratch, corpus) = (Scratch::new(), speculation("a.cpp"));
    let (report, folder) = (scratch.path("report.xml"), corpus.path(""));
    let options = ["judge", "--findings=0", "--corpus", &folder, "--junit", &report, "--command"];
    run(&[&options[..], &[&analyze("")]].concat()).ended(0);
    let earlier = fs::read(&report).unwrap();

    // A limit on the size of files stands for a full disk. The tool's last words pass it.
    let limited = r#"trap '' XFSZ; ulimit -f 2; exec "$@""#;
    let wordy = ": {}; for i in 1 2 3 4 5 6 7 8 9; do printf '%0299d\\n' 0 >&2; done; exit 3";
    let mut shell = Command::new("sh");
    shell.args(["-c", limited, "sh", env!("CARGO_BIN_EXE_alias-oracle")]).args(options).arg(wordy);
    let ran = Ran::of(&mut shell);
    assert!(ran.status == Some(2) && ran.stderr.contains("report.xml: File too large"), "{ran:?}");
    assert_eq!(fs::read(&report).unwrap(), earlier);
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 1);
}

#[test]
fn a_corpus_of_the_first_version_opens() {
    let options = ["--corpus", VERSION_1, "--expect", "id-asb"];
    let judged = verdicts(judge(&Scratch::new(), &analyze(""), &options), 0);
    assert_eq!(judged["counts"], json!({"passed": 2}));
    let case = Case::open(&Path::new(VERSION_1).join("cpp_0_0000.cpp")).unwrap();
    assert!(!case.truth().markers.is_empty());
}

#[test]
fn damage_to_a_corpus_is_named_and_convicts_nobody() {
    let damages = [
        ("a.json", "\"format\": 1", "\"format\": 3", "format 3, and this release reads formats"),
        ("a.json", "\"calls\": [", "", "it is not ground truth"),
        ("a.json", "\"class\": \"Y\"", "\"class\": \"Z\"", "Z at line 16 does not replay"),
        ("a.json", "\"line\": 16", "\"line\": 15", "its calls are not those of its program"),
        ("a.json", "cd-tba", "xx-tba", "no answer for cd-tba"),
        ("a.cpp", "new Y", "new Z", "its program has changed"),
    ];
    for (file, from, to, message) in damages {
        let scratch = speculation("a.cpp");
        let corpus = scratch.path("");
        Case::open(scratch.path("a.cpp").as_ref()).unwrap().save(corpus.as_ref()).unwrap();
        scratch.file(file, fs::read_to_string(scratch.path(file)).unwrap().replace(from, to));
        let refusal = judge(&scratch, "true {}", &["--corpus", &corpus]).refusal();
        assert!(refusal.contains("a.json") && refusal.contains(message), "{refusal}");
    }

    let scratch = speculation("a.cpp");
    scratch.file("lost.json", "{}");
    let refusal = judge(&scratch, "true {}", &["--corpus", &scratch.path("")]).refusal();
    assert!(refusal.contains("lost.json: there is no program beside it"), "{refusal}");
    let empty = Scratch::new();
    let refusal = judge(&empty, "true {}", &["--corpus", &empty.path("")]).refusal();
    assert!(refusal.contains("has no .cpp or .java file"), "{refusal}");
}

struct Says(Vec<Claim>);

impl Analyzer for Says {
    fn analyze(&self, _: &Case, _: &Path) -> Result<Vec<Claim>, Fault> {
        Ok(self.0.clone())
    }
}

#[test]
fn calls_on_one_line_are_told_apart_only_by_our_columns() {
    let code = "int main() { X *y = new Y, *z = new Z;\ny->vfun(); z->vfun(); }";
    let case = Case::new("two.cpp", format!("{CLASSES}{code}").as_bytes()).unwrap();
    let verdict = |claims| Judge::new().assess(&Says(claims), &case).unwrap().verdict;
    let at = |column, class| Claim::classes(5, [class]).at_column(column);
    assert_eq!(verdict(vec![at(4, "Y"), at(15, "Z")]), Verdict::Passed);
    assert_eq!(verdict(vec![at(4, "Z"), at(15, "Y")]), Verdict::Unsound);
    assert_eq!(verdict(vec![at(1, "Y"), at(12, "Z")]), Verdict::Passed);
    assert_eq!(verdict(vec![at(1, "Y")]), Verdict::Unsound);
    assert_eq!(verdict(vec![at(1, "Y"), Claim::targets(5, ["Z::vfun"])]), Verdict::Passed);
}

#[test]
fn a_panic_is_a_crash_and_is_shrunk() {
    struct Panics;
    impl Analyzer for Panics {
        fn analyze(&self, case: &Case, _: &Path) -> Result<Vec<Claim>, Fault> {
            assert!(case.program().sites.values().count() == 0, "no allocations, please");
            Ok(Vec::new())
        }
    }
    let judgement = Judge::new().run(&Panics, &Corpus::generated(Language::Cpp, 0, 4)).unwrap();
    let finding = judgement.findings.iter().find(|it| it.assessment.verdict == Verdict::Crashed);
    let finding = finding.unwrap();
    assert_eq!(finding.assessment.to_string(), "it panicked: no allocations, please");
    assert_eq!(finding.shrunk.text().matches("new ").count(), 1, "{finding}");
}

#[test]
#[ignore = "needs clang 19, and SVF in $SVF_HOME or a network to install it"]
fn the_svf_adapter_reports_what_svf_finds() {
    let scratch = speculation("a.cpp");
    let ran = judge(
        &scratch,
        "tools/svf-adapter andersen {}",
        &["--corpus", &scratch.path(""), "--timeout", "10m"],
    );
    let call = &verdicts(ran, 0)["programs"][0]["discrepancies"][0];
    assert_eq!(call["got"], json!(["X::vfun", "Y::vfun"]));
}
