//! Periods that close on dates.

use chrono::{Datelike, Months, TimeDelta};

use crate::time::{MONTH, Span, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Calendar {
    start: Time,
    pub period: PeriodLength,
}

#[derive(Clone, Copy, Debug)]
pub struct PeriodLength {
    length: Length,
    /// It is written as "3m", which is minutes but may be meant as months.
    pub is_ambiguous: bool,
}

impl PartialEq for PeriodLength {
    fn eq(&self, other: &Self) -> bool {
        self.length == other.length
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Length {
    Months(u32),
    Milliseconds(i64),
}

const DAY: i64 = 86_400_000;

const NAMED: [(&str, Length); 4] = [
    ("day", Length::Milliseconds(DAY)),
    ("week", Length::Milliseconds(7 * DAY)),
    ("month", Length::Months(1)),
    ("quarter", Length::Months(3)),
];

impl PeriodLength {
    /// `None` if `period` names no length of time.
    pub fn parse(period: &str) -> Option<Self> {
        let period = period.trim().to_lowercase();
        let length = match NAMED.iter().find(|(name, _)| *name == period) {
            Some(&(_, length)) => length,
            None => Length::Milliseconds(Span::try_from(period.clone()).ok()?.0.num_milliseconds()),
        };
        (length != Length::Milliseconds(0)).then_some(Self { length, is_ambiguous: period.ends_with('m') })
    }

    /// "month", if it has such a name.
    pub fn name(self) -> Option<&'static str> {
        NAMED.iter().find(|(_, length)| *length == self.length).map(|&(name, _)| name)
    }

    /// On average.
    pub fn days(self) -> f64 {
        match self.length {
            Length::Months(months) => f64::from(months) * MONTH,
            Length::Milliseconds(ms) => ms as f64 / DAY as f64,
        }
    }
}

impl Calendar {
    pub fn new(start: Time, period: PeriodLength) -> Self {
        Self { start, period }
    }

    /// When `period` opens, which is when the one before it closes.
    ///
    /// Months count from the start, not from each other, so 31 January leads to 28 February and
    /// then to 31 March.
    pub fn opens(&self, period: u32) -> Time {
        let opens = match self.period.length {
            Length::Months(months) => {
                self.start.checked_add_months(Months::new(months.saturating_mul(period)))
            }
            Length::Milliseconds(ms) => {
                self.start.checked_add_signed(TimeDelta::milliseconds(ms.saturating_mul(period.into())))
            }
        };
        opens.unwrap_or(Time::MAX_UTC)
    }

    /// A period's mean length, in days.
    pub fn days(&self) -> f64 {
        self.period.days()
    }

    /// The time once so many `periods` have passed, and a part of the next.
    pub fn after(&self, periods: f64) -> Time {
        let [from, to] = [0, 1].map(|next| self.opens(periods as u32 + next));
        from + TimeDelta::milliseconds(((to - from).num_milliseconds() as f64 * periods.fract()) as i64)
    }

    /// The period that is open at `time`, counting back from the start too.
    pub fn signed_period_at(&self, time: Time) -> i64 {
        let before = match self.period.length {
            _ if time >= self.start => return self.period_at(time).into(),
            Length::Milliseconds(ms) => return (time - self.start).num_milliseconds().div_euclid(ms),
            Length::Months(months) => (1..).take_while(move |&periods| {
                self.start.checked_sub_months(Months::new(months * periods)).is_some_and(|opens| opens > time)
            }),
        };
        -1 - before.count() as i64
    }

    /// The period that is open at `time`: 0 before the start.
    pub fn period_at(&self, time: Time) -> u32 {
        let at_most = match self.period.length {
            Length::Months(months) => {
                let index = |time: Time| i64::from(time.year()) * 12 + i64::from(time.month());
                (index(time) - index(self.start)) / i64::from(months)
            }
            Length::Milliseconds(ms) => (time - self.start).num_milliseconds() / ms,
        };
        let period = at_most.clamp(0, u32::MAX.into()) as u32;
        if self.opens(period) > time { period.saturating_sub(1) } else { period }
    }
}
