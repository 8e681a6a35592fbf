//! `generate`: a corpus with its ground truth.

use std::io::Write;
use std::path::PathBuf;

use alias_oracle::Error;
use alias_oracle::judge::{Ask, Corpus, Dialect, Language};
use clap::builder::RangedU64ValueParser;
use rayon::prelude::*;

use super::support::options::one_of;
use super::support::outcome::{Outcome, Verdict};
use super::support::output::{Inert, Output, count};
use super::support::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  alias-oracle generate --seed 1 --count 100 --out corpus
  alias-oracle generate --lang java --harness --out corpus    with programs that replay the witnesses
  alias-oracle generate --markers --out corpus                with MAYALIAS and NOALIAS calls
  alias-oracle generate --ask aliases --lang c --out corpus   for judge --ask aliases --corpus";

/// Write random programs, each with a .json of its ground truth
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The folder to write to. No file in it is overwritten
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    programs: CorpusOptions,
    /// Also write, in DIR/replay, programs that replay the witnesses natively
    #[arg(long)]
    harness: bool,
    /// Add MAYALIAS calls that a run confirms, and NOALIAS calls that ex-asb proves
    #[arg(long, conflicts_with_all = ["ask", "without"])]
    markers: bool,
}

/// Which programs to generate.
#[derive(clap::Args, Clone)]
pub struct CorpusOptions {
    /// The targets of calls, aliases or points-to sets at markers, conflicts of accesses, or the facts at each node
    #[arg(long, default_value_t, value_parser = one_of(Ask::ALL))]
    pub ask: Ask,
    /// The same seed gives the same programs
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How many programs
    #[arg(long, default_value_t = 200, value_parser = RangedU64ValueParser::<usize>::new().range(1..=10_000_000))]
    count: usize,
    /// Their language. The truth of c and full-cpp is a native run, which needs clang
    #[arg(long, default_value = "cpp", value_parser = one_of(Dialect::ALL))]
    lang: Dialect,
    /// Features of wide-java, c or full-cpp to leave out
    #[arg(long, value_name = "FEATURE,...", value_delimiter = ',', long_help = features_help())]
    without: Vec<String>,
}

fn features_help() -> String {
    let mut help = "Features to leave out".to_owned();
    for (title, dialect) in [("c and full-cpp", Dialect::FullCpp), ("wide-java", Dialect::WideJava)]
    {
        help += &format!("\n\nOf {title}:");
        help.extend(dialect.features().iter().map(|(name, what)| format!("\n  {name:20} {what}")));
    }
    help
}

impl CorpusOptions {
    pub fn corpus(&self) -> Result<Corpus, Error> {
        let corpus = Corpus::generated_for(self.ask, self.lang, self.seed, self.count);
        self.without.iter().try_fold(corpus, |corpus, feature| corpus.without(feature))
    }

    fn corpus_with_markers(&self) -> Result<Corpus, Error> {
        let language = match self.lang {
            Dialect::Cpp => Language::Cpp,
            Dialect::Java => Language::Java,
            other => {
                let why = "always asks with MAYALIAS, and each .json says what a run shows there";
                return Err(Error::request(format_args!(
                    "--markers is for cpp and java; {other} {why}"
                )));
            }
        };
        Ok(Corpus::generated_with_markers(language, self.seed, self.count))
    }
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let corpus =
        if args.markers { args.programs.corpus_with_markers()? } else { args.programs.corpus()? };
    let progress = Progress::new("generating", Some(corpus.count() as u64));
    let write = |index| {
        let case = corpus.case(index)?;
        case.save(&args.out)?;
        if args.harness {
            case.save_harness(&args.out)?;
        }
        progress.advance(1);
        let truth = case.truth();
        let calls = || truth.calls.iter().chain(&truth.indirect_calls);
        let runs = truth.aliases.iter().flat_map(|it| [&it.runs.equal, &it.runs.different]);
        let witnesses =
            calls().map(|call| call.observed.len()).sum::<usize>() + runs.flatten().count();
        let (indirect, questions) = (truth.indirect_calls.len(), truth.aliases.len());
        Ok([truth.calls.len(), indirect, questions, witnesses, truth.exhaustive.into()])
    };
    let counts: Result<Vec<[usize; 5]>, Error> =
        (0..corpus.count()).into_par_iter().map(write).collect();
    drop(progress);
    let counts = counts?;
    let [calls, indirect, questions, witnesses, exhaustive] =
        std::array::from_fn(|at| counts.iter().map(|it| it[at]).sum());
    let folder = args.out.to_string_lossy();
    write!(out, "{} in {}: ", count(corpus.count(), "program"), Inert::line(&folder))?;
    let kinds =
        [(calls, "virtual call"), (indirect, "indirect call"), (questions, "alias question")];
    for (number, noun) in kinds.into_iter().filter(|&(number, _)| number > 0) {
        write!(out, "{}, ", count(number, noun))?;
    }
    write!(out, "{}", count(witnesses, "witness"))?;
    if !matches!(args.programs.lang, Dialect::C | Dialect::FullCpp) {
        write!(out, "; every run was tried in {exhaustive}")?;
    }
    writeln!(out)?;
    Ok(Verdict::Passed)
}
