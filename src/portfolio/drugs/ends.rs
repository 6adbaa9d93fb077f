//! When a trial or a review may end, and how.
//!
//! A date here is the number of periods that have closed once the verdict is known.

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
    /// The present period.
    Today,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ends {
    anchor: Anchor,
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
        let delay = self.delay(opened);
        self.tails.iter().map(move |&(date, tail)| ((date + delay).max(opened), tail))
    }

    /// The chances of ending after `date`.
    pub fn after(&self, opened: i64, date: i64) -> Chance {
        let delay = self.delay(opened);
        let next = self.tails.partition_point(|&(end, _)| (end + delay).max(opened) <= date);
        self.tails.get(next).map_or(Chance::default(), |&(_, tail)| tail)
    }

    fn delay(&self, opened: i64) -> i64 {
        match self.anchor {
            Anchor::Opening => opened,
            // A trial whose gate is open from the outset may have started before it.
            Anchor::PlannedStart(start) if opened > 0 => (opened - start).max(0),
            _ => 0,
        }
    }

    /// The same, with dates that count from today put on the calendar.
    pub fn as_of(&self, today: i64) -> Self {
        if self.anchor != Anchor::Today {
            return self.clone();
        }
        let tails = self.tails.iter().map(|&(date, tail)| (today + date, tail)).collect();
        Self { anchor: Anchor::Calendar, tails }
    }
}
