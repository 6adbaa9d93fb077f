//! The law of the date of each result to come, as a table of its quantiles over all the scenarios.

use std::array::from_fn;

use super::future::{Future, KNOTS, Knots};
use super::scenario::{Prior, TrialScenario};
use crate::model::normal::{normal_cdf, normal_quantile};

const ROWS: usize = 25;
/// The quantiles lie evenly on the normal scale, as far as `FURTHEST` deviations to each side.
const LEVELS: usize = 25;
const FURTHEST: f64 = 3.0;
/// The runs of luck that each scenario is given.
const LUCKS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DateTable {
    /// The result to come that each row is for, from the first to the last.
    results: [f32; ROWS],
    /// In periods from the opening of the present one. Never is twice as far as is looked.
    times: [[f32; LEVELS]; ROWS],
    /// The results expected as far ahead as is looked, whether or not the trial needs them.
    pub in_all: f64,
}

fn deviate(level: f64) -> f64 {
    FURTHEST * (2.0 * level / (LEVELS - 1) as f64 - 1.0)
}

/// The value at a place between two others.
fn read(values: impl Fn(usize) -> f32, place: f64) -> f64 {
    let [before, after] = [place.floor(), place.ceil()].map(|place| f64::from(values(place as usize)));
    before + place.fract() * (after - before)
}

/// The last place at which some rising `values` are at most this one.
fn place_of(values: &[f32], value: f64) -> Option<f64> {
    let before = values.partition_point(|&it| f64::from(it) <= value).checked_sub(1)?;
    let (low, high) = (f64::from(values[before]), values.get(before + 1));
    Some(before as f64 + high.map_or(0.0, |&high| (value - low) / (f64::from(high) - low)))
}

/// Times up to `furthest` that lie closest about the one at which the likeliest scenario reads out.
fn knots(scenarios: &[(TrialScenario, f64)], missing: f64, furthest: f64) -> Knots {
    let about = |middle: f64| -> Knots {
        let last = furthest / (furthest + middle);
        from_fn(|knot| last * knot as f64 / KNOTS as f64).map(|place| middle * place / (1.0 - place))
    };
    let likeliest = scenarios.iter().max_by(|a, b| a.1.total_cmp(&b.1));
    let readout = likeliest.map_or(0.0, |it| Future::new(&it.0, about(furthest / 40.0)).time_of(missing));
    about(readout.clamp(furthest / 1000.0, furthest / 10.0))
}

fn quantiles(mut times: Vec<(f32, f32)>) -> [f32; LEVELS] {
    times.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let (mut place, mut below) = (0, 0.0);
    from_fn(|level| {
        let wanted = normal_cdf(deviate(level as f64));
        while place + 1 < times.len() && below + f64::from(times[place].1) < wanted {
            (place, below) = (place + 1, below + f64::from(times[place].1));
        }
        times.get(place).map_or(f32::MAX, |it| it.0)
    })
}

impl DateTable {
    pub fn new(prior: &Prior, missing: u32, longest: f64) -> Self {
        let (staleness, scenarios, missing) = (prior.observed.staleness, prior.sample(), f64::from(missing));
        let furthest = staleness.max(0.0) + 2.0 * longest;
        let knots = knots(&scenarios, missing, furthest);
        let results: [f64; ROWS] = from_fn(|row| {
            let spread = 1.0 + (missing - 1.0) * (row as f64 / (ROWS - 1) as f64).powf(1.5);
            spread.round().max(row as f64 + 1.0).min(missing)
        });
        let mut samples: [Vec<(f32, f32)>; ROWS] = from_fn(|_| Vec::with_capacity(LUCKS * scenarios.len()));
        let mut in_all = 0.0;
        for (i, (scenario, weight)) in (0..).zip(&scenarios) {
            // The golden ratio spreads the scenarios' luck evenly.
            let offset = (0.5 + f64::from(i) * 0.618_033_988_749_895).fract();
            let lucks: [f64; LUCKS] = from_fn(|luck| normal_quantile((luck as f64 + offset) / LUCKS as f64));
            let future = Future::new(scenario, knots);
            in_all += weight * future.in_all();
            for (sample, result) in samples.iter_mut().zip(results) {
                let weighed =
                    |time: f64| ((time.min(furthest) - staleness) as f32, *weight as f32 / LUCKS as f32);
                sample.extend(future.times_of(result, lucks).map(weighed));
            }
        }
        let mut table =
            Self { results: results.map(|result| result as f32), times: samples.map(quantiles), in_all };
        if prior.observed.is_outset() {
            table.centre_on(&Future::new(&prior.as_planned(), knots), longest);
        }
        for (row, level) in (1..ROWS).flat_map(|row| (0..LEVELS).map(move |level| (row, level))) {
            table.times[row][level] = table.times[row][level].max(table.times[row - 1][level]);
        }
        table
    }

    /// Trials more often run late than early, but before one starts, its dates are those of its design.
    fn centre_on(&mut self, planned: &Future, longest: f64) {
        for (times, result) in self.times.iter_mut().zip(self.results) {
            let (planned, median) = (planned.time_of(result.into()), f64::from(times[LEVELS / 2]));
            if planned.max(median) < longest && median > 0.0 {
                let dated = times.iter_mut().filter(|time| f64::from(**time) < longest);
                dated.for_each(|time| *time = (f64::from(*time) * planned / median).min(longest) as f32);
            }
        }
    }

    pub fn short_of(&self, count: u32, periods: f64) -> f64 {
        let row = place_of(&self.results, count.into()).unwrap_or(0.0);
        let times: [f32; LEVELS] = from_fn(|level| read(|row| self.times[row][level], row) as f32);
        match place_of(&times, periods) {
            None => 1.0,
            Some(level) if level >= (LEVELS - 1) as f64 => 0.0,
            Some(level) => normal_cdf(-deviate(level)),
        }
    }

    /// The mean count after so many `periods`, over the trials that rank between two shares from the slowest.
    pub fn mean_count(&self, [from, to]: [f64; 2], periods: f64) -> f64 {
        const POINTS: u32 = 6;
        let count = |point: u32| {
            let share = from + (to - from) * (f64::from(point) + 0.5) / f64::from(POINTS);
            let level = (0.5 - normal_quantile(share.clamp(0.0, 1.0)) / FURTHEST / 2.0).clamp(0.0, 1.0)
                * (LEVELS - 1) as f64;
            let times = self.times.map(|times| read(|level| times[level], level) as f32);
            // On average, half of the wait for the next result has passed.
            place_of(&times, periods).map_or(0.0, |row| read(|row| self.results[row], row) - 0.5)
        };
        (0..POINTS).map(count).sum::<f64>() / f64::from(POINTS)
    }
}
