//! Whole programs of every family, from proptest.

use std::cell::RefCell;

use alias_oracle_checks::{Options, Property, Report};
use alias_oracle_generators::Family;
use proptest::prelude::any;
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngAlgorithm, TestError, TestRng, TestRunner};

use crate::{passing, scaled};

/// Checks every property on a family's programs, the same ones each time.
fn check_family(family: Family, cases: u32) -> Vec<Report> {
    let config = Config { cases: scaled(cases), failure_persistence: None, ..Config::default() };
    let random = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let reports = RefCell::new(Vec::new());
    let inputs = (family.strategy(), any::<u64>().no_shrink());
    let result = TestRunner::new_with_rng(config, random).run(&inputs, |(specimen, seed)| {
        let mut options = Options::quick();
        options.seed = seed;
        reports.borrow_mut().push(passing(&specimen, &options));
        Ok(())
    });
    if let Err(TestError::Fail(reason, _) | TestError::Abort(reason)) = result {
        panic!("{family}, after {} programs: {reason}", reports.borrow().len());
    }
    reports.into_inner()
}

/// Passing means little unless runs reach the calls and each property has something to compare.
fn require_substance(family: Family, reports: &[Report]) {
    let reached = reports.iter().filter(|report| report.statistics.origins_seen > 0).count();
    assert!(reached * 4 >= reports.len() * 3, "{family}: runs reach a call in only {reached}");
    // A detour calls each function from one place, so there is nothing to copy.
    let copies = [Property::ContextSameRuns, Property::ContextWithinPlain];
    let is_detour = matches!(family, Family::Detour | Family::JavaDetour);
    for &property in Property::ALL.iter().filter(|one| !(is_detour && copies.contains(one))) {
        let compared = reports.iter().any(|report| report.comparisons(property) > 0);
        assert!(compared, "{family}: {property} never had anything to compare");
    }
}

macro_rules! families {
    ($($test:ident: $family:ident, $cases:literal;)*) => {$(
        #[test]
        fn $test() {
            require_substance(Family::$family, &check_family(Family::$family, $cases));
        }
    )*};
}

families! {
    detour: Detour, 1000;
    java_detour: JavaDetour, 1000;
    guided: Guided, 1000;
    java_guided: JavaGuided, 1000;
    model: Model, 3000;
    procedures: Procedures, 1000;
}

#[test]
fn large_model() {
    let reports = check_family(Family::LargeModel, 3);
    assert!(reports.iter().all(|report| report.comparisons(Property::EngineEqualsReference) > 0));
}
