//! Holds an analyzer's claims against the ground truth of one program.

mod aliases;
mod calls;
mod grades;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::Path;

use alias_oracle_llvm::names::demangle;
use serde::{Deserialize, Serialize};

pub use self::aliases::Tally;
use self::grades::strings;
pub(crate) use self::grades::{Graded, Grades};
use super::facts::Difference;
use super::real::Edge;
use super::{Access, EdgeTally, Fault, Observation};

/// What became of one program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// A run does something that the answer leaves out.
    Unsound,
    /// No run refutes the answer, but it is not that of the expected variant.
    Different,
    /// The analyzer failed.
    Crashed,
    /// The analyzer took too long.
    TimedOut,
    /// What the analyzer printed is not an answer.
    Unreadable,
    /// The analyzer was not tried.
    NotRun,
    /// No run refutes the answer, but it holds something that Id by site rules out. Not a failure.
    LessPrecise,
    /// None of these.
    Passed,
}

/// A verdict and its grounds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Assessment {
    /// The verdict.
    pub verdict: Verdict,
    /// The calls and markers that led to it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub discrepancies: Vec<Discrepancy>,
    /// Why there was no answer, if there was none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fault: Option<String>,
    /// How its alias questions were answered, if they were asked.
    #[serde(skip_serializing_if = "Tally::is_empty")]
    pub questions: Tally,
    /// How sharp its call graph is, on a real program.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edges: Option<EdgeTally>,
    /// The answer to each question, by the question's name.
    #[serde(skip)]
    pub(crate) answers: BTreeMap<String, Graded>,
}

/// A call or a marker whose answer is not the expected one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Discrepancy {
    /// Its line.
    pub line: u32,
    /// For an unsound answer what runs do; otherwise our answer. Both hold classes, or targets,
    /// or one answer about an alias.
    pub expected: BTreeSet<String>,
    /// The analyzer's answer.
    pub got: BTreeSet<String>,
    /// The run that refutes an unsound answer for a call.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refuted_by: Option<Observation>,
    /// The results of `nondet()` in the run that refutes an unsound answer for a marker.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub witness: Option<Vec<bool>>,
    #[serde(flatten)]
    pub(crate) subject: Subject,
}

/// What kind of question a [`Discrepancy`] is about, with the keys that only that kind has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub(crate) enum Subject {
    Call {},
    Alias {},
    Accesses {
        between: [Access; 2],
        function: String,
        symbol: String,
    },
    Edge(Edge),
    /// With the line of an object that a run shows and the answer lacks.
    PointsTo {
        argument: u8,
        #[serde(skip_serializing_if = "Option::is_none")]
        site: Option<u32>,
    },
    Facts(Box<Difference>),
}

impl Verdict {
    /// Whether it counts against the analyzer.
    pub const fn is_failure(self) -> bool {
        !matches!(self, Self::Passed | Self::LessPrecise | Self::NotRun)
    }

    /// Its name in JSON and in the names of files.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Unsound => "unsound",
            Self::Different => "different",
            Self::Crashed => "crashed",
            Self::TimedOut => "timed-out",
            Self::Unreadable => "unreadable",
            Self::NotRun => "not-run",
            Self::LessPrecise => "less-precise",
            Self::Passed => "passed",
        }
    }
}

impl Assessment {
    /// For a tool that was given a file in `scratch`, whose name would make each report differ.
    pub(crate) fn of(grades: Result<Grades, Fault>, scratch: &Path) -> Self {
        let mut assessment = grades.map_or_else(Self::from, Self::from);
        let scratch = format!("{}/", scratch.display());
        assessment.fault = assessment.fault.map(|message| message.replace(&scratch, ""));
        assessment
    }

    /// What tells failures with one verdict apart: the alias answer that a run refutes, `no`
    /// before `must`, or the equation that the facts break. It is none for any other failure.
    pub(super) fn kind(&self) -> Option<String> {
        let kind = |it: &Discrepancy| match &it.subject {
            Subject::Alias {} if it.witness.is_some() => it.got.first().cloned(),
            Subject::Facts(difference) => Some(difference.kind().to_owned()),
            _ => None,
        };
        self.discrepancies.iter().filter_map(kind).max()
    }
}

