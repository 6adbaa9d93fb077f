//! The outbox: one row for each recipient of each disclosure, derived from the log.

use anyhow::Result;
use serde::Serialize;
use sqlx::SqliteConnection;

use super::{Store, log};
use crate::trial::{Delivery, Event, Logged};

#[derive(Clone, Debug, Serialize)]
pub struct Mail {
    /// The number of its disclosure in the log.
    pub id: i64,
    pub trial: String,
    pub to: String,
    pub audience: String,
    pub state: String,
    pub attempts: u32,
    /// The last error, or who released it.
    pub note: Option<String>,
    /// A later mail to the same reader exists, so this one is out of date.
    pub superseded: bool,
}

pub(super) async fn project(db: &mut SqliteConnection, trial: &str, seq: i64, event: &Event) -> Result<()> {
    match event {
        Event::Disclosure(disclosure) => {
            for to in &disclosure.to {
                let insert = sqlx::query(
                    "INSERT INTO outbox (disclosure, recipient, trial, audience, state) VALUES (?, ?, ?, ?, ?)",
                );
                insert
                    .bind(seq)
                    .bind(to)
                    .bind(trial)
                    .bind(disclosure.audience.name())
                    .bind(disclosure.state.name())
                    .execute(&mut *db)
                    .await?;
            }
        }
        Event::Delivery(delivery) => {
            let update = sqlx::query(
                "UPDATE outbox SET state = ?1, note = ?2, attempts = attempts + (?1 <> 'pending') \
                 WHERE disclosure = ?3 AND recipient = ?4",
            );
            update
                .bind(delivery.state.name())
                .bind(&delivery.note)
                .bind(delivery.disclosure)
                .bind(&delivery.to)
                .execute(db)
                .await?;
        }
        _ => {}
    }
    Ok(())
}

/// The events that say who was told what.
pub(super) async fn mail_events(db: &mut SqliteConnection, trial: &str) -> Result<Vec<Logged>> {
    let sql = "SELECT * FROM events WHERE trial = ? AND type IN ('access', 'disclosure', 'delivery', 'viewed') ORDER BY seq";
    sqlx::query(sql).bind(trial).fetch_all(db).await?.iter().map(|row| log::stored(row)?.parse()).collect()
}

macro_rules! select {
    ($condition:literal) => {
        concat!(
            "SELECT disclosure, trial, recipient, audience, state, attempts, note, EXISTS (",
            "SELECT 1 FROM outbox later WHERE (later.trial, later.recipient, later.audience) = ",
            "(mail.trial, mail.recipient, mail.audience) AND later.disclosure > mail.disclosure",
            ") FROM outbox mail WHERE ",
            $condition,
            " ORDER BY disclosure, recipient"
        )
    };
}

type Columns = (i64, String, String, String, String, u32, Option<String>, bool);

fn mail((id, trial, to, audience, state, attempts, note, superseded): Columns) -> Mail {
    Mail { id, trial, to, audience, state, attempts, note, superseded }
}

impl Store {
    pub async fn outbox(&self) -> Result<Vec<Mail>> {
        Ok(sqlx::query_as(select!("1")).fetch_all(&self.readers).await?.into_iter().map(mail).collect())
    }

    /// Mail that is held, pending or failed, oldest first.
    pub async fn unsent(&self) -> Result<Vec<Mail>> {
        let sql = select!("state <> 'sent' AND state IN ('held', 'pending', 'failed')");
        Ok(sqlx::query_as(sql).fetch_all(&self.readers).await?.into_iter().map(mail).collect())
    }

    pub async fn mail_events(&self, trial: &str) -> Result<Vec<Logged>> {
        mail_events(&mut *self.readers.acquire().await?, trial).await
    }

    /// What has become of this mail so far, oldest first.
    pub async fn deliveries(&self, mail: &Mail) -> Result<Vec<Delivery>> {
        let sql = "SELECT payload FROM events WHERE trial = ?1 AND seq > ?2 AND type = 'delivery' \
                   AND (payload ->> 'disclosure', payload ->> 'to') = (?2, ?3) ORDER BY seq";
        let query = sqlx::query_scalar(sql).bind(&mail.trial).bind(mail.id).bind(&mail.to);
        let payloads: Vec<String> = query.fetch_all(&self.readers).await?;
        Ok(payloads.iter().map(|payload| serde_json::from_str(payload)).collect::<Result<_, _>>()?)
    }

    /// Notes a failure that will be tried again. Only a final result is worth an event.
    pub async fn note_attempt(&self, mail: &Mail, error: &str) -> Result<()> {
        let update = sqlx::query(
            "UPDATE outbox SET attempts = attempts + 1, note = ? WHERE disclosure = ? AND recipient = ?",
        );
        update.bind(error).bind(mail.id).bind(&mail.to).execute(&self.writer).await?;
        Ok(())
    }
}

impl Mail {
    /// Whether it will go nowhere unless a person acts.
    pub fn is_stopped(&self) -> bool {
        self.state == "held" || self.state == "failed"
    }

    /// Whether the reader is missing their latest mail for a reason that needs a person.
    pub fn is_undeliverable(&self) -> bool {
        (self.state == "failed" && !self.superseded) || (self.state == "pending" && self.attempts >= 8)
    }
}
