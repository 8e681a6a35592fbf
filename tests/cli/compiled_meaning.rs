//! The built-in reader's answers hold for the program that a compiler builds.

use std::process::Command;

use pretty_assertions::assert_eq;
use serde_json::json;

use crate::{Ran, Scratch, json, run};

#[test]
fn a_call_that_is_lowered_in_two_orders_is_listed_and_explained_once() {
    let scratch = Scratch::new();
    let file = scratch.program(
        "X *g;\nX *a() { g = new Y; return g; }\nX *b() { g = new Z; return g; }\n\
         X *two(X *p, X *q) { return g; }\nint main() { two(a(), b())->vfun(); }",
    );
    let report = json(&["analyze", &file]);
    assert_eq!(report["calls"].as_array().unwrap().len(), 1);
    assert_eq!(report["calls"][0]["classes"], json!(["Y", "Z"]));
    let text = run(&["explain", &file, "--line=8"]).ended(0);
    assert_eq!(text.matches("Confirmed by the run from main in which way").count(), 2, "{text}");
    run(&["check", &file]).ended(0);
}

/// Each chain of three classes, in which each class has a field, a virtual method, both or neither.
fn hierarchies() -> impl Iterator<Item = (String, Vec<String>)> {
    (0..64).map(|shape| {
        let (mut classes, mut pointers) = (String::new(), Vec::new());
        for (level, base) in ["", ": C0", ": C1"].into_iter().enumerate() {
            let has = |bit: usize| shape >> (2 * level + bit) & 1 == 1;
            let field = if has(0) { format!("C0 *f{level};") } else { String::new() };
            let method =
                if has(1) { format!("virtual void m{level}() {{}}") } else { String::new() };
            classes += &format!("struct C{level} {base} {{ {field} {method} }}; ");
            pointers.push(format!("C{level} *p{} = object;", pointers.len()));
            pointers
                .extend(has(0).then(|| format!("C0 **p{} = &object->f{level};", pointers.len())));
        }
        (classes, pointers)
    })
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|left| (0..left).map(move |right| (left, right)))
}

/// For each hierarchy a line, with a `1` for each pair of pointers that are equal and else a `0`.
fn native_comparisons(compiler: &str, scratch: &Scratch) -> String {
    let (mut text, mut main) = ("#include <cstdio>\n".to_owned(), String::new());
    for (index, (classes, pointers)) in hierarchies().enumerate() {
        let compare = |(a, b)| format!("putchar('0' + ((void *)p{a} == (void *)p{b}));");
        let (tests, pointers) =
            (String::from_iter(pairs(pointers.len()).map(compare)), pointers.concat());
        text += &format!(
            "namespace n{index} {{ {classes} void run() {{ C2 *object = new C2; {pointers} {tests} }} }}\n"
        );
        main += &format!("n{index}::run(); puts(\"\");");
    }
    let source = scratch.file("native.cpp", format!("{text} int main() {{ {main} }}"));
    Ran::of(Command::new(compiler).args([&source, "-o", &scratch.path("native")])).ended(0);
    Ran::of(&mut Command::new(scratch.path("native"))).ended(0)
}

fn check_addresses(compiler: &str) {
    let scratch = Scratch::new();
    let (native, mut accepted, mut refused) = (native_comparisons(compiler, &scratch), 0, 0);
    assert_eq!(native.lines().count(), hierarchies().count());
    for ((classes, pointers), are_equal) in hierarchies().zip(native.lines()) {
        let start = format!("{classes} int main() {{ C2 *object = new C2; {}\n", pointers.concat());
        let compared =
            Vec::from_iter(pairs(pointers.len()).zip(are_equal.chars().map(|c| c == '1')));

        // A query may compare pointers that the program itself cannot.
        let equal = compared.iter().filter(|pair| pair.1);
        let questions =
            String::from_iter(equal.map(|((a, b), _)| format!("2 may-alias p{a} p{b}\n")));
        let file = scratch.file("typed.cpp", format!("{start} object = object; }}"));
        let questions = scratch.file("questions", questions);
        let replies =
            run(&["query", &file, "--frontend=builtin", "--queries", &questions]).ended(0);
        assert!(replies.contains("may alias") && !replies.contains("no alias"), "{start}{replies}");

        // Where the program compares them, the model's run must be the native one.
        let marker = |&((a, b), is_equal): &(_, bool)| {
            format!("{}ALIAS(p{a}, p{b});\n", if is_equal { "MAY" } else { "NO" })
        };
        let markers = String::from_iter(compared.iter().map(marker));
        let declarations = "void MAYALIAS(void *, void *); void NOALIAS(void *, void *);";
        let file = scratch.file("untyped.cpp", format!("{declarations} {start}{markers} }}"));
        if run(&["analyze", &file, "--frontend=builtin"]).status != Some(0) {
            refused += 1;
            continue;
        }
        accepted += 1;
        for (line, (_, is_equal)) in (2..).zip(&compared) {
            let explained =
                json(&["explain", &file, "--frontend=builtin", &format!("--line={line}")]);
            assert_eq!(
                explained["markers"][0]["may_alias"], *is_equal,
                "line {line} of {start}{markers}"
            );
        }
    }
    assert!(accepted >= 30 && refused >= 10, "{accepted} accepted, {refused} refused");
}

#[test]
fn pointers_that_are_equal_under_gxx_may_alias() {
    check_addresses("g++");
}

#[test]
#[ignore = "needs clang++-19"]
fn pointers_that_are_equal_under_clang_may_alias() {
    check_addresses("clang++-19");
}
