//! The results that one scenario has yet to give. Time runs from the data's cut-off.

use super::enrolment::Entrants;
use super::observed::ResultsSeen;
use super::scenario::TrialScenario;
use crate::model::normal::normal_cdf;

pub const KNOTS: usize = 32;
pub type Knots = [f64; KNOTS + 1];

/// The count of the results that are not on record, by the time at which they have happened.
pub struct Future {
    times: Knots,
    means: Knots,
    variances: Knots,
    /// When the last subject's follow-up is over, if it has a fixed length.
    end: Option<f64>,
    slip: f64,
}

impl Future {
    pub fn new(scenario: &TrialScenario, times: Knots) -> Self {
        let slip = scenario
            .observed
            .slip
            .map_or(0.0, |[least, most]| least + (most - least) * normal_cdf(scenario.luck));
        let mut future =
            Self { times, means: [0.0; KNOTS + 1], variances: [0.0; KNOTS + 1], end: None, slip };
        let (enrolled, youngest) = future.add_enrolled(scenario);
        let has_closed = scenario.observed.starts.has_closed();
        let to_enrol = scenario.places - enrolled;
        let last_start =
            if has_closed || to_enrol < 0.5 { -youngest } else { future.add_the_rest(scenario, to_enrol) };
        Self { end: scenario.wait.end().map(|wait| last_start + wait), ..future }
    }

    /// Adds the subjects who are enrolled. It gives their number, and the least time on study of those who are awaited.
    fn add_enrolled(&mut self, scenario: &TrialScenario) -> (f64, f64) {
        let observed = scenario.observed;
        let awaited: Vec<Entrants> = match &observed.results {
            ResultsSeen::ByStart(groups) => {
                let waiting =
                    groups.iter().map(|&(group, outcomes)| Entrants { size: group.size - outcomes, ..group });
                waiting.filter(|group| group.size > 0.0).collect()
            }
            ResultsSeen::Followed(cohort) => cohort.followed.clone(),
            &ResultsSeen::Counted(results) => {
                let groups: Vec<Entrants> = scenario.enrolled().collect();
                let enrolled: f64 = groups.iter().map(|group| group.size).sum();
                let reported: f64 = groups.iter().map(|&group| group.size * scenario.reported(group)).sum();
                self.add(scenario, &groups, (enrolled - results).max(0.0), reported, enrolled - reported);
                return (enrolled.max(results), observed.now - scenario.last_start());
            }
        };
        for &group in &awaited {
            let (reported, lost) = (scenario.reported(group), scenario.wait.lost_by(group.age));
            self.add(
                scenario,
                &[group],
                group.size,
                group.size * reported,
                group.size * (1.0 - reported - lost),
            );
        }
        let enrolled = observed.starts.subjects().unwrap_or(0.0);
        (enrolled, awaited.first().map_or(f64::MAX, |group| group.age - group.width / 2.0))
    }

    /// Adds those who are yet to start, and gives the time at which the last one does. Given that time, they
    /// start independently.
    fn add_the_rest(&mut self, scenario: &TrialScenario, subjects: f64) -> f64 {
        let (pace, now) = (&scenario.pace, scenario.observed.now);
        let until = pace.time_of(pace.by(now) + subjects * (scenario.luck / (subjects + 0.5).sqrt()).exp());
        let groups: Vec<Entrants> = pace.groups(subjects, [now, until], now).collect();
        self.add(scenario, &groups, subjects, 0.0, subjects);
        until - now
    }

    /// Adds so many `subjects`, each of whom may be in any of the `groups`. Of the groups' members, the scenario
    /// expects so many to have a result `on_record`, and so many to be `awaited`.
    fn add(
        &mut self,
        scenario: &TrialScenario,
        groups: &[Entrants],
        subjects: f64,
        on_record: f64,
        awaited: f64,
    ) {
        for (knot, time) in self.times.into_iter().enumerate() {
            let happened: f64 =
                groups.iter().map(|it| it.size * scenario.wait.by(it.age + time, it.width)).sum();
            let chance = ((happened - on_record) / awaited.max(1e-12)).clamp(0.0, 1.0);
            self.means[knot] += subjects * chance;
            self.variances[knot] += subjects * chance * (1.0 - chance);
        }
    }

    pub fn in_all(&self) -> f64 {
        self.means[KNOTS]
    }

    /// When so many results are expected to have happened.
    pub fn time_of(&self, results: f64) -> f64 {
        let time = match self.means.partition_point(|&mean| mean < results) {
            0 => 0.0,
            knot if knot > KNOTS => f64::INFINITY,
            knot => {
                let part = (results - self.means[knot - 1]) / (self.means[knot] - self.means[knot - 1]);
                self.times[knot - 1] + part * (self.times[knot] - self.times[knot - 1])
            }
        };
        // A trial with a fixed follow-up ends with its last subject's, however many were lost.
        time.min(self.end.unwrap_or(f64::INFINITY).max(0.0)) + self.slip
    }

    /// When the result of this number happens, if chance makes it late by each of some standard `deviates`.
    ///
    /// In a Poisson stream, the results expected by then have a gamma law, which is taken as Wilson and Hilferty's.
    /// Subjects who have had their result can have no other, which narrows it.
    pub fn times_of<const N: usize>(&self, result: f64, deviates: [f64; N]) -> [f64; N] {
        let knot = self.means.partition_point(|&mean| mean < result).clamp(1, KNOTS);
        let part = ((result - self.means[knot - 1]) / (self.means[knot] - self.means[knot - 1]).max(1e-12))
            .clamp(0.0, 1.0);
        let between = |values: &Knots| values[knot - 1] + part * (values[knot] - values[knot - 1]);
        let dispersion = (between(&self.variances) / between(&self.means).max(1e-12)).clamp(0.0, 1.0);
        let (centre, variance) = (result - (1.0 - dispersion) / 2.0, dispersion / (9.0 * result));
        deviates.map(|deviate| {
            self.time_of(centre * (1.0 - variance + deviate * variance.sqrt()).max(0.0).powi(3))
        })
    }
}
