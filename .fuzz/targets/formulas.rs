#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| tessera_fuzz::formulas(text));
