//! How far each uncertain input can move, alone, before the advice changes.

use rayon::prelude::*;

use super::search::{Probe, Search, Sensitivity};
use crate::error::Result;
use crate::model::score::{Measure, Scored, moments};
use crate::model::{Inference, Plan, Position};
use crate::solver::{Care, Precision, Recommendation, Solved, advise};

#[derive(Clone, Copy)]
enum Assumption {
    Penalty,
    Cost(usize),
    /// Of an arm's rate; or, as arm 0, of the effect.
    PriorMean(usize),
    PriorSpread(usize),
}

impl Assumption {
    fn name(self, plan: &Plan) -> String {
        let arm = |arm: usize| ["prior", "control prior"][arm];
        match (self, plan.protocol.design.scored().map(|scored| scored.measure)) {
            (Self::Penalty, _) => "penalty for one period's delay".into(),
            (Self::Cost(project), _) => format!("total cost of {}", plan.firm.projects[project].name),
            (Self::PriorMean(i), None) => format!("{} mean", arm(i)),
            (Self::PriorSpread(i), None) => format!("{} strength, in outcomes", arm(i)),
            (Self::PriorMean(_), Some(Measure { name, .. })) => format!("prior {name}"),
            (Self::PriorSpread(_), Some(Measure { name, is_ratio: true, .. })) => {
                format!("prior sd of the log {name}")
            }
            (Self::PriorSpread(_), Some(Measure { name, .. })) => format!("prior sd of the {name}"),
        }
    }

    fn value(self, plan: &Plan) -> f64 {
        match (self, &plan.protocol.design.inference) {
            // A list may start with free periods.
            (Self::Penalty, _) => {
                (1..=1000).map(|delay| plan.firm.penalty.of(delay)).find(|&cost| cost > 0.0).unwrap_or(0.0)
            }
            (Self::Cost(project), _) => plan.firm.projects[project].spent(u32::MAX),
            (Self::PriorMean(arm), Inference::Response(it)) => it.priors[arm].mean(),
            (Self::PriorSpread(arm), Inference::Response(it)) => it.priors[arm].strength(),
            (Self::PriorMean(_), Inference::Score(it)) => it.estimate(moments(&it.prior).0),
            (Self::PriorSpread(_), Inference::Score(it)) => moments(&it.prior).1,
        }
    }

    /// The plan with this input multiplied. For a rate, its odds are.
    fn times(self, plan: &Plan, factor: f64) -> Plan {
        let (mut other, results) = (plan.clone(), plan.protocol.design.outcomes());
        match (self, &mut other.protocol.design.inference) {
            (Self::Penalty, _) => other.firm.penalty = plan.firm.penalty.times(factor),
            (Self::Cost(project), _) => {
                other.firm.projects[project] = plan.firm.projects[project].times(factor)
            }
            (Self::PriorMean(arm), Inference::Response(it)) => {
                it.set_prior(arm, it.priors[arm].reshaped(factor, 1.0))
            }
            (Self::PriorSpread(arm), Inference::Response(it)) => {
                it.set_prior(arm, it.priors[arm].reshaped(1.0, factor))
            }
            (Self::PriorMean(_), Inference::Score(it)) => shift(it, factor.ln(), results),
            (Self::PriorSpread(_), Inference::Score(it)) => {
                let mean = moments(&it.prior).0;
                for part in &mut it.prior {
                    (part.mean, part.sd) = (mean + factor * (part.mean - mean), factor * part.sd);
                }
            }
        }
        // How many events fall after a delay depends on the prior's centre.
        if let (Self::PriorMean(_), Some(delay)) = (self, &plan.protocol.design.effect_delay) {
            other.protocol.design.delay_the_effect(delay.periods, delay.days);
        }
        other
    }
}

/// Raises the prior estimate by so many deviations of the estimate that the whole trial will give.
fn shift(scored: &mut Scored, deviations: f64, results: u32) {
    let error = (scored.unit(&Default::default()) * f64::from(results)).sqrt().recip();
    let by = deviations * moments(&scored.prior).1.hypot(error) * scored.sign;
    scored.prior.iter_mut().for_each(|part| part.mean += by);
}

/// The ranges around the advice `now`.
pub fn sensitivity(
    plan: &Plan,
    at: &Position,
    now: &Solved,
    precision: Precision,
) -> Result<Vec<Sensitivity<Recommendation>>> {
    let Plan { protocol, firm } = plan;
    let care = if precision == Precision::Auto { now.for_a_search(protocol, at) } else { precision.into() };
    // A call so close that the grid makes it the other way needs the full solver after all.
    let care =
        if care == Care::Rough && advise(plan, at, care)?.choice != now.choice { Care::Auto } else { care };
    let approximate = now.solution.approximate || care == Care::Rough;
    let probe = |input: Assumption, factor: f64| match advise(&input.times(plan, factor), at, care) {
        Ok(then) if then.choice == now.choice => Ok(Probe::Same),
        Ok(then) => Ok(Probe::Changed(then.solution.recommendation)),
        // The looks so far rule out such a prior.
        Err(_) if protocol.design.is_pooled => Ok(Probe::Impossible),
        Err(error) => Err(error),
    };
    let arms = 0..1 + usize::from(protocol.design.has_control());
    let inputs: Vec<Assumption> = std::iter::once(Assumption::Penalty)
        .chain((0..firm.projects.len()).map(Assumption::Cost))
        .chain(arms.flat_map(|arm| [Assumption::PriorMean(arm), Assumption::PriorSpread(arm)]))
        // No multiple of a certain prior's spread is another.
        .filter(|input| !matches!(input, Assumption::PriorSpread(_)) || input.value(plan) > 0.0)
        .collect();
    let range = |input: Assumption| {
        let value = |factor: f64| input.value(&input.times(plan, factor));
        let [low, high] = Search::FINE.edges(|factor| probe(input, factor), value)?;
        Ok(Sensitivity { input: input.name(plan), value: input.value(plan), low, high, approximate })
    };
    inputs.into_par_iter().map(range).collect()
}
