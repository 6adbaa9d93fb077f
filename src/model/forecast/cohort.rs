//! The subjects as an export's cut-off finds them, and what they say of each rate. Times are in periods.

use std::f64::consts::LN_2;

use crate::model::even_accrual::EvenAccrual as Accrual;
use crate::model::survival::FollowUp;

/// The plan is worth so many events, or subjects enrolled. A protocol's guesses are often a third out.
const PRIOR_COUNT: f64 = 10.0;
/// Of the log of Weibull's shape, about a constant hazard.
const PRIOR_SHAPE_SD: f64 = 0.25;
pub(super) const GROUPS: usize = 32;

/// A gamma law's shape and rate.
pub(super) type Gamma = (f64, f64);

/// The day to which the data run, unless most subjects have no start. One or two mistyped dates do not
/// move it, nor any past `latest`.
pub fn cut_off(subjects: &[FollowUp], latest: f64) -> Option<f64> {
    let mut ends: Vec<f64> = subjects.iter().filter_map(FollowUp::end).filter(|&end| end <= latest).collect();
    ends.sort_by(|a, b| b.total_cmp(a));
    ends.get((ends.len() / 20).min(2 + ends.len() / 200)).copied().filter(|_| 2 * ends.len() > subjects.len())
}

/// Whether three months have passed with no start, in which the pace until then would have given ten.
pub fn has_stopped_enrolling(subjects: &[FollowUp], cut_off: f64) -> bool {
    let starts = || subjects.iter().filter_map(|subject| subject.start).filter(|&start| start <= cut_off);
    let Some((first, last)) = starts().reduce(f64::min).zip(starts().reduce(f64::max)) else { return false };
    cut_off - last > 90.0_f64.max(10.0 * (last - first) / starts().count() as f64)
}

pub(super) struct Cohort {
    pub accrual: Accrual,
    /// Half the time between visits. Events that only a visit finds are rare before it, which would pass
    /// for a rising hazard. So that stretch has a hazard of its own, and Weibull's is fitted beyond it.
    pub lead_in: f64,
    pub early_hazard: f64,
    /// Each time on study that is beyond it, over the plan's median.
    times: Vec<f64>,
    events: f64,
    sum_of_log_times: f64,
    /// Those still followed, in groups: each one's mean time on study, and its size.
    pub groups: Vec<(f64, f64)>,
    /// What corrects the time at risk for drop-outs, who left between visits or have not been noticed.
    true_share: f64,
    pub dropout: Gamma,
    pub to_enrol: f64,
    pub pace: Gamma,
}

/// The days since a censored subject was seen.
fn silence(subject: &FollowUp, cut_off: f64) -> Option<f64> {
    subject.end().filter(|_| !subject.has_event).map(|end| (cut_off - end).max(0.0))
}

/// The days of silence after which a subject is taken as lost, and the days between visits. Both follow
/// from how long ago the censored subjects were seen.
fn visits(subjects: &[FollowUp], cut_off: f64) -> (f64, f64) {
    const HALF_YEARLY: f64 = 200.0;
    let mut silences: Vec<f64> = subjects.iter().filter_map(|subject| silence(subject, cut_off)).collect();
    silences.sort_by(f64::total_cmp);
    let within = |days: f64| silences.partition_point(|&silence| silence <= days);
    let usual = 14.0 + 6.0 * silences.get(silences.len() / 4).unwrap_or(&0.0);
    // More than drop-out would explain: some are censored at the cut-off, and others at a visit.
    let is_mixed = 12 * within(HALF_YEARLY).saturating_sub(within(usual)) > silences.len();
    let patience = if is_mixed { HALF_YEARLY } else { usual };
    (patience, 2.0 * silences.get(within(patience) / 2).unwrap_or(&0.0))
}

/// How many censored subjects the forecast takes as lost.
pub fn lost(subjects: &[FollowUp], cut_off: f64) -> usize {
    let (patience, _) = visits(subjects, cut_off);
    subjects.iter().filter(|subject| silence(subject, cut_off) > Some(patience)).count()
}

