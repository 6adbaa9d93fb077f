//! Lines that start with `#` above a header, and how they differ from a header that starts with one.

use super::cell::trimmed;

/// The place of the first row that is neither empty nor marked with `#`.
pub fn end(rows: &[Vec<String>]) -> Option<usize> {
    rows.iter().position(|row| {
        let is_marked = row.first().is_some_and(|first| trimmed(first).starts_with('#'));
        !is_marked && row.iter().any(|cell| !trimmed(cell).is_empty())
    })
}

/// Whether `row` heads the rows `below` it. If not, it is their first, and `marked` is a header such as `#id,arm`.
pub fn is_header(marked: &[String], row: &[String], below: &[Vec<String>]) -> bool {
    let below: Vec<&Vec<String>> = below.iter().filter(|other| *other != row).collect();
    let column = |i: usize| {
        below.iter().filter_map(move |other| Some(trimmed(other.get(i)?))).filter(|cell| !cell.is_empty())
    };
    let names = || row.iter().map(|name| trimmed(name)).enumerate().filter(|(_, name)| !name.is_empty());
    let is_a_value = |(i, name): (usize, &str)| {
        column(i).any(|cell| cell == name || (has_digit(name) && shape(cell) == shape(name)))
    };
    let heads_numbers = |(i, name): (usize, &str)| {
        !has_digit(name) && 2 * column(i).filter(|cell| has_digit(cell)).count() > column(i).count()
    };
    let fits_better = || {
        marked.len() != row.len()
            && below.iter().any(|other| other.len() == row.len())
            && below.iter().all(|other| other.len() != marked.len())
    };
    !names().any(is_a_value) && (names().any(heads_numbers) || fits_better())
}

fn has_digit(cell: &str) -> bool {
    cell.contains(char::is_numeric)
}

/// S-001 and T-12 are both `a-9`.
fn shape(cell: &str) -> Vec<char> {
    let kind = |c: char| match c {
        _ if c.is_numeric() => '9',
        _ if c.is_alphabetic() => 'a',
        _ => c,
    };
    let mut shape: Vec<char> = cell.chars().map(kind).collect();
    shape.dedup();
    shape
}
