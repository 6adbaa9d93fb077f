//! A trial's events, the state folded from them, and the decisions that make new ones.
//!
//! Nothing here does I/O or reads a clock.

mod audience;
mod clock_correction;
mod clock_report;
mod construction;
mod data;
mod decide;
mod explain;
mod forecast;
mod history;
mod joined_history;
mod joining;
mod log_events;
mod looks;
mod mail;
mod outcome_order;
mod past_periods;
mod phase;
mod position;
mod state;
#[cfg(test)]
mod tests;
mod true_times;

pub use audience::{Audience, Clearance, Readers, Readership};
pub use clock_correction::{ClockCorrection, Leap, Redated};
pub use clock_report::{ClockError, ClockReport};
pub use construction::Work;
pub use decide::Round;
pub use decide::look::LookReport;
pub use decide::record::Record;
pub use decide::redo::correct_clock;
pub use decide::ruling::{Given, OutcomeReport};
pub use explain::{Explained, Explainer, Explanation, Fate};
pub use history::history_of;
pub use joined_history::Basis;
pub use log_events::*;
pub use mail::{Delivery, Disclosure, Mail, MailState, Told};
pub use phase::{Phase, Stage};
pub use state::{ClockDoubt, Stamps, TrialState};
pub use true_times::fast_or_slow;
