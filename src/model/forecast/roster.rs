//! What is known of the subjects, beside the count of their results. Days are counted from 1970.

use crate::model::survival::FollowUp;

/// Any part may be empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Roster {
    pub enrolled: Option<u32>,
    /// The start of each subject who is enrolled and has given nothing yet.
    pub waiting: Vec<f64>,
    /// The start of each subject who has an outcome.
    pub finished: Vec<f64>,
    /// The date of each of those outcomes that has one.
    pub outcome_days: Vec<f64>,
    /// Each subject who has an event or is censored.
    pub times: Vec<FollowUp>,
    /// One for each of their events that has a date.
    pub sightings: Vec<Sighting>,
    /// When the latest result came, if that was in the open period.
    pub counted_on: Option<f64>,
}

/// When an event happened, and between which two exports it came.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sighting {
    pub day: f64,
    /// The cut-off of the last export that lacked it, if any did.
    pub absent: Option<f64>,
    /// That of the first export that had it, unless that is the latest one.
    pub present: Option<f64>,
}
