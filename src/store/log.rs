//! The `events` table: appending to the chain, and reading it back.

use std::sync::LazyLock;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};
use sqlx::{Row, SqliteConnection};

use super::outbox;
use super::pools::{Store, cannot_write};
use crate::text::plain;
use crate::time::{Time, stamp};
use crate::trial::{EVENT_VERSION, Entry, Event, Head, Logged, history_of};

/// Rows to a statement, since each statement crosses to SQLite's thread.
const BATCH: usize = 500;
const PAGE: i64 = 2000;

/// A row as it is stored.
#[derive(Clone, Debug)]
pub struct StoredEvent {
    pub seq: i64,
    pub trial: String,
    pub kind: String,
    pub version: i64,
    pub happened_at: String,
    pub recorded_at: String,
    pub source: String,
    pub payload: String,
    pub hash: String,
}

fn link(previous: &str, seq: i64, trial: &str, kind: &str, version: i64, rest: [&str; 4]) -> String {
    let mut hasher = Sha256::new_with_prefix(previous);
    for part in [&seq.to_string(), trial, kind, &version.to_string()].into_iter().chain(rest) {
        hasher.update("\n");
        hasher.update(part);
    }
    let mut digits = [0; 64];
    hex::encode_to_slice(hasher.finalize(), &mut digits)
        .map_or(String::new(), |()| String::from_utf8_lossy(&digits).into())
}

impl StoredEvent {
    pub(super) fn hash_after(&self, previous: &str) -> String {
        let rest = [&self.happened_at, &self.recorded_at, &self.source, &self.payload].map(String::as_str);
        link(previous, self.seq, &self.trial, &self.kind, self.version, rest)
    }

    pub fn parse(&self) -> Result<Logged> {
        let parse = || {
            ensure!(self.version <= EVENT_VERSION, "a newer Trialwatch wrote it; upgrade Trialwatch");
            let time = |text: &str| chrono::DateTime::parse_from_rfc3339(text).map(|time| time.to_utc());
            let event = Event::parse(&self.kind, &self.payload)?;
            let entry =
                Entry { event, happened: time(&self.happened_at)?, source: self.source.as_str().into() };
            Ok(Logged { seq: self.seq, recorded: time(&self.recorded_at)?, entry })
        };
        parse().with_context(|| format!("cannot read event {}", self.seq))
    }
}

/// Which events to read.
#[derive(Clone, Copy)]
pub struct Filter<'a> {
    pub trial: Option<&'a str>,
    pub after: i64,
    pub through: i64,
}

impl<'a> Filter<'a> {
    pub const ALL: Self = Self { trial: None, after: i64::MIN, through: i64::MAX };

    pub fn of(trial: &'a str) -> Self {
        Self { trial: Some(trial), ..Self::ALL }
    }
}

/// Visits events in order, a page at a time, so that memory stays bounded.
pub(super) async fn read(
    db: &mut SqliteConnection,
    mut filter: Filter<'_>,
    mut visit: impl FnMut(StoredEvent) -> Result<()>,
) -> Result<()> {
    let sql = match filter.trial {
        Some(_) => "SELECT * FROM events WHERE trial = ?1 AND seq > ?2 AND seq <= ?3 ORDER BY seq LIMIT ?4",
        None => "SELECT * FROM events WHERE ?1 IS NULL AND seq > ?2 AND seq <= ?3 ORDER BY seq LIMIT ?4",
    };
    loop {
        let rows = sqlx::query(sql)
            .bind(filter.trial)
            .bind(filter.after)
            .bind(filter.through)
            .bind(PAGE)
            .fetch_all(&mut *db)
            .await?;
        for row in &rows {
            filter.after = row.try_get(0)?;
            visit(stored(row).with_context(|| format!("cannot read event {}", filter.after))?)?;
        }
        if rows.len() < PAGE as usize {
            return Ok(());
        }
    }
}

fn stored(row: &sqlx::sqlite::SqliteRow) -> sqlx::Result<StoredEvent> {
    Ok(StoredEvent {
        seq: row.try_get(0)?,
        trial: row.try_get(1)?,
        kind: row.try_get(2)?,
        version: row.try_get(3)?,
        happened_at: row.try_get(4)?,
        recorded_at: row.try_get(5)?,
        source: row.try_get(6)?,
        payload: row.try_get(7)?,
        hash: row.try_get(8)?,
    })
}

/// A trial's events up to number `through`.
pub(super) async fn events(db: &mut SqliteConnection, trial: &str, through: i64) -> Result<Vec<Logged>> {
    let (mut events, filter) = (Vec::new(), Filter { through, ..Filter::of(trial) });
    read(db, filter, |stored| stored.parse().map(|logged| events.push(logged))).await?;
    Ok(events)
}

pub(super) async fn head(db: &mut SqliteConnection) -> Result<Head> {
    let last =
        sqlx::query_as("SELECT seq, hash FROM events ORDER BY seq DESC LIMIT 1").fetch_optional(db).await?;
    Ok(last.map(|(seq, hash)| Head { seq, hash }).unwrap_or_default())
}

/// The events that say who was told what.
pub(super) async fn mail_events(db: &mut SqliteConnection, trial: &str) -> Result<Vec<Logged>> {
    let sql = "SELECT * FROM events WHERE trial = ? AND type IN ('access', 'disclosure', 'delivery', 'viewed') ORDER BY seq";
    sqlx::query(sql).bind(trial).fetch_all(db).await?.iter().map(|row| stored(row)?.parse()).collect()
}