impl Discrepancy {
    pub(crate) fn new(
        line: u32,
        expected: impl IntoIterator<Item: ToString>,
        got: impl IntoIterator<Item: ToString>,
    ) -> Self {
        let (expected, got) = (strings(expected), strings(got));
        Self { line, expected, got, refuted_by: None, witness: None, subject: Subject::Call {} }
    }
}

impl From<Grades> for Assessment {
    fn from(grades: Grades) -> Self {
        let verdict = grades.verdict();
        let Grades { found, tally, edges, answers } = grades;
        let grounds = found.into_iter().filter(|(other, _)| *other == verdict);
        let discrepancies = grounds.map(|(_, discrepancy)| discrepancy).collect();
        Self { verdict, discrepancies, fault: None, questions: tally, edges, answers }
    }
}

impl From<Fault> for Assessment {
    fn from(fault: Fault) -> Self {
        let (verdict, message) = match fault {
            Fault::Crashed(message) => (Verdict::Crashed, message),
            Fault::TimedOut(message) => (Verdict::TimedOut, message),
            Fault::Unreadable(message) => (Verdict::Unreadable, message),
            Fault::NotRun(message) => (Verdict::NotRun, message),
        };
        Self { verdict, fault: Some(message), ..Grades::default().into() }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name().replace('-', " "))
    }
}

/// The grounds, one a line.
impl fmt::Display for Assessment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let grounds = self.discrepancies.iter().map(ToString::to_string).chain(self.fault.clone());
        f.write_str(&Vec::from_iter(grounds).join("\n"))
    }
}

impl fmt::Display for Discrepancy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [expected, got] = [&self.expected, &self.got]
            .map(|names| Vec::from_iter(names.iter().map(String::as_str)).join(", "));
        // The entry and the exit of a function have no line.
        if self.line > 0 && !matches!(self.subject, Subject::Edge(_)) {
            write!(f, "line {}: ", self.line)?;
        }
        match &self.subject {
            Subject::Accesses { between: [a, b], function, .. } => {
                return write!(f, "got `no`, but {a} and {b} in {function} overlap in the run");
            }
            Subject::Edge(Edge { file, column, caller, target }) => {
                let (line, caller, target) = (self.line, demangle(caller), demangle(target));
                write!(f, "{file}:{line}:{column}: in {caller} the run called {target}, ")?;
                return match self.got.len() {
                    0 => f.write_str("and the tool gives no target"),
                    count => write!(f, "which is not among the {count} that the tool gives"),
                };
            }
            Subject::Facts(difference) => return write!(f, "{difference}"),
            Subject::PointsTo { argument, .. } => {
                write!(f, "for the sites of argument {argument}, ")?
            }
            Subject::Call {} | Subject::Alias {} => {}
        }
        let witness = match (&self.refuted_by, &self.witness) {
            (Some(Observation { class, target, witness, .. }), _) => {
                write!(f, "expected at least {{{expected}}}, got {{{got}}}; {target} runs ")?;
                if !class.is_empty() {
                    write!(f, "on an object of class {class} ")?;
                }
                witness
            }
            (None, Some(witness))
                if let Subject::PointsTo { site: Some(site), .. } = self.subject =>
            {
                write!(f, "got {{{got}}}, but it points to an object of line {site} ")?;
                witness
            }
            (None, Some(witness)) => {
                let fact = if got == "no" { "are equal" } else { "differ" };
                write!(f, "got `{got}`, but the pointers {fact} ")?;
                witness
            }
            _ if self.subject == (Subject::Alias {}) => {
                return write!(f, "expected `{expected}`, got `{got}`");
            }
            _ => return write!(f, "expected {{{expected}}}, got {{{got}}}"),
        };
        match witness[..] {
            [] => f.write_str("in every run"),
            _ => write!(f, "when nondet() gives {witness:?}"),
        }
    }
}
