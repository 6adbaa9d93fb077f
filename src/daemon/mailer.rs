//! Empties the outbox: each reader's mail in order, with backoff, several readers at a time.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, bail};
use tokio::sync::{Mutex, watch};
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::shared::Shared;
use crate::alert::{Failure, Letter, Postbox};
use crate::public::{PublicOutbox, is_confidential};
use crate::trial::{Clearance, Delivery, Entry, Event, Head, Mail, MailState};

const LONGEST_WAIT: Duration = Duration::from_secs(600);
/// How long a send may delay a stop: before its text goes out, and then for the server's answer.
const GRACE: Duration = Duration::from_secs(5);
const LAST_WAIT: Duration = Duration::from_secs(60);

/// A trial, an audience and an address.
type Recipient = (String, String, String);

fn reader(mail: &Mail) -> Recipient {
    (mail.trial.clone(), mail.audience.clone(), mail.to.clone())
}

pub struct Mailer {
    shared: Arc<Shared>,
    postbox: Option<Arc<Postbox>>,
    /// Each reader's failures in a row, and when to try again. A restart tries at once.
    backoff: HashMap<Recipient, (u32, Instant)>,
    sends: Sends,
}

/// The sends under way. They outlive a reload, since one that is cut off may reach its reader twice.
#[derive(Default)]
pub struct Sends {
    busy: HashSet<Recipient>,
    tasks: JoinSet<(Recipient, bool)>,
}

impl Sends {
    pub async fn finish(&mut self) {
        let all = async { while self.tasks.join_next().await.is_some() {} };
        let _ = tokio::time::timeout(LAST_WAIT, all).await;
    }
}

impl Mailer {
    pub async fn new(shared: &Arc<Shared>) -> Result<Self> {
        let postbox = shared.config.mail.as_ref().map(Postbox::new).transpose()?.map(Arc::new);
        let mailer =
            Self { shared: shared.clone(), postbox, backoff: HashMap::new(), sends: Sends::default() };
        mailer.survey(shared.store.unsent().await?);
        Ok(mailer)
    }

    pub fn postbox(&self) -> Option<Arc<Postbox>> {
        self.postbox.clone()
    }

    /// Updates the board, and returns the pending mail.
    fn survey(&self, unsent: Vec<Mail>) -> Vec<Mail> {
        let outbox = PublicOutbox::of(&unsent, |trial| self.shared.board.is_blind(trial));
        *self.shared.board.outbox() = outbox;
        // Nobody vouches for the readers of a trial that has left the configuration, so its mail waits.
        unsent
            .into_iter()
            .filter(|mail| mail.state == "pending" && !self.shared.config.lacks(&mail.trial))
            .collect()
    }

    /// Takes back the mail that waits for those who are no longer its readers, and returns the rest.
    async fn withdraw(&self, unsent: Vec<Mail>) -> Result<Vec<Mail>> {
        let mut rest = Vec::new();
        for mail in unsent {
            let trial = self.shared.config.trials.iter().find(|trial| trial.id == mail.trial);
            let has_left = trial.is_some_and(|trial| !trial.has_reader(&mail.audience, &mail.to));
            if has_left && !self.sends.busy.contains(&reader(&mail)) {
                settle(&self.shared, &mail, MailState::Withdrawn, Some("no longer a reader".into())).await?;
            } else {
                rest.push(mail);
            }
        }
        Ok(rest)
    }

    /// Starts the oldest mail of each reader who is due, and returns when the next retry is.
    async fn dispatch(&mut self, stop: &watch::Receiver<bool>) -> Result<Option<Instant>> {
        let (mut readers, mut next, now) = (HashSet::new(), None::<Instant>, Instant::now());
        let unsent = self.withdraw(self.shared.store.unsent().await?).await?;
        for mail in self.survey(unsent) {
            let reader = reader(&mail);
            let Some(postbox) = self
                .postbox
                .clone()
                .filter(|_| readers.insert(reader.clone()) && !self.sends.busy.contains(&reader))
            else {
                continue;
            };
            match self.backoff.get(&reader) {
                Some(&(_, due)) if due > now => next = Some(next.map_or(due, |next| next.min(due))),
                _ => {
                    self.sends.busy.insert(reader.clone());
                    let (shared, stop) = (self.shared.clone(), stop.clone());
                    self.sends.tasks.spawn(async move {
                        let settled = deliver(&shared, &postbox, &mail, stop).await;
                        // Its trial and its number could tell that results have moved.
                        let report = |error: &anyhow::Error| tracing::error!("the outbox failed: {error:#}");
                        (reader, settled.inspect_err(report).unwrap_or(false))
                    });
                }
            }
        }
        Ok(next)
    }

