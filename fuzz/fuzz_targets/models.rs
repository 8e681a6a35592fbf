#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| alias_oracle_lowering::read_any_models(bytes));
