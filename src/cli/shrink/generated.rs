//! `shrink` on a generated program of full C or C++, which carries its recipe.

use std::io::Write;

use alias_oracle_chains::Role;

use super::{Args, Search};
use crate::cli::support::outcome::{Outcome, Verdict};
use crate::cli::support::output::{Output, count, note};
use crate::cli::support::progress::Progress;
use alias_oracle::{Error, Options, Variant};
use alias_oracle_campaigns::compiled::{Case, Checker, Recipe, files};
use alias_oracle_process::UserCommand;

/// The recipe of a file and its lowering, if it is a generated program.
pub fn case(args: &Args) -> Result<Option<Case>, Error> {
    // The reader of other programs says why a file cannot be read, and bounds what it reads.
    let is_small = |file: std::fs::Metadata| file.is_file() && file.len() < 1 << 26;
    let is_small = std::fs::metadata(&args.file).is_ok_and(is_small);
    let Some(Ok(text)) = is_small.then(|| std::fs::read_to_string(&args.file)) else {
        return Ok(None);
    };
    let text = text.replace("\r\n", "\n");
    match Case::from_comments(&text) {
        Ok(Some(case)) if text.contains(&case.recipe.program().main().text) => Ok(Some(case)),
        Ok(Some(_)) => {
            Err("it was edited, or another version wrote it: its recipe gives another program"
                .to_owned())
        }
        Ok(None) => Ok(None),
        Err(cause) => Err(cause.to_string()),
    }
    .map_err(Error::file("shrink", &args.file))
}

pub fn run(args: &Args, case: &Case, out: &mut Output) -> Outcome {
    let (small, failure) = match &args.command {
        Some(command) => {
            let (recipe, failure) = while_it_succeeds(args, command, &case.recipe)?;
            (Case { recipe, ..*case }, failure)
        }
        None => (while_it_is_missed(args, case)?, None),
    };
    let (before, program) = (case.recipe.program(), small.recipe.program());
    writeln!(out, "{}", program.main().text)?;
    for file in program.files.iter().filter(|file| file.role != Role::Main) {
        writeln!(out, "#if 0 // {}\n{}#endif", file.name, file.text)?;
        note(format_args!("it needs {} too, which is printed under `#if 0`", file.name));
    }
    writeln!(out, "{}", small.comments())?;
    note(format_args!("from {} to {}", count(before.lines(), "line"), program.lines()));
    failure.map_or(Ok(Verdict::Passed), Err)
}

fn while_it_is_missed(args: &Args, case: &Case) -> Result<Case, Error> {
    let checker = Checker::new(args.timeout, Options::new(), Variant::ALL.into(), Vec::new())?;
    let faults = Progress::during("checking the program", || checker.check_unsupervised(case))?;
    let fault = faults.first().ok_or_else(|| {
        Error::request("`observe --pointers` finds no fault in it; say what to keep with --while")
    })?;
    let (small, fault) = Progress::during("shrinking", || checker.shrink(case, fault))?;
    note(format_args!("{}: {}", fault.kind, fault.detail));
    Ok(small)
}

/// Also gives what stopped it early.
fn while_it_succeeds(
    args: &Args,
    command: &UserCommand,
    recipe: &Recipe,
) -> Result<(Recipe, Option<Error>), Error> {
    let succeeds = |candidate: &Recipe| {
        // A folder for each, so that no file of an earlier candidate is left beside it.
        let (program, scratch) = (candidate.program(), tempfile::tempdir()?);
        let stem = scratch.path().join(args.file.file_stem().unwrap_or("program".as_ref()));
        files::write(&program, &stem, "")?;
        args.succeeds(command, &files::path(&stem, program.main()))
    };
    if !succeeds(recipe)? {
        return Err(Error::request("the command fails on the program itself"));
    }
    let mut search = Search::new();
    let small = recipe.shrink(|smaller| {
        search.attempt(|| succeeds(smaller), || count(smaller.program().lines(), "line"))
    });
    let failure = search.finish(small.program().lines() < recipe.program().lines())?;
    Ok((small, failure))
}
