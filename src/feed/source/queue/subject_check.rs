//! Whether a stream can have messages on our subject. From 2.10 on, a server accepts any filter.

use std::fmt;

use anyhow::{Result, ensure};
use serde_json::json;

use super::link::{Queue, StreamLink};
use super::losses::Survey;
use super::patterns::{is_valid, overlap};
use super::settings::StreamSettings;
use crate::text::quoted;

/// How far a mirror of a mirror is followed. Sources may form a circle.
const MOST_HOPS: u32 = 3;
const MOST_SHOWN: usize = 5;

#[derive(Debug)]
pub struct NoSuchSubject {
    subject: String,
    stored: Vec<String>,
}

impl fmt::Display for NoSuchSubject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: Vec<_> = self.stored.iter().take(MOST_SHOWN).map(|pattern| quoted(pattern)).collect();
        write!(
            f,
            "the subject {} matches none of the stream's ({}{}), so no message can come; \
             correct the feed's `nats.subject`, or add it to the stream",
            quoted(&self.subject),
            if shown.is_empty() { "it has none".into() } else { shown.join(", ") },
            if self.stored.len() > MOST_SHOWN { " and more" } else { "" }
        )
    }
}

impl Queue {
    /// The full check, which also asks the streams that this one copies.
    pub async fn check_subject(&self, link: &mut StreamLink) -> Result<()> {
        let settings = link.survey(false).await?.settings;
        link.check_subject_among(self.stored(&settings, MOST_HOPS).await).await
    }

    async fn stored(&self, settings: &StreamSettings, hops: u32) -> Vec<String> {
        let mut copied = Vec::new();
        for upstream in settings.upstreams() {
            let theirs = match upstream.local_name().filter(|_| hops > 0) {
                Some(name) => Box::pin(self.stored_by(name, hops - 1)).await.ok(),
                None => None,
            };
            // A stream that we cannot see may store anything.
            copied.extend(upstream.copied(&theirs.unwrap_or_else(|| vec![">".into()])));
        }
        settings.stored(copied)
    }

    /// It has a connection of its own, since the login need not be allowed to see that stream.
    async fn stored_by(&self, stream: &str, hops: u32) -> Result<Vec<String>> {
        let mut link = Self { stream: stream.into(), ..self.clone() }.connect().await?;
        let settings = link.survey(false).await?.settings;
        Ok(self.stored(&settings, hops).await)
    }
}

impl StreamLink {
    /// The quick check, for a stream that is edited while we read it.
    pub async fn recheck_subject(&mut self, survey: &Survey) -> Result<()> {
        self.check_subject_among(survey.settings.stored_at_most()).await
    }

    async fn check_subject_among(&mut self, stored: Vec<String>) -> Result<()> {
        ensure!(is_valid(&self.subject), NoSuchSubject { subject: self.subject.clone(), stored });
        if stored.iter().any(|pattern| overlap(&self.subject, pattern)) {
            return Ok(());
        }
        // Messages outlast a change of the stream's subjects, and must still be read.
        let info = self.info(json!({ "subjects_filter": self.subject })).await?;
        let holds_some = info["state"]["subjects"].as_object().is_some_and(|held| !held.is_empty());
        ensure!(holds_some, NoSuchSubject { subject: self.subject.clone(), stored });
        Ok(())
    }
}
