//! Files that parse as the small language, and whose answers must be those of the compiled program.

use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::{alias_oracle, finish, json, write};

fn case(name: &str) -> String {
    format!("tests/real/cases/small/{name}.cpp")
}

fn targets(file: &str, options: &[&str]) -> Value {
    json(&[&["analyze", file], options].concat())["calls"][0]["targets"].clone()
}

#[test]
fn a_constant_initialiser_comes_before_all_code() {
    let file = case("small-constant-initialiser-a");
    let report = json(&["analyze", &file, "--frontend=builtin"]);
    assert_eq!(report["calls"][0]["targets"], json!(["Y::vfun"]));
    assert_eq!(report["pointer_calls"][0]["targets"], json!(["make"]));
}

#[test]
fn arguments_are_taken_in_the_order_of_each_compiler() {
    assert_eq!(targets(&case("argument-order"), &["--frontend=builtin"]), json!(["Y::f", "Z::f"]));
}

#[test]
fn the_builtin_front_end_refuses_what_it_would_get_wrong() {
    for (name, option, cause) in [
        ("small-first-member-a", "--entry=main", "first member"),
        ("library-entry", "--entry=check", "an entry that has parameters"),
        ("small-ignores-flags-a", "--clang-flag=-DIMPL=Y", "flags for clang"),
    ] {
        let arguments = ["analyze", &case(name), option, "--frontend=builtin"];
        let (_, message) = finish(&mut alias_oracle(&arguments), 2);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
#[ignore = "needs clang"]
fn what_the_small_reader_would_get_wrong_goes_to_clang() {
    assert_eq!(targets(&case("library-entry"), &["--entry=check"]), json!(["Key::same"]));
    let flag = "--clang-flag=-DIMPL=Y";
    assert_eq!(targets(&case("small-ignores-flags-a"), &[flag]), json!(["Y::vfun"]));
    let file = case("small-first-member-a");
    let reply = json(&["query", &file, "--line=8", "--may-alias", "whole", "first"]);
    assert_eq!(reply["may_alias"], true);
}

#[test]
#[ignore = "needs clang"]
fn a_chain_of_else_if_past_the_limit_of_nesting_goes_to_clang() {
    let (folder, chain) = (tempfile::tempdir().unwrap(), "if (p == q) p = q; else ".repeat(300));
    let text = format!(
        "struct X {{ virtual void f() {{}} }};\nint main() {{ X *p = new X, *q = 0; {chain} p->f(); }}"
    );
    assert_eq!(targets(&write(folder.path(), "chain.cpp", text), &[]), json!(["X::f"]));
}
