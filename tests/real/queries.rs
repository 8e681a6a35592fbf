//! Questions and answers about compiled code, in the terms of its source.

use std::fs;

use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::{alias_oracle, finish, json, list, write};

const PROGRAMS: &str = "tests/real/queries";

/// Asks, in one command, what each `// alias: a b`, `// apart: a b` and `// e -> {x, y}` says.
fn hold_against_comments(name: &str, environment: &[(&str, &str)]) {
    let file = format!("{PROGRAMS}/{name}");
    let (mut command, mut expected) =
        (alias_oracle(&["query", &file, "--format=json"]), Vec::new());
    for (line, number) in fs::read_to_string(&file).unwrap().lines().zip(1..) {
        for claim in line.split("// ").skip(1).map(str::trim) {
            let before = format!("--line={number}");
            if let Some((kind @ ("alias" | "apart"), pair)) = claim.split_once(": ") {
                command.args([&before, "--may-alias"]).args(shlex::split(pair).unwrap());
                expected.push((number, claim.to_owned(), json!(kind == "alias")));
            } else if let Some((expression, pointees)) = claim.split_once(" -> ") {
                command.args([&before, "--points-to", expression]);
                expected.push((number, claim.to_owned(), json!(pointees)));
            }
        }
    }
    let (replies, _) = finish(command.envs(environment.iter().copied()), 0);
    let replies: Value = serde_json::from_str(&replies).unwrap();
    let answer = |(reply, (line, claim, _)): (&Value, &(u32, String, Value))| {
        let pointees =
            list(&reply["expressions"][0]["pointees"]).iter().map(|one| one.as_str().unwrap());
        let set = json!(format!("{{{}}}", Vec::from_iter(pointees).join(", ")));
        (*line, claim.clone(), reply.get("may_alias").cloned().unwrap_or(set))
    };
    assert!(expected.len() > 5);
    assert_eq!(
        Vec::from_iter(list(&replies["replies"]).iter().zip(&expected).map(answer)),
        expected
    );
}

#[test]
#[ignore = "needs clang"]
fn c_is_asked_about_as_it_is_written() {
    hold_against_comments("expressions.c", &[]);
}

#[test]
#[ignore = "needs clang"]
fn cpp_is_asked_about_as_it_is_written() {
    hold_against_comments("members.cpp", &[]);
}

#[test]
#[ignore = "needs clang"]
fn objects_are_named_by_their_class_and_the_users_line() {
    hold_against_comments("objects.cpp", &[]);
}

#[test]
#[ignore = "needs clang"]
fn each_installed_clang_gives_the_same_answers() {
    let names = (16..=30).map(|version| format!("clang-{version}"));
    let installed =
        names.filter(|name| std::process::Command::new(name).arg("--version").output().is_ok());
    let tried = installed
        .map(|name| hold_against_comments("members.cpp", &[("ALIAS_ORACLE_CLANG", &name)]));
    assert!(tried.count() > 0);
}

fn expressions(pointers: &Value) -> Vec<&str> {
    list(pointers).iter().map(|one| one["expression"].as_str().unwrap()).collect()
}

#[test]
#[ignore = "needs clang"]
fn it_lists_aliases_and_pointers_by_their_types() {
    let directory = tempfile::tempdir().unwrap();
    let source =
        "struct Node { struct Node *next; int *items[2]; int count; }; int *global, *unrelated;
        int main(void) { int cell, other, *p = &cell, **where = &p;
          struct Node first = {0, {&cell}}, *node = &first;
          global = p; unrelated = &other; { int *gone = p; *gone = 1; }
          return *p; }";
    let file = write(directory.path(), "a.c", source);
    let replies =
        json(&["query", &file, "--line=5", "--aliases-of=p", "--pointers", "--pointers-of=main"]);
    let [aliases, in_scope, throughout] = list(&replies["replies"]) else {
        panic!("three questions")
    };
    assert_eq!(
        expressions(&aliases["aliases"]),
        ["*where", "first.items[]", "node->items[]", "global"]
    );
    let locals = ["p", "where", "first.next", "first.items[]", "node"];
    assert_eq!(expressions(&in_scope["expressions"]), locals);
    assert_eq!(expressions(&throughout["expressions"]), [&locals[..], &["gone"]].concat());
}

#[test]
#[ignore = "needs clang"]
fn a_question_that_means_nothing_is_refused_with_its_cause() {
    let directory = tempfile::tempdir().unwrap();
    let source = "struct Hidden; struct Node { int count; };
        int main(void) { struct Node node = {0}; struct Hidden *hidden = 0; { int *gone = 0; }
          return node.count; }";
    let file = write(directory.path(), "a.c", source);
    for (expression, cause) in [
        ("node", "`Node` is not a pointer"),
        ("node.count", "`int` is not a pointer"),
        ("node.next", "`Node` has no field named `next`"),
        ("hidden->next", "lacks the members of `Hidden`"),
        ("gone", "`gone@2` names it"),
        ("(Absent *)hidden", "no one type named `Absent`"),
    ] {
        let (_, message) =
            finish(&mut alias_oracle(&["query", &file, "--line=3", "--points-to", expression]), 2);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
#[ignore = "needs clang"]
fn an_open_call_is_explained_by_the_outside_function_and_its_line() {
    let directory = tempfile::tempdir().unwrap();
    let explain = |code: &str| {
        let classes = "struct A { virtual void f() {} }; A *fetch(); void keep(A *); void fill(A **); \
            void subscribe(void (*)(A *));";
        let file = write(directory.path(), "a.cpp", format!("{classes}\n{code}"));
        let call = json(&["explain", &file, "--frontend=clang", "--line=4"])["calls"][0].take();
        let summary = |one: &Value| json!([one["kind"], one["line"], one["outside"]]);
        Value::from_iter(list(&call["crossings"]).iter().map(summary))
    };
    assert_eq!(
        explain("int main() {\nA *a = fetch();\na->f(); }"),
        json!([["received", 3, "fetch"]])
    );
    assert_eq!(
        explain("int main() { A *a = new A;\nkeep(a);\na->f(); }"),
        json!([["handed-over", 3, "keep"]])
    );
    assert_eq!(
        explain("int main() { A *a;\nfill(&a);\na->f(); }"),
        json!([["handed-over", 3, "fill"]])
    );
    assert_eq!(
        explain("void back(A *); int main() { subscribe(back); }\nvoid back(A *a) {\na->f(); }"),
        json!([["called-back", 3, null], ["handed-over", 2, "subscribe"]])
    );
}

#[test]
#[ignore = "needs clang"]
fn an_object_in_a_pool_aliases_its_storage() {
    let folder = tempfile::tempdir().unwrap();
    let text = "#include <new>
        #include <cstdlib>
        struct A { virtual int f() { return 0; } };
        struct Pool { void *block = std::malloc(64); void *take() { return block; } };
        void MUSTALIAS(void *, void *) {}
        int main() {
          Pool pool; void *storage = pool.take();
          A *a = new (storage) A;
          MUSTALIAS(a, storage);
          return a->f();
        }";
    let file = write(folder.path(), "pool.cpp", text);
    let reply = json(&["query", &file, "--line=9", "--may-alias", "a", "storage"]);
    assert_eq!(reply["may_alias"], true);
    // It fails if we answer "no", since the run has the two equal.
    finish(&mut alias_oracle(&["markers", &file]), 0);
}
