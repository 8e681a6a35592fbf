//! What the cargo-fuzz targets call. Each panics on a fault, and also runs in `cargo test`.

use alias_oracle_generators::Specimen;
use alias_oracle_model::listing;
use alias_oracle_readers::read;

use crate::{Options, Property, check_specimen};

/// Requires one property of a generated program.
pub fn require(property: Property, specimen: &Specimen) {
    let options = Options::quick().only(&[property]);
    let report = check_specimen(specimen, &options).expect("a generated program is well typed");
    if let Some(violation) = report.violations.first() {
        let text = specimen.text().expect("it prints");
        let program = specimen.program().expect("it is well typed");
        panic!("\n{text}\n{}", violation.display(&program, &[]));
    }
}

/// Each reader answers any bytes with a diagnostic, or with a program whose listing reads again.
pub fn read_anything(bytes: &[u8]) {
    for name in ["input.cpp", "input.java", "input.tac"] {
        match read(name, bytes) {
            Ok(program) => {
                let again =
                    read("again.tac", listing(&program).as_bytes()).expect("it reads again");
                assert_eq!(again.nodes.len(), program.nodes.len());
            }
            Err(diagnostic) => assert!(diagnostic.to_string().contains(name), "{diagnostic}"),
        }
    }
}
