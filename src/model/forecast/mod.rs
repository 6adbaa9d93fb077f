//! When the missing results will have arrived.
//!
//! Outcomes are a Poisson stream, whose rate has a gamma prior that is centred on the plan and worth
//! a tenth of it. Under an `Accrual`, each subject has at most one event, at a constant hazard, and
//! that hazard has such a prior. Where each subject's follow-up is known, a `Projection` takes its place.

mod cohort;
mod projection;

use statrs::function::beta::beta_reg;

use crate::model::even_accrual::EvenAccrual as Accrual;
pub use cohort::{cut_off, has_stopped_enrolling, lost};
pub use projection::{Projection, Today};

const HAZARDS: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "a position is `Copy`")]
enum Stream {
    /// The posterior of the rate. `spent` is the share of the open period that counts as exposure.
    Steady {
        shape: f64,
        exposure: f64,
        spent: f64,
    },
    /// The posterior of the hazard, as equally likely values, and the subjects without an event.
    Cohort {
        accrual: Accrual,
        hazards: [f32; HAZARDS],
        subjects: u32,
        now: f64,
    },
    Projected(Projection),
}

/// Periods are counted from the opening of the present one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Forecast {
    stream: Stream,
    pub missing: u32,
    /// The most periods that are looked ahead.
    pub longest: u32,
}

/// How far a trial has come.
#[derive(Clone, Copy)]
pub struct Pace {
    pub known: u32,
    /// Those of them that came in the open period.
    pub fresh: u32,
    pub missing: u32,
    pub elapsed: u32,
}

impl Forecast {
    pub fn new(planned: u32, periods: u32, accrual: Option<Accrual>, pace: Pace) -> Self {
        let (known, fresh, elapsed) = (f64::from(pace.known), f64::from(pace.fresh), f64::from(pace.elapsed));
        let stream = accrual.map_or_else(
            || {
                let prior_periods = (f64::from(periods) / 10.0).max(1.0);
                let shape = f64::from(planned) / f64::from(periods) * prior_periods + known;
                // The open period counts as far as the pace before it explains its outcomes. Without
                // this, each would look like a surge until the period closed.
                let spent = (fresh * (prior_periods + elapsed) / (shape - fresh)).min(1.0);
                Stream::Steady { shape, exposure: prior_periods + elapsed + spent, spent }
            },
            |accrual| Stream::Cohort {
                accrual,
                hazards: likely_hazards(&accrual, (f64::from(planned) / 10.0).max(1.0), known, elapsed),
                subjects: accrual.subjects.saturating_sub(pace.known),
                now: elapsed,
            },
        );
        Self { stream, missing: pace.missing, longest: 10 * periods }
    }

    pub fn projected(self, projection: Projection) -> Self {
        Self { stream: Stream::Projected(projection), ..self }
    }

    /// The chance that fewer than `count` results come in the next `periods`.
    pub fn short_of(&self, count: u32, periods: u32) -> f64 {
        self.moment(count, periods.into(), 0)
    }

    /// The results expected in those cases, times their chance.
    pub fn expected_if_short_of(&self, count: u32, periods: u32) -> f64 {
        self.moment(count, periods.into(), 1)
    }

    /// The sum of k^`power` P(k) over k below `count`, for a power of 0 or 1. Weighing by k shifts a
    /// negative binomial or binomial law to another of its kind.
    fn moment(&self, count: u32, periods: f64, power: u8) -> f64 {
        let (shift, count) = (f64::from(power), f64::from(count) - f64::from(power));
        if count <= 0.0 {
            return 0.0;
        }
        match self.stream {
            Stream::Steady { shape, exposure, spent } => {
                let time = (periods - spent).max(0.0);
                (shape * time / exposure).powi(power.into())
                    * beta_reg(shape + shift, count, exposure / (exposure + time))
            }
            Stream::Cohort { accrual, hazards, subjects, now } => {
                let under = |hazard: f32| {
                    let [before, then] =
                        [now, now + periods].map(|time| accrual.share_by(hazard.into(), time));
                    let (chance, subjects) =
                        (((then - before) / (1.0 - before)).max(0.0), f64::from(subjects));
                    let spare = subjects - shift - count + 1.0;
                    (subjects * chance).powi(power.into())
                        * if spare > 0.0 { beta_reg(spare, count, 1.0 - chance) } else { 1.0 }
                };
                hazards.into_iter().map(under).sum::<f64>() / HAZARDS as f64
            }
            // The count is taken as `spread` times a binomial one, which keeps it within the subjects.
            Stream::Projected(projection) => {
                let ((chance, spread), subjects) =
                    (projection.after(periods), f64::from(projection.subjects));
                let edge = count + shift - 0.5;
                let (short, spare) = (edge / spread + 0.5 - shift, (subjects - edge) / spread + 0.5);
                (subjects * chance).powi(power.into())
                    * if edge > subjects { 1.0 } else { beta_reg(spare, short.max(1e-9), 1.0 - chance) }
            }
        }
    }

