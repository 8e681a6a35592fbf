//! `analyze --format accesses`.

use std::fs;
use std::io::Write;
use std::path::Path;

use alias_oracle::judge::AccessClaim;
use alias_oracle::{Error, Options};
use alias_oracle_analysis::conflicts::Accesses;

use super::support::input::{InputOptions, watched};
use super::support::outcome::{Outcome, Verdict};
use super::support::output::{Output, note};
use super::support::progress::Progress;

pub fn print(
    input: &InputOptions,
    pairs: Option<&Path>,
    options: &Options,
    out: &mut Output,
) -> Outcome {
    let questions = pairs.map(read_pairs).transpose()?;
    let accesses = watched(|watch| Accesses::load(&input.loader(), &input.files, watch))?;
    accesses.notes().iter().for_each(note);
    let proofs = Progress::during("analysing", || {
        AccessClaim::ours(&accesses, options, questions.as_deref())
    })?;
    out.write_all(AccessClaim::to_json(&proofs).as_bytes())?;
    Ok(Verdict::Passed)
}

fn read_pairs(path: &Path) -> Result<Vec<AccessClaim>, Error> {
    let json = fs::read(path).map_err(Error::file("read", path))?;
    let why = "it is not JSON with a list of `accesses`, each with `between` and an `answer`";
    AccessClaim::from_json(&json).map_err(|_| Error::file("use", path)(why))
}
