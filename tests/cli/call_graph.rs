//! The call graph of the small language, and the questions about it.

use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::{Scratch, json, run};

const PROGRAM: &str = "\
X *g, *h;
void leaf(X *p) { X *own = p; p->f = own; }
void (*hook)(X *) = leaf;
void unused() { leaf(g); }
void middle(X *p) { hook(p); g = p; }
int main() {
  X *p = new Y; if (nondet()) p = new Z;
  p->vfun();
  middle(p);
}";

fn each<'a>(list: &'a Value, key: &str) -> Vec<&'a str> {
    list.as_array().unwrap().iter().map(|one| one[key].as_str().unwrap()).collect()
}

#[test]
fn the_graph_has_every_function_and_every_kind_of_call() {
    let scratch = Scratch::new();
    let file = scratch.program(PROGRAM);
    let edges = |options: &[&str]| {
        let graph = json(&[&["analyze", &file, "--graph=calls"], options].concat());
        let name = |id: &Value| graph["functions"][id.as_u64().unwrap() as usize]["name"].clone();
        let edges = graph["edges"].as_array().unwrap().iter();
        Value::from_iter(
            edges.map(|e| json!([name(&e["caller"]), name(&e["callee"]), e["kind"], e["line"]])),
        )
    };
    let expected = json!([
        ["unused", "leaf", "direct", 7],
        ["middle", "leaf", "pointer", 8],
        ["main", "Y::vfun", "virtual", 11],
        ["main", "Z::vfun", "virtual", 11],
        ["main", "middle", "direct", 12],
        ["<start>", "main", "direct", 0],
    ]);
    assert_eq!(edges(&[]), expected);
    assert_eq!(edges(&["--context=auto"]), expected);
    assert_eq!(edges(&["--only=middle"]), json!([expected[1], expected[4]]));
}

#[test]
fn query_gives_callers_paths_and_dead_functions() {
    let scratch = Scratch::new();
    let file = scratch.program(PROGRAM);
    let callers = &json(&["query", &file, "--callers=leaf"])["callers"];
    assert_eq!(each(callers, "caller"), ["unused", "middle"]);
    assert_eq!([&callers[0]["reachable"], &callers[1]["reachable"]], [false, true]);
    assert_eq!(
        each(&json(&["query", &file, "--path", "main", "leaf"])["path"], "callee"),
        ["middle", "leaf"]
    );
    assert_eq!(json(&["query", &file, "--path", "main", "main"])["path"], Value::Null);
    assert_eq!(each(&json(&["query", &file, "--dead"])["dead"], "name"), ["X::vfun", "unused"]);

    let text = run(&["query", &file, "--path", "unused", "middle"]).ended(0);
    assert!(
        text.starts_with("no path") && text.contains("--entry") && text.contains("main → middle"),
        "{text}"
    );
    assert!(run(&["query", &file, "--callers=nothing"]).refusal().contains("`nothing`"));
    assert!(run(&["query", &file, "--callers=vfun"]).refusal().contains("`X::vfun` or `Y::vfun`"));
}

#[test]
fn questions_of_all_kinds_are_answered_in_their_order() {
    let scratch = Scratch::new();
    let file = scratch.program(PROGRAM);
    let questions = scratch
        .file("questions", "dead\n12 modifies\n12 points-to p\npath main leaf\ncallers middle\n");
    let replies = &json(&["query", &file, "--queries", &questions])["replies"];
    for (index, key) in
        ["dead", "modifies", "expressions", "path", "callers"].into_iter().enumerate()
    {
        assert!(replies[index][key].is_array(), "{replies}");
    }
}

#[test]
fn a_line_modifies_what_its_callees_write_but_not_their_locals() {
    let scratch = Scratch::new();
    let file = scratch.program(PROGRAM);
    let modified = |line| json(&["query", &file, "--line", line, "--modifies"])["modifies"].clone();
    assert_eq!(modified("12"), json!(["Y@10.f", "Z@10.f", "g"]));
    assert_eq!(modified("11"), json!([]));
    assert_eq!(modified("10"), json!(["main::p"]));
}

#[test]
fn explain_takes_a_direct_call_and_one_target() {
    let scratch = Scratch::new();
    let file = scratch.program(PROGRAM);
    let direct = |line| json(&["explain", &file, "--line", line])["direct_calls"][0].clone();
    assert_eq!(direct("12")["callee"], "middle");
    assert_eq!(each(&direct("12")["path"], "callee"), ["main"]);
    assert_eq!(direct("7")["path"], Value::Null);
    for name in ["Z", "Z::vfun"] {
        let call = &json(&["explain", &file, "--line=11", "--to", name])["calls"][0];
        assert_eq!(each(&call["included"], "class"), ["Z"]);
    }
    assert!(run(&["explain", &file, "--line=11", "--to=X"]).refusal().contains("`X`"));
}

#[test]
fn explain_takes_a_marker() {
    let scratch = Scratch::new();
    let file = scratch.program(
        "void MAYALIAS(void *, void *);\nint main() {\nX *a = new X;\nX *b = a;\nMAYALIAS(a, b);\nMAYALIAS(a, &b); }",
    );
    let marker = |line| json(&["explain", &file, "--line", line])["markers"][0].clone();
    assert_eq!(each(&marker("8")["chains"][1], "cell")[..2], ["a", "b"]);
    assert_eq!(marker("9")["may_alias"], false);
    assert_eq!(marker("9")["pointees"], json!([["X@6"], ["b"]]));
}

#[test]
fn summaries_count_calls_through_pointers() {
    let scratch = Scratch::new();
    let file = scratch.program(PROGRAM);
    let text = run(&["analyze", &file]).ended(0);
    let summary = "1 virtual call and 1 call through a pointer, 2 reached, 1 with a single target, 0 open, 3 call edges\n";
    assert!(text.ends_with(summary), "{text}");
    let text = run(&["compare", &file]).ended(0);
    let edges = text.lines().find_map(|line| line.strip_prefix("call edges")).unwrap();
    assert!(text.contains("targets at") && edges.trim_start().starts_with("3 "), "{text}");
}

#[test]
fn a_long_set_gets_its_size_and_several_lines() {
    let scratch = Scratch::new();
    let each = |text: &str| String::from_iter((0..60).map(|n| text.replace('#', &n.to_string())));
    let (functions, choices) = (each("void handler#() {}"), each("if (nondet()) f = handler#;"));
    let file =
        scratch.program(&format!("{functions} int main() {{ void (*f)() = 0; {choices} f(); }}"));
    let text = run(&["analyze", &file]).ended(0);
    assert!(text.contains("  targets (60) {\n    handler0, "), "{text}");
    assert_eq!(text.matches("handler").count(), 60);
    assert!(
        text.lines().filter(|line| line.contains("handler")).all(|line| line.len() <= 100),
        "{text}"
    );
}
