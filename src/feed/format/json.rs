//! JSON Lines, a list of objects, a message, and CDISC Dataset-JSON 1.1.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::cell::{Cell, normal, trimmed};
use super::request::{Request, Tail};
use super::table::{Table, check_rows};
use crate::error::{Error, Result, require};
use crate::feed::limits;
use crate::subjects::{Flaw, RowFault};
use crate::text::quoted;

const OLD_DATASET: &str = "it is Dataset-JSON 1.0; export it as version 1.1";

/// A row's text, and the line that it starts on.
type Piece<'a> = (u64, &'a str);

#[derive(Deserialize)]
struct Dataset<'a> {
    #[serde(rename = "datasetJSONVersion")]
    version: String,
    records: Option<usize>,
    #[serde(default)]
    columns: Vec<DatasetColumn>,
    #[serde(borrow)]
    rows: Option<&'a RawValue>,
}

#[derive(Deserialize)]
struct DatasetColumn {
    name: String,
    #[serde(default, rename = "dataType")]
    data_type: Value,
}

impl DatasetColumn {
    /// A decimal is written as text, in which commas may part the thousands.
    fn typed(&self, text: String, request: &Request) -> Cell {
        let is_number = matches!(self.data_type.as_str(), Some("decimal" | "integer" | "float" | "double"));
        match is_number.then(|| with_thousands(&text)).flatten() {
            Some(number) if request.columns.is_empty() => Cell::number(number),
            Some(number) => Cell::Formatted { shown: text, number },
            None => Cell::Text(text),
        }
    }
}

/// A number such as 1,010.5. `None` unless it has commas, and each is where a thousand ends.
fn with_thousands(text: &str) -> Option<f64> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let (first, rest) = whole.trim_start_matches(['+', '-']).split_once(',')?;
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let is_grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && rest.split(',').all(|group| group.len() == 3 && is_digits(group));
    text.replace(',', "").parse().ok().filter(|_| is_grouped && is_digits(first) && is_digits(fraction))
}

/// Python writes a missing number as NaN, which is not JSON. It becomes null.
fn without_nan(text: &str) -> Cow<'_, str> {
    if !text.contains("NaN") {
        return text.into();
    }
    let (mut mended, mut in_string, mut escaped) = (String::with_capacity(text.len()), false, false);
    for c in text.chars() {
        mended.push(c);
        in_string = (in_string != (c == '"' && !escaped)) && c != '\n';
        escaped = c == '\\' && !escaped;
        if !in_string && mended.ends_with("NaN") {
            mended.replace_range(mended.len() - 3.., "null");
        }
    }
    mended.into()
}

pub fn read(text: &str, extension: &str, request: &Request) -> Result<Table> {
    let text = &*without_nan(text);
    let mut datasets = serde_json::Deserializer::from_str(text).into_iter::<Dataset>();
    if let Some(Ok(dataset)) = datasets.next() {
        return read_dataset(text, datasets.byte_offset(), dataset, request);
    }
    if let Some(rows) = wrapped(text, request)? {
        return objects("JSON", &document(text, rows)?, request);
    }
    let is_list = text.trim_start().starts_with('[');
    let mut pieces = if is_list { Vec::new() } else { lines(text, 0) };
    let first_is_whole = pieces.first().is_none_or(|(_, line)| line.starts_with('{') && parse(line).is_ok());
    if is_list || (extension == "json" && !first_is_whole) {
        return objects("JSON", &document(text, text)?, request);
    }
    // A whole object needs no line end to vouch for it.
    let unterminated = request.tail != Tail::Whole
        && !text.ends_with('\n')
        && pieces.last().is_some_and(|(_, line)| parse(line).is_err());
    if unterminated && request.tail == Tail::Skip {
        pieces.pop();
    }
    let mut table = objects("JSON Lines", &pieces, request)?;
    table.unterminated = unterminated;
    Ok(table)
}

/// Whether text is JSON, by its name or by how it starts.
pub fn is_json(text: &str, extension: &str) -> bool {
    let text = text.trim_start();
    matches!(extension, "json" | "jsonl" | "ndjson")
        || text.starts_with('{')
        || text.strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['{', ']']))
}

