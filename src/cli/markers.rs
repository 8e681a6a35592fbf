//! `markers`.

use super::support::outcome::{Failure, Outcome};
use super::support::output::Output;

/// Answer the MAYALIAS and NOALIAS calls of existing tests
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  alias-oracle markers program.cpp")]
pub struct Args {}

pub fn run(_: Args, _: &mut Output) -> Outcome {
    Err(Failure::new("`markers` is not built yet"))
}