/// What a run of rows has in common. It is bound once, which is most of an import's speed.
fn shared(entry: &Entry) -> (&'static str, &str) {
    (entry.event.kind(), &entry.source)
}

/// The parameters have no numbers: sqlx looks each number up, in time that grows with their count.
fn insert_sql(rows: usize) -> String {
    let rows: Vec<String> = (0..rows).map(|i| format!("({i}, ?, ?, ?)")).collect();
    format!(
        "INSERT OR FAIL INTO events SELECT ? + column1, ?, ?, ?, column2, ?, ?, column3, column4 FROM (VALUES {})",
        rows.join(",")
    )
}

/// Appends within the caller's write transaction, and returns the last event's number.
pub(super) async fn append(
    db: &mut SqliteConnection,
    trial: &str,
    entries: &[Entry],
    now: Time,
) -> Result<i64> {
    // A few sizes only, so that each statement is prepared once.
    static INSERTS: LazyLock<[(usize, String); 3]> =
        LazyLock::new(|| [BATCH, 20, 1].map(|rows| (rows, insert_sql(rows))));
    let (Head { mut seq, mut hash }, recorded) = (head(db).await?, stamp(now));
    let mut happened = (now, recorded.clone());
    for mut run in entries.chunk_by(|a, b| shared(a) == shared(b)) {
        let (kind, source) = (run[0].event.kind(), plain(&run[0].source));
        while let Some((rows, sql)) = INSERTS.iter().find(|(rows, _)| *rows <= run.len()) {
            let (batch, first) = (&run[..*rows], seq + 1);
            let mut insert = sqlx::query(sql.as_str())
                .bind(first)
                .bind(trial)
                .bind(kind)
                .bind(EVENT_VERSION)
                .bind(&recorded)
                .bind(&source);
            for entry in batch {
                if entry.happened != happened.0 {
                    happened = (entry.happened, stamp(entry.happened));
                }
                let payload = entry.event.payload()?;
                seq += 1;
                hash =
                    link(&hash, seq, trial, kind, EVENT_VERSION, [&happened.1, &recorded, &source, &payload]);
                insert = insert.bind(&happened.1).bind(payload).bind(&hash);
            }
            insert.execute(&mut *db).await?;
            for (entry, seq) in batch.iter().zip(first..) {
                outbox::project(db, trial, seq, &entry.event).await?;
            }
            run = &run[*rows..];
        }
    }
    Ok(seq)
}

impl Store {
    pub async fn head(&self) -> Result<Head> {
        head(&mut *self.readers.acquire().await?).await
    }

    pub async fn read(&self, filter: Filter<'_>, visit: impl FnMut(StoredEvent) -> Result<()>) -> Result<()> {
        read(&mut *self.readers.acquire().await?, filter, visit).await
    }

    /// As they are stored. To fold them, take `history`.
    pub async fn events(&self, trial: &str, through: i64) -> Result<Vec<Logged>> {
        events(&mut *self.readers.acquire().await?, trial, through).await
    }

    /// A trial's history, as it stood after event `through`.
    pub async fn history(&self, trial: &str, through: i64) -> Result<Vec<Logged>> {
        Ok(history_of(self.events(trial, through).await?)?)
    }

    /// A trial's latest events other than claims, plain outcomes and closed periods, newest first.
    pub async fn recent(&self, trial: &str, most: u32) -> Result<Vec<Logged>> {
        let sql = "SELECT * FROM events WHERE trial = ? AND type NOT IN ('outcome', 'claims', 'period_closed', 'viewed') \
                   ORDER BY seq DESC LIMIT ?";
        let rows = sqlx::query(sql).bind(trial).bind(most).fetch_all(&self.readers).await?;
        rows.iter().map(|row| stored(row)?.parse()).collect()
    }

    pub async fn mail_events(&self, trial: &str) -> Result<Vec<Logged>> {
        mail_events(&mut *self.readers.acquire().await?, trial).await
    }

    pub async fn event(&self, seq: i64) -> Result<StoredEvent> {
        let row =
            sqlx::query("SELECT * FROM events WHERE seq = ?").bind(seq).fetch_optional(&self.readers).await?;
        Ok(stored(&row.with_context(|| format!("the log has no event {seq}"))?)?)
    }

    /// The number of a trial's last event recorded by `time`; 0 if there is none.
    pub async fn last_by(&self, trial: &str, time: Time) -> Result<i64> {
        let sql = "SELECT seq FROM events WHERE trial = ? AND recorded_at <= ? ORDER BY seq DESC LIMIT 1";
        Ok(sqlx::query_scalar(sql)
            .bind(trial)
            .bind(stamp(time))
            .fetch_optional(&self.readers)
            .await?
            .unwrap_or(0))
    }

    /// The trials with events after `seq`, each with its last.
    pub async fn changed_since(&self, seq: i64) -> Result<Vec<(String, i64)>> {
        let sql = "SELECT trial, max(seq) FROM events NOT INDEXED WHERE seq > ? GROUP BY trial";
        Ok(sqlx::query_as(sql).bind(seq).fetch_all(&self.readers).await?)
    }

    /// Appends events that change no trial's state, and so cannot conflict with any.
    pub async fn note(&self, trial: &str, entries: &[Entry], now: Time) -> Result<()> {
        let note = async {
            let mut transaction = self.write().await?;
            append(&mut transaction, trial, entries, now).await?;
            Ok(transaction.commit().await?)
        };
        note.await.map_err(cannot_write)
    }
}
