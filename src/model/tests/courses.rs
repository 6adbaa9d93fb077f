//! Trials as they really run, subject by subject, and the exports that they give. Times are in months.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use crate::model::survival::FollowUp;
use crate::model::{Protocol, Roster, Sighting};
use crate::time::{MONTH, day_number, parse};

/// Turns a uniform number into a time.
pub type Quantiles = fn(f64) -> f64;

#[derive(Clone, Copy)]
pub struct Truth {
    pub subjects: u32,
    pub enrolment: f64,
    /// As a share of the enrolment.
    pub entry: Quantiles,
    pub median: f64,
    /// Of those who are not cured, in any unit.
    pub curve: Quantiles,
    pub cured: f64,
    pub dropout: f64,
    pub lag: Quantiles,
    /// The deviation of the log of the error in each of the figures above, drawn anew for each trial.
    pub roughness: f64,
    /// The days between visits, and whether it takes one to find an event.
    pub visits: f64,
    pub is_found_at_visits: bool,
    /// The share who are censored at the cut-off all the same.
    pub in_touch: f64,
    /// Whether a subject whose event is not yet reported is shown as alive at the cut-off, and not as last seen.
    pub is_presumed_alive: bool,
}

/// The worked example's.
pub const TEXTBOOK: Truth = Truth {
    subjects: 600,
    enrolment: 24.0,
    entry: |share| share,
    median: 16.5,
    curve: exponential,
    cured: 0.0,
    dropout: 0.004,
    lag: |_| 0.0,
    roughness: 0.0,
    visits: 1.0,
    is_found_at_visits: false,
    in_touch: 0.0,
    is_presumed_alive: true,
};

/// A plan for so many `events` that expects `planned`, and has these other `keys` in its accrual.
pub fn protocol(events: u32, planned: Truth, keys: &str) -> Protocol {
    let Truth { subjects, enrolment, median, dropout, .. } = planned;
    let trial = format!(
        "endpoint = 'time-to-event'\nevents = {events}\nprior = {{ hazard_ratio = 0.8, sd = 0.1 }}\n\
         success = {{ test = 'log-rank', level = 0.025 }}\n\
         accrual = {{ {keys} subjects = {subjects}, periods = {enrolment}, median = {median}, dropout = {dropout} }}\n\
         [schedule]\nstart = 2030-01-01\nperiod = 'month'\nperiods = 42"
    );
    super::plan(&trial).protocol
}

pub fn exponential(share: f64) -> f64 {
    -(-share).ln_1p()
}

pub fn opening(month: u32) -> f64 {
    day_number(parse("2030-01-01").unwrap() + chrono::Months::new(month))
}

struct Subject {
    course: FollowUp,
    reported: f64,
    is_in_touch: bool,
}

pub struct SimulatedTrial {
    truth: Truth,
    subjects: Vec<Subject>,
}

impl SimulatedTrial {
    pub fn new(truth: Truth, rng: &mut ChaCha8Rng) -> Self {
        let mut error = |scale: f64| (scale * truth.roughness * rng.sample::<f64, _>(StandardNormal)).exp();
        let (enrolment, cured, slowness) =
            (truth.enrolment * error(0.7), truth.cured * error(1.5), error(2.0));
        let unit = truth.median * error(1.0) / (truth.curve)(0.5 / (1.0 - cured));
        let subject = |_| {
            let share = rng.random::<f64>() / (1.0 - cured);
            let event = if share < 1.0 { unit * (truth.curve)(share) * MONTH } else { f64::INFINITY };
            let step = if truth.is_found_at_visits { truth.visits } else { 1.0 };
            let (event, loss) =
                ((event / step).ceil() * step, (rng.sample::<f64, _>(Exp1) / truth.dropout * MONTH).ceil());
            let start = opening(0) + (enrolment * MONTH * (truth.entry)(rng.random())).floor();
            Subject {
                course: FollowUp {
                    days: event.min(loss),
                    has_event: event < loss,
                    start: Some(start),
                    ..FollowUp::default()
                },
                reported: start + event + slowness * (truth.lag)(rng.random()) * MONTH,
                is_in_touch: rng.random_bool(truth.in_touch),
            }
        };
        Self { truth, subjects: (0..truth.subjects).map(subject).collect() }
    }

    fn nth(&self, number: u32, day: impl Fn(&Subject) -> f64) -> f64 {
        let mut days: Vec<f64> = self.subjects.iter().filter(|it| it.course.has_event).map(day).collect();
        days.sort_by(f64::total_cmp);
        days.get(number as usize - 1).map_or(f64::INFINITY, |day| day + 0.5)
    }

    /// The day on which the event of this number happens, and the one on which so many are reported.
    pub fn days_of(&self, number: u32) -> [f64; 2] {
        [self.nth(number, |it| it.course.end().unwrap()), self.nth(number, |it| it.reported)]
    }

    /// As a `month` opens. The log has seen an export at each opening `since` some month.
    pub fn roster(&self, month: u32, since: u32) -> Roster {
        let cut_offs: Vec<f64> = (since..=month).map(opening).collect();
        let (mut roster, day) = (Roster::default(), opening(month));
        for subject in &self.subjects {
            let Some(mut seen) = subject.course.before(day) else { continue };
            if seen.has_event && subject.reported >= day {
                let alive =
                    if self.truth.is_presumed_alive { day - seen.start.unwrap() } else { seen.days - 1.0 };
                seen = FollowUp { days: alive, has_event: false, ..seen };
            }
            if seen.has_event {
                let export = cut_offs.partition_point(|&cut_off| cut_off <= subject.reported);
                let absent = export.checked_sub(1).map(|before| cut_offs[before]);
                roster.sightings.push(Sighting {
                    day: seen.end().unwrap(),
                    absent,
                    present: Some(cut_offs[export]),
                });
            } else if !subject.is_in_touch {
                seen.days -= seen.days % self.truth.visits;
            }
            roster.times.push(seen);
        }
        Roster { enrolled: Some(roster.times.len() as u32), ..roster }
    }
}
