//! Commands that misbehave, and paths that a shell could take for code.

use std::{fs, thread};

use pretty_assertions::assert_eq;

use super::*;

const AMPLE: Duration = Duration::from_secs(60);

fn run(template: &str, file: &Path, limit: Duration) -> Run {
    template.parse::<UserCommand>().unwrap().run(file, limit).unwrap()
}

#[test]
fn any_path_arrives_as_one_word_however_the_placeholder_is_quoted() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("a b'c\"d $(echo e) `echo f`;*\\\n{}.cpp");
    fs::write(&file, "found").unwrap();
    for template in [
        "cat {}",
        "cat '{}'",
        "cat \"{}\"",
        "cat < {}",
        "f() { cat {}; }; f other",
        "printf %s \"$(cat {})\"",
        "printf %s `cat {}`",
        "sh -c 'cat {}'",
        "sh -c \"cat '{}'\"",
    ] {
        assert_eq!(run(template, &file, AMPLE).stdout, b"found", "{template}");
    }
}

#[test]
fn a_path_is_never_taken_for_an_option() {
    assert_eq!(run("printf %s {}", Path::new("-n"), AMPLE).stdout, b"./-n");
}

#[test]
fn a_template_needs_a_placeholder_and_closed_quotes() {
    assert!("cat".parse::<UserCommand>().unwrap_err().contains("{}"));
    assert!("cat '{}".parse::<UserCommand>().unwrap_err().contains("not closed"));
}

#[test]
fn the_status_and_both_streams_are_kept() {
    let run = run("echo {}; echo err >&2; exit 3", Path::new("out"), AMPLE);
    assert!(matches!(run.ending, Ending::Exited(status) if status.code() == Some(3)));
    assert_eq!((&run.stdout[..], &run.stderr[..]), (&b"out\n"[..], &b"err\n"[..]));
}

#[test]
fn the_time_limit_kills_the_whole_group() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("survived");
    let run = run("(sleep 1; touch {}) & wait", &file, Duration::from_millis(50));
    assert_eq!(run.ending, Ending::TimedOut);
    thread::sleep(Duration::from_millis(1200));
    assert!(!file.exists());
}

#[test]
fn endless_output_is_cut_short() {
    let run = run("yes {}", Path::new("y"), AMPLE);
    assert_eq!(run.ending, Ending::Flooded);
    assert!(run.stdout.len() < 2 * STDOUT_LIMIT);
}
