//! `must` answers for compiled code, held against native runs.

use pretty_assertions::assert_eq;

use crate::{alias_oracle, finish, json, list, write};

#[test]
#[ignore = "needs clang"]
fn markers_and_queries_say_must_just_where_they_should() {
    for name in ["memory.c", "control.cpp", "threads.c"] {
        let file = format!("tests/real/must/{name}");
        let options = [&file, "--strong-updates", "--context=auto"];
        let text = std::fs::read_to_string(&file).unwrap();
        let claims = Vec::from_iter((1..).zip(text.lines()).filter_map(|(line, text)| {
            let (pair, answer) = text.trim().strip_prefix("MAYALIAS(")?.split_once("); // ")?;
            Some((format!("--line={line}"), pair.split_once(", ")?, answer))
        }));
        let report = json(&[&["markers"], &options[..]].concat());
        let questions =
            claims.iter().flat_map(|(line, pair, _)| [line, "--may-alias", pair.0, pair.1]);
        let replies = json(&Vec::from_iter(["query"].into_iter().chain(options).chain(questions)));
        let (markers, replies) = (list(&report["files"][0]["markers"]), list(&replies["replies"]));
        assert_eq!((markers.len(), replies.len()), (claims.len(), claims.len()));
        for ((marker, reply), (line, _, answer)) in markers.iter().zip(replies).zip(&claims) {
            let runs: &[_] = if *answer == "must" { &["equal"] } else { &["different", "both"] };
            assert!(runs.iter().any(|&run| marker["run"] == run), "{name} {line}: {marker}");
            assert_eq!(marker["answer"] == "must", *answer == "must", "{name} {line}");
            assert_eq!(reply["must_alias"], *answer == "must", "{name} {line}");
        }
    }
}

/// A file, its text, two expressions, and the answer just before its second line.
const QUESTIONS: [(&str, &str, [&str; 2], &str); 11] = [
    // The line starts with a certain store.
    (
        "store.cpp",
        "struct B { B *f; }; int main() { B *b = new B;\nb->f = b; }",
        ["b", "b"],
        "must",
    ),
    // The two are equal the first time that the line runs, and not the second.
    (
        "loop.c",
        "struct N { struct N *next; } b, a = {&b}; int main(void) { struct N *p = &a;\nwhile (p->next)\np = p->next; }",
        ["p", "&a"],
        "may",
    ),
    (
        "label.c",
        "int x, y, n; int main(void) { int *p = &x;\nif (n) n = 0; again: n++;\np = &y; if (n < 2) goto again; }",
        ["p", "&x"],
        "may",
    ),
    // They are equal only the second time.
    (
        "inlined.c",
        "int x, y, *p; static inline __attribute__((always_inline)) void use(void) {\n*p = 1; }\nint main(void) { p = &y; use();\np = &x; use(); }",
        ["p", "&x"],
        "may",
    ),
    (
        "adjacent.c",
        "int x, y, *p = &x; static inline __attribute__((always_inline)) void use(void) {\np = &y; }\nint main(void) { p = &x; use();\nuse(); }",
        ["p", "&y"],
        "may",
    ),
    // The debug information does not say where the base is.
    ("stream.cpp", STREAM, ["(Out *)both", "out"], "may"),
    ("stream.cpp", STREAM, ["(Out *)both", "start"], "may"),
    ("deleter.cpp", DELETER, ["owner", "&x"], "may"),
    ("deleter.cpp", DELETER, ["owner", "&y"], "no"),
    (
        "bits.c",
        "int x; union { struct { unsigned long low : 32, high : 32; }; void *all; } u; int main(void) { void *p = u.all = &x;\nreturn !p; }",
        ["u.low", "p"],
        "may",
    ),
    // The base lies behind the vtable pointer.
    (
        "base.cpp",
        "struct B { B *f; }; struct D : B { virtual void v() {} }; int main() { D *d = new D; B *b = d;\nd->v(); }",
        ["(void *)d", "(void *)b"],
        "may",
    ),
];

const STREAM: &str = "using Out = std::ostream; int main() { auto *both = new std::stringstream; Out *out = both; void *start = both;
    return out == start; }";
const DELETER: &str = "int x, y; struct Deleter { int *spare; void operator()(int *) {} }; int main() { std::unique_ptr<int, Deleter> owner(&x, {&y});
    return *owner; }";

#[test]
#[ignore = "needs clang"]
fn a_query_is_about_each_run_of_its_line_and_the_exact_value() {
    let scratch = tempfile::tempdir().unwrap();
    for (name, text, [left, right], answer) in QUESTIONS {
        let file = write(scratch.path(), name, text);
        let mut query = alias_oracle(&["query", &file, "--strong-updates", "--line=2"]);
        if text.contains("std::") {
            query.args(["--clang-flag=-includesstream", "--clang-flag=-includememory"]);
        }
        let (reply, _) = finish(query.args(["--may-alias", left, right]), 0);
        assert!(reply.ends_with(&format!(" {answer} alias\n")), "{name}: {reply}");
    }
}
