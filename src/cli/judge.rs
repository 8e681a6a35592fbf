//! `judge`: holds another analyser to the ground truth.

use std::fs;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use alias_oracle::Variant;
use alias_oracle::judge::{
    self, AccessClaim, Analyzer, Answers, Ask, Case, Claim, Corpus, Fault, Judge, Judgement, Tally,
    replace_file,
};
use rayon::prelude::*;

use super::generate::CorpusOptions;
use super::support::options::{Format, analysis_of};
use super::support::outcome::{Outcome, Verdict};
use super::support::output::{BAD, GOOD, HEADING, Inert, NOTICE, Output, count, note};
use super::support::progress::Progress;
use alias_oracle::Error;
use alias_oracle_process::interrupt;
use alias_oracle_process::{Ending, Run, STDOUT_LIMIT, UserCommand};

const EXAMPLES: &str = "\
Examples:
  alias-oracle judge --command 'my-tool {}'
  alias-oracle judge --command 'my-tool {}' --corpus corpus --expect ex-asb --junit report.xml
  alias-oracle judge --command 'alias-oracle analyze --equations paper --format json {}'
  alias-oracle judge --ask aliases --lang c --command 'alias-oracle markers --format aliases {}'

The tool prints {\"calls\": [{\"line\": 16, \"classes\": [\"Y\"]}]}, or \"targets\": [\"Y::vfun\"].
For aliases it prints {\"aliases\": [{\"line\": 16, \"answer\": \"no\"}]}, or \"may\" or \"must\".";

/// How much of the end of a crashed tool's standard error is kept.
const ERROR_LINES: usize = 20;
const INTERRUPTED: &str = "interrupted";

/// Test another analyser against real runs, and shrink its failures
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A shell command that prints its answers as JSON; {} stands for the program's file
    #[arg(long, value_name = "TOOL {}")]
    command: UserCommand,
    #[command(flatten)]
    programs: CorpusOptions,
    /// Judge on the programs in this folder instead of generating any
    #[arg(long, value_name = "DIR", conflicts_with_all = ["seed", "count", "lang", "without"])]
    corpus: Option<PathBuf>,
    /// Also fail any answer that is not exactly this variant's
    #[arg(long, value_name = "VARIANT", value_parser = analysis_of(&Variant::ALL))]
    expect: Option<Variant>,
    /// The limit on each run of the tool
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = humantime::parse_duration)]
    timeout: Duration,
    /// How many runs of the tool at once [default: one for each core]
    #[arg(long)]
    jobs: Option<NonZeroUsize>,
    /// Where bug reports go. No file in it is overwritten
    #[arg(long, value_name = "DIR", default_value = "judge-findings")]
    out: PathBuf,
    /// How many failures of each kind to shrink and save
    #[arg(long, value_name = "N", default_value_t = 1)]
    findings: usize,
    /// The most kinds of failure, told apart by features, for each verdict
    #[arg(long, value_name = "N", default_value_t = Judge::DEFAULT_KINDS)]
    kinds: usize,
    /// The most runs of the tool in shrinking one failure
    #[arg(long, value_name = "N", default_value_t = Judge::DEFAULT_TRIES)]
    shrink_tries: usize,
    /// Write JUnit XML to this file. It replaces only an earlier JUnit report
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// How to print the verdicts
    #[arg(long, default_value = "text")]
    format: Format,
}

struct Tool<'a> {
    args: &'a Args,
    programs: usize,
    runs: AtomicUsize,
    progress: Progress,
    /// What the shell said, if it could not start the tool.
    missing: OnceLock<String>,
}

impl<'a> Tool<'a> {
    fn new(args: &'a Args, corpus: &Corpus) -> Self {
        let progress = Progress::new("judging", Some(corpus.count() as u64));
        Self {
            args,
            programs: corpus.count(),
            runs: AtomicUsize::new(0),
            progress,
            missing: OnceLock::new(),
        }
    }

    /// The judge runs each program once, and any later run is for shrinking.
    fn count_run(&self) {
        match self.runs.fetch_add(1, Ordering::Relaxed).checked_sub(self.programs) {
            None => self.progress.advance(1),
            Some(tries) => self.progress.set_message(format!("shrinking, try {}", tries + 1)),
        }
    }

