//! `fuzz`.

use std::fs::read_to_string;
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use pretty_assertions::assert_eq;
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::{Ran, Scratch, command, json, run};

#[test]
fn a_clean_run_shows_what_it_covered_whatever_the_number_of_jobs() {
    let [one, two] = ["1", "2"].map(|jobs| json(&["fuzz", "--count", "60", "--jobs", jobs]));
    assert_eq!(one, two);
    assert_eq!((&one["programs"], &one["failing"]), (&60.into(), &0.into()));
    assert!(one["calls_reached"].as_u64() > Some(30), "{one}");
}

#[test]
fn shards_share_the_programs() {
    let calls =
        |shard| json(&["fuzz", "--count", "21", "--shard", shard])["calls"].as_u64().unwrap();
    assert_eq!(calls("1/2") + calls("2/2"), calls("1/1"));
    assert!(run(&["fuzz", "--shard", "3/2"]).refusal().contains("from 1 to N"));
}

#[test]
fn it_finds_the_three_kinds_of_counterexample_to_the_printed_equations() {
    let scratch = Scratch::new();
    let arguments =
        ["fuzz", "--equations=paper", "--property=soundness", "--count=1500", "--format=json"];
    let summary =
        Ran::of(command().args(arguments).args(["--out", &scratch.path("it's")])).ended(1);
    let summary: Value = serde_json::from_str(&summary).unwrap();
    let mut kinds = Vec::new();
    for finding in summary["findings"].as_array().unwrap() {
        let replay = shlex::split(finding["replay"].as_str().unwrap()).unwrap();
        assert!(Ran::of(command().args(&replay[1..])).ended(1).contains("the run:"));
        let file = finding["file"].as_str().unwrap();
        run(&["check", file, "--property=soundness"]).ended(0);
        let text = read_to_string(file).unwrap();
        assert!(text.contains("finding, format 1") && text.contains("the run:"), "{text}");
        if finding["statements"].as_u64() <= Some(12) {
            kinds.push((finding["kind"].as_str().unwrap(), text.contains('&')));
        }
    }
    // A late address, a nested container, and a store of which only some cells are demanded.
    assert!(kinds.contains(&("soundness of id", true)), "{kinds:?}");
    assert!(kinds.contains(&("soundness of id", false)), "{kinds:?}");
    assert!(kinds.iter().any(|kind| kind.0 == "soundness of cd"), "{kinds:?}");
}

#[test]
fn a_check_that_outlasts_the_timeout_is_saved_whole_and_then_shrunk() {
    let scratch = Scratch::new();
    let arguments = ["fuzz", "--family=large-model", "--count=1", "--timeout=0s", "--format=json"];
    let summary = Ran::of(command().args(arguments).args(["--out", &scratch.path("")])).ended(1);
    let summary: Value = serde_json::from_str(&summary).unwrap();
    let [whole, small] = &summary["findings"].as_array().unwrap()[..] else { panic!("{summary}") };
    assert_eq!([&whole["kind"], &small["kind"]], ["hang"; 2]);
    assert!(whole["statements"].as_u64() > Some(100), "{summary}");
    assert!(small["statements"].as_u64() < Some(3), "{summary}");
    run(&["check", small["file"].as_str().unwrap()]).ended(0);
}

#[test]
fn findings_of_format_1_still_replay() {
    let files = Vec::from_iter(std::fs::read_dir("tests/findings-v1").unwrap());
    assert!(!files.is_empty());
    for file in files {
        let text = read_to_string(file.unwrap().path()).unwrap();
        let replay = text.lines().find_map(|line| line.strip_prefix("// replay: ")).unwrap();
        let printed = Ran::of(command().args(&shlex::split(replay).unwrap()[1..])).ended(1);
        let expected = text.lines().find(|line| line.contains("expected:")).unwrap();
        assert!(printed.contains(expected.trim_start_matches("// ")), "{printed}");
    }
}

#[test]
fn ctrl_c_gives_the_summary() {
    use std::io::{BufRead, BufReader};
    let scratch = Scratch::new();
    let mut fuzz = command();
    fuzz.args(["fuzz", "--equations=paper", "--out", &scratch.path("")]);
    let mut child = fuzz.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // Its first note shows that it is listening.
    let mut notes = BufReader::new(child.stderr.take().unwrap());
    notes.read_line(&mut String::new()).unwrap();
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stdout).contains("from seed 0"));
}

