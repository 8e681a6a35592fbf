//! The shrinker, on real failures and on simple predicates.

use alias_oracle_checks::{Options, Property, check};
use alias_oracle_generators::{Family, Specimen, shrink};
use alias_oracle_model::{Statement, Step, Value};
use alias_oracle_readers::read;
use alias_oracle_reference::alias::Equations;
use pretty_assertions::assert_eq;

use crate::trees::specimens;
use crate::{EXAMPLES, File, SOURCES};

fn refutes_the_paper(specimen: &Specimen) -> bool {
    let mut options =
        Options::quick().only(&[Property::Soundness]).with_equations(Equations::Paper);
    options.variants = ["id-asb", "cd-asb"].map(|name| name.parse().unwrap()).into();
    !check(&specimen.program().expect("the predicate sees only well-typed programs"), &options)
        .passed()
}

#[test]
fn counterexamples_shrink_to_a_dozen_statements_and_read_back() {
    for family in [Family::Detour, Family::JavaDetour] {
        let found: Vec<_> = specimens(family, 200).filter(refutes_the_paper).take(4).collect();
        assert_eq!(found.len(), 4);
        for specimen in found {
            let small = shrink(&specimen, refutes_the_paper);
            let text = small.text().unwrap();
            assert!(small.statements() <= 12, "{} statements:\n{text}", small.statements());
            let program = read(&format!("a.{}", small.extension()), text.as_bytes()).unwrap();
            assert!(refutes_the_paper(&Specimen::Model(program)), "{text}");
        }
    }
}

#[test]
fn a_model_shrinks_to_what_the_predicate_needs() {
    let has_index = |specimen: &Specimen| {
        specimen.program().unwrap().nodes.values().any(|node| {
            matches!(node.statement, Statement::Assign(_, Value::Shift(_, Step::Index(_))))
        })
    };
    let small = shrink(&Specimen::Model(File::open(SOURCES, "repeats.tac").program), has_index);
    let program = small.program().unwrap();
    assert_eq!((small.statements(), program.sites.len(), program.classes.len()), (1, 0, 0));

    let late_address = Specimen::Model(File::open(EXAMPLES, "late-address.cpp").program);
    let small = shrink(&late_address, refutes_the_paper);
    assert!(refutes_the_paper(&small) && small.statements() < late_address.statements());
}

#[test]
fn a_predicate_that_nothing_smaller_meets_leaves_the_program_alone() {
    for specimen in specimens(Family::Guided, 2) {
        assert_eq!(shrink(&specimen, |_| false), specimen);
        assert_eq!(shrink(&specimen, |_| true).statements(), 0);
    }
}
