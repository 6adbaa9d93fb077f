//! Each subject's follow-up at the cut-off, summed into what tells of the hazard and of drop-out.

use std::f64::consts::LN_2;

use super::delays::{DELAYS, least_delays};
use super::enrolment::Entrants;
use super::visits::{Visits, silence};
use super::wait::{AGES, AgeScale};
use crate::model::accrual::Accrual;
use crate::model::survival::FollowUp;

/// Subjects who dropped out, and the time in which they could have.
#[derive(Clone, Copy)]
pub struct Dropout {
    lost: f64,
    exposure: f64,
}

impl Dropout {
    /// The plan's, which is worth the follow-up that ten results take.
    pub fn planned(plan: &Accrual) -> Self {
        let exposure = 10.0 * plan.curve().map_or(plan.enrolment.periods, |curve| curve.median) / LN_2;
        Self { lost: plan.dropout_hazard() * exposure, exposure }
    }

    /// The hazard, at so many standard deviations from the likeliest.
    pub fn at(self, deviations: f64) -> f64 {
        self.lost / self.exposure * (deviations / (self.lost + 12.0).sqrt()).exp()
    }
}

/// The events in one stretch of time on study, and the time at risk in it by how long before the cut-off that was.
#[derive(Clone, Copy)]
pub struct AtRisk {
    pub events: f64,
    pub exposure: [f64; DELAYS],
}

impl AtRisk {
    /// The time at risk whose events would be on record, given the share `reported` after each delay.
    pub fn on_record(&self, reported: &[f64; DELAYS]) -> f64 {
        self.exposure.iter().zip(reported).map(|(time, share)| time * share).sum()
    }
}

pub struct Cohort {
    pub stretches: Vec<AtRisk>,
    /// Those who are still followed.
    pub followed: Vec<Entrants>,
    /// Half the time between visits.
    pub lead_in: f64,
    pub dropout: Dropout,
}

/// One subject, in periods.
struct StudyTime {
    at_risk: f64,
    since_start: f64,
    has_event: bool,
    is_followed: bool,
}

impl StudyTime {
    /// A subject who is still followed has had no event on record up to the cut-off, whenever it was seen.
    fn new(subject: &FollowUp, cut_off: f64, patience: f64, period: f64) -> Self {
        let silence = silence(subject, cut_off);
        let is_followed = !subject.has_event && silence.is_none_or(|days| days <= patience);
        Self {
            at_risk: (subject.days + silence.filter(|_| is_followed).unwrap_or(0.0)).max(0.5) / period,
            since_start: subject.start.map_or(f64::MAX, |start| (cut_off - start) / period),
            has_event: subject.has_event,
            is_followed,
        }
    }
}

impl Cohort {
    /// The `cut_off`, the `visits` and the `period` are in days.
    pub fn new(
        plan: &Accrual,
        scale: AgeScale,
        subjects: &[FollowUp],
        visits: Visits,
        [cut_off, period]: [f64; 2],
    ) -> Self {
        let courses: Vec<StudyTime> = subjects
            .iter()
            .map(|subject| StudyTime::new(subject, cut_off, visits.patience, period))
            .collect();
        let mut ages: Vec<f64> = courses.iter().filter(|it| it.is_followed).map(|it| it.at_risk).collect();
        ages.sort_by(f64::total_cmp);
        let lost = courses.iter().filter(|it| !it.is_followed && !it.has_event).count() as f64;

        // Whoever dropped out in the last stretch is not yet silent, and still passes for being followed.
        let lead_in = visits.between / period / 2.0;
        let unseen = visits.patience / period - lead_in;
        let whole: f64 = courses.iter().map(|it| it.at_risk).sum();
        let recent: f64 =
            courses.iter().map(|it| (it.at_risk - (it.since_start - unseen).max(0.0)).max(0.0)).sum();
        let prior = Dropout::planned(plan);
        let dropout =
            Dropout { lost: prior.lost + lost, exposure: prior.exposure + whole - recent + lost * lead_in };
        let unnoticed = (dropout.at(0.0) * recent).min(ages.len() as f64 / 2.0);
        // The lost left between visits, and the unnoticed are no longer at risk.
        let true_share = (1.0 + (lost * lead_in - unnoticed * unseen / 2.0) / whole).max(0.5);

        let mut stretches = stretches(&courses, scale, period);
        stretches.iter_mut().flat_map(|it| &mut it.exposure).for_each(|time| *time *= true_share);
        let still = 1.0 - unnoticed / ages.len().max(1) as f64;
        let groups = ages.chunks(ages.len().div_ceil(24).max(1)).map(Entrants::of);
        let followed = groups.map(|group| Entrants { size: still * group.size, ..group }).collect();
        Self { stretches, followed, lead_in, dropout }
    }
}

fn stretches(courses: &[StudyTime], scale: AgeScale, period: f64) -> Vec<AtRisk> {
    let mut stretches = vec![AtRisk { events: 0.0, exposure: [0.0; DELAYS] }; AGES];
    let ends: [f64; AGES] = std::array::from_fn(|i| if i + 1 < AGES { scale.edges(i)[1] } else { f64::MAX });
    let least_delays = least_delays().map(|days| days / period);
    for course in courses {
        // Its time is cut wherever it passes into another stretch, or nearer to the cut-off.
        let (mut age, mut stretch, mut delay) = (0.0, 0, DELAYS - 1);
        while age < course.at_risk {
            let nearer = if delay > 0 { course.since_start - least_delays[delay] } else { f64::MAX };
            let next = ends[stretch].min(nearer).min(course.at_risk).max(age);
            stretches[stretch].exposure[delay] += next - age;
            age = next;
            if nearer <= age {
                delay -= 1;
            } else if age < course.at_risk {
                stretch += 1;
            }
        }
        stretches[stretch].events += f64::from(course.has_event);
    }
    stretches
}
