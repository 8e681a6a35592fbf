//! `certify`.

use alias_oracle::Solver;
use alias_oracle_certificates::Certificate;

use super::support::input::InputOptions;
use super::support::options::{SolverOptions, VariantOptions};
use super::support::outcome::{Outcome, Verdict};
use super::support::output::Output;
use super::support::progress::Progress;
use alias_oracle::Error;

const EXAMPLES: &str = "\
Examples:
  alias-oracle certify program.cpp > program.cert
  proofs-notes/coq/verify program.cert";

/// Write a program with its solution, for the proved checker
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    variant: VariantOptions,
    #[command(flatten)]
    solver: SolverOptions,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let variant = args.variant.one();
    let options = args.solver.for_variant(variant)?;
    let config = options.config();
    let solve = match options.validate()? {
        Solver::Engine => Certificate::from_engine,
        Solver::Naive => Certificate::from_reference,
        _ => {
            return Err(Error::request(
                "the meet over paths need not solve the program's equations, so it has no \
                 certificate; use the solver engine or naive",
            ));
        }
    };
    let input = args.input.load()?;
    let program = options.program_to_solve(&input.program);
    Progress::during("analysing", || solve(&program, config)).write(out)?;
    Ok(Verdict::Passed)
}
