//! Which messages left a stream unread, and whether they can have been ours.
//!
//! A broker keeps no record of a lost message's subject. So where a stream has other subjects too,
//! a loss is ruled out if it can be, and else reported as possible.

use std::fmt;
use std::ops::RangeInclusive;

use async_nats::jetstream::stream::{Config, DiscardPolicy, Info};

/// What a stream held at one moment.
#[derive(Clone, Debug)]
pub struct Survey {
    pub created: String,
    pub first: u64,
    pub last: u64,
    /// In order, if they were asked for.
    deleted: Vec<u64>,
    is_detailed: bool,
    /// Every message in it is on our subject.
    pub is_exclusive: bool,
    pub consumers: usize,
    config: Config,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    pub first: u64,
    pub last: u64,
    count: u64,
    is_certain: bool,
}

/// Whether `filter` matches every subject that `pattern` does.
fn contains(filter: &str, pattern: &str) -> bool {
    let mut tokens = pattern.split('.');
    for wanted in filter.split('.') {
        match tokens.next() {
            Some(_) if wanted == ">" => return true,
            Some(token) if token == wanted || (wanted == "*" && token != ">") => {}
            _ => return false,
        }
    }
    tokens.next().is_none()
}

impl Survey {
    pub(super) fn new(info: Info, subject: &str) -> Self {
        let Info { config, state, created, .. } = info;
        let is_all_ours =
            !config.subjects.is_empty() && config.subjects.iter().all(|theirs| contains(subject, theirs));
        let mut deleted = state.deleted.unwrap_or_default();
        deleted.sort_unstable();
        Self {
            created: created.unix_timestamp_nanos().to_string(),
            first: if state.messages == 0 { state.last_sequence + 1 } else { state.first_sequence },
            last: state.last_sequence,
            is_detailed: deleted.len() as u64 == state.deleted_count.unwrap_or(0),
            deleted,
            is_exclusive: subject == ">"
                || (is_all_ours && config.sources.as_ref().is_none_or(Vec::is_empty)),
            consumers: state.consumer_count,
            config,
        }
    }

    /// Forgets the messages deleted from its middle, which are known not to be ours.
    pub fn without_deleted(&self) -> Self {
        Self { deleted: Vec::new(), is_detailed: false, ..self.clone() }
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
    }

    /// The messages in `range` that are gone, but for those that had gone by the survey `known`.
    pub fn gap(&self, range: RangeInclusive<u64>, known: Option<&Survey>) -> Option<Gap> {
        let (start, end) = (known.map_or(0, |known| known.first).max(*range.start()), *range.end());
        let excused = known.map_or(&[][..], |known| &known.deleted);
        let front = start..self.first.min(end + 1);
        let is_new = |sequence: &u64| excused.binary_search(sequence).is_err();
        let middle =
            self.deleted.iter().copied().filter(|sequence| (start..=end).contains(sequence)).filter(is_new);
        let mut all = front.clone().filter(is_new).chain(middle.clone());
        let first = all.next()?;
        let in_front = front.end.saturating_sub(front.start)
            - excused.iter().filter(|n| front.contains(n)).count() as u64;
        let count = in_front + middle.count() as u64;
        Some(Gap { first, last: all.next_back().unwrap_or(first), count, is_certain: self.is_exclusive })
    }
}

impl Gap {
    pub fn join(self, later: Self) -> Self {
        Self { last: later.last, count: self.count + later.count, ..self }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { first, last, count, is_certain } = *self;
        match count {
            1 => write!(f, "message number {first} left the stream unread")?,
            _ => write!(f, "{count} messages, from number {first} to {last}, left the stream unread")?,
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
        let (created, config) = Default::default();
        Survey {
            created,
            first,
            last: 30,
            deleted: deleted.into(),
            is_detailed: true,
            is_exclusive: true,
            consumers: 0,
            config,
        }
    }

    #[test]
    fn a_filter_contains_only_the_patterns_that_it_wholly_matches() {
        for (filter, pattern) in
            [("a.b", "a.b"), ("a.*", "a.b"), ("a.*", "a.*"), ("a.>", "a.*.c"), ("a.>", "a.>")]
        {
            assert!(contains(filter, pattern), "{filter} {pattern}");
        }
        for (filter, pattern) in
            [("a.b", "a.*"), ("a.*", "a.>"), ("a.b", "a.b.c"), ("a.>", "a"), ("a.b.c", "a.b")]
        {
            assert!(!contains(filter, pattern), "{filter} {pattern}");
        }
    }

    #[test]
    fn a_gap_is_what_has_gone_since_the_last_survey() {
        let found = |now: Survey, known: Option<&Survey>| {
            now.gap(6..=30, known).map(|gap| (gap.first, gap.last, gap.count))
        };
        assert_eq!(found(survey(6, &[]), None), None);
        assert_eq!(found(survey(21, &[25]), None), Some((6, 25, 16)));
        assert_eq!(found(survey(21, &[25]), Some(&survey(21, &[25]))), None);
        assert_eq!(found(survey(27, &[]), Some(&survey(21, &[25]))), Some((21, 26, 5)));
    }
}
