//! A gate that names a plan or a monitored trial: its verdicts ahead, in the portfolio's periods.

use super::reading::{GateSource, Reading};
use crate::model::Chance;
use crate::portfolio::drugs::{Anchor, Ends};
use crate::portfolio::periods::{Periods, closed_by};
use crate::solver::VerdictsAhead;
use crate::toml_file::{BadKey, check};

pub struct TrialGate {
    pub name: String,
    pub ends: Ends,
    pub review: Option<Ends>,
    /// The regulator's decision is on record.
    pub is_decided: bool,
    /// For a monitored trial.
    pub at_outset: Option<Chance>,
    pub share_of_prior: f64,
    /// Each goes on from the gate's name.
    pub notes: Vec<String>,
}

impl TrialGate {
    pub fn new(source: GateSource, reading: &mut Reading) -> Result<Self, BadKey> {
        let (key, name) = match source {
            GateSource::Plan(file) => {
                ("plan", file.rsplit('/').next().unwrap_or(file).trim_end_matches(".toml"))
            }
            GateSource::Trial(id) => {
                let fix = "is a gate already, and one trial's verdict cannot count twice";
                check(reading.trials.iter().all(|it| it != id), "trial", fix)?;
                reading.trials.push(id.into());
                ("trial", id)
            }
        };
        let verdicts = (reading.sources)(source).map_err(|error| BadKey::new(key, error))?;
        let clocks = Clocks { verdicts: &verdicts, periods: &reading.periods, source };
        Ok(Self {
            name: name.into(),
            ends: clocks.dated(&verdicts.ends, verdicts.has_ended),
            review: clocks.review(),
            is_decided: verdicts.decision.is_some(),
            at_outset: matches!(source, GateSource::Trial(_)).then_some(verdicts.at_outset),
            share_of_prior: verdicts.share_of_prior,
            notes: clocks.notes(),
        })
    }
}

/// The trial's periods beside the portfolio's.
struct Clocks<'a> {
    verdicts: &'a VerdictsAhead,
    periods: &'a Periods,
    source: GateSource<'a>,
}

impl Clocks<'_> {
    /// One of the trial's periods, in the portfolio's.
    fn ratio(&self) -> f64 {
        self.verdicts
            .calendar
            .zip(self.periods.length)
            .map_or(1.0, |(theirs, ours)| theirs.days() / ours.days())
    }

    /// `rows` count the trial's periods from its start.
    fn dated(&self, rows: &[(u32, Chance)], is_in_hand: bool) -> Ends {
        let (elapsed, is_plan) = (self.verdicts.elapsed, matches!(self.source, GateSource::Plan(_)));
        if let Some((theirs, ours)) = self.verdicts.calendar.zip(self.periods.calendar) {
            let anchor = match (is_plan, is_in_hand) {
                (true, _) => Anchor::PlannedStart(ours.signed_period_at(theirs.opens(0))),
                (false, true) => Anchor::InHand,
                (false, false) => Anchor::Calendar,
            };
            return Ends::new(
                anchor,
                rows.iter().map(|&(it, chance)| (closed_by(&ours, theirs.opens(it)), chance)),
            );
        }
        let date = |periods: u32| {
            let periods = if is_in_hand { periods.min(elapsed) } else { periods };
            ((f64::from(periods) - f64::from(elapsed)) * self.ratio() - 1e-9).ceil() as i64
        };
        let anchor = if is_plan { Anchor::Opening } else { Anchor::Today };
        Ends::new(anchor, rows.iter().map(|&(periods, chance)| (date(periods), chance)))
    }

    fn review(&self) -> Option<Ends> {
        let &VerdictsAhead { elapsed, review_periods, decision, approval, .. } = self.verdicts;
        let chance = Chance { pass: approval, fail: 1.0 - approval };
        if review_periods == 0 && approval == 1.0 {
            return None;
        } else if self.verdicts.has_ended {
            let date = decision.unwrap_or(self.verdicts.ends[0].0 + review_periods);
            let is_in_hand = decision.is_some() || (approval == 1.0 && date <= elapsed);
            return Some(self.dated(&[(date, chance)], is_in_hand));
        }
        // The readout was put at its period's end. Rounding up again would make every launch late.
        let length = f64::from(review_periods) * self.ratio();
        let rows = [(length.floor(), 1.0 - length.fract()), (length.ceil(), length.fract())];
        Some(Ends::new(Anchor::Opening, rows.map(|(periods, share)| (periods as i64, chance.times(share)))))
    }

    fn notes(&self) -> Vec<String> {
        let lengths = (self.verdicts.calendar.is_some(), self.periods.length.is_some());
        let has_own_dates = self.verdicts.calendar.is_some() && self.periods.calendar.is_some();
        let notes = [
            (
                matches!(self.source, GateSource::Trial(_)) && !has_own_dates,
                "moves with --elapsed, as the trial's latest period is taken to be the portfolio's present one. To \
                 keep its own dates, give both files a schedule.start",
            ),
            (
                lengths == (true, false),
                "has a plan whose periods are taken as the portfolio's, which has no schedule.period",
            ),
            (
                lengths == (false, true),
                "has a plan with no calendar, so each of its periods is taken as one of the portfolio's",
            ),
            (
                self.verdicts.has_simplified_dates,
                "has a plan too large for every date of its readout, so the latest are left out",
            ),
        ];
        notes.into_iter().filter(|note| note.0).map(|note| note.1.into()).collect()
    }
}
