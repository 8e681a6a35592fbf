//! `observe --replay`: that native runs are runs of the model, and that the check can fail.

use pretty_assertions::assert_eq;
use serde_json::Value;

use crate::observe::misses;
use crate::{alias_oracle, finish, list, write};

fn replay(arguments: &[&str], status: i32) -> Value {
    let mut command = alias_oracle(&["observe", "--replay", "--frontend=clang", "--format=json"]);
    serde_json::from_str(&finish(command.args(arguments), status).0).expect("it prints JSON")
}

#[test]
#[ignore = "needs clang"]
fn the_model_follows_threads_jumps_signals_and_allocators_under_both_lowerings() {
    let files = ["tests/real/runs", "tests/real/observe", "tests/real/replay"]
        .map(|folder| std::fs::read_dir(folder).unwrap());
    let paths = files.into_iter().flatten().map(|file| file.unwrap().path().display().to_string());
    let paths = Vec::from_iter(paths.filter(|path| !path.ends_with(".h")));
    assert!(paths.len() >= 25);
    for (path, lowering) in paths.iter().flat_map(|path| [(path, "default"), (path, "plain")]) {
        let report = replay(&[path, "--lowering", lowering, "--method=ex", "--abstraction=asb"], 0);
        assert_eq!(report["replay"]["whole"], true, "{path}, {lowering}");
    }
}

/// `rebuild` copies a pointer by branches alone, which no lowering follows. The other call of `use`
/// puts the same target into the answer.
const HIDDEN: &str = "static void f(void) {}
    static int cell;
    static unsigned long rebuild(unsigned long bits) { unsigned long copy = 0;
        for (unsigned long bit = 1; bit; bit *= 2) if (bits & bit) copy += bit;
        return copy; }
    static void use(void (*hook)(void), int *p) {
        hook();
        *p = 1; }
    int main(void) { use(f, &cell);\n";

#[test]
#[ignore = "needs clang"]
fn it_finds_a_lost_flow_that_the_answer_covers() {
    let scratch = tempfile::tempdir().unwrap();
    for (second, line, deed) in [
        ("use((void (*)(void))rebuild((unsigned long)f), &cell); }", 7, "called f"),
        ("use(f, (int *)rebuild((unsigned long)&cell)); }", 8, "wrote word 0 of global `cell`"),
    ] {
        let report = replay(&[&write(scratch.path(), "main.c", format!("{HIDDEN}{second}"))], 1);
        assert_eq!(misses(&report), [] as [&Value; 0]);
        let stuck = &report["replay"]["stuck"];
        assert_eq!((&stuck["line"], &stuck["deed"]), (&line.into(), &deed.into()));
        assert!(
            stuck["statement"].is_string() && stuck["allowed"] == Value::Array(vec![]),
            "{stuck}"
        );
    }
}

#[test]
#[ignore = "needs clang"]
fn it_tells_the_objects_of_one_site_apart() {
    let scratch = tempfile::tempdir().unwrap();
    let source = "#include <stdlib.h>
        int main(void) { char *block[2], *p;
            for (int i = 0; i < 2; i++) block[i] = malloc(8);
            for (p = block[0]; p != block[1]; p++) {}
            *p = 1; }";
    let report = replay(&[&write(scratch.path(), "main.c", source)], 1);
    assert_eq!(misses(&report), [] as [&Value; 0]);
    assert_eq!(report["replay"]["stuck"]["line"], 5);
}

#[test]
#[ignore = "needs clang"]
fn it_finds_a_callback_that_a_model_leaves_out() {
    let scratch = tempfile::tempdir().unwrap();
    let source = "#include <stdlib.h>
        static int order(const void *a, const void *b) { return 0; }
        int main(void) { int all[2] = {0}; order(0, 0);
            qsort(all, 2, sizeof *all, order); }";
    let main = write(scratch.path(), "main.c", source);
    let models = write(scratch.path(), "wrong.models", "qsort(ptr, i64, i64, ptr)\n    nothing\n");
    let stuck = &replay(&[&main, "--models", &models], 1)["replay"]["stuck"];
    assert_eq!((&stuck["line"], &stuck["deed"]), (&4.into(), &"called order".into()));
    assert_eq!(replay(&[&main], 0)["replay"]["whole"], true);
}

#[test]
#[ignore = "needs clang"]
fn it_says_when_it_has_followed_only_the_start() {
    let report = replay(&["tests/real/runs/counter.cpp", "--steps=10"], 0);
    assert_eq!(
        (&report["replay"]["steps"], &report["replay"]["whole"]),
        (&10.into(), &false.into())
    );
}

/// A library's loop over a tree ends with its call, so it does not bring back what `strtol` wrote.
#[test]
#[ignore = "needs clang"]
fn a_store_hides_what_a_library_wrote_before_it() {
    let scratch = tempfile::tempdir().unwrap();
    let source = "#include <cstdlib>
        #include <set>
        static char text[] = \"1\";
        int main() { std::set<int> numbers{1}; struct { char *end; } parsed;
            std::strtol(text, &parsed.end, 10);
            unsigned long copy = 0;
            for (unsigned long bit = 1; bit; bit *= 2) if ((unsigned long)text & bit) copy += bit;
            parsed.end = (char *)copy;
            return *parsed.end - '1'; }";
    let report = replay(&[&write(scratch.path(), "main.cpp", source)], 1);
    assert_eq!(misses(&report), [] as [&Value; 0]);
    assert_eq!(report["replay"]["stuck"]["line"], 9);
}

/// How many call edges the run takes, and the lines of those that one run of the model lacks.
fn witness(path: &str) -> (u64, Vec<u64>) {
    let report = replay(&[path, "--witness", "--method=ex", "--abstraction=asb"], 0);
    let (edges, lacking) =
        (&report["replay"]["witness"]["edges"], &report["replay"]["witness"]["lacking"]);
    (
        edges.as_u64().unwrap(),
        list(lacking).iter().map(|call| call["line"].as_u64().unwrap()).collect(),
    )
}

#[test]
#[ignore = "needs clang"]
fn one_run_of_the_model_makes_the_calls_of_the_native_run() {
    for name in ["copy", "counter", "exception", "second-base", "tree", "two-variadic-arguments"] {
        assert_eq!(witness(&format!("tests/real/runs/{name}.cpp")), (1, vec![]), "{name}");
    }
    assert_eq!(witness("tests/real/replay/containers.cpp"), (3, vec![]));
}

/// A register of the model holds one pointer, and the program keeps two in one number.
#[test]
#[ignore = "needs clang"]
fn a_witness_lacks_a_call_that_no_run_of_the_model_makes() {
    let scratch = tempfile::tempdir().unwrap();
    let source = "typedef void (*Job)(void); static void f(void) {} static void g(void) {}
        int main(void) { __int128 both = (__int128)(long)f << 64 | (long)g;
            ((Job)(long)both)();
            ((Job)(long)(both >> 64))(); }";
    let (edges, lacking) = witness(&write(scratch.path(), "main.c", source));
    assert_eq!((edges, lacking.len()), (2, 1));
}
