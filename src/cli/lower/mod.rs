//! `lower`.

mod json;

use std::io::Write;

use alias_oracle::listing;

use super::support::input::InputOptions;
use super::support::options::Format;
use super::support::outcome::{Outcome, Verdict};
use super::support::output::Output;

const EXAMPLES: &str = "\
Examples:
  alias-oracle lower program.bc > program.tac
  alias-oracle analyze program.tac
  alias-oracle lower program.c --format json";

/// Print the three-address statements that the analyses see, as a .tac listing
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A listing, or the same program and numbers as JSON
    #[arg(long, default_value = "text")]
    format: Format,
    #[command(flatten)]
    input: InputOptions,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let program = args.input.load()?.program;
    match args.format {
        Format::Text => out.write_all(listing(&program).as_bytes())?,
        Format::Json => json::write(out, &program)?,
    }
    Ok(Verdict::Passed)
}
