//! A problem: its kind, its place and its reason.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::anomaly::{Anomaly, HeldInput};
use super::reason::Reason;
use crate::subjects::claims::subject_key;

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
    /// A file looks like an older export and overruled nothing, though it may be meant as the newest.
    Doubtful,
    /// A file looks damaged, or at odds with its mapping. All of it counts that safely can.
    Suspect,
    /// A feed has keys that `init` guessed, and that could reverse the advice.
    Unconfirmed,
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
        matches!(self, Self::Doubtful | Self::Suspect | Self::Unfit | Self::Empty | Self::Alike | Self::Row)
    }

    /// Whether it keeps an input out, and so fails a single run.
    pub fn is_refusal(self) -> bool {
        matches!(self, Self::Solver | Self::Feed | Self::File | Self::Held | Self::Lost | Self::Unfit)
    }

    /// Whether it goes when its file is read again.
    pub fn is_about_a_file(self) -> bool {
        matches!(
            self,
            Self::File | Self::Held | Self::Doubtful | Self::Suspect | Self::Unfit | Self::Empty | Self::Row
        )
    }

    /// Whether it goes when its file is removed. What a suspect file did to the count stays.
    pub fn goes_with_its_file(self) -> bool {
        self.is_about_a_file() && self != Self::Suspect
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Problem {
    pub kind: ProblemKind,
    pub feed: String,
    /// The file, or else the feed or plan at fault.
    pub file: String,
    pub line: Option<u64>,
    pub subject: Option<String>,
    pub reason: Reason,
    /// Of the file or the change that a person can accept.
    pub sha256: Option<String>,
}

impl Problem {
    pub fn new(kind: ProblemKind, feed: &str, file: &str, reason: Reason) -> Self {
        Self { kind, feed: feed.into(), file: file.into(), line: None, subject: None, reason, sha256: None }
    }

    /// Of a file that cannot be read. One that was copied away and emptied keeps nothing out.
    pub fn refusal(feed: &str, file: &str, reason: Reason) -> Self {
        let kind = if reason == Reason::EmptyFile { ProblemKind::Empty } else { ProblemKind::File };
        Self::new(kind, feed, file, reason)
    }

    /// Lets a person accept it, for as long as `sha256` names what it is about.
    pub fn acceptable(self, sha256: &str) -> Self {
        Self { sha256: Some(sha256.into()), ..self }
    }

    /// The same, where its reason is all that it is about.
    pub fn acceptable_as_it_is(self) -> Self {
        let sha256 = hex::encode(Sha256::digest(self.reason.identity()));
        self.acceptable(&sha256)
    }

    pub fn is_about(&self, feed: &str, file: &str) -> bool {
        self.feed == feed && self.file == file
    }

    pub fn is_about_subject(&self, id: &str) -> bool {
        self.subject.as_ref().is_some_and(|other| subject_key(other) == subject_key(id))
    }

    /// Whether it holds a file whose subjects seem to have new ids.
    pub fn is_of_new_ids(&self) -> bool {
        matches!(&self.reason, Reason::Held { input, anomaly: Anomaly::NewIds(_) } if matches!(**input, HeldInput::File { .. }))
    }

    /// Whether its file could not be read at all, and so is no source.
    pub fn is_of_an_unread_file(&self) -> bool {
        self.kind == ProblemKind::File
            || (self.kind == ProblemKind::Empty && self.reason == Reason::EmptyFile)
    }
}
