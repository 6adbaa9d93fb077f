//! What the daemon would make of a trial's inputs, with nothing stored.

use std::sync::Arc;
use std::time::Duration;

use super::inputs::{Arrival, Carrier, Inputs, Run, Standing, Surroundings};
use crate::config::{Config, Trial};
use crate::store::Store;
use crate::time;
use crate::trial::{Pass, Problem, ProblemKind, TrialState};

pub struct Rehearsal {
    /// As it would be once everything that is held had been accepted.
    pub state: TrialState,
    pub held: Vec<Problem>,
}

impl Rehearsal {
    pub async fn run(config: &Config, trial: &Arc<Trial>, store: Option<&Store>, state: TrialState) -> Self {
        let (mut rehearsal, mut inputs) = (Self { state, held: Vec::new() }, Inputs::default());
        rehearsal.pass(config, trial, &mut inputs, None);
        let mut arrivals = Carrier::attempt_all(trial, store, Run::Rehearsal);
        while let Some((arrival, answer)) = arrivals.recv().await {
            rehearsal.pass(config, trial, &mut inputs, Some(&arrival));
            let _ = answer.send(Standing::of(&trial.feeds[arrival.feed], &rehearsal.state));
        }
        rehearsal
    }

    fn pass(&mut self, config: &Config, trial: &Trial, inputs: &mut Inputs, arrival: Option<&Arrival>) {
        let writers = &Default::default();
        let around =
            Surroundings { database: &config.database, settle: Duration::ZERO, writers, is_single_run: true };
        let mut pass = Pass::new(&mut self.state, &trial.plan, false, time::now()).without_clock();
        loop {
            inputs.offer(&around, trial, &mut pass, arrival);
            let is_new = |problem: &&Problem| {
                problem.kind == ProblemKind::Held
                    && !self.held.iter().any(|known| known.sha256 == problem.sha256)
            };
            let Some(held) = pass.state().problems.iter().find(is_new).cloned() else { return };
            pass.accept_held(&held);
            self.held.push(held);
            inputs.forget();
        }
    }
}
