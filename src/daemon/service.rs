//! Starting and stopping the tasks of one configuration.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use tokio::sync::{Mutex, Notify, mpsc, watch};
use tokio::task::JoinSet;

use super::guard::guard;
use super::inputs::{QueueReader, RunMode};
use super::mailer::{Mailer, Sends};
use super::shared::Shared;
use super::unlogged_mail::UnloggedMailer;
use super::watcher::Watcher;
use super::worker::Worker;
use crate::config::{Config, Secrets};
use crate::health::KnownFaults;
use crate::web;

pub struct Service {
    pub shared: Arc<Shared>,
    tasks: JoinSet<()>,
    stop: watch::Sender<bool>,
    /// Kept across a reload, so that the port is never lost in between.
    listener: Option<std::net::TcpListener>,
    sends: Arc<Mutex<Sends>>,
}

/// Everything that can fail about a configuration, done before the old one is stopped.
struct ReadyService {
    shared: Arc<Shared>,
    head: i64,
    workers: Vec<Worker>,
    mailer: Mailer,
    listener: Option<std::net::TcpListener>,
    server: Option<tokio::net::TcpListener>,
}

async fn load(shared: &Arc<Shared>, is_single_run: bool) -> Result<(Vec<Worker>, Mailer)> {
    for id in &shared.store.unfinished(|id| shared.config.lacks(id)).await? {
        tracing::warn!("{}", crate::config::unconfigured(id));
    }
    let mut workers = Vec::new();
    for trial in &shared.config.trials {
        trial.keyless_releasers().for_each(|warning| tracing::warn!("{warning}"));
        workers.push(Worker::load(shared, trial, is_single_run).await?);
    }
    // The mailer needs to know which trials are blinded, and they then whose mail is stuck.
    let mailer = Mailer::new(shared).await?;
    workers.iter().for_each(|worker| worker.publish(None));
    Ok((workers, mailer))
}

impl ReadyService {
    async fn new(shared: Arc<Shared>, old: Option<&Service>) -> Result<Self> {
        let listen = |shared: &Shared| shared.config.web.as_ref().map(|web| web.listen);
        let bind = |address: SocketAddr| {
            let kept =
                old.filter(|old| listen(&old.shared) == Some(address)).and_then(|old| old.listener.as_ref());
            let listener =
                kept.map_or_else(|| std::net::TcpListener::bind(address), std::net::TcpListener::try_clone)?;
            listener.set_nonblocking(true)?;
            std::io::Result::Ok((tokio::net::TcpListener::from_std(listener.try_clone()?)?, listener))
        };
        let bound = listen(&shared).map(|address| {
            bind(address).with_context(|| format!("cannot listen on {address}; change web.listen"))
        });
        let (server, listener) = bound.transpose()?.unzip();
        let (head, (workers, mailer)) = (shared.store.head().await?.seq, load(&shared, false).await?);
        Ok(Self { shared, head, workers, mailer, listener, server })
    }

    fn launch(self, sends: Arc<Mutex<Sends>>) -> Service {
        let Self { shared, head, workers, mailer, listener, server } = self;
        let ((stop, stopped), mut tasks) = (watch::channel(false), JoinSet::new());
        let ((halt, halted), mut writers) = (watch::channel(false), JoinSet::new());
        let wakes: Vec<Arc<Notify>> = workers.iter().map(|_| Arc::default()).collect();
        let mut watcher = Watcher::new(&shared);
        watcher.refresh(&shared, &wakes);
        for (worker, wake) in workers.into_iter().zip(&wakes) {
            let (offer, arrivals) = mpsc::channel(1);
            for reader in QueueReader::all(&worker.trial, Some(&shared.store), &offer, RunMode::Forever) {
                writers.spawn(reader.run(halted.clone()));
            }
            writers.spawn(worker.run(wake.clone(), arrivals, halted.clone()));
        }
        tasks.spawn(UnloggedMailer::new(&shared, &mailer).run(stopped.clone()));
        writers.spawn(mailer.run(sends.clone(), halted.clone()));
        writers.spawn(keep_time(shared.clone(), head, watcher, wakes, halted));
        tasks.spawn(guard(shared.clone(), writers, halt, stopped.clone()));
        if let Some(server) = server {
            let Shared { config, store, health, board, .. } = &*shared;
            let dashboard = web::Dashboard::new(config.clone(), store.clone(), health.clone(), board.clone());
            tasks.spawn(web::serve(server, dashboard, stopped));
        }
        Service { shared, tasks, stop, listener, sends }
    }
}

impl Service {
    pub async fn start(shared: Arc<Shared>) -> Result<Self> {
        Ok(ReadyService::new(shared, None).await?.launch(Arc::default()))
    }

