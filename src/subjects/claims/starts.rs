//! Subjects' starts, by feed.
//!
//! They are kept beside the claims, and are no part of what a claim says. So a corrected start is never a
//! corrected outcome: it overturns no ruling, and causes no hold.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::claim::SubjectKey;
use super::numbers::FeedId;

/// What each feed last gave as each subject's start. A time to an event carries its own.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Starts(BTreeMap<FeedId, BTreeMap<SubjectKey, NaiveDate>>);

impl Starts {
    pub fn get(&self, feed: FeedId, key: &str) -> Option<NaiveDate> {
        self.0.get(&feed)?.get(key).copied()
    }

    pub fn by_any_feed(&self, key: &str) -> Option<NaiveDate> {
        self.0.values().find_map(|starts| starts.get(key).copied())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn set(&mut self, feed: FeedId, key: &str, start: Option<NaiveDate>) {
        let starts = self.0.entry(feed).or_default();
        match start {
            Some(start) => starts.insert(key.into(), start),
            None => starts.remove(key),
        };
    }

    pub fn subjects(&self, feed: FeedId) -> impl Iterator<Item = &SubjectKey> {
        self.0.get(&feed).into_iter().flat_map(BTreeMap::keys)
    }
}
