//! The running service: a worker for each trial, the mailer, the watcher and the dashboard.

mod board;
mod inputs;
mod mailer;
mod rehearsal;
mod service;
mod systemd;
#[cfg(test)]
mod tests;
mod watcher;
mod worker;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{Notify, Semaphore};

pub use board::{Board, Card};
pub use rehearsal::Rehearsal;
pub use service::Service;

use crate::config::{Config, Secrets};
use crate::store::{Access, DaemonLock, Store};
use crate::text::count;
use crate::time::Time;
use crate::trial::TrialState;
use systemd::Systemd;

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
        bail!("not everything could be taken:\n{}", refusals.join("\n"));
    }
    Ok(())
}
