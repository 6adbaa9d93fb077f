//! `outbox`.

use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::json;

use super::actor::actor;
use super::global::Global;
use super::progress;
use crate::alert::{Letter, Postbox};
use crate::config::{Config, Secrets, read_text, release_key};
use crate::report::PageTable;
use crate::store::{Access, Store};
use crate::text::{count, plain, quoted};
use crate::time;
use crate::trial::{Delivery, Entry, Event, Mail, MailState};

#[derive(clap::Subcommand)]
pub enum OutboxCommand {
    /// List all mail (the default)
    List,
    /// Queue mail again
    Resend {
        /// A mail's number; without it, each reader's latest mail if that failed
        id: Option<i64>,
    },
    /// Let held mail go
    Release {
        /// The mail's number
        id: i64,
        /// One of the names in the alert's `release_by`
        #[arg(long, value_name = "NAME")]
        by: String,
        /// A file with that person's key, or - for standard input
        #[arg(long, value_name = "FILE")]
        key_file: Option<PathBuf>,
    },
    /// Make a key for someone in `release_by`, who should run this and keep the file
    Key {
        /// Their name, as `release_by` has it
        name: String,
        /// A file that does not exist yet
        file: PathBuf,
    },
    /// Send a mail that says nothing of any trial, and report the server's answer
    Test {
        /// The address to send it to
        to: String,
    },
}

pub async fn run(global: &Global, action: Option<OutboxCommand>) -> Result<()> {
    let queued = match action.unwrap_or(OutboxCommand::List) {
        OutboxCommand::List => return list(global).await,
        OutboxCommand::Test { to } => return test(global, to).await,
        OutboxCommand::Resend { id } => resend(&global.open(Access::Write).await?.1, id).await?,
        OutboxCommand::Key { name, file } => return key(global, &name, &file),
        OutboxCommand::Release { id, by, key_file } => {
            let (config, store) = global.open(Access::Write).await?;
            release(&config, &store, id, &by, key_file.as_deref()).await?
        }
    };
    global.print(&json!({ "queued": queued }), || {
        format!("Queued {}. The daemon sends it, or `trialwatch run --once`.", count(queued, "mail"))
    })
}

async fn list(global: &Global) -> Result<()> {
    let mails = global.open(Access::Read).await?.1.outbox().await?;
    let rows = mails.iter().map(|mail| {
        let state = format!(
            "{}{}",
            mail.state,
            if mail.superseded && mail.is_stopped() { " (superseded)" } else { "" }
        );
        vec![
            mail.id.to_string(),
            mail.trial.clone(),
            mail.to.clone(),
            mail.audience.clone(),
            state,
            mail.attempts.to_string(),
            mail.note.clone().unwrap_or_default(),
        ]
    });
    global.print(&mails, || {
        PageTable::new(&["Mail", "Trial", "To", "Audience", "State", "Tries", "Note"], rows).text()
    })
}

/// An old mail is never sent after a newer one, or the reader's last word would be out of date.
async fn requeue(store: &Store, mails: &[Mail], actor: &str, note: &str, is_verified: bool) -> Result<usize> {
    if let Some(mail) = mails.iter().find(|mail| mail.superseded) {
        bail!("mail {} to {} is superseded by a later one; `trialwatch outbox` lists it", mail.id, mail.to);
    }
    for mail in mails {
        let delivery = Delivery {
            disclosure: mail.id,
            to: mail.to.clone(),
            state: MailState::Pending,
            note: Some(note.into()),
            is_verified,
        };
        let now = time::now();
        store
            .note(
                &mail.trial,
                &[Entry { event: Event::Delivery(delivery), happened: now, source: actor.into() }],
                now,
            )
            .await?;
    }
    Ok(mails.len())
}

async fn resend(store: &Store, id: Option<i64>) -> Result<usize> {
    let mut mails = store.outbox().await?;
    mails.retain(|mail| {
        id.map_or(!mail.superseded, |id| mail.id == id)
            && (mail.state == "failed" || (id.is_some() && mail.state == "sent"))
    });
    // Those who got it need no second copy because another reader did not.
    if mails.iter().any(|mail| mail.state == "failed") {
        mails.retain(|mail| mail.state == "failed");
    }
    ensure!(
        id.is_none() || !mails.is_empty(),
        "no mail of that number has failed or been sent; `trialwatch outbox` lists them"
    );
    requeue(store, &mails, &actor(None), "queued again", false).await
}

