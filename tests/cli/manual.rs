//! The manual says what the program does.

use std::fs;
use std::path::PathBuf;

use pretty_assertions::assert_eq;

use crate::{Ran, command, run};

/// The pages whose `console` blocks need nothing but the examples.
const PAGES: [&str; 3] = ["README.md", "docs/commands.md", "docs/formats.md"];

/// The arguments of a line that runs this program.
fn arguments(line: &str) -> Option<Vec<String>> {
    let rest = line.strip_prefix("alias-oracle ").or(line.strip_prefix("cargo run -- "))?;
    let words = shlex::split(rest).expect("its quotes are closed").into_iter();
    Some(words.take_while(|word| word != "|" && word != ">").collect())
}

/// A line of three dots in the transcript stands for any lines.
fn matches(printed: &str, transcript: &str) -> bool {
    let Some((start, later)) = transcript.split_once("...\n") else { return printed == transcript };
    let Some(rest) = printed.strip_prefix(start) else { return false };
    rest.match_indices('\n').any(|(end, _)| matches(&rest[end + 1..], later))
}

#[test]
fn each_transcript_is_what_the_program_prints() {
    for page in PAGES {
        let text = fs::read_to_string(page).unwrap();
        let blocks = Vec::from_iter(text.split("```console\n$ ").skip(1));
        assert!(!blocks.is_empty(), "{page}");
        for block in blocks {
            let (line, expected) = block.split("```").next().unwrap().split_once('\n').unwrap();
            let arguments = arguments(line).expect("it runs this program");
            let ran = run(&Vec::from_iter(arguments.iter().map(String::as_str)));
            if !matches(&ran.stdout, expected) {
                assert_eq!(ran.stdout, expected, "{page}: {line}");
            }
        }
    }
}

/// Every page of the manual, with its text.
fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let folders = [".", "docs", "tests/faults", "proofs-notes"].into_iter();
    let files = folders.flat_map(|folder| fs::read_dir(folder).unwrap()).map(|e| e.unwrap().path());
    let pages = files.filter(|file| file.extension().is_some_and(|extension| extension == "md"));
    pages.map(|page| (page.clone(), fs::read_to_string(page).unwrap()))
}

#[test]
fn each_command_in_the_manual_has_only_options_that_exist() {
    let mut tried = 0;
    for (page, text) in pages() {
        let spans = text.lines().flat_map(|line| line.split('`'));
        // The first line of a listing also starts with the program's name.
        let spans = spans.filter(|span| !span.starts_with("alias-oracle listing"));
        for mut arguments in spans.filter_map(|span| arguments(span.trim_start_matches("$ "))) {
            // Options are read in order, so a wrong one is refused before help is printed.
            arguments.truncate(arguments.iter().position(|a| a == "--").unwrap_or(usize::MAX));
            let ran = Ran::of(command().args(&arguments).arg("--help"));
            assert_eq!(ran.status, Some(0), "{}: {arguments:?}\n{}", page.display(), ran.stderr);
            tried += 1;
        }
    }
    assert!(tried > 20, "only {tried} commands were found");
    run(&["analyze", "--no-such-option", "--help"]).refusal();
}

#[test]
fn each_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    let mut tried = 0;
    for (page, text) in pages() {
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", page.display());
            if !wanted.is_empty() {
                let text = fs::read_to_string(target).unwrap();
                let mut headings = text.lines().filter(|line| line.starts_with('#'));
                assert!(headings.any(|line| anchor(line) == wanted), "{}: {link}", page.display());
            }
            tried += 1;
        }
    }
    assert!(tried > 20, "only {tried} links were found");
}
