//! `certify`.

mod certificate;

use alias_oracle::{Equations, Options, Refinements, Solver, Variant};
use alias_oracle_reference::alias::Config;

use super::support::input::InputOptions;
use super::support::options::{SolverOptions, VariantOptions};
use super::support::outcome::{Failure, Outcome, Verdict};
use super::support::output::Output;
use super::support::progress::Progress;
use certificate::Certificate;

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
    let config = config_of(options, variant);
    let solve = match options.validate()? {
        Solver::Engine => Certificate::from_engine,
        Solver::Naive => Certificate::from_reference,
        _ => {
            return Err(Failure::new(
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

/// [`Options`] does not show its parts, but setting one to what it is changes nothing.
fn config_of(options: Options, variant: Variant) -> Config {
    let choices = [(false, false), (false, true), (true, false), (true, true)];
    let refinements = choices
        .map(|(object_store, used_pointers)| Refinements { object_store, used_pointers })
        .into_iter()
        .find(|&refinements| options.refinements(refinements) == options);
    let is_printed = options.equations(Equations::Paper) == options;
    Config::new(variant)
        .with_refinements(refinements.expect("those are all the choices"))
        .with_equations(if is_printed { Equations::Paper } else { Equations::Repaired })
}
