//! What a person rules on one subject.

use chrono::NaiveDate;

use crate::error::{Error, Result, require};
use crate::model::score::Scored;
use crate::model::{Data, Design};
use crate::subjects::{
    Arm, Baseline, CountsAs, Fact, Ledger, Number, Observation, Problem, Problems, Says, Value, lookalike,
    standing_on, subject_key,
};
use crate::text::quoted;
use crate::trial::log_events::{Event, Exclusion, Outcome, Retraction};

/// A result as a person gives it.
#[derive(Clone, Copy, Debug)]
pub enum Given {
    Response(bool),
    /// It is a response too, if it is 0 or 1.
    Number(f64),
    Event,
    Censored,
}

#[derive(Clone, Debug)]
pub struct OutcomeReport {
    pub subject: String,
    pub given: Given,
    pub arm: Option<Arm>,
    pub date: Option<NaiveDate>,
    /// From its start to its event, or to when it was last seen.
    pub days: Option<f64>,
    /// What it leaves out stays as it is.
    pub baseline: Baseline,
    /// A continuous outcome's. Without it, that stays as it is too.
    pub baseline_value: Option<f64>,
}

#[cfg(test)]
impl OutcomeReport {
    pub fn of(subject: &str, given: Given, arm: Option<Arm>) -> Self {
        Self {
            subject: subject.into(),
            given,
            arm,
            date: None,
            days: None,
            baseline: Baseline::default(),
            baseline_value: None,
        }
    }
}

/// What a ruling is checked against.
pub(super) struct Rulings<'a> {
    pub ledger: &'a Ledger,
    pub problems: &'a Problems,
    pub design: &'a Design,
    pub today: NaiveDate,
}

/// A ruling ends its subject's problems. Its own event is `None` if it is already on record.
pub(super) struct Ruled {
    pub ended: Vec<Problem>,
    pub event: Option<Event>,
}

