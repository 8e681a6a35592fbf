//! The models of libraries, held against runs of the real ones, and users' files of models.

use std::process::Command;

use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::observe::{misses, observe_pointers};
use crate::{alias_oracle, finish, json, list, write};

/// The program has a model for all that it declares, and its run does nothing that they leave out.
fn runs_within_the_models(name: &str, models: &[&str], link: &[&str]) {
    let path = format!("tests/real/models/{name}");
    let report = observe_pointers(&[&[&path, "--list"], models, link].concat());
    assert_eq!(report["exit_status"], 0);
    assert_eq!(misses(&report), [] as [&Value; 0]);
    let touches = list(&report["pointers"]["covered"]);
    let source = std::fs::read_to_string(&path).expect("the program is there");
    for (text, line) in source.lines().zip(1..).filter(|(text, _)| text.contains("TOUCH(")) {
        let ran = touches.iter().any(|touch| touch["file"] == *path && touch["line"] == line);
        assert!(ran, "{path}:{line} never ran: {text}");
    }
    // The worst case would cover anything.
    let (_, notes) = finish(alias_oracle(&["analyze", &path]).args(models), 0);
    assert!(!notes.contains("no model"), "{notes}");
}

macro_rules! programs {
    ($($test:ident: $file:literal,)*) => {$(
        #[test]
        #[ignore = "needs clang and libLLVM"]
        fn $test() {
            runs_within_the_models($file, &[], &[]);
        }
    )*};
}

programs! {
    text_of_glibc: "text.c",
    records_of_glibc: "records.c",
    threads_and_signals: "threads.c",
    strings_and_streams: "streams.cpp",
    locales_errors_and_nodes: "support.cpp",
    futures: "futures.cpp",
}

#[test]
#[ignore = "needs clang, libLLVM and Expat"]
fn another_librarys_models_are_offered_and_taken_by_its_name() {
    let notes = finish(&mut alias_oracle(&["analyze", "tests/real/models/expat.c"]), 0).1;
    assert!(notes.contains("some are described by `--models expat`"), "{notes}");
    runs_within_the_models("expat.c", &["--models", "expat"], &["--link=-lexpat"]);
}

/// For each call through a pointer in `file`, by line: its targets, and whether it is open.
fn pointer_calls(file: &str, options: &[&str]) -> Vec<(Vec<String>, bool)> {
    let report = json(&[&["analyze", file, "--frontend=clang"], options].concat());
    let calls = list(&report["pointer_calls"]).iter().filter(|call| call["file"] == file);
    let name = |target: &Value| target.as_str().expect("a name").to_owned();
    calls
        .map(|call| (list(&call["targets"]).iter().map(name).collect(), call["open"] == true))
        .collect()
}

fn closed(target: &str) -> (Vec<String>, bool) {
    (vec![target.to_owned()], false)
}

#[test]
#[ignore = "needs clang and libLLVM"]
fn the_models_keep_unrelated_pointers_apart() {
    let calls = pointer_calls("tests/real/models/sharp.cpp", &[]);
    assert_eq!(calls, vec![closed("wanted"); 6]);
}

#[test]
#[ignore = "needs clang and libLLVM"]
fn a_system_call_is_unknown_code_unless_its_number_is_known_to_handle_only_data() {
    let scratch = tempfile::tempdir().unwrap();
    let is_unknown = |call: &str| {
        let source = format!(
            "#include <sys/syscall.h>
             long syscall(long, ...); void f(void) {{}}
             int main(int n, char **_) {{ void (*p)(void) = f; syscall(39, &p); {call}; p(); }}"
        );
        pointer_calls(&write(scratch.path(), "call.c", source), &[]).last().expect("a call").1
    };
    for name in ["futex", "openat", "copy_file_range", "fstat", "mbind", "capget"] {
        assert!(!is_unknown(&format!("syscall(SYS_{name}, &p)")), "{name}");
    }
    for name in ["rt_sigaction", "mmap", "mremap", "clone", "clone3", "epoll_wait", "io_submit"] {
        assert!(is_unknown(&format!("syscall(SYS_{name}, &p)")), "{name}");
    }
    for call in ["syscall(9999, &p)", "syscall(n, &p)", "long (*g)(long, ...) = syscall; g(39, &p)"]
    {
        assert!(is_unknown(call), "{call}");
    }
}

#[test]
#[ignore = "needs clang and libLLVM"]
fn the_note_names_the_system_call_that_is_unknown_code() {
    let scratch = tempfile::tempdir().unwrap();
    let source = "long syscall(long, ...); int main(void) { syscall(39);\n syscall(9999); }";
    let file = write(scratch.path(), "call.c", source);
    let notes = finish(&mut alias_oracle(&["analyze", &file]), 0).1;
    assert!(notes.contains("call.c:2)"), "{notes}");
}

