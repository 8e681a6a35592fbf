//! Each kind of input, and each way in which one can be wrong.

use std::process::Command;

use pretty_assertions::assert_eq;
use serde_json::json;

use crate::{alias_oracle, finish, json, write};

const FIELDS: &str = "tests/real/programs/fields.cpp";

fn compile(flags: &[&str], output: &str) {
    let mut clang = Command::new(std::env::var("ALIAS_ORACLE_CLANG").unwrap_or("clang-19".into()));
    finish(clang.args(flags).args(["-emit-llvm", FIELDS, "-o", output]), 0);
}

#[track_caller]
fn is_refused(command: &mut Command, because: &str) {
    let (stdout, stderr) = finish(command, 2);
    assert!(stdout.is_empty() && stderr.contains(because), "{stdout}{stderr}");
}

#[test]
fn a_missing_toolchain_is_named_with_the_way_to_install_it() {
    let directory = tempfile::tempdir().unwrap();
    let (module, nothing) = (write(directory.path(), "a.ll", ""), directory.path().join("nothing"));
    is_refused(
        alias_oracle(&["analyze", FIELDS]).env("ALIAS_ORACLE_CLANG", &nothing),
        "apt install clang",
    );
    is_refused(
        alias_oracle(&["analyze", &module]).env("ALIAS_ORACLE_LIBLLVM", &nothing),
        "apt install libllvm",
    );
}

#[test]
fn an_old_clang_is_refused() {
    use std::os::unix::fs::PermissionsExt;
    let directory = tempfile::tempdir().unwrap();
    let old = write(directory.path(), "clang", "#!/bin/sh\necho 14.0.6\n");
    std::fs::set_permissions(&old, PermissionsExt::from_mode(0o755)).unwrap();
    is_refused(
        alias_oracle(&["analyze", FIELDS]).env("ALIAS_ORACLE_CLANG", old),
        "cannot run clang 16 or later",
    );
}

#[test]
fn a_damaged_compilation_database_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    for name in ["compile_commands.json", "COMMANDS.JSON"] {
        let database = write(directory.path(), name, r#"[{"file": 1"#);
        is_refused(&mut alias_oracle(&["analyze", &database]), "it is no compilation database");
    }
}

#[test]
fn a_header_is_refused_as_one() {
    let directory = tempfile::tempdir().unwrap();
    for (command, name) in [("analyze", "a.h"), ("analyze", "B.HPP"), ("observe", "a.h")] {
        let header = write(directory.path(), name, "int twice(int);");
        is_refused(&mut alias_oracle(&[command, &header]), "it is a header");
    }
}

#[test]
#[ignore = "needs clang"]
fn observe_says_that_it_does_not_optimise() {
    let directory = tempfile::tempdir().unwrap();
    let file = write(directory.path(), "a.c", "int main(void) {}");
    let notes = |flag| finish(&mut alias_oracle(&["observe", &file, flag]), 0).1;
    assert!(notes("--clang-flag=-O2").contains("-O2"));
    assert!(!notes("--clang-flag=-O0").contains("-O0"));
}

#[test]
#[ignore = "needs clang"]
fn text_bitcode_and_source_give_one_answer() {
    let directory = tempfile::tempdir().unwrap();
    let from_source = json(&["analyze", FIELDS]);
    assert_eq!(from_source["calls"][0]["symbols"], json!(["_ZNK8Triangle5sidesEv"]));
    for (name, form) in [("a.ll", "-S"), ("a.bc", "-c"), ("B.LL", "-S"), ("B.BC", "-c")] {
        let module = write(directory.path(), name, "");
        compile(&[&alias_oracle_llvm::FLAGS[..], &[form]].concat(), &module);
        assert_eq!(json(&["analyze", &module]), from_source);
        let (_, read_whole) = finish(&mut alias_oracle(&["markers", &module, "--no-run"]), 2);
        assert!(read_whole.contains("no file calls a marker"), "{read_whole}");
    }
}

#[test]
#[ignore = "needs clang"]
fn modules_without_the_flags_or_damaged_are_refused() {
    let directory = tempfile::tempdir().unwrap();
    let module = write(directory.path(), "a.bc", "");
    for (flags, because) in
        [(&["-c"][..], "no debug information"), (&["-c", "-g"], "no type metadata")]
    {
        compile(flags, &module);
        is_refused(&mut alias_oracle(&["analyze", &module]), because);
    }
    let bytes = std::fs::read(&module).unwrap();
    write(directory.path(), "a.bc", &bytes[..bytes.len() / 2]);
    is_refused(&mut alias_oracle(&["analyze", &module]), "damaged");
    // Wherever the damage is, LLVM's reader must not take the process down with a signal.
    for position in (0..bytes.len()).step_by(bytes.len() / 100) {
        let mut damaged = bytes.clone();
        damaged[position] ^= 0x55;
        write(directory.path(), "a.bc", damaged);
        is_refused(&mut alias_oracle(&["analyze", &module]), "error");
    }
}

#[test]
#[ignore = "needs clang"]
fn a_compilation_database_is_compiled_with_its_flags_and_linked() {
    let directory = tempfile::tempdir().unwrap();
    let root = directory.path();
    write(root, "a.h", "struct A { virtual void f() {} }; struct B : A { void f(); }; A *make();");
    write(root, "make it.cc", "#include <a.h>\nvoid B::f() {}\nA *make() { return new MADE; }");
    write(root, "main.cc", "#include \"a.h\"\nint main() { make()->f(); }");
    let entries = json!([
        {"directory": ".", "file": "make it.cc", "command": "g++ -I. -DMADE=B -O2 -c 'make it.cc' -o m.o"},
        {"directory": root, "file": "main.cc", "arguments": ["c++", "-Wall", "-c", "main.cc"]},
    ]);
    let database = write(root, "compile_commands.json", entries.to_string());
    assert_eq!(json(&["observe", &database])["edges"][0]["target"], "B::f");
    assert_eq!(json(&["analyze", &database])["calls"][0]["targets"], json!(["B::f"]));
}

#[test]
#[ignore = "needs clang"]
fn a_library_is_open_to_all_that_the_hierarchy_allows() {
    let directory = tempfile::tempdir().unwrap();
    let source = "struct A { virtual void f(); }; struct B : A { void f(); };
        void A::f() {} void B::f() {} void use(A *a) { a->f(); }";
    let path = write(directory.path(), "library.cpp", source);
    let call = &json(&["analyze", &path, "--frontend", "clang"])["calls"][0];
    assert_eq!((&call["open"], &call["targets"]), (&json!(true), &json!(["A::f", "B::f"])));
}
