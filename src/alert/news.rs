//! What a reader is to be told, and why.

use crate::report::Page;
use crate::solver::Recommendation;
use crate::trial::Told;

#[derive(Clone, Debug, PartialEq)]
pub enum MailReason {
    First,
    Changed,
    Crossed {
        level: f64,
        rising: bool,
    },
    /// By its number. The final analysis comes after the last look, but for yes/no outcomes by arm.
    LookDue(usize),
    LookOver(usize),
    NotFollowed,
    Review,
    Health,
    /// A wrong clock has been put right, and so many periods reopened.
    Corrected(u32),
}

impl MailReason {
    pub fn name(&self) -> &'static str {
        match self {
            Self::First => "first",
            Self::Changed => "changed",
            Self::Crossed { .. } => "crossed",
            Self::LookDue(_) => "look-due",
            Self::LookOver(_) => "look-over",
            Self::NotFollowed => "reminder",
            Self::Review => "review",
            Self::Health => "health",
            Self::Corrected(_) => "corrected",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct News {
    pub reason: MailReason,
    pub told: Told,
    /// The advice that the reader last had, if this differs.
    pub changed_from: Option<Recommendation>,
}

impl News {
    pub fn new(reason: MailReason, told: Told) -> Self {
        Self { reason, told, changed_from: None }
    }
}

pub struct Message {
    pub subject: String,
    pub text: String,
    /// The inside of a body.
    pub html: Option<String>,
}

impl Message {
    pub fn plain(trial: &str, subject: &str, page: &Page) -> Self {
        Self { subject: format!("[{trial}] {subject}"), text: page.text(), html: None }
    }

    pub fn opening_with(self, words: &str) -> Self {
        let mut page = Page::default();
        page.lead(words);
        let html = self.html.map(|body| page.html().into_string() + &body);
        Self { text: format!("{}\n\n{}", page.text(), self.text), html, ..self }
    }
}
