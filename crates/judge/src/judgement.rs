//! The result of judging, and its bug reports.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Write};
use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::baseline::Terms;
use crate::files::write_new;
use crate::{Assessment, Case, Changes, Reduction, Tally, Verdict};
use alias_oracle_analysis::Error;
use alias_oracle_analysis::FormatVersion;

/// What became of each program of a corpus.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Judgement {
    format: FormatVersion,
    #[serde(flatten)]
    pub(crate) terms: Terms,
    /// The number of programs with each verdict that occurs.
    pub counts: BTreeMap<Verdict, usize>,
    /// The same among the programs that have each feature.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub by_feature: BTreeMap<String, BTreeMap<Verdict, usize>>,
    /// How the alias questions were answered, over the programs that got an answer.
    #[serde(skip_serializing_if = "Tally::is_empty")]
    pub questions: Tally,
    /// The programs, in the order of the corpus.
    pub programs: Vec<Judged>,
    /// The failures that were shrunk, the worst kind first.
    pub findings: Vec<Finding>,
    /// On a real program, the misses that were cut down.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub reductions: Vec<Reduction>,
    /// How it differs from the baseline, if there was one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub changes: Option<Changes>,
}

/// The verdict on one program.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Judged {
    /// The name of its file.
    pub program: String,
    /// The features that it has.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub features: BTreeSet<String>,
    /// The verdict and its grounds.
    #[serde(flatten)]
    pub assessment: Assessment,
    #[serde(skip)]
    pub(crate) checksum: String,
}

/// A failure, shrunk.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The program of the corpus.
    #[serde(rename = "program", serialize_with = "file_name")]
    pub original: Case,
    /// The smallest program found that fails in the same way.
    #[serde(serialize_with = "text")]
    pub shrunk: Case,
    /// The verdict on the shrunk program.
    #[serde(flatten)]
    pub assessment: Assessment,
    /// The features that the shrunk program still has. With the verdict, they make its kind.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub features: BTreeSet<String>,
    /// For the first finding of a kind, how many programs fail so, have all those features, and are
    /// of no earlier kind. For a later one it is 1.
    pub alike: usize,
}

fn file_name<S: serde::Serializer>(case: &Case, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(case.file_name())
}

fn text<S: serde::Serializer>(case: &Case, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(case.text())
}

impl Judgement {
    pub(crate) fn new(
        terms: Terms,
        programs: Vec<Judged>,
        findings: Vec<Finding>,
        changes: Option<Changes>,
    ) -> Self {
        let (mut counts, mut questions) = (BTreeMap::new(), Tally::default());
        let mut by_feature = BTreeMap::<_, BTreeMap<_, _>>::new();
        for Judged { features, assessment, .. } in &programs {
            *counts.entry(assessment.verdict).or_default() += 1;
            for feature in features {
                let counts = by_feature.entry(feature.clone()).or_default();
                *counts.entry(assessment.verdict).or_default() += 1;
            }
            questions += assessment.questions;
        }
        Self {
            format: FormatVersion,
            terms,
            counts,
            by_feature,
            questions,
            programs,
            findings,
            reductions: Vec::new(),
            changes,
        }
    }

    /// The number of programs with a verdict.
    pub fn count(&self, verdict: Verdict) -> usize {
        self.counts.get(&verdict).copied().unwrap_or(0)
    }

    /// Whether there were programs, each was tried, and none failed. Against a baseline, whether
    /// each was tried and nothing is worse.
    pub fn passed(&self) -> bool {
        if let Some(changes) = &self.changes {
            return changes.regressions.is_empty() && self.count(Verdict::NotRun) == 0;
        }
        let passes = self.count(Verdict::Passed) + self.count(Verdict::LessPrecise);
        passes > 0 && passes == self.programs.len()
    }
}

impl Finding {
    /// Saves it in a new folder under `parent`, and gives that folder, which is itself a corpus.
    /// `command` says how to run the analyzer. A folder that holds the same report is used again.
    pub fn save(&self, parent: &Path, command: &str) -> Result<PathBuf, Error> {
        let report = self.report(command);
        let stem = Path::new(self.original.file_name()).file_stem().unwrap_or_default();
        let name = format!("{}-{}", self.assessment.verdict.name(), stem.display());
        let folder = free_folder(parent, &name, &report);
        write_new(&folder.join("report.md"), &report)?;
        self.shrunk.save(&folder)?;
        self.shrunk.save_harness(&folder)?;
        self.original.save(&folder.join("original"))?;
        Ok(folder)
    }

    /// A bug report in Markdown.
    fn report(&self, command: &str) -> String {
        let (name, verdict) = (self.shrunk.file_name(), self.assessment.verdict);
        let mut report = format!("# {name}: {verdict}\n");
        section(&mut report, "What went wrong:", "text", &self.assessment.to_string());
        section(&mut report, "The program:", self.shrunk.dialect().extension(), self.shrunk.text());
        section(
            &mut report,
            "The command, in which `{}` stands for the program's file:",
            "sh",
            command,
        );
        report
            + "\nThe `.json` file has the witnesses. The file in `replay` runs them natively, and its\n\
               first lines say how. `original` has the program as it was before shrinking.\n"
    }
}

/// The folder `name`, or that with a number, which is absent or has the same report.
pub(crate) fn free_folder(parent: &Path, name: &str, report: &str) -> PathBuf {
    let is_usable = |folder: &PathBuf| match folder.symlink_metadata() {
        Ok(_) => fs::read(folder.join("report.md")).is_ok_and(|old| old == report.as_bytes()),
        Err(_) => true,
    };
    let names = [name.to_owned()].into_iter().chain((2..).map(|number| format!("{name}-{number}")));
    names.map(|name| parent.join(name)).find(is_usable).expect("names are endless")
}

/// Adds a block of Markdown. A fence longer than any run of backticks inside keeps the text inert.
pub(crate) fn section(report: &mut String, heading: &str, language: &str, text: &str) {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    let _ = write!(report, "\n{heading}\n\n{fence}{language}\n{}\n{fence}\n", text.trim_end());
}

/// Each finding, then the counts.
impl fmt::Display for Judgement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for finding in &self.findings {
            writeln!(f, "{}: {finding}", finding.assessment.verdict)?;
        }
        self.reductions.iter().try_for_each(|reduction| writeln!(f, "unsound: {reduction}"))?;
        for change in self.changes.iter().flat_map(|changes| &changes.regressions) {
            writeln!(f, "{change}")?;
        }
        let counts = self.counts.iter().map(|(verdict, count)| format!("{count} {verdict}"));
        write!(f, "of {} judged: {}", self.programs.len(), Vec::from_iter(counts).join(", "))
    }
}

/// Its name, its shrunk program with line numbers, and what went wrong.
impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [before, after] = [&self.original, &self.shrunk].map(|it| it.text().lines().count());
        let name = self.original.file_name();
        if self.original.text() == self.shrunk.text() {
            writeln!(f, "{name}, not shrunk")?;
        } else {
            writeln!(f, "{name}, shrunk from {before} lines to {after}")?;
        }
        if !self.features.is_empty() {
            let features = Vec::from_iter(self.features.iter().map(String::as_str)).join(", ");
            write!(f, "it needs {features}")?;
            match self.alike {
                1 => writeln!(f),
                2 => writeln!(f, ", as 1 more failure may"),
                alike => writeln!(f, ", as {} more failures may", alike - 1),
            }?;
        }
        for (number, line) in (1..).zip(self.shrunk.text().lines()) {
            writeln!(f, "{}", format!("{number:4} | {line}").trim_end())?;
        }
        writeln!(f, "{}", self.assessment)
    }
}
