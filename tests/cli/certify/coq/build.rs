//! No verdict rests on something that is not proved.

use std::fs;
use std::process::Command;

use super::verify;
use crate::{Ran, Scratch};

/// What `verify` says in a copy of the built development, once `edit` has changed one file.
fn refusal_after(file: &str, edit: impl FnOnce(String) -> String) -> String {
    verify(&["--help"]).ended(0);
    let scratch = Scratch::new();
    let copy = scratch.path("coq");
    Ran::of(Command::new("cp").args(["-a", "proofs-notes/coq", &copy])).ended(0);
    let path = format!("{copy}/theories/{file}");
    fs::write(&path, edit(fs::read_to_string(&path).unwrap())).unwrap();
    let certificate = "tests/cli/certify/coq/version-1.cert";
    Ran::of(Command::new(format!("{copy}/verify")).arg(certificate)).refusal()
}

#[test]
#[ignore = "needs Coq"]
fn an_admitted_proof_of_the_checker_stops_verify() {
    let refusal = refusal_after("checker/Correctness.v", |text| {
        let (proofs, rest) = text.rsplit_once("Qed.").unwrap();
        format!("{proofs}Admitted.{rest}")
    });
    assert!(refusal.contains("assume something that is not proved"), "{refusal}");
}

/// The search for words such as `Axiom` finds none of these, so only Coq itself can.
#[test]
#[ignore = "needs Coq"]
fn an_axiom_is_found_whatever_the_keyword_and_the_layout() {
    let refusal = refusal_after("examples/Single.v", |text| {
        text + "Parameter under_corollary : False. Corollary one : False. Proof. exact under_corollary. Qed.
                Parameter in_mid_line : False. Check 0. Theorem two : False. Proof. exact in_mid_line. Qed.
                Module Inner. #[local] Parameter in_module : False. End Inner.\n"
    });
    for axiom in ["under_corollary", "in_mid_line", "in_module"] {
        assert!(refusal.contains("rests on these") && refusal.contains(axiom), "{refusal}");
    }
}
