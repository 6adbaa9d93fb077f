//! The connections. Each other file adds its queries to `Store`.

use sqlx::SqlitePool;

/// Clones share their connections.
#[derive(Clone)]
pub struct Store {
    /// A single connection, so that tasks queue here and not on SQLite's busy timeout.
    pub(super) writer: SqlitePool,
    pub(super) readers: SqlitePool,
}
