//! All that the intake knows of a trial.

use crate::subjects::claims::Ledger;
use crate::subjects::problems::Problems;
use crate::time::Time;

/// It only reads. What it decides comes back as a `Change`.
#[derive(Clone, Copy)]
pub struct Intake<'a> {
    pub ledger: &'a Ledger,
    pub problems: &'a Problems,
    pub now: Time,
    /// Dates place outcomes only until the first period closes. Following them after that would fill
    /// the log with every export's last visits.
    pub follows_dates: bool,
    /// A look is still to be judged on the first outcomes, so the latest word on a date stands.
    pub orders_outcomes: bool,
}
