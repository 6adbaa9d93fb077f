//! File events. They wake a worker early and hint at what a writer is doing; the timed scan is
//! what makes the result correct.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use notify::{Event, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher as _};
use tokio::sync::Notify;

use super::shared::Shared;
use crate::config::Origin;
use crate::public::lock;

/// Each watched folder, with the worker to wake.
type Routes = Vec<(PathBuf, Arc<Notify>)>;

pub struct Watcher {
    watcher: Option<RecommendedWatcher>,
    routes: Arc<Mutex<Routes>>,
}

impl Watcher {
    pub fn new(shared: &Arc<Shared>) -> Self {
        let routes = Arc::<Mutex<Routes>>::default();
        let (shared, listeners) = (shared.clone(), routes.clone());
        let on_event = move |event: notify::Result<Event>| {
            let event = event.unwrap_or_default();
            shared.writers.note(&event);
            // An overflow names no path, and may concern anyone.
            let concerns = |folder: &Path| {
                event.paths.is_empty() || event.paths.iter().any(|path| path.starts_with(folder))
            };
            lock(&listeners)
                .iter()
                .filter(|(folder, _)| concerns(folder))
                .for_each(|(_, wake)| wake.notify_one());
        };
        // Opens are left out, or a scan would wake itself.
        let config =
            notify::Config::default().with_event_kinds(EventKindMask::CORE | EventKindMask::ACCESS_CLOSE);
        let watcher = RecommendedWatcher::new(on_event, config);
        let watcher = watcher.inspect_err(|error| {
            tracing::warn!("no file events, so only the timed scan finds files: {error}")
        });
        Self { watcher: watcher.ok(), routes }
    }

    /// Watches every folder anew, since one that was recreated has lost its watch.
    pub fn refresh(&mut self, shared: &Shared, wakes: &[Arc<Notify>]) {
        let mut routes = Routes::new();
        for (trial, wake) in shared.config.trials.iter().zip(wakes) {
            for feed in &trial.feeds {
                if let (Origin::Files(folder), Some(watcher)) = (&feed.origin, &mut self.watcher)
                    && let Ok(path) = folder.path.canonicalize()
                {
                    let mode =
                        if folder.depth > 0 { RecursiveMode::Recursive } else { RecursiveMode::NonRecursive };
                    // The scan reports a folder that cannot be read.
                    let _ = watcher.watch(&path, mode);
                    routes.push((path, wake.clone()));
                }
            }
        }
        *lock(&self.routes) = routes;
    }
}
