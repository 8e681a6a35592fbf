//! `query`, and `check` on a query.

use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::{SPECULATION, Scratch, json, run};

fn pointees(file: &str, line: &str, expression: &str) -> Value {
    let reply = |solver| {
        json(&["query", file, "--line", line, "--points-to", expression, "--solver", solver])
    };
    let mut engine = reply("engine");
    assert_eq!(engine, reply("naive"));
    engine["expressions"][0]["pointees"].take()
}

#[test]
fn an_answer_holds_just_before_its_line() {
    assert_eq!(pointees(SPECULATION, "12", "z"), json!([]));
    assert_eq!(pointees(SPECULATION, "13", "z"), json!(["X@10"]));
}

#[test]
fn a_query_demands_what_no_call_does() {
    assert_eq!(pointees(SPECULATION, "16", "y->f"), json!(["Z@14"]));
    assert_eq!(pointees(SPECULATION, "16", "&(**q).f"), json!(["X@10.f"]));
}

#[test]
fn aliasing_depends_on_the_abstraction() {
    let may_alias = |left, right, abstraction| {
        let question = ["--line", "16", "--may-alias", left, right, "--abstraction", abstraction];
        json(&[&["query", SPECULATION], &question[..]].concat())["may_alias"].take()
    };
    assert_eq!(may_alias("x", "y", "asb"), false);
    assert_eq!(may_alias("x", "y", "tba"), true);
    assert_eq!(may_alias("*q", "x", "asb"), true);
    assert_eq!(may_alias("&x->f", "&x->g", "asb"), false);
    assert_eq!(may_alias("&z", "p", "asb"), true);
    assert_eq!(may_alias("&x", "p", "asb"), false);
    assert_eq!(may_alias("&x", "&x", "asb"), true);
}

#[test]
fn a_name_is_never_guessed() {
    let scratch = Scratch::new();
    let file = scratch.program(
        "struct W : X { void m(X *p) {
           p->vfun(); } };
         int main() { X *a = new Y;
           { X *a = new Z; }
           W *w = new W; w->f = a; w->m(a); }",
    );
    assert!(
        run(&["query", &file, "--line=8", "--points-to=a"]).refusal().contains("`a@6` or `a@7`")
    );
    assert_eq!(pointees(&file, "8", "a@6"), json!(["Y@6"]));
    assert_eq!(pointees(&file, "5", "f"), json!(["Y@6"]));
    assert_eq!(pointees(&file, "5", "*&p"), json!(["Y@6"]));
}

