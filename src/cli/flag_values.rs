//! Values that the flags of several commands take.

/// Reads `PROJECT=N`.
pub fn project_periods(text: &str) -> Result<(String, u32), String> {
    let parsed = text
        .rsplit_once('=')
        .and_then(|(name, periods)| Some((name.to_owned(), periods.trim().parse().ok()?)));
    parsed.ok_or("write PROJECT=N, where N is the periods of work done".into())
}

/// Reads a time. A date alone means its last moment, so that the whole day is included.
pub fn end_of(text: &str) -> Result<crate::time::Time, crate::Error> {
    let rest_of_day = if text.contains(':') { 0 } else { 86_399_999 };
    Ok(crate::time::parse(text)? + chrono::TimeDelta::milliseconds(rest_of_day))
}
