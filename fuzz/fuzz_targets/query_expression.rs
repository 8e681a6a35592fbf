#![no_main]

use std::sync::LazyLock;

use alias_oracle_analysis::{Error, Options, Query, read};
use alias_oracle_model::Program;

/// Its names are short, so that the fuzzer finds them.
const TEXT: &str = "struct X { X *f; }; X o, *g; void k() {}
    int main() { X *x = new X, **p = &x;
    g = *p; }";

static PROGRAM: LazyLock<Program> =
    LazyLock::new(|| read("fixed.cpp", TEXT.as_bytes()).expect("it is in the small language"));

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Query::points_to(&PROGRAM, 3, text) {
        Ok(query) => assert!(query.answer(&Options::new()).expect("it is solved").reachable),
        Err(error) => assert!(matches!(error, Error::Request(_)), "{error}"),
    }
});
