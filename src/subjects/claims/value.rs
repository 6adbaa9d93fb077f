//! What a subject counts as, under each endpoint. All of it is stored.

use chrono::{NaiveDate, TimeDelta};
use serde::{Deserialize, Serialize, Serializer};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Arm {
    #[default]
    Treatment,
    Control,
    /// Every subject's, in the pooled view.
    Pooled,
}

impl Arm {
    pub fn is_treatment(&self) -> bool {
        *self == Self::Treatment
    }

    /// Its place in a pair of treatment and control. The pooled view uses the first alone.
    pub fn place(self) -> usize {
        usize::from(self == Self::Control)
    }
}

/// A finite number that can be compared and hashed. It is packed, since every claim has room for two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Deserialize)]
#[serde(from = "f64")]
#[repr(C, packed(4))]
pub struct Number(u64);

impl From<f64> for Number {
    fn from(number: f64) -> Self {
        // Adding zero makes -0 into 0.
        Self((number + 0.0).to_bits())
    }
}

impl Number {
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let whole = self.get() as i32;
        if f64::from(whole) == self.get() { to.serialize_i32(whole) } else { to.serialize_f64(self.get()) }
    }
}

/// Which day of a subject's time its start date is. ADaM counts it as day 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FirstDay {
    #[default]
    Zero,
    One,
}

impl FirstDay {
    pub fn is_zero(&self) -> bool {
        *self == Self::Zero
    }
}

/// What is fixed when a subject enters a time-to-event trial.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Baseline {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<NaiveDate>,
    /// A fingerprint of its labels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stratum: Option<std::num::NonZeroU32>,
}

/// A subject's result, whatever its arm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Observation {
    Success,
    Failure,
    /// The pooled view keeps only that there is an outcome.
    Undisclosed,
    Measured(Number),
    /// After so many days.
    Event(Number, Baseline),
    /// No event so far. For how long is kept apart, since that grows and nothing else changes.
    Censored(Baseline),
}

impl From<bool> for Observation {
    fn from(success: bool) -> Self {
        if success { Self::Success } else { Self::Failure }
    }
}

impl Observation {
    pub fn success(self) -> Option<bool> {
        matches!(self, Self::Success | Self::Failure).then_some(self == Self::Success)
    }

    pub fn baseline(self) -> Option<Baseline> {
        if let Self::Event(_, baseline) | Self::Censored(baseline) = self { Some(baseline) } else { None }
    }

    pub fn is_event(self) -> bool {
        matches!(self, Self::Event(..))
    }

    pub fn is_censored(self) -> bool {
        matches!(self, Self::Censored(_))
    }

    /// Whether both are censored, or are events after as many days, whatever their baselines.
    pub fn has_the_time_of(self, other: Self) -> bool {
        match (self, other) {
            (Self::Event(days, _), Self::Event(others, _)) => days == others,
            _ => self.is_censored() && other.is_censored(),
        }
    }

    /// An event's, if its subject's start is known.
    pub fn date(self, first_day: FirstDay) -> Option<NaiveDate> {
        let Self::Event(days, Baseline { start, .. }) = self else { return None };
        let since_start = match first_day {
            FirstDay::Zero => days.get(),
            // Whole days that were given in months may fall just short.
            FirstDay::One => (days.get().round() - 1.0).max(0.0),
        };
        start?.checked_add_signed(TimeDelta::try_days(since_start as i64)?)
    }
}

/// What a subject counts as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "StoredValue", into = "StoredValue")]
pub struct Value {
    pub observed: Observation,
    pub arm: Arm,
    /// The days for which a censored subject has been followed; zero for any other.
    pub followed: Number,
}

/// A value's fields in the log and in JSON. A yes/no outcome has `success`, and any other `observed`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredValue {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub success: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed: Option<Observation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub followed: Option<Number>,
    pub arm: Arm,
}

impl From<Value> for StoredValue {
    fn from(Value { observed, arm, followed }: Value) -> Self {
        let (success, followed) = (observed.success(), observed.is_censored().then_some(followed));
        Self { success, observed: success.is_none().then_some(observed), followed, arm }
    }
}

impl From<StoredValue> for Value {
    fn from(StoredValue { success, observed, followed, arm }: StoredValue) -> Self {
        let observed = success.map(Observation::from).or(observed).unwrap_or(Observation::Undisclosed);
        Self { observed, arm, followed: followed.unwrap_or_default() }
    }
}

impl Value {
    /// To its event, or to when it was last seen.
    pub fn days(self) -> f64 {
        if let Observation::Event(days, _) = self.observed { days } else { self.followed }.get()
    }

    /// Whether it is news of a censored subject, and no correction: longer follow-up, or its event.
    /// An event may well be reported after a later day on which the subject was taken to be free of it.
    pub fn follows_on(self, was: Self) -> bool {
        was.observed.is_censored()
            && (self.arm, self.observed.baseline()) == (was.arm, was.observed.baseline())
            && (self.observed.is_event() || self.days() > was.days())
    }
}