impl Rulings<'_> {
    pub fn outcome(&self, report: OutcomeReport, reason: Option<String>) -> Result<Ruled> {
        require!(!report.subject.is_empty(), "the subject's id is empty");
        let (ledger, subject) = (self.ledger, self.subject_named(&report.subject)?);
        if let Some(known) = lookalike(ledger, &subject) {
            return Err(Error::new(format!(
                "{} is known as {}; use that id",
                quoted(&subject),
                quoted(known)
            )));
        }
        let (was, observed) = (ledger.counted(&subject), self.observation(&subject, &report)?);
        let followed = report.days.filter(|_| observed.is_censored()).unwrap_or(0.0).into();
        let value = Value { observed, arm: self.arm_of(&subject, report.arm)?, followed };
        let ended = self.problems_of(&subject);
        let is_disputed = !ended.is_empty() || self.is_contested(&subject, value.into());
        let baseline = report.baseline_value.filter(|_| !self.design.is_pooled).map(Number::from);
        // A time to an event is dated by its start.
        let date = report.date.filter(|_| !self.design.is_time_to_event());
        let has_news = baseline.is_some_and(|it| Some(it) != ledger.baseline_value(&subject))
            || date.is_some_and(|it| Some(it) != ledger.outcome_date(&subject));
        let outcome = Outcome {
            baseline,
            date: observed.date(ledger.first_day(&subject)).or(report.date),
            reason,
            ..Outcome::new(subject, value)
        };
        let event = match was {
            Some(was) if was == value => (is_disputed || has_news).then_some(Event::Upheld(outcome)),
            Some(was) if !value.follows_on(was) => {
                Some(Event::Correction(Outcome { was: Some(was), ..outcome }))
            }
            _ => Some(Event::Outcome(outcome)),
        };
        Ok(Ruled { ended, event })
    }

    fn arm_of(&self, subject: &str, given: Option<Arm>) -> Result<Arm> {
        let (design, ledger) = (self.design, self.ledger);
        if design.is_pooled {
            require!(given.is_none(), "the pooled view keeps no arm; leave out --arm");
            return Ok(Arm::Pooled);
        }
        require!(design.takes_controls() || given != Some(Arm::Control), "the plan has no control arm");
        let claims = ledger.claims(subject);
        let listed = standing_on(Fact::Arm, claims)
            .filter(|word| !word.is_ruling() && CountsAs::of(claims) != CountsAs::Conflict);
        given
            .or(ledger.counted(subject).map(|was| was.arm))
            .or(listed.and_then(|word| word.says.arm()))
            .or((!design.is_randomised()).then_some(Arm::Treatment))
            .ok_or(Error::new("the trial has two arms; add --arm treatment or --arm control"))
    }

    fn observation(&self, subject: &str, report: &OutcomeReport) -> Result<Observation> {
        let design = self.design;
        require!(
            report.baseline_value.is_none() || design.data == Data::Values,
            "--baseline is for a continuous trial; leave it out"
        );
        if design.is_time_to_event() {
            return self.time_to_event(subject, report);
        }
        require!(
            report.days.is_none() && report.baseline == Baseline::default(),
            "--days, --start and --stratum are for a time-to-event trial; leave them out"
        );
        let observed = match (report.given, design.scored()) {
            (Given::Number(number), Some(Scored { measure, .. })) => {
                for number in report.baseline_value.into_iter().chain([number]) {
                    require!(
                        measure.takes(number),
                        "{number} has no place in a {}; check the value",
                        measure.name
                    );
                }
                Observation::Measured(number.into())
            }
            (_, Some(_)) => {
                return Err(Error::new("the trial is continuous; give the subject's value, such as 2.45"));
            }
            (Given::Response(success), None) => success.into(),
            (Given::Number(number @ (0.0 | 1.0)), None) => (number == 1.0).into(),
            (_, None) => {
                return Err(Error::new("the trial's outcomes are yes or no; give success or failure"));
            }
        };
        Ok(if design.is_pooled { Observation::Undisclosed } else { observed })
    }

    fn time_to_event(&self, subject: &str, report: &OutcomeReport) -> Result<Observation> {
        let days = report.days.filter(|_| matches!(report.given, Given::Event | Given::Censored)).ok_or(Error::new(
            "the trial is time-to-event; give `event` or `censored`, with --days from the subject's start",
        ))?;
        let strata = self.ledger.strata();
        let counted = self.ledger.counted(subject).and_then(|was| was.observed.baseline());
        let known = [counted, self.ledger.baseline_by_feed(subject)].into_iter().flatten();
        let is_in_use = |stratum: &Option<_>| strata.is_empty() || strata.contains(stratum);
        let baseline = Baseline {
            start: report.baseline.start.or(known.clone().find_map(|known| known.start)),
            stratum: report.baseline.stratum.or(known.map(|known| known.stratum).find(is_in_use).flatten()),
        };
        // A stratum of its own would leave the subject out of the test.
        require!(
            is_in_use(&baseline.stratum),
            "{}",
            match baseline.stratum {
                None => "the trial is stratified; add --stratum, once for each of its columns",
                Some(_) if strata.contains(&None) => "no feed gives strata; leave out --stratum",
                Some(_) =>
                    "no other subject is in that stratum; give --stratum as the exports spell it, once for each column",
            }
        );
        require!(
            baseline.start.is_some()
                || counted.is_some()
                || self.ledger.follow_ups().iter().all(|other| other.start.is_none()),
            "the other subjects have a start; add --start with the date of randomisation"
        );
        let last_seen = Observation::Event(days.into(), baseline).date(self.ledger.first_day(subject));
        require!(
            last_seen.and_then(|date| date.pred_opt()).is_none_or(|date| date <= self.today),
            "{days} days after the subject's start is in the future; check --days and --start"
        );
        Ok(if matches!(report.given, Given::Event) {
            Observation::Event(days.into(), baseline)
        } else {
            Observation::Censored(baseline)
        })
    }

    pub fn retraction(&self, id: &str, reason: Option<String>) -> Result<Ruled> {
        let subject = self.subject_named(id)?;
        let verdict = CountsAs::of(self.ledger.claims(&subject));
        require!(
            verdict != CountsAs::NoOutcome || self.ledger.enrolled(&subject_key(&subject)).is_some(),
            "no outcome is counted for {}; `trialwatch explain` says why",
            quoted(&subject)
        );
        let ended = self.problems_of(&subject);
        let event = match verdict {
            CountsAs::Counts(was) => Event::Retraction(Retraction { subject, was, import: None, reason }),
            _ => Event::Exclusion(Exclusion { subject, reason }),
        };
        Ok(Ruled { ended, event: Some(event) })
    }

    /// The subject that a person means. A row with no id is known only by its place among its like.
    fn subject_named(&self, id: &str) -> Result<String> {
        let ledger = self.ledger;
        let id = ledger.spelling(id);
        let mut mappings =
            ledger.claims(&id).iter().filter_map(|claim| ledger.mapping(ledger.feed(claim.feed)?.mapping));
        require!(
            mappings.all(|mapping| !mapping.subject.is_empty()),
            "{} is a row with no id; correct it in its file",
            quoted(&id)
        );
        Ok(id)
    }

    fn problems_of(&self, id: &str) -> Vec<Problem> {
        self.problems.iter().filter(|problem| problem.is_about_subject(id)).cloned().collect()
    }

    /// Whether a feed has given another outcome since anyone last ruled.
    fn is_contested(&self, id: &str, says: Says) -> bool {
        let mut since = self.ledger.claims(id).iter().rev().take_while(|claim| !claim.is_ruling());
        since.any(|claim| claim.says.is_known() && !claim.says.agrees_with(says))
    }
}
