//! The events to come, projected from each subject's follow-up (after Bagiella and Heitjan, 2001).
//!
//! Both arms are pooled. The time to an event is Weibull, drop-out has a constant hazard, and the
//! subjects still to come arrive at the pace of late. The plan's accrual gives each its prior.

use super::cohort::{Cohort, GROUPS, Gamma, cut_off};
use crate::model::even_accrual::EvenAccrual as Accrual;
use crate::model::survival::FollowUp;

const KNOTS: usize = 40;
/// Gauss and Hermite's three points, with their weights.
const POINTS: [(f64, f64); 3] =
    [(-1.732_050_807_568_877, 1.0 / 6.0), (0.0, 2.0 / 3.0), (1.732_050_807_568_877, 1.0 / 6.0)];

/// The open period on the calendar, in days since 1970.
#[derive(Clone, Copy)]
pub struct Today {
    pub opens: f64,
    pub period: f64,
}

/// The law of the count, at knots that lie closest where time is short. Times are in periods.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Projection {
    /// Those who may yet have an event.
    pub subjects: u32,
    /// From the data's cut-off to the opening of the present period, and to the last knot.
    lag: f64,
    reach: f64,
    /// Minus the log of the share expected to have had no event, which is nearly straight between knots.
    hazards: [f32; KNOTS + 1],
    /// The count's variance over that of a binomial with its mean.
    spreads: [f32; KNOTS + 1],
}

#[derive(Clone, Copy)]
struct Hazards {
    shape: f64,
    /// The cumulative hazard at the plan's median.
    scale: f64,
    dropout: f64,
    pace: f64,
}

/// The value of a gamma law that lies at `z` on the normal scale (Wilson and Hilferty).
fn gamma_at((shape, rate): Gamma, z: f64) -> f64 {
    let variance = 1.0 / (9.0 * shape.max(0.5));
    shape / rate * (1.0 - variance + z * variance.sqrt()).max(0.0).powi(3)
}

impl Cohort {
    /// The chance that a subject of some `age` has had its event by each of `times` from now.
    fn chances(&self, rates: Hazards, age: f64, times: [f64; KNOTS + 1]) -> [f64; KNOTS + 1] {
        let hazard = |time: f64| {
            let weibull =
                rates.scale * ((age + time).max(self.lead_in) / self.accrual.median).powf(rates.shape);
            weibull + self.early_hazard * (age + time).min(self.lead_in)
        };
        let (mut before, mut staying, mut chance) = ((0.0, hazard(0.0)), 1.0, 0.0);
        times.map(|time| {
            let now = (time.max(0.0), hazard(time.max(0.0)));
            let (event, loss) = (now.1 - before.1, rates.dropout * (now.0 - before.0));
            let leaving = staying * -(-event - loss).exp_m1();
            chance += if event > 0.0 { leaving * event / (event + loss) } else { 0.0 };
            (before, staying) = (now, staying - leaving);
            chance
        })
    }

    /// The count's mean and variance at each of `times`, were these `rates` certain.
    fn moments(&self, rates: Hazards, times: [f64; KNOTS + 1]) -> [[f64; 2]; KNOTS + 1] {
        let mut moments = [[0.0; 2]; KNOTS + 1];
        let mut add = |size: f64, chances: [f64; KNOTS + 1]| {
            for ([mean, variance], chance) in moments.iter_mut().zip(chances) {
                (*mean, *variance) = (*mean + size * chance, *variance + size * chance * (1.0 - chance));
            }
        };
        self.groups.iter().for_each(|&(age, size)| add(size, self.chances(rates, age, times)));
        if self.to_enrol > 0.0 {
            // Each of those to come may enter at any time while enrolment lasts.
            let mut mean = [0.0; KNOTS + 1];
            for group in 0..GROUPS {
                let entry = (group as f64 + 0.5) / GROUPS as f64 * self.to_enrol / rates.pace;
                let chances = self.chances(rates, 0.0, times.map(|time| time - entry));
                mean.iter_mut().zip(chances).for_each(|(mean, chance)| *mean += chance / GROUPS as f64);
            }
            add(self.to_enrol, mean);
        }
        moments
    }

