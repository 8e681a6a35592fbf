//! `verify` accepts least solutions, and nothing less.

use std::collections::BTreeMap;

use alias_oracle::Program;
use alias_oracle_generators::Choices;
use pretty_assertions::assert_eq;

use super::verdict::digest;
use super::{batches, program_count, programs_in, text, verify};
use crate::certify::certificate::Certificate;
use crate::certify::items::{self, Item};
use crate::certify::{configs, generated};
use crate::{SPECULATION, Scratch, run};

/// Holds `verify` to one verdict on each of some labelled certificates, and counts them.
fn expect(verdict: &str, certificates: impl Iterator<Item = (String, Vec<u8>)>) -> usize {
    let scratch = Scratch::new();
    let files = certificates
        .enumerate()
        .map(|(n, (label, text))| (label, scratch.file(&n.to_string(), text)));
    let files = Vec::from_iter(files);
    for files in files.chunks(1000) {
        let ran =
            verify(&Vec::from_iter(["--brief"].into_iter().chain(files.iter().map(|f| &*f.1))));
        assert_eq!(ran.stdout.lines().count(), files.len(), "{}", ran.stderr);
        for ((label, path), line) in files.iter().zip(ran.stdout.lines()) {
            assert!(line.starts_with(&format!("{path}: {verdict}:")), "{label}: {line}");
        }
    }
    files.len()
}

fn solutions(name: String, program: &Program) -> Vec<(String, Vec<u8>)> {
    let solve =
        |config| (format!("{name}, {config}"), text(&Certificate::from_engine(program, config)));
    configs().map(solve).collect()
}

#[test]
#[ignore = "needs Coq"]
fn it_accepts_the_engines_solutions() {
    let written = ["examples/programs", "crates/checks/tests/sources"].map(programs_in).concat();
    let written = written.iter().flat_map(|(path, p)| solutions(path.clone(), p));
    assert!(expect("certified", written) > 100);
    let mut accepted = 0;
    for batch in batches(program_count()) {
        let end = batch.end;
        accepted += expect(
            "certified",
            batch.flat_map(|i| solutions(format!("program {i}"), &generated(i))),
        );
        println!("{accepted} solutions of {end} programs accepted");
    }
    assert_eq!(accepted as u64, 12 * program_count());
}

#[test]
#[ignore = "needs Coq"]
fn it_prints_the_certified_answers() {
    let scratch = Scratch::new();
    let certificate = run(&["certify", "examples/programs/late-address.cpp"]).ended(0);
    let path = scratch.file("late.cert", &certificate);
    let expected = format!(
        "examples/programs/late-address.cpp:16:6 (node 14): virtual call in main\n  \
           classes {{Y, Z}}\n  targets {{Y::vfun, Z::vfun}}\n\
         {path}: certified: the answers of id-asb cover every run of the program's 16 nodes\n  \
           entries: main\n  assumptions: none\n  program: sha256 {}\n",
        digest(&path)
    );
    assert_eq!(verify(&[&path]).ended(0), expected);
    scratch.file("late.cert", format!("\u{feff}{}\r\n", certificate.replace('\n', "\r\n")));
    assert_eq!(verify(&[&path]).ended(0), expected);
}

#[test]
#[ignore = "needs Coq"]
fn it_rejects_the_papers_answers_on_the_counterexamples() {
    let scratch = Scratch::new();
    for (name, method) in [
        ("late-address.cpp", "id"),
        ("nested-container.cpp", "id"),
        ("nested-container.java", "jd"),
        ("partly-demanded-store.cpp", "cd"),
    ] {
        for (equations, status) in [("repaired", 0), ("paper", 1)] {
            let program = format!("examples/programs/{name}");
            let arguments = ["certify", &program, "--method", method, "--equations", equations];
            let ran = verify(&[&scratch.file("certificate", run(&arguments).ended(0))]);
            assert_eq!(ran.stderr.contains("rejected: the state is not closed"), status == 1);
            assert_eq!(ran.ended(status).contains("Y::vfun"), status == 0, "{name}");
        }
    }
}

/// With the test above this shows that the least solution of the Coq rules is the engine's.
#[test]
#[ignore = "needs Coq"]
fn it_rejects_an_example_without_any_one_item() {
    let mut rejected = 0;
    for (path, program) in programs_in("examples/programs") {
        for config in configs() {
            let certificate = Certificate::from_engine(&program, config);
            let less = |item| {
                let text = text(&items::without(&certificate, &item));
                (format!("{path}, {config}, without {item:?}"), text)
            };
            rejected += expect("rejected", items::of(&certificate).into_iter().map(less));
        }
    }
    println!("{rejected} certificates rejected");
    assert!(rejected > 10_000);
}

