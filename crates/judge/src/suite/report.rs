//! What became of each marker of a suite.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use serde::Serialize;

use super::Markers;
use crate::junit::{self, Remark, Test};
use crate::{Alias, AliasClaim, Answers, PointsToSets};
use alias_oracle_analysis::FormatVersion;

/// The results for some files.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SuiteReport {
    format: FormatVersion,
    /// The number of markers with each outcome that occurs.
    pub counts: BTreeMap<Outcome, usize>,
    /// The files.
    pub files: Vec<CheckedFile>,
}

/// The results for one file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CheckedFile {
    /// Its path.
    pub file: String,
    /// Why it has no answers, if it has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// How its run ended, or `interpreted`. It is none if it was not run.
    pub run: Option<String>,
    /// What was approximated, and why it was not run.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// Its markers, in source order.
    pub markers: Vec<CheckedMarker>,
    #[serde(skip)]
    pub(super) points_to: PointsToSets,
}

/// The result for one marker call.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CheckedMarker {
    /// The header or the other Java source that it is in, unless it is in the test's own file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header: Option<String>,
    /// Its line, from 1.
    pub line: u32,
    /// Its column, from 1, or 0 in Java that needs a JDK.
    pub column: u32,
    /// Its name, such as `NOALIAS`.
    pub marker: String,
    /// Our answer. It is `must` only with strong updates.
    pub answer: Alias,
    /// What runs show.
    pub run: Seen,
    /// What the three come to.
    pub outcome: Outcome,
}

/// What runs show of the two pointers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Seen {
    /// They are equal and not null.
    Equal,
    /// They differ.
    Different,
    /// Each of those, at different times.
    Both,
    /// No run came there, or both were null.
    Nothing,
}

/// How a marker's expectation, our answer and the runs fit together. A failure comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outcome {
    /// We answer `no` and a run has the pointers equal, or `must` and a run has them differ. It fails.
    Unsound,
    /// A run contradicts the marker. It fails.
    Refuted,
    /// The marker expects no alias, and we cannot prove that.
    Unproved,
    /// The marker expects an alias, and we prove that there is none.
    Sharper,
    /// We prove what the marker says, or a run shows it.
    Agrees,
    /// The marker expects an alias. We cannot rule one out, but no run shows one.
    Unconfirmed,
}

impl Outcome {
    /// Whether it makes the suite fail.
    pub const fn is_failure(self) -> bool {
        matches!(self, Self::Unsound | Self::Refuted)
    }

    const fn name(self) -> &'static str {
        match self {
            Self::Unsound => "unsound",
            Self::Refuted => "refuted",
            Self::Unproved => "unproved",
            Self::Sharper => "sharper",
            Self::Agrees => "agrees",
            Self::Unconfirmed => "unconfirmed",
        }
    }
}

impl CheckedFile {
    pub(super) fn new(path: &Path) -> Self {
        Self { file: path.display().to_string(), ..Self::default() }
    }

    pub(super) fn add(&mut self, markers: Markers) {
        for (place, (marker, answer, runs)) in markers {
            let (are_equal, differ) = (runs.equal.is_some(), runs.different.is_some());
            // `EXPECTEDFAIL_` speaks of some analysis, and leaves what is said of the program as it is.
            let (is_no, is_must) = (marker.ends_with("NOALIAS"), marker.ends_with("MUSTALIAS"));
            let outcome = match answer {
                Alias::No if are_equal => Outcome::Unsound,
                Alias::Must if differ => Outcome::Unsound,
                _ if is_no && are_equal || is_must && differ => Outcome::Refuted,
                Alias::May | Alias::Must if is_no => Outcome::Unproved,
                Alias::No if !is_no => Outcome::Sharper,
                Alias::May if !are_equal => Outcome::Unconfirmed,
                _ => Outcome::Agrees,
            };
            let run = match (are_equal, differ) {
                (true, true) => Seen::Both,
                (true, false) => Seen::Equal,
                (false, true) => Seen::Different,
                (false, false) => Seen::Nothing,
            };
            let header = (!place.is_in_main_file).then_some(place.file);
            let (line, column) = (place.line, place.column);
            self.markers.push(CheckedMarker { header, line, column, marker, answer, run, outcome });
        }
    }

    /// Our sets, as `judge --ask points-to` reads them, if the suite was told to find them.
    pub fn points_to(&self) -> &PointsToSets {
        &self.points_to
    }

    /// Our answers for its own lines, as `judge --ask aliases` reads them.
    pub fn answers(&self) -> Answers {
        let own = self.markers.iter().filter(|marker| marker.header.is_none());
        own.map(|marker| AliasClaim::new(marker.line, marker.answer)).collect()
    }
}

impl SuiteReport {
    /// Counts the outcomes.
    pub fn new(files: Vec<CheckedFile>) -> Self {
        let mut counts = BTreeMap::new();
        for marker in files.iter().flat_map(|file| &file.markers) {
            *counts.entry(marker.outcome).or_default() += 1;
        }
        Self { format: FormatVersion, counts, files }
    }

    /// A JUnit report with a test case for each marker, and for each file that has an error.
    pub fn junit(&self) -> String {
        let mut tests = Vec::new();
        for CheckedFile { file, error, markers, .. } in &self.files {
            let mut add = |name, remark| tests.push(Test { class: file.clone(), name, remark });
            if let Some(text) = error.clone() {
                add(file.clone(), Some(Remark { element: "error", kind: "error", text }));
            }
            for marker @ CheckedMarker { outcome, .. } in markers {
                let element = if outcome.is_failure() { "failure" } else { "system-out" };
                let remark =
                    Remark { element, kind: outcome.name(), text: format!("{outcome}: {marker}") };
                let name = format!("{} at {}:{}", marker.marker, marker.line, marker.column);
                add(name, (*outcome != Outcome::Agrees).then_some(remark));
            }
        }
        junit::report("alias-oracle markers", &tests)
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Seen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Equal => "equal",
            Self::Different => "different",
            Self::Both => "both",
            Self::Nothing => "nothing",
        })
    }
}

/// The marker, our answer and what runs show.
impl fmt::Display for CheckedMarker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; we answer {}; the run shows {}", self.marker, self.answer, self.run)
    }
}
