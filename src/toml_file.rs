//! TOML that people type: every complaint names the file, the line and the key.

use std::marker::PhantomData;

use serde::de::{self, DeserializeOwned, IntoDeserializer, value};
use serde::{Deserialize, Deserializer};
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};
use crate::text::plain;

/// A value that makes no sense, at a dotted path such as `project.1.cost`.
#[derive(Debug)]
pub struct BadKey {
    pub key: String,
    pub mend: String,
}

impl BadKey {
    pub fn new(key: &str, mend: impl ToString) -> Self {
        Self { key: key.into(), mend: mend.to_string() }
    }

    /// The same key, seen from the table that holds this one.
    pub fn within(self, table: &str) -> Self {
        Self { key: format!("{table}.{}", self.key), ..self }
    }
}

pub fn check(holds: bool, key: &str, mend: &str) -> Result<(), BadKey> {
    if holds { Ok(()) } else { Err(BadKey::new(key, mend)) }
}

/// Fails on the first of the keys that is given.
pub fn refuse(keys: &[(&str, bool)], mend: &str) -> Result<(), BadKey> {
    keys.iter().try_for_each(|&(key, is_given)| check(!is_given, key, mend))
}

/// Validates each table of an array, adding its place to any bad key.
pub fn each<R, T>(
    key: &str,
    tables: Vec<R>,
    mut validate: impl FnMut(R) -> Result<T, BadKey>,
) -> Result<Vec<T>, BadKey> {
    let placed = |(i, table)| validate(table).map_err(|bad| bad.within(&format!("{key}.{i}")));
    tables.into_iter().enumerate().map(placed).collect()
}

/// Parses `text`, then turns its raw form into the checked one.
pub fn read<R: DeserializeOwned, T>(
    name: &str,
    text: &str,
    validate: impl FnOnce(R) -> Result<T, BadKey>,
) -> Result<T> {
    let line_at = |at: usize| text.bytes().take(at).filter(|&b| b == b'\n').count();
    let raw = toml::from_str(text).map_err(|error| {
        let line = line_at(error.span().map_or(0, |span| span.start));
        let source = text.lines().nth(line).unwrap_or_default();
        // The key alone: a mistyped line may hold a secret.
        let key = source.split(['=', '#']).next().unwrap_or_default().trim();
        let key = if key.is_empty() { String::new() } else { format!("{key:.60}: ") };
        let message = error.message().replace("f64", "a number").replace("u32", "a whole number from 0 up");
        let hint = if source.contains(['“', '”', '‘', '’', '\u{a0}']) {
            "; retype the line with straight quotes and plain spaces"
        } else if source.contains('\\') {
            "; put text with backslashes in single quotes"
        } else {
            ""
        };
        Error::new(plain(&format!("{name}, line {}: {key}{message}{hint}", line + 1)))
    })?;
    validate(raw).map_err(|BadKey { key, mend }| {
        let line = line_at(locate(text, &key)) + 1;
        let names: Vec<&str> = key.split('.').filter(|part| part.parse::<usize>().is_err()).collect();
        Error::new(plain(&format!("{name}, line {line}: {}: {mend}", names.join("."))))
    })
}

/// The offset of the value at `key`, or of the nearest table around it.
fn locate(text: &str, key: &str) -> usize {
    let Ok(root) = DeTable::parse(text) else { return 0 };
    let root = DeValue::Table(root.into_inner());
    let (mut value, mut at) = (&root, 0);
    for part in key.split('.') {
        let Some(inner) = part.parse().map_or_else(|_| value.get(part), |i: usize| value.get(i)) else {
            break;
        };
        (value, at) = (inner.get_ref(), inner.span().start);
    }
    at
}

/// One value or a list of them. Unlike an untagged enum, it keeps the inner error's words.
#[derive(Clone, Debug)]
pub enum OneOrMany<T> {
    One(T),
    Many(Vec<T>),
}

impl<T> Default for OneOrMany<T> {
    fn default() -> Self {
        Self::Many(Vec::new())
    }
}

impl<T> OneOrMany<T> {
    pub fn into_vec(self) -> Vec<T> {
        match self {
            Self::One(value) => vec![value],
            Self::Many(values) => values,
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for OneOrMany<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either<T>(PhantomData<T>);

        macro_rules! one {
            ($($visit:ident: $type:ty),+) => {$(
                fn $visit<E: de::Error>(self, value: $type) -> Result<Self::Value, E> {
                    T::deserialize(value.into_deserializer()).map(OneOrMany::One)
                }
            )+};
        }

        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Either<T> {
            type Value = OneOrMany<T>;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("one value or a list")
            }

            one!(visit_bool: bool, visit_i64: i64, visit_f64: f64, visit_str: &str);

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                T::deserialize(value::MapAccessDeserializer::new(map)).map(OneOrMany::One)
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, seq: A) -> Result<Self::Value, A::Error> {
                Vec::deserialize(value::SeqAccessDeserializer::new(seq)).map(OneOrMany::Many)
            }
        }

        deserializer.deserialize_any(Either(PhantomData))
    }
}
