//! Runs clang on one unit.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, PoisonError};

use sha2::{Digest, Sha256};

use super::Clang;
use crate::cache::Hash;
use crate::unit::Unit;
use crate::unit::flags::Flag;
use crate::{Error, FLAGS};

/// Unlike `-w`, this also accepts old C that GCC accepts and clang by default does not.
const NO_WARNINGS: &str = "-Wno-everything";

/// A clang at work.
pub(crate) struct Compiler {
    pub clang: Clang,
    /// The flags that this clang has rejected, so that it need not reject them for each unit.
    rejected: Mutex<BTreeSet<Flag>>,
}

pub(crate) struct Compiled {
    pub module: PathBuf,
    /// The flags that optimise or instrument.
    pub left_out: Vec<String>,
    /// The build's flags that clang does not know.
    pub rejected: Vec<String>,
}

/// One run of clang.
pub(crate) struct Job<'a> {
    pub unit: &'a Unit,
    pub directory: PathBuf,
    /// The build's flags, of which clang may not know all.
    pub flags: &'a [Flag],
    pub users_flags: &'a [String],
    /// The file whose text stands for the source's.
    pub text: Option<&'a Path>,
    pub module: PathBuf,
}

impl Compiler {
    pub fn new(clang: Clang) -> Self {
        Self { clang, rejected: Mutex::default() }
    }

    /// Runs clang until it knows every flag, and gives the flags that had to go.
    pub fn compile(&self, job: &Job) -> Result<Vec<String>, Error> {
        let source = &job.unit.source;
        let rejected = || self.rejected.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            let known = rejected().clone();
            let (gone, flags): (Vec<_>, Vec<_>) =
                job.flags.iter().partition(|&flag| known.contains(flag));
            let mut command = self.command(job, &flags);
            command.args(["-c", "-o"]).arg(&job.module);
            command.args(["-MD", "-MT", "module", "-MF"]).arg(job.rule());
            if let Some(text) = job.text {
                let mut pair = job.unit.source_argument().into_os_string();
                pair.extend([";".as_ref(), text.as_os_str()]);
                command.args(["-Xclang", "-remap-file", "-Xclang"]).arg(pair);
            }
            let output = command.output().map_err(Error::io(&job.directory))?;
            if output.status.success() && job.module.is_file() {
                return Ok(gone.into_iter().map(|flag| flag.join(" ")).collect());
            }
            let log = String::from_utf8_lossy(&output.stderr);
            let unknown = Vec::from_iter(flags.into_iter().filter(|flag| rejects(&log, flag)));
            if unknown.is_empty() {
                return Err(Error::rejected(source, self.complaint(job, log.trim_end())));
            }
            rejected().extend(unknown.into_iter().cloned());
        }
    }

    /// The digest of the source with each header in its place and each condition decided.
    pub fn digest(&self, job: &Job) -> Option<Hash> {
        let mut command = self.command(job, &Vec::from_iter(job.flags));
        let output = command.args(["-E", "-frewrite-includes", "-o", "-"]).output().ok()?;
        let is_whole = output.status.success() && !output.stdout.is_empty();
        is_whole.then(|| Sha256::digest(output.stdout).into())
    }

    fn command(&self, job: &Job, flags: &[&Flag]) -> Command {
        let mut command = self.clang.command();
        command.current_dir(&job.directory).args(flags.iter().copied().flatten());
        command.args(job.users_flags).args(FLAGS).arg(NO_WARNINGS).arg(job.unit.source_argument());
        command
    }

    fn complaint(&self, job: &Job, messages: &str) -> String {
        let clang = &self.clang;
        if !messages.contains("error") {
            return format!("{clang} makes no module of it; is it C or C++?");
        }
        let is_missing = ["' file not found", "no such file"].iter().any(|s| messages.contains(s));
        let advice = match &job.unit.command {
            None if is_missing => "name the folders of headers with --clang-flag=-IFOLDER".into(),
            Some(own) if !super::is_clang(own.name().as_ref()) => format!(
                "this is the code that {} sees; if only that compiler accepts it, configure a build \
                 with clang, as with `CC=clang-{1} CXX=clang++-{1} cmake -B other`, or the same \
                 before `meson setup` or `./configure`; {2}",
                own.name(),
                clang.version,
                clang.alternatives()
            ),
            _ => clang.alternatives(),
        };
        format!("{clang} cannot compile it:\n{messages}\n{advice}")
    }
}

impl Job<'_> {
    pub fn words(&self) -> impl Iterator<Item = &str> {
        let given = self.flags.iter().flatten().chain(self.users_flags);
        given.map(String::as_str).chain(FLAGS).chain([NO_WARNINGS])
    }

    /// What clang has read: the headers, and the files that flags name, such as its configuration.
    pub fn files(&self) -> Option<Vec<PathBuf>> {
        let values = self.words().filter(|word| !word.starts_with("-D"));
        let values = values.map(|word| word.split_once('=').map_or(word, |(_, value)| value));
        let named = values.map(|value| self.directory.join(value)).filter(|file| file.is_file());
        let headers = prerequisites(&fs::read_to_string(self.rule()).ok()?)?;
        Some(headers.iter().map(|file| self.directory.join(file)).chain(named).collect())
    }

    fn rule(&self) -> PathBuf {
        self.module.with_extension("d")
    }
}

/// The files after the colon of a makefile rule.
fn prerequisites(rule: &str) -> Option<Vec<String>> {
    let mut files = vec![String::new()];
    let mut characters = rule.split_once(':')?.1.chars().peekable();
    while let Some(c) = characters.next() {
        let escaped = characters.next_if(|&next| {
            (c == '\\' && matches!(next, ' ' | '#' | '\n')) || (c, next) == ('$', '$')
        });
        match (c, escaped) {
            (' ' | '\n', _) | (_, Some('\n')) => files.push(String::new()),
            _ => files.last_mut()?.push(escaped.unwrap_or(c)),
        }
    }
    files.retain(|file| !file.is_empty());
    Some(files)
}

/// Whether clang's messages say that it has no such option.
fn rejects(log: &str, flag: &Flag) -> bool {
    let option = flag.iter().find(|&word| word != "-Xclang").map_or("", String::as_str);
    let names = |message: &str| {
        let first = message.split('\'').nth(1);
        match (message.split_once(" '").map(|(kind, _)| kind), option.split_once('=')) {
            (Some("unknown argument" | "unknown argument:" | "unsupported option"), parts) => {
                first == Some(option)
                    || parts.is_some_and(|(name, _)| first == Some(&format!("{name}=")))
            }
            (Some("unsupported argument"), Some((name, value))) => {
                first == Some(value) && message.contains(name)
            }
            _ => false,
        }
    };
    log.lines().filter_map(|line| line.split_once("error: ")).any(|(_, message)| names(message))
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn a_rule_keeps_spaces_and_other_marks_in_names() {
        let rule = "x: a\\ b.c \\\n  /c\\#d.h e$$f.h\n";
        assert_eq!(prerequisites(rule).unwrap(), ["a b.c", "/c#d.h", "e$f.h"]);
    }
}
