//! Demand-driven alias analysis, checked against a naive reference and concrete runs.
//!
//! ```
//! use alias_oracle::{Options, analyze, load};
//!
//! let program = load("examples/programs/speculation.cpp")?;
//! let report = analyze(&program, &Options::new())?;
//! assert_eq!(report.calls[0].position.line, 16);
//! assert_eq!(report.calls[0].answer.targets, ["Y::vfun"]);
//! # Ok::<(), alias_oracle::Error>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | get a [`Program`] | [`load()`] or [`Loader`] for files, [`read`] for text in memory |
//! | resolve its calls | [`analyze`], or [`compare()`] for all six variants |
//! | ask about any expression | [`Query`] |
//! | see why | [`explain()`], [`trace()`], and the graphs of an [`Analysis`] |
//! | hold the answers against the reference and real runs | [`check()`] |
//! | test an analysis of your own | the module [`judge`] |
//!
//! Each result serialises to the JSON that the command of the same name prints.

mod analysis;
mod check;
mod compare;
mod error;
mod explain;
mod graph;
pub mod judge;
mod load;
mod names;
mod options;
mod position;
mod query;
mod report;
mod run;
mod trace;

pub use alias_oracle_checks::{Options as CheckOptions, Outcome, Property};
pub use alias_oracle_program as model;
pub use alias_oracle_program::{
    Abstraction, Diagnostic, Method, Program, Refinements, Source, Variant, listing, read,
};
pub use alias_oracle_reference::alias::Equations;

pub use analysis::{
    Access, Analysis, LARGE_SET, Meeting, MeetingFunction, MeetingKind, Sets, Sizes, analyze, sets,
};
pub use check::{Checked, PropertyResult, Violation, check};
pub use compare::{Baseline, BaselineKind, Compared, Comparison, ObjectTypes, compare};
pub use error::Error;
pub use explain::{
    Alias, AliasSide, ChainStep, Confirmation, Crossing, CrossingKind, Emptiness, Excluded,
    ExplainedCall, Explanation, Included, explain,
};
pub use graph::{Drawing, Edge, Graph, VertexKind};
pub use load::{Compiling, Frontend, Input, Loader, load};
pub use options::{Context, Options, Solver};
pub use position::{Line, Position, View};
pub use query::{PointsTo, Query, Question, Reply};
pub use report::{Answer, Call, Counts, Heading, PlaceCounts, Report};
pub use run::{Branch, Run};
pub use trace::{Fact, Gain, Trace, TraceRow, trace};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
