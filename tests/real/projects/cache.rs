//! The cache saves compiling, and never gives the answer for another program.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Stdio;

use pretty_assertions::assert_eq;

use super::{Folder, targets};

/// A project whose clang counts its compilations.
struct Counted(Folder);

impl Counted {
    fn new(includes: &str, arguments: &[&str]) -> Self {
        let counted = Self(Folder::with_one_source(includes, &[]));
        counted.compiler("");
        counted.0.compile_with("bin/clang++", arguments);
        counted
    }

    /// `after` runs once clang has compiled a file.
    fn compiler(&self, after: &str) {
        let count = format!("case \"$*\" in *-flto*main.cpp*) echo >>count; {after}\n;; esac");
        self.0.script("bin/clang++", &format!("clang-19 \"$@\" || exit\n{count}"));
    }

    /// The answer, and whether clang had to compile for it.
    #[track_caller]
    fn analyze(&self) -> (String, bool) {
        let (answer, _) = self.0.analyze(&["."]);
        (answer, fs::remove_file(self.0.path("count")).is_ok())
    }

    #[track_caller]
    fn compiles_once_and_answers(&self, expected: &str) {
        let answers = [self.analyze(), self.analyze()];
        assert_eq!(answers, [true, false].map(|compiles| (expected.to_owned(), compiles)));
    }

    fn entries(&self) -> Vec<PathBuf> {
        let pattern = self.0.path("cache/alias-oracle/modules/*/*");
        glob::glob(pattern.to_str().unwrap()).unwrap().map(Result::unwrap).collect()
    }
}

#[test]
#[ignore = "needs clang"]
fn an_edited_header_flag_or_compiler_is_never_missed() {
    let project = Counted::new("#include \"made.h\"", &["@flags"]);
    project.0.write("flags", "-DOTHER=C");
    project.0.write("made.h", "#define MADE B    ");
    project.compiles_once_and_answers("B::f");

    // The same size and the same time of modification.
    let header = project.0.path("made.h");
    let modified = header.metadata().unwrap().modified().unwrap();
    project.0.write("made.h", "#define MADE OTHER");
    File::open(header).unwrap().set_modified(modified).unwrap();
    project.compiles_once_and_answers("C::f");

    project.0.write("flags", "-DOTHER=A");
    project.compiles_once_and_answers("A::f");
    project.compiler("true");
    project.compiles_once_and_answers("A::f");

    project.0.write("unrelated.h", "");
    assert_eq!(project.analyze(), ("A::f".to_owned(), false));
}

#[test]
#[ignore = "needs clang"]
fn a_header_that_appears_is_never_missed() {
    let includes = "#include <sub/made.h>\n#if __has_include(<extra.h>)\n#define MADE A\n#endif";
    let project = Counted::new(includes, &["-Ifirst", "-Isecond"]);
    project.0.write("second/sub/made.h", "#define MADE B");
    project.compiles_once_and_answers("B::f");
    project.0.write("first/sub/made.h", "#define MADE C");
    project.compiles_once_and_answers("C::f");
    project.0.write("second/extra.h", "");
    project.compiles_once_and_answers("A::f");
}

#[test]
#[ignore = "needs clang"]
fn the_environments_search_path_is_never_missed() {
    let folder = Folder::with_one_source("#include <made.h>", &[]);
    for class in ["B", "C"] {
        folder.write(&format!("{class}/made.h"), format!("#define MADE {class}"));
    }
    for variable in ["CPATH", "CPLUS_INCLUDE_PATH"] {
        for class in ["B", "C"] {
            let (answer, _) = targets(folder.command(&["analyze", "."]).env(variable, class));
            assert_eq!(answer, format!("{class}::f"));
        }
    }
}

#[test]
#[ignore = "needs clang"]
fn an_edit_while_clang_runs_is_never_missed() {
    let project = Counted::new("#include \"made.h\"", &[]);
    project.0.write("made.h", "#define MADE B");
    project.compiler("grep -q C made.h || echo '#define MADE C' >made.h");
    assert_eq!(project.analyze(), ("B::f".to_owned(), true));
    project.compiles_once_and_answers("C::f");
}

