//! Signs that a table is not all there.

use super::labels::Labels;
use super::{CellOrder, Mapping};
use crate::feed::format::{Table, TableRow, normal};
use crate::subjects::{Emptiness, UnmetFilter};

/// Why a table has no row to use.
pub(super) fn why_empty(left_out: &[&TableRow], mapping: &Mapping, layout: CellOrder) -> Emptiness {
    if left_out.is_empty() {
        return Emptiness::NoRows;
    }
    let rows = || left_out.iter().filter_map(|record| record.cells.as_deref().ok());
    let is_never_met =
        |&i: &usize| rows().all(|cells| mapping.failed_filters(cells, layout).any(|failed| failed == i));
    let unmet = (0..mapping.filters.len()).find(is_never_met).map(|i| {
        let (column, wanted) = &mapping.filters[i];
        let found: std::collections::BTreeSet<&String> =
            rows().map(|cells| &cells[layout.filters + i]).collect();
        // A message shows twelve, and that there are more.
        let found = found.into_iter().take(13).cloned().collect();
        UnmetFilter { column: column.name.clone(), found, wanted: wanted.values().into() }
    });
    Emptiness::FilteredOut { rows: left_out.len(), unmet }
}

/// Whether the cell that ends an unterminated file could be the start of something else.
pub(super) fn may_be_cut(table: &Table, mapping: &Mapping, layout: CellOrder) -> bool {
    let Some(cell) = table.last_cell else { return false };
    let column = || table.records.iter().filter_map(|record| Some(&record.cells.as_ref().ok()?[cell]));
    let Some(last) =
        table.records.last().and_then(|record| record.cells.as_ref().ok()).map(|cells| normal(&cells[cell]))
    else {
        return false;
    };
    let listed = |labels: &[&Labels]| {
        let others = labels.iter().filter(|labels| labels.given && !labels.has(&last));
        !last.is_empty() && others.flat_map(|labels| labels.values()).any(|value| value.starts_with(&last))
    };
    let is_number = match mapping.timing() {
        Some(timing) => (layout.timing..layout.timing + timing.time.len()).contains(&cell),
        None => mapping.numbers.is_some() && [layout.outcome, layout.baseline].contains(&Some(cell)),
    };
    match cell {
        0 if mapping.has_ids() => {
            column().count() > 1
                && column().rev().skip(1).all(|id| id.len() > last.len())
                && column().any(|id| id.len() > last.len() && normal(id).starts_with(&last))
        }
        // Any number could go on, so only one that is shorter than all of many others is in doubt.
        _ if is_number => {
            let mut lengths = column().rev().map(String::len).filter(|&length| length > 0);
            !last.is_empty() && column().count() > 20 && lengths.next() < lengths.min()
        }
        _ if Some(cell) == layout.outcome => listed(&[&mapping.success, &mapping.failure, &mapping.pending]),
        _ if Some(cell) == layout.arm => listed(&[&mapping.treatment, &mapping.control]),
        _ => false,
    }
}
