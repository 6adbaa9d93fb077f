//! One way that a trial may run, what it expects of the data, and a sample of those that fit them.

use std::array::from_fn;

use super::bends::BENDS;
use super::enrolment::{Entrants, PaceCourse, PacePrior};
use super::lag::Lag;
use super::observed::{DataSeen, ResultsSeen, StartsSeen};
use super::posterior::{Peak, Tallied, Unknowns, ln_density};
use super::wait::{WaitLaw, WaitPrior, WaitUnknowns};
use crate::model::accrual::Accrual;
use crate::model::normal::normal_quantile;

const DRAWS: u32 = 256;

pub struct TrialScenario<'a> {
    pub observed: &'a DataSeen,
    pub places: f64,
    pub pace: PaceCourse,
    pub wait: WaitLaw,
    lag: Lag,
    /// How lucky the rest of enrolment is, or once that is over, how far the dates slip. In standard deviations.
    pub luck: f64,
}

/// Each shape that enrolment and the wait may have.
pub struct Prior<'a> {
    pub observed: &'a DataSeen,
    places: f64,
    paces: Vec<PacePrior>,
    waits: Vec<WaitPrior>,
}

type Shapes<'a> = (&'a PacePrior, &'a WaitPrior);

impl<'a> Prior<'a> {
    pub fn new(plan: &Accrual, observed: &'a DataSeen) -> Self {
        let paces = match observed.starts {
            StartsSeen::Dated { has_closed: true, .. } => {
                PacePrior::all(&plan.enrolment, 0.0).drain(..1).collect()
            }
            StartsSeen::Dated { .. } => PacePrior::all(&plan.enrolment, observed.now),
            _ => PacePrior::all(&plan.enrolment, 0.0),
        };
        let lead_in =
            if let ResultsSeen::Followed(cohort) = &observed.results { Some(cohort.lead_in) } else { None };
        let waits = WaitPrior::all(plan, observed.scale, lead_in);
        Self { observed, places: plan.enrolment.subjects.into(), paces, waits }
    }

    /// The plan's own.
    pub fn as_planned(&self) -> TrialScenario<'a> {
        self.scenario((&self.paces[0], &self.waits[0]), &Unknowns::default())
    }

    fn scenario(&self, (pace, wait): Shapes, unknowns: &Unknowns) -> TrialScenario<'a> {
        let [.., cured, lead_in, dropout, lag, luck] = *unknowns;
        let of_wait = WaitUnknowns { bends: from_fn(|i| unknowns[2 * i]), cured, lead_in };
        TrialScenario {
            observed: self.observed,
            places: self.places,
            pace: pace.course(from_fn::<_, BENDS, _>(|i| unknowns[2 * i + 1])),
            wait: wait.law(of_wait, self.observed.dropout.at(dropout)),
            lag: self.observed.lag.at(lag),
            luck,
        }
    }

    /// Scenarios from the posterior, with weights that sum to one. They are spread by Sobol's sequence, so the
    /// same data always give the same ones.
    pub fn sample(&self) -> Vec<(TrialScenario<'a>, f64)> {
        let shapes = self.paces.iter().flat_map(|pace| self.waits.iter().map(move |wait| (pace, wait)));
        let peaks: Vec<(Shapes, Peak)> =
            shapes.map(|shapes| (shapes, Peak::find(|it| self.scenario(shapes, it).expects()))).collect();
        let ln_chance = |(pace, wait): &Shapes| (pace.chance * wait.chance).ln();
        let shares =
            normalised(peaks.iter().map(|(shapes, peak)| ln_chance(shapes) + peak.ln_evidence()).collect());

        let (mut scenarios, mut ln_weights) = (Vec::new(), Vec::new());
        for (seed, ((shapes, peak), share)) in (0..).zip(peaks.iter().zip(shares)) {
            let draws = (share * f64::from(DRAWS) + 0.9) as u32;
            for draw in 0..draws {
                let uniform = |i: usize| f64::from(sobol_burley::sample(draw, i as u32, seed));
                let deviates: Unknowns = from_fn(|i| normal_quantile(uniform(i).clamp(1e-4, 1.0 - 1e-4)));
                let unknowns = peak.draw(deviates);
                let scenario = self.scenario(*shapes, &unknowns);
                let excess = ln_density(&unknowns, &scenario.expects()) - ln_density(&deviates, &[])
                    + peak.ln_volume()
                    - peak.ln_evidence();
                // One draw that is far out must not outweigh the rest.
                ln_weights.push((share / f64::from(draws)).ln() + excess.clamp(-30.0, 1.5));
                debug_assert!(!excess.is_nan(), "a scenario has no weight");
                scenarios.push(scenario);
            }
        }
        scenarios.into_iter().zip(normalised(ln_weights)).collect()
    }
}

