//! All that a trial tells a portfolio: when it may end and how, and the review that follows.

use super::limits::simplifying_dates;
use super::precision::Care;
use super::trial_ahead::TrialAhead;
use crate::error::Result;
use crate::model::score::Summary;
use crate::model::{Calendar, Chance, Position, Protocol, Site};

#[derive(Clone, Debug, PartialEq)]
pub struct VerdictsAhead {
    pub calendar: Option<Calendar>,
    /// The trial's closed periods.
    pub elapsed: u32,
    /// In how many more periods it may end, and its chances of passing and failing then. A result in hand is at 0.
    pub ends: Vec<(u32, Chance)>,
    /// Its chances before any data.
    pub at_outset: Chance,
    /// From the readout; or once the trial has ended, from now.
    pub review_periods: u32,
    pub approval: f64,
    /// The correlation of two such trials of one effect.
    pub share_of_prior: f64,
    pub has_simplified_dates: bool,
}

impl VerdictsAhead {
    /// For a trial that has yet to start.
    pub fn planned(protocol: &Protocol) -> Result<Self> {
        Self::open_label(protocol, &outset(protocol))
    }

    /// With all that its data say.
    pub fn open_label(protocol: &Protocol, at: &Position) -> Result<Self> {
        let ahead = |at: &Position| TrialAhead::new(protocol, at, Care::Auto);
        let (before, _) = simplifying_dates(&outset(protocol), ahead)?;
        let (ends, review_periods, has_simplified_dates) = match at.result(protocol) {
            Some(passed) => (vec![(0, Chance::certain(passed))], at.left, false),
            None => {
                let (ahead, is_simplified) = simplifying_dates(at, ahead)?;
                (ahead.verdicts().collect(), protocol.review_periods, is_simplified)
            }
        };
        Ok(Self {
            calendar: protocol.schedule.calendar,
            elapsed: at.elapsed,
            ends,
            at_outset: before.chance,
            review_periods,
            approval: at.approval,
            share_of_prior: protocol.design.share_of_prior(),
            has_simplified_dates,
        })
    }

    /// From its count and its recorded verdicts alone, as in the pooled view.
    pub fn blinded(protocol: &Protocol, at: &Position) -> Result<Self> {
        let mut pooled = protocol.clone();
        pooled.design.is_pooled = true;
        let summary = Summary { known: at.known(), ..Summary::default() };
        Self::open_label(&pooled, &Position { counts: Default::default(), summary, ..*at })
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.ends[..], [(0, _)])
    }
}

fn outset(protocol: &Protocol) -> Position {
    Position::new(protocol, Default::default(), 0, Site::default())
}
