//! The configuration: the plumbing. Loading it checks it whole, with its plans and secrets.

mod alert;
mod feed;
mod mail;
pub mod release_key;
mod services;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use chrono::TimeDelta;
use serde::Deserialize;

pub use self::feed::{Feed, Source};
pub use alert::Alert;
pub use mail::{Login, MailServer, OAuth, Security};
pub use services::{Secret, Web};

use crate::document::{self, Fault, check, each};
use crate::model::Plan;
use crate::text::{decode, quoted};
use crate::time::{Span, Time};
use crate::trial::{Audience, Pass, PlanText, Readers, Readership, TrialState};

#[derive(Debug)]
pub struct Config {
    pub database: PathBuf,
    pub scan_every: Span,
    pub settle: Span,
    pub trials: Vec<Arc<Trial>>,
    pub mail: Option<MailServer>,
    pub web: Option<Web>,
}

#[derive(Debug)]
pub struct Trial {
    pub id: String,
    pub plan_path: PathBuf,
    pub plan: PlanText,
    pub follows_advice: bool,
    pub readership: Readership,
    pub stale_after: Span,
    pub feeds: Vec<Feed>,
    pub alerts: Vec<Alert>,
}

/// Whether secrets are read. Only the daemon needs them, and only it may be allowed to.
#[derive(Clone, Copy, PartialEq)]
pub enum Secrets {
    Read,
    Skip,
}

/// What relative paths are relative to.
struct Base<'a> {
    folder: &'a Path,
    secrets: Secrets,
}

pub fn read_text(path: &Path) -> Result<String> {
    let bytes = crate::feed::read_file(path)
        .map_err(anyhow::Error::msg)
        .with_context(|| path.display().to_string())?;
    let decoded = decode(&bytes, None);
    // A guessed code page does no harm in a comment, but would garble a name.
    let is_unsure = |line: &str| {
        decoded.guessed
            && !line.split(" #").next().is_some_and(|code| code.starts_with('#') || code.is_ascii())
    };
    if let Some(line) = decoded.text.lines().position(is_unsure) {
        bail!(
            "{}, line {}: the text is in an unknown code page; save the file as UTF-8",
            path.display(),
            line + 1
        );
    }
    Ok(decoded.text.into())
}

