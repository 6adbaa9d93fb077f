//! A feed's keys, as they are written.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, de};

use super::queue::RawQueue;
use crate::feed::{BelowLimit, DateFormat, Labels, Means, Repeats, Threshold, TimeUnit};
use crate::subjects::{Fact, Mode};
use crate::toml_file::OneOrMany;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawFeed {
    pub(super) name: Option<String>,
    #[serde(default)]
    pub(super) gives: Fact,
    pub(super) files: Option<String>,
    pub(super) nats: Option<RawQueue>,
    #[serde(default)]
    pub(super) mode: Mode,
    pub(super) hold_above: Option<f64>,
    #[serde(default)]
    pub(super) columns: RawColumns,
    pub(super) success: Option<RawSuccess>,
    pub(super) failure: Option<RawLabels>,
    pub(super) pending: Option<RawLabels>,
    pub(super) event: Option<RawLabels>,
    pub(super) censored: Option<RawLabels>,
    pub(super) time_unit: Option<TimeUnit>,
    pub(super) first_day: Option<u8>,
    pub(super) below_limit: Option<BelowLimit>,
    pub(super) otherwise: Option<Means>,
    pub(super) missing: Option<RawLabels>,
    #[serde(default)]
    pub(super) ignore_zeros: bool,
    pub(super) treatment: Option<RawLabels>,
    pub(super) control: Option<RawLabels>,
    #[serde(default, rename = "where")]
    pub(super) filters: BTreeMap<String, RawLabels>,
    pub(super) assessed: Option<RawAssessed>,
    #[serde(default)]
    pub(super) repeats: Repeats,
    pub(super) sheet: Option<String>,
    pub(super) member: Option<String>,
    pub(super) date_format: Option<DateFormat>,
    pub(super) encoding: Option<String>,
    #[serde(default)]
    pub(super) unconfirmed: OneOrMany<String>,
}

/// Values may be written as text, numbers or booleans.
#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "expected text, a number, true or false")]
pub enum Label {
    Text(String),
    Number(f64),
    Truth(bool),
}

pub type RawLabels = OneOrMany<Label>;

pub fn labels(raw: RawLabels) -> Labels {
    let text = |label: Label| match label {
        Label::Text(text) => text,
        Label::Number(number) => number.to_string(),
        Label::Truth(truth) => truth.to_string(),
    };
    Labels::given(&raw.into_vec().into_iter().map(text).collect::<Vec<_>>())
}

/// Unlike an untagged enum, it keeps the words of an error in either form.
pub enum RawSuccess {
    Labels(RawLabels),
    Threshold(Threshold),
}

impl<'de> Deserialize<'de> for RawSuccess {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let value = toml::Value::deserialize(from)?;
        let success = match value.is_table() {
            true => value.try_into().map(Self::Threshold),
            false => value.try_into().map(Self::Labels),
        };
        success.map_err(|error| de::Error::custom(error.message()))
    }
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawColumns {
    pub(super) subject: Option<OneOrMany<String>>,
    pub(super) outcome: Option<String>,
    pub(super) arm: Option<String>,
    pub(super) date: Option<String>,
    pub(super) value: Option<String>,
    pub(super) baseline: Option<String>,
    pub(super) time: Option<OneOrMany<String>>,
    pub(super) end: Option<OneOrMany<String>>,
    pub(super) censored: Option<String>,
    pub(super) event: Option<String>,
    pub(super) start: Option<String>,
    pub(super) stratum: Option<OneOrMany<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawAssessed {
    pub(super) column: String,
    pub(super) values: Option<RawLabels>,
    pub(super) at_least: Option<f64>,
    pub(super) since: Option<String>,
}

impl RawFeed {
    pub(super) fn has_ids(&self) -> bool {
        !matches!(&self.columns.subject, Some(OneOrMany::One(name)) if name.is_empty())
    }

    pub(super) fn strata(&self) -> usize {
        match &self.columns.stratum {
            Some(OneOrMany::Many(names)) => names.len(),
            one => one.iter().count(),
        }
    }
}

/// What a feed must know of its trial's other feeds.
pub struct Others {
    pub(super) has_list: bool,
    pub(super) without_ids: usize,
    /// The most columns that any has for the stratum.
    pub(super) strata: usize,
    /// The names of those before it.
    pub(super) taken: Vec<String>,
}

impl Others {
    pub fn new(feeds: &[RawFeed]) -> Self {
        let has_list = feeds.iter().any(|feed| feed.gives == Fact::Arm);
        let without_ids = feeds.iter().filter(|feed| !feed.has_ids()).count();
        Self {
            has_list,
            without_ids,
            strata: feeds.iter().map(RawFeed::strata).max().unwrap_or(0),
            taken: Vec::new(),
        }
    }
}
