//! What a check finds.

use std::fmt;

use alias_oracle_model::NodeId;
use alias_oracle_reference::alias::Config;
use alias_oracle_reference::interpreter::Witness;

use crate::Property;

/// A place where a property fails. [`display`](Self::display) explains it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The property.
    pub property: Property,
    /// The analysis of which it fails.
    pub config: Config,
    /// Where, if at one node.
    pub node: Option<NodeId>,
    /// What should be so, and on whose word.
    pub expected: String,
    /// What is so.
    pub got: String,
    /// The run that refutes the analysis, if one does.
    pub witness: Option<Witness>,
}

/// What cut a check short. The [`Options`](crate::Options) set all but the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Bound {
    /// The program has more or longer runs than the fuel allows.
    Fuel,
    /// It has more or longer paths than the bounds allow.
    Paths,
    /// It is too large for the naive solver, so at most the engine's answers were checked.
    NaiveSolver,
    /// Its solution is too large to compare at every point.
    ComparedFacts,
    /// Once printed, it is past a limit of the reader.
    Reader,
}

/// How the check of one property ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// It holds.
    Passed,
    /// It holds as far as a bound let the check go.
    CutShort(Bound),
    /// The program gave it nothing to compare.
    Vacuous,
    /// There is a [`Violation`].
    Failed,
    /// The options left it out.
    NotChecked,
}

/// How much a program put to the test. What no selected property needed is left at zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    /// Its virtual calls, calls through pointers, and probes.
    pub origins: usize,
    /// Those at which a run saw something.
    pub origins_seen: usize,
    /// The runs tried.
    pub runs: usize,
    /// They were all there are.
    pub exhaustive: bool,
    /// One of them ended on null.
    pub ended_on_null: bool,
    /// By type, Id has a smaller answer than Ex somewhere.
    pub id_beat_ex_by_type: bool,
    /// By site, likewise.
    pub id_beat_ex_by_site: bool,
}

/// The result of [`check`](crate::check).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    /// The first violation of each property by each analysis, in the order of [`Property::ALL`].
    pub violations: Vec<Violation>,
    /// How much was put to the test.
    pub statistics: Statistics,
    pub(crate) tallies: Vec<(Property, Tally)>,
}

/// How far the check of one property went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    pub comparisons: usize,
    pub cut: Option<Bound>,
}

impl Report {
    /// Whether there is no violation.
    pub fn passed(&self) -> bool {
        self.violations.is_empty()
    }

    /// How the check of a property ended.
    pub fn outcome(&self, property: Property) -> Outcome {
        match self.tally(property) {
            None => Outcome::NotChecked,
            _ if self.violations.iter().any(|v| v.property == property) => Outcome::Failed,
            Some(Tally { cut: Some(bound), .. }) => Outcome::CutShort(bound),
            Some(Tally { comparisons: 0, .. }) => Outcome::Vacuous,
            Some(_) => Outcome::Passed,
        }
    }

    /// How many comparisons the check of a property made that could have failed.
    pub fn comparisons(&self, property: Property) -> usize {
        self.tally(property).map_or(0, |tally| tally.comparisons)
    }

    fn tally(&self, property: Property) -> Option<Tally> {
        self.tallies.iter().find(|entry| entry.0 == property).map(|entry| entry.1)
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Fuel => "not every run was tried",
            Self::Paths => "not every path was solved",
            Self::NaiveSolver => "the program is too large for the naive solver",
            Self::ComparedFacts => "not every point was compared",
            Self::Reader => "the printed program is too large to read",
        })
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Passed => f.pad("passed"),
            Self::CutShort(bound) => f.pad(&format!("cut short: {bound}")),
            Self::Vacuous => f.pad("nothing to compare"),
            Self::Failed => f.pad("failed"),
            Self::NotChecked => f.pad("not checked"),
        }
    }
}
