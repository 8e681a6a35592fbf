//! The call graph of compiled code.

use std::collections::BTreeSet;
use std::process::Command;

use pretty_assertions::assert_eq;
use serde_json::Value;

use crate::{finish, json, list, write};

/// Each edge as `caller kind callee`.
pub fn edges(arguments: &[&str]) -> Vec<String> {
    let graph = json(&[&["analyze", "--graph=calls"], arguments].concat());
    let names =
        Vec::from_iter(list(&graph["functions"]).iter().map(|one| one["name"].as_str().unwrap()));
    assert_eq!(BTreeSet::from_iter(&names).len(), names.len(), "{names:?}");
    let name = |id: &Value| names[id.as_u64().unwrap() as usize];
    let spell = |edge: &Value| {
        format!(
            "{} {} {}",
            name(&edge["caller"]),
            edge["kind"].as_str().unwrap(),
            name(&edge["callee"])
        )
    };
    list(&graph["edges"]).iter().map(spell).collect()
}

/// The callees along the path, if there is one.
pub fn path(files: &[&str], from: &str, to: &str) -> Option<Vec<String>> {
    let reply = json(&[&["query", "--path", from, to], files].concat());
    Some(
        reply["path"]
            .as_array()?
            .iter()
            .map(|call| call["callee"].as_str().unwrap().to_owned())
            .collect(),
    )
}

/// Each function that runs prints its name.
const CALLBACKS: &str = r#"#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define RAN puts(__func__)
static int up(const void *a, const void *b) { RAN; return *(int *)a - *(int *)b; }
static int down(const void *a, const void *b) { RAN; return *(int *)b - *(int *)a; }
static void last(void) { RAN; if (getenv("NEVER_SET_IN_TESTS")) system("true"); }
static void later(void) { RAN; }
static void *work(void *p) { RAN; return p; }
static void handle(int n) { RAN; }
__attribute__((constructor)) static void first(void) { RAN; }
void sort_up(int *all) { RAN; qsort(all, 2, sizeof *all, up); }
void sort_with(int *all, int (*by)(const void *, const void *)) { RAN; qsort(all, 2, sizeof *all, by); }
void never(void) { RAN; abort(); }
int main(int n, char **v) {
  RAN;
  int all[2] = {2, 1}; void (*handler)(void) = later; pthread_t thread; char name[8];
  int (*say)(const char *) = puts;
  sort_up(all); sort_with(all, down);
  atexit(last); atexit(handler);
  signal(SIGUSR1, handle); raise(SIGUSR1);
  pthread_create(&thread, 0, work, 0); pthread_join(thread, 0);
  memcpy(name, v[0], n); say("main");
  return floor(n / 2.0);
}"#;

#[test]
#[ignore = "needs clang"]
fn exactly_the_functions_that_a_run_enters_are_reachable() {
    let folder = tempfile::tempdir().unwrap();
    let (file, built) =
        (write(folder.path(), "callbacks.c", CALLBACKS), folder.path().join("built"));
    finish(Command::new("gcc").args([&file, "-lm", "-pthread", "-o"]).arg(&built), 0);
    let (ran, _) = finish(&mut Command::new(built), 0);
    let graph = json(&["analyze", &file, "--graph=calls"]);
    let live = list(&graph["functions"])
        .iter()
        .filter(|one| one["defined"] == true && one["reachable"] == true);
    assert_eq!(
        BTreeSet::from_iter(live.map(|one| one["name"].as_str().unwrap())),
        BTreeSet::from_iter(ran.lines())
    );
    assert_eq!(json(&["query", &file, "--dead"])["dead"][0]["name"], "never");
}

#[test]
#[ignore = "needs clang"]
fn a_callback_belongs_to_the_function_that_called_the_library() {
    let folder = tempfile::tempdir().unwrap();
    let file = &write(folder.path(), "callbacks.c", CALLBACKS);
    let edges = edges(&[file]);
    for edge in [
        "sort_up direct qsort",
        "sort_up callback up",
        "sort_with callback down",
        "main callback work",
        "main callback handle",
        "main pointer puts",
        "main direct memcpy",
        "main direct floor",
        "never direct abort",
    ] {
        assert!(edges.iter().any(|one| one == edge), "no {edge} in {edges:#?}");
    }
    assert_eq!(path(&[file], "sort_up", "down"), None);
    assert_eq!(path(&[file], "main", "system").unwrap(), ["last", "system"]);
    assert_eq!(path(&[file], "main", "later").unwrap(), ["<at exit>", "later"]);
    assert_eq!(json(&["query", file, "--callers=up"])["callers"][0]["via"], "qsort");
}

#[test]
#[ignore = "needs clang"]
fn unknown_code_may_call_what_it_was_handed() {
    let folder = tempfile::tempdir().unwrap();
    let program = "void keep(void (*)(void)), poll(void);\nvoid kept(void) {}\nstatic void other(void) {}\n\
        __attribute__((used)) static void (*table[])(void) = {other};\nvoid wait(void) { poll(); }\nint main(void) { keep(kept); wait(); }";
    let file = &write(folder.path(), "unknown.c", program);
    assert_eq!(path(&[file], "wait", "kept").unwrap(), ["<outside code>", "kept"]);
    assert_eq!(path(&[file], "main", "other"), None);
}

#[test]
#[ignore = "needs clang"]
fn explain_takes_a_library_call_and_a_marker() {
    let folder = tempfile::tempdir().unwrap();
    let program = "int puts(const char *); void MAYALIAS(void *, void *);\nvoid say(void) { puts(\"\"); }\n\
        int main(void) { int n, *p = &n;\nsay(); MAYALIAS(p, &n); }";
    let file = &write(folder.path(), "marked.c", program);
    let call = &json(&["explain", file, "--line=2"])["direct_calls"][0];
    assert_eq!([&call["callee"], &call["path"][1]["callee"]], ["puts", "say"]);
    let marker = &json(&["explain", file, "--line=4"])["markers"][0];
    assert_eq!(marker["may_alias"], true);
    assert_eq!(marker["chains"][0][0]["pointee"], "n");
}

#[test]
#[ignore = "needs clang"]
fn the_baselines_keep_to_the_type_of_a_call() {
    let folder = tempfile::tempdir().unwrap();
    let program = "void used(char *s, ...) {} void spare(char *s, ...) {} void idle(char *s, ...) {}
        void fixed(char *s) {} void none(void) {} void *kept[2];
        void never(void) { kept[0] = spare; }
        int main(void) { kept[0] = fixed; kept[1] = none; void (*f)(char *, ...) = used; f(\"\", 1); }";
    let comparison = json(&["compare", &write(folder.path(), "variadic.c", program)]);
    let targets = |name: &str| {
        let baseline =
            list(&comparison["baselines"]).iter().find(|one| one["name"] == name).unwrap();
        baseline["pointer_calls"][0]["targets"].clone()
    };
    assert_eq!(targets("type"), serde_json::json!(["spare", "used"]));
    assert_eq!(targets("rta"), serde_json::json!(["used"]));
}
