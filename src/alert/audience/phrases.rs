//! What several audiences are told in the same words.

use crate::model::Protocol;
use crate::report::words::capitalised;

pub fn test(protocol: &Protocol, number: usize) -> String {
    if number > protocol.design.looks.len() { "the final analysis".into() } else { format!("look {number}") }
}

pub fn is_due(protocol: &Protocol, number: usize) -> String {
    capitalised(&format!("{} is due, and its result may change the advice.", test(protocol, number)))
}

pub const NOT_FOLLOWED: &str = "This is a reminder: the construction on record does not follow the advice. \
                            If it should, report it with `trialwatch record`.";

pub const CLOCK_IN_DOUBT: &str =
    "The service's clock is in doubt, so this advice may be for the wrong period.";

pub fn corrected(periods: u32) -> String {
    format!(
        "This replaces the advice that you had last. The service's clock was wrong and has been put right. That \
         reopened {}, and withdrew any work that was counted for time that has not passed.",
        crate::text::count(periods, "period")
    )
}
