//! How far each queue is known to hold nothing unread. It only ever rules a loss out.

use anyhow::Result;

use super::pools::Store;
use crate::subjects::FeedId;

impl Store {
    pub async fn queue_check(&self, trial: &str, feed: FeedId) -> Result<u64> {
        let query = sqlx::query_scalar("SELECT sequence FROM queue_checks WHERE trial = ? AND feed = ?");
        let sequence: Option<i64> =
            query.bind(trial).bind(u32::from(feed)).fetch_optional(&self.readers).await?;
        Ok(sequence.unwrap_or(0) as u64)
    }

    pub async fn note_queue_check(&self, trial: &str, feed: FeedId, sequence: u64) -> Result<()> {
        let query = sqlx::query("INSERT OR REPLACE INTO queue_checks VALUES (?, ?, ?)");
        let mut transaction = self.write().await?;
        query.bind(trial).bind(u32::from(feed)).bind(sequence as i64).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }
}
