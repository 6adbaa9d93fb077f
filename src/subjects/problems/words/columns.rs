//! A doubt about an export's columns, in words.

use std::fmt;

use crate::subjects::problems::column_doubt::ColumnDoubt;
use crate::text::{count, quoted};

impl fmt::Display for ColumnDoubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Imputed { rows, method, .. } => write!(
                f,
                "it has {} with DTYPE {method}, whose values were filled in and not observed; set where.DTYPE = \"\" to \
                 leave them out, or where.DTYPE = [\"\", {method}] if the final analysis is due and counts them",
                count(*rows, "row"),
                method = quoted(method)
            ),
        }
    }
}
