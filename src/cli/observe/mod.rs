//! `observe`.

mod answers;
mod report;

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use alias_oracle::{Context, Error, Program, Variant};
use alias_oracle_context::{Budget, Origins, expand};
use alias_oracle_engine::{Config, solve};
use alias_oracle_llvm::observed::Observed;
use alias_oracle_llvm::{Instrumented, Recording};

use super::support::input::InputOptions;
use super::support::options::{ContextOptions, Format, RefinementOptions, VariantOptions};
use super::support::outcome::{Failure, Outcome, Verdict};
use super::support::output::{Output, note};
use super::support::progress::Progress;
use answers::{Answers, Misses};
use report::Report;

const EXAMPLES: &str = "\
Examples:
  alias-oracle observe shapes.cpp
  alias-oracle observe build --pointers --link -lz -- input.txt

The program's own output goes to standard error.";

/// Run a real program, and hold its indirect calls, loads and stores against the answers
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Also hold the object and the word of each load and store against the answers
    #[arg(long)]
    pointers: bool,
    /// List all that the loads and stores touched, and not only what was missed
    #[arg(long, requires = "pointers")]
    list: bool,
    /// An argument for the linker, such as -lz; repeat it for several
    #[arg(long, value_name = "FLAG", allow_hyphen_values = true)]
    link: Vec<String>,
    /// Run this in place of the program, with the program's path before ARGS, to run it many times
    #[arg(long, value_name = "EXECUTABLE")]
    driver: Option<PathBuf>,
    /// Kill the program or the driver after this long, such as 10s, and check what it did until then
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    timeout: Option<Duration>,
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    input: InputOptions,
    /// The program's arguments
    #[arg(last = true, value_name = "ARGS")]
    arguments: Vec<OsString>,
    #[command(flatten)]
    variant: VariantOptions,
    #[command(flatten)]
    refinements: RefinementOptions,
    #[command(flatten)]
    context: ContextOptions,
}

/// How the run ended.
#[derive(Clone, Copy)]
struct Ending {
    status: ExitStatus,
    timed_out: bool,
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let built = build(&args)?;
    let ending = execute(&built, &args)?;
    let observed = built.observed().map_err(Error::from)?;
    let Ending { status, timed_out } = ending;
    if observed.runs == 0 {
        return Err(Failure::new(match &args.driver {
            Some(driver) => format!("{} never started the program ({status})", driver.display()),
            None => format!("the program never started ({status})"),
        }));
    }
    if timed_out {
        note("the program ran out of time; what it did until then still counts");
    } else if !status.success() {
        note(format!("the program ended with {status}; what it did until then still counts"));
    }

    let (program, variants) = (&built.lowered.program, args.variant.all());
    let misses = find_misses(program, &observed, &variants, &args);
    let mut report = Report::new(program, &observed, &misses, &variants, ending);
    if args.pointers {
        report.add_pointers(&observed, &misses, args.list);
    }
    match args.format {
        Format::Json => out.json(&args.input.with_assumptions(&report))?,
        Format::Text => report.write_text(out, args.input.assumptions())?,
    }
    Ok(Verdict::passed_if(misses.is_empty()))
}

fn find_misses(
    program: &Program,
    observed: &Observed,
    variants: &[Variant],
    args: &Args,
) -> Misses {
    let mut misses = Misses::default();
    for alike in variants.chunk_by(|a, b| a.abstraction == b.abstraction) {
        let copy = || expand(program, alike[0].abstraction, Budget::default());
        let copied = (args.context.context == Context::Auto)
            .then(|| Progress::during("copying functions", copy));
        let no_copies = Origins::default();
        let (program, origins) = copied.as_ref().map_or((program, &no_copies), |(p, o)| (p, o));
        for &variant in alike {
            let _progress = Progress::new(format!("analysing with {variant}"), None);
            let mut config = Config::from(variant);
            config.refinements = args.refinements.into();
            let solution = &solve(program, config);
            Answers { program, origins, solution, variant }.note_misses(observed, &mut misses);
        }
    }
    misses
}

fn build(args: &Args) -> Result<Instrumented, Failure> {
    let (linked, mut settings) = args.input.link()?;
    // What is checked must be what `analyze` solves.
    settings.only_calls = args.context.context != Context::Auto;
    let mut recording = Recording::default();
    recording.pointers = args.pointers;
    recording.link_flags = [linked.libraries, args.link.clone()].concat();
    recording.cache = args.input.cache().map(|modules| modules.with_file_name("recorders"));
    let build = || linked.module.instrument_with(&settings, &recording);
    let built = Progress::during("building the program", build).map_err(Error::from)?;
    built.lowered.notes.iter().for_each(note);
    Ok(built)
}

fn execute(built: &Instrumented, args: &Args) -> Result<Ending, Failure> {
    let mut command = Command::new(args.driver.clone().unwrap_or_else(|| built.executable()));
    command.args(args.driver.as_ref().map(|_| built.executable())).args(&args.arguments);
    let ending = command.stdout(io::stderr()).spawn().and_then(|child| wait(child, args.timeout));
    ending.map_err(|cause| {
        Failure::new(format!("cannot run {}: {cause}", command.get_program().display()))
    })
}

/// The child stays in our group of processes, so that it can use the terminal.
fn wait(mut child: Child, timeout: Option<Duration>) -> io::Result<Ending> {
    const LONGEST_PAUSE: Duration = Duration::from_millis(50);
    let (start, mut timed_out) = (Instant::now(), false);
    while let Some(timeout) = timeout
        && !timed_out
        && child.try_wait()?.is_none()
    {
        timed_out = start.elapsed() >= timeout;
        match timed_out {
            true => child.kill()?,
            false => std::thread::sleep((start.elapsed() / 4).min(LONGEST_PAUSE)),
        }
    }
    Ok(Ending { status: child.wait()?, timed_out })
}
