//! Telling systemd how the service is. A task of its own feeds the watchdog, so no wait can starve it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use sd_notify::NotifyState;
use tokio::sync::watch;

use super::shared::Shared;
use crate::public::STUCK_AFTER;

pub struct Systemd(watch::Sender<Watched>);

struct Watched {
    shared: Arc<Shared>,
    /// When the reload or the stop that is under way began.
    changing_since: Option<Instant>,
}

fn tell(states: &[NotifyState]) {
    if let Err(error) = sd_notify::notify(states) {
        tracing::warn!("cannot notify systemd: {error}");
    }
}

impl Systemd {
    pub fn ready(shared: &Arc<Shared>) -> Self {
        let (sender, watched) = watch::channel(Watched { shared: shared.clone(), changing_since: None });
        tell(&[NotifyState::Ready]);
        if let Some(limit) = sd_notify::watchdog_enabled() {
            tokio::spawn(feed(limit, watched));
        }
        Self(sender)
    }

    pub fn reloading(&self) -> std::io::Result<()> {
        self.0.send_modify(|watched| watched.changing_since = Some(Instant::now()));
        tell(&[NotifyState::Reloading, NotifyState::monotonic_usec_now()?]);
        Ok(())
    }

    pub fn reloaded(&self, shared: &Arc<Shared>) {
        self.0.send_replace(Watched { shared: shared.clone(), changing_since: None });
        tell(&[NotifyState::Ready]);
    }

    pub fn stopping(&self) {
        self.0.send_modify(|watched| watched.changing_since = Some(Instant::now()));
        tell(&[NotifyState::Stopping]);
    }
}

async fn feed(limit: Duration, watched: watch::Receiver<Watched>) {
    let mut pulse = tokio::time::interval((limit / 3).max(Duration::from_millis(1)));
    while watched.has_changed().is_ok() {
        pulse.tick().await;
        let Watched { shared, changing_since } = &*watched.borrow();
        if shared.board.is_stuck() || changing_since.is_some_and(|since| since.elapsed() > STUCK_AFTER) {
            continue;
        }
        tell(&[NotifyState::Watchdog]);
        // A reload or a stop has a limit of its own, which a long round would outlast.
        if changing_since.is_some() {
            tell(&[NotifyState::ExtendTimeoutUsec(limit.as_micros().try_into().unwrap_or(u32::MAX))]);
        }
    }
}
