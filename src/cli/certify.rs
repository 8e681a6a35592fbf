//! `certify`.

use super::support::outcome::{Failure, Outcome};
use super::support::output::Output;

/// Write a program with its solution, for the proved checker
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  alias-oracle certify program.cpp")]
pub struct Args {}

pub fn run(_: Args, _: &mut Output) -> Outcome {
    Err(Failure::new("`certify` is not built yet"))
}
