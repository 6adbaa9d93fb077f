//! The time from an event to its report, which has a Weibull law.
//!
//! Two things tell of it. The log knows between which two exports each event came. And within one export,
//! too few events lie just before the cut-off. Both are in one likelihood, in which the hazard is left free.

use std::collections::BTreeMap;

use statrs::function::gamma::gamma;

use super::cohort::AtRisk;
use super::delays::{DELAYS, STEP, rounded};
use super::roster::Sighting;

/// From most events on time and a few very late, to all about as late.
const SHAPES: [f64; 5] = [0.35, 0.6, 1.0, 2.0, 4.0];
/// The chance of a lag that the plan does not state, its median in days, and the deviation of its log.
const UNSTATED: (f64, f64, f64) = (0.25, 40.0, 0.8);
/// The chance that a stated lag is about right, and the deviation of its log.
const STATED: (f64, f64) = (0.9, 0.35);
/// The share of events that seem to take any time at all, as when a date is mistyped.
const STRAYS: f64 = 0.003;

/// One law of the lag.
#[derive(Clone, Copy)]
pub struct Lag {
    pub days: f64,
    shape: f64,
}

impl Lag {
    /// The share of events that are reported after each delay.
    pub fn reported(self) -> [f64; DELAYS] {
        if self.days == 0.0 {
            return [1.0; DELAYS];
        }
        let (mut hazard, growth) =
            ((gamma(1.0 + 1.0 / self.shape) / self.days).powf(self.shape), STEP.powf(self.shape));
        std::array::from_fn(|delay| {
            hazard *= if delay > 0 { growth } else { 1.0 };
            -(-hazard).exp_m1()
        })
    }

    /// A few lags in days that are equally likely, and have the right mean.
    pub fn typical(self) -> [f64; 6] {
        let lags =
            [1.0, 3.0, 5.0, 7.0, 9.0, 11.0].map(|i: f64| (-(-i / 12.0).ln_1p()).powf(self.shape.recip()));
        lags.map(|lag| lag * self.days * 6.0 / lags.iter().sum::<f64>())
    }
}

pub struct LagBelief {
    likeliest: Lag,
    /// Of its mean, in days.
    sd: f64,
    /// The mean in days, if the plan states a lag or the data show one.
    pub evident: Option<f64>,
}

impl LagBelief {
    /// From the plan alone. A lag is `stated` in periods, and a `period` is in days.
    pub fn planned(stated: Option<f64>, period: f64) -> Self {
        let days = stated.unwrap_or(0.0) * period;
        Self {
            likeliest: Lag { days, shape: 1.5 },
            sd: STATED.1 * days,
            evident: Some(days).filter(|&days| days > 0.0),
        }
    }

    pub fn learned(
        stated: Option<f64>,
        period: f64,
        stretches: &[AtRisk],
        sightings: &[Sighting],
        cut_off: f64,
    ) -> Self {
        let windows = windows(sightings, cut_off);
        let ln_likelihood = |lag: Lag| {
            let on_time = lag.reported();
            let reported: [f64; DELAYS] =
                std::array::from_fn(|delay| on_time[delay] + STRAYS * (delay + 1) as f64 / DELAYS as f64);
            let of_window = |(&(after, by), events): (&Window, &f64)| {
                events * (reported[by] - after.map_or(0.0, |after| reported[after])).ln()
            };
            let of_stretch = |it: &AtRisk| it.events * it.on_record(&reported).max(1e-300).ln();
            windows.iter().map(of_window).sum::<f64>() - stretches.iter().map(of_stretch).sum::<f64>()
        };
        let mut laws = prior(stated.map(|periods| periods * period));
        laws.iter_mut().for_each(|(lag, weight)| *weight = weight.ln() + ln_likelihood(*lag));
        let most = laws.iter().map(|law| law.1).fold(f64::MIN, f64::max);
        laws.iter_mut().for_each(|(_, weight)| *weight = (*weight - most).exp());
        let total: f64 = laws.iter().map(|law| law.1).sum();
        let mean =
            |of: &dyn Fn(Lag) -> f64| laws.iter().map(|&(lag, weight)| weight * of(lag)).sum::<f64>() / total;

        let days = mean(&|lag| lag.days);
        let shape = (mean(&|lag| lag.days * lag.shape.ln()) / days.max(1e-300)).exp();
        // The second term is for the steps between the means that were tried.
        let sd = (mean(&|lag| (lag.days - days).powi(2)) + (0.06 * days).powi(2)).sqrt();
        let is_evident =
            mean(&|lag| f64::from(lag.days >= 5.0)) > 0.95 || (stated > Some(0.0) && days >= 5.0);
        Self { likeliest: Lag { days, shape }, sd, evident: is_evident.then_some(days) }
    }

    /// At so many standard deviations from the likeliest. The doubt is cut so that the mean holds.
    pub fn at(&self, deviations: f64) -> Lag {
        let Lag { days, shape } = self.likeliest;
        Lag { days: (days + self.sd.min(days) * deviations).max(0.0), shape }
    }
}

/// The delays after which an event was still missing, and by which it had come.
type Window = (Option<usize>, usize);

fn windows(sightings: &[Sighting], cut_off: f64) -> BTreeMap<Window, f64> {
    let mut windows = BTreeMap::new();
    for sighting in sightings {
        let by = rounded(sighting.present.unwrap_or(cut_off) - sighting.day);
        // An export may or may not have the events of its last day or two.
        let after =
            sighting.absent.map(|absent| absent - sighting.day).filter(|&days| days > 2.0).map(rounded);
        *windows.entry((after.and_then(|after| Some(after.min(by.checked_sub(1)?))), by)).or_default() += 1.0;
    }
    windows
}

/// No lag, and each mean from three days to a year and a half in each shape, with their chances.
fn prior(stated_days: Option<f64>) -> Vec<(Lag, f64)> {
    let density = |days: f64, median: f64, sd: f64| {
        (-0.5 * ((days / median).ln() / sd).powi(2)).exp() * 0.4 * STEP.ln() / sd
    };
    let trust = if stated_days.is_some() { STATED.0 } else { 0.0 };
    let stated = stated_days.filter(|&days| days >= 2.0);
    let chance = |days: f64| {
        (1.0 - trust) * UNSTATED.0 * density(days, UNSTATED.1, UNSTATED.2)
            + stated.map_or(0.0, |stated| trust * density(days, stated, STATED.1))
    };
    let none = (1.0 - trust) * (1.0 - UNSTATED.0) + if stated.is_none() { trust } else { 0.0 };
    let means = (5..29).map(|power| STEP.powi(power));
    let laws =
        means.flat_map(|days| SHAPES.map(|shape| (Lag { days, shape }, chance(days) / SHAPES.len() as f64)));
    laws.chain([(Lag { days: 0.0, shape: 1.0 }, none)]).collect()
}
