//! Functions of one name differ in every output, and a model that is dropped is reported.

use pretty_assertions::assert_eq;
use serde_json::json;

use crate::call_graph::{edges, path};
use crate::{alias_oracle, finish, json, list, write};

const OVERLOADS: &str = "tests/real/cases/answers/overloads.cpp";

fn same_names(extension: &str) -> [String; 3] {
    ["main", "a", "b"].map(|name| format!("tests/real/cases/answers/same-names/{name}.{extension}"))
}

fn text(arguments: &[&str]) -> String {
    finish(&mut alias_oracle(arguments), 0).0
}

#[test]
#[ignore = "needs clang"]
fn overloads_get_their_parameters() {
    let edges = edges(&[OVERLOADS]);
    for edge in [
        "user() direct run(int)",
        "run(B *) direct danger()",
        "run(B *) virtual B::f()",
        "B::f() direct puts",
    ] {
        assert!(edges.iter().any(|one| one == edge), "no {edge} in {edges:#?}");
    }
    assert_eq!(path(&[OVERLOADS], "user", "danger"), None);
    assert_eq!(path(&[OVERLOADS], "run(B*)", "puts").unwrap(), ["B::f()", "puts"]);
    assert_eq!(path(&[OVERLOADS], "_Z3runi", "puts"), None);
    assert_eq!(json(&["analyze", OVERLOADS])["calls"][0]["function"], "run(B *)");
    let dot = text(&["analyze", OVERLOADS, "--graph=calls", "--format=dot"]);
    assert!(
        ["\"run(int)\"", "\"run(B *)\"", "\"puts\""].iter().all(|name| dot.contains(name)),
        "{dot}"
    );
    assert!(text(&["query", OVERLOADS, "--pointers-of=run"]).contains("b → {B@8}"));
}

#[test]
#[ignore = "needs clang"]
fn a_plain_name_means_each_instance_and_each_qualified_overload() {
    let folder = tempfile::tempdir().unwrap();
    let program = "template <class T> void keep(T) {}
        struct A { void get() & {} void get() && {} };
        int main() { struct L { void m(int) const {} void m(char) const {} } l;
          keep(1); keep('c'); A a; a.get(); A().get(); l.m(1); l.m('c'); }";
    let file = write(folder.path(), "names.cpp", program);
    for (name, callees) in [
        ("keep", ["keep<int>(int)", "keep<char>(char)"]),
        ("A::get", ["A::get() &", "A::get() &&"]),
        ("L::m", ["main::L::m(int) const", "main::L::m(char) const"]),
    ] {
        let reply = json(&["query", &file, "--callers", name]);
        assert_eq!(
            Vec::from_iter(list(&reply["callers"]).iter().map(|one| &one["callee"])),
            callees
        );
    }
}

#[test]
#[ignore = "needs clang"]
fn static_functions_get_their_files() {
    let [main, a, b] = &same_names("c");
    let calls = &json(&["analyze", main, a, b])["pointer_calls"];
    assert_eq!(calls[0]["function"], "run@b.c");
    assert_eq!(calls[1]["targets"], json!(["run@a.c", "run@b.c"]));
    let explained = text(&["explain", main, a, b, "--line=main.c:3", "--to=run@b.c"]);
    assert!(explained.contains("run@b.c reaches") && !explained.contains("run@a.c"), "{explained}");
    assert_eq!(path(&[main, a, b], "main", "run@a.c").unwrap(), ["run@a.c"]);
}

#[test]
#[ignore = "needs clang"]
fn classes_in_anonymous_namespaces_get_their_files() {
    let [main, a, b] = &same_names("cpp");
    let call = &json(&["analyze", main, a, b])["calls"][0];
    let both =
        |name| json!(["a", "b"].map(|file| format!("(anonymous namespace)::{name}@{file}.cpp")));
    assert_eq!((&call["classes"], &call["targets"]), (&both("Impl"), &both("Impl::f")));
    let explained = text(&["explain", main, a, b, "--line=main.cpp:3"]);
    assert_eq!(explained.matches("reaches the call").count(), 2, "{explained}");
}

#[test]
#[ignore = "needs clang"]
fn the_variants_of_a_method_have_one_name_in_answers_and_their_own_in_the_graph() {
    let folder = tempfile::tempdir().unwrap();
    let program = "struct A { virtual ~A() {} }; struct B { virtual void f() {} };
        struct D : A, B { void f() override {} };
        int main(int n, char **) { D *d = new D; B *b = d; b->f(); delete d; }";
    let file = write(folder.path(), "variants.cpp", program);
    assert_eq!(json(&["analyze", &file])["calls"][0]["targets"], json!(["D::f"]));
    let edges = edges(&[&file]);
    for edge in [
        "main virtual D::f() [thunk]",
        "D::f() [thunk] direct D::f()",
        "main virtual D::~D() [deleting]",
    ] {
        assert!(edges.iter().any(|one| one == edge), "no {edge} in {edges:#?}");
    }
}

#[test]
#[ignore = "needs clang"]
fn the_notes_give_heads_that_fit() {
    let [program, models] =
        ["c", "models"].map(|end| format!("tests/real/cases/answers/wrong-signature.{end}"));
    let notes = |options: &[&str]| finish(alias_oracle(&["analyze", &program]).args(options), 0).1;
    let wrong = notes(&["--models", &models]);
    assert!(wrong.contains("`queue_pop(ptr, i32) -> ptr` does not fit"), "{wrong}");
    assert!(wrong.contains("\n  queue_pop(ptr) -> ptr\n"), "{wrong}");

    let (none, folder) = (notes(&[]), tempfile::tempdir().unwrap());
    let heads = Vec::from_iter(none.lines().filter_map(|line| line.strip_prefix("  ")));
    assert_eq!(heads, ["queue_new() -> ptr", "queue_pop(ptr) -> ptr", "queue_push(ptr, ptr)"]);
    let copied = write(folder.path(), "copied.models", heads.join("\n") + "\n    nothing\n");
    // The heads fit. That a queue does nothing is false, and shows.
    let remaining = notes(&["--models", &copied]);
    assert!(
        remaining.starts_with("note: found no target") && remaining.lines().count() == 1,
        "{remaining}"
    );

    let derived = ["analyze", "tests/real/cases/answers/derived-filebuf.cpp"];
    let (_, notes) = finish(&mut alias_oracle(&derived), 0);
    assert_eq!(
        notes.contains("seekoff, "),
        notes.contains("seekoff is not used, since"),
        "{notes}"
    );
}
