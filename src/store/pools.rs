//! The connections. Each other file adds its queries to `Store`.

use std::sync::Arc;

use anyhow::{Result, anyhow};
use sqlx::{SqlitePool, SqliteTransaction};

use super::identity::{Identity, Moved};

/// Clones share their connections.
#[derive(Clone)]
pub struct Store {
    /// A single connection, so that tasks queue here and not on SQLite's busy timeout.
    pub(super) writer: SqlitePool,
    pub(super) readers: SqlitePool,
    pub(super) identity: Arc<Identity>,
}

pub(super) fn cannot_write(error: anyhow::Error) -> anyhow::Error {
    match error.is::<Moved>() {
        true => error,
        false => anyhow!(
            "cannot write to the database: {}; check that its disk is not full, and that nothing else holds its lock",
            error.root_cause()
        ),
    }
}

impl Store {
    /// Every write begins here, so that none goes to a database that has been moved.
    pub(super) async fn write(&self) -> Result<SqliteTransaction<'static>> {
        self.identity.check(&self.writer).await?;
        Ok(self.writer.begin_with("BEGIN IMMEDIATE").await?)
    }

    /// Writes something that changes nothing, to learn whether the database can be written again.
    pub async fn try_a_write(&self) -> Result<()> {
        let write = async {
            let mut transaction = self.write().await?;
            sqlx::raw_sql("PRAGMA user_version = 0").execute(&mut *transaction).await?;
            Ok(transaction.commit().await?)
        };
        write.await.map_err(cannot_write)
    }

    /// A database that is replaced gives all kinds of errors, so ask this before believing one.
    pub async fn has_moved(&self) -> bool {
        self.identity.check(&self.writer).await.is_err_and(|error| error.is::<Moved>())
    }

    /// A daemon calls this every second. It fails with `Moved` if the database has been.
    pub async fn tend(&self) -> Result<()> {
        self.identity.tend(&self.writer).await
    }
}
