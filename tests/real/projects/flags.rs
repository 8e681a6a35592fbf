//! Each way in which a build passes a flag, and the choice of clang.

use pretty_assertions::assert_eq;

use super::{Folder, targets};
use crate::finish;

#[test]
#[ignore = "needs clang"]
fn each_way_to_pass_a_flag_changes_the_answer() {
    let folder = Folder::with_one_source("#ifndef MADE\n#define MADE A\n#endif", &[]);
    folder.write("made.h", "#define MADE B");
    folder.write("outer.rsp", "-Wall @inner.rsp");
    folder.write("inner.rsp", "'-DMADE=B'");
    folder.write("optimised.h", "#ifdef __OPTIMIZE__\n#define MADE B\n#endif");
    folder.write("fast.h", "#ifdef __FAST_MATH__\n#define MADE B\n#endif");
    folder.tool("g++", &["-xc++-header", "made.h", "-o", "made.h.gch"]);
    assert_eq!(folder.analyze(&["."]).0, "A::f");
    for arguments in [
        &["@outer.rsp"][..],
        &["-Wp,-MD,main.d,-DMADE=B"],
        &["--include=made.h"],
        &["-Winvalid-pch", "-include", "made.h"],
        &["-include-pch", "made.h.gch"],
        &["-O2", "-include", "optimised.h"],
        &["-ffast-math", "-include", "fast.h"],
    ] {
        folder.compile_with("g++", arguments);
        assert_eq!(folder.analyze(&["."]).0, "B::f", "{arguments:?}");
    }
    assert!(!folder.path("main.d").exists(), "the project's own outputs are not written");
    folder.compile_with("g++", &["@absent.rsp"]);
    assert!(folder.refusal(&["."]).contains("cannot read the response file"));
}

#[test]
#[ignore = "needs clang"]
fn what_is_left_out_is_named_even_from_the_cache() {
    let folder = Folder::with_one_source("", &["-DMADE=B", "-fipa-pta", "-O2", "-fplugin=x.so"]);
    for _ in 0..2 {
        let (_, notes) = folder.analyze(&["."]);
        assert!(notes.contains("instrument: -O2, -fplugin=x.so\n"), "{notes}");
        assert!(notes.contains("does not have: -fipa-pta;"), "{notes}");
    }
}

#[test]
#[ignore = "needs clang"]
fn a_database_may_be_in_utf_16() {
    let folder = Folder::with_one_source("", &["-DMADE=C"]);
    let text = std::fs::read_to_string(folder.path("compile_commands.json")).unwrap();
    let bytes = Vec::from_iter(format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    folder.write("compile_commands.json", bytes);
    assert_eq!(folder.analyze(&["compile_commands.json"]).0, "C::f");
}

#[test]
#[ignore = "needs clang"]
fn the_projects_own_clang_is_preferred_unless_the_user_chooses() {
    let folder = Folder::with_one_source("", &[]);
    let clang = |name: &str, version: &str| {
        let tell = format!("*-flto*) echo {name} >used;; '-###'*) {version};;");
        folder.script(name, &format!("case \"$*\" in {tell} esac; exec clang-19 -DMADE=B \"$@\""))
    };
    let used = || std::fs::read_to_string(folder.path("used")).unwrap();
    clang("bin/clang++", "");
    folder.compile_with("ccache", &["bin/clang++"]);
    assert_eq!((&*folder.analyze(&["."]).0, &*used()), ("B::f", "bin/clang++\n"));
    targets(folder.command(&["analyze", "."]).env("ALIAS_ORACLE_CLANG", clang("chosen", "")));
    assert_eq!(used(), "chosen\n");

    clang("bin/clang++", "echo clang version 14.0.6 >&2; exit");
    assert!(folder.analyze(&["."]).1.contains("is version 14"));
}

#[test]
#[ignore = "needs clang"]
fn a_rejection_names_the_version_and_the_way_to_choose_another() {
    let folder = Folder::with_one_source("", &[]);
    let (_, message) =
        finish(folder.command(&["analyze", "."]).env("ALIAS_ORACLE_CLANG", "clang-19"), 2);
    assert!(message.lines().next().unwrap().ends_with("clang 19 (clang-19) cannot compile it:"));
    assert!(message.contains("'MADE'") && message.contains("ALIAS_ORACLE_CLANG"), "{message}");
    assert!(!message.contains("search starts here"), "{message}");
}

#[test]
#[ignore = "needs libLLVM"]
fn a_clang_that_is_newer_than_libllvm_is_named_first_with_both_versions() {
    let folder = Folder::with_one_source("", &[]);
    let future = folder.script("clang", "echo 99.0.0");
    let mut command = folder.command(&["analyze", "."]);
    command.env("ALIAS_ORACLE_CLANG", future).env("ALIAS_ORACLE_LIBLLVM", "libLLVM-19.so");
    assert!(finish(&mut command, 2).1.starts_with("error: clang 99 is newer than libLLVM 19"));
    folder.write("a.ll", "future\n!0 = !{!\"clang version 99.1.0\"}");
    assert!(folder.refusal(&["a.ll"]).starts_with("error: a.ll: clang 99 is newer than libLLVM"));
}

#[test]
fn a_missing_clang_is_named_before_the_reason_to_need_it() {
    let folder = Folder::with_one_source("#include <vector>\nstd::vector<int> v;", &[]);
    let (_, message) = finish(folder.command(&["analyze", "main.cpp"]).env("PATH", ""), 2);
    assert!(message.starts_with("error: cannot run clang"), "{message}");
}
