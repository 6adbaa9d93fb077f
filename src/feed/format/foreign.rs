//! Formats that are refused by name, with the way to convert each.

use super::file::{File, Format};
use crate::error::Error;

pub const FORMAT: Format = Format {
    recognises: |file| refusal(file).is_some(),
    read: |file, _| Err(Error::new(refusal(file).unwrap_or_default())),
};

fn refusal(file: &File) -> Option<String> {
    let (bytes, extension) = (file.bytes, file.extension());
    let starts = |marks: &[&[u8]]| marks.iter().any(|mark| bytes.starts_with(mark));
    let has_at = |at: usize, mark: &[u8]| bytes.get(at..).is_some_and(|rest| rest.starts_with(mark));
    let in_r = |reader: &str| format!("convert it in R with write.csv({reader}(\"FILE\"), \"export.csv\")");
    let repack = || "unpack it, or pack the export with gzip or zip".to_owned();
    let is_old_stata = extension == "dta" && matches!(bytes, [102..=115, 1 | 2, 1, ..]);
    let (what, mend) = match () {
        () if starts(&[b"PAR1\x15"]) => ("a Parquet file", in_r("arrow::read_parquet")),
        () if starts(&[b"ARROW1\0", b"FEA1\0"]) => ("an Arrow or Feather file", in_r("arrow::read_feather")),
        () if starts(&[b"<stata_dta>"]) || is_old_stata => ("a Stata file", in_r("haven::read_dta")),
        () if starts(&[b"$FL2", b"$FL3"]) => ("an SPSS file", in_r("haven::read_sav")),
        () if has_at(40, b"ASCII SPSS PORT FILE") => ("an SPSS portable file", in_r("haven::read_por")),
        () if starts(&[b"X\n\0\0\0", b"B\n\x02\0", b"B\n\x03\0", b"A\n2\n", b"A\n3\n"]) => {
            ("an R data file (RDS)", in_r("readRDS"))
        }
        () if starts(&[b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n"]) => {
            ("an R workspace (RData)", "load() it in R, and write.csv() the data frame".into())
        }
        () if starts(&[b"\xFD7zXZ\0"]) || (starts(&[b"BZh"]) && has_at(4, b"1AY&SY")) => match &*extension {
            "rds" | "rda" | "rdata" => {
                ("an R data file", "read it in R, and write.csv() the data frame".into())
            }
            _ => ("packed with xz or bzip2", repack()),
        },
        () if starts(&[b"7z\xBC\xAF", b"Rar!\x1A", b"\x28\xB5\x2F\xFD"]) => {
            ("packed with 7-Zip, RAR or zstd", repack())
        }
        () if has_at(257, b"ustar\0") || has_at(257, b"ustar  \0") => ("a tar archive", repack()),
        () if starts(&[b"**COMPRESSED**"]) => {
            ("a SAS CPORT file", "write it with the XPORT engine instead".into())
        }
        () if has_at(12, b"\xC2\xEA\x81\x63") => {
            ("a SAS catalog of formats", "narrow `files` to the dataset".into())
        }
        () if starts(&[b"PK"]) && has_at(30, b"mimetypeapplication/vnd.oasis") => {
            ("an OpenDocument file", "save it as xlsx".into())
        }
        () if starts(&[b"%PDF-"]) => ("a PDF", "narrow `files`, or export the data as CSV".into()),
        () if starts(&[b"SQLite format 3\0"]) => ("an SQLite database", "export the table as CSV".into()),
        () => return None,
    };
    Some(format!("it is {what}, which cannot be read; {mend}"))
}
