//! Runs a user's `COMMAND {}` on a file, within limits of time and output.

mod template;
#[cfg(test)]
mod tests;

use std::fmt;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::str::FromStr;
use std::time::Duration;

use tempfile::TempDir;

use super::child::{Waited, Watched};
use super::interrupt;
use template::{PATH_VARIABLE, Script};

/// A command that prints more than this on standard output is stopped.
pub const STDOUT_LIMIT: usize = 16 << 20;

/// A shell command with `{}` for the path of a file. Clap parses it as an option's value.
#[derive(Clone, Debug)]
pub struct UserCommand {
    template: String,
    script: Script,
    stdout_limit: usize,
}

/// What one run of a [`UserCommand`] did.
#[derive(Debug)]
pub struct Run {
    /// How it ended.
    pub ending: Ending,
    /// Its standard output.
    pub stdout: Vec<u8>,
    /// The start of its standard error.
    pub stderr: Vec<u8>,
}

/// How a command ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// By itself. The shell gives 126 or 127 for a command that it cannot start, and may give
    /// 128 + n for one that signal n killed.
    Exited(ExitStatus),
    /// It was killed at the time limit.
    TimedOut,
    /// It printed more than its limit.
    Flooded,
    /// The user pressed Ctrl-C, so the run says nothing about the command.
    Interrupted,
}

impl FromStr for UserCommand {
    type Err = &'static str;

    fn from_str(template: &str) -> Result<Self, Self::Err> {
        let script = template::compile(template)?;
        Ok(Self { template: template.to_owned(), script, stdout_limit: STDOUT_LIMIT })
    }
}

impl fmt::Display for UserCommand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.template)
    }
}

impl UserCommand {
    /// Lets it print this many bytes, in place of [`STDOUT_LIMIT`].
    pub fn with_stdout_limit(self, stdout_limit: usize) -> Self {
        Self { stdout_limit, ..self }
    }

    /// Runs it with no standard input. However it ends, its whole process group is killed.
    pub fn run(&self, file: &Path, time_limit: Duration) -> io::Result<Run> {
        // In a group of its own the command does not get the terminal's Ctrl-C.
        interrupt::watch();
        let (path, _link) = self.argument_for(file)?;
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", "--", &self.script.text]).env(PATH_VARIABLE, path);
        let mut shell = Watched::spawn(shell.stdin(Stdio::null()).process_group(0))?;
        let is_flooded = |stdout: &[u8]| stdout.len() > self.stdout_limit;
        let waited = shell.wait(time_limit, interrupt::requested, is_flooded);
        shell.end(is_flooded)?;
        let ending = match waited? {
            Waited::Exited(status) if !is_flooded(&shell.stdout) => Ending::Exited(status),
            Waited::Exited(_) | Waited::Printed => Ending::Flooded,
            Waited::TimedOut => Ending::TimedOut,
            Waited::Stopped => Ending::Interrupted,
        };
        Ok(Run { ending, stdout: shell.stdout, stderr: shell.stderr })
    }

    /// The path to pass: never like an option, and a plainly named link where a second shell
    /// could take part of the real one for code.
    fn argument_for(&self, file: &Path) -> io::Result<(PathBuf, Option<TempDir>)> {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "/._-".contains(c);
        if !self.script.may_be_reread || file.to_string_lossy().chars().all(is_plain) {
            let is_like_option = file.to_string_lossy().starts_with(['-', '+', '@']);
            return Ok((Path::new(if is_like_option { "." } else { "" }).join(file), None));
        }
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let directory = tempfile::tempdir_in("/tmp")?;
        let link = directory.path().join(name.replace(|c| !is_plain(c), "_"));
        std::os::unix::fs::symlink(std::path::absolute(file)?, &link)?;
        Ok((link, Some(directory)))
    }
}
