//! What the subjects who count come to: today, and as of a past day.

use std::sync::PoisonError;

use super::state::TrialState;
use crate::model::survival::FollowUp;
use crate::model::{Design, Known, Projection, Protocol, Sample};
use crate::subjects::{Observation, Value};
use crate::time::day_number;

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
    pub fn sample(&self, design: &Design) -> Sample {
        sample(design, self.ledger.values())
    }

    pub(super) fn data(&self) -> Known {
        let Some(design) = self
            .plan()
            .map(|plan| &plan.protocol.design)
            .filter(|it| !it.is_pooled && self.ledger.headcount.results > 0)
        else {
            return self.ledger.headcount.as_data();
        };
        let totals = *self.cache.totals.get_or_init(|| design.totals(self.sample(design)));
        Known { counts: self.ledger.headcount.counts, totals }
    }

    pub(super) fn fitted(&self, protocol: &Protocol) -> Option<f64> {
        let fit = protocol.design.scored().filter(|_| !protocol.design.is_pooled)?.measure.fit?;
        *self.cache.fitted.get_or_init(|| fit(self.sample(&protocol.design)))
    }

    pub(super) fn projection(&self, protocol: &Protocol) -> Option<Projection> {
        let (calendar, elapsed) =
            (protocol.design.accrual.as_ref().and(protocol.schedule.calendar)?, self.elapsed());
        if self.periods.is_in_the_past() {
            let day = day_number(calendar.opens(elapsed));
            let subjects: Vec<FollowUp> =
                self.ledger.follow_ups().into_iter().filter_map(|it| it.before(day)).collect();
            return protocol.project_events(&subjects, elapsed);
        }
        let mut kept = self.cache.projection.lock().unwrap_or_else(PoisonError::into_inner);
        kept.take_if(|(of, period, _)| (&*of, *period) != (protocol, elapsed));
        kept.get_or_insert_with(|| {
            (protocol.clone(), elapsed, protocol.project_events(&self.ledger.follow_ups(), elapsed))
        })
        .2
    }
}
