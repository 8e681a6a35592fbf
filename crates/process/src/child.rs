//! The one loop that waits on a child process. It reads both of the child's pipes meanwhile.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{Pid, Signal, kill_process_group};

/// What a child prints on standard error beyond this is dropped.
const STDERR_LIMIT: usize = 64 << 10;
/// How often the clock and the caller's wish to stop are looked at.
const POLL: Duration = Duration::from_millis(10);
/// How long a process that left the group may hold the pipes open after the child has ended.
const GRACE: Duration = Duration::from_secs(1);

/// A child process, and what it has printed so far.
pub struct Watched {
    /// The process.
    pub child: Child,
    /// What it has printed on standard output.
    pub stdout: Vec<u8>,
    /// The start of what it has printed on standard error.
    pub stderr: Vec<u8>,
    /// Standard output and standard error, until each is closed.
    pipes: [Option<File>; 2],
}

/// Why [`Watched::wait`] returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Waited {
    /// It has ended.
    Exited(ExitStatus),
    /// Standard output has what the caller was waiting for.
    Printed,
    /// It is still running after the time limit.
    TimedOut,
    /// The caller wants to stop.
    Stopped,
}

impl Watched {
    /// Starts a command, and collects its standard output and standard error.
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().map(Self::new)
    }

    /// Watches a child, and collects those of its two outputs that are piped.
    pub fn new(mut child: Child) -> Self {
        let pipes =
            [child.stdout.take().map(OwnedFd::from), child.stderr.take().map(OwnedFd::from)];
        let pipes = pipes.map(|pipe| pipe.map(File::from));
        Self { child, stdout: Vec::new(), stderr: Vec::new(), pipes }
    }

    /// Waits for the child to exit. It gives none if the child is still running after `limit`.
    pub fn exit_within(&mut self, limit: Duration) -> io::Result<Option<ExitStatus>> {
        Ok(match self.wait(limit, || false, |_| false)? {
            Waited::Exited(status) => Some(status),
            _ => None,
        })
    }

    /// Waits until the child exits, `limit` passes, the caller wants to stop, or `is_enough` accepts
    /// the standard output so far.
    pub fn wait(
        &mut self,
        limit: Duration,
        should_stop: impl Fn() -> bool,
        is_enough: impl Fn(&[u8]) -> bool,
    ) -> io::Result<Waited> {
        let start = Instant::now();
        while !is_enough(&self.stdout) {
            // The pipes get a last look after the deadline, since it may be we who were held up.
            let left = limit.saturating_sub(start.elapsed());
            if !self.receive(left.min(POLL))? {
                // Both pipes are closed, so it is usually about to exit.
                std::thread::sleep(POLL.min(start.elapsed() / 8));
            }
            if is_enough(&self.stdout) {
                break;
            } else if let Some(status) = self.child.try_wait()? {
                return Ok(Waited::Exited(status));
            } else if should_stop() {
                return Ok(Waited::Stopped);
            } else if left.is_zero() {
                return Ok(Waited::TimedOut);
            }
        }
        Ok(Waited::Printed)
    }

    /// Kills the child, with its process group if it leads one, and reads what is left to read.
    pub fn end(&mut self, is_enough: impl Fn(&[u8]) -> bool) -> io::Result<()> {
        // It fails if there is no such group.
        let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        self.child.kill()?;
        self.child.wait()?;
        let killed = Instant::now();
        while killed.elapsed() < GRACE && !is_enough(&self.stdout) && self.receive(POLL)? {}
        Ok(())
    }

    /// Waits up to `patience` for output, and says whether a pipe was still open.
    fn receive(&mut self, patience: Duration) -> io::Result<bool> {
        let open = self.pipes.iter().flatten();
        let mut polled = Vec::from_iter(open.map(|pipe| PollFd::new(pipe, PollFlags::IN)));
        if polled.is_empty() {
            return Ok(false);
        }
        match poll(&mut polled, Timespec::try_from(patience).ok().as_ref()) {
            Err(Errno::INTR) => return Ok(true),
            polling => polling?,
        };
        let mut is_ready =
            Vec::from_iter(polled.iter().map(|one| !one.revents().is_empty())).into_iter();
        let sinks = [(&mut self.stdout, usize::MAX), (&mut self.stderr, STDERR_LIMIT)];
        for (pipe, (sink, limit)) in self.pipes.iter_mut().zip(sinks) {
            let Some(file) = pipe.as_mut().filter(|_| is_ready.next() == Some(true)) else {
                continue;
            };
            let mut buffer = [0; 1 << 14];
            match file.read(&mut buffer) {
                Ok(0) => *pipe = None,
                Ok(length) => sink.extend_from_slice(&buffer[..length.min(limit - sink.len())]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }
}
