//! `analyze` lowers only what calls depend on. That must change no answer and no note.

use std::path::{Path, PathBuf};

use alias_oracle::{Frontend, Input, Loader, Options, Variant, analyze};
use alias_oracle_chains::Language;
use pretty_assertions::assert_eq;

use crate::chains::programs;
use crate::write;

/// Gives the statements of the whole program and of the part.
fn assert_same_answers(files: &[PathBuf], flags: &[String]) -> [usize; 2] {
    let loader = flags.iter().fold(Loader::new(), Loader::clang_flag).frontend(Frontend::Clang);
    let loader = loader.cache(Path::new(env!("CARGO_TARGET_TMPDIR")).join("alias-oracle/modules"));
    let [whole, part] =
        [false, true].map(|only| loader.clone().only_calls(only).load(files).unwrap());
    assert_eq!(whole.notes, part.notes, "{files:?}");
    for variant in Variant::ALL {
        let answers = |input: &Input| {
            let report = analyze(&input.program, &Options::new().variant(variant)).unwrap();
            serde_json::to_value(report).unwrap()
        };
        assert_eq!(answers(&whole), answers(&part), "{files:?}");
    }
    [whole, part].map(|input| input.program.nodes.len())
}

#[test]
#[ignore = "needs clang and libLLVM"]
fn every_hiding_place_gives_the_same_answers_from_fewer_statements() {
    for program in [Language::C, Language::Cpp].into_iter().flat_map(|one| programs(one, 2, &[])) {
        let scratch = tempfile::tempdir().unwrap();
        let files = program.files.iter().map(|file| write(scratch.path(), &file.name, &file.text));
        let [whole, part] =
            assert_same_answers(&Vec::from_iter(files.map(PathBuf::from)), &program.flags);
        assert!(part < whole, "{part} of {whole}");
    }
}

/// In memory, `p` takes its second value back to the call by way of `idle`. As a register it would not.
#[test]
#[ignore = "needs clang and libLLVM"]
fn an_address_that_nothing_reads_still_puts_its_variable_in_memory() {
    let text = "struct A { virtual void f() {} }; struct B : A { void f() override {} };
        void idle() {}
        int main() { A *p = new A; A **unread = &p; idle(); p->f(); p = new B; idle(); }";
    let scratch = tempfile::tempdir().unwrap();
    assert_same_answers(&[write(scratch.path(), "a.cpp", text).into()], &[]);
}
