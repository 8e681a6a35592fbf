//! `markers`: answers the `MAYALIAS` and `NOALIAS` calls of existing tests.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use alias_oracle::judge::replace_file;
use alias_oracle::judge::suite::{self, CheckedFile, Suite, SuiteReport};
use alias_oracle::model::decode;
use alias_oracle_analysis::is_java;
use clap::ValueEnum;
use rayon::prelude::*;

use super::judge::refuse_to_replace;
use super::support::options::{SolverOptions, VariantOptions};
use super::support::outcome::{Outcome, Verdict};
use super::support::output::{BAD, FAINT, GOOD, HEADING, Inert, NOTICE, Output, count, note};
use super::support::progress::Progress;
use alias_oracle::Error;

const EXAMPLES: &str = "\
Examples:
  alias-oracle markers tests/                       every test in a folder and below it
  alias-oracle markers test.c --format junit
  alias-oracle markers test.c --format aliases      our answers alone, as judge --ask aliases reads them

Each test is compiled, and then RUN on this machine unless you give --no-run.";

/// The files in a folder that are tests.
const EXTENSIONS: [&str; 6] = ["c", "cc", "cpp", "cxx", "java", "jar"];

/// Answer the MAYALIAS and NOALIAS calls of existing tests, and hold them against a run
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Tests in C, C++ or Java, each a whole program or a jar, or folders of them
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Also write JUnit XML to this file. It replaces only an earlier JUnit report
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Only analyse the tests
    #[arg(long)]
    no_run: bool,
    /// The limit on each native run
    #[arg(long, value_name = "TIME", default_value = "2s", value_parser = humantime::parse_duration)]
    timeout: Duration,
    /// An argument for clang, such as -Iinclude; repeat it for several
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true)]
    clang_flag: Vec<String>,
    /// An argument for linking, such as -lz; repeat it for several
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true)]
    link: Vec<String>,
    /// Jars and folders of classes that Java tests use, separated by colons
    #[arg(long, value_name = "PATH", value_delimiter = ':')]
    class_path: Vec<PathBuf>,
    /// Models of outside functions: a file, or a library such as zlib; repeat it for several
    #[arg(long, value_name = "FILE")]
    models: Vec<PathBuf>,
    /// Assume that the tests load no code at run time
    #[arg(long)]
    closed_world: bool,
    /// Let a store through a pointer kill, where it surely writes one cell, and answer `must` where that is proved
    #[arg(long)]
    strong_updates: bool,
    #[command(flatten)]
    variant: VariantOptions,
    #[command(flatten)]
    solver: SolverOptions,
}

#[derive(ValueEnum, Clone, Copy, Default, PartialEq, Eq)]
enum Format {
    #[default]
    Text,
    Json,
    Junit,
    /// Our answers for one file, which is not run
    Aliases,
    /// Our points-to sets for one file, which is not run
    PointsTo,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let only_answers = matches!(args.format, Format::Aliases | Format::PointsTo);
    let time_limit = (!args.no_run && !only_answers).then_some(args.timeout);
    let mut suite = Suite::new(args.solver.for_variant(args.variant.one())?, time_limit);
    (suite.clang_flags, suite.link_flags) = (args.clang_flag, args.link);
    (suite.models, suite.closed_world) = (args.models, args.closed_world);
    suite.strong_updates = args.strong_updates;
    suite.with_points_to = args.format == Format::PointsTo;
    let mut paths = Vec::new();
    for path in &args.files {
        let before = paths.len();
        collect(path, &mut paths)?;
        // A folder with no test in it may be the classes of one.
        if paths.len() == before && is_java(path) {
            paths.push(path.clone());
        } else if paths.len() == before {
            return Err(Error::request(format_args!(
                "{} has no C, C++ or Java file",
                path.display()
            )));
        }
    }
    let (helpers, tests) =
        paths.iter().cloned().partition::<Vec<_>, _>(|path| is_java_helper(path));
    if !tests.is_empty() {
        (suite.java_helpers, paths) = (helpers, tests);
    }
    suite.class_path = args.class_path;
    if only_answers && paths.len() > 1 {
        return Err(Error::request("this format gives only lines, so it takes one file"));
    }
    args.junit.as_deref().map_or(Ok(()), refuse_to_replace)?;

