//! Built by scripts/fuzz, which alone makes the library offer `exercise` and `Reply`.

#![no_main]

#[cfg(fuzzing)]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    trialwatch::exercise(bytes);
    let _ =
        trialwatch::Reply::parse(bytes).map(|reply| (reply.offers("AUTH", Some("PLAIN")), reply.to_string()));
    let _ = trialwatch::Portfolio::parse("portfolio.toml", &String::from_utf8_lossy(bytes));
});
