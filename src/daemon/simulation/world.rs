//! A two-year trial as its data managers see it: late entries, late events and ordinary cleaning.

use chrono::{Days, NaiveDate};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub const MONTH: u32 = 30;
const BETWEEN_VISITS: u32 = 56;
/// A yes/no outcome is known so long after a subject's start.
const ASSESSED_AFTER: u32 = 84;

pub fn date(day: u32) -> NaiveDate {
    NaiveDate::from_ymd_opt(2022, 1, 3).unwrap() + Days::new(day.into())
}

struct Patient {
    site: u32,
    number: u32,
    is_control: bool,
    start: u32,
    /// The day on which it first reaches an export.
    entered: u32,
    /// Days to its event and to its loss, and the days that the event takes to be reported.
    event: u32,
    loss: u32,
    lag: u32,
    responds: bool,
    has_left: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ExportRow {
    pub id: String,
    pub is_control: bool,
    pub start: u32,
    pub days: f64,
    /// An event or a response. `None` while a response is pending.
    pub flag: Option<bool>,
}

pub struct SimulatedTrial {
    pub rng: ChaCha8Rng,
    pub has_times: bool,
    is_sorted_by_id: bool,
    patients: Vec<Patient>,
}

impl SimulatedTrial {
    pub fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (size, sites) = (rng.random_range(200..700), rng.random_range(8..25));
        let (enrolment, median) = (rng.random_range(360.0..540.0), rng.random_range(360.0..900.0));
        let mut starts: Vec<u32> =
            (0..size).map(|_| (enrolment * rng.random::<f64>().powf(0.7)) as u32).collect();
        starts.sort();
        let mut numbers = vec![0; sites];
        let patient = |start: u32| {
            // The first sites are the largest.
            let site = (sites as f64 * rng.random::<f64>().powf(1.5)) as usize;
            numbers[site] += 1;
            let [event, loss] =
                [median, 5000.0].map(|median: f64| 1 + (-median * rng.random::<f64>().log2()) as u32);
            let most_lag = if rng.random_bool(0.05) { 200 } else { 45 };
            Patient {
                site: 101 + site as u32,
                number: numbers[site],
                is_control: rng.random(),
                start,
                entered: start + rng.random_range(0..21),
                event,
                loss,
                lag: rng.random_range(0..most_lag),
                responds: rng.random_bool(0.35),
                has_left: false,
            }
        };
        let patients = starts.into_iter().map(patient).collect();
        Self { has_times: seed % 4 < 3, is_sorted_by_id: rng.random(), rng, patients }
    }

    /// One month's queries, adjudications and withdrawals.
    pub fn clean(&mut self, today: u32) {
        for patient in self.patients.iter_mut().filter(|patient| patient.entered < today) {
            let shift = self.rng.random_range(1..30);
            match self.rng.random_range(0..1000) {
                0..2 => patient.has_left = true,
                2..5 => patient.event += shift,
                5..8 => patient.event = patient.event.saturating_sub(shift).max(1),
                8..11 => patient.event += 2000,
                11..14 => patient.start = patient.start.saturating_sub(shift / 4),
                14..17 => patient.loss = patient.loss.min((today - patient.start).saturating_sub(90).max(1)),
                17..22 => patient.responds ^= true,
                22 => patient.is_control ^= true,
                _ => {}
            }
        }
    }

    pub fn rows(&self, today: u32) -> Vec<ExportRow> {
        let row = |it: &Patient| {
            let on_study = today - it.start;
            let has_event = it.event <= it.loss && it.event + it.lag <= on_study;
            let last_visit = (on_study / BETWEEN_VISITS * BETWEEN_VISITS).min(it.loss).max(1);
            ExportRow {
                id: format!("ONC-{}-{:03}", it.site, it.number),
                is_control: it.is_control,
                start: it.start,
                days: if has_event { it.event } else { last_visit }.into(),
                flag: if self.has_times {
                    Some(has_event)
                } else {
                    (on_study >= ASSESSED_AFTER).then_some(it.responds)
                },
            }
        };
        let mut rows: Vec<_> =
            self.patients.iter().filter(|it| it.entered < today && !it.has_left).map(row).collect();
        if self.is_sorted_by_id {
            rows.sort_by(|a, b| a.id.cmp(&b.id));
        }
        rows
    }

    pub fn text(&self, rows: &[ExportRow]) -> String {
        let line = |row: &ExportRow| {
            let arm = if row.is_control { "control" } else { "treatment" };
            let flag = row.flag.map(|flag| u8::from(flag).to_string()).unwrap_or_default();
            match self.has_times {
                true => format!("{},{arm},{},{},{flag}\n", row.id, date(row.start), row.days),
                false => format!("{},{arm},{flag}\n", row.id),
            }
        };
        let header = if self.has_times { "subject,arm,start,time,event\n" } else { "subject,arm,outcome\n" };
        rows.iter().map(line).fold(header.into(), |all, line| all + &line)
    }
}
