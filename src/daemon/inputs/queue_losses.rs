//! Noticing messages that leave a stream while we are reading it.
//!
//! Other subjects leave holes between our messages. A hole needs a look only if the broker could
//! not send us each message as it came.

use std::ops::RangeInclusive;

use anyhow::Result;

use crate::feed::{Delivered, Gap, StreamLink, Survey};

pub struct LossWatch {
    /// The stream at the start, whose gaps have been dealt with.
    pub known: Survey,
    /// Every message of ours up to here has been delivered.
    pub passed: u64,
    /// How many more the broker last said were waiting.
    owed: u64,
    /// The broker has had to keep messages for us.
    is_behind: bool,
    /// It may have had to stop sending, until we acknowledge or pull.
    is_stalled: bool,
    /// Each with whether messages that we were owed have vanished in it.
    holes: Vec<(RangeInclusive<u64>, bool)>,
}

impl LossWatch {
    pub fn new(known: Survey, passed: u64, owed: u64) -> Self {
        Self { known, passed, owed, is_behind: true, is_stalled: false, holes: Vec::new() }
    }

    /// Notes that for a while the broker could not send. A message with a short `Nats-TTL` may have come and gone.
    pub fn lapsed(&mut self) {
        self.is_stalled |= self.known.allows_ttl();
    }

    /// Notes that nothing of ours came before number `next`, and that `waiting` are there from it on.
    fn move_to(&mut self, next: u64, waiting: u64) {
        let (hole, has_shrunk) = (self.passed + 1..=next - 1, waiting < self.owed);
        if !hole.is_empty() && (self.known.is_exclusive || self.is_behind || self.is_stalled || has_shrunk) {
            self.holes.push((hole, has_shrunk));
        }
        (self.passed, self.owed) = (self.passed.max(next - 1), waiting.saturating_sub(1));
        self.is_behind |= self.owed > 0;
    }

    pub fn delivered(&mut self, message: &Delivered) {
        self.move_to(message.stamp.sequence, message.waiting + 1);
        self.passed = self.passed.max(message.stamp.sequence);
    }

    /// What has been lost since the last call. `caught_up_at` is the stream's end, if all up to it
    /// has been delivered, and `is_full` says that the broker may be waiting for acknowledgements.
    pub async fn gap(
        &mut self,
        link: &mut StreamLink,
        caught_up_at: Option<u64>,
        is_full: bool,
    ) -> Result<Option<Gap>> {
        self.is_stalled |= is_full;
        caught_up_at.into_iter().for_each(|last| self.move_to(last + 1, 0));
        let (holes, was_stalled) = (std::mem::take(&mut self.holes), self.is_stalled);
        if caught_up_at.is_some() {
            (self.is_behind, self.is_stalled) = (false, is_full);
        }
        if holes.is_empty() {
            return Ok(None);
        }
        let keeps = link.keeps_messages();
        let could_go = keeps || self.known.allows_ttl();
        let may_be_ours =
            |has_shrunk: bool| has_shrunk || self.known.is_exclusive || (was_stalled && could_go);
        let now = link.survey(holes.iter().any(|&(_, has_shrunk)| may_be_ours(has_shrunk))).await?;
        let front = now.without_deleted();
        let gap = |(hole, has_shrunk): (RangeInclusive<u64>, bool)| match may_be_ours(has_shrunk) {
            true => now.gap(hole, Some(&self.known)),
            false => front.gap(hole, Some(&self.known)).filter(|_| keeps),
        };
        Ok(holes.into_iter().filter_map(gap).reduce(Gap::join))
    }
}