#[test]
#[ignore = "needs Coq"]
fn it_rejects_a_generated_program_without_an_item_of_each_kind() {
    let mut counts = BTreeMap::<&str, usize>::new();
    let configs = Vec::from_iter(configs());
    for batch in batches(program_count()) {
        let mut certificates = Vec::new();
        for index in batch {
            let (program, mut choices) = (generated(index), Choices::from_seed(index));
            let config = configs[choices.below(configs.len())];
            let certificate = Certificate::from_engine(&program, config);
            let mut by_kind = BTreeMap::<&str, Vec<Item>>::new();
            for item in items::of(&certificate) {
                by_kind.entry(kind(&item)).or_default().push(item);
            }
            for (kind, items) in by_kind {
                let item = &items[choices.below(items.len())];
                let text = text(&items::without(&certificate, item));
                certificates.push((format!("program {index}, {config}, without {item:?}"), text));
                *counts.entry(kind).or_default() += 1;
            }
        }
        expect("rejected", certificates.into_iter());
    }
    println!("rejected without a {counts:?}");
    assert_eq!(counts.len(), 7, "{counts:?}");
}

fn kind(item: &Item) -> &'static str {
    match item {
        Item::Reached { .. } => "reached side",
        Item::Fact { .. } => "fact",
        Item::Demand { .. } => "demand",
        Item::Target(..) => "target",
        Item::Class(..) => "class",
        Item::Pointee(..) => "pointee",
        Item::Stored(_) => "stored object",
    }
}

const RECURSIVE: &str = "
    void f(X *x) { X *local = x; X **p = &local; if (nondet()) { f(new Z); } X *t = *p; t->vfun(); }
    int main() { f(new Y); }";

#[test]
#[ignore = "needs Coq"]
fn it_rejects_wrong_hints_and_programs_that_are_not_well_formed() {
    let scratch = Scratch::new();
    let certificate = run(&["certify", &scratch.program(RECURSIVE), "--used-pointers"]).ended(0);
    verify(&[&scratch.file("whole", &certificate)]).ended(0);
    for (old, new, objection) in [
        (" recursive\n", "\n", "the ranks do not fit"),
        ("\nused ", "\nstored ", "a used pointer is not listed"),
        ("\nentries ", "\nentries 0 ", "an entry is not reached"),
        ("\nentries ", "\nentries 99 ", "not well-formed"),
        (" single\n", " single 0 1 1\n", "not well-formed"),
        (" assign var ", " assign var 9", "not well-formed"),
    ] {
        let changed = certificate.replace(old, new);
        let ran = verify(&[&scratch.file("changed", changed)]);
        assert!(ran.stderr.contains(objection), "{new:?}: {}", ran.stderr);
        assert_eq!(ran.ended(1), "");
    }
}

#[test]
#[ignore = "needs Coq"]
fn a_damaged_certificate_gets_a_clear_error() {
    let scratch = Scratch::new();
    let whole = run(&["certify", SPECULATION]).ended(0);
    for (damaged, message) in [
        (String::new(), "line 1: the file ends before"),
        ("\0\u{1b}[2J".to_owned(), "line 1: it does not start as a certificate"),
        (whole.replace("certificate 2", "certificate 3"), "reads versions 1 and 2"),
        (
            whole.replace("id asb", "ex asb object-store"),
            "line 2: \"ex object-store\" is no method",
        ),
        (whole.replace("\nclass 1 ", "\nclass 0 "), "line 5: class 0 comes twice"),
        (whole.replace("\nsite 0 ", "\nsite 0 99999999999999999999"), "is not a number"),
        (whole.replace("\nset 2 ", "\nset 2 7"), "there is no set 7"),
        (whole.replace("\ntable 0 ", "\ntable 1 "), "there is no table 0"),
        (whole.replace("\nassumes\n", "\n"), "\"assumes\" is missing"),
        (whole.replace("\nrank 0 ", "\nmay-alias 0 1\nrank 0 "), "there is no probe 0"),
        (whole.repeat(2), "something follows"),
    ] {
        let refusal = verify(&[&scratch.file("damaged", damaged)]).refusal();
        assert!(
            refusal.contains("damaged certificate: ") && refusal.contains(message),
            "{refusal}"
        );
    }
    assert!(verify(&[&scratch.path("missing")]).refusal().contains("cannot read"));
    assert!(verify(&[]).refusal().contains("Usage"));
    let cut = |length| (format!("the first {length} bytes"), whole.as_bytes()[..length].to_vec());
    expect("damaged certificate", (0..whole.len() - 1).map(cut));
}

#[test]
#[ignore = "needs Coq"]
fn no_changed_byte_makes_it_crash() {
    let scratch = Scratch::new();
    let whole = run(&["certify", &scratch.program(RECURSIVE)]).ended(0).into_bytes();
    let mut choices = Choices::from_seed(0);
    let changed = |index: usize| {
        let (mut text, bytes) = (whole.clone(), b"0123456789 \n-%*.\xff");
        text[index] = bytes[choices.below(bytes.len())];
        scratch.file(&index.to_string(), text)
    };
    let files = Vec::from_iter((0..whole.len()).map(changed));
    let ran = verify(&Vec::from_iter(["--brief"].into_iter().chain(files.iter().map(|f| &**f))));
    assert_eq!(ran.ended(2).lines().count(), files.len());
}
