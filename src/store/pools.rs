//! The connections. Each other file adds its queries to `Store`.

use std::sync::Arc;

use anyhow::Result;
use sqlx::{SqlitePool, SqliteTransaction};

use super::identity::Identity;

/// Clones share their connections.
#[derive(Clone)]
pub struct Store {
    /// A single connection, so that tasks queue here and not on SQLite's busy timeout.
    pub(super) writer: SqlitePool,
    pub(super) readers: SqlitePool,
    pub(super) identity: Arc<Identity>,
}

impl Store {
    /// Every write begins here, so that none goes to a database that has been moved.
    pub(super) async fn write(&self) -> Result<SqliteTransaction<'static>> {
        self.identity.check(&self.writer).await?;
        Ok(self.writer.begin_with("BEGIN IMMEDIATE").await?)
    }

    /// A daemon calls this every second. It fails with `Moved` if the database has been.
    pub async fn tend(&self) -> Result<()> {
        self.identity.tend(&self.writer).await
    }
}