pub fn load_plan(path: &Path) -> Result<PlanText> {
    Ok(PlanText::parse(&path.display().to_string(), read_text(path)?)?)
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
        Ok(document::read(&path.display().to_string(), &read_text(path)?, |raw: RawConfig| raw.check(&base))?)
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

/// The warning for a trial that only the database has.
pub fn unconfigured(id: &str) -> String {
    format!(
        "The database has a trial {} that the configuration lacks. If its id was changed, change it back: \
         a new id starts afresh, without the old one's corrections, construction or history.",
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

impl Trial {
    /// The plan in force: the log's, which the file replaces only once the daemon has adopted it.
    pub fn plan_of<'a>(&'a self, state: &'a TrialState) -> &'a Arc<Plan> {
        &state.plan.as_ref().unwrap_or(&self.plan).plan
    }

    /// Whether outcomes are awaited, and no new file or message has come for too long.
    pub fn is_stale(&self, state: &TrialState, now: Time) -> bool {
        let plan = self.plan_of(state);
        let starts = plan.schedule.calendar.map(|calendar| calendar.opens(0));
        let since =
            [state.started, starts, state.last_import, state.last_outcome].into_iter().flatten().max();
        let is_awaited = state.approval.is_none() && state.position(plan).missing(plan) != [0, 0];
        is_awaited
            && !self.stale_after.0.is_zero()
            && since.is_some_and(|since| now - since > self.stale_after.0)
    }

    /// Whether a feed has a mapping other than the one on record for it.
    pub fn has_edited_feeds(&self, state: &TrialState) -> bool {
        let logged = |feed: &Feed| state.ledger.mapping(state.ledger.feed_named(&feed.rules.name)?.mapping);
        self.feeds.iter().any(|feed| logged(feed).is_some_and(|logged| *logged != feed.rules.mapping))
    }

    /// The configuration can set a blind at once, but lifts it only once that is on record.
    pub fn is_blind(&self, state: &TrialState) -> bool {
        state.is_blind() || (self.readership.blinded && !state.is_read_out())
    }

    /// A pass for a command. Only the daemon adopts a changed plan or readership.
    pub fn pass<'a>(&self, state: &'a mut TrialState, now: Time) -> Result<Pass<'a>> {
        state
            .check_calendar(&self.plan.plan, self.follows_advice, now)
            .with_context(|| self.plan_path.display().to_string())?;
        let mut pass = Pass::new(state, &self.plan, self.follows_advice, now);
        if pass.state().readership.is_none() {
            pass.declare(&self.readership);
        }
        Ok(pass)
    }

    /// Fails if the configured plan cannot follow on from the logged history.
    pub fn check_plan(&self, state: &TrialState, now: Time) -> Result<()> {
        state
            .check_plan(&self.plan.plan, self.follows_advice, now)
            .with_context(|| self.plan_path.display().to_string())
    }

    /// A warning if a blinded reader could count the responders by when the reviews come.
    pub fn telling_clock(&self) -> Option<String> {
        let has_reviews =
            self.readership.blinded && self.alerts.iter().any(|it| it.audience == Audience::Action);
        let counts_responders_first = self.feeds.iter().any(|feed| feed.mapping.assessed.is_some());
        (has_reviews && counts_responders_first && self.plan.plan.schedule.calendar.is_none()).then(|| {
            format!(
                "With `assessed`, responders count sooner than others, so on the outcome clock the timing of {}'s \
                 action mail tells how many there are. Put its plan on a calendar.",
                self.id
            )
        })
    }

    /// Whether an address is still among an audience, given by its name.
    pub fn has_reader(&self, audience: &str, address: &str) -> bool {
        self.readership.readers_of(audience, address).next().is_some()
    }

    /// A warning for each releaser whom anyone could claim to be.
    pub fn keyless_releasers(&self) -> impl Iterator<Item = String> {
        let names: BTreeSet<&String> = self.alerts.iter().flat_map(|alert| &alert.release_by).collect();
        names.into_iter().filter(|name| !self.readership.keys.contains_key(*name)).map(|name| {
            format!(
                "Anyone can release the mail of {} as {}, who has no key; `trialwatch outbox key` makes one.",
                self.id,
                quoted(name)
            )
        })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawConfig {
    database: Option<PathBuf>,
    scan_every: Option<Span>,
    settle: Option<Span>,
    #[serde(default)]
    trial: Vec<RawTrial>,
    mail: Option<mail::RawMail>,
    web: Option<services::RawWeb>,
    #[serde(default)]
    releasers: BTreeMap<String, String>,
}

impl RawConfig {
    fn check(self, base: &Base) -> Result<Config, Fault> {
        check(!self.trial.is_empty(), "trial", "is missing; add a [[trial]] with an id and a plan")?;
        let web = self.web.map(|web| web.check(base)).transpose().map_err(|fault| fault.within("web"))?;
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
            mail: self.mail.map(|mail| mail.check(base)).transpose().map_err(|fault| fault.within("mail"))?,
            web,
        })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawTrial {
    id: String,
    plan: PathBuf,
    #[serde(default)]
    construction: Construction,
    blinded: Option<bool>,
    stale_after: Option<Span>,
    #[serde(default)]
    feed: Vec<feed::RawFeed>,
    #[serde(default)]
    alert: Vec<alert::RawAlert>,
}

#[derive(Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Construction {
    #[default]
    Reported,
    FollowsAdvice,
}

/// An id goes into routes, headers and consumer names as it is.
pub fn is_id(id: &str) -> bool {
    id.len() <= 64
        && id.starts_with(|c: char| c.is_ascii_alphanumeric())
        && id.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
}

impl RawTrial {
    fn check(self, base: &Base, users: &[String], keys: &BTreeMap<String, String>) -> Result<Trial, Fault> {
        check(is_id(&self.id), "id", "must be up to 64 letters, digits, dots, dashes and underscores")?;
        let plan_path = base.folder.join(&self.plan);
        let plan = load_plan(&plan_path).map_err(|error| Fault::new("plan", format!("{error:#}")))?;
        let blinded = self.blinded.unwrap_or(plan.plan.design.is_randomised());
        let mut others = feed::Others::new(&self.feed);
        let feeds = each("feed", self.feed, |feed| feed.check(base, &plan.plan, &mut others))?;
        let alerts = each("alert", self.alert, |alert| alert.check(blinded))?;
        let readers = |Alert { to, audience, release_by, .. }: &Alert| Readers {
            to: to.clone(),
            audience: *audience,
            release_by: release_by.clone(),
        };
        let releasers = alerts.iter().flat_map(|alert| &alert.release_by);
        let readership = Readership {
            blinded,
            alerts: alerts.iter().map(readers).collect(),
            users: if blinded { users.into() } else { Vec::new() },
            keys: releasers.filter_map(|name| Some((name.clone(), keys.get(name)?.clone()))).collect(),
        };
        Ok(Trial {
            alerts,
            follows_advice: self.construction == Construction::FollowsAdvice,
            stale_after: self.stale_after.unwrap_or(Span(TimeDelta::days(14))),
            id: self.id,
            plan_path,
            plan,
            readership,
            feeds,
        })
    }
}
