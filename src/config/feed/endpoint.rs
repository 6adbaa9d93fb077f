//! The keys of a feed that belong to one endpoint, or to the unblinded view.

use super::keys::{RawColumns, RawFeed, RawLabels, RawSuccess, labels};
use super::mapping::{all_named, named, relabel};
use crate::feed::{
    Column, Labels, Mapping, Numbers, Repeats, TimeUnit, Timing, is_named_like_an_arm, normal,
};
use crate::model::Design;
use crate::subjects::{Fact, FirstDay};
use crate::text::quoted;
use crate::toml_file::{BadKey, OneOrMany, check, refuse};

/// A key, and whether it is given.
type GivenKey = (&'static str, bool);

/// Whether a flag's name says that 1 is censored, or that it is an event.
fn censors_by_its_name(name: &str) -> Option<bool> {
    let name = name.to_lowercase();
    let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
    let censors = has(&["cnsr", "censor", "alive"])
        || name.split(|c: char| !c.is_alphabetic()).any(|word| word == "cens");
    let is_negated = has(&["uncensor", "not", "free"]);
    Some(censors).filter(|&censors| {
        censors != has(&["event", "evnt", "death", "died", "dead", "dthfl"]) && !is_negated
    })
}

impl RawFeed {
    pub(super) fn refuse_other_endpoints(&self, design: &Design) -> Result<(), BadKey> {
        let RawColumns { outcome, value, baseline, time, end, censored, event, start, stratum, .. } =
            &self.columns;
        let of_responses = [
            ("columns.outcome", outcome.is_some()),
            ("success", self.success.is_some()),
            ("failure", self.failure.is_some()),
            ("otherwise", self.otherwise.is_some()),
            ("assessed", self.assessed.is_some()),
            ("repeats", self.repeats == Repeats::Best),
        ];
        let of_times = [
            ("columns.time", time.is_some()),
            ("columns.end", end.is_some()),
            ("first_day", self.first_day.is_some()),
            ("repeats", self.repeats == Repeats::FirstEvent),
            ("columns.censored", censored.is_some()),
            ("columns.event", event.is_some()),
            ("columns.stratum", stratum.is_some()),
            ("time_unit", self.time_unit.is_some()),
            ("event", self.event.is_some()),
            ("censored", self.censored.is_some()),
        ];
        let of_values = [("columns.value", value.is_some()), ("columns.baseline", baseline.is_some())];
        let has_measurements = matches!(self.success, Some(RawSuccess::Threshold(_)))
            || (design.scored().is_some() && !design.is_time_to_event() && self.gives.is_outcome());
        let fix = "is for a continuous value or a threshold, and this feed reads neither; remove it";
        check(self.below_limit.is_none() || has_measurements, "below_limit", fix)?;
        if self.gives == Fact::Arm {
            let of_all = [("pending", self.pending.is_some()), ("columns.start", start.is_some())];
            let keys = [&of_responses[..], &of_times, &of_values, &of_all].concat();
            return refuse(
                &keys,
                "is for outcomes, and this feed gives arms; move it to the feed of outcomes",
            );
        }
        let (foreign, mend): ([&[GivenKey]; 2], _) = match design.scored() {
            None => ([&of_times, &of_values], "has yes/no outcomes; map `outcome`"),
            _ if design.is_time_to_event() => {
                ([&of_responses, &of_values], "is time-to-event; map `time`, with `censored` or `event`")
            }
            Some(_) => ([&of_responses, &of_times], "is continuous; map `value`"),
        };
        refuse(
            &foreign.concat(),
            &format!("does not fit the plan, which {mend}, or change its trial.endpoint"),
        )
    }

    /// Drops the keys of the arms, the strata and the baseline, so that one feed can serve both views.
    pub(super) fn pool(&mut self) -> Result<(), BadKey> {
        let mend = "cannot be \"arm\" in the pooled view, which reads no arm; remove this feed";
        check(self.gives != Fact::Arm, "gives", mend)?;
        let arm = self.columns.arm.take().unwrap_or_default();
        let arms: Vec<Labels> =
            [self.treatment.take(), self.control.take()].into_iter().flatten().map(labels).collect();
        (self.columns.stratum, self.columns.baseline) = (None, None);
        let is_arm = |name: &String, values: &RawLabels| {
            let is_a_label = |value: &String| value.len() > 1 && arms.iter().any(|arm| arm.has(value));
            name.trim().eq_ignore_ascii_case(arm.trim())
                || is_named_like_an_arm(name)
                || labels(values.clone()).values().iter().any(is_a_label)
        };
        let mend = "would read the arms, which the pooled view never does; ask for an export of the right subjects alone";
        self.filters
            .iter()
            .try_for_each(|(name, values)| check(!is_arm(name, values), &format!("where.{name}"), mend))
    }

    /// The start of a feed that has no times. It has no default, which would alter the feeds that are on record.
    pub(super) fn start(&self, design: &Design) -> Result<Option<Column>, BadKey> {
        let name =
            self.columns.start.as_deref().filter(|name| !name.is_empty() && !design.is_time_to_event());
        let fix =
            "needs rows with ids, to follow a subject from its start to its outcome; map columns.subject";
        check(name.is_none() || self.has_ids(), "columns.start", fix)?;
        name.map(|name| named(name, "columns.start")).transpose()
    }

    /// Makes `mapping` read a value, or a time with its flag.
    pub(super) fn read_numbers(&mut self, mapping: &mut Mapping, design: &Design) -> Result<(), BadKey> {
        if design.scored().is_none() || self.gives == Fact::Arm {
            return Ok(());
        }
        if !design.is_time_to_event() {
            mapping.outcome = named(self.columns.value.as_deref().unwrap_or("value"), "columns.value")?;
            (mapping.numbers, mapping.success, mapping.failure) =
                (Some(Numbers::Value), Labels::default(), Labels::default());
            let baseline = self.columns.baseline.as_deref().filter(|name| !name.is_empty());
            let is_the_value = baseline.is_some_and(|name| normal(name) == normal(&mapping.outcome.name));
            check(
                !is_the_value,
                "columns.baseline",
                "is the value's own column; name the one measured before treatment",
            )?;
            mapping.baseline = baseline.map(|name| named(name, "columns.baseline")).transpose()?;
            mapping.measure = design.scored().map(|scored| scored.measure);
            return Ok(());
        }
        check(
            self.has_ids(),
            "columns.subject",
            "must name a column, since each subject is followed over time",
        )?;
        let is_listed = self.event.is_some() || self.censored.is_some();
        let censors = self.flag(mapping, is_listed)?;
        let [yes, no] = [["1", "true", "yes", "y"], ["0", "false", "no", "n"]];
        let [event, censored] = if censors { [no, yes] } else { [yes, no] };
        mapping.success = Labels::standard(&[&event[..], &["event"]].concat());
        mapping.failure = Labels::standard(&[&censored[..], &["censored"]].concat());
        relabel([
            ("event", &mut mapping.success, self.event.take()),
            ("censored", &mut mapping.failure, self.censored.take()),
        ])?;
        let has_good_event = design.scored().is_some_and(|scored| scored.sign > 0.0);
        mapping.numbers = Some(Numbers::Time(self.timing(censors && !is_listed, has_good_event)?));
        Ok(())
    }

    fn timing(&mut self, censors_above_zero: bool, has_good_event: bool) -> Result<Timing, BadKey> {
        let has_end_dates = self.columns.end.is_some();
        if has_end_dates {
            self.check_end_dates()?;
        }
        let key = if has_end_dates { "columns.end" } else { "columns.time" };
        let names = self.columns.end.take().or(self.columns.time.take());
        let time = all_named(names.unwrap_or(OneOrMany::One("time".into())), key)?;
        check(!time.is_empty(), key, "must name a column")?;
        let start = match self.columns.start.as_deref() {
            None => Some(Column::new("start", "columns.start", has_end_dates)),
            Some("") => None,
            Some(name) => Some(named(name, "columns.start")?),
        };
        let strata = all_named(self.columns.stratum.take().unwrap_or_default(), "columns.stratum")?;
        let unit = self.time_unit.unwrap_or_default();
        let first_day = FirstDay::Zero;
        let timing = Timing {
            time,
            has_end_dates,
            first_day,
            unit,
            start,
            strata,
            censors_above_zero,
            has_good_event,
        };
        match self.first_day.unwrap_or((has_end_dates || timing.is_aval()).into()) {
            0 => Ok(timing),
            1 => Ok(Timing { first_day: FirstDay::One, ..timing }),
            _ => Err(BadKey::new("first_day", "must be 0 or 1")),
        }
    }

    /// Follow-up between two dates is in days, and both of them count.
    fn check_end_dates(&self) -> Result<(), BadKey> {
        let keys = [
            ("columns.time", self.columns.time.is_some()),
            ("time_unit", self.time_unit.is_some_and(|unit| unit != TimeUnit::Day)),
            ("first_day", self.first_day == Some(0)),
        ];
        refuse(
            &keys,
            "does not go with columns.end, which counts the days from the start as day 1; remove it",
        )?;
        let fix = "must name a column, since columns.end is counted from it";
        check(self.columns.start.as_deref() != Some(""), "columns.start", fix)
    }

    /// Names the flag's column, and says whether 1 there means censored.
    fn flag(&self, mapping: &mut Mapping, is_listed: bool) -> Result<bool, BadKey> {
        let (name, censors) = match (self.columns.event.as_deref(), self.columns.censored.as_deref()) {
            (Some(_), Some(_)) => {
                return Err(BadKey::new("columns.censored", "says what `event` does; keep one of the two"));
            }
            (None, Some(name)) => (name, true),
            (name, None) => (name.unwrap_or("event"), false),
        };
        let [key, other] = if censors { ["censored", "event"] } else { ["event", "censored"] };
        let mend = format!(
            "takes 1 in {} to mean {}, and its name says the opposite; map it as `{other}`. If the name \
             misleads, add the feed's keys {key} = 1 and {other} = 0",
            quoted(name),
            if censors { "censored" } else { "an event" },
        );
        let key = format!("columns.{key}");
        check(is_listed || censors_by_its_name(name) != Some(!censors), &key, &mend)?;
        mapping.outcome = named(name, &key)?;
        Ok(censors)
    }
}
