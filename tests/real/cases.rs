//! Small programs, one for each kind of fault that a lowering can have. Their comments say what a
//! native run does; `cases/README.md` explains them.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use rayon::prelude::*;
use serde_json::Value;

use crate::{alias_oracle, finish, list};

struct Case {
    path: PathBuf,
    text: String,
    /// The files and options of each command.
    arguments: Vec<String>,
    /// What a run is linked with besides.
    libraries: Vec<String>,
    scratch: tempfile::TempDir,
}

impl Case {
    fn new(path: PathBuf) -> Self {
        let text = std::fs::read_to_string(&path).expect("the case is there");
        let scratch = tempfile::tempdir().unwrap();
        let mut case = Self { path, text, arguments: Vec::new(), libraries: Vec::new(), scratch };
        case.libraries = case.header("link");
        if case.text.contains("#ifdef OUTSIDE") {
            case.libraries.push(
                case.compile(vec!["-DOUTSIDE".into(), "-fPIC".into()], "outside.o")
                    .display()
                    .to_string(),
            );
        }
        let before = case.header("after").into_iter().map(|name| case.path.with_file_name(name));
        let mut files = Vec::from_iter(before.chain([case.path.clone()]));
        if !case.header("module").is_empty() {
            files = vec![case.compile(case.header("module"), "module.bc")];
        }
        let flags = case.header("flags").into_iter().map(|flag| format!("--clang-flag={flag}"));
        let files = files.iter().map(|file| file.display().to_string());
        case.arguments = files.chain(flags).chain(case.header("options")).collect();
        case
    }

    fn compile(&self, flags: Vec<String>, name: &str) -> PathBuf {
        let output = self.scratch.path().join(name);
        let mut clang =
            Command::new(std::env::var("ALIAS_ORACLE_CLANG").unwrap_or("clang-19".into()));
        let standard =
            self.path.extension().is_some_and(|end| end == "cpp").then_some("-std=c++17");
        finish(
            clang.args(standard).args(flags).arg("-c").arg(&self.path).arg("-o").arg(&output),
            0,
        );
        output
    }

    fn header(&self, key: &str) -> Vec<String> {
        let value = self.text.lines().find_map(|line| line.strip_prefix(&format!("// {key}: ")));
        value.unwrap_or_default().split_whitespace().map(str::to_owned).collect()
    }

    fn command(&self, name: &str) -> Command {
        let mut command = alias_oracle(&[name]);
        command.args(&self.arguments).arg("--frontend=clang");
        command
    }

    /// The record of a native run, which must do nothing that an answer lacks.
    fn observe(&self, options: &[impl AsRef<OsStr>]) -> Value {
        let links = self.libraries.iter().map(|flag| format!("--link={flag}"));
        let (run, _) =
            finish(self.command("observe").args(links).args(options).arg("--format=json"), 0);
        serde_json::from_str(&run).expect("it prints JSON")
    }

    /// The run that confirms the claims, and must exit with 0.
    fn native_run(&self) -> Value {
        let run = self
            .observe(&Vec::from_iter(self.header("observe").iter().map(|it| format!("--{it}"))));
        assert_eq!(run["exit_status"], 0, "{}", self.path.display());
        run
    }

    /// What is wrong with the answers and, if the case `is_run`, with its claims about the run.
    fn faults(&self, is_run: bool) -> Vec<String> {
        if let [cause] = &self.header("refused")[..] {
            let (_, message) = finish(&mut self.command("analyze"), 2);
            return Vec::from_iter((!message.contains(cause)).then_some(message));
        }
        let run = (is_run && self.header("not run").is_empty()).then(|| self.native_run());
        for lowering in ["default", "plain"].iter().filter(|_| run.is_some()) {
            let replayed = self.observe(&["--replay", "--lowering", lowering]);
            assert_eq!(replayed["replay"]["whole"], true, "{}", self.path.display());
        }
        let mut faults = self.faults_under("default", run.as_ref());
        faults.extend(if is_run { self.faults_under("plain", run.as_ref()) } else { Vec::new() });
        faults
    }

