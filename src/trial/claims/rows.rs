//! What a file or a message says, once its format and its mapping are out of the way.

use std::borrow::Cow;

use chrono::NaiveDate;

use crate::trial::event::Value;

/// Subjects are told apart by their id, whatever its letter case.
pub fn subject_key(id: &str) -> Cow<'_, str> {
    if id.chars().any(char::is_lowercase) { id.to_uppercase().into() } else { id.into() }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finding {
    Known(Value),
    /// A value that the feed lists as pending.
    Pending,
    Blank,
}

impl Finding {
    pub fn value(self) -> Option<Value> {
        if let Self::Known(value) = self { Some(value) } else { None }
    }
}

/// All of one subject's rows, joined.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub subject: String,
    pub finding: Finding,
    pub date: Option<NaiveDate>,
    pub line: u64,
}

#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Rejection {
    pub line: u64,
    pub subject: Option<String>,
    pub reason: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reading {
    pub rows: Vec<Row>,
    pub rejected: Vec<Rejection>,
    /// Subjects all of whose rows `where` left out.
    pub left_out: Vec<String>,
    /// The lines that the file already began with when it was last taken.
    pub old_lines: u64,
}
