//! What the subjects who count come to: today, and as of a past day.

use std::collections::HashSet;
use std::num::NonZeroU32;
use std::sync::PoisonError;

use super::claims::{Arm, Baseline, Claim, Observation, Value, standing};
use super::state::TrialState;
use crate::model::survival::FollowUp;
use crate::model::{Design, Known, Projection, Protocol, Sample, Totals};
use crate::time::{day_number, midnight};

impl Value {
    pub fn follow_up(self) -> Option<FollowUp> {
        let baseline = self.observed.baseline()?;
        Some(FollowUp {
            days: self.days(),
            has_event: self.observed.is_event(),
            is_control: self.arm == Arm::Control,
            stratum: baseline.stratum.map_or(0, u32::from),
            start: baseline.start.map(|date| day_number(midnight(date))),
        })
    }
}

pub(super) fn sample(design: &Design, values: impl Iterator<Item = Value>) -> Sample {
    let mut sample = Sample::default();
    for value in values {
        sample.times.extend(value.follow_up());
        if let (Observation::Measured(number), Some(scored)) = (value.observed, design.scored()) {
            sample.values[value.arm.place()].push((scored.measure.scale)(number.get()));
        }
    }
    sample
}

impl TrialState {
    fn values(&self) -> impl Iterator<Item = Value> {
        self.ledger.subjects().filter_map(|(_, value)| value)
    }

    /// One for each subject of a time-to-event trial.
    pub fn follow_ups(&self) -> Vec<FollowUp> {
        self.values().filter_map(Value::follow_up).collect()
    }

    /// The strata that the feeds have put subjects in.
    pub(super) fn strata(&self) -> HashSet<Option<NonZeroU32>> {
        let of_a_feed = |(id, _): (&str, _)| Some(self.baseline_by_feed(id)?.stratum);
        self.ledger.subjects().filter_map(of_a_feed).collect()
    }

    pub(super) fn baseline_by_feed(&self, id: &str) -> Option<Baseline> {
        let claims = self.ledger.claims(id).iter().rev();
        claims
            .filter(|claim| claim.is_live() && !claim.is_ruling())
            .find_map(|claim| claim.says.observed()?.baseline())
    }

    /// The subjects that a ruling keeps in another arm, start or stratum than their feeds give. An edit
    /// of the mapping leaves them so, though nobody had ruled on those.
    pub fn at_odds_with_feeds(&self) -> Vec<&str> {
        let is_at_odds = |&(id, value): &(&str, Value)| {
            let claims = self.ledger.claims(id);
            let arm = || {
                claims
                    .iter()
                    .rev()
                    .filter(|claim| claim.is_live() && !claim.is_ruling())
                    .find_map(|it| it.says.arm())
            };
            claims.iter().any(Claim::is_ruling)
                && standing(claims).is_some_and(Claim::is_ruling)
                && (arm().is_some_and(|arm| arm != value.arm)
                    || self.baseline_by_feed(id).is_some_and(|it| Some(it) != value.observed.baseline()))
        };
        self.ledger
            .subjects()
            .filter_map(|(id, value)| Some((id, value?)))
            .filter(is_at_odds)
            .map(|(id, _)| id)
            .collect()
    }

    pub fn sample(&self, design: &Design) -> Sample {
        sample(design, self.values())
    }

    /// The events, or the outcomes.
    pub fn known(&self) -> u32 {
        self.count().results()
    }

    /// The subjects who count, censored ones included.
    pub fn subjects(&self) -> u32 {
        self.known() + self.censored
    }

    /// Today's data as far as their count, which takes no work.
    pub(super) fn count(&self) -> Known {
        Known { counts: self.counts, totals: Totals { results: self.results, ..Totals::default() } }
    }

    pub(super) fn data(&self) -> Known {
        let Some(design) =
            self.plan().map(|plan| &plan.protocol.design).filter(|it| !it.is_pooled && self.results > 0)
        else {
            return self.count();
        };
        let totals = *self.cache.totals.get_or_init(|| design.totals(self.sample(design)));
        Known { counts: self.counts, totals }
    }

    pub(super) fn fitted(&self, protocol: &Protocol) -> Option<f64> {
        let fit = protocol.design.scored().filter(|_| !protocol.design.is_pooled)?.measure.fit?;
        *self.cache.fitted.get_or_init(|| fit(self.sample(&protocol.design)))
    }

    pub(super) fn projection(&self, protocol: &Protocol) -> Option<Projection> {
        let (calendar, elapsed) = (protocol.design.accrual.and(protocol.schedule.calendar)?, self.elapsed());
        if self.is_in_the_past() {
            let day = day_number(calendar.opens(elapsed));
            let subjects: Vec<FollowUp> =
                self.follow_ups().into_iter().filter_map(|it| it.before(day)).collect();
            return protocol.project_events(&subjects, elapsed);
        }
        let mut kept = self.cache.projection.lock().unwrap_or_else(PoisonError::into_inner);
        kept.take_if(|(of, period, _)| (&*of, *period) != (protocol, elapsed));
        kept.get_or_insert_with(|| {
            (protocol.clone(), elapsed, protocol.project_events(&self.follow_ups(), elapsed))
        })
        .2
    }
}