    /// The periods until `count` more results have come: at the mean rate, or a cohort's median.
    pub fn periods_until(&self, count: u32) -> u32 {
        match self.stream {
            Stream::Steady { shape, exposure, spent } => {
                ((spent + f64::from(count) / shape * exposure).round() as u32).clamp(1, self.longest)
            }
            _ => self.quantile(count, 0.5),
        }
    }

    /// The fewest periods in which `count` results come with this `chance`.
    pub fn quantile(&self, count: u32, chance: f64) -> u32 {
        let (mut low, mut high) = (1, self.longest);
        while low < high {
            match low.midpoint(high) {
                middle if 1.0 - self.short_of(count, middle) >= chance => high = middle,
                middle => low = middle + 1,
            }
        }
        low
    }

    /// The same in fractions of a period. `None` if that is beyond what is looked at.
    pub fn time_until(&self, count: u32, chance: f64) -> Option<f64> {
        let is_enough = |periods: f64| 1.0 - self.moment(count, periods, 0) >= chance;
        let mut high = Some(f64::from(self.quantile(count, chance))).filter(|&periods| is_enough(periods))?;
        for halvings in 1..=10 {
            let lower = high - 0.5_f64.powi(halvings);
            high = if is_enough(lower) { lower } else { high };
        }
        Some(high)
    }

    /// The central 95% of the periods until the readout.
    pub fn interval(&self) -> [u32; 2] {
        [0.025, 0.975].map(|chance| self.quantile(self.missing, chance))
    }

    /// The same, but looking no further ahead than the readout comes with this `chance`.
    pub fn cut_at(self, chance: f64) -> Self {
        Self { longest: self.quantile(self.missing, chance).max(self.periods_until(self.missing)), ..self }
    }

    /// Beta integrals in one `short_of`.
    pub fn effort(&self) -> usize {
        if matches!(self.stream, Stream::Cohort { .. }) { HAZARDS } else { 1 }
    }

    /// The chance that the readout does not come as far ahead as is looked.
    pub fn chance_of_no_readout(&self) -> f64 {
        self.short_of(self.missing, self.longest)
    }
}

/// Quantiles of the hazard's posterior, once `events` have come in `elapsed` periods.
fn likely_hazards(accrual: &Accrual, strength: f64, events: f64, elapsed: f64) -> [f32; HAZARDS] {
    const STEPS: usize = 400;
    let spared = (f64::from(accrual.subjects) - events).max(0.0);
    // Over the log of the hazard as a multiple of the plan's.
    let ln_density = |x: f64| {
        let share = accrual.share_by(accrual.hazard() * x.exp(), elapsed);
        let fit = if share > 0.0 { events * share.ln() + spared * (-share).ln_1p() } else { 0.0 };
        strength * (x - x.exp()) + fit
    };
    let (mut from, mut step, mut densities) = (-10.0, 15.0 / STEPS as f64, Vec::new());
    // The first rounds only narrow the range, since many events make a narrow peak.
    for round in 0..3 {
        if round > 0 {
            let first = densities.iter().position(|&it| it > 1e-9).unwrap_or(0) as f64 - 1.0;
            let last = densities.iter().rposition(|&it| it > 1e-9).unwrap_or(0) as f64 + 1.0;
            (from, step) = (from + first * step, (last - first) * step / STEPS as f64);
        }
        densities = (0..=STEPS).map(|i| ln_density(from + i as f64 * step)).collect();
        let most = densities.iter().copied().fold(f64::MIN, f64::max);
        densities.iter_mut().for_each(|it| *it = (*it - most).exp());
    }
    let mut totals = vec![0.0];
    densities.iter().for_each(|density| totals.push(totals[totals.len() - 1] + density));
    std::array::from_fn(|i| {
        let wanted = (i as f64 + 0.5) / HAZARDS as f64 * totals[STEPS + 1];
        let cell = totals.partition_point(|&total| total <= wanted) - 1;
        let within = (wanted - totals[cell]) / densities[cell] - 0.5;
        (accrual.hazard() * (from + (cell as f64 + within) * step).exp()) as f32
    })
}
