//! Measures time and memory.

use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};
use wait4::Wait4;

use alias_oracle_process::{Waited, Watched};

/// What one run of a command took.
#[derive(Clone, Copy)]
pub struct Cost {
    /// User and system time.
    pub seconds: f64,
    /// Peak resident memory.
    pub megabytes: f64,
}

pub fn alias_oracle() -> Command {
    Command::new(env!("CARGO_BIN_EXE_alias-oracle"))
}

/// Runs a command once. A run that fails has measured nothing, so it stops the benchmark.
pub fn once(command: &mut Command) -> Cost {
    let child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn();
    let end = child.and_then(Wait4::wait4).unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(end.status.success(), "{command:?} ended with {}", end.status);
    Cost {
        seconds: (end.rusage.utime + end.rusage.stime).as_secs_f64(),
        megabytes: end.rusage.maxrss as f64 / f64::from(1 << 20),
    }
}

/// The run of median time, of as many as fit in about three seconds and at most fifteen.
pub fn median(command: &mut Command) -> Cost {
    let [cost] = in_turns([command], 1);
    cost
}

/// The same for several commands, with at least so many `rounds`. They take turns, so that a change
/// in the machine's speed does not favour one.
pub fn in_turns<const N: usize>(mut commands: [&mut Command; N], rounds: usize) -> [Cost; N] {
    let (mut runs, mut seconds) = ([const { Vec::new() }; N], 0.0);
    while runs[0].len() < rounds || (runs[0].len() < 15 && seconds < 3.0 * N as f64) {
        for (runs, command) in runs.iter_mut().zip(&mut commands) {
            let cost = once(command);
            seconds += cost.seconds;
            runs.push(cost);
        }
    }
    runs.map(|mut runs| {
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        runs[runs.len() / 2]
    })
}

impl std::fmt::Display for Cost {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.3} s, {:.0} MB", self.seconds, self.megabytes)
    }
}

/// Gives a command this long. If it has to be stopped, gives the CPU time that it had used.
pub fn outlasts(command: &mut Command, seconds: f64) -> Option<f64> {
    let mut watched = Watched::spawn(command).expect("it starts");
    let waited = watched.wait(Duration::from_secs_f64(seconds), || false, |_| false);
    if let Waited::Exited(status) = waited.expect("it can be waited for") {
        assert!(status.success(), "{command:?} ended with {status}");
        return None;
    }
    let mut child = watched.child;
    let used = child.kill().and_then(|()| child.wait4()).expect("it stops").rusage;
    Some((used.utime + used.stime).as_secs_f64())
}

/// The CPU time that this thread spends on `work`, and its result.
pub fn cpu_time<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let now = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).expect("it is positive");
    let start = now();
    let result = work();
    ((now() - start).as_secs_f64(), result)
}
