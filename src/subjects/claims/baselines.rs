//! What the feeds say of subjects' baselines, and the follow-up that runs from them.

use std::collections::HashSet;
use std::num::NonZeroU32;

use super::claim::{Claim, subject_key};
use super::ledger::Ledger;
use super::numbers::FeedId;
use super::standing::standing;
use super::value::{Arm, Baseline, FirstDay, Number, Value};
use crate::model::survival::FollowUp;
use crate::time::{day_number, midnight};

impl Value {
    pub fn follow_up(self) -> Option<FollowUp> {
        let baseline = self.observed.baseline()?;
        Some(FollowUp {
            days: self.days(),
            has_event: self.observed.is_event(),
            is_control: self.arm == Arm::Control,
            stratum: baseline.stratum.map_or(0, u32::from),
            start: baseline.start.map(|date| day_number(midnight(date))),
        })
    }
}

impl Ledger {
    /// One for each subject who counts.
    pub fn follow_ups(&self) -> Vec<FollowUp> {
        self.named_follow_ups().map(|(_, follow_up)| follow_up).collect()
    }

    /// The same, each with its subject's id.
    pub fn named_follow_ups(&self) -> impl Iterator<Item = (&str, FollowUp)> {
        self.subjects().filter_map(|(id, value)| Some((id, self.follow_up(id, value?)?)))
    }

    pub(super) fn follow_up(&self, id: &str, value: Value) -> Option<FollowUp> {
        let mut follow_up = value.follow_up()?;
        let has_day_one = self.mappings().iter().any(|mapping| mapping.first_day == FirstDay::One);
        if has_day_one && self.first_day(id) == FirstDay::One {
            // Time then runs from the day before, and ends on a whole day however it was rounded.
            follow_up.start =
                follow_up.start.map(|start| start - 1.0 + follow_up.days.round() - follow_up.days);
        }
        Some(follow_up)
    }

    /// As the subject's feed counts days. One that only a person has given follows the first feed of outcomes.
    pub fn first_day(&self, id: &str) -> FirstDay {
        let own = self.by_feeds(id).find(|claim| claim.says.observed().is_some());
        let feed = own.and_then(|claim| self.feed(self.source(claim.source)?.feed));
        let feed = feed
            .or_else(|| self.feeds().iter().find(|feed| feed.is_configured && self.gives(feed).is_outcome()));
        feed.and_then(|feed| self.mapping(feed.mapping)).map(|mapping| mapping.first_day).unwrap_or_default()
    }

    /// The strata that the feeds have put subjects in.
    pub fn strata(&self) -> HashSet<Option<NonZeroU32>> {
        self.subjects().filter_map(|(id, _)| Some(self.baseline_by_feed(id)?.stratum)).collect()
    }

    /// What feeds have said of a subject and not withdrawn, newest first.
    fn by_feeds(&self, id: &str) -> impl Iterator<Item = &Claim> {
        self.claims(id).iter().rev().filter(|claim| claim.is_live() && !claim.is_ruling())
    }

    pub fn baseline_by_feed(&self, id: &str) -> Option<Baseline> {
        self.by_feeds(id).find_map(|claim| claim.says.observed()?.baseline())
    }

    /// The baseline of a subject's value. A person's outranks the feeds'.
    pub fn baseline_value(&self, id: &str) -> Option<Number> {
        let ruled = self.starts.get(FeedId::NONE, &subject_key(id));
        ruled.baseline.or_else(|| self.at_start_by_feeds(id).baseline)
    }

    /// Each subject who counts, with the baseline of its value.
    pub fn baseline_values(&self) -> impl Iterator<Item = (&str, Option<Number>)> {
        self.subjects().filter(|(_, value)| value.is_some()).map(|(id, _)| (id, self.baseline_value(id)))
    }

    pub fn maps_a_baseline(&self) -> bool {
        let feeds = self.feeds().iter().filter(|feed| feed.is_configured);
        feeds.filter_map(|feed| self.mapping(feed.mapping)).any(|mapping| mapping.has_baseline)
    }

    /// The subjects that a ruling keeps in another arm, start, stratum or baseline than their feeds give.
    /// An edit of the mapping leaves them so, though nobody had ruled on those.
    pub fn at_odds_with_feeds(&self) -> Vec<&str> {
        let is_at_odds = |&(id, value): &(&str, Value)| {
            let (claims, arm) = (self.claims(id), || self.by_feeds(id).find_map(|claim| claim.says.arm()));
            let is_misplaced = || {
                arm().is_some_and(|arm| arm != value.arm)
                    || self.baseline_by_feed(id).is_some_and(|it| Some(it) != value.observed.baseline())
            };
            let has_other_baseline =
                || self.at_start_by_feeds(id).baseline.is_some_and(|it| Some(it) != self.baseline_value(id));
            claims.iter().any(Claim::is_ruling)
                && (has_other_baseline()
                    || (standing(claims).is_some_and(Claim::is_ruling) && is_misplaced()))
        };
        let counted = self.subjects().filter_map(|(id, value)| Some((id, value?)));
        counted.filter(is_at_odds).map(|(id, _)| id).collect()
    }
}
