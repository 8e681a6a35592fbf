//! One program for each feature of C++. The truth about each comes from running it.

use std::collections::BTreeSet;

use alias_oracle::{Frontend, Loader, Outcome, Property};
use alias_oracle_checks::{Options, check};
use pretty_assertions::assert_eq;
use serde_json::Value;

use crate::{json, list};

const STANDARD: &str = "--clang-flag=-std=c++17";

/// No variant misses an edge that the run takes. The run reaches each call in the file, a line
/// marked `exact` has no other targets, and just those marked `open` are open.
fn holds_against_its_run(path: &str) {
    let observed = json(&["observe", path, STANDARD]);
    assert_eq!(observed["exit_status"], 0);
    let report = json(&["analyze", path, "--frontend", "clang", STANDARD]);
    let source = std::fs::read_to_string(path).expect("the program is there");

    let mut checked = 0;
    for (text, line) in source.lines().zip(1..) {
        let on_line = |item: &&Value| item["file"] == *path && item["line"] == line;
        let calls = Vec::from_iter(list(&report["calls"]).iter().filter(on_line));
        let edges = Vec::from_iter(list(&observed["edges"]).iter().filter(on_line));
        assert!(calls.is_empty() || !edges.is_empty(), "{path}:{line} never runs");
        checked += calls.len();
        if text.ends_with("// exact") {
            let answered = calls.iter().flat_map(|call| list(&call["targets"]));
            let taken =
                edges.iter().filter(|edge| edge["virtual"] == true).map(|edge| &edge["target"]);
            let answered = BTreeSet::from_iter(answered.map(Value::to_string));
            assert!(!answered.is_empty(), "{path}:{line} has no virtual call");
            assert_eq!(answered, BTreeSet::from_iter(taken.map(Value::to_string)), "{path}:{line}");
        }
        let is_open = calls.iter().any(|call| call["open"] == true);
        assert_eq!(is_open, text.ends_with("// open"), "whether {path}:{line} is open");
    }
    assert!(checked > 0, "{path} has no virtual call");
}

/// The engine equals the naive solver on the lowered program, at every point.
fn holds_against_the_reference(path: &str) {
    let loader = Loader::new().frontend(Frontend::Clang).clang_flag("-std=c++17");
    let program = loader.load(&[path]).expect("it loads").program;
    let properties = [Property::EngineEqualsReference, Property::CdEqualsEx, Property::IdWithinEx];
    let report = check(&program, &Options::default().only(&properties));
    for property in properties {
        // Neither a check with nothing to compare nor one that a bound cut short will do.
        assert_eq!(report.outcome(property), Outcome::Passed, "{property}: {report:?}");
    }
}

macro_rules! features {
    ($check:expr; $($name:ident)*) => {$(
        #[test]
        #[ignore = "needs clang"]
        fn $name() {
            $check(&format!("tests/real/programs/{}.cpp", stringify!($name).replace('_', "-")));
        }
    )*};
}

fn holds_against_both(path: &str) {
    holds_against_its_run(path);
    holds_against_the_reference(path);
}

features! {
    holds_against_both;
    arrays bases by_value callbacks casts construction exceptions fields integers jumps
    member_pointers namespaces pools statics streams unknown_code varargs
}

// The naive solver takes minutes on the many functions that the library's templates add to these.
features! { holds_against_its_run; containers functions owners threads }

/// Splitting a pointer into halves is outside the lowering's assumptions, which shows that
/// `observe` can fail: a pointer that is rebuilt through control flow alone is not followed.
#[test]
#[ignore = "needs clang"]
fn observe_reports_a_missed_edge() {
    let directory = tempfile::tempdir().unwrap();
    let source = "struct A { virtual void f() {} };
        int main() {
          unsigned long bits = (unsigned long)new A;
          unsigned long copy = 0; for (auto bit = 1ul; bit; bit <<= 1) if (bits & bit) copy |= bit;
          ((A *)copy)->f();
        }";
    let path = crate::write(directory.path(), "bits.cpp", source);
    let (stdout, _) = crate::finish(&mut crate::alias_oracle(&["observe", &path]), 1);
    assert!(stdout.contains("bits.cpp:5:24: the run called A::f, missed by id-tba"), "{stdout}");
}
