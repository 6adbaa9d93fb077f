//! What the daemon would make of a trial's inputs, with nothing stored.

use std::sync::Arc;
use std::time::Duration;

use super::inputs::{Arrival, Inputs, QueueNews, QueueReader, QueueState, RunMode, Surroundings};
use crate::config::{Config, Trial};
use crate::store::Store;
use crate::subjects::{Import, Problem, ProblemKind};
use crate::time;
use crate::trial::{Event, Round, TrialState};

pub struct DryRun {
    /// As it would be once everything that is held had been accepted.
    pub state: TrialState,
    pub held: Vec<Problem>,
    pub imports: Vec<Import>,
    /// The queues that cannot work as they are configured, each by its fault.
    pub misconfigured: Vec<String>,
}

impl DryRun {
    pub async fn run(config: &Config, trial: &Arc<Trial>, store: Option<&Store>, state: TrialState) -> Self {
        let (mut dry_run, mut inputs) = (
            Self { state, held: Vec::new(), imports: Vec::new(), misconfigured: Vec::new() },
            Inputs::default(),
        );
        dry_run.round(config, trial, &mut inputs, None);
        let mut arrivals = QueueReader::attempt_all(trial, store, RunMode::Dry);
        while let Some((arrival, answer)) = arrivals.recv().await {
            dry_run.round(config, trial, &mut inputs, Some(&arrival));
            if let QueueNews::Misconfigured(fault) = &arrival.news {
                dry_run.misconfigured.push(fault.clone());
            }
            let _ = answer.send(QueueState::of(&trial.feeds[arrival.feed], &dry_run.state));
        }
        dry_run
    }

    fn round(&mut self, config: &Config, trial: &Trial, inputs: &mut Inputs, arrival: Option<&Arrival>) {
        let writers = &Default::default();
        let around =
            Surroundings { database: &config.database, settle: Duration::ZERO, writers, is_single_run: true };
        let mut round = Round::new(&mut self.state, &trial.plan, false, time::now()).without_clock();
        loop {
            inputs.offer(&around, trial, &mut round, arrival);
            let is_new = |problem: &&Problem| {
                problem.kind == ProblemKind::Held
                    && !self.held.iter().any(|known| known.sha256 == problem.sha256)
            };
            let Some(held) = round.state().problems.iter().find(is_new).cloned() else { break };
            round.accept_held(&held);
            self.held.push(held);
            inputs.forget();
        }
        for entry in round.finish() {
            if let Event::Import(import) = entry.event {
                self.imports.push(*import);
            }
        }
    }
}
