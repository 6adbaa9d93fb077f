//! A problem in the log and in JSON. Its words are there for people, and its `cause` is what is read back.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::problem::{Problem, ProblemKind};
use super::reason::Reason;

#[derive(Serialize, Deserialize)]
struct StoredProblem {
    kind: ProblemKind,
    feed: String,
    file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    subject: Option<String>,
    reason: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    sha256: Option<String>,
    /// None if the reason is only quoted, as all are before format 3.
    #[serde(skip_serializing_if = "Option::is_none")]
    cause: Option<Reason>,
}

impl Serialize for Problem {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let Self { kind, feed, file, line, subject, reason, sha256 } = self.clone();
        let cause = Some(reason).filter(|reason| !matches!(reason, Reason::Quoted(_)));
        StoredProblem { kind, feed, file, line, subject, reason: self.words(), sha256, cause }.serialize(to)
    }
}

impl<'de> Deserialize<'de> for Problem {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let StoredProblem { kind, feed, file, line, subject, reason, sha256, cause } =
            StoredProblem::deserialize(from)?;
        Ok(Self { kind, feed, file, line, subject, reason: cause.unwrap_or(Reason::Quoted(reason)), sha256 })
    }
}
