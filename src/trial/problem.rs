//! Something that keeps data out, and stays on show until it is mended.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::text::plain;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ProblemKind {
    /// The plan cannot be solved.
    Solver,
    /// A folder or a broker cannot be reached.
    Feed,
    /// A whole file was refused.
    File,
    /// A snapshot waits for someone to accept it.
    Held,
    /// A file looks like old news and overruled nothing, though it may be meant as the newest.
    Doubtful,
    /// One row or message was rejected.
    Row,
}

impl ProblemKind {
    /// Whether its input was read, so that only a person can say that nothing is amiss.
    pub fn can_be_dismissed(self) -> bool {
        matches!(self, Self::Doubtful | Self::Row)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Problem {
    pub kind: ProblemKind,
    pub feed: String,
    /// The file, or else the feed or plan at fault.
    pub file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<String>,
    /// It may quote an outcome or an arm, so a blinded trial keeps it out of logs and health mail.
    pub reason: String,
    /// Of a file that a person can accept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha256: Option<String>,
}

impl Problem {
    pub fn new(kind: ProblemKind, feed: &str, file: &str, reason: impl ToString) -> Self {
        let (feed, file, reason) = (feed.into(), file.into(), reason.to_string());
        Self { kind, feed, file, line: None, subject: None, reason, sha256: None }
    }

    /// What may be said of it to someone who must stay blind.
    pub fn without_results(&self) -> String {
        let what = match self.kind {
            ProblemKind::Feed => return self.to_string(),
            ProblemKind::Solver => "cannot be solved",
            ProblemKind::File => "was refused",
            ProblemKind::Held | ProblemKind::Doubtful => "is held until someone accepts it",
            ProblemKind::Row => "has a rejected row",
        };
        format!("{} {what}; `trialwatch status` gives the reason", plain(&self.file))
    }

    pub fn describe(&self, blinded: bool) -> String {
        if blinded { self.without_results() } else { self.to_string() }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!(", line {line}")).unwrap_or_default();
        f.write_str(&plain(&format!("{}{line}: {}", self.file, self.reason)))
    }
}
