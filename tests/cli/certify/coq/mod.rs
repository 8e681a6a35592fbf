//! The programs extracted from Coq, against the Rust code. `CERTIFY_PROGRAMS` says on how many
//! generated programs.

mod build;
mod checker;
mod interpreter;
mod permissive;
mod replay_steps;
mod verdict;

use std::fs;
use std::ops::Range;
use std::process::Command;

use alias_oracle::Program;
use alias_oracle_reference::interpreter::{Origin, Sighting};

use super::certificate::Certificate;
use crate::{Ran, Scratch};

fn verify(arguments: &[&str]) -> Ran {
    Ran::of(Command::new("proofs-notes/coq/verify").args(arguments))
}

/// What the extracted interpreters reply to some certificates, each followed by its runs.
fn replay(programs: usize, input: Vec<u8>) -> String {
    // That builds the interpreters too.
    verify(&["--help"]).ended(0);
    let scratch = Scratch::new();
    let input = fs::File::open(scratch.file("runs", input)).unwrap();
    let mut replay = Command::new("proofs-notes/coq/_build/default/ocaml/replay.exe");
    Ran::of(replay.arg(programs.to_string()).stdin(input)).ended(0)
}

/// A word of some instance, as the interpreters print it.
fn word((origin, offset): (Origin, u64)) -> String {
    match origin {
        Origin::Variable(variable) => format!("v{}.{offset}", variable.0),
        Origin::Site(site) => format!("s{}.{offset}", site.0),
        Origin::Function(function) => format!("f{}.{offset}", function.0),
    }
}

fn sighting(seen: &Sighting) -> String {
    let (class, target) =
        (seen.class.map(|c| c.0.to_string()), seen.target.map(|f| f.0.to_string()));
    let parts = [seen.pointee.map(word), class, target].map(|part| part.unwrap_or("-".into()));
    format!("{}:{}", seen.node.0, parts.join(":"))
}

fn program_count() -> u64 {
    std::env::var("CERTIFY_PROGRAMS").map_or(200, |count| count.parse().expect("it is a number"))
}

/// The numbers of the programs, in batches that each get one process.
fn batches(count: u64) -> impl Iterator<Item = Range<u64>> {
    (0..count).step_by(50).map(move |first| first..count.min(first + 50))
}

fn text(certificate: &Certificate<'_>) -> Vec<u8> {
    let mut text = Vec::new();
    certificate.write(&mut text).unwrap();
    text
}

/// Each program in a folder, with its path.
fn programs_in(folder: &str) -> Vec<(String, Program)> {
    let read = |entry: std::io::Result<fs::DirEntry>| {
        let path = entry.unwrap().path().display().to_string();
        let program = alias_oracle::read(&path, &fs::read(&path).unwrap()).unwrap();
        (path, program)
    };
    fs::read_dir(folder).unwrap().map(read).collect()
}
