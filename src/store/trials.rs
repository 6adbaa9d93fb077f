//! Loading a trial's state, and committing a round over it.

use anyhow::Result;
use sqlx::SqliteConnection;

use super::log::{self, Filter};
use super::outbox;
use super::pools::{Store, cannot_write};
use crate::time::Time;
use crate::trial::{Entry, Event, TrialState, history_of};

/// Raise it whenever `TrialState` or its fold changes: older snapshots are then passed over.
pub(super) const SNAPSHOT_FORMAT: i64 = 11;
/// Events between snapshots, which bounds what a load must fold.
const SNAPSHOT_EVERY: usize = 500;

/// What folding an entry costs, in plain events.
fn weight(entry: &Entry) -> usize {
    match &entry.event {
        Event::Claims(claims) => 1 + claims.sizes().iter().sum::<usize>() / 10 + claims.moves() / 50,
        event if event.new_history().is_some() => SNAPSHOT_EVERY,
        _ => 1,
    }
}

/// A trial's state, and how much of the log it stands for.
#[derive(Clone, Debug, Default)]
pub struct Loaded {
    pub id: String,
    pub state: TrialState,
    pub seq: i64,
    /// Events since the last snapshot; `None` if there is no snapshot.
    unsaved: Option<usize>,
}

impl Loaded {
    pub fn empty(id: &str) -> Self {
        Self { id: id.into(), ..Self::default() }
    }

    /// Folds in the events up to `through`, and says whether any came from outside the mailer.
    pub(super) async fn fold(&mut self, db: &mut SqliteConnection, through: i64) -> Result<bool> {
        let (mut changed, mut has_new_history) = (false, false);
        log::read(db, Filter { trial: Some(&self.id), after: self.seq, through }, |stored| {
            let logged = stored.parse()?;
            self.state.apply(&logged.entry, logged.recorded);
            (self.seq, self.unsaved) =
                (logged.seq, self.unsaved.map(|events| events + weight(&logged.entry)));
            changed |= logged.entry.event.bears_on_the_state();
            has_new_history |= logged.entry.event.new_history().is_some();
            Ok(())
        })
        .await?;
        if has_new_history {
            self.state = TrialState::of(&history_of(log::events(db, &self.id, self.seq).await?)?);
        }
        Ok(changed)
    }

    async fn save(&mut self, db: &mut SqliteConnection) -> Result<()> {
        let save = sqlx::query("INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?, ?)");
        save.bind(&self.id)
            .bind(self.seq)
            .bind(SNAPSHOT_FORMAT)
            .bind(serde_json::to_string(&self.state)?)
            .execute(db)
            .await?;
        self.unsaved = Some(0);
        Ok(())
    }
}

pub(super) async fn trial_ids(db: &mut SqliteConnection) -> Result<Vec<String>> {
    // It hops along the index, where DISTINCT would read all of it.
    let sql = "WITH RECURSIVE ids (id) AS (SELECT min(trial) FROM events UNION ALL \
               SELECT (SELECT min(trial) FROM events WHERE trial > id) FROM ids WHERE id IS NOT NULL) \
               SELECT id FROM ids WHERE id IS NOT NULL";
    Ok(sqlx::query_scalar(sql).fetch_all(db).await?)
}

impl Store {
    /// The id of every trial in the log.
    pub async fn trials(&self) -> Result<Vec<String>> {
        trial_ids(&mut *self.readers.acquire().await?).await
    }

    pub async fn load(&self, id: &str) -> Result<Loaded> {
        self.load_through(id, i64::MAX).await
    }

    /// The state as it was after event `through`.
    pub async fn load_through(&self, id: &str, through: i64) -> Result<Loaded> {
        let mut db = self.readers.acquire().await?;
        let sql = "SELECT seq, state FROM snapshots WHERE trial = ? AND format = ? AND seq <= ?";
        let snapshot: Option<(i64, String)> =
            sqlx::query_as(sql).bind(id).bind(SNAPSHOT_FORMAT).bind(through).fetch_optional(&mut *db).await?;
        let saved = snapshot.and_then(|(seq, state)| Some((seq, serde_json::from_str(&state).ok()?)));
        let mut loaded = saved.map_or(Loaded::empty(id), |(seq, state)| Loaded {
            id: id.into(),
            state,
            seq,
            unsaved: Some(0),
        });
        loaded.fold(&mut db, through).await?;
        Ok(loaded)
    }

    /// Folds in what others have appended, and says whether it bears on the state.
    pub async fn catch_up(&self, loaded: &mut Loaded) -> Result<bool> {
        loaded.fold(&mut *self.readers.acquire().await?, i64::MAX).await
    }

    /// Appends the `entries` that a round has folded into `loaded`, all or none.
    ///
    /// Returns false if someone else wrote first. Unless it returns true, `loaded` is ahead of the
    /// log and must be loaded again. It must not be cancelled: a cancelled commit may have committed.
    pub async fn commit(&self, loaded: &mut Loaded, entries: &[Entry], now: Time) -> Result<bool> {
        if entries.is_empty() {
            return Ok(true);
        }
        let commit = async {
            let mut transaction = self.write().await?;
            let newer = "SELECT EXISTS (SELECT 1 FROM events WHERE trial = ? AND seq > ? AND type NOT IN ('delivery', 'viewed'))";
            if sqlx::query_scalar(newer)
                .bind(&loaded.id)
                .bind(loaded.seq)
                .fetch_one(&mut *transaction)
                .await?
            {
                return Ok(false);
            }
            loaded.seq = log::append(&mut transaction, &loaded.id, entries, now).await?;
            loaded.unsaved = loaded.unsaved.map(|events| events + entries.iter().map(weight).sum::<usize>());
            if loaded.unsaved.is_none_or(|events| events >= SNAPSHOT_EVERY) {
                loaded.save(&mut transaction).await?;
            }
            transaction.commit().await?;
            anyhow::Ok(true)
        };
        commit.await.map_err(cannot_write)
    }

    /// Recreates the derived tables from the log, and returns the number of trials. Sends nothing.
    pub async fn rebuild(&self) -> Result<usize> {
        let mut transaction = self.write().await?;
        sqlx::raw_sql("DELETE FROM snapshots; DELETE FROM outbox").execute(&mut *transaction).await?;
        let ids = trial_ids(&mut transaction).await?;
        for id in &ids {
            let mut loaded = Loaded::empty(id);
            loaded.fold(&mut transaction, i64::MAX).await?;
            loaded.save(&mut transaction).await?;
            for logged in log::mail_events(&mut transaction, id).await? {
                outbox::project(&mut transaction, id, logged.seq, &logged.entry.event).await?;
            }
        }
        transaction.commit().await?;
        Ok(ids.len())
    }
}