#[test]
fn a_bad_expression_is_refused_with_its_cause() {
    let deep = "(".repeat(10_000);
    for (expression, cause) in [
        ("w", "no variable `w`"),
        ("x->h", "no field named `h`"),
        ("x->", "expected a field"),
        ("x / 1", "before `/ 1`"),
        ("x[0", "expected `]`"),
        ("x->vfun()", "a query runs no code"),
        ("&&x", "an address has no address"),
        ("", "expected a variable"),
        (&deep, "less nesting"),
    ] {
        let message =
            run(&["query", SPECULATION, "--line=16", "--points-to", expression]).refusal();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_oracles_check_a_query_as_they_check_a_call() {
    let scratch = Scratch::new();
    let original = std::fs::read_to_string("examples/programs/late-address.cpp").unwrap();
    let file = scratch.file("no-call.cpp", original.replace("t->vfun();", "a = t;"));
    let query = ["check", &file, "--property=soundness", "--line=16", "--points-to=t"];
    run(&query).ended(0);
    run(&[&query[..], &["--equations=paper"]].concat()).ended(1);
    run(&[&query[..3], &["--equations=paper"]].concat()).ended(0);
}

fn expressions(list: &Value) -> Value {
    list.as_array().unwrap().iter().map(|one| one["expression"].clone()).collect()
}

#[test]
fn each_question_belongs_to_the_line_before_it() {
    let questions =
        "--line 12 --points-to z --may-alias p q --line 13 --may-alias x y --points-to z";
    let all = json(&Vec::from_iter(["query", SPECULATION].into_iter().chain(questions.split(' '))));
    let summary = |reply: &Value| {
        json!([reply["line"], reply["expressions"][0]["pointees"], reply["may_alias"]])
    };
    assert_eq!(
        Value::from_iter(all["replies"].as_array().unwrap().iter().map(summary)),
        json!([[12, [], null], [12, ["z"], true], [13, ["X@10"], false], [13, ["X@10"], null]])
    );
}

#[test]
fn a_bad_question_in_a_file_loses_no_other_answer() {
    let scratch = Scratch::new();
    let file = scratch.file("questions", "# A comment.\n16 points-to w\n\n16 may-alias '* q' x\n");
    let ran = run(&["query", SPECULATION, "--queries", &file, "--format=json"]);
    assert!(ran.stderr.contains("1 of the 2 questions"), "{}", ran.stderr);
    let replies = &serde_json::from_str::<Value>(&ran.ended(2)).unwrap()["replies"];
    assert!(replies[0]["error"].as_str().unwrap().contains("no variable `w`"));
    assert_eq!(replies[1]["may_alias"], true);

    let file = scratch.file("questions", "16 pointers\n16 may-alias x");
    assert!(
        run(&["query", SPECULATION, "--queries", &file])
            .refusal()
            .contains("questions:2: expected")
    );
    assert!(run(&["query", SPECULATION, "--line=16"]).refusal().contains("ask something"));
}

#[test]
fn it_lists_the_aliases_of_an_expression_and_the_pointers_of_a_function() {
    let aliases = &json(&["query", SPECULATION, "--line=16", "--aliases-of=t"])["aliases"];
    assert_eq!(expressions(aliases), json!(["x->f", "z->f"]));

    let code = "int main() { X *a = new Y;\n a = new Z;\n X *b = a; }";
    let scratch = Scratch::new();
    let file = scratch.program(code);
    let in_scope = json(&["query", &file, "--line=5", "--pointers"])["expressions"].take();
    assert_eq!(in_scope, json!([{"expression": "a", "pointees": ["Y@4"]}]));
    let throughout = json(&["query", &file, "--pointers-of=main"])["expressions"].take();
    assert_eq!(
        throughout,
        json!([{"expression": "a", "pointees": ["Y@4", "Z@5"]}, {"expression": "b", "pointees": ["Z@5"]}])
    );
}

#[test]
fn with_context_an_answer_unites_the_copies_and_compares_within_each() {
    let scratch = Scratch::new();
    let file = scratch.program(
        "X *first(X *p, X *q) {
           return p; }
         int main() { X *y = new Y; X *z = new Z;
           first(y, z)->vfun(); first(z, y)->vfun(); }",
    );
    let ask = |context| {
        json(&["query", &file, "--line=5", "--may-alias", "p", "q", "--context", context])
    };
    for (reply, may_alias) in [(ask("none"), true), (ask("auto"), false)] {
        assert_eq!(reply["expressions"][0]["pointees"], json!(["Y@6", "Z@6"]));
        assert_eq!((&reply["may_alias"], &reply["reachable"]), (&json!(may_alias), &json!(true)));
    }
    let calls = json(&["explain", &file, "--line=7", "--context=auto"])["calls"].take();
    let classes = |call: &Value| {
        Value::from_iter(
            call["included"].as_array().unwrap().iter().map(|one| one["class"].clone()),
        )
    };
    assert_eq!(json!([classes(&calls[0]), classes(&calls[1])]), json!([["Y"], ["Z"]]));
}

#[test]
fn small_java_is_asked_about_as_it_is_written() {
    let scratch = Scratch::new();
    let file = scratch.file(
        "Main.java",
        "class X { X f; void vfun() {} } class Store { static X s; }
         class Main { public static void main(String[] args) {
           Store.s = new X();
           Store.s.f = new X();
           Store.s.vfun(); } }",
    );
    assert_eq!(pointees(&file, "5", "Store.s"), json!(["X@3"]));
    assert_eq!(pointees(&file, "5", "Store.s.f"), json!(["X@4"]));
}

#[test]
fn a_local_whose_block_may_have_closed_is_not_taken_for_a_field_of_its_name() {
    let scratch = Scratch::new();
    let text = "struct X { X *f; void m(X *a) {
        { X *f = a; a->f = f; }
        a = f; } };
        int main() { X *x = new X; x->f = x; x->m(
        new X); }";
    let file = scratch.file("scope.cpp", text);
    let ask = |expression| run(&["query", &file, "--line=3", "--points-to", expression]);
    assert!(ask("f").refusal().contains("write `this->f` or `f@2`"));
    assert!(ask("this->f").ended(0).contains("{X@4}"));
    assert!(ask("f@2").ended(0).contains("{X@5}"));
}
