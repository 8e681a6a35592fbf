//! The Java that no syntax tree holds.

use std::process::Command;

use alias_oracle_model::{Cause, Source, Span, Statement};
use alias_oracle_readers::java::{Classes, End, Event, Observer};
use alias_oracle_readers::{read, read_all, read_marked};
use pretty_assertions::assert_eq;

use crate::{accept, code, reject};

const WIDE: &str = include_str!("fixtures/Wide.java");

/// What the JVM prints for it.
const PRINTED: &str = include_str!("fixtures/Wide.txt");

/// Notes the class that declares each `show` that runs.
struct Shows(String);

impl Observer for Shows {
    fn nondet(&mut self) -> Option<bool> {
        None
    }

    fn see(&mut self, _: Span, event: Event<'_>) {
        if let Event::Call { target, .. } = event {
            self.0.extend(target.strip_suffix("::show").map(|class| format!("{class} ")));
        }
    }
}

fn run(text: &str) -> (End, String) {
    let classes = Classes::read(&[Source::new("T.java", text.as_bytes()).unwrap()]);
    let mut shows = Shows(String::new());
    (classes.unwrap_or_else(|it| panic!("{it}")).run(100_000, &mut shows).unwrap(), shows.0)
}

fn with_main(classes: &str, body: &str) -> String {
    format!(
        "{classes} class X {{ X f; int n; void show() {{}} }} class Y extends X {{}}
         class Main {{ static X g; public static void main(String[] args) {{ {body} }} }}"
    )
}

#[test]
fn a_run_does_what_the_jvm_printed() {
    assert_eq!(run(WIDE), (End::Returned, PRINTED.to_owned()));
    accept("Wide.java", WIDE);
}

#[test]
#[ignore = "needs javac"]
fn the_jvm_prints_what_is_recorded() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("Wide.java"), WIDE).unwrap();
    let output_of = |program, arguments: [&str; 3]| {
        let output =
            Command::new(program).args(arguments).current_dir(&directory).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    output_of("javac", ["-d", ".", "Wide.java"]);
    assert_eq!(output_of("java", ["-cp", ".", "tour.wide.Wide"]), PRINTED);
}

#[test]
fn a_run_stops_where_the_jvm_would_throw_or_we_cannot_know() {
    for (body, end) in [
        ("g.n = 1;", End::Threw),
        ("Object o = (Y) new X();", End::Threw),
        ("X[] a = new Y[1]; a[0] = new X();", End::Threw),
        ("X[] a = new X[1]; a[1] = null;", End::Threw),
        ("X[] a = new X[-1];", End::Threw),
        ("int n = 1 / args.length;", End::Threw),
        ("if (new X().hashCode() > 0) {}", End::Unknown),
        ("if (\"a\" + \"b\" == \"ab\") {}", End::Unknown),
        ("while (true) {}", End::OutOfSteps),
        ("main(args);", End::OutOfSteps),
        ("X[] a = new X[2000000000];", End::OutOfSteps),
    ] {
        assert_eq!(run(&with_main("", &format!("{body} new X().show();"))), (end, String::new()));
    }
}

#[test]
fn numbers_are_dropped_and_an_index_is_any() {
    let main = |classes, body| code(&accept("T.java", &with_main(classes, body)), "main");
    assert_eq!(
        main("", "X[] a = new X[2]; a[g.n++] = (Y) g;"),
        ["%1 = new \"X[]\"", "a = %1", "%2 = g", "%3 = index a stride 1", "*%3 = %2"]
    );
    let lazy = "class L { static final int K = 1; static X x = new X(); }";
    assert_eq!(main(lazy, "int k = L.K; g = L.x;"), ["skip", "call \"L::<use>\" ()", "g = x"]);
}

#[test]
fn packages_keep_classes_of_one_name_apart() {
    let files = [
        ("a/X.java", "package a; public class X { public void m() {} }"),
        ("b/X.java", "package b; public class X extends a.X { public void m() {} }"),
        ("M.java", "import a.*; import b.X; class M { static void main() { new X().m(); } }"),
    ];
    let sources = files.map(|(name, text)| Source::new(name, text.as_bytes()).unwrap());
    let program = read_all(&sources, &[]).unwrap();
    let targets = program.dispatch_tables.values().flatten();
    assert_eq!(Vec::from_iter(targets.map(|it| &program.functions[it.1].name)), ["b.X::m"]);
    let error = read_all(&sources[2..], &[]).unwrap_err();
    assert_eq!(error.message(), "`b.X` is in none of the files; name its file too");
}