#[test]
#[ignore = "needs clang"]
fn damaged_entries_and_killed_or_simultaneous_commands_do_no_harm() {
    let project = Counted::new("", &["-DMADE=B"]);
    project.compiler("[ -e kill ] && rm kill && kill -9 $PPID; true");
    project.0.write("kill", "");
    assert_eq!(project.0.command(&["analyze", "."]).output().unwrap().status.code(), None);
    let start = || project.0.command(&["analyze", "."]).stdout(Stdio::piped()).spawn().unwrap();
    for command in [start(), start(), start()] {
        let output = command.wait_with_output().unwrap();
        assert!(String::from_utf8(output.stdout).unwrap().contains("targets {B::f}"));
    }
    project.analyze();
    assert_eq!(project.analyze(), ("B::f".to_owned(), false));

    let [entry] = &project.entries()[..] else { panic!("one unit has one entry") };
    let whole = fs::read(entry).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() - 500] ^= 1;
    for damaged in [&whole[..whole.len() / 2], &[], &flipped] {
        fs::write(entry, damaged).unwrap();
        project.compiles_once_and_answers("B::f");
    }
}

#[test]
#[ignore = "needs clang"]
fn the_answer_does_not_need_a_cache() {
    let project = Counted::new("", &["-DMADE=B"]);
    assert_eq!(project.0.analyze(&[".", "--no-cache"]).0, "B::f");
    assert!(!project.0.path("cache").exists());
    project.0.write("cache", "a file, where a folder should be");
    let (answer, notes) = project.0.analyze(&["."]);
    assert!(answer == "B::f" && notes.contains("cannot keep modules"), "{notes}");
}

#[test]
#[ignore = "needs clang"]
fn a_header_that_a_macro_names_or_that_lies_behind_a_backslash_is_never_missed() {
    let includes = "#if __has_include(LOCAL)\n#include LOCAL\n#else\n#define MADE A\n#endif";
    let flags = ["-DLOCAL=\"local.h\"", "-Ib\\s"];
    let folder = Folder::with_one_source(includes, &flags);
    let named = flags.map(|flag| format!("--clang-flag={flag}"));
    let answer_is = |expected| {
        assert_eq!(folder.analyze(&["."]).0, expected);
        assert_eq!(
            folder.analyze(&["main.cpp", "--frontend=clang", &named[0], &named[1]]).0,
            expected
        );
    };
    folder.write("b/s/local.h", "#define MADE A");
    answer_is("A::f");
    for class in ["B", "C"] {
        folder.write("b\\s/local.h", format!("#define MADE {class}"));
        answer_is(if class == "B" { "B::f" } else { "C::f" });
    }
}

#[test]
#[ignore = "needs clang"]
fn ctrl_c_during_a_compilation_leaves_no_folder() {
    use std::os::unix::process::ExitStatusExt;
    let project = Counted::new("", &["-DMADE=B"]);
    project.compiler(
        "ls -A tmp >seen; kill -INT $PPID; while [ -n \"$(ls -A tmp)\" ]; do sleep 0.1; done",
    );
    fs::create_dir(project.0.path("tmp")).unwrap();
    // A test that runs in the background inherits signals that are ignored.
    let mut command = std::process::Command::new("env");
    command.args([
        "--default-signal",
        env!("CARGO_BIN_EXE_alias-oracle"),
        "analyze",
        ".",
        "--no-cache",
    ]);
    command.current_dir(project.0.path("")).env("TMPDIR", project.0.path("tmp"));
    let status = command.env_remove("ALIAS_ORACLE_CLANG").output().unwrap().status;
    assert_eq!(status.signal(), Some(rustix::process::Signal::INT.as_raw()));
    assert_ne!(fs::read_to_string(project.0.path("seen")).unwrap(), "");
    assert_eq!(fs::read_dir(project.0.path("tmp")).unwrap().count(), 0);
}
