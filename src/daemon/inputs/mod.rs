//! Offering a trial's files and messages to a pass.

pub(super) mod carrier;
pub(super) mod scanner;
