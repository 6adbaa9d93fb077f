//! The wait from a subject's start to its result: what the plan allows, and one law that it may have.

use super::bends::{BENDS, Bendable, Stretch};
use super::curves::{CURVES, CurveShape, IF_CURE_IS_STATED, IF_ONLY_COUNTED};
use crate::model::accrual::{Accrual, Wait};
use crate::model::survival_curve::SurvivalCurve;

pub const AGES: usize = 40;

/// Of the log odds of being cured.
const CURE_DOUBT: f64 = 0.18;
/// Of the log of the hazard before the first visit.
const LEAD_IN_DOUBT: f64 = 1.5;
/// The chance that a fixed follow-up is as planned or is not, and the standard deviation of its length, as a share.
const FOLLOW_UPS: [(f64, f64); 2] = [(0.9, 0.04), (0.1, 0.3)];

/// Time on study, cut into stretches that widen with it. Half of them lie before `middle`.
#[derive(Clone, Copy)]
pub struct AgeScale {
    pub middle: f64,
}

impl AgeScale {
    /// From 0 to `AGES`.
    pub fn place(self, age: f64) -> f64 {
        let age = age.max(0.0);
        AGES as f64 * age / (age + self.middle)
    }

    pub fn age(self, place: f64) -> f64 {
        self.middle * place / (AGES as f64 - place).max(0.1)
    }

    pub fn edges(self, stretch: usize) -> [f64; 2] {
        [stretch, stretch + 1].map(|place| self.age(place as f64))
    }
}

/// Where each unknown lies, in standard deviations of its prior.
#[derive(Clone, Copy)]
pub struct WaitUnknowns {
    pub bends: [f64; BENDS],
    pub cured: f64,
    pub lead_in: f64,
}

pub struct WaitPrior {
    pub chance: f64,
    shape: WaitShape,
}

enum WaitShape {
    /// `hazards` are those of the subjects who are not cured, summed over each stretch.
    Event {
        scale: AgeScale,
        hazards: Bendable,
        cured: f64,
        lead_in: f64,
    },
    FollowUp {
        periods: f64,
        doubt: f64,
    },
}

impl WaitPrior {
    /// One for each shape that the wait may have, the plan's first. Events that only a visit finds are rare
    /// before it, which would pass for a rising hazard. So the `lead_in` has a hazard of its own. There
    /// is none if subjects' times are not known.
    pub fn all(plan: &Accrual, scale: AgeScale, lead_in: Option<f64>) -> Vec<Self> {
        match plan.wait {
            Wait::FollowUp(periods) => {
                let prior = |(chance, doubt)| Self { chance, shape: WaitShape::FollowUp { periods, doubt } };
                FOLLOW_UPS.map(prior).into()
            }
            Wait::Event { curve, states_cured, .. } => {
                let discount = if states_cured { IF_CURE_IS_STATED } else { 1.0 }
                    * if lead_in.is_none() { IF_ONLY_COUNTED } else { 1.0 };
                let prior = |(i, shape): (usize, &CurveShape)| {
                    let cured = curve.cured + shape.cured * (1.0 - 2.0 * curve.cured);
                    let (hazards, lead_in) = (hazards(&curve, shape, cured, scale), lead_in.unwrap_or(0.0));
                    let chance = if i == 0 { shape.chance } else { discount * shape.chance };
                    Self { chance, shape: WaitShape::Event { scale, hazards, cured, lead_in } }
                };
                CURVES.iter().enumerate().map(prior).collect()
            }
        }
    }

    pub fn law(&self, unknowns: WaitUnknowns, dropout: f64) -> WaitLaw {
        match self.shape {
            WaitShape::FollowUp { periods, doubt } => {
                let [length, spread, early, lost, ..] = unknowns.bends;
                WaitLaw::FollowUp {
                    periods: (periods + doubt * (periods + 4.0) * length).max(0.0),
                    spread: 0.01 * (periods + 4.0) * spread.exp(),
                    early: logistic(-6.0 + 2.0 * early),
                    evaluable: (-dropout * periods).exp() * logistic(6.0 + 2.0 * lost),
                }
            }
            WaitShape::Event { scale, ref hazards, cured, lead_in } => {
                let cured = logistic((cured / (1.0 - cured)).ln() + CURE_DOUBT * unknowns.cured);
                let early = (LEAD_IN_DOUBT * unknowns.lead_in).exp_m1();
                let hazards = hazards.at(unknowns.bends).enumerate().map(|(stretch, hazard)| {
                    let [from, to] = scale.edges(stretch);
                    hazard * (1.0 + early * ((lead_in - from) / (to - from)).clamp(0.0, 1.0))
                });
                WaitLaw::Event(EventLaw::new(scale, hazards, cured, dropout))
            }
        }
    }
}

fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

/// The plan's hazards in another `shape`, raised so that its median holds though so many are `cured`.
fn hazards(curve: &SurvivalCurve, shape: &CurveShape, cured: f64, scale: AgeScale) -> Bendable {
    let between = |[from, to]: [f64; 2]| {
        (curve.hazard_by(to) - curve.hazard_by(from)) * (shape.factor)(from.midpoint(to) / curve.median)
    };
    let by_median: f64 =
        (0..20).map(|i| between([i, i + 1].map(|i| f64::from(i) / 20.0 * curve.median))).sum();
    let raised = -((0.5 - cured) / (1.0 - cured)).ln() / by_median;
    let stretch = |stretch: usize| {
        let (hazard, place) = (raised * between(scale.edges(stretch)), stretch as f64 + 0.5);
        let weight = if 2 * stretch < AGES { hazard } else { 0.0 };
        (hazard, Stretch { place: place / AGES as f64, log_time: scale.age(place.max(1.5)).ln(), weight })
    };
    Bendable::new((0..AGES).map(stretch), shape.doubt)
}

#[expect(clippy::large_enum_variant, reason = "it is made thousands of times, and never stored")]
pub enum WaitLaw {
    Event(EventLaw),
    /// Outcomes come at about `periods`, but for a share that are known `early`, as when a subject dies.
    FollowUp {
        periods: f64,
        spread: f64,
        early: f64,
        evaluable: f64,
    },
}

pub struct EventLaw {
    scale: AgeScale,
    /// In each stretch, of all who are still at risk.
    pub hazards: [f64; AGES],
    /// By the end of each stretch: the share who have had an event, and the share who have dropped out.
    events: [f64; AGES + 1],
    lost: [f64; AGES + 1],
}

impl EventLaw {
    fn new(scale: AgeScale, uncured_hazards: impl Iterator<Item = f64>, cured: f64, dropout: f64) -> Self {
        let mut law = Self { scale, hazards: [0.0; AGES], events: [0.0; AGES + 1], lost: [0.0; AGES + 1] };
        let mut at_risk = [1.0 - cured, cured];
        for (i, hazard) in uncured_hazards.enumerate() {
            let [from, to] = scale.edges(i);
            let loss = dropout * (to - from);
            let leaving = [at_risk[0] * -(-hazard - loss).exp_m1(), at_risk[1] * -(-loss).exp_m1()];
            let exposure = leaving[0] / (hazard + loss).max(f64::MIN_POSITIVE);
            let of_cured = if loss > 0.0 { leaving[1] / loss } else { at_risk[1] };
            let uncured_share = if of_cured > 0.0 { exposure / (exposure + of_cured) } else { 1.0 };
            law.hazards[i] = hazard * uncured_share / (to - from);
            law.events[i + 1] = law.events[i] + hazard * exposure;
            law.lost[i + 1] = law.lost[i] + loss * exposure + leaving[1];
            at_risk = [at_risk[0] - leaving[0], at_risk[1] - leaving[1]];
        }
        law
    }

    fn read(&self, shares: &[f64; AGES + 1], age: f64) -> f64 {
        let place = self.scale.place(age);
        let stretch = (place as usize).min(AGES - 1);
        shares[stretch] + (place - stretch as f64) * (shares[stretch + 1] - shares[stretch])
    }
}

impl WaitLaw {
    /// The share who have had their result, of subjects whose ages are spread over `width` about `age`.
    pub fn by(&self, age: f64, width: f64) -> f64 {
        match *self {
            Self::Event(ref law) => law.read(&law.events, age),
            Self::FollowUp { periods, spread, early, evaluable } => {
                let on_time = logistic((age - periods) / spread.hypot(0.25 * width));
                evaluable * ((1.0 - early) * on_time + early * (age / (periods + spread)).clamp(0.0, 1.0))
            }
        }
    }

    /// The share whom an export shows as lost.
    pub fn lost_by(&self, age: f64) -> f64 {
        if let Self::Event(law) = self { law.read(&law.lost, age) } else { 0.0 }
    }

    /// The age at which nothing more is awaited of a subject, if there is one.
    pub fn end(&self) -> Option<f64> {
        if let Self::FollowUp { periods, .. } = *self { Some(periods) } else { None }
    }
}