    fn faults_under(&self, lowering: &str, run: Option<&Value>) -> Vec<String> {
        let command = |name| {
            let mut command = self.command(name);
            command.args(["--lowering", lowering]);
            command
        };
        // The plain lowering is asked only to leave nothing out.
        let is_sharp = lowering == "default";
        let (report, _) = finish(command("analyze").arg("--format=json"), 0);
        let report: Value = serde_json::from_str(&report).expect("it prints JSON");
        let calls =
            Vec::from_iter(list(&report["calls"]).iter().chain(list(&report["pointer_calls"])));
        let (mut faults, mut claims) = (Vec::new(), self.header("observe").len());
        for (text, line) in self.text.lines().zip(1..) {
            let words = Vec::from_iter(
                text.rsplit_once("// ").map_or("", |parts| parts.1).split_whitespace(),
            );
            let holds = match words[..] {
                [claim @ ("somewhere:" | "runs:"), target, ref rest @ ..] => {
                    let is_here = |call: &&Value| {
                        claim == "somewhere:"
                            || call["line"] == line && call["file"] == *self.path.to_string_lossy()
                    };
                    // The record has no name for a function of the library.
                    let is_target = |edge: &Value| match edge["target"].as_str() {
                        Some(taken) => is_named(taken, target),
                        None => target.starts_with("std::"),
                    };
                    let takes_it =
                        |run: &Value| list(&run["edges"]).iter().filter(is_here).any(is_target);
                    assert!(
                        run.is_none_or(takes_it),
                        "{}: no run has `{text}`",
                        self.path.display()
                    );
                    let rest = if is_sharp { rest } else { &[] };
                    holds_of(&Vec::from_iter(calls.iter().copied().filter(is_here)), target, rest)
                }
                ["apart:", ..] if !is_sharp => true,
                [claim @ ("alias:" | "apart:"), one, other] => {
                    let question = ["--line", &line.to_string(), "--may-alias", one, other];
                    finish(command("query").args(question), 0).0.contains("no alias")
                        == (claim == "apart:")
                }
                _ => continue,
            };
            claims += 1;
            faults
                .extend((!holds).then(|| format!("{lowering}, line {line}: {}", words.join(" "))));
        }
        assert!(claims > 0, "{} claims nothing", self.path.display());
        faults
    }
}

fn is_named(function: &str, name: &str) -> bool {
    function == name || function.ends_with(&format!("::{name}"))
}

fn holds_of(calls: &[&Value], target: &str, rest: &[&str]) -> bool {
    let has = |name: &str| {
        let mut targets =
            calls.iter().flat_map(|call| list(&call["targets"])).filter_map(Value::as_str);
        targets.any(|target| is_named(target, name))
    };
    let is_open = calls.iter().any(|call| call["open"] == true);
    let is_excluded = rest.windows(2).all(|pair| pair[0] != "never:" || !has(pair[1]));
    (has(target) || (is_open && target.starts_with("std::")))
        && is_excluded
        && !(is_open && rest.contains(&"closed"))
}

fn check(folder: &str, is_run: bool) {
    let files = std::fs::read_dir(Path::new("tests/real/cases").join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let is_chosen = |path: &PathBuf| !path.to_string_lossy().contains(".first.");
    let cases = Vec::from_iter(files.filter(is_chosen));
    assert!(!cases.is_empty());
    let wrong = cases.into_par_iter().map(Case::new).flat_map_iter(|case| {
        let faults = case.faults(is_run).into_iter();
        Vec::from_iter(faults.map(|fault| format!("{}: {fault}", case.path.display())))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
#[ignore = "needs clang"]
fn no_answer_excludes_what_a_run_does() {
    check("missed", true);
}

#[test]
#[ignore = "needs clang"]
fn no_answer_has_a_target_that_plainly_cannot_happen() {
    check("blunt", false);
}

#[test]
#[ignore = "needs clang"]
fn a_call_with_no_target_is_reported_and_hides_nothing() {
    let scratch = tempfile::tempdir().unwrap();
    let source = "void f(void) {} void (*unset)(void), (*set)(void);
        int main(void) { unset();
            set = f; set(); }";
    let path = crate::write(scratch.path(), "main.c", source);
    let (answer, notes) = crate::finish(&mut crate::alias_oracle(&["analyze", &path]), 0);
    assert!(notes.contains(&format!("no target for 1 reached call, as at {path}:2:")), "{notes}");
    assert!(answer.contains("targets {f}"), "{answer}");
}

/// One cell for each object would mask the fault, and so would the sharpening `constructors`.
#[test]
#[ignore = "needs clang"]
fn the_constructor_of_a_librarys_base_stores_a_vptr() {
    let path = "tests/real/cases/missed/delegating-without-constructors.cpp";
    let run = crate::json(&["observe", path, "--clang-flag=-std=c++17", "--lowering=plain,fields"]);
    assert_eq!(crate::list(&run["edges"]).len(), 1);
}
