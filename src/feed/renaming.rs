//! Subjects' ids before and after an edit of the columns that make them.

use super::format::{Request, Tail, table};
use super::mapping::Mapping;
use super::message::message_table;

/// Each row's id as a `former` mapping's mark has it, and as `mapping` does. `name` is a file's; a message has none.
pub fn both_ids(name: Option<&str>, bytes: &[u8], mapping: &Mapping, former: &str) -> Vec<(String, String)> {
    let former = mapping.with_ids(former);
    let request = Request {
        columns: former.subject.iter().chain(&mapping.subject).collect(),
        ..mapping.request(Tail::Read)
    };
    let table = name.map_or_else(|| message_table(bytes, &request), |name| table(name, bytes, &request));
    let rows = table.unwrap_or_default().records.into_iter().filter_map(|record| record.cells.ok());
    let pair = |cells: Vec<String>| {
        Some((former.id_in(&cells).ok()?.into(), mapping.id_in(&cells[former.subject.len()..]).ok()?.into()))
    };
    rows.filter(|_| former.has_ids() && mapping.has_ids()).filter_map(pair).collect()
}
