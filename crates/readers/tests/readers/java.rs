//! Where Java differs from C++.

use std::process::Command;

use alias_oracle_model::Language;
use alias_oracle_model::{Cause, Source};
use alias_oracle_readers::read_all;
use pretty_assertions::assert_eq;

use crate::{CLASSES, TOUR_JAVA, accept, code, reject, reprint};

fn with_main(classes: &str, body: &str) -> String {
    format!(
        "class X {{ X f; void m() {{}} }} {classes}
         class Main {{ static X g; static X make() {{ return null; }} static void two(X a, X b) {{}}
           public static void main(String[] args) {{ {body} }} }}"
    )
}

/// C++ with code that javac would call unreachable, or a variable unassigned.
fn awkward_cpp() -> String {
    let text = "
        X *g, *early = g; struct A { virtual void k(X *) = 0; }; struct B : A {};
        X *f(X *x) { X *y; while (false) { x = y; } if (x) return y; }
        X *h() { while (true || false) { continue; g = 0; } return g; }
        X *i() { do { break; } while (true); do { return ::g; } while (nondet()); g = 0; }
        X *j(X *g) { if (g) { return ::g; } else { { return g; } } g = 0; }
        struct Main : X { void m() { X::m(); f = ::f(::g); } };
        int main() { X *args = g; return 0; f(args); }";
    format!("{CLASSES}{text}")
}

#[test]
fn evaluation_goes_from_left_to_right() {
    let main_code = |body| code(&accept("T.java", &with_main("", body)), "main");
    assert_eq!(main_code("g.f = make();"), ["%1 = g", "%2 = call make ()", "%1->f = %2"]);
    assert_eq!(main_code("make().f = g;"), ["%1 = call make ()", "%1->f = g"]);
    assert_eq!(main_code("two(g, make());"), ["%1 = g", "%2 = call make ()", "call two (%1, %2)"]);
    assert_eq!(main_code("X x = g; x.f = x = g;"), ["x = g", "%1 = x", "x = g", "%1->f = g"]);
}

#[test]
fn only_private_methods_and_super_calls_are_direct() {
    let class = "class Y extends X { private void p() {} void m() { m(); p(); super.m(); } }";
    assert_eq!(
        code(&accept("T.java", &with_main(class, "")), "Y::m"),
        ["call virtual this ()", "call Y::p (this)", "call X::m (this)"]
    );
}

#[test]
fn static_members_of_one_name_stay_apart() {
    let classes = "class A { static X g; } class B extends A { void k() { g = Main.g; } }";
    let program = accept("T.java", &with_main(classes, "B.g = g;"));
    assert_eq!(code(&program, "B::k"), ["A$g = Main$g"]);
    assert_eq!(code(&program, "main"), ["A$g = Main$g"]);
    let classes: Vec<_> = program.classes.values().map(|class| &class.name).collect();
    assert_eq!(classes, ["X", "A", "B"]);
}

#[test]
fn files_see_each_other() {
    let files = [
        ("Y.java", "class Y extends X { void m() { Main.g = this; } }"),
        ("M.java", &with_main("", "g = new Y();")),
    ];
    let sources = files.map(|(name, text)| Source::new(name, text.as_bytes()).unwrap());
    assert_eq!(code(&read_all(&sources, &[]).unwrap(), "Y::m"), ["g = this"]);
}

#[test]
fn errors_name_their_cause() {
    for (classes, body, cause, words) in [
        ("", "if (g) {}", Cause::Type, "not a condition"),
        ("", "X x; { X x; }", Cause::Type, "declared twice"),
        ("class Y extends X {}", "Y y = g;", Cause::Type, "cannot convert `X` to `Y`"),
        ("abstract class Y {}", "new Y();", Cause::Type, "abstract"),
        ("class Y { @Override void m() {} }", "", Cause::Type, "overrides nothing"),
        ("class Y { void m(); }", "", Cause::Type, "`abstract` or has a body"),
        ("class A extends B {} class B extends A {}", "", Cause::Type, "cycle"),
        ("class Y { void k() { g = null; } }", "", Cause::UnknownName, "`g`"),
        (
            "class Y { static boolean nondet() { Main.g = null; return true; } }",
            "",
            Cause::OutsideSubset,
            "inside `nondet`",
        ),
    ] {
        let error = reject("T.java", &with_main(classes, body));
        assert!(error.cause() == cause && error.message().contains(words), "{error:?}");
    }
}

#[test]
fn the_printer_refuses_what_java_lacks() {
    for text in [
        "int main() { X **p; }",
        "int main() { X a; }",
        "int main() { X *x = &*x; }",
        "int main() { l: goto l; }",
        "int main() { X *x; { X *x; } }",
        "int main() { X *x; x->f; }",
        "int main() { X *x; x->X::m(); }",
        "struct A { void k() {} }; struct B : A { void k() {} };",
        "struct Z : X { void m(X *) {} };",
    ] {
        let error = reprint("t.cpp", &format!("{CLASSES}{text}"), Language::Java).unwrap_err();
        assert!(error.message().starts_with("Java cannot express"), "{error}");
    }
}

#[test]
fn unreachable_code_is_left_out() {
    let program = accept("T.java", &reprint("t.cpp", &awkward_cpp(), Language::Java).unwrap());
    assert_eq!(code(&program, "main"), ["args = g"]);
    assert_eq!(
        code(&program, "f"),
        ["y = null", "test x == null >4 >3", "%result = y >5", "%result = null"]
    );
}

#[test]
#[ignore = "needs javac"]
fn javac_compiles_the_tour_and_what_is_printed() {
    let directory = tempfile::tempdir().unwrap();
    let texts = [
        TOUR_JAVA.to_owned(),
        reprint("T.java", TOUR_JAVA, Language::Java).unwrap(),
        reprint("t.cpp", &awkward_cpp(), Language::Java).unwrap(),
    ];
    for text in texts {
        std::fs::write(directory.path().join("Tour.java"), &text).unwrap();
        let output =
            Command::new("javac").arg("Tour.java").current_dir(&directory).output().unwrap();
        assert!(output.status.success(), "{}\n{text}", String::from_utf8_lossy(&output.stderr));
    }
}
