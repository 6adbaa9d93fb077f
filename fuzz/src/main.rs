//! Built by scripts/fuzz, which alone makes the library offer `exercise`.

#![no_main]

#[cfg(fuzzing)]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    trialwatch::exercise(bytes);
    let _ = trialwatch::Portfolio::parse("portfolio.toml", &String::from_utf8_lossy(bytes));
});
