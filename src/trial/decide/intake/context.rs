//! All that the intake knows of a trial.

use crate::time::Time;
use crate::trial::claims::Ledger;
use crate::trial::problems::Problems;

/// It only reads. What it decides comes back as a `Change`.
#[derive(Clone, Copy)]
pub struct Intake<'a> {
    pub ledger: &'a Ledger,
    pub problems: &'a Problems,
    pub now: Time,
    /// Dates place outcomes only until the first period closes. Following them after that would fill
    /// the log with every export's last visits.
    pub follows_dates: bool,
}
