//! `observe --save` and `judge --truth`.

use std::fs;
use std::path::Path;

use pretty_assertions::assert_eq;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{alias_oracle, finish, list, write};

/// `greet` gets to the call on line 4 through three functions. The rest has no part in that.
const PROGRAM: &str = "\
typedef void (*F)(void);
static void greet(void) {} static void leave(void) {} static F slot, other;
static void keep(F f) { slot = f; }
static void fire(void) { slot(); }
static void set_up(void) { keep(greet); }
static void noise(void) { other = leave; }
static void more_noise(int *p, int *q) { *p = 1; *q = 2; other(); }
void never_run(void) { static void *labels[] = {&&end}; goto *labels[0]; end: keep(leave); }
int main(int count, char **arguments) {
  int i;
  noise(); set_up(); more_noise(&i, &i); fire();
  if (count > 5) never_run();
}";

/// A saved run whose sources are gone.
struct Saved(TempDir);

impl Saved {
    fn new(name: &str, text: &str) -> Self {
        let (sources, saved) = (TempDir::new().unwrap(), Self(TempDir::new().unwrap()));
        let source = write(sources.path(), name, text);
        finish(
            &mut alias_oracle(&[
                "observe",
                &source,
                "--method=id",
                "--save",
                &saved.path("app.run"),
            ]),
            0,
        );
        saved
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    fn judge(&self, command: &str, options: &[&str], status: i32) -> (String, String) {
        let fixed = ["judge", "--truth", &self.path("app.run"), "--out", &self.path("out")];
        finish(alias_oracle(&fixed).args(["--command", command]).args(options), status)
    }

    fn judged(&self, command: &str, options: &[&str], status: i32) -> Value {
        let (json, _) = self.judge(command, &[options, &["--format=json"]].concat(), status);
        serde_json::from_str(&json).unwrap()
    }
}

fn ours(arguments: &str) -> String {
    format!("{} {arguments} {{}}", shlex::try_quote(env!("CARGO_BIN_EXE_alias-oracle")).unwrap())
}

fn printing(calls: Value) -> String {
    format!(": {{}}; echo '{}'", json!({"calls": calls}))
}

#[test]
#[ignore = "needs clang"]
fn a_missed_edge_is_cut_down_to_the_functions_of_its_flow() {
    let saved = Saved::new("app.c", PROGRAM);
    let judged = saved.judged(&ours("analyze --format json"), &[], 0);
    // `never_run` may be called, so `slot` may hold `leave` too.
    let tally = json!({"calls": 2, "taken": 2, "missed": 0, "claimed": 3, "unbounded": 0});
    assert_eq!(judged["programs"][0]["edges"], tally);

    let lossy = printing(json!([{"line": 4, "targets": ["leave"]}, {"line": 7, "any": true}]));
    let judged = saved.judged(&lossy, &[], 1);
    let tally = json!({"calls": 2, "taken": 2, "missed": 1, "claimed": 1, "unbounded": 1});
    assert_eq!(judged["programs"][0]["edges"], tally);
    let reduction = &judged["reductions"][0];
    assert_eq!(json!([reduction["caller"], reduction["target"]]), json!(["fire", "greet"]));
    let mut functions =
        Vec::from_iter(list(&reduction["functions"]).iter().flat_map(Value::as_str));
    functions.sort_unstable();
    assert_eq!(functions, ["fire", "keep", "main", "set_up"]);
    let reduced = crate::json(&["analyze", &saved.path("out/unsound-app/reduced.bc")]);
    assert_eq!(reduced["pointer_calls"][0]["targets"], json!(["greet"]));
}

#[test]
#[ignore = "needs clang"]
fn a_conflict_is_cut_down_too() {
    let saved = Saved::new("app.c", PROGRAM);
    let judged =
        saved.judged(&ours("analyze --format accesses --pairs {}.json"), &["--ask=accesses"], 0);
    assert_eq!(judged["questions"]["proved"], 2);
    let judged = saved.judged(r#"sed 's/"may"/"no"/' {}.json"#, &["--ask=accesses"], 1);
    assert_eq!(judged["reductions"][0]["functions"], json!(["main", "more_noise"]));
    assert!(Path::new(&saved.path("out/unsound-app/reduced.bc.json")).exists());

    // A module has many files, so positions alone might mean any function.
    let unnamed = r#"sed 's/"function":"[^"]*",//' {}.json"#;
    assert_eq!(saved.judged(unnamed, &["--ask=accesses"], 1)["counts"], json!({"unreadable": 1}));
}

#[test]
#[ignore = "needs clang"]
fn a_call_is_known_by_its_place_and_a_target_by_any_of_its_names() {
    let text = "struct A { virtual void a() {} }; struct B { virtual void set(int) {} virtual void set(long) {} };
struct C : A, B { void set(int) override {} };
int main() { B *b = new C; b->set(1); }";
    let saved = Saved::new("app.cpp", text);
    for (mut claim, verdict) in [
        (json!({"symbols": ["_ZThn8_N1C3setEi"]}), "passed"),
        (json!({"symbols": ["_ZN1C3setEi"]}), "passed"),
        (json!({"targets": ["C::set"], "file": "../app.cpp", "column": 31}), "passed"),
        (json!({"targets": ["C::set"], "file": "other/app.cpp"}), "unreadable"),
        (json!({"targets": ["C::set"], "column": 21}), "unreadable"),
        (json!({"targets": ["C::set"], "symbols": ["_ZN1B3setEi"]}), "unsound"),
        (json!({"symbols": ["_ZN1C3setEl"]}), "unsound"),
    ] {
        claim["line"] = 3.into();
        let judged = saved.judged(
            &printing(json!([claim])),
            &["--findings=0"],
            i32::from(verdict != "passed"),
        );
        assert_eq!(judged["counts"], json!({verdict: 1}), "{claim}");
    }
}

#[test]
#[ignore = "needs clang"]
fn a_known_miss_is_green_and_a_new_one_is_red() {
    let (saved, tool) = (Saved::new("app.c", PROGRAM), |targets| {
        printing(json!([{"line": 7, "targets": targets}]))
    });
    let baseline = saved.path("baseline.json");
    saved.judge(&tool(json!(["leave"])), &["--findings=0", "--save-baseline", &baseline], 0);
    let against =
        |targets, status| saved.judged(&tool(targets), &["--baseline", &baseline], status);
    assert_eq!(against(json!(["leave"]), 0)["reductions"], Value::Null);
    assert_eq!(against(json!([]), 1)["reductions"][0]["target"], "leave");
    assert_eq!(
        against(json!(["leave", "greet"]), 1)["changes"]["regressions"][0]["change"],
        "lost-proof"
    );
}

#[test]
#[ignore = "needs clang"]
fn a_run_that_is_damaged_or_shows_nothing_gives_no_verdict() {
    let tool = printing(json!([]));
    let idle = Saved::new("idle.c", "int main(void) {}");
    assert!(idle.judge(&tool, &[], 2).1.contains("has no indirect call"));
    assert!(idle.judge(&tool, &["--ask=accesses"], 2).1.contains("has no pair of accesses"));
    assert!(idle.judge(&tool, &["--ask=aliases"], 2).1.contains("shows calls and accesses"));

    let saved = Saved::new("app.c", PROGRAM);
    let bytes = fs::read(saved.path("app.run")).unwrap();
    let mut edited = bytes.clone();
    edited[bytes.windows(8).position(|it| it == br#""line":4"#).unwrap() + 7] = b'5';
    for (damaged, why) in [
        (&edited[..], "has changed"),
        (&bytes[..bytes.len() - 1], "has changed"),
        (&bytes[..50], "is damaged"),
        (b"notes", "is not a file of `observe --save`"),
    ] {
        fs::write(saved.path("app.run"), damaged).unwrap();
        assert!(saved.judge(&tool, &[], 2).1.contains(why), "{why}");
    }
    let source = write(saved.0.path(), "app.c", PROGRAM);
    finish(&mut alias_oracle(&["observe", &source, "--save", &saved.path("app.run")]), 2);
    assert_eq!(fs::read(saved.path("app.run")).unwrap(), b"notes");
}

#[test]
#[ignore = "needs clang 19, opt 19 and python3"]
fn llvm_is_asked_about_a_module() {
    let text = "int a, b; void f(int *p) { a = 1; b = 2; *p = 3; } int main(void) { f(&a); }";
    let judged =
        Saved::new("app.c", text).judged("tools/adapters/llvm-accesses {}", &["--ask=accesses"], 0);
    assert_eq!(json!([judged["questions"]["apart"], judged["questions"]["proved"]]), json!([2, 1]));
}
