//! Every property on one program, in the terms of its source.

use alias_oracle_checks::{self as checks, Outcome, Property};
use alias_oracle_model::{Program, Source};
use alias_oracle_readers::{read_all, syntax};
use serde::Serialize;

use crate::report::by_name;
use crate::{CheckOptions, Position, Run};

/// What [`check`] found.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Checked {
    /// Whether there is no violation.
    pub passed: bool,
    /// How many runs the interpreter tried.
    pub runs: usize,
    /// Whether those are all the runs that the program has.
    pub exhaustive: bool,
    /// How the check of each selected property ended.
    pub properties: Vec<PropertyResult>,
    /// The first violation of each property by each analysis.
    pub violations: Vec<Violation>,
}

/// How the check of one property ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PropertyResult {
    /// The property.
    #[serde(serialize_with = "by_name")]
    pub property: Property,
    /// Whether it holds, and how far it could be checked.
    #[serde(serialize_with = "by_keyword")]
    pub outcome: Outcome,
    /// How many comparisons were made that could have failed.
    pub comparisons: usize,
}

/// A place where a property fails.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Violation {
    /// The property.
    #[serde(serialize_with = "by_name")]
    pub property: Property,
    /// The variant, and any options or other equations, as in `id-tba with object store`.
    pub analysis: String,
    /// Where, if at one statement.
    pub at: Option<Position>,
    /// What should be so, and on whose word.
    pub expected: String,
    /// What is so.
    pub got: String,
    /// The run that refutes the analysis, if one does.
    pub run: Option<Run>,
    /// All of that in some lines for people, with the statements that the run passes.
    pub description: String,
}

/// Holds the engine, the naive solver, the meet over paths and concrete runs to one another.
///
/// `sources` are the texts that the program was read from, or none. They are quoted in violations.
///
/// ```
/// use alias_oracle::{CheckOptions, Equations, Property, check, load};
///
/// let program = load("examples/programs/late-address.cpp")?;
/// assert!(check(&program, &[], &CheckOptions::default()).passed);
///
/// let printed = check(&program, &[], &CheckOptions::default().with_equations(Equations::Paper));
/// assert_eq!(printed.violations[0].property, Property::Soundness);
/// # Ok::<(), alias_oracle::Error>(())
/// ```
pub fn check(program: &Program, sources: &[Source], options: &CheckOptions) -> Checked {
    check_watched(program, sources, options, &|_| {})
}

/// Like [`check`], and tells `watch` of each long step as that starts, as in `the property soundness`.
pub fn check_watched(
    program: &Program,
    sources: &[Source],
    options: &CheckOptions,
    watch: &dyn Fn(&str),
) -> Checked {
    let tree = tree(program, sources);
    let tree = tree.as_ref().map(|(tree, language)| (tree, *language));
    let report = checks::check_watched(program, tree, options, watch);
    let text_of = |file: &String| sources.iter().find(|s| s.name() == file).map(Source::text);
    let texts: Vec<&str> =
        program.files.values().map(text_of).collect::<Option<_>>().unwrap_or_default();
    let violation = |found: &checks::Violation| Violation {
        property: found.property,
        analysis: found.config.to_string(),
        at: found.node.map(|node| Position::of(program, node)),
        expected: found.expected.clone(),
        got: found.got.clone(),
        run: found.witness.as_ref().map(|witness| Run::new(program, witness)),
        description: found.display(program, &texts).to_string(),
    };
    let result = |&property: &Property| PropertyResult {
        property,
        outcome: report.outcome(property),
        comparisons: report.comparisons(property),
    };
    Checked {
        passed: report.passed(),
        runs: report.statistics.runs,
        exhaustive: report.statistics.exhaustive,
        properties: options.properties.iter().map(result).collect(),
        violations: report.violations.iter().map(violation).collect(),
    }
}

/// The syntax tree, if the program is exactly what one source file says.
fn tree(program: &Program, sources: &[Source]) -> Option<(syntax::Unit, syntax::Language)> {
    let [source] = sources else { return None };
    let language = source.language().filter(|_| read_all(sources, &[]).as_ref() == Ok(program))?;
    Some((syntax::parse(source).ok()?, language))
}

fn by_keyword<S: serde::Serializer>(outcome: &Outcome, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(match outcome {
        Outcome::Passed => "passed",
        Outcome::CutShort(_) => "cut-short",
        Outcome::Vacuous => "vacuous",
        Outcome::Failed => "failed",
        _ => "not-checked",
    })
}