/// Starts a campaign, and kills it once it has written a checkpoint other than `known`.
fn kill_after_checkpoint(arguments: &[&str], folder: &str, known: &str) -> (PathBuf, String) {
    let mut child = command().args(arguments).stderr(Stdio::null()).spawn().unwrap();
    loop {
        assert_eq!(child.try_wait().unwrap(), None, "it ended before it could be killed");
        let files =
            std::fs::read_dir(folder).into_iter().flatten().map(|file| file.unwrap().path());
        let checkpoints = files.filter(|file| file.extension().is_some_and(|it| it == "json"));
        let mut checkpoints = checkpoints.map(|file| (file.clone(), read_to_string(file).unwrap()));
        if let Some((file, _)) = checkpoints.find(|(_, text)| text != known) {
            child.kill().and_then(|()| child.wait()).unwrap();
            return (file.clone(), read_to_string(file).unwrap());
        }
        // A campaign writes one each second, so on a fast machine it must be held up.
        let process = Pid::from_child(&child);
        for (signal, milliseconds) in [(Signal::STOP, 300), (Signal::CONT, 30)] {
            kill_process(process, signal).unwrap();
            std::thread::sleep(Duration::from_millis(milliseconds));
        }
    }
}

#[test]
fn a_killed_campaign_resumes_with_no_program_lost_or_repeated() {
    let scratch = Scratch::new();
    let folder = scratch.path("night");
    let arguments = [
        "fuzz",
        "--equations=paper",
        "--property=soundness",
        "--method=cd",
        "--count=2500",
        "--jobs=1",
        "--format=json",
        "--out",
        &folder,
    ];
    let (_, first) = kill_after_checkpoint(&arguments, &folder, "");
    let (checkpoint, second) = kill_after_checkpoint(&arguments, &folder, &first);
    let done = serde_json::from_str::<Value>(&second).unwrap()["summary"]["programs"].clone();

    std::fs::write(&checkpoint, &second[..second.len() / 2]).unwrap();
    assert!(run(&arguments).refusal().contains("--restart"));
    std::fs::write(&checkpoint, &second).unwrap();

    let resumed = run(&arguments);
    assert!(resumed.stderr.contains(&format!("resuming after {done} program")), "{resumed:?}");
    assert!(!checkpoint.exists());
    let unbroken = run(&arguments);
    assert!(!unbroken.stderr.contains("resuming"), "{unbroken:?}");
    let summary = resumed.ended(1);
    assert!(summary.contains("soundness of cd"), "{summary}");
    assert_eq!(summary, unbroken.ended(1));
}

#[test]
fn most_programs_get_the_cheap_checks_unless_all_are_asked_for() {
    let in_full = |more: &[&str]| {
        let summary = json(&[&["fuzz", "--count", "20"], more].concat());
        (summary["checked_in_full"].as_u64().unwrap(), summary["properties"]["monotone"].clone())
    };
    assert!(in_full(&[]).0 < 5);
    for more in ["--thorough", "--property=monotone", "--enumerate=2"] {
        let (programs, monotone) = in_full(&[more]);
        let tallies = monotone.as_object().unwrap().values().map(|n| n.as_u64().unwrap());
        assert_eq!((programs, tallies.sum()), (20, 20), "{more}");
    }
    assert!(run(&["fuzz", "--memory", "1M"]).refusal().contains("256M"));
}

#[test]
fn an_enumeration_ends_with_its_last_program() {
    let summary = json(&["fuzz", "--enumerate=1", "--property=soundness", "--jobs=3"]);
    assert_eq!(summary["programs"], alias_oracle_generators::enumerate(1).count());
}

#[test]
fn a_language_chooses_the_families_and_refuses_what_means_nothing_for_it() {
    let java = json(&["fuzz", "--lang=java", "--count=10", "--context=auto"]);
    assert!(java["families"].as_object().unwrap().keys().eq(["java-detour", "java-guided"]));
    assert!(run(&["fuzz", "--without=threads"]).refusal().contains("--lang c"));
    assert!(run(&["fuzz", "--lowering=plain"]).refusal().contains("--lowering needs --lang c"));
    let unknown = run(&["fuzz", "--lang=byte-c", "--without=rtti"]).refusal();
    assert!(unknown.contains("`rtti`") && unknown.contains("kernel"), "{unknown}");
    assert!(run(&["fuzz", "--lang=c", "--equations=paper"]).refusal().contains("repaired"));
    assert!(run(&["fuzz", "--lang=c", "--property=monotone"]).refusal().contains("soundness"));
}

#[test]
#[ignore = "needs clang"]
fn programs_of_full_c_are_held_against_their_runs() {
    let scratch = Scratch::new();
    let arguments =
        ["fuzz", "--lang=c", "--count=1", "--without=threads", "--out", &scratch.path("")];
    let summary = json(&arguments);
    assert_eq!([&summary["families"]["c"], &summary["properties"]["soundness"]["passed"]], [1, 1]);
    assert!(summary["chains"].as_u64() >= Some(1) && summary["features"]["threads"].is_null());
}
