//! What several audiences are told in the same words.

use crate::model::Plan;
use crate::report::words::capitalised;

pub fn test(plan: &Plan, number: usize) -> String {
    if number > plan.design.looks.len() { "the final analysis".into() } else { format!("look {number}") }
}

pub fn is_due(plan: &Plan, number: usize) -> String {
    capitalised(&format!("{} is due, and its result may change the advice.", test(plan, number)))
}

pub const NOT_FOLLOWED: &str = "This is a reminder: the construction on record does not follow the advice. \
                            If it should, report it with `trialwatch record`.";
