//! What the daemon's tasks have in common.

use std::sync::Arc;

use tokio::sync::{Notify, Semaphore};

use super::inputs::Writers;
use crate::config::Config;
use crate::health::Health;
use crate::public::Board;
use crate::store::Store;

/// What every task of one configuration shares.
pub struct Shared {
    pub config: Arc<Config>,
    pub store: Store,
    pub health: Arc<Health>,
    pub board: Arc<Board>,
    /// Rounds that may decide at once: enough to get around slow ones. A thread for every trial
    /// would finish no sooner, and the allocator would keep each one's memory.
    pub(super) turns: Semaphore,
    pub(super) mail_waiting: Notify,
    pub(super) writers: Writers,
}

impl Shared {
    pub fn new(config: Config, store: Store, health: Arc<Health>) -> Arc<Self> {
        Arc::new(Self {
            config: config.into(),
            store,
            board: Board::new(health.clone()).into(),
            health,
            turns: Semaphore::new(2 + std::thread::available_parallelism().map_or(2, usize::from)),
            mail_waiting: Notify::new(),
            writers: Default::default(),
        })
    }
}
