//! `[[trial]]`, and what follows from it together with the trial's log.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result};
use chrono::TimeDelta;
use serde::Deserialize;

use super::files::{Base, load_plan};
use super::{Alert, Feed, alert, feed};
use crate::model::Plan;
use crate::text::{is_id, quoted};
use crate::time::{Span, Time};
use crate::toml_file::{BadKey, check, each};
use crate::trial::{Clearance, PlanText, Readers, Readership, Round, TrialState};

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

impl Trial {
    /// The plan in force: the log's, which the file replaces only once the daemon has adopted it.
    pub fn plan_of<'a>(&'a self, state: &'a TrialState) -> &'a Arc<Plan> {
        &state.plan.as_ref().unwrap_or(&self.plan).plan
    }

    /// Whether outcomes are awaited, and no new file or message has come for too long.
    pub fn is_stale(&self, state: &TrialState, now: Time) -> bool {
        let plan = self.plan_of(state);
        let starts = plan.protocol.schedule.calendar.map(|calendar| calendar.opens(0));
        let since = [state.activity.started, starts, state.activity.last_import, state.activity.last_outcome]
            .into_iter()
            .flatten()
            .max();
        let is_awaited =
            state.progress.approval.is_none() && !state.position(plan).is_complete(&plan.protocol);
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

    /// A round for a command. Only the daemon adopts a changed plan or readership.
    pub fn round<'a>(&self, state: &'a mut TrialState, now: Time) -> Result<Round<'a>> {
        state
            .check_calendar(&self.plan.plan.protocol, self.follows_advice, now)
            .with_context(|| self.plan_path.display().to_string())?;
        let mut round = Round::new(state, &self.plan, self.follows_advice, now);
        if round.state().access.readership.is_none() {
            round.declare(&self.readership);
        }
        Ok(round)
    }

    /// Fails if the configured plan cannot follow on from the logged history.
    pub fn check_plan(&self, state: &TrialState, now: Time) -> Result<()> {
        state
            .check_plan(&self.plan.plan, self.follows_advice, now)
            .with_context(|| self.plan_path.display().to_string())
    }

    /// A warning if a blinded reader could count the responders by when the reviews come.
    pub fn telling_clock(&self) -> Option<String> {
        let has_reviews = self.readership.blinded
            && self.alerts.iter().any(|it| it.audience.clearance() == Clearance::Advice);
        let counts_responders_first = self.feeds.iter().any(|feed| feed.mapping.assessed.is_some());
        (has_reviews && counts_responders_first && self.plan.plan.protocol.schedule.calendar.is_none()).then(|| {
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
pub struct RawWatchedTrial {
    pub id: String,
    plan: PathBuf,
    #[serde(default)]
    construction: ConstructionMode,
    blinded: Option<bool>,
    stale_after: Option<Span>,
    #[serde(default)]
    feed: Vec<feed::RawFeed>,
    #[serde(default)]
    alert: Vec<alert::RawAlert>,
}

#[derive(Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum ConstructionMode {
    #[default]
    Reported,
    FollowsAdvice,
}

impl RawWatchedTrial {
    pub(super) fn check(
        self,
        base: &Base,
        users: &[String],
        keys: &BTreeMap<String, String>,
    ) -> Result<Trial, BadKey> {
        check(is_id(&self.id), "id", "must be up to 64 letters, digits, dots, dashes and underscores")?;
        let plan_path = base.folder.join(&self.plan);
        let plan = load_plan(&plan_path).map_err(|error| BadKey::new("plan", format!("{error:#}")))?;
        let blinded = self
            .blinded
            .unwrap_or(plan.plan.protocol.design.is_randomised() && !plan.plan.protocol.design.is_pooled);
        let mut others = feed::Others::new(&self.feed);
        let feeds = each("feed", self.feed, |feed| feed.check(base, &plan.plan.protocol, &mut others))?;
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
            follows_advice: self.construction == ConstructionMode::FollowsAdvice,
            stale_after: self.stale_after.unwrap_or(Span(TimeDelta::days(14))),
            id: self.id,
            plan_path,
            plan,
            readership,
            feeds,
        })
    }
}
