//! One trial, as far as a blinded reader may see it.

use super::outbox::PublicOutbox;
use crate::config::Trial;
use crate::health::ServiceFault;
use crate::subjects::{Problem, ProblemKind};
use crate::time::{Time, roughly};
use crate::trial::{Advice, Phase, Stamps, TrialState};

/// The default is a blinded trial of which nothing is known.
#[derive(Clone, Debug, Default)]
pub struct Public {
    pub phase: Phase,
    pub last_import: Option<Time>,
    /// At most 1 under a blind: if the mapping lacks one label, the rejected rows count an outcome.
    pub rejected_rows: usize,
    /// What is wrong with its feeds and its mail.
    pub(super) faults: Vec<String>,
    pub service_faults: Vec<ServiceFault>,
    pub(super) stamps: Stamps,
    /// The inputs that could not be taken.
    pub refusals: Vec<String>,
    /// Why it gives no advice yet, if it is being joined. This is among the faults too.
    pub(super) joining: Option<String>,
    results: Option<OpenResults>,
}

#[derive(Clone, Debug)]
pub struct OpenResults {
    pub advice: Option<Advice>,
    pub known: u32,
    pub planned: u32,
    /// What those two count.
    pub noun: &'static str,
}

impl Public {
    pub fn of(
        trial: &Trial,
        state: &TrialState,
        outbox: &PublicOutbox,
        service_faults: Vec<ServiceFault>,
        now: Time,
    ) -> Self {
        let (plan, is_blind) = (trial.plan_of(state), trial.is_blind(state));
        let is_about_rows = |problem: &Problem| match problem.kind {
            ProblemKind::Unfit => is_blind && gave_some_outcomes(state, problem),
            kind => kind == ProblemKind::Row,
        };
        let problems = || state.problems.iter().filter(|problem| !is_about_rows(problem));
        let (joining, has_rejected_rows) =
            (state.join_waits_for(&plan.protocol, now), state.problems.iter().any(is_about_rows));
        let others = [
            (is_blind && has_rejected_rows)
                .then(|| "some rows are rejected; `trialwatch status` lists them".into()),
            joining.clone(),
            trial
                .is_stale(state, now)
                .then(|| format!("the feed is stale: no new data for over {}", roughly(trial.stale_after.0))),
            outbox
                .is_undeliverable(&trial.id)
                .then(|| "some mail is undeliverable; `trialwatch outbox` lists it".into()),
        ];
        let describe =
            |problem: &Problem| if is_blind { problem.without_results() } else { problem.to_string() };
        let (advice, known) = (state.advice.current().cloned(), state.known());
        Self {
            phase: if is_blind { state.phase(plan).min(Phase::AwaitingReadout) } else { state.phase(plan) },
            last_import: state.activity.last_import,
            rejected_rows: if is_blind { has_rejected_rows.into() } else { state.problems.rejected_rows() },
            faults: problems().map(Problem::without_results).chain(others.into_iter().flatten()).collect(),
            refusals: problems().filter(|problem| problem.kind.is_refusal()).map(describe).collect(),
            service_faults,
            stamps: state.stamps,
            joining,
            results: (!is_blind).then(|| OpenResults {
                advice,
                known,
                planned: plan.protocol.design.outcomes(),
                noun: plan.protocol.design.noun(),
            }),
        }
    }

    /// All that a `health` reader hears of.
    pub fn faults(&self) -> Vec<String> {
        self.service_faults.iter().map(|fault| &fault.reason).chain(&self.faults).cloned().collect()
    }

    pub fn is_log_stopped(&self) -> bool {
        self.service_faults.iter().any(|fault| fault.kind.stops_the_log())
    }

    /// `None` under a blind.
    pub fn results(&self) -> Option<&OpenResults> {
        self.results.as_ref()
    }

    pub fn advice(&self) -> Option<&Advice> {
        self.results()?.advice.as_ref()
    }
}

/// Then it may be one label that is missing, and whether that is most of the file is a result.
fn gave_some_outcomes(state: &TrialState, problem: &Problem) -> bool {
    let feed = state.ledger.feed_named(&problem.feed);
    feed.and_then(|feed| state.ledger.file(feed.number, &problem.file))
        .is_some_and(|file| file.tally.outcomes > 0)
}
