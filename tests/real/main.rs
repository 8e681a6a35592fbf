//! Real C++ through clang and the lowering, held against its own runs.

mod adversaries;
mod call_graph;
mod cases;
mod chains;
mod features;
mod generated;
mod inputs;
mod live;
mod models;
mod modifies;
mod must;
mod namesakes;
mod observe;
mod only_calls;
mod outside;
mod projects;
mod queries;
mod replay;
mod runs;
mod saved_runs;
mod small;
mod unknown;

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

fn alias_oracle(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_alias-oracle"));
    command.current_dir(env!("CARGO_MANIFEST_DIR")).args(arguments);
    // Tests share compiled modules with one another, and not with the user.
    command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

/// Standard output and standard error of a run that ends with this status.
#[track_caller]
fn finish(command: &mut Command, expected: i32) -> (String, String) {
    let Output { status, stdout, stderr } = command.output().expect("the program starts");
    let [stdout, stderr] =
        [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert_eq!(status.code(), Some(expected), "{stdout}{stderr}");
    (stdout, stderr)
}

#[track_caller]
fn json(arguments: &[&str]) -> Value {
    let (stdout, _) = finish(alias_oracle(arguments).args(["--format", "json"]), 0);
    serde_json::from_str(&stdout).expect("it prints JSON")
}

fn list(value: &Value) -> &[Value] {
    value.as_array().expect("a list")
}

fn write(directory: &Path, name: &str, contents: impl AsRef<[u8]>) -> String {
    let path = directory.join(name);
    std::fs::write(&path, contents).expect("the file is written");
    path.to_str().expect("the path is UTF-8").to_owned()
}
