//! What the log keeps of a mapping.

use sha2::{Digest, Sha256};

use super::labels::{Labels, meaning};
use super::{Mapping, values};
use crate::subjects::{MappingMark, Mode};

impl Mapping {
    /// `subject` is a queue's, which filters messages as `where` does rows.
    pub fn mark(&self, mode: Mode, subject: Option<&str>) -> MappingMark {
        let fingerprint =
            |json: serde_json::Result<Vec<u8>>| hex::encode(&Sha256::digest(json.unwrap_or_default())[..8]);
        let [success, failure, pending, treatment, control] = <[Labels; 5]>::default();
        let unlabelled = Self { success, failure, pending, treatment, control, ..self.clone() };
        let outcomes = self.outcome_labels().map(|(labels, means)| (labels, means.name()));
        // Where a value that is not listed has a meaning too, a new label can change what a row says.
        let mut listed = outcomes.iter().flat_map(|(labels, _)| &labels.values);
        let is_open = self.threshold.is_some()
            || self.otherwise.is_some()
            || self
                .numbers
                .as_ref()
                .is_some_and(|_| self.timing().is_none_or(|timing| timing.censors_above_zero))
            || listed.any(|value| !matches!(&**value, "" | "na") && values::is_blank(value));
        let unlabelled = if is_open { self } else { &unlabelled };
        let arms = [(&self.treatment, "treatment"), (&self.control, "control")];
        let blanks = ["", "na"].into_iter();
        let values = |labels: &[(&Labels, &str)]| -> Vec<String> {
            labels
                .iter()
                .flat_map(|(labels, _)| labels.values.clone())
                .chain(blanks.clone().map(String::from))
                .collect()
        };
        let of_outcomes = values(&outcomes)
            .into_iter()
            .map(|value| (format!("outcome {value}"), meaning(outcomes, &value)));
        let of_arms = values(&arms).into_iter().map(|value| (format!("arm {value}"), meaning(arms, &value)));
        let labels = of_outcomes.chain(of_arms.filter(|_| self.arm.is_some()));
        MappingMark {
            fingerprint: fingerprint(serde_json::to_vec(self)),
            layout: fingerprint(serde_json::to_vec(&(unlabelled, subject))),
            mode,
            gives: self.gives,
            subject: self.ids_mark(),
            ignores_zeros: self.ignore_zeros,
            is_pooled: self.is_pooled,
            has_baseline: self.baseline.is_some(),
            first_day: self.first_day(),
            labels: labels.map(|(value, means)| (value, means.unwrap_or("pending").into())).collect(),
        }
    }
}
