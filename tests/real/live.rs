//! What only unused functions do counts for nothing, and any way to use one makes it count.

use pretty_assertions::assert_eq;
use serde_json::json as value;

use crate::{alias_oracle, finish, json, list, write};

#[test]
#[ignore = "needs clang"]
fn unknown_code_and_threads_in_unused_functions_change_no_answer() {
    let scratch = tempfile::tempdir().unwrap();
    let source = "#include <dlfcn.h>
        #include <pthread.h>
        struct Shape { virtual void draw() {} }; struct Circle : Shape { void draw() override {} };
        extern Shape *foreign; void unknown(Shape **); Shape *shape;
        struct Plugins { virtual ~Plugins() { dlclose(dlopen(\"\", 0)); unknown(&foreign); } };
        void unused() { new Plugins; pthread_create(0, 0, 0, 0); asm(\"\" :: \"r\"(&shape)); }
        int main() { shape = new Shape; shape = new Circle;
            try { throw shape; } catch (Shape *caught) { caught->draw(); } }";
    let file = write(scratch.path(), "main.cpp", source);
    let report = json(&["analyze", &file, "--frontend=clang"]);
    let call = list(&report["calls"]).iter().find(|call| call["line"] == 8).expect("the call");
    assert_eq!((&call["targets"], &call["open"]), (&value!(["Circle::draw"]), &value!(false)));
    let notes = finish(&mut alias_oracle(&["analyze", &file, "--frontend=clang"]), 0).1;
    assert!(!notes.contains("no model") && !notes.contains("any order"), "{notes}");
}

/// Definitions that lead to `install`, and the statements of `main` that use them.
const ROUTES: [(&str, &str); 9] = [
    ("", "void (*local)() = install; local();"),
    ("void (*table[])() = {first, install};", "table[1]();"),
    ("struct A { virtual void f() { install(); } };", "A *a = new A; a->f();"),
    ("struct A { void f() { install(); } };", "auto member = &A::f; (A().*member)();"),
    (
        "struct A { virtual void f() {} }; struct B : virtual A { B() { f(); } void f() { install(); } };
         struct C : B { void f() {} };",
        "C c;",
    ),
    ("__attribute__((constructor)) void early() { install(); }", ""),
    ("thread_local int lazy = (install(), 1);", "int read = lazy;"),
    (
        "extern \"C\" void *pick() { return (void *)install; } void picked() __attribute__((ifunc(\"pick\")));",
        "picked();",
    ),
    (
        "extern \"C\" void *__libc_malloc(size_t);
         extern \"C\" [[gnu::visibility(\"default\")]]
         void *malloc(size_t bytes) { install(); return __libc_malloc(bytes); }",
        "strdup(\"\");",
    ),
];

/// The handler sees `second` only if the analysis knows that it may run later. A trap is
/// no call of the library, where the allocator might install it again.
#[test]
#[ignore = "needs clang"]
fn a_handler_counts_by_whatever_route_it_is_installed() {
    let scratch = tempfile::tempdir().unwrap();
    for (definitions, statements) in ROUTES {
        let source = format!(
            "#include <signal.h>
             #include <string.h>
             void first() {{}} void second() {{}} void (*job)() = first;
             void install() {{ signal(SIGTRAP, [](int) {{ job(); }}); }}
             {definitions}
             int main() {{ {statements} job = second; __builtin_debugtrap(); job = first; }}"
        );
        let run = json(&["observe", &write(scratch.path(), "main.cpp", source)]);
        assert!(list(&run["edges"]).iter().any(|edge| edge["target"] == "second"), "{definitions}");
    }
}
