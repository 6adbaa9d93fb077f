//! A drug's `gates`.

use chrono::TimeDelta;
use serde::Deserialize;

use super::reading::{GateSource, Reading};
use super::trial_gate::TrialGate;
use crate::model::Chance;
use crate::model::key_checks::{self, SHARE};
use crate::portfolio::drugs::{Anchor, Ends, Gate, MAX_MEMBERS, Member, Needed};
use crate::portfolio::periods::{Periods, spread};
use crate::toml_file::{BadKey, OneOrMany, check, each, refuse};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawGate {
    name: Option<String>,
    probability: Option<f64>,
    periods: Option<OneOrMany<u32>>,
    date: Option<toml::Value>,
    ends: Option<Vec<RawEnd>>,
    plan: Option<String>,
    trial: Option<String>,
    all: Option<Vec<RawGate>>,
    any: Option<Vec<RawGate>>,
    correlation: Option<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawEnd {
    periods: u32,
    #[serde(default)]
    passes: f64,
    #[serde(default)]
    fails: f64,
}

pub struct CheckedGate {
    pub gate: Gate,
    /// From a plan's `[approval]`.
    pub review: Option<Gate>,
    /// It is a group, and a member's plan has an `[approval]`.
    pub drops_a_review: bool,
    /// Each goes on from the gate's name.
    pub notes: Vec<String>,
}

/// One trial or review, alone or in a group.
struct CheckedMember {
    member: Member,
    trial: Option<TrialGate>,
}

impl RawGate {
    /// Checks its own name and its members' against the drug's `taken` ones, and adds them.
    pub fn check_names(&self, taken: &mut Vec<String>) -> Result<(), BadKey> {
        if let Some(name) = &self.name {
            key_checks::name(name)?;
            check(!taken.contains(name), "name", "is taken; give each of a drug's gates its own name")?;
            taken.push(name.clone());
        }
        for (key, members) in [("all", &self.all), ("any", &self.any)] {
            each(key, members.iter().flatten().collect(), |member| member.check_names(taken))?;
        }
        Ok(())
    }

    /// Its `number` is its name if it has no other.
    pub fn check(mut self, number: usize, reading: &mut Reading) -> Result<CheckedGate, BadKey> {
        self.check_kind()?;
        let (key, needed, members) = match (self.all.take(), self.any.take()) {
            (Some(members), _) => ("all", Needed::All, members),
            (_, Some(members)) => ("any", Needed::Any, members),
            _ => {
                let CheckedMember { member, trial } = self.member(number.to_string(), reading)?;
                let (review, notes) = trial.map_or((None, Vec::new()), |trial| (trial.review, trial.notes));
                let review =
                    review.map(|ends| Gate::alone(Member { name: "approval".into(), ends, at_outset: None }));
                return Ok(CheckedGate { gate: Gate::alone(member), review, drops_a_review: false, notes });
            }
        };
        check(
            (1..=MAX_MEMBERS).contains(&members.len()),
            key,
            &format!("must list 1 to {MAX_MEMBERS} gates"),
        )?;
        let fix = "must be from 0 to below 1; write 60% as 0.6";
        check(self.correlation.is_none_or(|it| (0.0..1.0).contains(&it)), "correlation", fix)?;
        let members = each(key, members.into_iter().zip(1..).collect(), |(member, place): (Self, usize)| {
            member.check_kind()?;
            let fix = "cannot stand inside a group; give this member's own `ends` instead";
            refuse(&[("all", member.all.is_some()), ("any", member.any.is_some())], fix)?;
            member.member(format!("{number}.{place}"), reading)
        })?;
        Ok(group(self.name.unwrap_or(number.to_string()), members, needed, self.correlation))
    }

    fn check_kind(&self) -> Result<(), BadKey> {
        let kinds = [
            ("probability", self.probability.is_some()),
            ("ends", self.ends.is_some()),
            ("plan", self.plan.is_some()),
            ("trial", self.trial.is_some()),
            ("all", self.all.is_some()),
            ("any", self.any.is_some()),
        ];
        let Some(first) = kinds.iter().position(|kind| kind.1) else {
            return Err(BadKey::new(
                "probability",
                "is missing; a gate needs one of probability, ends, plan, trial, all and any",
            ));
        };
        let fix = format!("cannot go with {}; remove one of the two", kinds[first].0);
        refuse(&kinds[first + 1..], &fix)?;
        if self.probability.is_none() {
            refuse(&[("periods", self.periods.is_some()), ("date", self.date.is_some())], &fix)?;
        }
        let is_group = self.all.is_some() || self.any.is_some();
        check(
            is_group || self.correlation.is_none(),
            "correlation",
            "belongs to a group; put it beside all or any",
        )
    }

    fn member(self, number: String, reading: &mut Reading) -> Result<CheckedMember, BadKey> {
        let source =
            self.plan.as_deref().map(GateSource::Plan).or(self.trial.as_deref().map(GateSource::Trial));
        if let Some(source) = source {
            let trial = TrialGate::new(source, reading)?;
            let name = self.name.clone().unwrap_or(trial.name.clone());
            let member = Member { name, ends: trial.ends.clone(), at_outset: trial.at_outset };
            return Ok(CheckedMember { member, trial: Some(trial) });
        }
        let ends = match self.ends {
            Some(rows) => table(rows)?,
            None => by_probability(self.probability, self.periods, self.date, &reading.periods)?,
        };
        Ok(CheckedMember {
            member: Member { name: self.name.unwrap_or(number), ends, at_outset: None },
            trial: None,
        })
    }
}

fn group(name: String, members: Vec<CheckedMember>, needed: Needed, correlation: Option<f64>) -> CheckedGate {
    let (members, trials): (Vec<Member>, Vec<Option<TrialGate>>) =
        members.into_iter().map(|it| (it.member, it.trial)).unzip();
    let mut notes: Vec<String> = trials.iter().flatten().flat_map(|trial| trial.notes.clone()).collect();
    notes.sort();
    notes.dedup();
    if trials.iter().flatten().any(|trial| trial.is_decided) {
        notes.push(
            "leaves out a regulator's decision that is on record for a member, as any group does. If it settles \
             the drug's review, give that gate's verdict with --passed or --failed"
                .into(),
        );
    }
    if correlation.is_none() && members.len() > 1 {
        // Each trial's statistic has this share of its variance from the effect that they share.
        let shares: Option<Vec<f64>> =
            trials.iter().map(|trial| Some(trial.as_ref()?.share_of_prior)).collect();
        let suggestion = shares.map_or("Trials of one drug seldom are, so set one".into(), |shares| {
            let mean = shares.iter().product::<f64>().powf((shares.len() as f64).recip());
            format!("If they test the same effect, their plans suggest correlation = {:.2}", mean.min(0.99))
        });
        notes.push(format!("has no correlation, so its members are taken as independent. {suggestion}"));
    }
    CheckedGate {
        gate: Gate::group(name, members, needed, correlation.unwrap_or(0.0)),
        review: None,
        drops_a_review: trials.iter().flatten().any(|trial| trial.review.is_some()),
        notes,
    }
}

fn table(rows: Vec<RawEnd>) -> Result<Ends, BadKey> {
    let rows = each("ends", rows, |RawEnd { periods, passes, fails }| {
        refuse(
            &[("passes", passes), ("fails", fails)].map(|(key, it)| (key, !(0.0..=1.0).contains(&it))),
            SHARE,
        )?;
        Ok((i64::from(periods), Chance { pass: passes, fail: fails }))
    })?;
    let total = rows.iter().fold(0.0, |sum, (_, chance)| sum + chance.total());
    let fix = format!(
        "its chances add up to {}, and must add up to 1; each is the chance, seen from the start, of ending there in that way",
        (total * 1e6).round() / 1e6
    );
    // Another tool's table comes rounded.
    check((total - 1.0).abs() <= 2e-3, "ends", &fix)?;
    Ok(Ends::new(Anchor::Opening, rows))
}

fn by_probability(
    probability: Option<f64>,
    lasts: Option<OneOrMany<u32>>,
    date: Option<toml::Value>,
    periods: &Periods,
) -> Result<Ends, BadKey> {
    let pass = probability.filter(|it| (0.0..=1.0).contains(it)).ok_or(BadKey::new("probability", SHARE))?;
    let (anchor, dates) = match (lasts, date) {
        (Some(lasts), None) => {
            (Anchor::Opening, lasts.into_vec().into_iter().map(|it| (it.into(), 1.0)).collect())
        }
        (None, Some(date)) => (Anchor::Calendar, dates(date, periods)?),
        (Some(_), Some(_)) => {
            return Err(BadKey::new("date", "cannot go with periods; remove one of the two"));
        }
        (None, None) => {
            return Err(BadKey::new("periods", "is missing; say when the gate ends, by periods or by date"));
        }
    };
    check(!dates.is_empty(), "periods", "needs at least one entry")?;
    let chance = Chance { pass, fail: 1.0 - pass };
    Ok(Ends::new(anchor, dates.into_iter().map(|(date, weight)| (date, chance.times(weight)))))
}

fn dates(given: toml::Value, periods: &Periods) -> Result<Vec<(i64, f64)>, BadKey> {
    let fix = "needs a calendar; add schedule.start and schedule.period, or give periods instead";
    let calendar = periods.calendar.ok_or(BadKey::new("date", fix))?;
    let [first, last] = match given.as_array().map(Vec::as_slice) {
        None => [&given; 2],
        Some([first, last]) => [first, last],
        Some(_) => return Err(BadKey::new("date", "must be one date, or [first, last]")),
    };
    let (first, last) = (key_checks::time("date", first)?, key_checks::time("date", last)?);
    check(first <= last, "date", "must be [first, last], with the earlier date first")?;
    // A range takes in the whole of its last day.
    let is_day = first < last && last.time() == chrono::NaiveTime::MIN;
    let end = last + if is_day { TimeDelta::days(1) } else { TimeDelta::milliseconds(1) };
    // The check of the horizon looks twice as far.
    Ok(spread(&calendar, [first, end], 2 * periods.count))
}