/// The list of rows in an object that is no row itself, such as an API's `{"data": [...]}`.
fn wrapped<'a>(text: &'a str, request: &Request) -> Result<Option<&'a str>> {
    let fields =
        |text: &'a str| serde_json::from_str::<BTreeMap<String, &RawValue>>(text).unwrap_or_default();
    let outer = fields(text);
    let is_wanted = |key: &String| request.columns.iter().any(|column| normal(&column.name) == normal(key));
    if outer.iter().any(|(key, value)| is_wanted(key) && !value.get().starts_with(['{', '['])) {
        return Ok(None);
    }
    require!(!outer.contains_key("clinicalData") && !outer.contains_key("referenceData"), "{OLD_DATASET}");
    let is_split = outer.contains_key("columns") && outer.contains_key("data");
    let is_by_column = outer.len() > 1
        && outer.keys().any(is_wanted)
        && outer.values().all(|value| value.get().starts_with(['{', '[']));
    require!(
        !(is_by_column || is_split),
        "it is laid out by columns; export one object for each row, as pandas does with orient=\"records\""
    );
    let inner = outer.values().flat_map(|value| fields(value.get()));
    let is_rows = |(_, value): &(String, &RawValue)| value.get().starts_with('[') && is_json(value.get(), "");
    let mut lists: Vec<_> = outer.clone().into_iter().chain(inner).filter(is_rows).collect();
    if lists.iter().any(|(_, list)| list.get().contains('{')) {
        lists.retain(|(_, list)| list.get().contains('{'));
        require!(
            lists.len() == 1,
            "it holds lists of objects under both {} and {}; export the one list alone",
            quoted(&lists[0].0),
            quoted(&lists[1].0)
        );
    }
    Ok(lists.first().map(|(_, list)| list.get()))
}

pub fn message(text: &str, request: &Request) -> Result<Table> {
    let text = &*without_nan(text);
    objects("message", &document(text, text)?, request)
}

fn lines(text: &str, from: usize) -> Vec<Piece<'_>> {
    let first = 1 + text[..from].matches('\n').count() as u64;
    (first..)
        .zip(text[from..].lines().map(str::trim))
        .filter(|(_, line)| !matches!(*line, "" | "EOF"))
        .collect()
}

/// The elements of a list, or one object. `part` lies within `text`.
fn document<'a>(text: &'a str, part: &'a str) -> Result<Vec<Piece<'a>>> {
    if part.len() as u64 > limits::ROWS {
        let rows = serde_json::from_str::<Vec<IgnoredAny>>(part).map_or(0, |rows| rows.len());
        check_rows(rows as u64)?;
    }
    let values = match part.trim_start().starts_with('[') {
        true => serde_json::from_str(part),
        false => serde_json::from_str(part).map(|only| vec![only]),
    };
    let values = values.map_err(|error| {
        Error::new(format!("it is not valid JSON ({error}); mend it, or wait for the whole of it"))
    })?;
    Ok(placed(text, &values))
}

/// Raw values are slices of `text`, so their addresses give their lines.
fn placed<'a>(text: &'a str, values: &[&'a RawValue]) -> Vec<Piece<'a>> {
    let (mut line, mut counted) = (1, 0);
    let place = |value: &&'a RawValue| {
        let offset = value.get().as_ptr().addr() - text.as_ptr().addr();
        line += text[counted..offset].matches('\n').count() as u64;
        counted = offset;
        (line, value.get())
    };
    values.iter().map(place).collect()
}

fn parse(row: &str) -> Result<Value, RowFault> {
    if row.len() > limits::ROW_BYTES {
        return Err(Flaw::TooLong.into());
    }
    serde_json::from_str(row).map_err(|error| match error.to_string() {
        words if words.starts_with("recursion limit") => Flaw::TooDeep.into(),
        words => Flaw::NotJson { error: words.replace("at line 1 ", "at ") }.into(),
    })
}

