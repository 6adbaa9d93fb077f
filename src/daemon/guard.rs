//! Keeps the tasks that write from going on with a database that has been moved.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::task::JoinSet;

use super::shared::Shared;
use crate::store::Moved;

/// Runs until `stop`, or until one of the `writers` ends by itself. `halt` is their stop.
pub async fn guard(
    shared: Arc<Shared>,
    mut writers: JoinSet<()>,
    halt: watch::Sender<bool>,
    mut stop: watch::Receiver<bool>,
) {
    let moved = loop {
        tokio::select! {
            _ = stop.wait_for(|&stop| stop) => break None,
            _ = writers.join_next() => break None,
            () = tokio::time::sleep(Duration::from_secs(1)) => {}
        }
        // Any other error shows in the next write.
        if let Some(moved) = shared.store.tend().await.err().filter(anyhow::Error::is::<Moved>) {
            tracing::error!("{moved}, so the daemon has stopped work");
            shared.health.change(|known| known.moved = Some(moved.to_string()));
            break Some(moved);
        }
    };
    halt.send_replace(true);
    while writers.join_next().await.is_some() {}
    // The daemon stays up to say so. If it ended, systemd would start it on a missing or half-copied file.
    if moved.is_some() {
        shared.store.close().await;
        let _ = stop.wait_for(|&stop| stop).await;
    }
}
