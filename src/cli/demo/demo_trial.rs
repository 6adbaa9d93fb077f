//! One of the demo's trials: a folder, the real daemon on it, and a mail server.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::{Value, json};

use super::inbox::Inbox;
use crate::cli::audit;
use crate::cli::global::Global;
use crate::cli::output::say;
use crate::config::{Config, Secrets};
use crate::daemon::{Service, Shared};
use crate::health::{Health, MachineClocks};
use crate::public::Public;
use crate::store::{Access, DaemonLock, Store};
use crate::time::Clock;

pub struct DemoTrial {
    pub folder: PathBuf,
    pub service: Service,
    inbox: Inbox,
    /// The subjects of those that have come.
    mails: Vec<String>,
    is_quiet: bool,
    _lock: DaemonLock,
}

/// A trial's two files.
pub struct Script {
    pub plan: &'static str,
    pub config: &'static str,
}

impl DemoTrial {
    pub async fn open(
        global: &Global,
        folder: &Path,
        script: Script,
        serve: Option<SocketAddr>,
        clock: Clock,
    ) -> Result<Self> {
        let (inbox, path) = (Inbox::open().await?, folder.join("trialwatch.toml"));
        let web = serve.map_or(String::new(), |address| format!("\n[web]\nlisten = \"{address}\"\n"));
        std::fs::create_dir_all(folder.join("incoming"))
            .with_context(|| format!("cannot create {}", folder.display()))?;
        std::fs::write(folder.join("plan.toml"), script.plan)?;
        std::fs::write(&path, script.config.replace("2525", &inbox.port.to_string()) + &web)?;
        let config = Config::load(&path, Secrets::Read)?;
        let _lock = DaemonLock::take(&config.database)?;
        let store = Store::open(&config.database, Access::Write).await?;
        let health = Health::new(&config.database, MachineClocks::trusting(clock));
        let service = Service::start(Shared::new(config, store, health)).await?;
        Ok(Self { folder: folder.into(), service, inbox, mails: Vec::new(), is_quiet: global.json, _lock })
    }

    pub fn tell(&self, text: impl std::fmt::Display) -> Result<()> {
        if self.is_quiet { Ok(()) } else { say(text) }
    }

    pub fn deliver(&self, month: u32, export: &str) -> Result<()> {
        let partial = self.folder.join("incoming/export.tmp");
        std::fs::write(&partial, export)?;
        Ok(std::fs::rename(partial, self.folder.join(format!("incoming/month-{month:02}.csv")))?)
    }

    /// Waits until the trial is as `is_it` wants, and its mail has gone out.
    pub async fn until(&self, is_it: impl Fn(&Public) -> bool) -> Result<Public> {
        let shared = &self.service.shared;
        let wait = async {
            loop {
                let public =
                    Some(shared.board.with_card(&shared.config.trials[0].id, |card| card.public.clone()))
                        .filter(&is_it);
                tokio::time::sleep(Duration::from_millis(if public.is_some() { 40 } else { 5 })).await;
                match public {
                    Some(public) if shared.store.unsent().await?.is_empty() => return Ok(public),
                    _ => {}
                }
            }
        };
        tokio::time::timeout(Duration::from_secs(30), wait).await.context("the demo stalled")?
    }

    /// One mail in full shows what they are like: that which has `words` in its subject.
    pub fn show_mail(&mut self, words: &str) -> Result<()> {
        while let Some(mail) = self.inbox.take() {
            let body = mail
                .subject
                .contains(words)
                .then(|| format!("\n{}\n", textwrap::indent(&mail.text, "          | ")));
            self.tell(format!(
                "          mail to planner@example.org: {}{}",
                mail.subject,
                body.unwrap_or_default()
            ))?;
            self.mails.push(mail.subject);
        }
        Ok(())
    }

    /// Writes the audit's page and tells its summary. Returns what `--json` says of the trial.
    pub async fn audit(&self) -> Result<Value> {
        let (report, mut told) = (self.folder.join("audit.html"), Value::Null);
        let global = Global { config: self.folder.join("trialwatch.toml"), json: false };
        let show = |paper: &crate::report::audit::Paper| {
            told = json!({ "folder": self.folder, "report": report, "mails": self.mails, "audit": paper });
            self.tell(format!("\n{}\n", paper.summary()))
        };
        audit::with_paper(&global, &audit::Args { html: Some(report.clone()), ..Default::default() }, show)
            .await?;
        Ok(told)
    }

    pub async fn close(mut self) {
        self.service.stop().await;
        self.service.shared.store.close().await;
    }
}
