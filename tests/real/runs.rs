//! What compiled code does is done by a run of its model, so the theorems have something to say.

use alias_oracle::{Frontend, Loader};
use alias_oracle_reference::interpreter::permissive::{Event, search};
use alias_oracle_reference::interpreter::{Fuel, Sighting};

use crate::{alias_oracle, finish};

/// The native run of each program makes one virtual call, to `Y::f`.
#[test]
#[ignore = "needs clang"]
fn a_permissive_run_makes_the_call_of_the_native_run() {
    let files = Vec::from_iter(std::fs::read_dir("tests/real/runs").unwrap());
    assert!(files.len() >= 7);
    for file in files {
        let path = file.unwrap().path();
        let program = Loader::new().frontend(Frontend::Clang).load(&[&path]).unwrap().program;
        let mut called = Vec::new();
        search(&program, Fuel::new(50_000, 2000), 0, |observation, _| {
            if let Event::Sighting(Sighting { class: Some(_), target: Some(target), .. }) =
                observation
            {
                called.push(&*program.functions[target].name);
            }
        });
        assert!(called.contains(&"Y::f"), "{}: runs call only {called:?}", path.display());
    }
}

#[test]
#[ignore = "needs clang"]
fn a_certificate_has_the_program_that_analyze_solves() {
    let path = "tests/real/runs/counter.cpp";
    let (certificate, _) = finish(&mut alias_oracle(&["certify", path]), 0);
    let nodes = |loader: Loader| loader.load(&[path]).unwrap().program.nodes.len();
    let certified = certificate.lines().filter(|line| line.starts_with("node ")).count();
    assert_eq!(certified, nodes(Loader::new().only_calls(true)));
    assert!(certified < nodes(Loader::new()));
    assert!(certificate.contains("\nassumes the%20lowering%20from%20LLVM\n"));
}
