//! What was said to whom, and what became of each copy. All but `Mail` is stored.

use serde::{Deserialize, Serialize};

use super::audience::Audience;
use crate::solver::Recommendation;

/// A message, word for word, and who is to get it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Disclosure {
    pub audience: Audience,
    pub to: Vec<String>,
    pub reason: String,
    pub blinded: bool,
    /// Where its mail starts out.
    pub state: MailState,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub release_by: Vec<String>,
    pub told: Told,
    pub subject: String,
    pub text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub html: Option<String>,
}

/// What a reader last heard, which decides what is news to them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Told {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advice: Option<Recommendation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability: Option<f64>,
    /// The level last crossed. Crossing it back takes a margin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crossed: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub review: Option<u32>,
    /// The number of the look that was due.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub look: Option<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MailState {
    /// No mail server is configured, so the log is as far as it goes.
    Logged,
    Held,
    Pending,
    Sent,
    Failed,
    /// Before it went out, its reader lost the right to it, or a wrong clock was found to have caused it.
    Withdrawn,
}

impl MailState {
    pub fn name(self) -> &'static str {
        match self {
            Self::Logged => "logged",
            Self::Held => "held",
            Self::Pending => "pending",
            Self::Sent => "sent",
            Self::Failed => "failed",
            Self::Withdrawn => "withdrawn",
        }
    }
}

/// One recipient's copy of a disclosure was released, sent, given up on, withdrawn or queued again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Delivery {
    pub disclosure: i64,
    pub to: String,
    pub state: MailState,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// It was released by someone who showed their key.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_verified: bool,
}

/// One recipient's copy, as the outbox has it.
#[derive(Clone, Debug, Serialize)]
pub struct Mail {
    /// The number of its disclosure in the log.
    pub id: i64,
    pub trial: String,
    pub to: String,
    pub audience: String,
    pub state: String,
    pub attempts: u32,
    /// The last error, or who released it.
    pub note: Option<String>,
    /// A later mail to the same reader exists, so this one is out of date.
    pub superseded: bool,
}

impl Mail {
    /// Whether it will go nowhere unless a person acts.
    pub fn is_stopped(&self) -> bool {
        self.state == "held" || self.state == "failed"
    }

    /// Whether the reader is missing their latest mail for a reason that needs a person.
    pub fn is_undeliverable(&self) -> bool {
        (self.state == "failed" && !self.superseded) || (self.state == "pending" && self.attempts >= 8)
    }
}