    /// Where the dashboard listens.
    pub fn address(&self) -> Option<SocketAddr> {
        self.listener.as_ref()?.local_addr().ok()
    }

    /// On an error, the service goes on as it was, with a fault until the next good reload.
    pub async fn reload(&mut self, path: &Path) -> Result<()> {
        ensure!(self.shared.health.known(|known| known.moved.is_none()), "a moved database needs a restart");
        let reloaded = self.try_reload(path).await;
        let refusal = reloaded.as_ref().err().map(|error| format!("{error:#}"));
        self.shared.health.change(|known| known.refused_reload = refusal);
        reloaded
    }

    async fn try_reload(&mut self, path: &Path) -> Result<()> {
        let config = Config::load(path, Secrets::Read)?;
        ensure!(config.database == self.shared.config.database, "a change of `database` needs a restart");
        let ready = ReadyService::new(
            Shared::new(config, self.shared.store.clone(), self.shared.health.clone()),
            Some(self),
        )
        .await?;
        self.stop_tasks().await;
        *self = ready.launch(self.sends.clone());
        Ok(())
    }

    /// Lets every round and every write finish.
    pub async fn stop(&mut self) {
        self.stop_tasks().await;
        self.sends.lock().await.finish().await;
        self.shared.health.change(KnownFaults::end_with_the_daemon);
    }

    async fn stop_tasks(&mut self) {
        self.stop.send_replace(true);
        while self.tasks.join_next().await.is_some() {}
    }

    /// No task ends by itself. If one does, the daemon must not limp on without it.
    pub async fn failure(&mut self) -> anyhow::Error {
        let ended = self.tasks.join_next().await;
        anyhow!("a task ended unexpectedly ({ended:?}); please report this")
    }
}

/// Drives the timed scan, and notices new faults and what other processes append to the log.
async fn keep_time(
    shared: Arc<Shared>,
    mut seen: i64,
    mut watcher: Watcher,
    wakes: Vec<Arc<Notify>>,
    mut stop: watch::Receiver<bool>,
) {
    let scan_every = shared.config.scan_every.std();
    let tick = scan_every.min(Duration::from_millis(250));
    let ticks_in_scan = scan_every.div_duration_f64(tick) as usize;
    let mut faults_seen = shared.health.changes();
    for turn in (0..ticks_in_scan).cycle() {
        if tokio::time::timeout(tick, stop.wait_for(|&stop| stop)).await.is_ok() {
            return;
        }
        if turn == 0 {
            watcher.refresh(&shared, &wakes);
        }
        // Trials take turns, so that a scan of many needs few threads.
        wakes.iter().skip(turn).step_by(ticks_in_scan).for_each(|wake| wake.notify_one());
        // Reading the time is what finds a leap.
        shared.health.now();
        if std::mem::replace(&mut faults_seen, shared.health.changes()) != faults_seen {
            wakes.iter().for_each(|wake| wake.notify_one());
        }
        for (id, last) in shared.store.changed_since(seen).await.unwrap_or_default() {
            seen = seen.max(last);
            shared.mail_waiting.notify_one();
            if let Some(i) = shared.config.trials.iter().position(|trial| trial.id == id)
                && shared.board.with_card(&id, |card| std::mem::replace(&mut card.seq, last)) < last
            {
                wakes[i].notify_one();
            }
        }
    }
}

/// One round for each trial, and as many more as its files need to settle. Then the mail.
pub async fn once(shared: &Arc<Shared>, hush: fn()) -> Result<()> {
    let ((workers, mailer), mut tasks) = (load(shared, true).await?, JoinSet::new());
    for mut worker in workers {
        tasks.spawn(async move {
            let deadline =
                tokio::time::Instant::now() + 12 * worker.shared.config.settle.std() + Duration::from_secs(1);
            while let Some(wait) =
                worker.round(None).await?.filter(|_| tokio::time::Instant::now() < deadline)
            {
                tokio::time::sleep(wait).await;
            }
            let mut arrivals =
                QueueReader::attempt_all(&worker.trial, Some(&worker.shared.store), RunMode::Once);
            while let Some(offered) = arrivals.recv().await {
                worker.round(Some(offered)).await?;
            }
            anyhow::Ok(())
        });
    }
    let results = tasks.join_all().await;
    if shared.config.mail.is_some() && shared.config.trials.iter().any(|it| shared.board.is_blind(&it.id)) {
        hush();
        tracing::info!("sending any mail that is due; a slow server can make this take minutes");
    }
    let unlogged = UnloggedMailer::new(shared, &mailer);
    let flushed = mailer.flush().await;
    unlogged.flush().await;
    results.into_iter().chain([flushed]).collect()
}
