//! `shrink`.

mod generated;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use alias_oracle::{Frontend, Loader};
use alias_oracle_generators::{Specimen, shrink};
use alias_oracle_readers::syntax;

use super::support::outcome::{Outcome, Verdict};
use super::support::output::{Output, count, note};
use super::support::progress::Progress;
use alias_oracle::Error;
use alias_oracle_process::interrupt;
use alias_oracle_process::{Ending, UserCommand};

const EXAMPLES: &str = "\
Examples:
  alias-oracle shrink big.cpp --while '! alias-oracle check {} --equations paper' > small.cpp
  alias-oracle shrink big.cpp --while 'my-tool {} 2>&1 | grep -q overflow'
  alias-oracle shrink findings/missed-call-0123456789abcdef.c

The smaller program goes to standard output, also after Ctrl-C. FILE is not changed.";

/// Reduce a program while a command keeps succeeding on it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A program in the small language, a .tac listing, or a generated program of full C or C++
    file: PathBuf,
    /// A shell command, with {} for the path of each well-typed candidate [default: for a
    /// generated program of full C or C++, that `observe --pointers` finds the same kind of fault]
    #[arg(long = "while", value_name = "COMMAND")]
    command: Option<UserCommand>,
    /// A run that takes longer than this has not succeeded
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = humantime::parse_duration)]
    timeout: Duration,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    if let Some(case) = generated::case(&args)? {
        return generated::run(&args, &case, out);
    }
    let input = Loader::new().frontend(Frontend::Builtin).load(&[&args.file])?;
    let Some(command) = &args.command else {
        return Err(Error::request("say what to keep with --while <COMMAND>"));
    };
    let source = &input.sources[0];
    let program = match source.language() {
        Some(language) => Specimen::Source(syntax::parse(source)?, language),
        None => Specimen::Model(input.program),
    };
    let scratch = tempfile::tempdir()?;
    let candidate = scratch.path().join(args.file.file_name().unwrap_or("program".as_ref()));
    let succeeds = |text: &str| {
        std::fs::write(&candidate, text).map_err(Error::file("write", &candidate))?;
        args.succeeds(command, &candidate)
    };
    if !succeeds(&program.text()?)? {
        let why = "the command fails on the program itself, printed again without its comments";
        return Err(Error::request(why));
    }

    let mut search = Search::new();
    let small = shrink(&program, |smaller| {
        let Ok(text) = smaller.text() else { return false };
        search.attempt(|| succeeds(&text), || count(smaller.statements(), "statement"))
    });
    let failure = search.finish(small.statements() < program.statements())?;
    write!(out, "{}", small.text()?)?;
    note(format_args!(
        "from {} to {}",
        count(program.statements(), "statement"),
        small.statements()
    ));
    failure.map_or(Ok(Verdict::Passed), Err)
}

impl Args {
    fn succeeds(&self, command: &UserCommand, path: &Path) -> Result<bool, Error> {
        let ending = command.run(path, self.timeout)?.ending;
        Ok(matches!(ending, Ending::Exited(status) if status.success()))
    }
}

/// How the user's command has answered so far.
struct Search {
    progress: Progress,
    failure: Option<Error>,
    has_refused: bool,
}

impl Search {
    fn new() -> Self {
        Self { progress: Progress::new("shrinking", None), failure: None, has_refused: false }
    }

    fn attempt(
        &mut self,
        succeeds: impl FnOnce() -> Result<bool, Error>,
        size: impl FnOnce() -> String,
    ) -> bool {
        if self.failure.is_some() || interrupt::requested() {
            return false;
        }
        let holds = succeeds().map_err(|cause| self.failure = Some(cause)) == Ok(true);
        self.has_refused |= !holds;
        if holds {
            self.progress.set_message(size());
        }
        holds
    }

    /// Fails if the result is worth nothing, and else gives what stopped the search early.
    fn finish(self, has_shrunk: bool) -> Result<Option<Error>, Error> {
        if !self.has_refused && has_shrunk && !interrupt::requested() {
            return Err(Error::request(
                "the command succeeds on every program, so it shows nothing",
            ));
        }
        Ok(self.failure)
    }
}
