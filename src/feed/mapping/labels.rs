//! How a feed says what its values mean: by lists, or by a threshold.

use serde::{Deserialize, Serialize};

use crate::feed::format::normal;
use crate::subjects::{Flaw, RowFault};

/// Values that mean one thing.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Labels {
    pub(super) values: Vec<String>,
    /// They come from the configuration and are no defaults.
    pub given: bool,
}

impl Labels {
    pub fn given(values: &[String]) -> Self {
        Self { values: values.iter().map(|value| normal(value)).collect(), given: true }
    }

    pub fn standard(values: &[&str]) -> Self {
        Self { values: values.iter().map(|&value| value.into()).collect(), given: false }
    }

    pub(super) fn is_default(&self) -> bool {
        !self.given
    }

    pub fn has(&self, normal: &str) -> bool {
        self.values.iter().any(|value| value == normal)
    }

    pub fn values(&self) -> &[String] {
        &self.values
    }
}

/// The meaning of the first labels to list a value. Those given outrank the defaults.
pub fn meaning<T: Copy, const N: usize>(labels: [(&Labels, T); N], normal: &str) -> Option<T> {
    let among = |given: bool| labels.iter().find(|(labels, _)| labels.given == given && labels.has(normal));
    among(true).or_else(|| among(false)).map(|&(_, meaning)| meaning)
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Means {
    Success,
    Failure,
    #[serde(skip_deserializing)]
    Pending,
}

impl Means {
    pub fn name(self) -> &'static str {
        ["success", "failure", "pending"][self as usize]
    }
}

/// The numbers that are a success.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Threshold {
    pub at_least: Option<f64>,
    pub at_most: Option<f64>,
}

impl Threshold {
    pub(super) fn means(self, cell: &str, (number, is_percent): (f64, bool)) -> Result<Means, RowFault> {
        let bounds = || self.at_least.into_iter().chain(self.at_most);
        if is_percent && bounds().any(|bound| bound != 0.0 && bound.abs() < 1.0) {
            return Err(Flaw::PercentageAgainstFraction.of(cell));
        }
        let passes = self.at_least.is_none_or(|least| number >= least)
            && self.at_most.is_none_or(|most| number <= most);
        Ok(if passes { Means::Success } else { Means::Failure })
    }
}
