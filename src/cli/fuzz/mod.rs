//! `fuzz`.

mod campaign;
mod features;
mod findings;
mod folder;
mod mix;
mod pool;
mod protocol;
mod small;
mod summary;
mod supervisor;
#[cfg(test)]
mod tests;
mod worker;

use std::fmt::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use alias_oracle::{CheckOptions, Equations, Property};
use alias_oracle_generators::Family;

use super::support::options::{EquationOptions, Format, VariantOptions, one_of};
use super::support::outcome::{Outcome, Verdict};
use super::support::output::Output;
use campaign::Campaign;
use folder::Folder;
use small::{Programs, Small};
use supervisor::Launcher;

const EXAMPLES: &str = "\
Examples:
  alias-oracle fuzz --time 8h
  alias-oracle fuzz --count 100000 --seed 7 --shard 2/4
  alias-oracle fuzz --enumerate 3
  alias-oracle fuzz --equations paper --property soundness --count 3000

With no limit it runs until Ctrl-C, and then prints its summary. After Ctrl-C or a
kill, the same command goes on from where it was.";

/// Check every property on random programs, and shrink and save what fails
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Stop after this long, such as 90s or 8h
    #[arg(long, value_parser = humantime::parse_duration)]
    time: Option<Duration>,
    /// Stop after this many programs, over all shards
    #[arg(long, value_name = "N")]
    count: Option<usize>,
    /// Names the sequence of programs
    #[arg(long, default_value_t)]
    seed: u64,
    /// How many programs to check at once [default: the number of cores]
    #[arg(long)]
    jobs: Option<NonZeroUsize>,
    /// Take only every Nth program, starting with the Ith
    #[arg(long, value_name = "I/N", default_value = "1/1", value_parser = parse_shard)]
    shard: (usize, usize),
    /// Where findings are saved, and the checkpoint of a campaign that has not ended
    #[arg(long, value_name = "DIR", default_value = "findings")]
    out: PathBuf,
    /// Use only this generator; repeat it for several
    #[arg(long, value_parser = one_of(Family::ALL))]
    family: Vec<Family>,
    /// In place of random programs, every program of up to this many assignments
    #[arg(long, value_name = "N", conflicts_with = "family")]
    enumerate: Option<usize>,
    /// Check only this property; repeat it for several
    #[arg(long, value_parser = one_of(Property::ALL))]
    property: Vec<Property>,
    /// A check that takes longer than this is a hang
    #[arg(long, value_name = "TIME", default_value = "2m", value_parser = humantime::parse_duration)]
    timeout: Duration,
    /// A check that needs more memory than this, such as 512M or 4G, is a finding
    #[arg(long, value_name = "SIZE", default_value = "2G", value_parser = parse_memory)]
    memory: u64,
    /// Give every program every check, where most would get only the cheap ones
    #[arg(long)]
    thorough: bool,
    /// Start from the first program, even if this campaign was stopped before its end
    #[arg(long)]
    restart: bool,
    /// How to print the summary
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    variant: VariantOptions,
    #[command(flatten)]
    equations: EquationOptions,
}

fn parse_shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text.split_once('/').and_then(|(i, n)| Some((i.parse().ok()?, n.parse().ok()?)));
    numbers.filter(|(i, n)| (1..=*n).contains(i)).ok_or("write I/N, with I from 1 to N")
}

fn parse_memory(text: &str) -> Result<u64, &'static str> {
    let scaled = |(unit, size)| text.strip_suffix(unit)?.parse::<u64>().ok()?.checked_mul(size);
    let bytes = [('M', 1 << 20), ('G', 1 << 30)].into_iter().find_map(scaled);
    bytes.filter(|&bytes| bytes >= 256 << 20).ok_or("write a whole number and M or G, from 256M up")
}

impl Args {
    fn small(&self) -> Small {
        let mut options = CheckOptions::quick().with_equations(self.equations.equations);
        options.variants = self.variant.all();
        options.properties.retain(|one| self.property.is_empty() || self.property.contains(one));
        let has_engine = options.equations == Equations::Repaired;
        let programs = match self.enumerate {
            Some(most) => Programs::Enumerated(most, None),
            None if !self.family.is_empty() => Programs::Of(self.family.clone()),
            None if has_engine => Programs::Mixed,
            None => Programs::Of(mix::FOR_THE_PAPER.into()),
        };
        let samples_checks =
            has_engine && !self.thorough && self.enumerate.is_none() && self.property.is_empty();
        Small {
            seed: self.seed,
            programs,
            options,
            samples_checks,
            folder: Folder(self.out.clone()),
        }
    }

    /// The arguments that choose the programs and their checks, but for the seed.
    fn selection(&self) -> String {
        let mut line = format!("--equations {}", self.equations.equations);
        let mut add = |name, value: &dyn std::fmt::Display| _ = write!(line, " --{name} {value}");
        self.family.iter().for_each(|family| add("family", family));
        self.enumerate.iter().for_each(|most| add("enumerate", most));
        self.property.iter().for_each(|property| add("property", property));
        self.variant.method.iter().for_each(|method| add("method", method));
        self.variant.abstraction.iter().for_each(|abstraction| add("abstraction", abstraction));
        line + if self.thorough { " --thorough" } else { "" }
    }
}

/// This program. Where the system can, it is the very file that runs, even once that is replaced.
fn own_executable() -> std::io::Result<PathBuf> {
    let running = Path::new("/proc/self/exe");
    if running.exists() { Ok(running.to_owned()) } else { std::env::current_exe() }
}

pub fn run(args: Args, out: &mut Output) -> Outcome {
    if let Some(memory) = worker::memory_cap() {
        worker::serve(memory, move || Ok(args.small()))?;
        return Ok(Verdict::Passed);
    }
    let scratch = tempfile::tempdir()?;
    let launcher = Launcher {
        program: own_executable()?,
        arguments: std::env::args_os().skip(1).collect(),
        scratch: scratch.path().to_owned(),
        timeout: args.timeout,
        memory: args.memory,
    };
    let campaign = Campaign {
        seed: args.seed,
        selection: args.selection(),
        shard: args.shard,
        count: args.count,
        time: args.time,
        folder: Folder(args.out),
        restarts: args.restart,
        launcher,
        jobs: args.jobs.or(std::thread::available_parallelism().ok()).map_or(1, usize::from),
        batch_size: 32,
    };
    let summary = campaign.run()?;
    match args.format {
        Format::Json => out.json(&summary)?,
        Format::Text => summary.write(out)?,
    }
    Ok(Verdict::passed_if(summary.failing == 0))
}
