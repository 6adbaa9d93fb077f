//! Values that the flags of several commands take.

/// Reads `PROJECT=N`.
pub fn project_periods(text: &str) -> Result<(String, u32), String> {
    named(text).ok_or("write PROJECT=N, where N is the periods of work done".into())
}

/// Reads `DRUG=AMOUNT`.
pub fn drug_demand(text: &str) -> Result<(String, f64), String> {
    named(text).ok_or("write DRUG=AMOUNT, with the amount in units of capacity".into())
}

fn named<T: std::str::FromStr>(text: &str) -> Option<(String, T)> {
    let (name, value) = text.rsplit_once('=')?;
    Some((name.to_owned(), value.trim().parse().ok()?))
}

/// Reads a time. A date alone means its last moment, so that the whole day is included.
pub fn end_of(text: &str) -> Result<crate::time::Time, crate::Error> {
    let rest_of_day = if text.contains(':') { 0 } else { 86_399_999 };
    Ok(crate::time::parse(text)? + chrono::TimeDelta::milliseconds(rest_of_day))
}
