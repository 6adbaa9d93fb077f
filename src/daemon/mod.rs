//! The running service: a worker for each trial, the mailer, the watcher and the dashboard.

#[cfg(test)]
mod clock_walks;
mod dry_run;
mod guard;
mod inputs;
mod mailer;
mod service;
mod shared;
#[cfg(test)]
mod simulation;
mod systemd;
#[cfg(test)]
mod tests;
mod turn;
mod unlogged_mail;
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
use crate::health::{Health, KnownFaults, MachineClocks, check_not_lost};
use crate::public::Card;
use crate::store::{Access, DaemonLock, Store};
use crate::text::count;
use crate::trial::TrialState;
use systemd::Systemd;

/// Reads the configuration and takes its database. A plan that is refused leaves no database behind.
async fn open(path: &Path, clocks: MachineClocks) -> Result<(Arc<Shared>, DaemonLock)> {
    let config = Config::load(path, Secrets::Read)?;
    check_not_lost(&config.database)?;
    for trial in config.trials.iter().filter(|_| !config.database.exists()) {
        trial.check_plan(&TrialState::default(), (clocks.wall)())?;
    }
    // The lock comes second, since an upgrade takes it to keep an older daemon out.
    let store = Store::open(&config.database, Access::Write).await?;
    let lock = DaemonLock::take(&config.database)?;
    let health = Health::new(&config.database, clocks);
    Ok((Shared::new(config, store, health), lock))
}

/// Runs until SIGTERM or SIGINT. SIGHUP reloads the configuration at `path`.
pub async fn run(path: &Path, clocks: MachineClocks) -> Result<()> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut hangup = signal(SignalKind::hangup())?;
    let (shared, _lock) = open(path, clocks).await?;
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

/// Takes what is waiting and sends what is due. Fails if any input could not be taken, or the service has a fault.
///
/// `hush` is called before the mail of a blinded trial, since a wait for that would tell that there is some.
pub async fn run_once(path: &Path, clocks: MachineClocks, hush: fn()) -> Result<()> {
    let (shared, _lock) = open(path, clocks).await?;
    let result = service::once(&shared, hush).await;
    shared.health.change(KnownFaults::end_with_the_daemon);
    shared.store.close().await;
    result?;
    let (mut faults, mut refusals) = (Vec::new(), Vec::new());
    for (id, Card { public, .. }) in shared.board.cards() {
        faults.extend(public.service_faults.iter().map(|fault| format!("{id}: {}", fault.reason)));
        refusals.extend(public.refusals.iter().map(|refusal| format!("{id}: {refusal}")));
    }
    if !refusals.is_empty() {
        refusals.insert(0, "not everything could be taken:".into());
    }
    if !faults.is_empty() || !refusals.is_empty() {
        bail!(crate::error::Lines([faults, refusals].concat()));
    }
    Ok(())
}