#[test]
fn a_marker_becomes_two_probes_in_either_reader() {
    for classes in ["", "interface I {}"] {
        let marker = "class M { static void NOALIAS(Object p, Object q) {} }";
        let text = with_main(&format!("{classes} {marker}"), "\nM.NOALIAS(g.f, null);");
        let (program, markers) =
            read_marked(&[Source::new("T.java", text.as_bytes()).unwrap()], &[]).unwrap();
        assert_eq!(Vec::from_iter(markers.iter().map(|it| &it.name)), ["NOALIAS"]);
        for probe in markers[0].probes.map(|probe| &program.nodes[probe]) {
            assert!(matches!(probe.statement, Statement::Probe(_)));
            assert_eq!(probe.span.unwrap().line, 3);
        }
    }
}

#[test]
fn what_is_not_read_is_named_first() {
    for (classes, body, start) in [
        ("", "System.out.printf(\"\");", "`System.out.printf` is"),
        ("", "if (Math.random() < 1) {}", "`Math.random` is"),
        ("import java.util.ArrayList;", "Object o = new ArrayList();", "`java.util.ArrayList` is"),
        ("import java.util.*;", "List l;", "`List`, if it is in `java.util`, is"),
        ("", "java.util.List<X> l;", "a type argument"),
        ("", "try { } finally { }", "`try`, like all exceptions"),
        ("", "double d;", "the type `double`"),
        ("", "int n = (int) 0.5;", "a number that is not an `int`"),
        ("", "Runnable r = () -> {};", "a lambda"),
        ("", "g = new X() {};", "an anonymous class"),
        ("", "Object o = 1;", "boxing"),
        ("", "g.getClass();", "`Object.getClass`"),
        ("", "\"\".trim();", "`String.trim`"),
        ("enum E {}", "", "`enum`"),
        ("class F { protected void finalize() {} }", "", "a finaliser"),
    ] {
        let error = reject("T.java", &with_main(classes, body));
        let message = error.message();
        assert!(
            message.starts_with(start) && message.ends_with("outside the Java subset"),
            "{error}"
        );
        assert_eq!(error.cause(), Cause::OutsideSubset);
    }
}

#[test]
fn ill_typed_programs_are_rejected() {
    for (classes, body, words) in [
        ("interface I { void k(); } class Z implements I {}", "", "no one body for `I::k`"),
        ("interface I { void k(); } class Z implements I { void k() {} }", "", "less accessible"),
        ("class Z { Z(int n) {} } class W extends Z {}", "", "no `Z` that takes ()"),
        ("class Z { private Z() {} }", "new Z();", "not accessible"),
        ("class Z { class In {} }", "new Z.In();", "no `this`"),
        ("class Z {}", "g = (X) new Z();", "cannot convert `Z` to `X`"),
        (
            "class Z { static void k(X a, Y b) {} static void k(Y a, X b) {} }",
            "Z.k(null, null);",
            "ambiguous",
        ),
        ("interface I extends J {} interface J extends I {}", "", "cycle"),
        ("", "int n = true;", "cannot convert `boolean` to `int`"),
        ("", "g[0] = null;", "not an array"),
    ] {
        let error = reject("T.java", &with_main(classes, body));
        assert!(error.cause() == Cause::Type && error.message().contains(words), "{error}");
    }
}

#[test]
fn deep_nesting_is_an_error_and_what_is_allowed_fits_the_stack() {
    for (before, middle, after) in [
        ("g = ", "(X) ", "g;"),
        ("g = g", ".f", ";"),
        ("int n = 1", " + 1", ";"),
        ("g = ", "true ? g : ", "g;"),
        ("int n; ", "if (true) ", "n = 1;"),
    ] {
        let text = |depth| {
            with_main("interface I {}", &format!("{before}{}{after}", middle.repeat(depth)))
        };
        accept("T.java", &text(190));
        run(&text(190));
        assert_eq!(reject("T.java", &text(100_000)).cause(), Cause::Limit);
    }
}

#[test]
fn no_edit_panics() {
    let mut random = fastrand::Rng::with_seed(1);
    let pieces = Vec::from_iter(WIDE.split_inclusive(|c: char| !c.is_alphanumeric()));
    let mut accepted = 0;
    for _ in 0..3000 {
        let mut edited = pieces.clone();
        let piece = random.choice(&pieces).filter(|_| random.u8(..4) > 0);
        edited[random.usize(..pieces.len())] = piece.unwrap_or(&"");
        match read("Wide.java", edited.concat().as_bytes()) {
            Ok(_) => accepted += usize::from(run(&edited.concat()).0 == End::Returned),
            Err(error) => assert!(error.to_string().contains("Wide.java"), "{error}"),
        }
    }
    assert!((1..3000).contains(&accepted), "{accepted}");
}
