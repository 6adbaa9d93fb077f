//! The running service: a worker for each trial, the mailer, the watcher and the dashboard.

mod board;
mod inputs;
mod mailer;
mod rehearsal;
mod service;
#[cfg(test)]
mod tests;
mod watcher;
mod worker;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail};
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{Notify, Semaphore};

pub use board::{Board, Card};
pub use rehearsal::Rehearsal;
pub use service::Service;

use crate::config::{Config, Secrets};
use crate::store::{Access, DaemonLock, Store};
use crate::text::count;
use crate::time::Time;

pub type Clock = Arc<dyn Fn() -> Time + Send + Sync>;

/// What every task of one configuration shares.
pub struct Shared {
    pub config: Config,
    pub store: Store,
    pub clock: Clock,
    pub board: Board,
    /// Passes that may decide at once: enough to get around slow ones. A thread for every trial
    /// would finish no sooner, and the allocator would keep each one's memory.
    turns: Semaphore,
    mail_waiting: Notify,
    writers: watcher::Writers,
}

impl Shared {
    pub fn new(config: Config, store: Store, clock: Clock) -> Arc<Self> {
        Arc::new(Self {
            config,
            store,
            clock,
            board: Board::default(),
            turns: Semaphore::new(2 + std::thread::available_parallelism().map_or(2, usize::from)),
            mail_waiting: Notify::new(),
            writers: Default::default(),
        })
    }
}

fn tell_systemd(states: &[NotifyState]) {
    if let Err(error) = sd_notify::notify(states) {
        tracing::warn!("cannot notify systemd: {error}");
    }
}

/// Runs until SIGTERM or SIGINT. SIGHUP reloads the configuration at `path`.
pub async fn run(path: &Path, clock: Clock) -> Result<()> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut hangup = signal(SignalKind::hangup())?;
    let config = Config::load(path, Secrets::Read)?;
    let _lock = DaemonLock::take(&config.database)?;
    let store = Store::open(&config.database, Access::Write).await?;
    let mut service = Service::start(Shared::new(config, store.clone(), clock)).await?;
    tell_systemd(&[NotifyState::Ready]);
    tracing::info!("watching {}", count(service.shared.config.trials.len(), "trial"));

    let watchdog = sd_notify::watchdog_enabled();
    let mut pulse = tokio::time::interval(watchdog.unwrap_or(std::time::Duration::from_secs(60)) / 3);
    let result = loop {
        tokio::select! {
            _ = terminate.recv() => break Ok(()),
            _ = interrupt.recv() => break Ok(()),
            error = service.failure() => break Err(error),
            _ = hangup.recv() => {
                tell_systemd(&[NotifyState::Reloading, NotifyState::monotonic_usec_now()?]);
                match service.reload(path).await {
                    Ok(()) => tracing::info!("reloaded the configuration"),
                    Err(error) => tracing::error!("kept the old configuration, since the new one is bad: {error:#}"),
                }
                tell_systemd(&[NotifyState::Ready]);
            }
            _ = pulse.tick(), if watchdog.is_some() => {
                if !service.shared.board.is_stuck() {
                    tell_systemd(&[NotifyState::Watchdog]);
                }
            }
        }
    };
    tell_systemd(&[NotifyState::Stopping]);
    service.stop().await;
    store.close().await;
    tracing::info!("stopped");
    result
}

/// Takes what is waiting and sends what is due. Fails if any input could not be taken.
pub async fn run_once(path: &Path, clock: Clock) -> Result<()> {
    let config = Config::load(path, Secrets::Read)?;
    let _lock = DaemonLock::take(&config.database)?;
    let store = Store::open(&config.database, Access::Write).await?;
    let shared = Shared::new(config, store.clone(), clock);
    let result = service::once(&shared).await;
    store.close().await;
    result?;
    let refused =
        |(id, card): (String, Card)| card.refusals.into_iter().map(move |refusal| format!("{id}: {refusal}"));
    let refusals: Vec<String> = shared.board.cards().into_iter().flat_map(refused).collect();
    if !refusals.is_empty() {
        bail!("not everything could be taken:\n{}", refusals.join("\n"));
    }
    Ok(())
}