    /// The same, allowing for the doubt in each rate.
    fn predictive(&self, times: [f64; KNOTS + 1]) -> [[f64; 2]; KNOTS + 1] {
        let ((mode, sd), dropout) = (self.log_shape(), self.dropout);
        let shapes = POINTS.map(|(z, _)| (mode + z * sd).exp()).map(|shape| (shape, self.scale(shape)));
        let rates = |(shape, scale): (f64, Gamma), z: f64| Hazards {
            shape,
            scale: gamma_at(scale, z),
            dropout: dropout.0 / dropout.1,
            pace: self.pace.0 / self.pace.1,
        };
        let mut sums = [[0.0; 2]; KNOTS + 1];
        for (shape, (_, of_shape)) in shapes.into_iter().zip(POINTS) {
            for (z, of_scale) in POINTS {
                for (sum, [mean, variance]) in sums.iter_mut().zip(self.moments(rates(shape, z), times)) {
                    sum[0] += of_shape * of_scale * mean;
                    sum[1] += of_shape * of_scale * (variance + mean * mean);
                }
            }
        }
        sums.iter_mut().for_each(|[mean, square]| *square -= *mean * *mean);
        // These two matter less, and each adds its variance alone.
        let likeliest = rates(shapes[1], 0.0);
        let by_dropout = [-1.0, 1.0].map(|z| Hazards { dropout: gamma_at(dropout, z), ..likeliest });
        let by_pace = [-1.0, 1.0].map(|z| Hazards { pace: gamma_at(self.pace, z), ..likeliest });
        for pair in [by_dropout, by_pace] {
            let [low, high] = pair.map(|rates| self.moments(rates, times));
            (0..=KNOTS).for_each(|knot| sums[knot][1] += ((high[knot][0] - low[knot][0]) / 2.0).powi(2));
        }
        sums
    }
}

impl Projection {
    /// Looks `longest` periods ahead. `None` if most subjects have no start.
    pub fn new(accrual: Accrual, subjects: &[FollowUp], today: Today, longest: u32) -> Option<Self> {
        let cut_off = cut_off(subjects, today.opens + today.period + 2.0)?;
        let cohort = Cohort::new(accrual, subjects, cut_off, today.period);
        let lag = (today.opens - cut_off) / today.period;
        let reach = (lag + f64::from(longest)).max(1.0);
        let moments =
            cohort.predictive(std::array::from_fn(|knot| reach * (knot as f64 / KNOTS as f64).powi(2)));
        let open = (cohort.to_enrol + cohort.groups.iter().map(|group| group.1).sum::<f64>()).round();
        let share = |mean: f64| (mean / open.max(1.0)).min(1.0 - 1e-9);
        let spread = |[mean, variance]: [f64; 2]| match mean * (1.0 - share(mean)) {
            binomial @ 1e-6.. => (variance / binomial).max(0.1),
            _ => 1.0,
        };
        Some(Self {
            subjects: open as u32,
            lag,
            reach,
            hazards: moments.map(|[mean, _]| -(-share(mean)).ln_1p() as f32),
            spreads: moments.map(|moments| spread(moments) as f32),
        })
    }

    /// The share of `subjects` expected to have had an event once `periods` have passed, and the spread.
    pub fn after(&self, periods: f64) -> (f64, f64) {
        let place = ((self.lag + periods) / self.reach).clamp(0.0, 1.0) * (KNOTS * KNOTS) as f64;
        let knot = (place.sqrt() as usize).min(KNOTS - 1);
        let part = (place - (knot * knot) as f64) / (2 * knot + 1) as f64;
        let between =
            |values: &[f32]| f64::from(values[knot]) * (1.0 - part) + f64::from(values[knot + 1]) * part;
        (-(-between(&self.hazards)).exp_m1(), between(&self.spreads))
    }
}
