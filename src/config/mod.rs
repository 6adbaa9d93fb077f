//! The configuration: the plumbing. Loading it checks it whole, with its plans and secrets.

mod alert;
mod feed;
mod files;
mod mail;
mod portfolio;
pub mod release_key;
mod trial;
mod web;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use chrono::TimeDelta;
use serde::Deserialize;

pub use self::feed::{Feed, Origin};
pub use alert::Alert;
pub use files::{Secrets, load_plan, parse_plan, read_text};
pub use mail::{MailLogin, MailServer, OAuth, Security};
pub use portfolio::parse_portfolio;
pub use trial::Trial;
pub use web::Web;

use crate::text::quoted;
use crate::time::Span;
use crate::toml_file::{self, BadKey, check, each};
use files::Base;

#[derive(Debug)]
pub struct Config {
    pub database: PathBuf,
    pub scan_every: Span,
    pub settle: Span,
    pub trials: Vec<Arc<Trial>>,
    pub mail: Option<MailServer>,
    pub web: Option<Web>,
}

impl Config {
    pub fn load(path: &Path, secrets: Secrets) -> Result<Self> {
        if !path.exists() {
            bail!(
                "there is no configuration at {}; write one with `trialwatch init`, or name one with --config",
                path.display()
            );
        }
        let absolute = std::path::absolute(path)?;
        let base = Base { folder: absolute.parent().unwrap_or(Path::new("/")), secrets };
        Ok(toml_file::read(&path.display().to_string(), &read_text(path)?, |raw: RawConfig| {
            raw.check(&base)
        })?)
    }

    pub fn lacks(&self, id: &str) -> bool {
        self.trials.iter().all(|trial| trial.id != id)
    }

    /// The trial that `id` names, which may be left out when there is only one.
    pub fn trial(&self, id: Option<&str>) -> Result<&Arc<Trial>> {
        let ids = || self.trials.iter().map(|trial| trial.id.as_str()).collect::<Vec<_>>().join(", ");
        match (id, &self.trials[..]) {
            (None, [only]) => Ok(only),
            (None, _) => Err(WrongCall(format!("name a trial: one of {}", ids())).into()),
            (Some(id), trials) => trials
                .iter()
                .find(|trial| trial.id == id)
                .with_context(|| format!("no trial is called {}; there is {}", quoted(id), ids())),
        }
    }
}

/// The warning for an unfinished trial that only the database has.
pub fn unconfigured(id: &str) -> String {
    format!(
        "The database has a trial {} that the configuration lacks. If its id was changed, change it back: \
         a new id starts afresh, without the old one's corrections, construction or history. If it is \
         over, put it back, and `record` its readout or approval before you remove it.",
        quoted(id)
    )
}

/// A command line that cannot be right, which exits with status 2.
#[derive(Debug)]
pub struct WrongCall(pub String);

impl std::fmt::Display for WrongCall {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for WrongCall {}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawConfig {
    database: Option<PathBuf>,
    scan_every: Option<Span>,
    settle: Option<Span>,
    #[serde(default)]
    trial: Vec<trial::RawWatchedTrial>,
    mail: Option<mail::RawMail>,
    web: Option<web::RawWeb>,
    #[serde(default)]
    releasers: BTreeMap<String, String>,
}

impl RawConfig {
    fn check(self, base: &Base) -> Result<Config, BadKey> {
        check(!self.trial.is_empty(), "trial", "is missing; add a [[trial]] with an id and a plan")?;
        let web = self.web.map(|web| web.check(base)).transpose().map_err(|bad| bad.within("web"))?;
        let users: Vec<String> =
            web.iter().flat_map(|web| &web.users).map(|(name, _)| name.clone()).collect();
        let mut ids = Vec::new();
        let trials = each("trial", self.trial, |trial| {
            check(!ids.contains(&trial.id), "id", "is taken; give each trial its own")?;
            ids.push(trial.id.clone());
            trial.check(base, &users, &self.releasers).map(Arc::new)
        })?;
        for (name, digest) in &self.releasers {
            let key = format!("releasers.{name}");
            check(release_key::is_digest(digest), &key, "must be as `trialwatch outbox key` prints it")?;
            // A misspelt name would leave the real one open to anyone.
            let is_used = trials.iter().any(|trial| trial.readership.keys.contains_key(name));
            check(is_used, &key, "is in no alert's release_by; spell both alike, or remove it")?;
        }
        let scan_every = self.scan_every.unwrap_or(Span(TimeDelta::seconds(5)));
        check(scan_every.0 >= TimeDelta::milliseconds(10), "scan_every", "must be at least 10ms")?;
        Ok(Config {
            database: base.folder.join(self.database.unwrap_or("trialwatch.db".into())),
            scan_every,
            settle: self.settle.unwrap_or(Span(TimeDelta::seconds(2))),
            trials,
            mail: self.mail.map(|mail| mail.check(base)).transpose().map_err(|bad| bad.within("mail"))?,
            web,
        })
    }
}