fn cell(value: &Value, name: &str, request: &Request) -> Result<String, RowFault> {
    match value {
        Value::Null => Ok(String::new()),
        Value::String(text) => Ok(trimmed(text).into()),
        Value::Array(_) | Value::Object(_)
            if request.columns.is_empty() || request.companions.contains(&name) =>
        {
            Ok(String::new())
        }
        Value::Array(_) | Value::Object(_) => Err(Flaw::NestedValue.in_column(name)),
        scalar => Ok(scalar.to_string()),
    }
}

fn object(row: &str) -> Result<Map<String, Value>, RowFault> {
    match parse(row)? {
        Value::Object(object) => Ok(object),
        _ => Err(Flaw::NotAnObject.into()),
    }
}

fn objects(format: &str, pieces: &[Piece], request: &Request) -> Result<Table> {
    let mut names: Vec<String> = request.columns.iter().map(|column| column.name.clone()).collect();
    if names.is_empty() {
        let first = pieces.iter().take(limits::TITLE_ROWS).filter_map(|(_, row)| object(row).ok());
        let mut seen = std::collections::HashSet::new();
        names = first
            .flat_map(|object| object.into_iter().map(|(key, _)| key))
            .filter(|key| seen.insert(key.clone()))
            .take(2000)
            .collect();
    }
    let is_present = |name: &&&str| {
        let keys = [format!("\"{name}\""), format!("\"{}\"", name.to_lowercase())];
        pieces.iter().any(|(_, row)| keys.iter().any(|key| row.contains(key)))
    };
    names.extend(request.companions.iter().filter(is_present).map(|&name| name.into()));
    let wanted: Vec<String> = names.iter().map(|name| normal(name)).collect();
    let mut table = Table::new(format, &names);
    let (mut present, mut any_object) = (vec![false; names.len()], false);
    for &(line, row) in pieces {
        let cells = object(row).and_then(|object| {
            any_object = true;
            let find = |i: usize| {
                let loosely =
                    || object.iter().find(|(key, _)| normal(key) == wanted[i]).map(|(_, value)| value);
                let value = object.get(&names[i]).or_else(loosely);
                present[i] |= value.is_some();
                value.map_or(Ok(String::new()), |value| cell(value, &names[i], request))
            };
            (0..names.len()).map(find).collect::<Vec<_>>().into_iter().collect()
        });
        table.push(line, cells)?;
    }
    // A row may leave a key out, but if all do, the mapping is wrong.
    if let Some((column, _)) = request
        .columns
        .iter()
        .zip(present)
        .find(|(column, present)| any_object && column.required && !present)
    {
        return Err(super::request::missing(column, &[]));
    }
    Ok(table)
}

fn read_dataset(text: &str, metadata_end: usize, dataset: Dataset, request: &Request) -> Result<Table> {
    require!(!dataset.version.starts_with("1.0"), "{OLD_DATASET}");
    let pieces =
        dataset.rows.map_or_else(|| Ok(lines(text, metadata_end)), |rows| document(text, rows.get()))?;
    let declared = dataset.records.unwrap_or(pieces.len());
    require!(
        pieces.len() == declared,
        "it declares {declared} records but holds {}; wait for the whole file, or export it again",
        pieces.len()
    );
    let header: Vec<String> = dataset.columns.iter().map(|column| column.name.clone()).collect();
    let selection = request.select(&header)?;
    let mut table = Table::new("Dataset-JSON", &selection.names);
    for (line, row) in pieces {
        let cells = parse(row).and_then(|row| match row.as_array() {
            Some(values) if values.len() == header.len() => {
                let value = |(wanted, place): (usize, &Option<usize>)| {
                    let Some(i) = *place else { return Ok(String::new()) };
                    let text = cell(&values[i], &header[i], request);
                    text.map(|text| selection.text(wanted, dataset.columns[i].typed(text, request)))
                };
                selection.places.iter().enumerate().map(value).collect()
            }
            _ => Err(Flaw::NotAList { expected: header.len() }.into()),
        });
        table.push(line, cells)?;
    }
    Ok(table)
}
