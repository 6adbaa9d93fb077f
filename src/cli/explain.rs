//! `explain`.

use anyhow::{Result, ensure};

use super::global::{Global, logged_state};
use crate::report::ShownExplanation;
use crate::store::Access;
use crate::text::quoted;
use crate::trial::Explainer;

pub async fn run(global: &Global, trial: Option<&str>, subject: &str) -> Result<()> {
    let (config, store) = global.open(Access::Read).await?;
    let (trial, subject) = (config.trial(trial)?, subject.trim());
    let subject = &logged_state(Some(&store), trial).await?.ledger.spelling(subject);
    let mut explainer = Explainer::new(subject);
    store.history(&trial.id, i64::MAX).await?.iter().for_each(|logged| explainer.apply(logged));
    let explanation = explainer.finish();
    ensure!(
        !explanation.claims.is_empty() || !explanation.problems.is_empty(),
        "nothing that {} has read names {}; `trialwatch check` shows how many rows `where` leaves out",
        trial.id,
        quoted(subject)
    );
    let working = ShownExplanation::new(trial, explainer.state(), subject, explanation);
    global.print(&working, || working.text())
}
