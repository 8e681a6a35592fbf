//! Every property, on generated programs. `ALIAS_ORACLE_SCALE=10` checks ten times as many.

mod enumerated;
mod random;
mod targets;

use std::env;

use alias_oracle_checks::{Options, Report, check_specimen};
use alias_oracle_generators::Specimen;
use pretty_assertions::assert_eq;

/// How many cases to run, where `cargo test` alone runs `usual`.
fn scaled(usual: u32) -> u32 {
    let scale: f64 = env::var("ALIAS_ORACLE_SCALE")
        .map_or(1.0, |text| text.parse().expect("ALIAS_ORACLE_SCALE is a number"));
    (f64::from(usual) * scale).ceil().max(1.0) as u32
}

/// The report on a program, which must pass.
#[track_caller]
fn passing(specimen: &Specimen, options: &Options) -> Report {
    let report = check_specimen(specimen, options).expect("a generated program is well typed");
    if let Some(violation) = report.violations.first() {
        let (text, program) = (specimen.text().unwrap(), specimen.program().unwrap());
        let description = violation.display(&program, &[]);
        assert_eq!(violation.expected, violation.got, "\n{text}\n{description}");
        panic!("\n{text}\n{description}");
    }
    report
}
