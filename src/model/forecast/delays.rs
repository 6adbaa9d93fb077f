//! The time from an event to a cut-off, rounded to a day times a power of `STEP`.

/// The last reaches to nearly three years.
pub const DELAYS: usize = 32;
pub const STEP: f64 = 1.25;

pub fn rounded(days: f64) -> usize {
    (days.max(1.0).log(STEP).round() as usize).min(DELAYS - 1)
}

/// The least delay in days that is rounded to each.
pub fn least_delays() -> [f64; DELAYS] {
    std::array::from_fn(|delay| STEP.powf(delay as f64 - 0.5))
}