/// Enrolment starts slowly, so only its last stretch tells its pace. If that was quicker than the one
/// before, it may go on quickening, or may not.
fn pace(accrual: Accrual, since_starts: &[f64]) -> Gamma {
    // The share of the last rise that is expected again, on a log scale, and the doubt in that share.
    const RISE: (f64, f64) = (0.6, 0.35);
    let window = (since_starts.iter().copied().fold(0.0, f64::max) / 2.0).min(accrual.periods / 3.0);
    let [lately, before] = [0.0, window].map(|from| {
        PRIOR_COUNT + since_starts.iter().filter(|since| (from..from + window).contains(since)).count() as f64
    });
    let planned = PRIOR_COUNT * accrual.periods / f64::from(accrual.subjects);
    let growth = (lately / before).ln().max(0.0);
    let shape = (lately.recip() + (RISE.1 * growth).powi(2)).recip();
    (shape, shape * (planned + window) / lately / (RISE.0 * growth).exp())
}

impl Cohort {
    /// `period` is in days.
    pub fn new(accrual: Accrual, subjects: &[FollowUp], cut_off: f64, period: f64) -> Self {
        let silence = |subject: &FollowUp| silence(subject, cut_off);
        let (patience, between_visits) = visits(subjects, cut_off);
        let is_followed = |it: &FollowUp| !it.has_event && silence(it).is_none_or(|days| days <= patience);
        // A subject who is still followed has had no event on record up to the cut-off, whenever it was seen.
        let time = |it: &FollowUp| {
            (it.days + silence(it).filter(|_| is_followed(it)).unwrap_or(0.0)).max(0.5) / period
        };
        let mut ages: Vec<f64> = subjects.iter().filter(|it| is_followed(it)).map(time).collect();
        ages.sort_by(f64::total_cmp);

        let (lead_in, median) = (between_visits / period / 2.0, accrual.median);
        let (late, early): (Vec<f64>, Vec<f64>) =
            subjects.iter().filter(|it| it.has_event).map(time).partition(|&time| time > lead_in);
        let exposure = |until: f64| subjects.iter().map(|it| time(it).min(until)).sum::<f64>();
        let (lost, prior) =
            (subjects.len() - ages.len() - late.len() - early.len(), PRIOR_COUNT * median / LN_2);
        let since_starts: Vec<f64> =
            subjects.iter().filter_map(|it| Some((cut_off - it.start?) / period)).collect();
        // Whoever dropped out in the last stretch is not yet silent, and still passes for being followed.
        let unseen = (patience - between_visits / 2.0) / period;
        let lately = |it: &FollowUp| {
            (time(it) - ((cut_off - it.start.unwrap_or(f64::MIN)) / period - unseen).max(0.0)).max(0.0)
        };
        let (whole, recent) = (exposure(f64::MAX), subjects.iter().map(lately).sum::<f64>());
        let dropout = (
            lost as f64 - (-accrual.dropout).ln_1p() * prior,
            prior + whole - recent + lost as f64 * lead_in,
        );
        let unnoticed = (dropout.0 / dropout.1 * recent).min(ages.len() as f64 / 2.0);
        let still = 1.0 - unnoticed / ages.len().max(1) as f64;
        let group = |ages: &[f64]| (ages.iter().sum::<f64>() / ages.len() as f64, still * ages.len() as f64);
        let places = if has_stopped_enrolling(subjects, cut_off) { 0 } else { accrual.subjects as usize };
        Self {
            accrual,
            lead_in,
            early_hazard: (1.0 + early.len() as f64) / (median / LN_2 + exposure(lead_in)),
            times: subjects
                .iter()
                .map(time)
                .filter(|&time| time > lead_in)
                .map(|time| time / median)
                .collect(),
            events: late.len() as f64,
            sum_of_log_times: late.iter().map(|time| (time / median).ln()).sum(),
            groups: ages.chunks(ages.len().div_ceil(GROUPS).max(1)).map(group).collect(),
            true_share: (1.0 + (lost as f64 * lead_in - unnoticed * unseen / 2.0) / whole).max(0.5),
            dropout,
            to_enrol: places.saturating_sub(subjects.len()) as f64,
            pace: pace(accrual, &since_starts),
        }
    }

    /// The posterior of Weibull's cumulative hazard at the plan's median, given the shape.
    pub fn scale(&self, shape: f64) -> Gamma {
        let before = (self.lead_in / self.accrual.median).powf(shape);
        let exposure: f64 = self.times.iter().map(|time| time.powf(shape) - before).sum();
        (PRIOR_COUNT + self.events, PRIOR_COUNT / LN_2 + self.true_share * exposure)
    }

    /// The mode and the deviation of the log shape's posterior, with the scale integrated out.
    pub fn log_shape(&self) -> (f64, f64) {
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
}
