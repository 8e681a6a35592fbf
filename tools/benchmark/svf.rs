//! Runs SVF, the peer that we measure against.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use wait4::Wait4;

use crate::process::{Cost, once};
use crate::programs::tool;

/// A run is stopped after this many seconds of CPU time.
const PATIENCE: f64 = 150.0;

/// A call's place in the source. SVF gives no more, so instances of a template count as one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place(String, u32, u32);

/// The symbols that may be called at each place.
pub type Targets = BTreeMap<Place, BTreeSet<String>>;

pub struct Svf {
    home: PathBuf,
    module: PathBuf,
}

pub struct Run {
    pub cost: Cost,
    pub has_finished: bool,
}

impl Place {
    pub fn new(path: &str, line: u32, column: u32) -> Self {
        Self(path.rsplit('/').next().unwrap_or(path).to_owned(), line, column)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.0, self.1, self.2)
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.has_finished { "" } else { "stopped at " }, self.cost)
    }
}

impl Svf {
    pub fn prepare(directory: &Path, module: &Path) -> Self {
        let svf = Self { home: directory.join("svf"), module: module.to_owned() };
        once(tool("svf").arg(&svf.home).args(["wpa", "--help"]));
        svf
    }

    /// A run takes minutes and does not depend on our code, so its record is kept beside the module.
    pub fn run(&self, analysis: &str) -> Run {
        let record = self.module.with_extension(format!("{analysis}.cost"));
        let changed = |path: &Path| fs::metadata(path).and_then(|file| file.modified()).ok();
        if changed(&record) < changed(&self.module) {
            fs::write(&record, self.measure(analysis)).expect("the record is written");
        }
        let text = fs::read_to_string(&record).expect("the record is read");
        let [seconds, megabytes, end] = Vec::from_iter(text.split_whitespace())[..] else {
            panic!("{} is damaged", record.display())
        };
        let [seconds, megabytes] = [seconds, megabytes].map(|n| n.parse().expect("a number"));
        Run { cost: Cost { seconds, megabytes }, has_finished: end == "finished" }
    }

    /// SVF expects a module that has been through `mem2reg`. That step is not charged to it.
    fn measure(&self, analysis: &str) -> String {
        let input = self.module.with_extension("mem2reg.bc");
        once(Command::new("opt-19").arg("-passes=mem2reg").arg(&self.module).arg("-o").arg(&input));
        let mut command = Command::new("prlimit");
        command.arg(format!("--cpu={PATIENCE}")).arg(tool("svf").get_program()).arg(&self.home);
        command.args(["wpa", &format!("-{analysis}"), "-stat=false", "-print-fp"]).arg(input);
        let output = File::create(self.output(analysis)).expect("the file is made");
        let child = command.stdout(output).stderr(Stdio::null()).spawn();
        let end = child.and_then(Wait4::wait4).expect("SVF runs");
        let seconds = (end.rusage.utime + end.rusage.stime).as_secs_f64();
        assert!(end.status.success() || seconds > PATIENCE - 1.0, "SVF ended with {}", end.status);
        let word = if end.status.success() { "finished" } else { "stopped" };
        format!("{seconds} {} {word}\n", end.rusage.maxrss >> 20)
    }

    fn output(&self, analysis: &str) -> PathBuf {
        self.module.with_extension(format!("{analysis}.out"))
    }

    /// What its flow-sensitive analysis gives for each indirect call, if it finishes.
    pub fn targets(&self) -> Option<Targets> {
        self.run("vfspta").has_finished.then_some(())?;
        let output = fs::read(self.output("vfspta")).expect("its output is read");
        let text = String::from_utf8_lossy(&output);
        // Its pre-analysis prints a block of its own first.
        let last = text.rsplit("Function Pointer Targets").next().unwrap_or_default();
        let mut targets = BTreeMap::<_, BTreeSet<_>>::new();
        for call in last.split("\nNodeID: ").skip(1) {
            let field = |name: &str| {
                let rest = call.split_once(&format!("\"{name}\": "))?.1;
                Some(rest.split([',', '}']).next()?.trim().trim_matches('"'))
            };
            let place = || {
                Some(Place::new(
                    field("fl")?,
                    field("ln")?.parse().ok()?,
                    field("cl")?.parse().ok()?,
                ))
            };
            let symbols = call
                .lines()
                .filter_map(|line| line.strip_prefix('\t'))
                .filter(|s| !s.contains(' '));
            if let Some(place) = place() {
                targets.entry(place).or_default().extend(symbols.map(str::to_owned));
            }
        }
        Some(targets)
    }
}
