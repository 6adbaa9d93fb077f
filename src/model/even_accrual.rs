//! How a plan expects its events to come.

/// Subjects are enrolled evenly, and then each has an event or drops out. Times are in periods.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EvenAccrual {
    pub subjects: u32,
    pub periods: f64,
    pub median: f64,
    /// The share lost in each period.
    pub dropout: f64,
}

impl EvenAccrual {
    pub fn of(accrual: &super::Accrual) -> Option<Self> {
        let (subjects, periods) = (accrual.enrolment.subjects, accrual.enrolment.periods);
        Some(Self { subjects, periods, median: accrual.curve()?.median, dropout: accrual.dropout })
    }

    pub(super) fn hazard(&self) -> f64 {
        std::f64::consts::LN_2 / self.median
    }

    /// The chance that a subject has been enrolled and has had an event by `time`.
    pub(super) fn share_by(&self, hazard: f64, time: f64) -> f64 {
        let (leaving, enrolling) = (hazard - (-self.dropout).ln_1p(), time.min(self.periods));
        let staying = (-leaving * (time - enrolling)).exp() * -(-leaving * enrolling).exp_m1() / leaving;
        (hazard / leaving * (enrolling - staying) / self.periods).clamp(0.0, 1.0 - 1e-12)
    }

    /// The periods that close before the plan expects more than these `events`, up to `most`.
    pub fn periods_for(&self, events: u32, most: u32) -> u32 {
        let expected = |periods: u32| f64::from(self.subjects) * self.share_by(self.hazard(), periods.into());
        (1..=most).take_while(|&periods| expected(periods) <= f64::from(events) + 0.5 && events > 0).count()
            as u32
    }
}
