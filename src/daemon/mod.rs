//! The running service: a worker for each trial, the mailer, the watcher and the dashboard.

mod dry_run;
mod inputs;
mod mailer;
mod service;
mod shared;
#[cfg(test)]
mod simulation;
mod systemd;
#[cfg(test)]
mod tests;
mod watcher;
mod worker;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail};
use tokio::signal::unix::{SignalKind, signal};

pub use dry_run::DryRun;
pub use service::Service;
pub use shared::Shared;

use crate::config::{Config, Secrets};
use crate::public::Card;
use crate::store::{Access, DaemonLock, Store};
use crate::text::count;
use crate::time::Clock;
use crate::trial::TrialState;
use systemd::Systemd;

/// Reads the configuration and takes its database. A plan that is refused leaves no database behind.
async fn open(path: &Path, clock: Clock) -> Result<(Arc<Shared>, DaemonLock)> {
    let config = Config::load(path, Secrets::Read)?;
    for trial in config.trials.iter().filter(|_| !config.database.exists()) {
        trial.check_plan(&TrialState::default(), clock())?;
    }
    let lock = DaemonLock::take(&config.database)?;
    let store = Store::open(&config.database, Access::Write).await?;
    Ok((Shared::new(config, store, clock), lock))
}

/// Runs until SIGTERM or SIGINT. SIGHUP reloads the configuration at `path`.
pub async fn run(path: &Path, clock: Clock) -> Result<()> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut hangup = signal(SignalKind::hangup())?;
    let (shared, _lock) = open(path, clock).await?;
    let mut service = Service::start(shared).await?;
    let systemd = Systemd::ready(&service.shared);
    tracing::info!("watching {}", count(service.shared.config.trials.len(), "trial"));

    let result = loop {
        tokio::select! {
            _ = terminate.recv() => break Ok(()),
            _ = interrupt.recv() => break Ok(()),
            error = service.failure() => break Err(error),
            _ = hangup.recv() => {
                systemd.reloading()?;
                match service.reload(path).await {
                    Ok(()) => tracing::info!("reloaded the configuration"),
                    Err(error) => tracing::error!("kept the old configuration, since the new one is bad: {error:#}"),
                }
                systemd.reloaded(&service.shared);
            }
        }
    };
    systemd.stopping();
    service.stop().await;
    service.shared.store.close().await;
    tracing::info!("stopped");
    result
}

/// Takes what is waiting and sends what is due. Fails if any input could not be taken.
///
/// `hush` is called before the mail of a blinded trial, since a wait for that would tell that there is some.
pub async fn run_once(path: &Path, clock: Clock, hush: fn()) -> Result<()> {
    let (shared, _lock) = open(path, clock).await?;
    let result = service::once(&shared, hush).await;
    shared.store.close().await;
    result?;
    let refused = |(id, card): (String, Card)| {
        card.public.refusals.into_iter().map(move |refusal| format!("{id}: {refusal}"))
    };
    let refusals: Vec<String> = shared.board.cards().into_iter().flat_map(refused).collect();
    if !refusals.is_empty() {
        bail!(crate::error::Lines([vec!["not everything could be taken:".into()], refusals].concat()));
    }
    Ok(())
}
