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
//! | follow calls from function to function | the [`CallGraph`] of an [`Analysis`] |
//! | ask about any expression | [`Query`] |
//! | see why | [`explain()`], [`trace()`], and the graphs of an [`Analysis`] |
//! | hold the answers against the reference and real runs | [`check()`] |
//! | test an analysis of your own | the module [`judge`] |
//!
//! Each result serialises to the JSON that the command of the same name prints.

pub use alias_oracle_analysis::{
    Access, Alias, AliasSide, Allocator, Analysis, Answer, Baseline, BaselineKind, Branch, Call,
    CallEdge, CallGraph, CallGraphFunction, CallKind, ChainStep, Checked, Compared, Comparison,
    Compiling, Confirmation, Context, Counts, Crossing, CrossingKind, Drawing, Edge, Emptiness,
    Error, Excluded, ExplainedCall, ExplainedDirectCall, ExplainedMarker, Explanation, Fact,
    Frontend, Gain, Graph, Heading, Included, Input, LARGE_SET, Line, Loader, Meeting,
    MeetingFunction, MeetingKind, Modified, NamedCall, ObjectTypes, Options, PlaceCounts, PointsTo,
    Position, PropertyResult, Query, Question, Reply, Report, Run, Sets, Sharpening, Sharpenings,
    Sizes, Solver, Trace, TraceRow, VertexKind, View, Violation, analyze, check, check_watched,
    compare, explain, load, read, sets, trace,
};
pub use alias_oracle_checks::{Options as CheckOptions, Outcome, Property};
#[doc(inline)]
pub use alias_oracle_judge as judge;
pub use alias_oracle_model as model;
pub use alias_oracle_model::{
    Abstraction, Diagnostic, Method, Program, Refinements, Source, Variant, listing,
};
pub use alias_oracle_reference::alias::Equations;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
