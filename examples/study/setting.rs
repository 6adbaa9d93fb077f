//! The paper's settings, averaged over the preliminary results that it draws at random.

use anyhow::Result;
use trialwatch::{Plan, Policy, Precision, Sampling, Simulation, State};

#[derive(Clone, Copy)]
pub struct Setting {
    /// The paper's n0.
    pub preliminary: u32,
    pub cost: f64,
    pub penalty: f64,
    pub power: f64,
    pub setup: f64,
    /// Section 6.7's second project: its periods, its cost for each, and its operating cost.
    pub expedited: Option<(u32, f64, f64)>,
}

pub const BASE: Setting =
    Setting { preliminary: 10, cost: 2.0, penalty: 20.0, power: 1.0, setup: 0.0, expedited: None };

/// The total, the penalty given success, and the spend given failure.
pub type Costs = [f64; 3];

impl Setting {
    /// With the true rate uniform, each count of preliminary successes is equally likely.
    fn plans(self) -> impl Iterator<Item = Result<Plan>> {
        let Self { preliminary, cost, penalty, power, setup, expedited } = self;
        let (periods, needed, discount) =
            if expedited.is_some() { (100, 80, 0.99) } else { (250, 200, 0.999) };
        let second = expedited.map(|(periods, cost, operating)| {
            format!("{{ name = 'E', periods = {periods}, cost = {cost}, operating = {operating} }}")
        });
        (0..=preliminary).map(move |successes| {
            let text = format!(
                "trial = {{ outcomes = {periods}, prior = {{ alpha = {}, beta = {} }}, success.min_successes = {needed} }}\n\
                 costs = {{ discount = {discount}, delay_penalty = {penalty}, delay_power = {power} }}\n\
                 project = [{{ name = 'R', periods = {periods}, cost = {cost}, setup = {setup} }}, {}]",
                1 + successes,
                1 + preliminary - successes,
                second.as_deref().unwrap_or_default()
            );
            Ok(Plan::parse("the study", &text)?)
        })
    }

    pub fn costs(self, policy: Policy) -> Result<Costs> {
        let ([mut total, mut penalty, mut waste], mut launches) = ([0.0; 3], 0.0);
        for plan in self.plans() {
            let measures = trialwatch::measure(&plan?, &State::default(), policy, Precision::Exact)?;
            total += measures.expected_cost;
            launches += measures.launch_probability;
            penalty += measures.launch_probability * measures.penalty_given_launch.unwrap_or(0.0);
            waste += (1.0 - measures.launch_probability) * measures.spend_given_no_launch.unwrap_or(0.0);
        }
        let count = f64::from(self.preliminary + 1);
        Ok([total / count, penalty / launches, waste / (count - launches)])
    }

    /// Shares of trials under the optimal policy, which no recursion gives.
    pub fn simulated<const N: usize>(self, read: impl Fn(&Simulation) -> [f64; N]) -> Result<[f64; N]> {
        let mut means = [0.0; N];
        for (plan, seed) in self.plans().zip(1..) {
            let mut sampling = Sampling::default();
            sampling.seed = seed;
            let shares = read(&trialwatch::simulate(&plan?, &State::default(), Policy::Optimal, sampling)?);
            means
                .iter_mut()
                .zip(shares)
                .for_each(|(mean, share)| *mean += share / f64::from(self.preliminary + 1));
        }
        Ok(means)
    }
}
