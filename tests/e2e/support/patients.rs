//! A seeded survival trial, subject by subject, and its exports.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::date;

/// On a calendar of weeks from `START`.
pub const SURVIVAL: &str = "[trial]\nendpoint = 'time-to-event'\nevents = 120\nprior = { hazard_ratio = 0.7, sd = 0.25 }\n\
    success = { test = 'log-rank', level = 0.025, spending = 'obrien-fleming' }\nlooks = [{ at = 70, futility_z = 0 }]\n\
    accrual = { subjects = 200, periods = 10, median = 14 }\n# view\n\
    [schedule]\nstart = 2060-01-01\nperiod = 'week'\nperiods = 24\n[approval]\nperiods = 4\nprobability = 0.9\n\
    [costs]\ndelay_penalty = 20\n[[project]]\nname = 'plant'\nperiods = 22\ncost = 5\nsetup = 2\n";

pub fn pooled(plan: &str) -> String {
    plan.replace("# view", "view = 'pooled'")
}

/// Days are counted from `START`.
#[derive(Clone, Debug)]
pub struct Patient {
    pub id: String,
    pub is_control: bool,
    pub start: u32,
    /// From its start to its event, or to its loss.
    pub days: u32,
    pub has_event: bool,
}

/// They enter evenly over `enrolment` days. `medians` are treatment's and control's, in days.
pub fn patients(seed: u64, count: u32, enrolment: u32, medians: [f64; 2]) -> Vec<Patient> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let patient = |i: u32| {
        let [event, loss] = [medians[i as usize % 2], 20.0 * medians[1]]
            .map(|median| (-median * rng.random::<f64>().log2()).ceil());
        let (id, start) = (format!("STUDY-301-{:03}-{i:05}", i % 40), i * enrolment / count);
        Patient {
            id,
            is_control: i % 2 == 1,
            start,
            days: event.min(loss).min(8000.0) as u32,
            has_event: event <= loss,
        }
    };
    (0..count).map(patient).collect()
}

/// The patients as they were known on a day.
pub fn as_of(patients: &[Patient], day: u32) -> Vec<Patient> {
    let seen = |it: &Patient| Patient {
        days: it.days.min(day - it.start),
        has_event: it.has_event && it.start + it.days <= day,
        ..it.clone()
    };
    patients.iter().filter(|it| it.start <= day).map(seen).collect()
}

/// With the columns that a feed takes by default.
pub fn export(patients: &[Patient]) -> String {
    let row = |it: &Patient| {
        let arm = if it.is_control { "control" } else { "treatment" };
        format!("{},{arm},{},{},{}\n", it.id, date(it.start), it.days, u8::from(it.has_event))
    };
    patients.iter().map(row).fold("subject,arm,start,time,event\n".into(), |all, row| all + &row)
}

/// The log-rank score and variance, straight from their definitions.
pub fn log_rank(patients: &[Patient]) -> [f64; 2] {
    let days: std::collections::BTreeSet<u32> =
        patients.iter().filter(|it| it.has_event).map(|it| it.days).collect();
    days.into_iter().fold([0.0; 2], |[score, variance], day| {
        let count = |test: &dyn Fn(&Patient) -> bool| {
            patients.iter().filter(|it| it.days >= day && test(it)).count() as f64
        };
        let falls = |it: &Patient| it.has_event && it.days == day;
        let (all, events) = (count(&|_| true), count(&falls));
        let share = count(&|it| !it.is_control) / all;
        let ties = if all > 1.0 { (all - events) / (all - 1.0) } else { 0.0 };
        [
            score + events * share - count(&|it| falls(it) && !it.is_control),
            variance + events * share * (1.0 - share) * ties,
        ]
    })
}

/// Whether a status counts just these patients, with these times.
pub fn agrees(status: &serde_json::Value, patients: &[Patient]) -> bool {
    let (data, events) = (&status["survival"], patients.iter().filter(|it| it.has_event).count());
    let mut test = ["score", "variance"].iter().zip(log_rank(patients));
    data["subjects"] == patients.len()
        && data["events"] == events
        && test.all(|(key, want)| (data["plain"][key].as_f64().unwrap() - want).abs() < 1e-9)
}
