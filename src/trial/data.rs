//! What the subjects who count come to.

use super::state::TrialState;
use crate::model::{Design, Known, Protocol, Sample};
use crate::subjects::{Ledger, Observation, Value};

pub(super) fn sample<'a>(
    design: &Design,
    ledger: &Ledger,
    subjects: impl Iterator<Item = (&'a str, Value)>,
) -> Sample {
    let mut sample = Sample::default();
    for (id, value) in subjects {
        sample.times.extend(value.follow_up());
        if let (Observation::Measured(number), Some(scored)) = (value.observed, design.scored()) {
            let scale = scored.measure.scale;
            sample.values[value.arm.place()].push(scale(number.get()));
            sample.baselines[value.arm.place()].push(ledger.baseline_value(id).map(|it| scale(it.get())));
        }
    }
    sample
}

impl TrialState {
    pub fn sample(&self, design: &Design) -> Sample {
        sample(design, &self.ledger, self.ledger.subjects().filter_map(|(id, value)| Some((id, value?))))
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
}
