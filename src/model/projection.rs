//! The events to come, projected from each subject's follow-up (after Bagiella and Heitjan, 2001).
//!
//! Both arms are pooled. The time to an event is Weibull, drop-out has a constant hazard, and the
//! subjects still to come arrive at the pace of late. The plan's accrual gives each its prior.

use std::f64::consts::LN_2;

use super::accrual::Accrual;
use super::survival::FollowUp;

/// The plan is worth so many events, or subjects enrolled. A protocol's guesses are often a third out.
const PRIOR_COUNT: f64 = 10.0;
/// Of the log of Weibull's shape, about a constant hazard.
const PRIOR_SHAPE_SD: f64 = 0.25;
const KNOTS: usize = 40;
const GROUPS: usize = 32;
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

/// The subjects as the data's cut-off finds them.
struct Cohort {
    accrual: Accrual,
    /// Each one's time on study, over the plan's median.
    times: Vec<f64>,
    events: f64,
    sum_of_log_times: f64,
    /// Those still followed, in groups: each one's mean time on study, and its size.
    groups: Vec<(f64, f64)>,
    lost: f64,
    to_enrol: f64,
    /// The gamma posterior of the pace of enrolment.
    pace: (f64, f64),
}

#[derive(Clone, Copy)]
struct Rates {
    shape: f64,
    /// The cumulative hazard at the plan's median.
    scale: f64,
    dropout: f64,
    pace: f64,
}

/// The value of a gamma law that lies at `z` on the normal scale (Wilson and Hilferty).
fn gamma_at((shape, rate): (f64, f64), z: f64) -> f64 {
    let variance = 1.0 / (9.0 * shape.max(0.5));
    shape / rate * (1.0 - variance + z * variance.sqrt()).max(0.0).powi(3)
}

/// The days of silence after which a subject is taken as lost. Visits may be months apart, so it
/// follows from how long ago the others were seen.
fn patience(mut silences: Vec<f64>) -> f64 {
    silences.sort_by(f64::total_cmp);
    14.0 + 6.0 * silences.get(silences.len() / 4).unwrap_or(&0.0)
}

impl Cohort {
    fn new(accrual: Accrual, subjects: &[FollowUp], cut_off: f64, period: f64) -> Self {
        let time = |subject: &FollowUp| subject.days.max(0.5) / period;
        let silence = |subject: &FollowUp| subject.end().map(|end| (cut_off - end).max(0.0));
        let (had_events, censored): (Vec<&FollowUp>, Vec<_>) = subjects.iter().partition(|it| it.has_event);
        let patience = patience(censored.iter().copied().filter_map(silence).collect());
        let followed = censored.iter().filter(|subject| silence(subject).is_none_or(|days| days <= patience));
        let mut ages: Vec<f64> = followed.map(|subject| time(subject)).collect();
        ages.sort_by(f64::total_cmp);
        let group = |ages: &[f64]| (ages.iter().sum::<f64>() / ages.len() as f64, ages.len() as f64);

        // Enrolment starts slowly, so only its last stretch tells its pace.
        let since = || subjects.iter().filter_map(|subject| Some((cut_off - subject.start?) / period));
        let window = (since().fold(0.0, f64::max) / 2.0).min(accrual.periods / 3.0);
        let lately = since().filter(|&since| (0.0..window).contains(&since)).count() as f64;
        Self {
            accrual,
            times: subjects.iter().map(|subject| time(subject) / accrual.median).collect(),
            events: had_events.len() as f64,
            sum_of_log_times: had_events.iter().map(|subject| (time(subject) / accrual.median).ln()).sum(),
            groups: ages.chunks(ages.len().div_ceil(GROUPS).max(1)).map(group).collect(),
            lost: (censored.len() - ages.len()) as f64,
            to_enrol: (f64::from(accrual.subjects) - subjects.len() as f64).max(0.0),
            pace: (
                PRIOR_COUNT + lately,
                PRIOR_COUNT * accrual.periods / f64::from(accrual.subjects) + window,
            ),
        }
    }

    /// The gamma posterior of the scale, given the shape.
    fn scale(&self, shape: f64) -> (f64, f64) {
        let exposure: f64 = self.times.iter().map(|time| time.powf(shape)).sum();
        (PRIOR_COUNT + self.events, PRIOR_COUNT / LN_2 + exposure)
    }

    /// The mode and the deviation of the log shape's posterior, with the scale integrated out.
    fn log_shape(&self) -> (f64, f64) {
        const STEP: f64 = 0.01;
        let ln_density = |x: f64| {
            let (events, exposure) = self.scale(x.exp());
            let prior = -0.5 * (x / PRIOR_SHAPE_SD).powi(2);
            prior + self.events * x + x.exp() * self.sum_of_log_times - events * exposure.ln()
        };
        let (mut mode, mut curvature) = (0.0_f64, 0.0);
        for _ in 0..20 {
            let [below, at, above] = [-STEP, 0.0, STEP].map(|step| ln_density(mode + step));
            curvature = ((2.0 * at - below - above) / (STEP * STEP)).max(PRIOR_SHAPE_SD.powi(-2));
            let step = ((above - below) / (2.0 * STEP) / curvature).clamp(-0.3, 0.3);
            mode = (mode + step).clamp(-2.0, 2.0);
            if step.abs() < 1e-3 {
                break;
            }
        }
        (mode, curvature.sqrt().recip())
    }

    fn dropout(&self) -> (f64, f64) {
        let (prior, median) = (PRIOR_COUNT / LN_2, self.accrual.median);
        let planned = -(-self.accrual.dropout).ln_1p() * median * prior;
        (planned + self.lost, (prior + self.times.iter().sum::<f64>()) * median)
    }

    /// The chance that a subject of some `age` has had its event by each of `times` from now.
    fn chances(&self, rates: Rates, age: f64, times: [f64; KNOTS + 1]) -> [f64; KNOTS + 1] {
        let hazard = |time: f64| rates.scale * ((age + time) / self.accrual.median).powf(rates.shape);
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
    fn moments(&self, rates: Rates, times: [f64; KNOTS + 1]) -> [[f64; 2]; KNOTS + 1] {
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
        let ((mode, sd), dropout) = (self.log_shape(), self.dropout());
        let shapes = POINTS.map(|(z, _)| (mode + z * sd).exp()).map(|shape| (shape, self.scale(shape)));
        let rates = |(shape, scale): (f64, (f64, f64)), z: f64| Rates {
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
        let by_dropout = [-1.0, 1.0].map(|z| Rates { dropout: gamma_at(dropout, z), ..likeliest });
        let by_pace = [-1.0, 1.0].map(|z| Rates { pace: gamma_at(self.pace, z), ..likeliest });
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
        // A date that is mistyped into the future must not become the cut-off.
        let ends =
            subjects.iter().filter_map(FollowUp::end).filter(|&end| end <= today.opens + today.period + 2.0);
        let cut_off = ends.clone().reduce(f64::max).filter(|_| 2 * ends.count() > subjects.len())?;
        let cohort = Cohort::new(accrual, subjects, cut_off, today.period);
        let lag = (today.opens - cut_off) / today.period;
        let reach = (lag + f64::from(longest)).max(1.0);
        let moments =
            cohort.predictive(std::array::from_fn(|knot| reach * (knot as f64 / KNOTS as f64).powi(2)));
        let open = cohort.to_enrol + cohort.groups.iter().map(|group| group.1).sum::<f64>();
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
