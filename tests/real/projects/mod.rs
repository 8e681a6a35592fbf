//! Projects, as their build tools write them.

mod browser;
mod builds;
mod cache;
mod flags;
mod linker;
mod targets;
mod walkthrough;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{alias_oracle, finish, list};

/// Classes that need no header, so that they compile at once.
const CLASSES: &str = "struct A { virtual void f() {} };
    struct B : A { void f() override {} }; struct C : A { void f() override {} };\n";

/// A folder with sources, builds and a cache of its own.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        // A space finds the places where a path is not quoted.
        Self(tempfile::Builder::new().prefix("a project").tempdir().unwrap())
    }

    /// One source, `main.cpp`, that calls `f` on a `MADE`.
    fn with_one_source(includes: &str, arguments: &[&str]) -> Self {
        let folder = Self::new();
        folder.write(
            "main.cpp",
            format!("{includes}\n{CLASSES}int main() {{ A *a = new MADE; a->f(); }}"),
        );
        folder.compile_with("g++", arguments);
        folder
    }

    fn compile_with(&self, compiler: &str, arguments: &[&str]) {
        let arguments = [&[compiler], arguments, &["-c", "main.cpp"]].concat();
        let entry = json!({"directory": self.0.path(), "file": "main.cpp", "arguments": arguments});
        self.write("compile_commands.json", json!([entry]).to_string());
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    fn script(&self, name: &str, body: &str) -> PathBuf {
        self.write(name, format!("#!/bin/sh\n{body}\n"));
        fs::set_permissions(self.path(name), fs::Permissions::from_mode(0o755)).unwrap();
        self.path(name)
    }

    fn tool(&self, program: &str, arguments: &[&str]) {
        finish(Command::new(program).args(arguments).current_dir(self.0.path()), 0);
    }

    /// What a shell prints for these commands.
    #[track_caller]
    fn shell(&self, script: &str) -> String {
        finish(Command::new("sh").args(["-ec", script]).current_dir(self.0.path()), 0).0
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = alias_oracle(arguments);
        command.current_dir(self.0.path()).env("XDG_CACHE_HOME", self.path("cache"));
        command.env_remove("ALIAS_ORACLE_CLANG");
        command
    }

    /// The targets of all virtual calls and calls through pointers, and the notes.
    #[track_caller]
    fn analyze(&self, arguments: &[&str]) -> (String, String) {
        targets(self.command(&["analyze"]).args(arguments))
    }

    #[track_caller]
    fn refusal(&self, arguments: &[&str]) -> String {
        finish(self.command(&["analyze"]).args(arguments), 2).1
    }
}

#[track_caller]
fn targets(command: &mut Command) -> (String, String) {
    let (stdout, notes) = finish(command.args(["--format", "json"]), 0);
    let report: Value = serde_json::from_str(&stdout).unwrap();
    let calls = list(&report["calls"]).iter().chain(list(&report["pointer_calls"]));
    let targets = calls.flat_map(|call| list(&call["targets"]));
    (Vec::from_iter(targets.map(|target| target.as_str().unwrap())).join(" "), notes)
}
