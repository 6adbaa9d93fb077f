//! Checking the chain, and that everything derived equals a fresh fold.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use serde::Serialize;
use sqlx::SqliteConnection;

use super::log::{self, Filter, mail_events};
use super::pools::Store;
use super::trials::{Loaded, SNAPSHOT_FORMAT, trial_ids};
use crate::trial::{Event, Head, TrialState};

const REBUILD: &str = "the log itself is sound, so `trialwatch rebuild` mends this";

#[derive(Debug, Serialize)]
pub struct Verified {
    pub head: Head,
    pub trials: Vec<String>,
    /// The event that has the hash kept elsewhere.
    pub kept_head_at: Option<i64>,
}

impl Store {
    /// Fails at the first bad event. Memory is bounded by the largest trial, not by the log.
    pub async fn verify(&self, kept_head: Option<&str>) -> Result<Verified> {
        // One transaction sees one moment, while the daemon writes on.
        let mut db = self.readers.begin().await?;
        let (mut head, mut kept_head_at) = (Head::default(), None);
        log::read(&mut db, Filter::ALL, |event| {
            let seq = head.seq + 1;
            ensure!(
                event.seq == seq,
                "event {seq} is missing: event {} follows event {}",
                event.seq,
                head.seq
            );
            ensure!(
                event.hash == event.hash_after(&head.hash),
                "event {seq} does not match its hash: it was edited or moved, or one before it was replaced"
            );
            if kept_head == Some(&event.hash) {
                kept_head_at = Some(seq);
            }
            head = Head { seq, hash: event.hash };
            Ok(())
        })
        .await?;
        ensure!(
            kept_head.is_none() || kept_head_at.is_some(),
            "no event has the hash that was kept: the log was cut short or rewritten. It now ends at event {}",
            head.seq
        );
        let ahead: Option<i64> = sqlx::query_scalar(
            "SELECT max(n) FROM (SELECT seq n FROM snapshots UNION ALL SELECT disclosure FROM outbox)",
        )
        .fetch_one(&mut *db)
        .await?;
        ensure!(
            ahead.unwrap_or(0) <= head.seq,
            "event {} is missing: derived tables refer past the log's end",
            head.seq + 1
        );
        let trials = trial_ids(&mut db).await?;
        for trial in &trials {
            check_snapshot(&mut db, trial).await?;
            check_outbox(&mut db, trial).await?;
        }
        Ok(Verified { head, trials, kept_head_at })
    }
}

async fn check_snapshot(db: &mut SqliteConnection, trial: &str) -> Result<()> {
    let sql = "SELECT seq, state FROM snapshots WHERE trial = ? AND format = ?";
    let snapshot: Option<(i64, String)> =
        sqlx::query_as(sql).bind(trial).bind(SNAPSHOT_FORMAT).fetch_optional(&mut *db).await?;
    let mut fresh = Loaded::empty(trial);
    if let Some((seq, state)) = snapshot {
        fresh.fold(db, seq).await?;
        ensure!(
            serde_json::from_str::<TrialState>(&state).is_ok_and(|state| state == fresh.state),
            "the derived state of {trial} differs from the fold of its events up to {seq}; {REBUILD}"
        );
    }
    fresh.fold(db, i64::MAX).await.map(drop)
}

async fn check_outbox(db: &mut SqliteConnection, trial: &str) -> Result<()> {
    let mut expected = BTreeMap::new();
    for logged in mail_events(db, trial).await? {
        match logged.entry.event {
            Event::Disclosure(told) => {
                expected.extend(told.to.iter().map(|to| ((logged.seq, to.clone()), told.state)))
            }
            Event::Delivery(delivery) => {
                expected.insert((delivery.disclosure, delivery.to), delivery.state);
            }
            _ => {}
        }
    }
    let sql =
        "SELECT disclosure, recipient, state FROM outbox WHERE trial = ? ORDER BY disclosure, recipient";
    let found: Vec<(i64, String, String)> = sqlx::query_as(sql).bind(trial).fetch_all(db).await?;
    let expected = expected.into_iter().map(|((seq, to), state)| (seq, to, state.name().to_owned()));
    ensure!(expected.eq(found), "the outbox of {trial} differs from what its events say; {REBUILD}");
    Ok(())
}
