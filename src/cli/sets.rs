//! `sets`.

use super::support::outcome::{Failure, Outcome};
use super::support::output::Output;

/// Say how large the sets of pointees are, and where they form
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  alias-oracle sets program.cpp")]
pub struct Args {}

pub fn run(_: Args, _: &mut Output) -> Outcome {
    Err(Failure::new("`sets` is not built yet"))
}
