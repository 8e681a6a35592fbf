//! Compiles units, or takes them from the cache.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;
use tempfile::TempDir;

use super::cache::{Cache, Entry};
use super::flags::{Flag, Precompiled, Translation, translate};
use super::reads::{END_OF_LOG, Reads};
use super::words::expand;
use super::{Clang, Unit};
use crate::{Build, Compiling, Error, FLAGS, scratch_directory};

/// Unlike `-w`, this also accepts old C that GCC accepts and clang by default does not.
const NO_WARNINGS: &str = "-Wno-everything";

/// A clang at work. The modules last as long as it does.
pub(crate) struct Compiler<'a> {
    pub clang: Clang,
    build: &'a Build,
    precompiled: &'a [Precompiled],
    watch: &'a (dyn Fn(Compiling) + Sync),
    cache: Option<Cache>,
    scratch: TempDir,
    modules: AtomicUsize,
    /// The flags that this clang has rejected, so that it need not reject them for each unit.
    rejected: Mutex<BTreeSet<Flag>>,
    /// Why the cache could not be used.
    trouble: Mutex<Option<String>>,
}

pub(crate) struct Compiled {
    pub module: PathBuf,
    /// The build's flags that optimise or instrument.
    pub left_out: Vec<String>,
    /// Its flags that clang does not know.
    pub rejected: Vec<String>,
}