const QUEUES: &str = "
typedef void (*Job)(void);
void *queue_new(void);
void queue_push(void *queue, Job job);
Job queue_pop(void *queue);
void first(void) {}
void second(void) {}
int main(void) {
  void *one = queue_new(), *other = queue_new();
  queue_push(one, first);
  queue_push(other, second);
  queue_pop(one)();
}";

/// The example that `docs/models.md` starts with.
fn documented_models() -> String {
    include_str!("../../docs/models.md").split("```").nth(1).expect("an example").to_owned()
}

#[test]
#[ignore = "needs clang and libLLVM"]
fn a_users_file_replaces_the_worst_case_however_it_was_saved() {
    let scratch = tempfile::tempdir().unwrap();
    let program = write(scratch.path(), "queues.c", QUEUES);
    let worst = (vec!["first".to_owned(), "second".to_owned()], true);
    assert_eq!(pointer_calls(&program, &[]), std::slice::from_ref(&worst));
    let text = documented_models();
    let windows = format!("\u{feff}{}", text.replace('\n', " \r\n").replace("    ", "\t"));
    for saved in [&text, &windows, text.trim()] {
        let models = write(scratch.path(), "queue.models", saved);
        assert_eq!(pointer_calls(&program, &["--models", &models]), [closed("first")]);
    }
    let models = write(scratch.path(), "other.models", text.replace("pop(ptr)", "pop(i64)"));
    assert!(pointer_calls(&program, &["--models", &models])[0].1, "its signature differs");
}

#[test]
#[ignore = "needs clang and libLLVM"]
fn a_later_file_comes_first_and_a_wrong_model_shows_in_a_run() {
    let scratch = tempfile::tempdir().unwrap();
    let source = "#include <string.h>\nint main(void) { char s[] = \"a\"; return *strchr(s, 0); }";
    let program = write(scratch.path(), "find.c", source);
    let head = "strchr(ptr, i32) -> ptr\n";
    let wrong = write(scratch.path(), "wrong.models", format!("{head} return memory(\"text\")"));
    let right = write(scratch.path(), "right.models", format!("{head} return inside($0)"));
    let missed = |earlier, later| {
        let report = observe_pointers(&[&program, "--models", earlier, "--models", later]);
        Vec::from_iter(misses(&report).iter().map(|miss| miss["object"]["name"].clone()))
    };
    assert_eq!(missed(&right, &wrong), [json!("s")]);
    assert_eq!(missed(&wrong, &right), [] as [Value; 0]);
}

#[test]
#[ignore = "needs clang and libLLVM"]
fn a_bad_file_is_refused_with_its_place_and_the_cause() {
    let scratch = tempfile::tempdir().unwrap();
    let program = write(scratch.path(), "queues.c", QUEUES);
    let refusal =
        |models: &str| finish(&mut alias_oracle(&["analyze", &program, "--models", models]), 2).1;
    let faults: [(&[u8], &str); 3] = [
        (b"unused(ptr)\n    release($1)\n", "line 2: the signature has no `$1`"),
        (b"# Caf\xe9\n", "line 1: the text is not UTF-8"),
        (b"\xff\xfef\0(\0)", "line 1: the text is not valid UTF-16"),
    ];
    for (bytes, cause) in faults {
        let models = write(scratch.path(), "bad.models", bytes);
        let message = refusal(&models);
        assert!(message.contains(&format!("{models}: {cause}")), "{message}");
    }
    assert!(refusal("no-such.models").contains("cannot use no-such.models"));
}

#[test]
#[ignore = "needs clang and python3"]
fn the_check_against_the_libraries_finds_wrong_heads() {
    let scratch = tempfile::tempdir().unwrap();
    let heads = "strchr(ptr, i32) -> ptr\nstrlen(ptr) -> i32\nsingleton()\nvariable free\n nothing";
    let mut check = Command::new("tools/models/check.py");
    check.env("PYTHONDONTWRITEBYTECODE", "1").arg("--header=string.h");
    let (found, _) = finish(check.arg(write(scratch.path(), "wrong.models", heads)), 1);
    let faults = Vec::from_iter(found.lines().filter_map(|line| Some(line.split_once(": ")?.1)));
    let expected = [
        "the headers say strlen(ptr) -> i64",
        "no library exports singleton",
        "free is a function",
    ];
    assert_eq!(faults, expected);
}
