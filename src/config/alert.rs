//! `[[trial.alert]]`.

use chrono::TimeDelta;
use serde::Deserialize;

use crate::text::quoted;
use crate::time::Span;
use crate::toml_file::{BadKey, OneOrMany, check};
use crate::trial::{Audience, Clearance};

#[derive(Clone, Debug)]
pub struct Alert {
    pub to: Vec<String>,
    pub audience: Audience,
    pub levels: Vec<f64>,
    /// How far back past a level the probability must go to count as crossing it again.
    pub hysteresis: f64,
    pub min_interval: TimeDelta,
    /// A change of advice that gains less than this share of the expected cost must stand for
    /// `close_call_wait` before it is sent.
    pub close_call: f64,
    pub close_call_wait: TimeDelta,
    /// Zero for no reminders.
    pub remind_after: TimeDelta,
    pub release_by: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawAlert {
    to: OneOrMany<String>,
    audience: Option<Audience>,
    #[serde(default)]
    probability: OneOrMany<f64>,
    hysteresis: Option<f64>,
    min_interval: Option<Span>,
    close_call: Option<f64>,
    close_call_wait: Option<Span>,
    remind_after: Option<Span>,
    #[serde(default)]
    release_by: OneOrMany<String>,
}

/// An address with an optional name, and nothing that could start another header.
pub fn check_address(address: &str, key: &str) -> Result<(), BadKey> {
    let is_valid = !address.contains(char::is_control) && address.parse::<lettre::message::Mailbox>().is_ok();
    check(
        is_valid,
        key,
        &format!("{} is not a mail address; write one such as name@example.org", quoted(address)),
    )
}

impl RawAlert {
    pub fn check(self, blinded: bool) -> Result<Alert, BadKey> {
        let describe = |audience: &Audience| {
            let warning =
                if audience.clearance() == Clearance::Results { " (unblinds its readers)" } else { "" };
            quoted(audience.name()) + warning
        };
        let names: Vec<String> = Audience::ALL.iter().map(describe).collect();
        let mend = format!("must be named in a blinded trial, as one of {}", names.join(", "));
        check(!blinded || self.audience.is_some(), "audience", &mend)?;
        let audience = self.audience.unwrap_or(Audience::Full);
        let to: Vec<String> = self.to.into_vec().iter().map(|address| address.trim().into()).collect();
        check(!to.is_empty(), "to", "needs at least one address")?;
        to.iter().try_for_each(|address| check_address(address, "to"))?;
        let (levels, release_by) = (self.probability.into_vec(), self.release_by.into_vec());
        check(
            levels.iter().all(|&level| level > 0.0 && level < 1.0),
            "probability",
            "must be above 0 and below 1; write 90% as 0.9",
        )?;
        check(
            levels.is_empty() || audience.clearance() == Clearance::Results,
            "probability",
            "gives results away, so it needs audience = \"full\"",
        )?;
        let (hysteresis, close_call) = (self.hysteresis.unwrap_or(0.02), self.close_call.unwrap_or(0.0));
        check((0.0..0.5).contains(&hysteresis), "hysteresis", "must be from 0 to 0.5")?;
        check((0.0..1.0).contains(&close_call), "close_call", "must be from 0 to 1; write 1% as 0.01")?;
        let or = |span: Option<Span>, days: i64| span.map_or(TimeDelta::days(days), |span| span.0);
        Ok(Alert {
            to,
            audience,
            levels,
            hysteresis,
            min_interval: or(self.min_interval, 0),
            close_call,
            close_call_wait: or(self.close_call_wait, 1),
            remind_after: or(self.remind_after, 7),
            release_by,
        })
    }
}
