//! `observe`: that the recorder sees what a program does, and that the check can fail.

use std::collections::BTreeSet;
use std::os::unix::fs::PermissionsExt;

use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::{alias_oracle, finish, list, write};

/// The JSON of `observe --pointers`, whether or not it finds a miss.
pub fn observe_pointers(arguments: &[&str]) -> Value {
    let mut command = alias_oracle(&["observe", "--pointers", "--format", "json"]);
    let output = command.args(arguments).output().expect("the program starts");
    let stderr = String::from_utf8_lossy(&output.stderr);
    let report = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{stderr}"));
    assert_eq!(output.status.code(), Some(i32::from(!misses(&report).is_empty())), "{stderr}");
    report
}

/// The edges and the touches of such a report that some variant missed.
pub fn misses(report: &Value) -> Vec<&Value> {
    let edges = list(&report["edges"]).iter().filter(|edge| edge["missed_by"] != json!([]));
    edges.chain(list(&report["pointers"]["missed"])).collect()
}

/// Each line that says what it touches touches just that, and no variant misses anything.
fn touches_what_it_says(name: &str) {
    let path = format!("tests/real/observe/{name}");
    let report = observe_pointers(&[&path, "--list"]);
    assert_eq!(report["exit_status"], 0);
    let touches = ["covered", "missed"].map(|key| list(&report["pointers"][key])).concat();
    let source = std::fs::read_to_string(&path).expect("the program is there");
    let mut checked = 0;
    for (text, line) in source.lines().zip(1..) {
        let Some((_, expected)) = text.split_once("// touches:") else { continue };
        let expected = Vec::from_iter(expected.split_whitespace());
        let here = touches.iter().filter(|one| one["file"] == *path && one["line"] == line);
        let found = BTreeSet::from_iter(here.map(|touch| {
            let parts = [&touch["object"]["kind"], &touch["object"]["name"], &touch["word"]];
            let parts = parts.map(|part| part.as_str().map_or(part.to_string(), str::to_owned));
            parts[..expected.len()].join(" ")
        }));
        let expected = (!expected.is_empty()).then(|| expected.join(" "));
        assert_eq!(found, BTreeSet::from_iter(expected), "{path}:{line}");
        checked += 1;
    }
    assert!(checked > 0, "{path} says nothing");
    assert_eq!(misses(&report), [] as [&Value; 0]);
}

#[test]
#[ignore = "needs clang"]
fn it_sees_the_birth_of_each_kind_of_object() {
    touches_what_it_says("births.c");
}

#[test]
#[ignore = "needs clang"]
fn it_follows_exceptions_jumps_signals_and_contexts() {
    touches_what_it_says("unwinding.cpp");
}

#[test]
#[ignore = "needs clang"]
fn it_follows_threads_and_child_processes() {
    touches_what_it_says("threads.c");
}

#[test]
#[ignore = "needs clang"]
fn a_program_keeps_its_own_allocator() {
    touches_what_it_says("own-allocator.cpp");
}

#[test]
#[ignore = "needs clang"]
fn the_loaders_choices_are_no_misses() {
    touches_what_it_says("loader.cpp");
}

/// A pointer rebuilt by branches is outside the lowering's assumptions. `hide` gives one that the
/// answers take for `decoy`.
const HIDE: &str = "#include <unistd.h>
    static void *hide(void *pointer, void *decoy) {
      for (int at = 0; at < 8; at++) {
        unsigned char byte = 0;
        while (byte != ((unsigned char *)&pointer)[at]) byte++;
        ((unsigned char *)&decoy)[at] = byte; }
      return decoy;
    }
    struct pair { void *first, *second; };
";

/// What it prints, given that it ends with this status.
#[track_caller]
fn run(name: &str, source: &str, arguments: &[&str], status: i32) -> (String, String) {
    let directory = tempfile::tempdir().unwrap();
    let path = write(directory.path(), name, source);
    finish(alias_oracle(&["observe", &path]).args(arguments), status)
}

