//! `must` answers for compiled code, held against native runs.

use pretty_assertions::assert_eq;

use crate::{json, list};

#[test]
#[ignore = "needs clang"]
fn markers_and_queries_say_must_just_where_they_should() {
    for name in ["memory.c", "control.cpp", "threads.c"] {
        let file = format!("tests/real/must/{name}");
        let options = [&file, "--strong-updates", "--context=auto"];
        let text = std::fs::read_to_string(&file).unwrap();
        let claims = Vec::from_iter((1..).zip(text.lines()).filter_map(|(line, text)| {
            let (pair, answer) = text.trim().strip_prefix("MAYALIAS(")?.split_once("); // ")?;
            Some((format!("--line={line}"), pair.split_once(", ")?, answer))
        }));
        let report = json(&[&["markers"], &options[..]].concat());
        let questions =
            claims.iter().flat_map(|(line, pair, _)| [line, "--may-alias", pair.0, pair.1]);
        let replies = json(&Vec::from_iter(["query"].into_iter().chain(options).chain(questions)));
        let (markers, replies) = (list(&report["files"][0]["markers"]), list(&replies["replies"]));
        assert_eq!((markers.len(), replies.len()), (claims.len(), claims.len()));
        for ((marker, reply), (line, _, answer)) in markers.iter().zip(replies).zip(&claims) {
            let runs: &[_] = if *answer == "must" { &["equal"] } else { &["different", "both"] };
            assert!(runs.iter().any(|&run| marker["run"] == run), "{name} {line}: {marker}");
            assert_eq!(marker["answer"] == "must", *answer == "must", "{name} {line}");
            assert_eq!(reply["must_alias"], *answer == "must", "{name} {line}");
        }
    }
}
