//! Rows that have no ids, so that each is a subject.

use foldhash::HashMap;

use super::ids::is_summary;
use super::values::has_digit;
use crate::feed::format::Table;
use crate::subjects::{Arm, Number, Observation, Row, Says};

/// The id of a row that has none. Like rows are numbered among themselves, so that their order
/// does not matter.
pub fn numbered(prefix: &str, row: &Row, numbers: &mut HashMap<(Says, Option<Number>), usize>) -> String {
    let (says, baseline) = (row.finding.says(), row.start.baseline);
    let number = numbers.entry((says, baseline)).and_modify(|number| *number += 1).or_insert(1);
    let arm = if says.arm() == Some(Arm::Control) { "control-" } else { "" };
    let outcome = match says.observed() {
        Some(Observation::Success) => "success".into(),
        Some(Observation::Failure) => "failure".into(),
        Some(Observation::Measured(value)) => format!("value({})", value.get()),
        Some(_) => "outcome".into(),
        None => "pending".to_owned(),
    };
    let from = baseline.map_or(String::new(), |baseline| format!("-from({})", baseline.get()));
    format!("{prefix}{arm}{outcome}{from}-{number}")
}

/// The lines that may be no subjects, by the word in their first column: totals, and rows after one
/// with a word of their own. Each is true if it is surely a total.
pub fn summaries(table: &Table) -> HashMap<u64, bool> {
    let rows = || {
        table.records.iter().filter_map(|record| Some((record.line, record.cells.as_ref().ok()?.first()?)))
    };
    let mut times = HashMap::<&String, usize>::default();
    rows().for_each(|(_, word)| *times.entry(word).or_default() += 1);
    // "Total" may be a kind of surgery.
    let sums =
        |word: &String| is_summary(word, true) && (times[word] == 1 || !word.eq_ignore_ascii_case("total"));
    let is_own = |word: &String| times[word] == 1 && !word.is_empty() && !has_digit(word);
    let (last, rest) =
        (table.records.last().map(|record| record.line), rows().skip_while(|(_, word)| !sums(word)));
    rest.filter(|(_, word)| sums(word) || is_own(word))
        .map(|(line, word)| (line, Some(line) == last && sums(word)))
        .collect()
}