    /// What the tool prints for a file.
    fn output(&self, file: &Path) -> Result<Vec<u8>, Fault> {
        let Args { command, timeout, .. } = self.args;
        let run = command.run(file, *timeout);
        self.count_run();
        let run = run.map_err(|error| Fault::NotRun(format!("cannot start a shell: {error}")))?;
        match run.ending {
            Ending::Exited(status) if let Some(why) = cannot_start(&run, status.code()) => {
                Err(Fault::NotRun(self.missing.get_or_init(|| why).clone()))
            }
            Ending::Exited(status) if status.success() => Ok(run.stdout),
            Ending::Exited(status) => {
                Err(Fault::Crashed(format!("it ended with {status}{}", last_words(&run))))
            }
            Ending::TimedOut => {
                let limit = humantime::format_duration(*timeout);
                Err(Fault::TimedOut(format!("it was still running after {limit}")))
            }
            Ending::Flooded => {
                Err(Fault::Unreadable(format!("it printed more than {} MiB", STDOUT_LIMIT >> 20)))
            }
            Ending::Interrupted => Err(Fault::NotRun(INTERRUPTED.to_owned())),
        }
    }
}

impl Analyzer for Tool<'_> {
    fn analyze(&self, _: &Case, file: &Path) -> Result<Vec<Claim>, Fault> {
        Claim::from_json(&self.output(file)?)
    }

    fn answer_aliases(&self, _: &Case, file: &Path) -> Result<Answers, Fault> {
        Answers::from_json(&self.output(file)?)
    }

    fn answer_accesses(&self, _: &Case, file: &Path) -> Result<Vec<AccessClaim>, Fault> {
        AccessClaim::from_json(&self.output(file)?)
    }

    fn why_stopped(&self) -> Option<String> {
        self.missing.get().cloned().or(interrupt::requested().then(|| INTERRUPTED.to_owned()))
    }
}

/// Why the command could not even start, which is no fault of the tool's analysis. The shell's
/// statuses for that are 126 and 127, but a pipeline ends with that of its last part.
fn cannot_start(run: &Run, status: Option<i32>) -> Option<String> {
    let text = String::from_utf8_lossy(&run.stderr);
    let said = |line: &&str| {
        let is_absent = line.ends_with("not found") || line.ends_with("No such file or directory");
        match status {
            Some(126 | 127) => {
                is_absent || line.ends_with("Permission denied") || line.ends_with("Is a directory")
            }
            // Python's words for a script that is not there.
            Some(2) if line.contains(": can't open file ") => is_absent,
            _ => is_absent && line.starts_with("/bin/sh: "),
        }
    };
    let line = text.lines().find(said).filter(|_| run.stdout.is_empty())?;
    let cause = if status == Some(126) { "cannot be run" } else { "does not exist" };
    Some(format!("the judged command {cause}: {line:.300}"))
}

fn last_words(run: &Run) -> String {
    let text = String::from_utf8_lossy(&run.stderr);
    let lines = Vec::from_iter(text.lines());
    let last = &lines[lines.len().saturating_sub(ERROR_LINES)..];
    last.iter().map(|line| format!("\n  {line:.300}")).collect()
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let corpus = match &args.corpus {
        Some(folder) => open_whole(folder)?,
        None => args.programs.corpus()?,
    };
    if let Some(path) = &args.junit {
        refuse_to_replace(path)?;
    }
    let judge = Judge::new()
        .ask(args.programs.ask)
        .kinds(args.kinds)
        .findings(args.findings)
        .shrink_tries(args.shrink_tries);
    let judge = args.expect.map_or(judge, |variant| judge.expect(variant));
    let threads = rayon::ThreadPoolBuilder::new().num_threads(args.jobs.map_or(0, usize::from));
    let threads = threads.build().map_err(Error::request)?;
    interrupt::watch();
    let tool = Tool::new(&args, &corpus);
    let judgement = threads.install(|| judge.run(&tool, &corpus))?;
    drop(tool.progress);
    if let Some(why) = tool.missing.get() {
        return Err(Error::request(why));
    }

    match args.format {
        Format::Text => print(&judgement, args.programs.ask, out)?,
        Format::Json => out.json(&judgement)?,
    }
    out.flush()?;
    if let Some(path) = &args.junit {
        replace_file(path, &judgement.junit())?;
    }
    for finding in &judgement.findings {
        let folder = finding.save(&args.out, &args.command.to_string())?;
        note(format_args!("saved {}", folder.join("report.md").display()));
    }
    let mut assessments = judgement.programs.iter().map(|judged| &judged.assessment);
    match assessments.find(|it| it.verdict == judge::Verdict::NotRun) {
        Some(why) => Err(Error::request(format_args!("not every program was judged: {why}"))),
        None => Ok(Verdict::passed_if(judgement.passed())),
    }
}

