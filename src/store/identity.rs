//! Whether the database at the path is still the one that was opened.
//!
//! SQLite goes on writing to a file that has been moved, and into one that has been overwritten.

use std::fs::{self, Metadata};
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::Result;
use sqlx::{SqliteConnection, SqlitePool};
use tokio::sync::Mutex;

use crate::trial::Head;

#[derive(Debug)]
pub struct Moved(PathBuf);

impl std::fmt::Display for Moved {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            f,
            "the database {}, or its -wal or -shm file, was moved, deleted or replaced while it was open",
            self.0.display()
        )
    }
}

impl std::error::Error for Moved {}

pub(super) struct Identity {
    path: PathBuf,
    last: Mutex<LastLook>,
}

#[derive(Default)]
struct LastLook {
    file: Option<Metadata>,
    /// The inodes of the `-wal` and `-shm` files. They stay for as long as the writer is connected.
    companions: [Option<u64>; 2],
    schema: Schema,
    head: Head,
    /// Whether the log had grown since the look before.
    is_busy: bool,
    has_moved: bool,
}

#[derive(Clone, Copy, Default)]
struct Schema {
    /// By SQLite's count.
    changes: i64,
    length: i64,
}

impl Schema {
    /// A backup counts one change more than its original, though nothing has changed.
    fn is_a_copy_of(self, other: Self) -> bool {
        self.changes != other.changes && self.length == other.length
    }
}

impl Identity {
    pub fn new(path: &Path) -> Self {
        Self { path: path.into(), last: Mutex::default() }
    }

    /// Once it has failed with `Moved`, it always does.
    pub async fn check(&self, writer: &SqlitePool) -> Result<()> {
        let mut last = self.last.lock().await;
        last.has_moved = last.has_moved || !self.is_the_same(&mut last, writer).await?;
        if last.has_moved { Err(Moved(self.path.clone()).into()) } else { Ok(()) }
    }

    async fn is_the_same(&self, last: &mut LastLook, writer: &SqlitePool) -> Result<bool> {
        let file = match fs::metadata(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            file => Some(file?),
        };
        let is_ours = |file: &Metadata| {
            last.file.as_ref().is_none_or(|ours| (ours.dev(), ours.ino()) == (file.dev(), file.ino()))
        };
        let has_companions =
            last.companions.iter().zip(self.companions()).all(|(ours, now)| ours.is_none() || *ours == now);
        let Some(file) = file.filter(|file| is_ours(file) && has_companions) else {
            // This makes the old file whole, and leaves nothing behind to be mistaken for the new one's.
            let _ = empty_the_wal(writer).await;
            return Ok(false);
        };
        // The log only grows.
        if last.file.as_ref().is_some_and(|ours| file.len() < ours.len()) {
            return Ok(false);
        }
        let was_written = last.file.as_ref().is_some_and(|ours| ours.modified().ok() != file.modified().ok());
        let mut db = writer.acquire().await?;
        let (schema, hash, head) = match contents(&mut db, last.head.seq, was_written).await {
            Err(sqlx::Error::Database(error)) if was_written && is_damage(error.code().as_deref()) => {
                return Ok(false);
            }
            contents => contents?,
        };
        if hash != last.head.hash || (was_written && schema.is_a_copy_of(last.schema)) {
            return Ok(false);
        }
        (last.file, last.schema, last.is_busy) = (Some(file), schema, last.is_busy || head != last.head);
        (last.head, last.companions) = (head, self.companions());
        Ok(true)
    }

    fn companion(&self, suffix: &str) -> Option<Metadata> {
        let mut path = self.path.canonicalize().ok()?.into_os_string();
        path.push(suffix);
        fs::metadata(path).ok()
    }

    fn companions(&self) -> [Option<u64>; 2] {
        ["-wal", "-shm"].map(|suffix| self.companion(suffix).map(|file| file.ino()))
    }

    /// Checks, and in a quiet moment empties the write-ahead log. One that is left beside a restored
    /// backup would be read as a part of it.
    pub async fn tend(&self, writer: &SqlitePool) -> Result<()> {
        self.check(writer).await?;
        let is_busy = std::mem::take(&mut self.last.lock().await.is_busy);
        if !is_busy && self.companion("-wal").is_some_and(|wal| wal.len() > 0) {
            empty_the_wal(writer).await?;
            self.check(writer).await?;
        }
        Ok(())
    }
}

/// SQLITE_CORRUPT and SQLITE_NOTADB.
fn is_damage(code: Option<&str>) -> bool {
    matches!(code, Some("11" | "26"))
}

/// The schema, the hash of event `seq`, and the head.
async fn contents(db: &mut SqliteConnection, seq: i64, afresh: bool) -> sqlx::Result<(Schema, String, Head)> {
    if afresh {
        sqlx::raw_sql("PRAGMA shrink_memory").execute(&mut *db).await?;
    }
    let sql = "SELECT schema_version, (SELECT coalesce(sum(length(sql)), 0) FROM sqlite_schema), \
               coalesce((SELECT hash FROM events WHERE seq = ?), ''), \
               coalesce((SELECT max(seq) FROM events), 0), \
               coalesce((SELECT hash FROM events ORDER BY seq DESC LIMIT 1), '') FROM pragma_schema_version";
    let (changes, length, old, seq, hash) = sqlx::query_as(sql).bind(seq).fetch_one(db).await?;
    Ok((Schema { changes, length }, old, Head { seq, hash }))
}

/// It gives way to a reader at once, since writers would wait behind it.
async fn empty_the_wal(writer: &SqlitePool) -> Result<()> {
    let mut db = writer.acquire().await?;
    let patience: i64 = sqlx::query_scalar("PRAGMA busy_timeout").fetch_one(&mut *db).await?;
    let emptied =
        sqlx::raw_sql("PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)").execute(&mut *db).await;
    sqlx::raw_sql(sqlx::AssertSqlSafe(format!("PRAGMA busy_timeout = {patience}"))).execute(&mut *db).await?;
    Ok(emptied.map(drop)?)
}
