//! The limit on connections to one mail server.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::config::MailServer;
use crate::public::lock;

/// Microsoft 365 refuses a fourth.
const AT_ONCE: usize = 3;

/// They belong to the process, since sends outlive the configuration that began them. They are kept by
/// server, so that one that hangs does not hold up the one that replaces it.
static SLOTS: Mutex<BTreeMap<(String, u16), Arc<Semaphore>>> = Mutex::new(BTreeMap::new());

/// The right to have one connection open.
pub struct Slot {
    /// Always there, since no semaphore is ever closed.
    _permit: Option<OwnedSemaphorePermit>,
}

/// First come, first served.
pub async fn take(server: &MailServer) -> Slot {
    let slots = {
        let mut all = lock(&SLOTS);
        let key = (server.host.to_lowercase(), server.port);
        all.entry(key).or_insert_with(|| Semaphore::new(AT_ONCE).into()).clone()
    };
    Slot { _permit: slots.acquire_owned().await.ok() }
}
