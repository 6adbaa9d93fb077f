//! One cell's value, and the forms in which it is compared.

use chrono::{NaiveDateTime, NaiveTime};

/// Error values of our own, for cells that hold something but cannot be believed.
pub const UNCALCULATED: &str = "#UNCALCULATED!";
pub const STALE: &str = "#STALE!";
pub const STRUCK: &str = "#STRUCK!";
pub const HIDDEN: &str = "#HIDDEN!";
pub const DATE_FOR_ID: &str = "#DATE!";

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Text(String),
    Time(NaiveDateTime),
    /// A number that its format shows as something else, such as 007, Yes or -45%.
    Formatted {
        shown: String,
        number: f64,
    },
    /// One of SAS's missing values, as it is written: `.`, `._`, or `.A` to `.Z`. It is blank unless it is listed.
    Missing(String),
}

/// What a column is wanted for, where that changes how a typed cell reads.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Id,
    Order,
    /// As a header, or to draft from.
    Display,
    Other,
}

impl Cell {
    pub const EMPTY: Self = Self::Text(String::new());

    pub fn text(text: &str) -> Self {
        Self::Text(trimmed(text).into())
    }

    pub fn number(number: f64) -> Self {
        Self::Text(digits(number))
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::EMPTY
    }

    pub fn size(&self) -> usize {
        if let Self::Text(text) | Self::Formatted { shown: text, .. } = self { text.len() } else { 0 }
    }

    /// `labels` are those that its column is compared with. They may name a number, or how it is shown.
    pub fn into_text(self, purpose: Purpose, labels: &[String]) -> String {
        let is_listed = |text: &str| labels.contains(&normal(text));
        match (self, purpose) {
            (Self::Text(text), _) | (Self::Formatted { shown: text, .. }, Purpose::Id | Purpose::Display) => {
                text
            }
            (Self::Formatted { shown, number }, _) => {
                let is_percent = shown.ends_with('%') && !is_listed(&digits(number));
                if is_percent || is_listed(&shown) { shown } else { digits(number) }
            }
            (Self::Missing(written), _) if is_listed(&written) => written,
            (Self::Missing(_), _) => String::new(),
            (Self::Time(_), Purpose::Id) => DATE_FOR_ID.into(),
            (Self::Time(time), Purpose::Order) if time.time() != NaiveTime::MIN => time.to_string(),
            (Self::Time(time), _) => time.date().to_string(),
        }
    }
}

/// A binary number without the noise of its last bits. One too long to be exact keeps its exponent,
/// so that it cannot pass for an id.
pub fn digits(number: f64) -> String {
    match number {
        _ if number.is_nan() => String::new(),
        _ if number.abs() >= 1e15 => format!("{number:E}").replace('E', "E+"),
        _ if number.fract() == 0.0 => number.to_string(),
        _ => format!("{number:.14e}").parse().unwrap_or(number).to_string(),
    }
}

/// A cell without its padding, or the `="..."` that keeps a spreadsheet from changing it.
pub fn trimmed(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
    let inner =
        cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.map_or(cell, str::trim)
}

/// The form in which names and values are compared: case and spacing aside, and 1.0 or 1,0 as 1.
pub fn normal(text: &str) -> String {
    let text = trimmed(text);
    let is_decimal = text.len() <= 15 && text.bytes().all(|b| b.is_ascii_digit() || b"+-.,".contains(&b));
    // 1,000 is a thousand to many.
    if is_decimal
        && text.len() > 1
        && text.split_once(',').is_none_or(|(_, digits)| digits.len() != 3)
        && let Ok(number) = text.replace(',', ".").parse::<f64>()
    {
        return (number + 0.0).to_string();
    }
    match text.contains(char::is_whitespace) {
        true => text.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase(),
        false => text.to_lowercase(),
    }
}
