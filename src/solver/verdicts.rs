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
    /// After how many of its periods it may end, and its chances of passing and failing then.
    pub ends: Vec<(u32, Chance)>,
    /// Its one end is a result in hand.
    pub has_ended: bool,
    /// Its chances before any data.
    pub at_outset: Chance,
    pub review_periods: u32,
    /// Once it has ended: the periods until the regulator decides.
    pub review_left: u32,
    pub approval: f64,
    /// The correlation of two such trials of one effect.
    pub share_of_prior: f64,
    pub has_simplified_dates: bool,
}

impl VerdictsAhead {
    /// For a trial that has yet to start.
    pub fn planned(protocol: &Protocol) -> Result<Self> {
        Self::open_label(protocol, &outset(protocol), None)
    }

    /// With all that its data say. `readout` is the periods that had closed when it ended, if it has.
    pub fn open_label(protocol: &Protocol, at: &Position, readout: Option<u32>) -> Result<Self> {
        let ahead = |at: &Position| TrialAhead::new(protocol, at, Care::Auto);
        let (before, _) = simplifying_dates(&outset(protocol), ahead)?;
        let (ends, has_simplified_dates) = match at.result(protocol) {
            Some(passed) => (vec![(readout.unwrap_or(at.elapsed), Chance::certain(passed))], false),
            None => {
                let (ahead, is_simplified) = simplifying_dates(at, ahead)?;
                (
                    ahead.verdicts().map(|(periods, chance)| (at.elapsed + periods, chance)).collect(),
                    is_simplified,
                )
            }
        };
        Ok(Self {
            calendar: protocol.schedule.calendar,
            elapsed: at.elapsed,
            ends,
            has_ended: at.result(protocol).is_some(),
            at_outset: before.chance,
            review_periods: protocol.review_periods,
            review_left: at.left,
            approval: at.approval,
            share_of_prior: protocol.design.share_of_prior(),
            has_simplified_dates,
        })
    }

    /// From its count and its recorded verdicts alone, as in the pooled view.
    pub fn blinded(protocol: &Protocol, at: &Position, readout: Option<u32>) -> Result<Self> {
        let mut pooled = protocol.clone();
        pooled.design.is_pooled = true;
        let summary = Summary { known: at.known(), ..Summary::default() };
        Self::open_label(&pooled, &Position { counts: Default::default(), summary, ..*at }, readout)
    }
}

fn outset(protocol: &Protocol) -> Position {
    Position::new(protocol, Default::default(), 0, Site::default())
}
