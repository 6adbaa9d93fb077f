//! What every request shares.

use std::collections::HashMap;
use std::sync::Arc;

use tokio::sync::Mutex;

use super::figures::Figures;
use super::throttle::Throttle;
use crate::config::Config;
use crate::health::Health;
use crate::public::Board;
use crate::store::Store;
use crate::time::Time;

pub struct Dashboard {
    pub(super) config: Arc<Config>,
    pub(super) store: Store,
    pub(super) health: Arc<Health>,
    pub(super) board: Arc<Board>,
    /// For each trial. The lock also keeps many readers from solving the same thing at once.
    pub(super) figures: HashMap<String, Mutex<Option<Arc<Figures>>>>,
    /// When each user's sight of each blinded trial was last put on record.
    pub(super) sightings: Mutex<HashMap<(String, String), Time>>,
    pub(super) throttle: Throttle,
}

impl Dashboard {
    pub fn new(config: Arc<Config>, store: Store, health: Arc<Health>, board: Arc<Board>) -> Arc<Self> {
        let figures = config.trials.iter().map(|trial| (trial.id.clone(), Mutex::default())).collect();
        let (sightings, throttle) = Default::default();
        Arc::new(Self { config, store, health, board, figures, sightings, throttle })
    }
}