/// Names every damaged entry before the tool is run on any.
fn open_whole(folder: &Path) -> Result<Corpus, Error> {
    let corpus = Corpus::open(folder)?;
    let entries = (0..corpus.count()).into_par_iter();
    let errors: Vec<_> = entries.filter_map(|index| corpus.case(index).err()).collect();
    let damaged = errors.len();
    errors.into_iter().for_each(|error| super::support::outcome::report(&error));
    if damaged > 0 {
        let (programs, folder) = (count(damaged, "program"), folder.display());
        return Err(Error::request(format_args!("cannot use {programs} of the corpus {folder}")));
    }
    Ok(corpus)
}

pub(super) fn refuse_to_replace(path: &Path) -> Result<(), Error> {
    let is_report =
        |old: &[u8]| old.is_empty() || String::from_utf8_lossy(old).contains("<testsuite");
    let fail = Error::file("write", path);
    if path.is_dir() || path.is_file() && !fs::read(path).is_ok_and(|old| is_report(&old)) {
        return Err(fail(io::Error::other("it exists, and is not a JUnit report")));
    }
    path.parent().map_or(Ok(()), fs::create_dir_all).map_err(fail)
}

fn print(judgement: &Judgement, ask: Ask, out: &mut Output) -> io::Result<()> {
    for finding in &judgement.findings {
        let verdict = finding.assessment.verdict;
        writeln!(out, "{BAD}{verdict}{BAD:#}: {}", Inert::lines(&finding.to_string()))?;
    }
    print_features(judgement, out)?;
    for (&verdict, number) in &judgement.counts {
        let style = match verdict {
            judge::Verdict::Passed => GOOD,
            _ if verdict.is_failure() => BAD,
            _ => NOTICE,
        };
        write!(out, "{number:6} {style}{verdict}{style:#}")?;
        let first = judgement.programs.iter().find(|it| it.assessment.verdict == verdict);
        if let Some(first) = first.filter(|_| verdict == judge::Verdict::LessPrecise) {
            let call = first.assessment.discrepancies[0].to_string();
            let example = format!("{}, {call}", first.program);
            write!(out, " than {}, as in {}", Variant::default(), Inert::line(&example))?;
        }
        writeln!(out)?;
    }
    if let Tally { asked: asked @ 1.., apart, proved, proved_by_us, .. } = judgement.questions {
        if ask == Ask::Accesses {
            write!(
                out,
                "of {} of accesses, {apart} never overlap in the run; ",
                count(asked, "pair")
            )?;
            writeln!(out, "the tool proves {proved} of them apart")?;
        } else {
            let (asked, ours) = (count(asked, "question"), Variant::default());
            write!(out, "of {asked}, no run makes {apart} equal; ")?;
            writeln!(out, "the tool proves {proved} of them apart, and {ours} {proved_by_us}")?;
        }
    }
    let programs = count(judgement.programs.len(), "program");
    if judgement.passed() {
        writeln!(out, "{GOOD}cleared{GOOD:#} on {programs}")
    } else {
        writeln!(out, "{BAD}not cleared{BAD:#} on {programs}")
    }
}

/// A row for each feature, and a column for each verdict that occurs.
fn print_features(judgement: &Judgement, out: &mut Output) -> io::Result<()> {
    let Some(width) = judgement.by_feature.keys().map(String::len).max() else { return Ok(()) };
    let heading =
        String::from_iter(judgement.counts.keys().map(|verdict| format!("{verdict:>14}")));
    writeln!(out, "{HEADING}{:width$}{heading}{HEADING:#}", "feature", width = width.max(7))?;
    for (feature, counts) in &judgement.by_feature {
        write!(out, "{:width$}", Inert::line(feature).to_string(), width = width.max(7))?;
        for verdict in judgement.counts.keys() {
            write!(out, "{:14}", counts.get(verdict).unwrap_or(&0))?;
        }
        writeln!(out)?;
    }
    writeln!(out)
}
