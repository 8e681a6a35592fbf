//! The programs extracted from Coq, against the Rust code. `CERTIFY_PROGRAMS` says on how many
//! generated programs.

mod checker;
mod interpreter;

use std::fs;
use std::ops::Range;
use std::process::Command;

use alias_oracle::Program;

use super::certificate::Certificate;
use crate::Ran;

fn verify(arguments: &[&str]) -> Ran {
    Ran::of(Command::new("proofs-notes/coq/verify").args(arguments))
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
