//! The six variants side by side, with baselines.

mod baselines;
mod object_types;
mod signatures;

use std::panic::resume_unwind;
use std::sync::{Mutex, OnceLock};
use std::thread;

use alias_oracle_model::{Abstraction, Method, Program, Variant};
use serde::Serialize;

use crate::analysis::Subject;
use crate::report::FormatVersion;
use crate::{Analysis, Counts, Error, Input, Options, PlaceCounts, Report};
pub use baselines::{Baseline, BaselineKind};
use object_types::Definitions;
pub use object_types::ObjectTypes;
pub(crate) use signatures::Signatures;

/// The second thread gets the stack that a main thread has.
const STACK: usize = 8 << 20;

/// The reports of the six variants, in the order of [`Variant::ALL`].
///
/// Each lists the same calls in the same order.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    format: FormatVersion,
    /// One entry for each variant.
    pub variants: Vec<Compared>,
    /// Class hierarchy analysis, rapid type analysis and, from [`Input::compare`], matching by type.
    pub baselines: Vec<Baseline>,
}

/// One variant's part of a [`Comparison`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Compared {
    /// Its answers.
    #[serde(flatten)]
    pub report: Report,
    /// How precise they are.
    pub counts: Counts,
    /// The same by place in the source.
    pub by_place: PlaceCounts,
    /// Those of the calls through pointers.
    pub pointer_calls_by_place: PlaceCounts,
    /// The paper's class types. Only the engine counts them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub object_types: Option<ObjectTypes>,
}

/// Runs all six variants, whichever one `options` names. Its refinements apply to Id.
///
/// ```
/// use alias_oracle::{Options, compare, load};
///
/// let comparison = compare(&load("examples/programs/speculation.cpp")?, &Options::new())?;
/// let edges: Vec<_> = comparison.variants.iter().map(|one| one.counts.call_edges).collect();
/// assert_eq!(edges, [1, 2, 2, 1, 1, 1]);
/// # Ok::<(), alias_oracle::Error>(())
/// ```
pub fn compare(program: &Program, options: &Options) -> Result<Comparison, Error> {
    compare_with(program, None, options)
}

impl Input {
    /// Like [`compare()`]. For compiled code the baselines also know the LLVM type of each call, so
    /// they keep to functions of that type, and [`BaselineKind::Type`] is among them.
    pub fn compare(&self, options: &Options) -> Result<Comparison, Error> {
        compare_with(&self.program, self.details.signatures.as_ref(), options)
    }
}

fn compare_with(
    program: &Program,
    signatures: Option<&Signatures>,
    options: &Options,
) -> Result<Comparison, Error> {
    let kinds = [BaselineKind::Cha, BaselineKind::Rta].into_iter();
    let kinds = kinds.chain(signatures.map(|_| BaselineKind::Type));
    let subjects = Abstraction::ALL.map(|abstraction| (abstraction, OnceLock::new()));
    let runs = on_two_threads(|variant| {
        let options = options.adapted_to(variant);
        options.validate()?;
        let (_, subject) = subjects.iter().find(|one| one.0 == variant.abstraction).expect("it is");
        let subject = subject.get_or_init(|| Subject::new(program, &options));
        let analysis = Analysis::of(subject.clone(), &options)?;
        Ok((analysis.report(), Definitions::new(&analysis)))
    });
    let (reports, definitions): (Vec<_>, Vec<_>) =
        runs.into_iter().collect::<Result<_, Error>>()?;

    let definitions_of =
        |variant| definitions[Variant::ALL.iter().position(|&one| one == variant)?].as_ref();
    let compared = |report: Report| {
        let variant = report.heading.variant();
        let exhaustive = definitions_of(Variant::new(Method::Ex, variant.abstraction));
        let object_types = definitions_of(variant).zip(exhaustive).map(|(ours, ex)| ours.count(ex));
        let (counts, by_place) = (report.counts(), report.counts_by_place());
        let pointer_calls_by_place = report.pointer_counts_by_place();
        Compared { report, counts, by_place, pointer_calls_by_place, object_types }
    };
    Ok(Comparison {
        format: FormatVersion,
        variants: reports.into_iter().map(compared).collect(),
        baselines: kinds.map(|kind| Baseline::with(program, signatures, kind)).collect(),
    })
}

/// Runs each variant, and gives the results in the order of [`Variant::ALL`].
///
/// No more than two run at once, so that a large program needs the memory of only two solutions.
fn on_two_threads<T: Send>(run: impl Fn(Variant) -> T + Sync) -> Vec<T> {
    // Those by site come last in the order and take longest, so they are taken first.
    let left = Mutex::new(Vec::from_iter(Variant::ALL.into_iter().enumerate()));
    let work = || {
        let next = || left.lock().expect("nothing panics under the lock").pop();
        Vec::from_iter(std::iter::from_fn(next).map(|(index, variant)| (index, run(variant))))
    };
    let mut results = thread::scope(|scope| {
        // If no thread can be had, this one does it all.
        let helper = thread::Builder::new().stack_size(STACK).spawn_scoped(scope, work);
        let mut results = work();
        if let Ok(helper) = helper {
            results.extend(helper.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        results
    });
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}
