//! `certify`.

use alias_oracle::{Question, Solver};
use alias_oracle_certificates::Certificate;

use super::query::questions::{Asked, Questions};
use super::render::view::HeaderOptions;
use super::support::input::InputOptions;
use super::support::options::{SolverOptions, VariantOptions};
use super::support::outcome::{Outcome, Verdict};
use super::support::output::Output;
use super::support::progress::Progress;
use alias_oracle::Error;

const EXAMPLES: &str = "\
Examples:
  alias-oracle certify program.cpp > program.cert
  alias-oracle certify program.cpp --line 15 --may-alias p q > program.cert
  proofs-notes/coq/verify program.cert

It takes the questions of `query` about pointers. With none, it certifies the calls that `analyze` resolves.";

/// Write a program with its solution, for the proved checker
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    questions: Questions,
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    variant: VariantOptions,
    #[command(flatten)]
    solver: SolverOptions,
    #[command(flatten)]
    headers: HeaderOptions,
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
    let (input, program, probed);
    let mut certificate = if args.questions.is_absent() {
        input = args.input.load_to_resolve_calls(args.solver)?;
        program = options.program_to_solve(&input.program);
        Progress::during("analysing", || solve(&program, config))
    } else {
        let questions = args.questions.read()?.into_iter().map(about_pointers);
        let questions: Vec<Question> = questions.collect::<Result<_, _>>()?;
        input =
            args.input.load_prepared(|loader| loader.source_names(true).for_queries(true), true)?;
        probed = input.probed(&questions, &options, &args.headers.of(&input))?;
        let mut certificate = Progress::during("analysing", || solve(&probed.program, config));
        certificate.questions = probed.probes;
        certificate.alias_questions = probed.pairs;
        certificate.first_members = probed.first_members;
        certificate
    };
    certificate.assumptions = args.input.assumed_of(&input);
    certificate
        .assumptions
        .extend(args.solver.copies_functions().then(|| "--context auto".to_owned()));
    certificate.write(out)?;
    Ok(Verdict::Passed)
}

fn about_pointers(asked: Asked) -> Result<Question, Error> {
    match asked {
        Asked::Pointers(question) => Ok(question),
        Asked::Modifies(_) | Asked::Graph(_) => Err(Error::request(
            "a certificate answers only questions about pointers, and not --modifies, --callers, \
             --path or --dead; with no question it has the targets of every call",
        )),
    }
}
