//! Values that are not data: blanks, error values and codes. One idea of each serves every column.

use super::dates;
use crate::feed::format::{DATE_FOR_ID, HIDDEN, STALE, STRUCK, UNCALCULATED};
use crate::subjects::{Flaw, RowFault};

/// As R, SAS, pandas and databases write it. `normal` is in the form for comparing.
pub fn is_blank(normal: &str) -> bool {
    matches!(normal, "" | "." | "na" | "n/a" | "<na>" | "nan" | "nat" | "null" | "(null)" | "<null>" | "\\n")
        || normal.starts_with("##user_missing")
        || matches!(normal.as_bytes(), [b'.', b'a'..=b'z' | b'_'])
        || (normal.contains("299") && dates::is_never(normal))
}

/// A number that data entry systems use for "missing", though it could be a measurement.
pub fn is_code(number: f64) -> bool {
    let is_nines = [999.0, 9999.0, 99_999.0, 999_999.0].contains(&number.abs());
    is_nines || (number.fract() == 0.0 && (-99.0..=-95.0).contains(&number))
}

/// Whether a value that nothing lists is more likely a way to say "nothing" than a result.
pub fn is_filler(cell: &str) -> bool {
    let is_zero_date = cell.len() >= 8 && cell.bytes().all(|byte| b"0-/.: ".contains(&byte));
    cell == "None"
        || cell.starts_with("Missing (")
        || cell.starts_with('#')
        || is_zero_date
        || cell.chars().all(|c| "-\u{2013}\u{2014}?._/ ".contains(c))
}

/// Why a workbook with this in a subject's row cannot be believed at all.
pub fn distrust(cell: &str) -> Option<RowFault> {
    match cell {
        UNCALCULATED => Some(Flaw::Uncalculated.into()),
        STALE => Some(Flaw::Stale.into()),
        _ => None,
    }
}

/// Fails if a cell holds an error value, in any language's spreadsheet, or R's or SAS's overflow.
pub fn check_sound(cell: &str, column: &str) -> Result<(), RowFault> {
    let rest = cell.strip_prefix('#');
    let is_error = rest.is_some_and(|rest| {
        (rest.ends_with(['!', '?']) && rest.len() > 3)
            || rest.starts_with("##")
            || ["N/A", "NV", "N/D", "N/B", "N/V", "NA", "Н/Д", "SAKNAS", "I/T", "GETTING_DATA"]
                .contains(&rest)
    }) || cell.starts_with("Err:5")
        || matches!(cell, "Inf" | "-Inf" | "inf" | "-inf" | "Infinity" | "-Infinity")
        || (cell.len() > 3 && cell.bytes().all(|byte| byte == b'*'));
    match cell {
        _ if !is_error => Ok(()),
        HIDDEN => Err(Flaw::Hidden.in_column(column)),
        STRUCK => Err(Flaw::Struck.in_column(column)),
        DATE_FOR_ID => Err(Flaw::IdInDateCell.in_column(column)),
        _ => Err(distrust(cell).unwrap_or_else(|| Flaw::ErrorValue.of(cell).in_column(column))),
    }
}

/// A measurement, and whether it has a percent sign. Its last bits of noise are dropped, so that a
/// change of -29.999999999999996 is one of -30.
pub fn number(cell: &str) -> Option<(f64, bool)> {
    // Most times are whole numbers, which have no noise.
    if let Ok(whole) = cell.parse::<u32>() {
        return Some((whole.into(), false));
    }
    let text = cell.strip_suffix('%').unwrap_or(cell).trim().replace(['\u{2212}', '\u{2013}'], "-");
    // 1,250 is over a thousand to many.
    let is_unclear =
        text.split_once(',').is_some_and(|(whole, rest)| rest.len() == 3 && !matches!(whole, "0" | "-0"));
    let number: f64 =
        text.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite() && !is_unclear)?;
    Some((format!("{number:.11e}").parse().ok()?, cell.ends_with('%')))
}

/// Whether a number with no percent sign could be a fraction of one.
pub fn is_fraction(cell: &str) -> bool {
    number(cell).is_some_and(|(number, is_percent)| !is_percent && number != 0.0 && number.abs() <= 1.0)
}

/// The limit in a measurement such as `<0.8`, and whether it has a percent sign.
pub fn limit(cell: &str) -> Option<(f64, bool)> {
    number(cell.strip_prefix(['<', '\u{2264}'])?.trim_start_matches('=')).filter(|&(limit, _)| limit > 0.0)
}

pub fn has_digit(id: &str) -> bool {
    id.bytes().any(|byte| byte.is_ascii_digit())
}

pub fn is_among(words: &str, word: &str) -> bool {
    words.split_whitespace().any(|other| other == word)
}