#[test]
#[ignore = "needs clang"]
fn another_object_another_word_and_library_memory_cover_nothing() {
    for (pointer, decoy, expected) in [
        ("&x.second", "&y.second", "wrote word 1 of local `x` of main, missed by id-asb"),
        ("&x.second", "&x.first", "wrote word 1 of local `x` of main, missed by id-asb"),
        ("&g.second", "words", "wrote word 1 of global `g`, missed by id-asb"),
        ("words", "&g", "wrote library memory, missed by id-asb"),
    ] {
        let source = format!(
            "{HIDE} struct pair g; int main(int count, char **words) {{ struct pair x, y;
               *(void **)hide({pointer}, {decoy}) = 0; }}"
        );
        let arguments = ["--pointers", "--method", "id", "--abstraction", "asb"];
        let (stdout, _) = run("hidden.c", &source, &arguments, 1);
        assert!(stdout.contains("hidden.c:11:") && stdout.contains(expected), "{stdout}");
    }
}

#[test]
#[ignore = "needs clang"]
fn it_names_only_the_variants_that_miss() {
    // By type the two objects are one, so the decoy brings the other's function with it.
    let source = format!(
        "{HIDE} struct box {{ void (*call)(void); }}; void f(void) {{}} void g(void) {{}}
         int main(void) {{ struct box x, y; x.call = f; y.call = g;
           ((struct box *)hide(&x, &y))->call(); }}"
    );
    let (stdout, _) = run("types.c", &source, &["--pointers"], 1);
    let tally = ": 1 missed by id-asb, cd-asb, ex-asb; 0 missed by id-tba, cd-tba, ex-tba\n";
    assert_eq!(stdout.matches(tally).count(), 2, "{stdout}");
}

#[test]
#[ignore = "needs clang"]
fn an_open_answer_does_not_cover_a_function_of_the_module() {
    let source = format!(
        "{HIDE} #include <dlfcn.h>
         __attribute__((nodebug)) void own(void) {{}}
         int main(void) {{ ((void (*)(void))hide(own, dlsym(0, \"getpid\")))(); }}"
    );
    let (stdout, _) = run("open.c", &source, &[], 1);
    assert!(stdout.contains("the run called own, missed by id-tba"), "{stdout}");
}

#[test]
#[ignore = "needs clang"]
fn a_crash_or_a_timeout_loses_nothing() {
    for (end, note) in [("raise(SIGKILL)", "ended with signal"), ("pause()", "ran out of time")] {
        let source = format!(
            "{HIDE} #include <signal.h>
             int main(void) {{ struct pair x; *(void **)hide(&x, 0) = 0; {end}; }}"
        );
        let (stdout, stderr) = run("end.c", &source, &["--pointers", "--timeout", "2s"], 1);
        assert!(stdout.contains("wrote word 0 of local `x`") && stderr.contains(note), "{stderr}");
    }
}

#[test]
#[ignore = "needs clang"]
fn the_runs_of_a_driver_add_up_and_there_must_be_one() {
    let directory = tempfile::tempdir().unwrap();
    let source = "void f(void) {} void g(void) {} int main(int n, char **w) { (n > 1 ? f : g)(); }";
    let path = write(directory.path(), "twice.c", source);
    let driver = write(directory.path(), "driver", "#!/bin/sh\n\"$1\" && cd / && \"$1\" again");
    std::fs::set_permissions(&driver, PermissionsExt::from_mode(0o755)).unwrap();
    let report = crate::json(&["observe", &path, "--driver", &driver]);
    let targets = Vec::from_iter(list(&report["edges"]).iter().map(|edge| &edge["target"]));
    assert_eq!(targets, ["f", "g"]);

    let (_, stderr) = finish(&mut alias_oracle(&["observe", &path, "--driver", "true"]), 2);
    assert!(stderr.contains("true never started the program"), "{stderr}");
}
