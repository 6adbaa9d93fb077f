//! What is known of a trial, reduced to the counts that the model is fitted to. Time runs from the first start.

use super::cohort::{Cohort, Dropout};
use super::enrolment::Entrants;
use super::lag::LagBelief;
use super::reach::{NEARLY_FULL, Reach};
use super::roster::Roster;
use super::visits::Visits;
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
    Counted {
        subjects: f64,
        has_closed: bool,
    },
    /// With those who started in each of some equal stretches up to the cut-off.
    Dated {
        subjects: f64,
        counts: Vec<f64>,
        has_closed: bool,
    },
}

impl StartsSeen {
    pub fn subjects(&self) -> Option<f64> {
        match *self {
            Self::Unknown => None,
            Self::Counted { subjects, .. } | Self::Dated { subjects, .. } => Some(subjects),
        }
    }

    pub fn has_closed(&self) -> bool {
        matches!(self, Self::Counted { has_closed: true, .. } | Self::Dated { has_closed: true, .. })
    }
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
    /// If that time is only inferred: the least and the most by which it, and so every date, may be later.
    pub slip: Option<[f64; 2]>,
    pub starts: StartsSeen,
    pub results: ResultsSeen,
    pub lag: LagBelief,
    pub dropout: Dropout,
}

impl DataSeen {
    /// The plan expects its readout after `planned` periods, and so many results are `known`.
    pub fn new(plan: &Accrual, planned: f64, known: u32, roster: &Roster, today: Today) -> Self {
        let middle = plan.curve().map_or(planned, |curve| curve.median.min(planned / 2.0));
        let enrolled = roster.enrolment(plan, known).map(f64::from);
        // Results that came in the open period had its time so far in which to come.
        let spent = roster.counted_on.map_or(0.0, |day| ((day - today.opens) / today.period).clamp(0.0, 1.0));
        let has_begun = known > 0 || enrolled > Some(0.0);
        let now = (today.elapsed + spent).max(if has_begun { 0.1 } else { 0.0 });
        let (places, periods) = (f64::from(plan.enrolment.subjects), plan.enrolment.periods);
        let counted_starts = |subjects: f64| StartsSeen::Counted {
            subjects,
            has_closed: subjects >= places || (subjects >= NEARLY_FULL * places && now > periods),
        };
        let counted = Self {
            scale: AgeScale { middle: middle.max(1e-3) },
            period: today.period,
            now,
            staleness: today.elapsed - now,
            slip: None,
            starts: enrolled.map_or(StartsSeen::Unknown, counted_starts),
            results: ResultsSeen::Counted(known.into()),
            lag: LagBelief::planned(stated_lag(plan), today.period),
            dropout: Dropout::planned(plan),
        };
        match roster.reach(plan, known, [today.start, today.period, today.opens + today.period + 2.0]) {
            Some(reach) => counted.dated(plan, roster, &reach, today),
            None => counted,
        }
    }

    /// Whether there is nothing to go by but the plan.
    pub fn is_outset(&self) -> bool {
        self.now == 0.0
    }

    fn dated(self, plan: &Accrual, roster: &Roster, reach: &Reach, today: Today) -> Self {
        let &Reach { cut_off, has_closed, .. } = reach;
        let since = |day: f64| (day - reach.first_start).max(0.0) / today.period;
        let (now, subjects) = (since(cut_off + 1.0).max(1.0 / today.period), f64::from(reach.subjects));
        let mut counts = vec![0.0; 10];
        for &day in &reach.starts {
            counts[((10.0 * since(day) / now) as usize).min(9)] += subjects / reach.starts.len() as f64;
        }
        let age = today.opens - cut_off;
        let dated = Self {
            now,
            staleness: age / today.period,
            slip: reach.is_inferred.then(|| [-7.0, age.max(0.0) + 15.0].map(|days| days / today.period)),
            starts: StartsSeen::Dated { subjects, counts, has_closed },
            ..self
        };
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
        let has_follow_up = roster.times.iter().any(|subject| !subject.has_event);
        let waiting = roster.waiting.iter().filter(|&&start| start <= cut_off || !has_follow_up);
        let subjects: Vec<FollowUp> = roster.times.iter().copied().chain(waiting.map(unseen)).collect();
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
