//! Where every row and message went.

use serde::Serialize;

use super::source::Fact;
use super::standing::CountsAs;
use super::tally::Tally;

/// What people see. The other five add up to `read`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Account {
    pub read: usize,
    pub counted: usize,
    pub pending: usize,
    pub filtered_out: usize,
    /// Another row, or a person, speaks for the subject. Repeats are among these.
    pub overruled: usize,
    pub rejected: usize,
}

impl Account {
    /// Adds a row that stands. An outcome without an arm to count in is pending or filtered out.
    pub fn add(&mut self, fact: Fact, verdict: CountsAs) {
        self.read += 1;
        *match verdict {
            CountsAs::Waits | CountsAs::Conflict if fact.is_outcome() => &mut self.pending,
            CountsAs::OtherArm => &mut self.filtered_out,
            _ => &mut self.counted,
        } += 1;
    }
}

impl Tally {
    /// `stand` has those of its outcomes or arms that stand, by what becomes of them.
    pub fn account(self, stand: Account) -> Account {
        Account {
            // A subject who was set aside still counts by a row that its file may have lost.
            read: self.read + stand.read.saturating_sub(self.outcomes),
            counted: stand.counted,
            pending: self.pending + stand.pending,
            filtered_out: self.filtered_out + stand.filtered_out,
            overruled: self.outcomes.saturating_sub(stand.read) + self.spare,
            rejected: self.nameless + self.rejected,
        }
    }
}

impl std::iter::Sum for Account {
    fn sum<I: Iterator<Item = Self>>(accounts: I) -> Self {
        accounts.fold(Self::default(), |a, b| Self {
            read: a.read + b.read,
            counted: a.counted + b.counted,
            pending: a.pending + b.pending,
            filtered_out: a.filtered_out + b.filtered_out,
            overruled: a.overruled + b.overruled,
            rejected: a.rejected + b.rejected,
        })
    }
}
