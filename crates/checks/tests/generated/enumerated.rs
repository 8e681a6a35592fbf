//! Every program of up to two assignments.

use alias_oracle_checks::{Options, Property};
use alias_oracle_generators::enumerate;

use crate::passing;

#[test]
fn every_property_holds_of_every_tiny_program() {
    let reports = (1..=2).flat_map(enumerate).map(|specimen| passing(&specimen, &Options::quick()));
    let refutable = reports.filter(|report| report.comparisons(Property::Soundness) > 0).count();
    assert!(refutable > 0, "no run reached a probe");
}