fn normalised(ln_weights: Vec<f64>) -> Vec<f64> {
    let most = ln_weights.iter().copied().fold(f64::MIN, f64::max);
    let total: f64 = ln_weights.iter().map(|it| (it - most).exp()).sum();
    ln_weights.into_iter().map(|it| (it - most).exp() / total).collect()
}

/// Two Poisson counts with a fixed total are a binomial one.
fn binomial(count: f64, all: f64, mean: f64) -> [Tallied; 2] {
    [(count, mean), ((all - count).max(0.0), all - mean)]
}

/// Sites open, pause and compete, so the starts in a short time vary by a tenth more than chance would have it.
fn of_starts(count: f64, mean: f64) -> Tallied {
    let worth = 1.0 / (1.0 + 0.01 * count);
    (worth * count, worth * mean)
}

impl TrialScenario<'_> {
    /// Each count that is known, with the mean that this scenario gives it.
    fn expects(&self) -> Vec<Tallied> {
        let (mut counts, now) = (Vec::with_capacity(80), self.observed.now);
        match self.observed.starts {
            StartsSeen::Unknown | StartsSeen::Dated { has_closed: true, .. } => {}
            StartsSeen::Counted { subjects, .. } => counts.push((subjects, self.pace.by(self.last_start()))),
            StartsSeen::Dated { counts: ref starts, .. } => {
                let by = |i: usize| self.pace.by(now * i as f64 / starts.len() as f64);
                counts
                    .extend(starts.iter().enumerate().map(|(i, &count)| of_starts(count, by(i + 1) - by(i))));
            }
        }
        match &self.observed.results {
            ResultsSeen::Counted(_) if now == 0.0 => {}
            &ResultsSeen::Counted(results) => {
                let all = self.observed.starts.subjects().unwrap_or(self.places);
                let mean: f64 = self.enrolled().map(|group| group.size * self.reported(group)).sum();
                counts.extend(binomial(results, all, mean));
            }
            ResultsSeen::ByStart(groups) => {
                for &(group, outcomes) in groups {
                    let share = self.reported(group).clamp(1e-6, 1.0 - 1e-6);
                    counts.extend(binomial(outcomes, group.size, share * group.size));
                }
            }
            ResultsSeen::Followed(cohort) => {
                let (WaitLaw::Event(law), reported) = (&self.wait, self.lag.reported()) else {
                    return counts;
                };
                let stretches = cohort.stretches.iter().zip(law.hazards);
                counts.extend(stretches.map(|(it, hazard)| (it.events, hazard * it.on_record(&reported))));
            }
        }
        counts
    }

    /// When the last subject so far started, if their starts are not known.
    pub fn last_start(&self) -> f64 {
        let full = match self.observed.starts {
            StartsSeen::Counted { has_closed: false, .. } => return self.observed.now,
            ref starts => starts.subjects().unwrap_or(self.places),
        };
        self.pace.time_of(full).min(self.observed.now)
    }

    /// The subjects so far, if their starts are not known.
    pub fn enrolled(&self) -> impl Iterator<Item = Entrants> {
        let last = self.last_start();
        let subjects = self.observed.starts.subjects().unwrap_or_else(|| self.pace.by(last));
        self.pace.groups(subjects, [0.0, last], self.observed.now)
    }

    /// The share of a group whose results are on record.
    pub fn reported(&self, Entrants { age, width, .. }: Entrants) -> f64 {
        if self.lag.days == 0.0 {
            return self.wait.by(age, width);
        }
        let lags = self.lag.typical();
        lags.iter().map(|days| self.wait.by(age - days / self.observed.period, width)).sum::<f64>()
            / lags.len() as f64
    }
}
