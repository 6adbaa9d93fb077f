//! A subject's rows into one finding. The arm, the date and the outcome may each be on another row.

use chrono::NaiveDate;
use serde::Serialize;

use super::labels::Means;
use super::outcome::By;
use super::row_meaning::RowMeaning;
use super::{Condition, Mapping, Repeats};
use crate::feed::format::Column;
use crate::subjects::{AtStart, Fact, Finding, Flaw, Observation, Row, RowFault, Says};

/// A row that loses to a later-dated one of its subject, and says otherwise.
#[derive(Debug, Serialize)]
pub struct Overruled {
    pub line: u64,
    pub subject: String,
    pub by_line: u64,
}

/// What reading found on the way, for `check` to show.
#[derive(Debug, Default)]
pub struct Notes {
    /// Failures that are pending until their subjects are assessed.
    pub held: usize,
    pub overruled: Vec<Overruled>,
    /// The lines that were taken for totals or headings.
    pub skipped: Vec<u64>,
}

/// A line, and why its subject is rejected.
type BadLine = (u64, RowFault);

pub struct Joiner<'a> {
    pub mapping: &'a Mapping,
    pub id: &'a str,
    pub rows: &'a [RowMeaning],
    pub notes: &'a mut Notes,
}

fn success(said: &RowMeaning) -> Option<bool> {
    said.result?.0.success()
}

impl<'a> Joiner<'a> {
    pub fn join(&mut self) -> Result<Row, BadLine> {
        let outcome = self.outcome()?;
        let with_arm = self.settle(Fact::Arm, |said| said.arm)?;
        let stands = outcome.or(with_arm.filter(|_| self.mapping.gives == Fact::Arm));
        let (line, arm) =
            (stands.or(self.rows.first()).map_or(0, |said| said.line), with_arm.and_then(|said| said.arm));
        let (observed, followed) = outcome.and_then(|said| said.result).unzip();
        let finding = match (observed, arm) {
            (None, Some(_)) if self.mapping.gives == Fact::Arm => Finding::Known(Says::of_arm(arm)),
            (None, _) if self.rows.iter().any(|said| said.outcome == Some((Means::Pending, By::Label))) => {
                Finding::Pending
            }
            (None, _) => Finding::Blank,
            // In the pooled view, a success that counted sooner would show as one.
            (Some(observed), _)
                if (observed == Observation::Failure || self.mapping.is_pooled) && !self.is_assessed()? =>
            {
                self.notes.held += 1;
                Finding::Pending
            }
            (Some(observed), _) if self.mapping.is_pooled && observed.baseline().is_none() => {
                Finding::Known(Says::new(Observation::Undisclosed, arm))
            }
            (Some(observed), _) if arm.is_some() || self.mapping.has_list => {
                Finding::Known(Says::new(observed, arm))
            }
            (Some(_), _) => {
                return Err((line, Flaw::NoArm.of(self.id)));
            }
        };
        let dates = || self.rows.iter().filter_map(|said| Some(said.when?.date));
        // Which row stands may tell the outcome, so the pooled view takes the last date.
        let date = stands
            .filter(|_| !self.mapping.is_pooled)
            .and_then(|said| said.when)
            .map(|when| when.date)
            .or_else(|| dates().max());
        // A time has its own date, and a censored subject's would change with every export.
        let date = observed
            .filter(|it| it.baseline().is_some())
            .map_or(date, |it| it.date(self.mapping.first_day()));
        let visits = || {
            self.rows.iter().filter(|said| success(said).is_some()).filter_map(|said| Some(said.when?.date))
        };
        let span = visits().min().zip(visits().max()).map(<[_; 2]>::from);
        let baseline = self
            .mapping
            .baseline
            .as_ref()
            .map_or(Ok(None), |column| self.only(column, |said| said.baseline))?;
        let (followed, start) = (followed.flatten(), AtStart { date: self.start(observed)?, baseline });
        Ok(Row { subject: self.id.into(), finding, date, line, span, followed, start })
    }

    fn start(&self, observed: Option<Observation>) -> Result<Option<NaiveDate>, BadLine> {
        match &self.mapping.start {
            Some(column) => self.only(column, |said| said.start),
            // A time carries its own.
            None => Ok(self.rows.iter().filter_map(|said| said.start).min().filter(|_| observed.is_none())),
        }
    }

