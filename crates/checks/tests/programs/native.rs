//! The interpreter against g++.

use alias_oracle_checks::native::{Batch, NativeError};
use alias_oracle_model::Source;
use alias_oracle_readers::syntax::{Unit, parse};
use alias_oracle_reference::interpreter::{Fuel, runs};
use pretty_assertions::assert_eq;

use crate::{EXAMPLES, File, SOURCES};

fn tree(file: &File) -> Unit {
    parse(&Source::new(&file.name, file.text.as_bytes()).unwrap()).unwrap()
}

#[test]
fn compiled_programs_call_exactly_what_the_interpreter_says() {
    let mut batch = Batch::default();
    let mut files = File::all_in(EXAMPLES);
    files.extend(File::all_in(SOURCES));
    files.retain(|file| file.name.ends_with(".cpp"));
    for file in &files {
        let runs = runs(&file.program, Fuel::new(20, 500));
        assert!(runs.iter().any(|run| !run.sightings.is_empty()), "{} calls nothing", file.name);
        batch.add(&file.name, &tree(file), &file.program, &runs).unwrap();
    }
    assert!(batch.runs() > files.len());
    assert_eq!(batch.run("g++").unwrap(), []);
}

#[test]
fn each_kind_of_disagreement_is_found() {
    let program = |body: &str| {
        let classes = "struct X { virtual void m() {} }; struct Y : X {}; void f() {}";
        File::new("a.cpp", &format!("bool nondet(); {classes} int main() {{ X *x; {body} }}"))
    };
    let interpreted = program("x = new X; x->m();");
    let compiled = [
        ("x = new Y; x->m();", vec!["X::m on Y", "returned"]),
        ("x = new X; x->m(); f();", vec!["X::m on X", "f", "was stopped"]),
        ("", vec!["returned"]),
        ("if (nondet()) f();", vec!["needed another result of nondet()"]),
        ("x->m();", vec!["was killed by signal 11"]),
    ];
    let mut batch = Batch::default();
    let runs = runs(&interpreted.program, Fuel::default());
    for (body, _) in &compiled {
        batch.add(body, &tree(&program(body)), &interpreted.program, &runs).unwrap();
    }
    let disagreements = batch.run("g++").unwrap();
    let got: Vec<_> = disagreements.iter().map(|disagreement| &disagreement.got[..]).collect();
    assert_eq!(got, compiled.map(|(_, got)| got));
    assert_eq!(disagreements[0].expected, ["X::m on X", "returned"]);
}

#[test]
fn a_missing_compiler_is_an_error() {
    let error = Batch::default().run("./no such compiler").unwrap_err();
    assert!(matches!(error, NativeError::Io { .. }), "{error}");
}
