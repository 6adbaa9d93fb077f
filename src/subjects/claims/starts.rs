//! Subjects' starts and baselines, by feed.
//!
//! They are kept beside the claims, and are no part of what a claim says. So correcting one never corrects an
//! outcome: it overturns no ruling, and no other feed's correction.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::claim::SubjectKey;
use super::numbers::FeedId;
use super::value::Number;

/// What is known of a subject from its start. A time to an event carries its own date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AtStart {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date: Option<NaiveDate>,
    /// Of a continuous outcome.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Number>,
}

impl AtStart {
    pub fn is_blank(self) -> bool {
        self == Self::default()
    }

    /// With its blanks filled in from `other`.
    pub fn or(self, other: Self) -> Self {
        Self { date: self.date.or(other.date), baseline: self.baseline.or(other.baseline) }
    }
}

/// What each feed last gave for each subject. A person's word is under `FeedId::NONE`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Starts(BTreeMap<FeedId, BTreeMap<SubjectKey, AtStart>>);

impl Starts {
    pub fn get(&self, feed: FeedId, key: &str) -> AtStart {
        self.0.get(&feed).and_then(|starts| starts.get(key)).copied().unwrap_or_default()
    }

    pub fn feeds(&self) -> impl Iterator<Item = FeedId> {
        self.0.keys().copied().filter(|&feed| feed != FeedId::NONE)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn edit(&mut self, feed: FeedId, key: &str, edit: impl FnOnce(&mut AtStart)) {
        let mut start = self.get(feed, key);
        edit(&mut start);
        if !start.is_blank() {
            self.0.entry(feed).or_default().insert(key.into(), start);
        } else if let Some(starts) = self.0.get_mut(&feed) {
            starts.remove(key);
        }
    }

    pub fn subjects(&self, feed: FeedId) -> impl Iterator<Item = &SubjectKey> {
        self.0.get(&feed).into_iter().flat_map(BTreeMap::keys)
    }
}
