//! What is known of a trial, reduced to the counts that the model is fitted to. Time runs from the first start.

use super::cohort::{Cohort, Dropout};
use super::enrolment::Entrants;
use super::lag::LagBelief;
use super::roster::Roster;
use super::visits::{Visits, has_stopped_enrolling, last_day};
use super::wait::AgeScale;
use crate::model::accrual::{Accrual, Wait};
use crate::model::calendar::Calendar;
use crate::model::survival::FollowUp;
use crate::time::day_number;

/// The open period on the calendar. All but `elapsed` are in days.
#[derive(Clone, Copy)]
pub struct Today {
    elapsed: f64,
    start: f64,
    opens: f64,
    pub period: f64,
}

impl Today {
    pub fn new(calendar: Calendar, elapsed: u32) -> Self {
        let [start, opens] = [0, elapsed].map(|period| day_number(calendar.opens(period)));
        Self { elapsed: elapsed.into(), start, opens, period: calendar.days() }
    }
}

pub enum StartsSeen {
    Unknown,
    Counted(f64),
    /// The subjects in all, and those who started in each of some equal stretches up to a time.
    Dated {
        subjects: f64,
        until: f64,
        counts: Vec<f64>,
        has_closed: bool,
    },
}

pub enum ResultsSeen {
    Counted(f64),
    /// Subjects by their time on study, and how many of each group have an outcome.
    ByStart(Vec<(Entrants, f64)>),
    Followed(Cohort),
}

pub struct DataSeen {
    pub scale: AgeScale,
    /// In days.
    pub period: f64,
    /// The time to which the data run, and from then to the opening of the present period.
    pub now: f64,
    pub staleness: f64,
    pub starts: StartsSeen,
    pub results: ResultsSeen,
    pub lag: LagBelief,
    pub dropout: Dropout,
}

impl DataSeen {
    /// The plan expects its readout after `planned` periods, and so many results are `known`.
    pub fn new(plan: &Accrual, planned: f64, known: u32, roster: &Roster, today: Today) -> Self {
        let middle = plan.curve().map_or(planned, |curve| curve.median.min(planned / 2.0));
        let enrolled = roster.enrolled.map(|enrolled| f64::from(enrolled.max(known)));
        let has_begun = known > 0 || enrolled > Some(0.0);
        let now = if has_begun { today.elapsed.max(0.5) } else { today.elapsed };
        let counted = Self {
            scale: AgeScale { middle: middle.max(1e-3) },
            period: today.period,
            now,
            staleness: today.elapsed - now,
            starts: enrolled.map_or(StartsSeen::Unknown, StartsSeen::Counted),
            results: ResultsSeen::Counted(known.into()),
            lag: LagBelief::planned(stated_lag(plan), today.period),
            dropout: Dropout::planned(plan),
        };
        match roster.cut_off(plan, today.period, today.opens + today.period + 2.0) {
            Some(cut_off) if today.period >= 1.0 => counted.dated(plan, known, roster, today, cut_off),
            _ => counted,
        }
    }

    /// Whether there is nothing to go by but the plan.
    pub fn is_outset(&self) -> bool {
        self.now == 0.0
    }

    fn dated(self, plan: &Accrual, known: u32, roster: &Roster, today: Today, cut_off: f64) -> Self {
        let mut days: Vec<f64> = roster.starts().collect();
        days.sort_by(f64::total_cmp);
        // A few starts before the plan's are taken as mistyped.
        let first = if days[days.len() / 20] < today.start {
            days[days.len() / 100]
        } else {
            days[0].max(today.start)
        };
        let since = |day: f64| (day - first).max(0.0) / today.period;
        let subjects = roster.subjects(known) as f64;
        let has_closed = subjects >= plan.enrolment.subjects.into() || has_stopped_enrolling(&days, cut_off);
        // Once nobody starts, outcomes cannot tell an old export from a long wait.
        let received = roster.received.filter(|_| has_closed && plan.curve().is_none());
        let cut_off = received.map_or(cut_off, |day| day.min(today.opens + today.period));
        let now = since(cut_off + 1.0).max(1.0 / today.period);
        let mut counts = vec![0.0; 10];
        for &day in &days {
            counts[((10.0 * since(day) / now) as usize).min(9)] += subjects / days.len() as f64;
        }
        let starts = StartsSeen::Dated { subjects, until: now, counts, has_closed };
        let dated = Self { now, staleness: (today.opens - cut_off) / today.period, starts, ..self };
        if plan.curve().is_some() {
            return dated.followed(plan, roster, cut_off);
        }
        Self { results: by_start(roster, cut_off, today.period), ..dated }
    }

