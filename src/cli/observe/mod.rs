//! `observe`.

mod report;

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use alias_oracle::judge::SavedRun;
use alias_oracle::{Options, Variant};
use alias_oracle_analysis::observe::java::JavaExecutable;
use alias_oracle_analysis::observe::{Ending, MOST_STEPS, Observer, Report, Trace};
use alias_oracle_process::Watched;

use super::support::input::{InputOptions, watched};
use super::support::options::{ContextOptions, Format, RefinementOptions, VariantOptions};
use super::support::outcome::{Outcome, Verdict};
use super::support::output::{Output, count, note};
use super::support::progress::Progress;
use alias_oracle::Error;

const EXAMPLES: &str = "\
Examples:
  alias-oracle observe shapes.cpp
  alias-oracle observe build --pointers --link -lz -- input.txt
  alias-oracle observe build --replay -- input.txt
  alias-oracle observe app.jar -- input.txt
  alias-oracle observe build --save app.run -- input.txt

The program's own output goes to standard error.";

/// Run a real program, and hold its indirect calls, loads and stores against the answers
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Also hold the object and the word of each load and store against the answers
    #[arg(long)]
    pointers: bool,
    /// Also follow the run's path through the lowered program, step by step. It implies --pointers
    #[arg(long)]
    replay: bool,
    /// Also build one run of the model that makes the run's indirect calls. It takes memory for each step
    #[arg(long, requires = "replay")]
    witness: bool,
    /// How many steps to record and follow, at most
    #[arg(long, value_name = "N", requires = "replay", default_value_t = 10_000_000)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=MOST_STEPS))]
    steps: u64,
    /// List all that the loads and stores touched, and not only what was missed
    #[arg(long, requires = "pointers")]
    list: bool,
    /// Keep the module and what the run did, for `judge --truth`. It implies --pointers
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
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

pub fn run(args: Args, out: &mut Output) -> Outcome {
    let is_java = args.input.loader().is_for_java(&args.input.files)?;
    let observer = Observer {
        pointers: args.pointers || (args.save.is_some() && !is_java),
        replay: args.replay.then_some(args.steps),
        witness: args.witness,
        link_flags: args.link.clone(),
        options: args.context.apply(Options::new().refinements(args.refinements.into())),
        variants: args.variant.all(),
    };
    args.save.iter().try_for_each(|path| SavedRun::check_destination(path))?;
    if is_java {
        return run_java(&args, &observer, out);
    }
    let build = if args.save.is_some() { Observer::build_tracing } else { Observer::build };
    let executable =
        watched(|watch| build(&observer, &args.input.loader(), &args.input.files, watch))?;
    executable.notes().iter().for_each(note);
    let ending = execute(&executable.path(), &args)?;
    if let Some(path) = &args.save {
        note_saved(SavedRun::save(&executable, path)?, path);
    }
    let observation = checked(&args, ending, |starting| executable.check(starting))?;
    print(&args, &observation.report(ending, args.list), out)?;
    Ok(Verdict::passed_if(observation.passed()))
}

fn run_java(args: &Args, observer: &Observer, out: &mut Output) -> Outcome {
    let executable =
        watched(|_| JavaExecutable::build(observer, &args.input.loader(), &args.input.files))?;
    executable.notes().iter().for_each(note);
    let ending = execute(&executable.path(), args)?;
    if let Some(path) = &args.save {
        let saved = executable.trace()?.map(|(trace, jar)| SavedRun::write(trace, &jar, path));
        note_saved(saved.transpose()?, path);
    }
    let observation = checked(args, ending, |starting| executable.check(observer, starting))?;
    observation.notes.iter().for_each(note);
    print(args, &executable.report(&observation, &observer.variants, ending), out)?;
    Ok(Verdict::passed_if(observation.passed()))
}

/// Runs the analyses behind a progress line. `check` gives none if the program never ran.
fn checked<T>(
    args: &Args,
    Ending { status, timed_out }: Ending,
    check: impl FnOnce(&dyn Fn(Variant)) -> Result<Option<T>, Error>,
) -> Result<T, Error> {
    let progress = Progress::new("analysing", None);
    let checked = check(&|variant| progress.set_message(format!("analysing with {variant}")));
    drop(progress);
    let observation = checked?.ok_or_else(|| match &args.driver {
        Some(driver) => {
            Error::request(format!("{} never started the program ({status})", driver.display()))
        }
        None => Error::request(format!("the program never started ({status})")),
    })?;
    if timed_out {
        note("the program ran out of time; what it did until then still counts");
    } else if !status.success() {
        note(format!("the program ended with {status}; what it did until then still counts"));
    }
    Ok(observation)
}

fn print(args: &Args, report: &Report, out: &mut Output) -> io::Result<()> {
    match args.format {
        Format::Json => out.json(&args.input.with_assumptions(report)),
        Format::Text => report::write_text(report, out, args.input.assumptions()),
    }
}

fn note_saved(trace: Option<Trace>, path: &Path) {
    if let Some(trace) = trace {
        let edges = count(trace.calls.iter().map(|call| call.targets.len()).sum(), "call edge");
        let pairs = count(trace.functions.iter().map(|it| it.pairs.len()).sum(), "pair");
        note(format_args!("saved {}, with {edges} and {pairs} of accesses", path.display()));
    }
}

/// The child stays in our group of processes, so that it can use the terminal.
fn execute(executable: &Path, args: &Args) -> Result<Ending, Error> {
    let mut command = Command::new(args.driver.as_deref().unwrap_or(executable));
    command.args(args.driver.as_ref().map(|_| executable)).args(&args.arguments);
    let run = command.stdout(io::stderr()).spawn().map(Watched::new);
    let ending =
        run.and_then(|mut run| Ending::of(&mut run, args.timeout.unwrap_or(Duration::MAX)));
    ending.map_err(Error::file("run", command.get_program().as_ref()))
}
