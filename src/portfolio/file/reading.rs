//! What the checks of one file share.

use crate::error::Result;
use crate::portfolio::periods::Periods;
use crate::solver::VerdictsAhead;

/// What a gate names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum GateSource<'a> {
    /// A plan's file.
    Plan(&'a str),
    /// A monitored trial's id.
    Trial(&'a str),
}

pub type Sources<'a> = &'a dyn Fn(GateSource) -> Result<VerdictsAhead>;

pub struct Reading<'a> {
    pub periods: Periods,
    pub sources: Sources<'a>,
    /// The monitored trials named so far.
    pub trials: Vec<String>,
    pub notes: Vec<String>,
}

impl<'a> Reading<'a> {
    pub fn new(periods: Periods, sources: Sources<'a>) -> Self {
        Self { periods, sources, trials: Vec::new(), notes: Vec::new() }
    }
}