    fn followed(self, plan: &Accrual, roster: &Roster, cut_off: f64) -> Self {
        let unseen = |&start: &f64| FollowUp {
            days: (cut_off - start).max(0.0),
            start: Some(start),
            ..FollowUp::default()
        };
        let subjects: Vec<FollowUp> =
            roster.times.iter().copied().chain(roster.waiting.iter().map(unseen)).collect();
        let cohort =
            |visits: Visits| Cohort::new(plan, self.scale, &subjects, visits, [cut_off, self.period]);
        let visits = Visits::new(&roster.times, cut_off);
        let first = cohort(visits);
        let lag =
            LagBelief::learned(stated_lag(plan), self.period, &first.stretches, &roster.sightings, cut_off);
        // A subject whose event is yet to be reported goes silent, but is not lost.
        let patience =
            lag.evident.map(|lag| visits.between + 2.5 * lag).filter(|&days| days > visits.patience);
        let cohort = patience.map_or(first, |patience| cohort(Visits { patience, ..visits }));
        Self { lag, dropout: cohort.dropout, results: ResultsSeen::Followed(cohort), ..self }
    }
}

fn by_start(roster: &Roster, cut_off: f64, period: f64) -> ResultsSeen {
    let finished = roster.finished.iter().map(|start| (start, 1.0));
    let subjects = finished.chain(roster.waiting.iter().map(|start| (start, 0.0)));
    let mut subjects: Vec<(f64, f64)> =
        subjects.map(|(start, outcomes)| ((cut_off - start).max(0.0) / period, outcomes)).collect();
    subjects.sort_by(|a, b| a.0.total_cmp(&b.0));
    let group = |subjects: &[(f64, f64)]| {
        let (ages, outcomes): (Vec<f64>, Vec<f64>) = subjects.iter().copied().unzip();
        (Entrants::of(&ages), outcomes.iter().sum())
    };
    ResultsSeen::ByStart(subjects.chunks(subjects.len().div_ceil(64).max(1)).map(group).collect())
}

fn stated_lag(plan: &Accrual) -> Option<f64> {
    if let Wait::Event { reporting_lag, .. } = plan.wait { reporting_lag } else { None }
}

impl Roster {
    pub fn starts(&self) -> impl Iterator<Item = f64> {
        let timed = self.times.iter().filter_map(|subject| subject.start);
        timed.chain(self.waiting.iter().copied()).chain(self.finished.iter().copied())
    }

    /// Those who are listed, with or without a start.
    fn subjects(&self, known: u32) -> usize {
        self.waiting.len() + self.times.len().max(known as usize)
    }

    /// The last day, up to `latest`, that the data are known to reach. There is none if most subjects lack a
    /// start, or if only those with a result are listed.
    pub fn cut_off(&self, plan: &Accrual, period: f64, latest: f64) -> Option<f64> {
        let follow_up = if let Wait::FollowUp(periods) = plan.wait { periods * period } else { 0.0 };
        let ends = self.times.iter().filter_map(FollowUp::end);
        let outcomes = self.finished.iter().map(|start| start + follow_up);
        let (day, dated) = last_day(ends.chain(outcomes).chain(self.waiting.iter().copied()), latest)?;
        let enrolled = self.enrolled? as usize;
        (2 * dated > enrolled).then_some(day)
    }
}