async fn release(
    config: &Config,
    store: &Store,
    id: i64,
    by: &str,
    key_file: Option<&Path>,
) -> Result<usize> {
    let mut mails = store.unsent().await?;
    mails.retain(|mail| mail.id == id && mail.state == "held");
    ensure!(!mails.is_empty(), "mail {id} is not held; `trialwatch outbox` lists those that are");
    let Event::Disclosure(disclosure) = store.event(id).await?.parse()?.entry.event else {
        bail!("event {id} is no mail")
    };
    // What is on record rules, so that another configuration cannot stand in for it unseen.
    let state = store.load(&mails[0].trial).await?.state;
    let releasers = |mail: &Mail| match &state.access.readership {
        Some(now) => now.readers_of(&mail.audience, &mail.to).flat_map(|it| it.release_by.clone()).collect(),
        None => Vec::new(),
    };
    let names = mails.iter().map(releasers).find(|names| !names.is_empty()).unwrap_or(disclosure.release_by);
    ensure!(
        names.iter().any(|name| name == by),
        "{} may not release it; {} may",
        quoted(by),
        names.join(" or ")
    );
    let configured = config.trials.iter().find_map(|trial| trial.readership.keys.get(by));
    let is_verified = match (state.access.keys.get(by), key_file) {
        (Some(digest), Some(file)) => {
            let key = match file == "-" {
                true => std::io::read_to_string(std::io::stdin())?,
                false => read_text(file)?,
            };
            ensure!(release_key::digest(&key) == *digest, "that is not the key on record for {}", quoted(by));
            true
        }
        (Some(_), None) => bail!("{} has a key; give it with --key-file", quoted(by)),
        (None, _) if configured.is_some() => {
            bail!("the key of {} is not on record yet; reload the daemon", quoted(by))
        }
        (None, Some(_)) => {
            bail!("{} has no key; add it under [releasers], and reload the daemon", quoted(by))
        }
        (None, None) => false,
    };
    let proof = if is_verified { "who showed their key" } else { "in name only" };
    requeue(store, &mails, &actor(Some(by)), &format!("released by {by}, {proof}"), is_verified).await
}

fn key(global: &Global, name: &str, file: &Path) -> Result<()> {
    let key = release_key::new()?;
    let new = std::fs::OpenOptions::new().write(true).create_new(true).mode(0o600).open(file);
    new.and_then(|mut new| writeln!(new, "{key}"))
        .with_context(|| format!("cannot write {}; name a file that does not exist yet", file.display()))?;
    let digest = release_key::digest(&key);
    global.print(&json!({ "name": name, "file": file, "digest": digest }), || {
        format!(
            "# The key is in {}; only its owner should have it. This goes into the configuration:\n[releasers]\n{} = \"{digest}\"",
            plain(&file.display().to_string()),
            json!(name)
        )
    })
}

async fn test(global: &Global, to: String) -> Result<()> {
    let server = Config::load(&global.config, Secrets::Read)?
        .mail
        .context("the configuration has no [mail] section; add one")?;
    let (now, text) = (time::now(), "This is a test from Trialwatch. Its mail reaches you.".into());
    let letter = Letter {
        to: to.clone(),
        subject: "Trialwatch test".into(),
        text,
        html: None,
        written: now,
        copies: 0,
    };
    let (postbox, bar) = (Postbox::new(&server)?, progress("waiting for the mail server", 1));
    let sent = postbox.send(letter).await;
    drop(bar);
    sent.map_err(|failure| {
        anyhow!(
            "{}:{} did not take the mail: {}; check [mail] and the address",
            server.host,
            server.port,
            failure.message
        )
    })?;
    global.print(&json!({ "sent": to }), || format!("{} accepted a test mail.", server.host))
}