/// One run of clang.
struct Job<'a> {
    unit: &'a Unit,
    directory: PathBuf,
    flags: Vec<Flag>,
    users_flags: Vec<String>,
    module: PathBuf,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Compiler<'a> {
    pub fn new(
        clang: Clang,
        build: &'a Build,
        precompiled: &'a [Precompiled],
        watch: &'a (dyn Fn(Compiling) + Sync),
    ) -> Result<Self, Error> {
        let cache = build.cache.as_ref().map(|root| Cache::open(root, &clang)).transpose();
        Ok(Self {
            trouble: Mutex::new(cache.as_ref().err().map(ToString::to_string)),
            cache: cache.unwrap_or_default(),
            scratch: scratch_directory()?,
            modules: AtomicUsize::new(0),
            rejected: Mutex::default(),
            clang,
            build,
            precompiled,
            watch,
        })
    }

    /// Compiles on all cores, and gives each unit's outcome in order.
    pub fn compile(&self, units: &[&Unit]) -> Vec<Result<Compiled, Error>> {
        let done = AtomicUsize::new(0);
        let tell = |unit: &Unit, done| {
            (self.watch)(Compiling { file: unit.source.clone(), done, total: units.len() });
        };
        let compile = |unit: &&Unit| {
            tell(unit, done.load(Ordering::Relaxed));
            let outcome = self.one(unit);
            tell(unit, done.fetch_add(1, Ordering::Relaxed) + 1);
            outcome
        };
        units.par_iter().with_max_len(1).map(compile).collect()
    }

    /// What the user should know about the cache.
    pub fn note(&self) -> Option<String> {
        let (root, cause) = (self.build.cache.as_ref()?.display(), lock(&self.trouble).take()?);
        Some(format!(
            "cannot keep modules in {root}: {cause}; set XDG_CACHE_HOME to another folder"
        ))
    }

    fn one(&self, unit: &Unit) -> Result<Compiled, Error> {
        let blame = |why| Error::rejected(&unit.source, why);
        let Translation { flags, left_out } = translate(unit, self.precompiled).map_err(blame)?;
        let directory = std::path::absolute(unit.resolve(".")).map_err(Error::io("."))?;
        let number = self.modules.fetch_add(1, Ordering::Relaxed);
        let job = Job {
            users_flags: expand(&self.build.flags, Path::new("")).map_err(blame)?,
            module: self.scratch.path().join(format!("{number}.bc")),
            unit,
            directory,
            flags,
        };
        // Clang does not say which compiled modules of C++20 it read.
        let imports = job.words().any(|word| word.starts_with("-f") && word.contains("module"));
        let cache = self.cache.as_ref().filter(|_| !imports).map(|cache| {
            let paths = [&job.directory, &unit.source].map(|p| p.as_os_str().as_encoded_bytes());
            (cache, cache.path(paths.into_iter().chain(job.words().map(str::as_bytes))))
        });
        if let Some(entry) = cache.as_ref().and_then(|(cache, path)| cache.get(path)) {
            fs::write(&job.module, entry.module).map_err(Error::io(&job.module))?;
            return Ok(Compiled { module: job.module, left_out, rejected: entry.rejected });
        }
        let (log, rejected) = self.run(&job)?;
        if let Some((cache, path)) = cache
            && let Ok(rule) = fs::read_to_string(job.rule())
            && let Some(reads) = Reads::new(&cache.disk, &job.directory, &rule, &log, job.files())
        {
            let module = fs::read(&job.module).map_err(Error::io(&job.module))?;
            let entry = Entry { module, rejected: rejected.clone() };
            if let Err(cause) = cache.put(&path, reads, entry) {
                *lock(&self.trouble) = Some(cause.to_string());
            }
        }
        Ok(Compiled { module: job.module, left_out, rejected })
    }

    /// Runs clang until it knows every flag. Gives what it printed, and the flags that had to go.
    fn run(&self, job: &Job) -> Result<(String, Vec<String>), Error> {
        let source = &job.unit.source;
        loop {
            let known = lock(&self.rejected).clone();
            let (rejected, flags): (Vec<_>, Vec<_>) =
                job.flags.iter().partition(|&flag| known.contains(flag));
            let mut command = self.clang.command();
            command.current_dir(&job.directory).args(flags.iter().copied().flatten());
            command.args(&job.users_flags).args(FLAGS).args([NO_WARNINGS, "-v", "-c", "-o"]);
            command.arg(&job.module).args(["-MD", "-MT", "module", "-MF"]).arg(job.rule());
            // A path that starts with a dash or an at sign would be taken for options.
            let is_plain = !matches!(source.as_os_str().as_encoded_bytes(), [b'-' | b'@', ..]);
            command.arg(Path::new(if is_plain { "" } else { "." }).join(source));
            let output = command.output().map_err(Error::io(&job.directory))?;
            let log = String::from_utf8_lossy(&output.stderr).into_owned();
            if output.status.success() && job.module.is_file() {
                return Ok((log, rejected.into_iter().map(|flag| flag.join(" ")).collect()));
            }
            let unknown = Vec::from_iter(flags.into_iter().filter(|flag| rejects(&log, flag)));
            if unknown.is_empty() {
                return Err(Error::rejected(source, self.complaint(job, &log)));
            }
            lock(&self.rejected).extend(unknown.into_iter().cloned());
        }
    }

    fn complaint(&self, job: &Job, log: &str) -> String {
        let messages = match log.split_once(END_OF_LOG) {
            Some((_, messages)) => messages.trim_end().to_owned(),
            None => Vec::from_iter(log.lines().filter(|line| line.contains("error"))).join("\n"),
        };
        if messages.is_empty() {
            return format!("{} makes no module of it; is it C or C++?", self.clang);
        }
        let is_missing = ["' file not found", "no such file"].iter().any(|s| messages.contains(s));
        let advice = match (is_missing, &job.unit.directory) {
            (true, Some(_)) => "if the build generates that file, build the project first".into(),
            (true, None) => "name the folders of headers with --clang-flag=-IFOLDER".into(),
            (false, _) => self.clang.alternatives(),
        };
        format!("{} cannot compile it:\n{messages}\n{advice}", self.clang)
    }
}

impl Job<'_> {
    fn words(&self) -> impl Iterator<Item = &str> {
        let given = self.flags.iter().flatten().chain(&self.users_flags);
        given.map(String::as_str).chain(FLAGS).chain([NO_WARNINGS])
    }

    /// The files that flags name, such as clang's configuration, which are in no makefile rule.
    fn files(&self) -> impl Iterator<Item = PathBuf> {
        let values = self.words().filter(|word| !word.starts_with("-D"));
        let values = values.map(|word| word.split_once('=').map_or(word, |(_, value)| value));
        values.map(|value| self.directory.join(value)).filter(|file| file.is_file())
    }

    fn rule(&self) -> PathBuf {
        self.module.with_extension("d")
    }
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
