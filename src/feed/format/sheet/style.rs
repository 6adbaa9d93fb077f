//! How a cell's format changes what it says.

use calamine::DataRef;
use ssfmt::{FormatOptions, NumberFormat};

use crate::feed::format::cell::{Cell, HIDDEN, STRUCK, digits};

#[derive(Default)]
pub struct Style {
    format: Option<NumberFormat>,
    is_struck: bool,
}

impl Style {
    pub fn new(format: &str, is_struck: bool) -> Self {
        let is_special = format.len() <= 255 && !matches!(format, "" | "General" | "@");
        // An empty section shows nothing, where ssfmt would show the number.
        let format = format.replace(";;", ";\" \";").replace(";;", ";\" \";")
            + if format.ends_with(';') { "\" \"" } else { "" };
        Self { format: is_special.then(|| NumberFormat::parse(&format).ok()).flatten(), is_struck }
    }

    pub fn cell(&self, value: &DataRef) -> Cell {
        let cell = match value {
            DataRef::Empty => Cell::EMPTY,
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                Cell::text(text)
            }
            DataRef::SharedString(text) => Cell::text(text),
            DataRef::Int(number) => self.number(*number as f64),
            DataRef::Float(number) => self.number(*number),
            DataRef::Bool(value) => Cell::Text(value.to_string()),
            // A formula that refers to an empty date gives day zero.
            DataRef::DateTime(time) if time.as_f64() == 0.0 => Cell::EMPTY,
            DataRef::DateTime(time) => time.as_datetime().map_or(Cell::number(time.as_f64()), Cell::Time),
            DataRef::Error(error) => Cell::Text(error.to_string()),
        };
        if self.is_struck && !cell.is_empty() { Cell::text(STRUCK) } else { cell }
    }

    /// Leading zeros, words and a percent sign are part of what it says. Rounding, grouping and
    /// currency are not, so such a number keeps all its digits.
    fn number(&self, number: f64) -> Cell {
        let Some(format) = self.format.as_ref().filter(|_| number.abs() < 1e15) else {
            return Cell::number(number);
        };
        let shown = format.format(number, &FormatOptions::default());
        let bare = shown.trim_matches(|c: char| !c.is_alphanumeric() && c != '%').replace(',', "");
        let shown = match bare.as_bytes() {
            _ if shown.trim().is_empty() => return Cell::text(HIDDEN),
            [.., b'%'] => digits(if format.is_percentage() { 100.0 * number } else { number }) + "%",
            [b'0', b'0'..=b'9', ..] => shown,
            _ if bare.is_empty() || bare.parse::<f64>().is_ok() => return Cell::number(number),
            _ => shown,
        };
        Cell::Formatted { shown: shown.trim().into(), number }
    }
}
