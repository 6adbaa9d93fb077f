//! Something that keeps data out, and stays on show until it is mended.

use std::fmt;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::text::plain;

/// Why a file with nothing at all in it is not read.
pub const EMPTY: &str = "it is empty; export it again, or remove it";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ProblemKind {
    /// The plan cannot be solved.
    Solver,
    /// A folder or a broker cannot be reached.
    Feed,
    /// A whole file was refused.
    File,
    /// An unusual change waits for someone to accept it.
    Held,
    /// Messages left the broker before they were read.
    Lost,
    /// A new mapping could not be applied to sources that are no longer there.
    Gone,
    /// A file looks like old news and overruled nothing, though it may be meant as the newest.
    Doubtful,
    /// Most of a file's rows were rejected. The rest count.
    Unfit,
    /// A file has no rows, or `where` left out all of them.
    Empty,
    /// A subject's outcome comes with one arm, and the randomisation list gives another.
    Conflict,
    /// A file has two ids that differ only in leading zeros. Both count.
    Alike,
    /// One row or message was rejected.
    Row,
}

impl ProblemKind {
    /// Whether its input was read, so that only a person can say that nothing is amiss.
    pub fn can_be_dismissed(self) -> bool {
        matches!(self, Self::Doubtful | Self::Unfit | Self::Empty | Self::Alike | Self::Row)
    }

    /// Whether it keeps an input out, and so fails a single run.
    pub fn is_refusal(self) -> bool {
        matches!(self, Self::Solver | Self::Feed | Self::File | Self::Held | Self::Lost | Self::Unfit)
    }

    /// Whether it goes when its file does.
    pub fn is_about_a_file(self) -> bool {
        matches!(self, Self::File | Self::Held | Self::Doubtful | Self::Unfit | Self::Empty | Self::Row)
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
    /// Of the file or the change that a person can accept.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha256: Option<String>,
}

impl Problem {
    pub fn new(kind: ProblemKind, feed: &str, file: &str, reason: impl ToString) -> Self {
        let (feed, file, reason) = (feed.into(), file.into(), reason.to_string());
        Self { kind, feed, file, line: None, subject: None, reason, sha256: None }
    }

    /// Of a file that cannot be read. One that was copied away and emptied keeps nothing out.
    pub fn refusal(feed: &str, file: &str, reason: String) -> Self {
        Self::new(if reason == EMPTY { ProblemKind::Empty } else { ProblemKind::File }, feed, file, reason)
    }

    /// Lets a person accept it, for as long as `sha256` names what it is about.
    pub fn acceptable(self, sha256: &str) -> Self {
        Self { sha256: Some(sha256.into()), ..self }
    }

    pub fn acceptable_as_worded(self) -> Self {
        let sha256 = hex::encode(Sha256::digest(&self.reason));
        self.acceptable(&sha256)
    }

    pub fn is_about(&self, feed: &str, file: &str) -> bool {
        self.feed == feed && self.file == file
    }

    /// What may be said of it to someone who must stay blind.
    pub fn without_results(&self) -> String {
        let what = match self.kind {
            ProblemKind::Solver | ProblemKind::Feed | ProblemKind::Lost => return self.to_string(),
            ProblemKind::File => "was refused",
            ProblemKind::Held => "is held until someone accepts it",
            ProblemKind::Doubtful => "is in doubt until someone accepts or dismisses it",
            ProblemKind::Gone => "has sources that a new mapping could not read",
            ProblemKind::Unfit => "has had most of its rows rejected",
            ProblemKind::Empty => "has no row to use",
            ProblemKind::Alike => "has ids that may be one subject's",
            ProblemKind::Conflict => "disagrees with an export",
            ProblemKind::Row => "has a rejected row",
        };
        format!("{} {what}; `trialwatch status` gives the reason", plain(&self.file))
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!(", line {line}")).unwrap_or_default();
        f.write_str(&plain(&format!("{}{line}: {}", self.file, self.reason)))
    }
}
