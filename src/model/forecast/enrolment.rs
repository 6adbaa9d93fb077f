//! The pace of enrolment: what the plan allows, and one course that it may take. Time runs from the first start.

use super::bends::{BENDS, Bendable, Doubt, Stretch};
use crate::model::accrual::Enrolment;

const SLICES: usize = 30;
const CLOSE: Doubt = Doubt { level: 0.05, tilt: 0.03, waves: 0.03 };
const RISING: Doubt = Doubt { level: 0.1, tilt: 0.12, waves: 0.06 };
const LOOSE: Doubt = Doubt { level: 0.35, tilt: 0.25, waves: 0.3 };

struct PaceShape {
    chance: f64,
    /// The share of the planned periods over which the pace rises from nothing.
    ramp: f64,
    /// As a share of that which would end on time.
    pace: f64,
    doubt: Doubt,
}

const PLANNED: PaceShape = PaceShape { chance: 0.9, ramp: 0.0, pace: 1.0, doubt: CLOSE };
/// A trial that is far from its plan is more often slow than quick.
const ADRIFT: PaceShape = PaceShape { chance: 0.1, ramp: 0.0, pace: 0.75, doubt: LOOSE };
const WITH_RATES: [PaceShape; 2] = [PLANNED, ADRIFT];
const WITHOUT_RATES: [PaceShape; 4] = [
    PaceShape { chance: 0.66, ..PLANNED },
    PaceShape { chance: 0.07, ramp: 0.4, doubt: RISING, ..PLANNED },
    PaceShape { chance: 0.17, ramp: 1.0, doubt: RISING, ..PLANNED },
    PaceShape { ramp: 0.2, ..ADRIFT },
];

/// Subjects who started at about one time.
#[derive(Clone, Copy)]
pub struct Entrants {
    /// Their time on study, which is negative before their start.
    pub age: f64,
    /// The stretch of time over which they started.
    pub width: f64,
    pub size: f64,
}

impl Entrants {
    /// Of subjects whose `ages` are in order.
    pub fn of(ages: &[f64]) -> Self {
        let size = ages.len() as f64;
        Self { age: ages.iter().sum::<f64>() / size, width: ages[ages.len() - 1] - ages[0], size }
    }
}

pub struct PacePrior {
    pub chance: f64,
    width: f64,
    entries: Bendable,
}

impl PacePrior {
    /// One for each shape that the pace may have, the plan's first. Subjects have been seen to start for `so_far`.
    pub fn all(plan: &Enrolment, so_far: f64) -> Vec<Self> {
        let width = 1.5 * plan.periods.max(so_far) / SLICES as f64;
        let shapes: &[_] = if plan.rates.is_empty() { &WITHOUT_RATES } else { &WITH_RATES };
        let prior = |&PaceShape { chance, ramp, pace, doubt }: &PaceShape| {
            let effort = |time: f64| match ramp * plan.periods {
                0.0 => plan.effort(time),
                rising => time.min(rising).powi(2) / rising / 2.0 + (time - rising).max(0.0),
            };
            let by = |time: f64| pace * f64::from(plan.subjects) * effort(time) / effort(plan.periods);
            let slice = |i: usize| {
                let [from, middle, to] = [0.0, 0.5, 1.0].map(|part| (i as f64 + part) * width);
                let stretch = Stretch {
                    place: middle / width / SLICES as f64,
                    log_time: (middle / plan.periods).clamp(0.05, 1.0).ln(),
                    weight: by(to.min(plan.periods)) - by(from.min(plan.periods)),
                };
                // A pause in the plan must not make a start in it impossible.
                ((by(to) - by(from)).max(1e-4 * f64::from(plan.subjects)), stretch)
            };
            Self { chance, width, entries: Bendable::new((0..SLICES).map(slice), doubt) }
        };
        shapes.iter().map(prior).collect()
    }

    pub fn course(&self, bends: [f64; BENDS]) -> PaceCourse {
        let mut totals = [0.0; SLICES + 1];
        self.entries.at(bends).enumerate().for_each(|(i, entries)| totals[i + 1] = totals[i] + entries);
        PaceCourse { width: self.width, totals }
    }
}

/// The subjects who would have started by each time, if enrolment never closed. The last pace goes on.
pub struct PaceCourse {
    width: f64,
    totals: [f64; SLICES + 1],
}

impl PaceCourse {
    pub fn by(&self, time: f64) -> f64 {
        let place = time.max(0.0) / self.width;
        let slice = (place as usize).min(SLICES - 1);
        self.totals[slice] + (place - slice as f64) * (self.totals[slice + 1] - self.totals[slice])
    }

    pub fn time_of(&self, subjects: f64) -> f64 {
        let slice = self.totals.partition_point(|&total| total <= subjects).clamp(1, SLICES) - 1;
        let entries = (self.totals[slice + 1] - self.totals[slice]).max(1e-12);
        self.width * (slice as f64 + (subjects - self.totals[slice]) / entries)
    }

    /// So many subjects, spread between two times as this course spreads them. Their ages are as of `now`.
    pub fn groups(&self, size: f64, [from, to]: [f64; 2], now: f64) -> impl Iterator<Item = Entrants> {
        const GROUPS: u32 = 20;
        let (width, all) = ((to - from) / f64::from(GROUPS), self.by(to) - self.by(from));
        (0..if all > 0.0 && size > 0.0 { GROUPS } else { 0 }).map(move |i| {
            let start = from + f64::from(i) * width;
            let share = (self.by(start + width) - self.by(start)) / all;
            Entrants { age: now - start - width / 2.0, width, size: size * share }
        })
    }
}
