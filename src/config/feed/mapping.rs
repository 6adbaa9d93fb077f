//! The keys of a feed that say what its columns and values mean.

use super::keys::{Others, RawAssessed, RawColumns, RawFeed, RawLabels, RawSuccess, labels};
use crate::feed::{Assessed, Column, Condition, Labels, Mapping, Threshold};
use crate::model::Protocol;
use crate::subjects::{Fact, Mode};
use crate::text::quoted;
use crate::toml_file::{BadKey, OneOrMany, check};

pub fn named(name: &str, key: &str) -> Result<Column, BadKey> {
    check(!name.trim().is_empty(), key, "must name a column").map(|()| Column::new(name, key, true))
}

pub fn all_named(names: OneOrMany<String>, key: &str) -> Result<Vec<Column>, BadKey> {
    names.into_vec().iter().map(|name| named(name, key)).collect()
}

impl RawFeed {
    pub(super) fn mapping(mut self, protocol: &Protocol, others: &Others) -> Result<Mapping, BadKey> {
        let design = &protocol.design;
        self.refuse_other_endpoints(design)?;
        if design.is_pooled {
            self.pool()?;
        }
        let mend = "must name as many columns as in the trial's other feeds, or the strata would not match";
        check(
            design.is_pooled || self.gives == Fact::Arm || self.strata() == others.strata,
            "columns.stratum",
            mend,
        )?;
        let mend = "would be counted as treatment, since the plan has one arm; add trial.control to the plan, or leave them out with `where`";
        check(self.control.is_none() || design.takes_controls(), "control", mend)?;
        let mend = "must name a column, since a randomisation list is joined by id";
        check(self.gives != Fact::Arm || self.has_ids(), "columns.subject", mend)?;
        let has_arms = (design.is_randomised() && !design.is_pooled)
            || self.treatment.is_some()
            || self.control.is_some();
        let has_list = others.has_list && self.gives.is_outcome() && self.has_ids();
        let mut mapping = Mapping::standard(has_arms || has_list || self.gives == Fact::Arm);
        (mapping.gives, mapping.has_list, mapping.is_pooled) = (self.gives, has_list, design.is_pooled);
        mapping.start = self.start(design)?;
        self.name_columns(&mut mapping, others, self.gives.is_outcome() && !design.is_time_to_event())?;
        self.read_numbers(&mut mapping, design)?;
        if !design.takes_controls() {
            mapping.control = Labels::default();
        }
        let success = match self.success {
            Some(RawSuccess::Labels(labels)) => Some(labels),
            Some(RawSuccess::Threshold(threshold @ Threshold { at_least, at_most })) => {
                let is_finite = at_least.into_iter().chain(at_most).all(f64::is_finite);
                check(
                    is_finite && at_least.or(at_most).is_some(),
                    "success",
                    "needs a number for `at_most` or `at_least`",
                )?;
                check(
                    at_least.zip(at_most).is_none_or(|(least, most)| least <= most),
                    "success",
                    "has `at_least` above `at_most`",
                )?;
                (mapping.threshold, mapping.success, mapping.failure) =
                    (Some(threshold), Labels::default(), Labels::default());
                None
            }
            None => None,
        };
        let Mapping { success: yes, failure, pending, treatment, control, missing, .. } = &mut mapping;
        relabel([
            ("success", yes, success),
            ("failure", failure, self.failure),
            ("pending", pending, self.pending),
        ])?;
        relabel([("treatment", treatment, self.treatment), ("control", control, self.control)])?;
        *missing = self.missing.map(labels).unwrap_or_default();
        let has_meaning = |code: &&String| {
            !code.is_empty()
                && [&*yes, failure, treatment, control].iter().any(|labels| labels.given && labels.has(code))
        };
        if let Some(code) = missing.values().iter().find(has_meaning) {
            return Err(listed_twice("missing", code));
        }
        let filter =
            |(name, values): (String, RawLabels)| (Column::new(&name, "`where`", true), labels(values));
        let mapping = Mapping {
            filters: self.filters.into_iter().map(filter).collect(),
            assessed: self.assessed.map(RawAssessed::check).transpose()?,
            repeats: self.repeats,
            otherwise: self.otherwise,
            below_limit: self.below_limit,
            ignore_zeros: self.ignore_zeros,
            sheet: self.sheet,
            member: self.member,
            date_format: self.date_format,
            encoding: self.encoding,
            ..mapping
        };
        if let Some(Err(error)) = mapping.member.as_deref().map(globset::Glob::new) {
            return Err(BadKey::new("member", error));
        }
        let is_known = mapping.encoding.is_none() || mapping.code_page().is_some();
        check(is_known, "encoding", "is unknown; use a name such as \"windows-1250\" or \"shift_jis\"")
            .map(|()| mapping)
    }

