//! The bodies of the cargo-fuzz targets, on seeded bytes.

use alias_oracle_checks::{Property, targets};
use alias_oracle_generators::Specimen;
use arbitrary::{Arbitrary, Unstructured};
use quickcheck::{Gen, QuickCheck};

use crate::scaled;

fn for_all(cases: u32, property: impl quickcheck::Testable) {
    let random = Gen::from_size_and_seed(400, 1);
    QuickCheck::new()
        .rng(random)
        .tests(scaled(cases).into())
        .max_tests(u64::MAX)
        .quickcheck(property);
}

#[test]
fn any_bytes_make_a_program_with_the_fuzzed_properties() {
    fn property(bytes: Vec<u8>) {
        use Property::*;
        let specimen = Specimen::arbitrary_take_rest(Unstructured::new(&bytes)).unwrap();
        for property in [
            Soundness,
            CdEqualsEx,
            IdWithinEx,
            EngineEqualsReference,
            PathsWithinFixedPoint,
            Reprinting,
        ] {
            targets::require(property, &specimen);
        }
    }
    for_all(200, property as fn(_));
}

#[test]
fn the_readers_survive_damaged_programs() {
    fn property(specimen: Specimen, position: usize, byte: u8) {
        let mut bytes = specimen.text().unwrap().into_bytes();
        let position = position % bytes.len();
        targets::read_anything(&bytes[..position]);
        bytes[position] = byte;
        targets::read_anything(&bytes);
    }
    for_all(1000, property as fn(_, _, _));
}
