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
    /// The periods that had closed at the regulator's decision, if that is on record.
    pub decision: Option<u32>,
    pub approval: f64,
    /// The correlation of two such trials of one effect.
    pub share_of_prior: f64,
    pub has_simplified_dates: bool,
}

/// The periods that had closed, or will have, at each of a trial's last steps that has a date.
#[derive(Clone, Copy, Default)]
pub struct EndDates {
    pub readout: Option<u32>,
    pub decision: Option<u32>,
}

impl VerdictsAhead {
    /// For a trial that has yet to start.
    pub fn planned(protocol: &Protocol) -> Result<Self> {
        Self::open_label(protocol, &outset(protocol), EndDates::default())
    }

    /// With all that its data say.
    pub fn open_label(protocol: &Protocol, at: &Position, dates: EndDates) -> Result<Self> {
        let ahead = |at: &Position| TrialAhead::new(protocol, at, Care::Auto);
        let outset = outset(protocol);
        let before = simplifying_dates(&outset, ahead)?;
        let at_outset = before.0.chance;
        let (ends, has_simplified_dates) = match at.result(protocol) {
            Some(passed) => (vec![(dates.readout.unwrap_or(at.elapsed), Chance::certain(passed))], false),
            None => {
                let (ahead, is_simplified) =
                    if *at == outset { before } else { simplifying_dates(at, ahead)? };
                // A verdict that is late keeps its date, so that the portfolio reports it.
                let late = dates.readout.filter(|&readout| readout <= at.elapsed);
                let dated = |(periods, chance)| (late.unwrap_or(at.elapsed + periods), chance);
                (ahead.verdicts().map(dated).collect(), is_simplified)
            }
        };
        Ok(Self {
            calendar: protocol.schedule.calendar,
            elapsed: at.elapsed,
            ends,
            has_ended: at.result(protocol).is_some(),
            at_outset,
            review_periods: protocol.review_periods,
            decision: dates.decision,
            approval: at.approval,
            share_of_prior: protocol.design.share_of_prior(),
            has_simplified_dates,
        })
    }

    /// From its count and its recorded verdicts alone, as in the pooled view.
    pub fn blinded(protocol: &Protocol, at: &Position, dates: EndDates) -> Result<Self> {
        let mut pooled = protocol.clone();
        pooled.design.is_pooled = true;
        let summary = Summary { known: at.known(), ..Summary::default() };
        Self::open_label(&pooled, &Position { counts: Default::default(), summary, ..*at }, dates)
    }
}

fn outset(protocol: &Protocol) -> Position {
    Position::new(protocol, Default::default(), 0, Site::default())
}