    fn name_columns(&mut self, mapping: &mut Mapping, others: &Others, is_dated: bool) -> Result<(), BadKey> {
        const SUBJECT: &str = "columns.subject";
        if !self.has_ids() {
            let mend = "can be empty only with mode = \"snapshot\", since without ids a row that comes again would count twice";
            check(self.mode == Mode::Snapshot, SUBJECT, mend)?;
            mapping.subject = vec![Column::new("", SUBJECT, false)];
            if others.without_ids > 1 {
                let name = self.name.as_ref().ok_or(BadKey::new(
                    "name",
                    "is needed, to keep apart the rows of feeds that have no ids",
                ))?;
                mapping.id_prefix = format!("{name}-");
            }
        } else if let Some(names) = self.columns.subject.take() {
            mapping.subject = all_named(names, SUBJECT)?;
            check(!mapping.subject.is_empty(), SUBJECT, "must name a column")?;
        }
        let RawColumns { outcome, arm, date, .. } = &self.columns;
        if let Some(name) = outcome {
            mapping.outcome = named(name, "columns.outcome")?;
        }
        match (&mut mapping.arm, arm) {
            (Some(column), Some(name)) => *column = named(name, "columns.arm")?,
            (Some(column), None) => column.required = !mapping.has_list,
            (None, _) => {}
        }
        // An empty name turns the default date column off.
        match date.as_deref().or((!is_dated).then_some("")) {
            Some("") => mapping.date = Column::new("(no date)", "columns.date", false),
            Some(name) => mapping.date = named(name, "columns.date")?,
            None => {}
        }
        Ok(())
    }
}

fn listed_twice(key: &str, value: &str) -> BadKey {
    BadKey::new(key, format!("{} already has another meaning; list it once", quoted(value)))
}

/// Puts given labels in the place of defaults. No value may have two meanings.
pub fn relabel<const N: usize>(meanings: [(&str, &mut Labels, Option<RawLabels>); N]) -> Result<(), BadKey> {
    let mut listed = Vec::new();
    for (key, standard, given) in meanings {
        let Some(given) = given.map(labels) else { continue };
        if let Some(value) = given.values().iter().find(|value| listed.contains(*value)) {
            return Err(listed_twice(key, value));
        }
        listed.extend_from_slice(given.values());
        *standard = given;
    }
    Ok(())
}

impl RawAssessed {
    fn check(self) -> Result<Assessed, BadKey> {
        let test = match (self.values, self.at_least, self.since) {
            (None, None, None) => Condition::NotBlank,
            (Some(values), None, None) => Condition::OneOf(labels(values)),
            (None, Some(least), None) => Condition::AtLeast(least),
            (None, Some(days), Some(since)) => {
                Condition::DaysSince(Column::new(&since, "assessed.since", true), days)
            }
            _ => {
                return Err(BadKey::new(
                    "assessed",
                    "takes `values`, or `at_least`, or `at_least` with `since`",
                ));
            }
        };
        Ok(Assessed { column: Column::new(&self.column, "assessed.column", true), test })
    }
}
