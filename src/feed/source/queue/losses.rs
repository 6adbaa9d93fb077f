//! Which messages left a stream unread, and whether they can have been ours.
//!
//! A broker keeps no record of a lost message's subject. So where a stream has other subjects too,
//! a loss is ruled out if it can be, and else reported as possible.

use std::fmt;
use std::ops::RangeInclusive;

use async_nats::jetstream::stream::{Config, DiscardPolicy, Info};

use super::settings::StreamSettings;

/// Past this many deleted messages, the broker's list of them is too long to ask for.
pub(super) const MOST_DELETED: u64 = 1_000_000;

/// What a stream held at one moment.
#[derive(Clone, Debug)]
pub struct Survey {
    pub created: String,
    pub first: u64,
    pub last: u64,
    /// In order, if they were asked for.
    deleted: Vec<u64>,
    is_detailed: bool,
    /// They are too many to ask for.
    is_too_sparse: bool,
    /// Every message in it is on our subject.
    pub is_exclusive: bool,
    pub consumers: usize,
    config: Config,
    pub(super) settings: StreamSettings,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    pub first: u64,
    pub last: u64,
    /// `None` if the broker could not list them, so that there may be none.
    count: Option<u64>,
    is_certain: bool,
    may_be_markers: bool,
}

impl Survey {
    pub(super) fn new(info: Info, settings: StreamSettings, subject: &str) -> Self {
        let Info { config, state, created, .. } = info;
        let mut deleted = state.deleted.unwrap_or_default();
        deleted.sort_unstable();
        Self {
            created: created.unix_timestamp_nanos().to_string(),
            first: if state.messages == 0 { state.last_sequence + 1 } else { state.first_sequence },
            last: state.last_sequence,
            is_detailed: deleted.len() as u64 == state.deleted_count.unwrap_or(0),
            deleted,
            is_too_sparse: state.deleted_count > Some(MOST_DELETED),
            is_exclusive: settings.is_within(subject),
            consumers: state.consumer_count,
            config,
            settings,
        }
    }

    /// Whether a publisher may give a message a lifetime of its own, by `Nats-TTL`.
    pub fn allows_ttl(&self) -> bool {
        self.settings.allow_msg_ttl
    }

    /// Forgets the messages deleted from its middle, which are known not to be ours.
    pub fn without_deleted(&self) -> Self {
        Self { deleted: Vec::new(), is_detailed: false, is_too_sparse: false, ..self.clone() }
    }

    /// The number from which it holds every message, if it was surveyed in detail.
    pub fn whole_from(&self) -> Option<u64> {
        self.is_detailed.then(|| self.deleted.last().map_or(self.first, |last| last + 1))
    }

    /// Whether a limit can have removed messages after number `passed`, none older than `age`.
    pub fn may_have_dropped(&self, passed: u64, age: std::time::Duration) -> bool {
        let Config { max_messages, max_messages_per_subject, max_bytes, max_age, discard, .. } = self.config;
        let is_over = |most: i64| most > 0 && self.last.saturating_sub(passed) > most as u64;
        (discard == DiscardPolicy::Old && (is_over(max_messages) || max_bytes > 0))
            || is_over(max_messages_per_subject)
            || (!max_age.is_zero() && age > max_age)
            || self.allows_ttl()
    }

    /// The messages in `range` that are gone, but for those that had gone by the survey `known`.
    pub fn gap(&self, range: RangeInclusive<u64>, known: Option<&Survey>) -> Option<Gap> {
        let start = known.map_or(0, |known| known.first).max(self.settings.first_seq).max(*range.start());
        let end = *range.end();
        let may_be_markers = self.settings.subject_delete_marker_ttl > 0;
        if self.is_too_sparse && self.allows_ttl() && start <= end {
            return Some(Gap { first: start, last: end, count: None, is_certain: false, may_be_markers });
        }
        let excused = known.map_or(&[][..], |known| &known.deleted);
        let front = start..self.first.min(end + 1);
        let is_new = |sequence: &u64| excused.binary_search(sequence).is_err();
        let middle =
            self.deleted.iter().copied().filter(|sequence| (start..=end).contains(sequence)).filter(is_new);
        let mut all = front.clone().filter(is_new).chain(middle.clone());
        let first = all.next()?;
        let in_front = front.end.saturating_sub(front.start)
            - excused.iter().filter(|n| front.contains(n)).count() as u64;
        let count = Some(in_front + middle.count() as u64);
        Some(Gap {
            first,
            last: all.next_back().unwrap_or(first),
            count,
            is_certain: self.is_exclusive,
            may_be_markers,
        })
    }
}

impl Gap {
    pub fn join(self, later: Self) -> Self {
        Self { last: later.last, count: self.count.zip(later.count).map(|(some, more)| some + more), ..self }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { first, last, count, is_certain, may_be_markers } = *self;
        match count {
            None => {
                return write!(
                    f,
                    "messages from number {first} to {last} may have left the stream unread (it has too many gaps to list)"
                );
            }
            Some(1) => write!(f, "message number {first} left the stream unread")?,
            Some(count) => {
                write!(f, "{count} messages, from number {first} to {last}, left the stream unread")?
            }
        }
        if may_be_markers {
            f.write_str(" (this may be only the server's own delete markers)")?;
        }
        f.write_str(if is_certain {
            ""
        } else {
            " (the stream can hold other subjects too, and the broker cannot say whose were lost)"
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn survey(first: u64, deleted: &[u64]) -> Survey {
        let (created, config, settings) = Default::default();
        Survey {
            created,
            first,
            last: 30,
            deleted: deleted.into(),
            is_detailed: true,
            is_too_sparse: false,
            settings,
            is_exclusive: true,
            consumers: 0,
            config,
        }
    }

    #[test]
    fn where_messages_expire_a_list_of_gaps_that_is_too_long_rules_nothing_out() {
        let mut now = Survey { is_too_sparse: true, ..survey(1, &[]) };
        assert_eq!(now.gap(6..=30, None), None);
        now.settings.allow_msg_ttl = true;
        assert!(now.gap(6..=30, None).unwrap().to_string().contains("from number 6 to 30 may have left"));
        assert_eq!(now.gap(now.last + 1..=now.last, None), None);
    }

    #[test]
    fn a_gap_is_what_has_gone_since_the_last_survey() {
        let found = |now: Survey, known: Option<&Survey>| {
            now.gap(6..=30, known).map(|gap| (gap.first, gap.last, gap.count.unwrap()))
        };
        assert_eq!(found(survey(6, &[]), None), None);
        assert_eq!(found(survey(21, &[25]), None), Some((6, 25, 16)));
        assert_eq!(found(survey(21, &[25]), Some(&survey(21, &[25]))), None);
        assert_eq!(found(survey(27, &[]), Some(&survey(21, &[25]))), Some((21, 26, 5)));
    }
}