    let progress = Progress::new("checking", Some(paths.len() as u64));
    let files = paths.par_iter().map(|path| suite.check(path)).inspect(|_| progress.advance(1));
    let report = SuiteReport::new(files.collect());
    drop(progress);
    let errors = Vec::from_iter(report.files.iter().flat_map(|file| &file.error));
    if let ([_], [error]) = (&paths[..], &errors[..]) {
        return Err(Error::request(error.trim_start_matches("error: ")));
    }
    match args.format {
        Format::Text => print(&report, out)?,
        Format::Json => out.json(&report)?,
        Format::Junit => out.write_all(report.junit().as_bytes())?,
        Format::Aliases => out.json(&report.files[0].answers())?,
        Format::PointsTo => out.json(report.files[0].points_to())?,
    }
    report.files[0].notes.iter().filter(|_| only_answers).for_each(note);
    out.flush()?;
    if let Some(path) = &args.junit {
        replace_file(path, report.junit())?;
    }
    errors.iter().for_each(|error| {
        super::support::outcome::report(&Error::request(error.trim_start_matches("error: ")))
    });
    if !errors.is_empty() {
        Err(Error::request(format_args!("cannot answer for {}", count(errors.len(), "file"))))
    } else if report.counts.is_empty() && !only_answers {
        Err(Error::request("no file calls a marker, such as MAYALIAS, with two pointers"))
    } else {
        Ok(Verdict::passed_if(!report.counts.keys().any(|outcome| outcome.is_failure())))
    }
}

/// Adds a file, or the tests below a folder in the order of their names. It follows no link to a
/// folder that it was not given.
fn collect(path: &Path, paths: &mut Vec<PathBuf>) -> Result<(), Error> {
    if !path.is_dir() {
        paths.push(path.to_owned());
        return Ok(());
    }
    let entries = fs::read_dir(path).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let mut entries = entries.map_err(Error::file("read", path))?;
    entries.sort_by_key(fs::DirEntry::file_name);
    for entry in entries {
        let path = entry.path();
        let is_test = EXTENSIONS.iter().any(|&it| path.extension() == Some(it.as_ref()));
        if entry.file_type().is_ok_and(|it| it.is_dir()) || is_test && !path.is_dir() {
            collect(&path, paths)?;
        }
    }
    Ok(())
}

/// Whether it is a Java source that declares no `main`, and so can only be part of a test.
fn is_java_helper(path: &Path) -> bool {
    let is_source = path.extension() == Some("java".as_ref()) && path.is_file();
    let has_main =
        |text: &str| text.split("main").skip(1).any(|rest| rest.trim_start().starts_with('('));
    is_source && fs::read(path).is_ok_and(|bytes| !has_main(&decode(&bytes)))
}

fn style(outcome: suite::Outcome) -> anstyle::Style {
    match outcome {
        suite::Outcome::Agrees => GOOD,
        _ if outcome.is_failure() => BAD,
        _ => NOTICE,
    }
}

fn print(report: &SuiteReport, out: &mut Output) -> io::Result<()> {
    let markers = report.files.iter().flat_map(|file| &file.markers);
    let width = markers.map(|it| it.marker.len()).max().unwrap_or(0).max("marker".len());
    for CheckedFile { file, run, notes, markers, .. } in &report.files {
        if markers.is_empty() {
            continue;
        }
        let run = run.as_deref().unwrap_or("not run");
        writeln!(out, "{HEADING}{}{HEADING:#} ({run})", Inert::line(file))?;
        writeln!(out, "{FAINT}  line  {:width$}  answer  run        outcome{FAINT:#}", "marker")?;
        for it in markers {
            let (name, style) = (Inert::line(&it.marker).to_string(), style(it.outcome));
            write!(out, "{:6}  {name:width$}  {:6}  {:9}  ", it.line, it.answer, it.run)?;
            let header = it.header.as_ref().map_or_else(String::new, |it| format!(", in {it}"));
            writeln!(out, "{style}{}{style:#}{}", it.outcome, Inert::line(&header))?;
        }
        notes.iter().try_for_each(|it| writeln!(out, "  note: {}", Inert::lines(it)))?;
        writeln!(out)?;
    }
    for (&outcome, number) in &report.counts {
        let meaning = match outcome {
            suite::Outcome::Unsound => ": a run shows that our answer is false",
            suite::Outcome::Refuted => ": a run shows that the marker is false",
            suite::Outcome::Unproved => ": the marker says no alias, and we cannot prove it",
            suite::Outcome::Sharper => {
                ": the marker expects an alias, and we prove that there is none"
            }
            suite::Outcome::Unconfirmed => ": the marker expects an alias, and no run shows one",
            _ => "",
        };
        writeln!(out, "{number:6} {0}{outcome}{0:#}{meaning}", style(outcome))?;
    }
    let markers = count(report.counts.values().sum(), "marker");
    writeln!(out, "{markers} in {}", count(report.files.len(), "file"))
}
