//! The plan: the science and the money.

use super::firm::Firm;
use super::protocol::Protocol;

/// A checked plan file: the trial, its schedule, the costs and the projects.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub(crate) protocol: Protocol,
    pub(crate) firm: Firm,
}
