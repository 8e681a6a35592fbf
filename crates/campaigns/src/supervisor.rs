//! The parent's side of one worker: it asks, waits under a cap, and says what a worker died of.

use std::ffi::OsString;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use rustix::process::Signal;

use crate::protocol::{Cause, Fault, REPLY, Reply, Request, send};
use crate::worker::{MEMORY_VARIABLE, TIME_TO_LEAVE};
use alias_oracle_process::{Waited, Watched};

/// The least time that a worker has for all but checks: to start, to generate and to edit.
const TIME_FOR_CHORES: Duration = Duration::from_secs(300);

/// How to start a worker, and what it may use.
#[derive(Clone)]
pub struct Launcher {
    /// For this same executable.
    pub arguments: Vec<OsString>,
    /// Where its temporary files go, since one that is killed cannot remove them.
    pub scratch: PathBuf,
    pub timeout: Duration,
    pub memory: u64,
}

/// A worker, which is started when it is needed, and again after it has died.
pub struct Supervisor<'l> {
    launcher: &'l Launcher,
    worker: Option<Watched>,
    /// How the worker exited, while some of what it printed is still to be read.
    exited: Option<ExitStatus>,
}

/// Why there is no reply. The worker is gone in each case.
pub enum Silence {
    Fault(Fault),
    /// Someone else ended it, which is no fault of the program unless it happens again.
    Killed(Fault),
    Stopped,
    /// The campaign cannot go on.
    Error(String),
}

impl From<io::Error> for Silence {
    fn from(error: io::Error) -> Self {
        Self::Error(format!("cannot run a worker: {error}"))
    }
}

impl Launcher {
    pub fn time_for_chores(&self) -> Duration {
        self.timeout.max(TIME_FOR_CHORES)
    }

    fn spawn(&self) -> io::Result<Watched> {
        // Linux can still start the file that is running once another has been put in its place.
        let own = std::env::current_exe()?;
        let mut command = Command::new(if own.exists() { own } else { "/proc/self/exe".into() });
        command.args(&self.arguments).env(MEMORY_VARIABLE, self.memory.to_string());
        // The allocator would otherwise start with a gigabyte, all of which counts against the cap.
        command.env("MIMALLOC_ARENA_RESERVE", "32MiB").env("TMPDIR", &self.scratch);
        // In a group of its own it does not get the terminal's Ctrl-C.
        Watched::spawn(command.env("RUST_BACKTRACE", "0").stdin(Stdio::piped()).process_group(0))
    }
}

impl<'l> Supervisor<'l> {
    pub fn new(launcher: &'l Launcher) -> Self {
        Self { launcher, worker: None, exited: None }
    }

    pub fn ask(&mut self, request: &Request) -> Result<(), Silence> {
        if self.exited.is_some() {
            self.dismiss(Duration::ZERO);
        }
        let worker = match &mut self.worker {
            Some(worker) => worker,
            none => none.insert(self.launcher.spawn()?),
        };
        worker.stderr.clear();
        match send(worker.child.stdin.as_mut().expect("it is piped"), "", request) {
            // It has died, as the wait for its reply will show.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            sent => Ok(sent?),
        }
    }

    pub fn reply(&mut self, limit: Duration, stop: impl Fn() -> bool) -> Result<Reply, Silence> {
        let reply = self.next_reply(limit, stop);
        match reply {
            Ok(_) => {}
            Err(Silence::Fault(_)) => self.dismiss(Duration::ZERO),
            Err(_) => self.dismiss(TIME_TO_LEAVE),
        }
        reply
    }

    fn next_reply(&mut self, limit: Duration, stop: impl Fn() -> bool) -> Result<Reply, Silence> {
        let worker = self.worker.as_mut().expect("it has been asked");
        loop {
            if stop() {
                return Err(Silence::Stopped);
            } else if limit.is_zero() {
                return Err(hang(limit));
            } else if let Some(end) = worker.stdout.iter().position(|&byte| byte == b'\n') {
                let line = String::from_utf8_lossy(&worker.stdout[..end]);
                let reply = line.split_once(REPLY).map(|(_, text)| serde_json::from_str(text));
                worker.stdout.drain(..=end);
                match reply {
                    Some(Ok(Reply::Refused(message))) => return Err(Silence::Error(message)),
                    Some(reply) => return Ok(reply.map_err(io::Error::from)?),
                    None => continue,
                }
            } else if let Some(status) = self.exited {
                return Err(crash(status, &String::from_utf8_lossy(&worker.stderr)));
            }
            match worker.wait(limit, &stop, |stdout| stdout.contains(&b'\n'))? {
                Waited::Printed | Waited::Stopped => {}
                Waited::TimedOut => return Err(hang(limit)),
                Waited::Exited(status) => {
                    worker.end(|_| false)?;
                    self.exited = Some(status);
                }
            }
        }
    }

    /// Ends the worker, whatever it is doing, after giving it `notice` to do so itself.
    fn dismiss(&mut self, notice: Duration) {
        if let (Some(mut worker), None) = (self.worker.take(), self.exited.take()) {
            worker.child.stdin = None;
            // These fail only if the process is already gone.
            let _ = worker.wait(notice, || false, |_| false);
            let _ = worker.end(|_| true);
        }
    }
}

impl Drop for Supervisor<'_> {
    fn drop(&mut self) {
        self.dismiss(TIME_TO_LEAVE);
    }
}

impl Silence {
    pub fn out_of_turn() -> Self {
        Self::Error("a worker gave a reply that was not asked for".to_owned())
    }
}

fn hang(limit: Duration) -> Silence {
    let detail = format!("it did not end in {}", humantime::format_duration(limit));
    Silence::Fault(Fault { cause: Cause::Hang, kind: "hang".to_owned(), detail, lead: None })
}

/// Rust aborts on an overflow and on a failed allocation alike, so only its words tell them apart.
fn crash(status: ExitStatus, stderr: &str) -> Silence {
    let kind = match status.signal() {
        _ if stderr.contains("overflowed its stack") => "stack overflow".to_owned(),
        _ if stderr.contains("memory allocation of") => "out of memory".to_owned(),
        Some(signal) if signal == Signal::ABORT.as_raw() => "abort".to_owned(),
        Some(signal) => format!("signal {signal}"),
        None => format!("exit status {}", status.code().unwrap_or_default()),
    };
    let detail = format!("its process ended with {status}\n{}", stderr.trim());
    let fault = Fault { cause: Cause::Crash, kind, detail, lead: None };
    let from_outside = [Signal::KILL, Signal::TERM, Signal::INT, Signal::HUP].map(Signal::as_raw);
    match status.signal() {
        Some(signal) if from_outside.contains(&signal) => Silence::Killed(fault),
        _ => Silence::Fault(fault),
    }
}
