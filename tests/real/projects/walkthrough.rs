//! The walk in `docs/walkthrough.md` is what a user sees.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use pretty_assertions::assert_eq;

use super::Folder;
use crate::finish;

/// Runs a block of the page in the copy of the sample project, and gives what it prints.
fn shell(folder: &Folder, script: &str) -> String {
    let program = Path::new(env!("CARGO_BIN_EXE_alias-oracle")).parent().unwrap();
    let path = format!("{}:{}", program.display(), env::var("PATH").unwrap());
    let mut command = Command::new("sh");
    command.args(["-ec", script]).current_dir(folder.path("shapes"));
    finish(command.env("PATH", path).env("XDG_CACHE_HOME", folder.path("cache")), 0).0
}

/// A line of three dots in the transcript stands for any lines.
fn matches(printed: &str, transcript: &str) -> bool {
    let mut parts = transcript.split("...\n");
    let first = printed.strip_prefix(parts.next().unwrap_or_default());
    let rest = parts.fold(first, |rest, part| Some(rest?.split_once(part)?.1));
    rest.is_some_and(|rest| rest.is_empty() || transcript.ends_with("...\n"))
}

#[test]
#[ignore = "needs clang and cmake"]
fn each_step_prints_what_the_page_shows() {
    let (folder, page) = (Folder::new(), fs::read_to_string("docs/walkthrough.md").unwrap());
    folder
        .tool("cp", &["-R", concat!(env!("CARGO_MANIFEST_DIR"), "/examples/projects/shapes"), "."]);
    // The page leaves response files off, as CMake does, but they must change nothing.
    let options = ["INCLUDES", "OBJECTS", "LIBRARIES"]
        .map(|kind| format!("-DCMAKE_CXX_USE_RESPONSE_FILE_FOR_{kind}=ON"));
    shell(&folder, &format!("cmake -B build -G 'Unix Makefiles' {}", options.join(" ")));

    let mut transcripts = 0;
    for block in page.split("```").skip(1).step_by(2) {
        if let Some(script) = block.strip_prefix("sh\n") {
            shell(&folder, &script.replace("cd examples/projects/shapes\n", ""));
        } else if let Some(transcript) = block.strip_prefix("console\n$ ") {
            let (command, expected) = transcript.split_once('\n').unwrap();
            let status = if expected.starts_with("error:") { "2>&1 || [ $? = 2 ]" } else { "" };
            let printed = shell(&folder, &format!("{command} {status}"));
            if !matches(&printed, expected) {
                assert_eq!(printed, expected, "{command}");
            }
            transcripts += 1;
        }
    }
    assert!(transcripts >= 5, "only {transcripts} transcripts were found");
    assert!(
        fs::read_to_string(folder.path("shapes/build/compile_commands.json"))
            .unwrap()
            .contains(".rsp")
    );

    for format in ["text", "html", "dot", "dot --graph calls"] {
        let analyze = format!("alias-oracle analyze build --target draw --format {format}");
        let shown = shell(&folder, &analyze);
        assert!(shown.contains("Circle") && !shown.contains("_Sp_counted"), "{shown}");
    }
    for shows_all in ["--system-headers", "--format json"] {
        let shown =
            shell(&folder, &format!("alias-oracle analyze build --target draw {shows_all}"));
        assert!(shown.contains("_Sp_counted"), "{shown}");
    }
}
