//! SQLite: the hash-chained log, and the tables that derive from it.

mod log;
mod migrations;
mod open;
mod outbox;
mod queue_checks;
mod trials;
mod verify;

use sqlx::SqlitePool;

pub use log::{Filter, Stored};
pub use open::{Access, DaemonLock};
pub use trials::Loaded;

/// Clones share their connections.
#[derive(Clone)]
pub struct Store {
    /// A single connection, so that tasks queue here and not on SQLite's busy timeout.
    writer: SqlitePool,
    readers: SqlitePool,
}
