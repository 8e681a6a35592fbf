//! The properties that hold the engine, the reference and the interpreter to one another.
//!
//! [`check`] runs them on one program and solves each analysis once for all of them. Every check
//! is bounded, and its [`Outcome`] says whether a bound cut it short or it had nothing to compare.

mod checker;
mod describe;
pub mod native;
mod options;
mod properties;
mod property;
mod rename;
mod report;
pub mod targets;
mod translate;

use alias_oracle_generators::Specimen;
use alias_oracle_model::{Diagnostic, Program};
use alias_oracle_readers::syntax::{Language, Unit};

use checker::Checker;
pub use describe::describe_run;
pub use options::Options;
pub use property::{Property, UnknownProperty};
pub use report::{Bound, Outcome, Report, Statistics, Violation};

/// Checks the properties that the options select.
pub fn check(program: &Program, options: &Options) -> Report {
    Checker::new(program, None, options).run()
}

/// [`check`], for a program that was lowered from a tree. [`Property::Reprinting`] then also
/// prints the tree in its language and reads that.
pub fn check_with_tree(
    program: &Program,
    tree: &Unit,
    language: Language,
    options: &Options,
) -> Report {
    Checker::new(program, Some((tree, language)), options).run()
}

/// One or the other. It tells `watch` of each long step as that starts.
pub fn check_watched(
    program: &Program,
    tree: Option<(&Unit, Language)>,
    options: &Options,
    watch: &dyn Fn(&str),
) -> Report {
    let mut checker = Checker::new(program, tree, options);
    checker.watch = watch;
    checker.run()
}

/// [`check`], for a generated program. It gives an error if that is ill typed.
pub fn check_specimen(specimen: &Specimen, options: &Options) -> Result<Report, Diagnostic> {
    let program = specimen.program()?;
    Ok(match specimen {
        Specimen::Source(tree, language) => check_with_tree(&program, tree, *language, options),
        _ => check(&program, options),
    })
}
