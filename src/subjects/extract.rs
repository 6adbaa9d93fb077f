//! What a file or a message says, once its format and its mapping are out of the way.

use chrono::{Datelike, NaiveDate};

use super::claims::{AtStart, FirstDay, Number, Says, Tally, subject_key};
use super::problems::{ColumnDoubt, Emptiness, RowFault};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finding {
    /// An outcome, an arm, or both.
    Known(Says),
    /// A value that the feed lists as pending.
    Pending,
    Blank,
}

impl Finding {
    pub fn says(self) -> Says {
        if let Self::Known(says) = self { says } else { Says::Pending }
    }
}

/// All of one subject's rows, joined.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub subject: String,
    pub finding: Finding,
    pub date: Option<NaiveDate>,
    pub line: u64,
    /// The first and the last date of its rows that give an outcome.
    pub span: Option<[NaiveDate; 2]>,
    /// In days, if it is censored.
    pub followed: Option<Number>,
    pub start: AtStart,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rejection {
    pub line: u64,
    pub subject: Option<String>,
    pub fault: RowFault,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Extract {
    pub rows: Vec<Row>,
    pub rejected: Vec<Rejection>,
    /// Subjects all of whose rows `where` left out.
    pub left_out: Vec<String>,
    pub tally: Tally,
    /// Why it has no row to use, if it has none.
    pub emptiness: Option<Emptiness>,
    pub doubts: Vec<ColumnDoubt>,
    /// A rejected message's mapped cells, as a message. The broker may not keep it for the mend.
    pub cells: Option<String>,
}

/// What an extract says of one subject.
#[derive(Clone, Copy)]
pub struct Said<'a> {
    pub subject: &'a str,
    pub says: Says,
    pub line: u64,
    pub date: Option<NaiveDate>,
    pub span: Option<[NaiveDate; 2]>,
    /// In days, if it is censored.
    pub followed: Option<Number>,
}

/// FNV-1a with a last mix. It is stored, so it must never change, which no hasher of std promises.
fn hash(parts: [&[u8]; 2]) -> u64 {
    let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
    let hash = parts.into_iter().flatten().fold(0xcbf2_9ce4_8422_2325, step);
    let hash = (hash ^ (hash >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    hash ^ (hash >> 29)
}

/// The fingerprint of a stratum's labels, which are in the form for comparing.
pub fn stratum_of(labels: impl Iterator<Item = String>) -> Option<std::num::NonZeroU32> {
    let labels: Vec<String> = labels.collect();
    let fingerprint = (hash([labels.join("\n").as_bytes(), &[]]) as u32).max(1);
    fingerprint.try_into().ok().filter(|_| !labels.is_empty())
}

impl Extract {
    /// One for each subject that it names.
    pub fn said(&self) -> impl Iterator<Item = Said<'_>> {
        let good = self.rows.iter().map(|row| Said {
            subject: &row.subject,
            says: row.finding.says(),
            line: row.line,
            date: row.date,
            span: row.span,
            followed: row.followed,
        });
        let mut seen = std::collections::HashSet::new();
        let bad = self.rejected.iter().filter_map(move |bad| {
            let subject = bad.subject.as_deref().filter(|id| seen.insert(subject_key(id)))?;
            let says = Says::Unreadable(hash([bad.fault.identity_in_any_order().as_bytes(), &[]]) as u32);
            Some(Said { subject, says, line: bad.line, date: None, span: None, followed: None })
        });
        good.chain(bad)
    }

    pub fn latest_start(&self) -> Option<NaiveDate> {
        self.rows.iter().filter_map(|row| row.finding.says().observed()?.baseline()?.start).max()
    }

    /// A fingerprint of what it says, in whatever order.
    pub fn content(&self) -> String {
        let mut stored = Vec::new();
        let one = |said: Said| {
            if let Says::Observed(..) = said.says {
                // A time's own date is taken as format 2 had it, so that the fingerprint stays the same.
                let timed = said.says.observed().filter(|observed| observed.baseline().is_some());
                let date = timed.map_or(said.date, |observed| observed.date(FirstDay::Zero));
                stored.clear();
                serde_json::to_writer(&mut stored, &(said.says, said.followed, date)).unwrap_or_default();
                return hash([subject_key(said.subject).as_bytes(), &stored]);
            }
            let says = match (said.says.success(), said.says.arm()) {
                (success, Some(arm)) => 2 + i64::from(success == Some(true)) + 2 * arm as i64,
                _ if said.says.is_known() => 6 + i64::from(said.says.success() == Some(true)),
                _ => said.says.is_unreadable().into(),
            };
            let day = said.date.map_or(0, |date| date.num_days_from_ce());
            hash([subject_key(said.subject).as_bytes(), &(8 * i64::from(day) + says).to_le_bytes()])
        };
        // Exports of times were on record before their pending rows' starts were read.
        let has_times = self
            .rows
            .iter()
            .any(|row| row.finding.says().observed().is_some_and(|it| it.baseline().is_some()));
        let start = |row: &Row| {
            let day = row.start.date.filter(|_| !has_times)?.num_days_from_ce();
            Some(hash([subject_key(&row.subject).as_bytes(), &day.to_le_bytes()]))
        };
        let baseline = |row: &Row| {
            let stored = format!(" from {}", row.start.baseline?.get());
            Some(hash([subject_key(&row.subject).as_bytes(), stored.as_bytes()]))
        };
        let beside = self.rows.iter().flat_map(|row| [start(row), baseline(row)]).flatten();
        let parts = self.said().map(one).chain(beside);
        format!("{:016x}", parts.fold(0, u64::wrapping_add))
    }
}
