//! Where each drug stands, and what lies ahead of it.

use serde::Serialize;

use super::drugs::{Chain, DrugState, DrugToday, Gate, Verdicts};
use super::planning::Planning;

/// One drug's prospects.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DrugOutlook {
    /// Its name.
    pub drug: String,
    /// The chance that it has launched by the horizon.
    pub launch_probability: f64,
    /// If it launches by then, the median first period on the market.
    pub launch_period: Option<u32>,
    /// Whether it has launched or failed already. `None` while a gate is open.
    pub launched: Option<bool>,
    /// The period in which its open gate opened. It is negative before period 0.
    pub opened: Option<i64>,
    /// The open gate, and those after it.
    pub gates: Vec<GateOutlook>,
}

/// A gate that has yet to end.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GateOutlook {
    /// Its name.
    pub gate: String,
    /// The chance that it passes, if it is reached.
    pub probability: f64,
}

impl Planning<'_> {
    /// One for each drug.
    pub fn outlooks(&self) -> Vec<DrugOutlook> {
        let drugs = self.drugs.iter().zip(&self.pipeline.chains);
        drugs.map(|(drug, chain)| DrugOutlook::new(drug, chain, self.state.elapsed)).collect()
    }
}

impl DrugOutlook {
    fn new(DrugToday { drug, state, .. }: &DrugToday, chain: &Chain, today: u32) -> Self {
        let outlook = |gate: &Gate, probability: f64| GateOutlook { gate: gate.name.clone(), probability };
        let (launched, opened, gates) = match *state {
            DrugState::AtGate { gate, opened, known } => {
                let open = outlook(&drug.gates[gate], drug.gates[gate].chance(opened, today.into(), known));
                let later =
                    drug.gates[gate + 1..].iter().map(|it| outlook(it, it.chance(1, 0, Verdicts::default())));
                (None, Some(opened), std::iter::once(open).chain(later).collect())
            }
            ended => (Some(ended != DrugState::Failed), None, Vec::new()),
        };
        let launch_probability = chain.launched_by[chain.launched_by.len() - 1];
        let median = chain.launched_by.iter().position(|&by| by > 0.0 && 2.0 * by >= launch_probability);
        let launch_period = median.filter(|_| launched.is_none()).map(|periods| today + periods as u32 + 1);
        Self { drug: drug.name.clone(), launch_probability, launch_period, launched, opened, gates }
    }
}
