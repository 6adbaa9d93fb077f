//! When a trial or a review may end, and how.
//!
//! A date here is the number of periods that have closed once the verdict is known. It is negative before period 0.

use crate::model::Chance;

/// What the dates count from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Anchor {
    /// The opening of the gate.
    Opening,
    /// Period 0. If the gate opens after a date, that date moves to the opening.
    Calendar,
    /// Period 0, for a trial that is planned to start in this period. A gate that opens later delays it.
    PlannedStart(i64),
    /// Period 0, for a verdict that is in hand. It is known today, even if its period has yet to close.
    InHand,
    /// The present period.
    Today,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ends {
    pub anchor: Anchor,
    /// In order: a date, and the chances of ending then or later.
    tails: Vec<(i64, Chance)>,
}

impl Ends {
    /// The chances are scaled to add up to one.
    pub fn new(anchor: Anchor, rows: impl IntoIterator<Item = (i64, Chance)>) -> Self {
        let mut rows: Vec<_> = rows.into_iter().filter(|(_, chance)| chance.total() > 0.0).collect();
        rows.sort_by_key(|&(date, _)| -date);
        let (mut tails, mut tail) = (Vec::new(), Chance::default());
        for same in rows.chunk_by(|a, b| a.0 == b.0) {
            tail = same.iter().fold(tail, |sum, &(_, chance)| sum.plus(1.0, chance));
            tails.push((same[0].0, tail));
        }
        let scaled = |&(date, Chance { pass, fail }): &(i64, Chance)| {
            (date, Chance { pass: pass / tail.total(), fail: fail / tail.total() })
        };
        Self { anchor, tails: tails.iter().rev().map(scaled).collect() }
    }

    pub fn chance(&self) -> Chance {
        self.tails[0].1
    }

    /// Each date for a gate that `opened` then, with the chances of ending at it or later.
    pub fn dates(&self, opened: i64) -> impl DoubleEndedIterator<Item = (i64, Chance)> {
        self.tails.iter().map(move |&(date, tail)| (self.placed(date, opened), tail))
    }

    /// Those at which it can end with this verdict.
    pub fn dates_of(&self, opened: i64, passed: bool) -> impl Iterator<Item = i64> {
        let share = move |chance: Chance| if passed { chance.pass } else { chance.fail };
        let can_end = move |&(date, tail): &(i64, Chance)| share(tail) > share(self.after(opened, date));
        self.dates(opened).filter(can_end).map(|(date, _)| date)
    }

    /// The chances of ending after `date`.
    pub fn after(&self, opened: i64, date: i64) -> Chance {
        let next = self.tails.partition_point(|&(end, _)| self.placed(end, opened) <= date);
        self.tails.get(next).map_or(Chance::default(), |&(_, tail)| tail)
    }

    fn placed(&self, date: i64, opened: i64) -> i64 {
        match self.anchor {
            Anchor::Opening => opened + date,
            // A gate that is open by period 0 may have started, and even ended, before it.
            _ if opened <= 0 => date,
            Anchor::PlannedStart(start) => (date + (opened - start).max(0)).max(opened),
            _ => date.max(opened),
        }
    }

    /// The same, with dates that depend on today put on the calendar.
    pub fn as_of(&self, today: i64) -> Self {
        let fixed: fn(i64, i64) -> i64 = match self.anchor {
            Anchor::Today => |date, today| today + date,
            Anchor::InHand => i64::min,
            _ => return self.clone(),
        };
        let tails = self.tails.iter().map(|&(date, tail)| (fixed(date, today), tail)).collect();
        Self { anchor: Anchor::Calendar, tails }
    }
}
