//! The generators of C++ and Java: their programs compile, run, and put the analyses to the test.

use std::fs;
use std::process::Command;

use alias_oracle_checks::native::Batch;
use alias_oracle_checks::{Options, Property, check};
use alias_oracle_generators::{Choices, Family, Specimen};
use alias_oracle_reference::alias::Equations;
use alias_oracle_reference::interpreter::{End, Fuel, explore, runs};
use pretty_assertions::assert_eq;

const CPP: [Family; 2] = [Family::Detour, Family::Guided];
const JAVA: [Family; 2] = [Family::JavaDetour, Family::JavaGuided];

pub fn specimens(family: Family, count: u64) -> impl Iterator<Item = Specimen> {
    (0..count).map(move |seed| family.generate(&mut Choices::from_seed(seed)))
}

fn assert_native_agreement(compiler: &str, count: u64) {
    let mut batch = Batch::default();
    for specimen in CPP.into_iter().flat_map(|family| specimens(family, count)) {
        let Specimen::Source(tree, _) = &specimen else { panic!("it is C++") };
        let program = specimen.program().unwrap();
        let runs = runs(&program, Fuel::new(4, 500));
        batch.add(&specimen.text().unwrap(), tree, &program, &runs).unwrap();
    }
    if let Some(disagreement) =
        batch.run(compiler).unwrap_or_else(|error| panic!("{error}")).first()
    {
        panic!("{disagreement}");
    }
}

#[test]
fn generated_programs_call_exactly_what_the_interpreter_says() {
    assert_native_agreement("g++", 25);
}

#[test]
#[ignore = "needs clang++-19"]
fn generated_programs_do_the_same_under_clang() {
    assert_native_agreement("clang++-19", 100);
}

#[test]
#[ignore = "needs a minute"]
fn so_do_a_thousand() {
    assert_native_agreement("g++", 500);
}

#[test]
#[ignore = "needs javac"]
fn generated_java_compiles() {
    let directory = tempfile::tempdir().unwrap();
    let mut javac = Command::new("javac");
    for (index, specimen) in JAVA.into_iter().flat_map(|f| specimens(f, 100)).enumerate() {
        let path = directory.path().join(format!("p{index}.java"));
        fs::write(&path, format!("package p{index};\n{}", specimen.text().unwrap())).unwrap();
        javac.arg(path);
    }
    let output = javac.arg("-d").arg(directory.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn most_runs_get_to_the_end_and_most_programs_make_a_virtual_call() {
    for family in CPP.into_iter().chain(JAVA) {
        let (mut returned, mut all, mut calling) = (0, 0, 0);
        for specimen in specimens(family, 300) {
            let program = specimen.program().unwrap_or_else(|e| panic!("{e}{:?}", specimen.text()));
            let exploration = explore(&program, Fuel::new(8, 500));
            returned += exploration.ends.get(&End::Returned).unwrap_or(&0);
            all += exploration.runs();
            calling += usize::from(exploration.sightings.keys().any(|seen| seen.class.is_some()));
        }
        assert!(2 * returned > all && calling > 270, "{family}: {returned}/{all}, {calling}");
    }
}

#[test]
fn any_bytes_give_a_well_typed_program() {
    for family in CPP.into_iter().chain(JAVA) {
        for bytes in (0..=u8::MAX).map(|byte| vec![byte; usize::from(byte) * 8]) {
            let specimen = family.generate(&mut Choices::from_bytes(&bytes));
            assert_eq!(specimen.program().and(specimen.text()).err(), None, "{family}: {bytes:?}");
        }
    }
}

#[test]
fn detours_refute_the_printed_equations_often() {
    let options = Options::quick().only(&[Property::Soundness]).with_equations(Equations::Paper);
    for family in [Family::Detour, Family::JavaDetour] {
        let is_refuted = |s: &Specimen| !check(&s.program().unwrap(), &options).passed();
        let refuted = specimens(family, 200).filter(is_refuted).count();
        assert!(refuted >= 10, "{family}: {refuted} of 200");
    }
}