    fn finish(&mut self, (reader, settled): (Recipient, bool), least_wait: Duration) {
        self.sends.busy.remove(&reader);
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
            let Some(done) = self.sends.tasks.join_next().await else { return Ok(()) };
            self.finish(done?, Duration::from_secs(86_400));
        }
    }

    /// It takes over the `sends` of the configuration before, and leaves its own there.
    pub async fn run(mut self, sends: Arc<Mutex<Sends>>, mut stop: watch::Receiver<bool>) {
        let mut kept = sends.lock().await;
        self.sends = std::mem::take(&mut kept);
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
                Some(Ok(done)) = self.sends.tasks.join_next() => self.finish(done, Duration::ZERO),
            }
        }
        *kept = self.sends;
    }
}

pub(super) fn log(trial: &str, to: &str, sent: &Result<(), Failure>) {
    match sent {
        Ok(()) => tracing::info!(trial, to, "mail sent"),
        Err(Failure { message, is_permanent: true }) => {
            tracing::error!(
                trial,
                to,
                "mail was refused, and `trialwatch outbox resend` retries it: {message}"
            )
        }
        Err(Failure { message, .. }) => tracing::warn!(trial, to, "mail will be tried again: {message}"),
    }
}

/// A command may withdraw a mail while it waits for a connection, or for the server.
fn is_withdrawn(deliveries: &[Delivery]) -> bool {
    deliveries.last().is_some_and(|last| last.state == MailState::Withdrawn)
}

/// Whether the mail is settled, as sent or as failed for good.
async fn deliver(
    shared: &Shared,
    postbox: &Postbox,
    mail: &Mail,
    mut stop: watch::Receiver<bool>,
) -> Result<bool> {
    // Readers queue here with one mail each. After a reload, the new configuration decides on those that wait.
    let slot = tokio::select! {
        biased;
        Ok(_) = stop.wait_for(|&stop| stop) => return Ok(false),
        slot = postbox.slot() => slot,
    };
    let stored = shared.store.event(mail.id).await?;
    let logged = stored.parse()?;
    let Event::Disclosure(disclosure) = logged.entry.event else {
        bail!("it is no disclosure; run `trialwatch rebuild`")
    };
    let earlier = shared.store.deliveries(mail).await?;
    let had = |state: MailState| earlier.iter().filter(|delivery| delivery.state == state).count();
    if is_withdrawn(&earlier) {
        return Ok(true);
    }
    // It was written under a configuration that asked for less.
    let was_held = disclosure.state == MailState::Held || had(MailState::Held) > 0;
    let mut alerts = shared.config.trial(Some(&mail.trial))?.readership.readers_of(&mail.audience, &mail.to);
    if disclosure.audience.clearance() == Clearance::Advice
        && !disclosure.blinded
        && shared.board.is_blind(&mail.trial)
    {
        let note = Some("the trial has been blinded since".into());
        return settle(shared, mail, MailState::Withdrawn, note).await.map(|()| true);
    } else if !was_held && alerts.all(|alert| !alert.release_by.is_empty()) {
        return settle(shared, mail, MailState::Held, Some("it now needs a release".into()))
            .await
            .map(|()| true);
    }
    // Its first report is written whatever the results are, and shows up a wrong address or server.
    let may_log = !is_confidential(mail, shared.board.is_blind(&mail.trial)) || disclosure.reason == "first";
    let (head, copies) = (Head { seq: mail.id, hash: stored.hash }, had(MailState::Sent) as u32);
    let letter = Letter { copies, ..Letter::new(*disclosure, &mail.to, logged.recorded, head) };
    let stopped = async {
        match stop.wait_for(|&stop| stop).await.map(drop) {
            Ok(()) => tokio::time::sleep(GRACE).await,
            Err(_) => std::future::pending().await,
        }
    };
    // Until the text goes out, giving up can make no second copy.
    let offered = tokio::select! {
        offered = postbox.offer(slot, letter) => offered,
        () = stopped => return Ok(false),
    };
    if is_withdrawn(&shared.store.deliveries(mail).await?) {
        return Ok(true);
    }
    let sent = async { offered?.hand_over().await }.await;
    if may_log {
        log(&mail.trial, &mail.to, &sent);
    }
    let (state, note) = match sent {
        Ok(()) => (MailState::Sent, None),
        Err(Failure { message, is_permanent: true }) => (MailState::Failed, Some(message)),
        Err(Failure { message, .. }) => {
            return shared.store.note_attempt(mail, &message).await.map(|()| false);
        }
    };
    // With a full disk, going back to the outbox would send the mail again and again.
    let is_single_run = stop.has_changed().is_err() && !*stop.borrow();
    loop {
        match settle(shared, mail, state, note.clone()).await {
            Err(error) if !is_single_run && !shared.store.has_moved().await => {
                if may_log {
                    shared
                        .health
                        .change(|known| known.note_failed_write(&mail.trial, format!("{error:#}"), []));
                }
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
            result => return result.map(|()| true),
        }
    }
}

async fn settle(shared: &Shared, mail: &Mail, state: MailState, note: Option<String>) -> Result<()> {
    let delivery = Delivery { disclosure: mail.id, to: mail.to.clone(), state, note, is_verified: false };
    let now = shared.health.now();
    let entry = Entry { event: Event::Delivery(delivery), happened: now, source: "mailer".into() };
    shared.store.note(&mail.trial, &[entry], now).await
}
