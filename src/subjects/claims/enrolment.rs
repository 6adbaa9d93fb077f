//! Who is enrolled, and since when.

use chrono::NaiveDate;

use super::claim::{Claims, Says, subject_key};
use super::ledger::Ledger;
use super::numbers::{FeedId, SourceId};
use super::source::Fact;
use super::standing::{standing, standing_on};
use super::starts::AtStart;
use super::value::FirstDay;
use crate::time::{day_number, midnight};

/// A subject's start in days since 1970, and whether it has had its outcome or its event.
type Enrolled = (Option<f64>, bool);

impl Ledger {
    /// One for each subject who counts, or is pending with a start. It gives the start as `FollowUp` has
    /// it, and whether the subject has had its outcome or its event.
    pub fn starts(&self) -> Vec<Enrolled> {
        self.subjects.keys().filter_map(|key| self.enrolled(key)).collect()
    }

    /// The start of each of those subjects who does not count yet.
    pub fn pending_starts(&self) -> Vec<f64> {
        let pending = self.subjects.iter().filter(|(_, subject)| subject.0.is_none());
        pending.filter_map(|(key, _)| self.enrolled(key)?.0).collect()
    }

    /// The entry of `starts` for the subject with this key.
    pub fn enrolled(&self, key: &str) -> Option<Enrolled> {
        let subject = self.subjects.get(key)?;
        let (counted, claims) = (subject.counted(), &subject.2);
        if let Some(follow_up) = counted.and_then(|value| self.follow_up(key, value)) {
            return Some((follow_up.start, follow_up.has_event));
        }
        let day =
            |start: NaiveDate| day_number(midnight(start)) - f64::from(self.first_day(key) == FirstDay::One);
        let by_feeds = self.at_start_by_feeds(key).date;
        if counted.is_some() {
            return Some((by_feeds.map(day), true));
        }
        let stands = standing(claims).map(|claim| claim.says);
        // A time that waits for its arm has a start of its own.
        let start = stands.and_then(|says| says.observed()?.baseline()?.start).or(by_feeds)?;
        let is_in_other_arm = standing_on(Fact::Arm, claims).is_some_and(|word| word.says == Says::OtherArm);
        (stands != Some(Says::Retracted) && !is_in_other_arm).then(|| (Some(day(start)), false))
    }

    /// What the feeds give, beginning with that of the subject's newest claim.
    pub(super) fn at_start_by_feeds(&self, id: &str) -> AtStart {
        let claiming = self.claims(id).iter().rev().filter_map(|claim| Some(self.source(claim.source)?.feed));
        // A file that is overwritten keeps no claim on the pending subjects whom it used to list.
        let (feeds, key) = (claiming.chain(self.starts.feeds()), subject_key(id));
        feeds.map(|feed| self.starts.get(feed, &key)).fold(AtStart::default(), AtStart::or)
    }

    /// Whether `change` could alter `starts` or a baseline other than by an outcome. It is quick to tell.
    pub fn may_enrol(&self, change: &Claims) -> bool {
        let mut rows = change.made.iter().chain(&change.dropped).flat_map(|listing| &listing.rows);
        !self.starts.is_empty()
            || !change.starts.is_empty()
            || !change.baselines.is_empty()
            || rows.any(|row| row.2.fact() == Fact::Arm || row.2.observed().is_some_and(|it| it.is_event()))
    }

    /// Gives a feed the starts of the subjects whose sources have `moved` to it.
    pub(super) fn move_starts(&mut self, moved: &[(SourceId, FeedId)]) {
        for (key, subject) in &self.subjects {
            let (mut moves, mut stays) = (Vec::new(), Vec::new());
            for source in subject.2.iter().filter_map(|claim| self.source(claim.source)) {
                match moved.binary_search_by_key(&source.number, |&(source, _)| source) {
                    Ok(i) => moves.push((source.feed, moved[i].1, self.starts.get(source.feed, key))),
                    Err(_) => stays.push(source.feed),
                }
            }
            for &(feed, ..) in moves.iter().filter(|it| !stays.contains(&it.0)) {
                self.starts.edit(feed, key, |it| *it = AtStart::default());
            }
            moves.iter().for_each(|&(_, heir, start)| self.starts.edit(heir, key, |it| *it = start.or(*it)));
        }
    }
}
