//! The outbox: one row for each recipient of each disclosure, derived from the log.

use anyhow::Result;
use sqlx::SqliteConnection;

use super::pools::Store;
use crate::trial::{Delivery, Event, Mail};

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
        let mut transaction = self.write().await?;
        update.bind(error).bind(mail.id).bind(&mail.to).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }
}
