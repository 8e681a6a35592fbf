//! Runs programs in order, and keeps a checkpoint from which the same command goes on.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::findings::{Investigation, Seen};
use super::folder::Folder;
use super::pool::{Case, Pool};
use super::protocol::{Fault, Finding};
use super::summary::Summary;
use super::supervisor::{Launcher, Silence, Supervisor};
use crate::cli::support::interrupt;
use crate::cli::support::outcome::Failure;
use crate::cli::support::output::{count, note};
use crate::cli::support::progress::Progress;

/// The most work that a campaign does again after it has been killed.
const BETWEEN_CHECKPOINTS: Duration = Duration::from_secs(1);

pub struct Campaign {
    pub seed: u64,
    /// The other arguments that choose the programs and their checks. None needs quoting.
    pub selection: String,
    /// It takes every Nth program, starting with the Ith.
    pub shard: (usize, usize),
    pub count: Option<usize>,
    pub time: Option<Duration>,
    pub folder: Folder,
    pub restarts: bool,
    pub launcher: Launcher,
    pub jobs: usize,
    /// How many programs a worker is given at once.
    pub batch_size: usize,
}

/// All that is known after some whole programs. The summary says how many.
#[derive(Serialize, Deserialize)]
struct Checkpoint {
    campaign: String,
    elapsed: Duration,
    made_folder: bool,
    summary: Summary,
    seen: Seen,
}

impl Campaign {
    pub fn run(&self) -> Result<Summary, Failure> {
        self.folder.require_writable()?;
        let path = self.folder.path(".campaign", &self.identity(), "json");
        let saved = if self.restarts { None } else { self.folder.load_checkpoint(&path)? };
        let mut state = saved.unwrap_or_else(|| Checkpoint {
            campaign: self.identity(),
            elapsed: Duration::ZERO,
            made_folder: !self.folder.0.exists(),
            summary: Summary::new(self.seed),
            seen: Seen::default(),
        });
        let (done, earlier) = (state.summary.programs, state.elapsed);
        if done > 0 {
            note(format_args!("resuming after {}; --restart starts again", count(done, "program")));
        }

        interrupt::watch();
        let (shard, shards) = self.shard;
        let indices = (shard as u64 - 1..self.count.map_or(u64::MAX, |n| n as u64)).step_by(shards);
        let steps = self.count.map(|_| indices.size_hint().0 as u64);
        let mut pool = Pool::start(indices.skip(done), self.batch_size, &self.launcher, self.jobs)?;
        let mut shrinker = Supervisor::new(&self.launcher);
        let (progress, start) = (Progress::new("fuzzing", steps), Instant::now());
        progress.advance(done as u64);
        let elapsed = || earlier.saturating_add(start.elapsed());
        let (mut saved_at, mut saved_programs) = (start, done);
        loop {
            let mut saving = Ok(());
            // This also runs while a slow program is awaited, so what came before it is not lost.
            let case = pool.next(|| {
                if saved_at.elapsed() >= BETWEEN_CHECKPOINTS
                    && saved_programs < state.summary.programs
                {
                    (saved_at, saved_programs) = (Instant::now(), state.summary.programs);
                    state.elapsed = elapsed();
                    saving = self.folder.save_checkpoint(&path, &state);
                    let found = count(state.summary.findings.len(), "finding");
                    progress.set_message(format!("{}, {found}", count(saved_programs, "program")));
                }
                let is_late = self.time.is_some_and(|time| elapsed() >= time);
                saving.is_err() || interrupt::requested() || is_late
            });
            saving?;
            let Some(case) = case? else { break };
            self.record(&case, &mut state, &mut shrinker, &progress)?;
            progress.advance(1);
        }
        drop((pool, progress));

        state.elapsed = elapsed();
        let seconds = start.elapsed().as_secs_f64();
        let rate = (state.summary.programs - done) as f64 / seconds;
        note(format_args!("{rate:.0} programs a second, for {seconds:.0} s"));
        if interrupt::requested() {
            self.folder.save_checkpoint(&path, &state)?;
            note("the same command resumes this campaign");
        } else {
            self.folder.remove_checkpoint(&path, state.made_folder)?;
        }
        Ok(state.summary)
    }

    /// What makes two commands the same campaign. Another release may make other programs.
    fn identity(&self) -> String {
        let Self { seed, selection, shard: (shard, shards), .. } = self;
        let count = self.count.map(|count| format!(" --count {count}")).unwrap_or_default();
        let time =
            self.time.map(|time| format!(" --time {}ms", time.as_millis())).unwrap_or_default();
        let version = env!("CARGO_PKG_VERSION");
        format!("{version}: fuzz --seed {seed} {selection} --shard {shard}/{shards}{count}{time}")
    }

    fn record<'l>(
        &'l self,
        case: &Case,
        state: &mut Checkpoint,
        shrinker: &mut Supervisor<'l>,
        progress: &Progress,
    ) -> Result<(), Failure> {
        let Checkpoint { summary, seen, .. } = state;
        summary.add(case);
        let mut found = |finding: Finding| {
            progress.suspend(|| note(format_args!("saved {}", finding.file)));
            summary.findings.push(finding);
        };
        let mut kinds = BTreeSet::new();
        for fault in case.checked.faults.iter().filter(|fault| kinds.insert(&fault.kind)) {
            if !seen.admits(fault) {
                continue;
            }
            let investigation =
                Investigation::new(shrinker, &self.launcher, case.index, fault.clone());
            let ended = match case.family {
                Some(_) => investigation.run(seen, &mut found),
                None => Err(Silence::Fault(fault.clone())),
            };
            match ended {
                Ok(()) | Err(Silence::Stopped) => {}
                Err(Silence::Error(message)) => return Err(Failure::new(message)),
                Err(Silence::Fault(death) | Silence::Killed(death)) => {
                    if seen.is_new(fault, &["no program".to_owned()]) {
                        found(self.save_without_program(case.index, fault, &death)?);
                    }
                }
            }
        }
        Ok(())
    }

    /// Saves the way to a program that cannot be made or printed.
    fn save_without_program(
        &self,
        index: u64,
        fault: &Fault,
        death: &Fault,
    ) -> Result<Finding, Failure> {
        let (Self { seed, selection, .. }, place) = (self, index + 1);
        let only = format!("--count {place} --shard {place}/{place}");
        let replay = format!("alias-oracle fuzz --seed {seed} {selection} {only}");
        let path = self.folder.path("no-program", &replay, "txt");
        let text = format!(
            "alias-oracle finding, format 1: {}, from program {index} of seed {seed}\n\
             The program could not be made or saved: {}\nreplay: {replay}\n",
            fault.kind,
            death.detail.trim_end()
        );
        self.folder.save_finding(&path, &text)?;
        let file = path.to_string_lossy().into_owned();
        Ok(Finding { kind: fault.kind.clone(), file, statements: 0, replay })
    }
}