    /// What a subject has only one of, on whichever rows it is filled in.
    fn only<T: PartialEq>(
        &self,
        column: &Column,
        field: impl Fn(&RowMeaning) -> Option<T>,
    ) -> Result<Option<T>, BadLine> {
        let mut filled = self.rows.iter().filter_map(|said| Some((said.line, field(said)?)));
        if self.mapping.repeats == Repeats::Last {
            return Ok(filled.next_back().map(|(_, last)| last));
        }
        let Some((line, first)) = filled.next() else { return Ok(None) };
        match filled.find(|(_, other)| *other != first) {
            Some((other, _)) => Err((other, Flaw::Varies { line }.in_column(&column.name))),
            None => Ok(Some(first)),
        }
    }

    /// The row whose outcome stands.
    fn outcome(&mut self) -> Result<Option<&'a RowMeaning>, BadLine> {
        let repeats = self.mapping.repeats;
        if repeats == Repeats::FirstEvent {
            return self.first_event();
        }
        let successes =
            self.rows.iter().filter(|said| repeats == Repeats::Best && success(said) == Some(true));
        // Where a blank has a meaning, such as no date of death, any row that is filled in outranks it.
        let is_blank = |said: &RowMeaning| said.outcome.is_some_and(|(_, by)| by == By::Blank);
        let skips_blanks = repeats != Repeats::Last && !self.rows.iter().all(is_blank);
        let speaks = |said: &&RowMeaning| !(skips_blanks && is_blank(said));
        match successes
            .filter(speaks)
            .min_by_key(|said| (said.when.is_none(), said.when.map(|when| when.roughly())))
        {
            Some(first) => Ok(Some(first)),
            None => self.settle(Fact::Outcome, |said| said.result.filter(|_| speaks(&said))),
        }
    }

    /// The row with the earliest event, or else with the longest follow-up.
    fn first_event(&mut self) -> Result<Option<&'a RowMeaning>, BadLine> {
        // Times that run from different starts cannot be compared.
        self.settle(Fact::Outcome, |said| said.result?.0.baseline())?;
        let rank = |said: &'a RowMeaning| match said.result? {
            (Observation::Event(days, _), _) => Some(((0, days.get()), said)),
            (_, followed) => Some(((1, -followed?.get()), said)),
        };
        let first =
            self.rows.iter().filter_map(rank).reduce(|best, next| if next.0 < best.0 { next } else { best });
        Ok(first.map(|(_, said)| said))
    }

    /// The row whose `field` stands.
    fn settle<T: PartialEq>(
        &mut self,
        fact: Fact,
        field: impl Fn(&RowMeaning) -> Option<T>,
    ) -> Result<Option<&'a RowMeaning>, BadLine> {
        let mut rows = self.rows.iter().filter(|said| field(said).is_some());
        let Some(first) = rows.clone().next() else { return Ok(None) };
        let Some(other) = rows.clone().find(|said| field(said) != field(first)) else {
            return Ok(Some(first));
        };
        if self.mapping.repeats == Repeats::Last {
            return Ok(rows.next_back());
        }
        let latest = rows.clone().max_by_key(|said| said.when.map(|when| when.roughly())).unwrap_or(first);
        let losers = rows.filter(|said| field(said) != field(latest));
        // Two numbers are more likely of two parameters or visits than a correction.
        let is_dated = self.mapping.numbers.is_none()
            || (self.mapping.date.required && self.mapping.timing().is_none())
            || fact == Fact::Arm;
        if is_dated
            && losers
                .clone()
                .all(|said| said.when.zip(latest.when).is_some_and(|(when, last)| when.is_before(last)))
        {
            let overruled = |said: &RowMeaning| Overruled {
                line: said.line,
                subject: self.id.into(),
                by_line: latest.line,
            };
            self.notes.overruled.extend(losers.map(overruled));
            return Ok(Some(latest));
        }
        let has_numbers = self.mapping.numbers.is_some();
        let may_recur = self.mapping.timing().is_some() && self.mapping.repeats != Repeats::FirstEvent;
        let flaw = Flaw::Disagrees { on: fact, line: first.line, has_numbers, may_recur };
        Err((other.line, flaw.of(self.id)))
    }

    fn is_assessed(&self) -> Result<bool, BadLine> {
        let most =
            |i: usize| self.rows.iter().filter_map(|said| said.assessment.as_ref().ok()?[i]).reduce(f64::max);
        let is_assessed = match self.mapping.assessed.as_ref().map(|assessed| &assessed.test) {
            None => true,
            Some(Condition::NotBlank | Condition::OneOf(_) | Condition::AtLeast(_)) => most(0).is_some(),
            Some(Condition::DaysSince(_, least)) => {
                most(0).zip(most(1)).is_some_and(|(day, since)| day - since >= *least)
            }
        };
        let unread = self.rows.iter().find_map(|said| Some((said.line, *said.assessment.clone().err()?)));
        unread.filter(|_| !is_assessed).map_or(Ok(is_assessed), Err)
    }
}
