//! Empties the outbox: each reader's mail in order, with backoff, several readers at a time.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::Shared;
use super::board::Post;
use crate::alert::{Failure, Letter, Postbox};
use crate::store::{Head, Mail};
use crate::trial::{Delivery, Entry, Event, MailState};

const AT_ONCE: usize = 16;
const LONGEST_WAIT: Duration = Duration::from_secs(600);
/// How long a send that is under way may delay a stop.
const GRACE: Duration = Duration::from_secs(5);

/// A trial and an address.
type Reader = (String, String);

pub struct Mailer {
    shared: Arc<Shared>,
    postbox: Option<Arc<Postbox>>,
    /// Each reader's failures in a row, and when to try again. A restart tries at once.
    backoff: HashMap<Reader, (u32, Instant)>,
    busy: HashSet<Reader>,
    sending: JoinSet<(Reader, bool)>,
}

impl Mailer {
    pub async fn new(shared: &Arc<Shared>) -> Result<Self> {
        let postbox = shared.config.mail.as_ref().map(Postbox::new).transpose()?.map(Arc::new);
        let mailer = Self {
            shared: shared.clone(),
            postbox,
            backoff: HashMap::new(),
            busy: HashSet::new(),
            sending: JoinSet::new(),
        };
        mailer.survey().await?;
        Ok(mailer)
    }

    /// Updates the board, and returns the pending mail.
    async fn survey(&self) -> Result<Vec<Mail>> {
        let unsent = self.shared.store.unsent().await?;
        let count = |state: &str| {
            unsent
                .iter()
                .filter(|mail| mail.state == state && (state == "pending" || !mail.superseded))
                .count()
        };
        let undeliverable_for =
            unsent.iter().filter(|mail| mail.is_undeliverable()).map(|mail| mail.trial.clone()).collect();
        *self.shared.board.post() = Post {
            pending: count("pending"),
            held: count("held"),
            failed: count("failed"),
            undeliverable_for,
        };
        Ok(unsent.into_iter().filter(|mail| mail.state == "pending").collect())
    }

    /// Starts the oldest mail of each reader who is due, and returns when the next retry is.
    async fn dispatch(&mut self, stop: &watch::Receiver<bool>) -> Result<Option<Instant>> {
        let (mut readers, mut next, now) = (HashSet::new(), None::<Instant>, Instant::now());
        for mail in self.survey().await? {
            let reader = (mail.trial.clone(), mail.to.clone());
            let Some(postbox) = self
                .postbox
                .clone()
                .filter(|_| readers.insert(reader.clone()) && !self.busy.contains(&reader))
            else {
                continue;
            };
            match self.backoff.get(&reader) {
                Some(&(_, due)) if due > now => next = Some(next.map_or(due, |next| next.min(due))),
                _ if self.busy.len() >= AT_ONCE => {}
                _ => {
                    self.busy.insert(reader.clone());
                    let (shared, stop) = (self.shared.clone(), stop.clone());
                    self.sending.spawn(async move {
                        let settled = deliver(&shared, &postbox, &mail, stop).await;
                        (
                            reader,
                            settled
                                .inspect_err(|error| {
                                    tracing::error!(trial = mail.trial, "mail {}: {error:#}", mail.id)
                                })
                                .unwrap_or(false),
                        )
                    });
                }
            }
        }
        Ok(next)
    }

    fn finish(&mut self, (reader, settled): (Reader, bool), least_wait: Duration) {
        self.busy.remove(&reader);
        let failures = self.backoff.remove(&reader).map_or(0, |(failures, _)| failures);
        if !settled {
            let wait = Duration::from_secs(1 << failures.min(10)).min(LONGEST_WAIT).max(least_wait);
            self.backoff.insert(reader, (failures + 1, Instant::now() + wait));
        }
    }

    /// Gives each reader's mail one try.
    pub async fn flush(mut self) -> Result<()> {
        // With its sender gone, no stop can come, and no task lingers.
        let (_, stop) = watch::channel(false);
        loop {
            self.dispatch(&stop).await?;
            let Some(done) = self.sending.join_next().await else { return Ok(()) };
            self.finish(done?, Duration::from_secs(86_400));
        }
    }

    pub async fn run(mut self, mut stop: watch::Receiver<bool>) {
        let shared = self.shared.clone();
        while !*stop.borrow() {
            let next = self.dispatch(&stop).await.unwrap_or_else(|error| {
                tracing::error!("cannot read the outbox: {error:#}");
                Some(Instant::now() + Duration::from_secs(10))
            });
            tokio::select! {
                _ = stop.changed() => break,
                () = shared.mail_waiting.notified() => {}
                () = tokio::time::sleep_until(next.unwrap_or_else(Instant::now)), if next.is_some() => {}
                Some(Ok(done)) = self.sending.join_next() => self.finish(done, Duration::ZERO),
            }
        }
        while self.sending.join_next().await.is_some() {}
    }
}

/// Whether the mail is settled, as sent or as failed for good.
async fn deliver(
    shared: &Shared,
    postbox: &Postbox,
    mail: &Mail,
    mut stop: watch::Receiver<bool>,
) -> Result<bool> {
    let stored = shared.store.event(mail.id).await?;
    let logged = stored.parse()?;
    let Event::Disclosure(disclosure) = logged.entry.event else {
        bail!("it is no disclosure; run `trialwatch rebuild`")
    };
    // When a full report goes out is itself a hint.
    let may_log = !disclosure.blinded || disclosure.audience != crate::trial::Audience::Full;
    let letter =
        Letter::new(*disclosure, &mail.to, logged.recorded, Head { seq: mail.id, hash: stored.hash });
    let sent = tokio::select! {
        sent = postbox.send(letter) => sent,
        Ok(()) = async { stop.wait_for(|&stop| stop).await.map(drop)?; tokio::time::sleep(GRACE).await; anyhow::Ok(()) } => return Ok(false),
    };
    let (state, note) = match sent {
        Ok(()) => (MailState::Sent, None),
        Err(Failure { message, is_permanent: true }) => (MailState::Failed, Some(message)),
        Err(Failure { message, .. }) => {
            tracing::warn!(trial = mail.trial, to = mail.to, "mail will be tried again: {message}");
            return shared.store.note_attempt(mail, &message).await.map(|()| false);
        }
    };
    match &note {
        Some(message) => tracing::error!(
            trial = mail.trial,
            to = mail.to,
            "mail was refused, and `trialwatch outbox resend` retries it: {message}"
        ),
        None if may_log => tracing::info!(trial = mail.trial, to = mail.to, "mail sent"),
        None => {}
    }
    let event = Event::Delivery(Delivery { disclosure: mail.id, to: mail.to.clone(), state, note });
    // With a full disk, going back to the outbox would send the mail again and again.
    loop {
        let now = (shared.clock)();
        match shared
            .store
            .note(&mail.trial, &[Entry { event: event.clone(), happened: now, source: "mailer".into() }], now)
            .await
        {
            Err(_) if stop.has_changed().is_ok() && !*stop.borrow() => {
                tokio::time::sleep(Duration::from_secs(1)).await
            }
            result => return result.map(|()| true),
        }
    }
}
