//! A drug, and how its state moves on in a period.

use super::gate::{Gate, Verdicts};

#[derive(Clone, Debug)]
pub struct Drug {
    pub name: String,
    /// Each amount that its launch may reveal, and its chance.
    pub demands: Vec<(f64, f64)>,
    pub gates: Vec<Gate>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DrugState {
    AtGate {
        gate: usize,
        opened: i64,
        known: Verdicts,
    },
    /// With this one of its `demands`.
    Launched(usize),
    Failed,
}

impl Drug {
    pub fn demand(&self, state: DrugState) -> f64 {
        if let DrugState::Launched(which) = state { self.demands[which].0 } else { 0.0 }
    }

    /// The states that it may be in at `date`, with their chances, if it was in `state` a period before.
    pub fn step(&self, state: DrugState, date: i64) -> Vec<(DrugState, f64)> {
        let DrugState::AtGate { gate, opened, known } = state else { return vec![(state, 1.0)] };
        let (mut next, mut passes) = (Vec::new(), 0.0);
        for (known, chance) in self.gates[gate].step(opened, date, known) {
            match self.gates[gate].verdict(&known) {
                None => next.push((DrugState::AtGate { gate, opened, known }, chance)),
                Some(false) => next.push((DrugState::Failed, chance)),
                Some(true) => passes += chance,
            }
        }
        if passes > 0.0 {
            next.extend(
                self.open(gate + 1, date).into_iter().map(|(state, chance)| (state, passes * chance)),
            );
        }
        next
    }

    /// A gate may end as it opens.
    fn open(&self, gate: usize, date: i64) -> Vec<(DrugState, f64)> {
        if gate < self.gates.len() {
            return self.step(DrugState::AtGate { gate, opened: date, known: Verdicts::default() }, date);
        }
        self.demands
            .iter()
            .enumerate()
            .map(|(which, &(_, chance))| (DrugState::Launched(which), chance))
            .collect()
    }
}
