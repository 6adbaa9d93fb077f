//! Opening, migrating, locking and copying the database.

use std::fs::{File, OpenOptions, TryLockError};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, SqlitePool};

use super::identity::Identity;
use super::migrations::{LATEST, migrator};
use super::pools::Store;

const APPLICATION_ID: i64 = 1_416_779_617;

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    /// Creates the database if there is none.
    Write,
}

fn owner_only(path: &Path) -> std::io::Result<File> {
    OpenOptions::new().create(true).append(true).mode(0o600).open(path)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn lock_of(database: &Path) -> PathBuf {
    database.canonicalize().unwrap_or(database.into()).with_added_extension("lock")
}

fn pool(options: &SqliteConnectOptions, connections: u32) -> SqlitePool {
    let pool = SqlitePoolOptions::new().max_connections(connections).test_before_acquire(false);
    // The last connection to close takes the `-wal` file away, which would look like a move.
    let pool = pool.idle_timeout(None).max_lifetime(None);
    pool.acquire_timeout(Duration::from_secs(300)).connect_lazy_with(options.clone())
}

impl Store {
    pub async fn open(path: &Path, access: Access) -> Result<Self> {
        ensure!(
            access == Access::Write || path.exists(),
            "there is no database at {} yet; `trialwatch run` creates it",
            path.display()
        );
        let open = async {
            let store = Self::connect(path, access).await?;
            if access == Access::Write {
                store.identity.check(&store.writer).await?;
            }
            anyhow::Ok(store)
        };
        open.await.with_context(|| format!("cannot open the database {}", path.display()))
    }

    async fn connect(path: &Path, access: Access) -> Result<Self> {
        let options = SqliteConnectOptions::new()
            .filename(path)
            .busy_timeout(Duration::from_secs(60))
            .disable_statement_logging();
        // Every write empties a reader's cache, so a large one would only hold memory.
        let readers = pool(&options.clone().read_only(true).pragma("cache_size", "-128"), 4);
        let durable = options.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
        let store = Self { writer: pool(&durable, 1), readers, identity: Identity::new(path).into() };
        if access == Access::Read && store.format().await? == LATEST {
            return Ok(store);
        }
        // sqlx's own migration lock does nothing on SQLite.
        std::fs::create_dir_all(folder_of(path))?;
        let folder = File::open(folder_of(path))?;
        let _turn = tokio::task::spawn_blocking(move || folder.lock().map(|()| folder)).await??;
        // Whoever can read it is unblinded. Opening one that exists would drop SQLite's locks.
        if !path.exists() {
            owner_only(path)?;
        }
        match store.format().await? {
            format @ 1..LATEST => store.upgrade(path, &lock_of(path), format).await?,
            LATEST if access == Access::Read => {}
            _ => migrator().run(&store.writer).await?,
        }
        Ok(store)
    }

    /// The stored format's number, found without writing: 0 for an empty file.
    pub(super) async fn format(&self) -> Result<i64> {
        let about = "SELECT (SELECT application_id FROM pragma_application_id), \
                     (SELECT count(*) FROM sqlite_schema WHERE type = 'table' AND name <> '_sqlx_migrations')";
        let (application, tables): (i64, i64) = sqlx::query_as(about).fetch_one(&self.readers).await?;
        if tables == 0 {
            return Ok(0);
        }
        ensure!(application == APPLICATION_ID, "it belongs to another program; set `database` to a new file");
        let format =
            sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations").fetch_one(&self.readers).await?;
        ensure!(
            format <= LATEST,
            "a newer Trialwatch wrote it (format {format}, and this version reads up to {LATEST}). \
             It is untouched; upgrade Trialwatch"
        );
        Ok(format)
    }

    /// The writer closes last, and so folds the write-ahead log into the database.
    pub async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
    }

    /// Writes a consistent copy to a new file, which appears only once it is whole.
    pub async fn backup(&self, to: &Path) -> Result<()> {
        ensure!(!to.exists(), "{} exists; name a new file", to.display());
        let partial = tempfile::NamedTempFile::new_in(folder_of(to))?;
        let path = std::path::absolute(partial.path())?;
        sqlx::query("VACUUM INTO ?")
            .bind(path.to_str().context("the path is not UTF-8")?)
            .execute(&self.readers)
            .await?;
        partial.as_file().sync_all()?;
        partial.persist_noclobber(to)?;
        Ok(File::open(folder_of(to))?.sync_all()?)
    }
}

/// Held for as long as a daemon runs. The kernel lets go of it if the daemon is killed.
pub struct DaemonLock {
    _file: File,
}

impl DaemonLock {
    pub fn take(database: &Path) -> Result<Self> {
        let path = lock_of(database);
        let file = std::fs::create_dir_all(folder_of(database)).and_then(|()| owner_only(path.as_ref()));
        let file =
            file.with_context(|| format!("cannot write beside the database {}", database.display()))?;
        match file.try_lock() {
            Ok(()) => Ok(Self { _file: file }),
            Err(TryLockError::WouldBlock) => bail!(
                "another trialwatch daemon is already running on {}; stop it first, or set another `database`",
                database.display()
            ),
            Err(TryLockError::Error(error)) => Err(error).context("cannot lock the database"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_database_is_durable_and_sqlite_is_past_its_wal_corruption_bug() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&folder.path().join("log.db"), Access::Write).await.unwrap();
        let about =
            "SELECT sqlite_version(), journal_mode, synchronous FROM pragma_journal_mode, pragma_synchronous";
        let (version, journal, synchronous): (String, String, i64) =
            sqlx::query_as(about).fetch_one(&store.writer).await.unwrap();
        assert!(
            version.split('.').map(|part| part.parse().unwrap()).collect::<Vec<u32>>() >= vec![3, 51, 3],
            "{version}"
        );
        assert_eq!((journal.as_str(), synchronous), ("wal", 2));
    }
}
