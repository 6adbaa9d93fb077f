//! One file of a zip archive.

use std::io::{self, Cursor, Read};

use globset::GlobBuilder;
use zip::ZipArchive;

use super::file::{File, Format, damaged};
use super::gzip::unpack;
use super::{Request, Table};
use crate::error::{Error, Result, require};
use crate::feed::limits;
use crate::text::{listed, quoted};

pub const FORMAT: Format = Format { recognises: |file| is_zip(file.bytes), read };

pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

/// Not a folder, nor what a desktop adds when it packs one.
fn is_export(name: &str) -> bool {
    let last = name.rsplit('/').next().unwrap_or(name).to_lowercase();
    !(last.is_empty() || last.starts_with(['.', '~']) || last == "thumbs.db" || name.starts_with("__MACOSX/"))
}

fn read(file: &File, request: &Request) -> Result<Table> {
    const WHAT: &str = "zip archive or xlsx workbook";
    let mut archive = ZipArchive::new(Cursor::new(file.bytes)).map_err(|error| damaged(WHAT, error))?;
    let names = (0..archive.len())
        .filter_map(|i| Some((i, archive.by_index_raw(i).ok()?.name().ok()?.replace('\\', "/"))));
    let files: Vec<(usize, String)> = names.filter(|(_, name)| is_export(name)).collect();
    require!(
        files.iter().all(|(_, name)| name != "[Content_Types].xml"),
        "it is an Office file other than xlsx, such as xlsb; save it as xlsx"
    );
    let (index, name) = member(&files, request.member)?;
    let entry = archive.by_index_raw(*index).map_err(|error| damaged(WHAT, error))?;
    require!(!entry.encrypted(), "the zip archive has a password; unpack it into the folder");
    drop(entry);
    if let Err(zip::result::ZipError::CompressionMethodNotSupported(_)) = archive.by_index(*index) {
        return Err(Error::new("the zip archive is packed in an unusual way; pack it with plain deflate"));
    }
    let bytes =
        unpack(WHAT, |sink| io::copy(&mut archive.by_index(*index)?.take(limits::FILE_BYTES + 1), sink))?;
    let table = file.read_within(name, &bytes, &format!("zip, {}", quoted(name)), request);
    table.map_err(|error| Error::new(format!("{} in it: {error}", quoted(name))))
}

/// The one file that `pattern` names. The folder at the top may be left out, or be missing.
fn member<'f>(files: &'f [(usize, String)], pattern: Option<&str>) -> Result<&'f (usize, String)> {
    let glob = GlobBuilder::new(pattern.unwrap_or("*")).case_insensitive(true).build();
    let glob = glob.map_err(|error| Error::new(error.to_string()))?.compile_matcher();
    let is_named = |(_, name): &&(usize, String)| {
        [name, name.rsplit('/').next().unwrap_or(name), &format!("/{name}")]
            .iter()
            .any(|name| glob.is_match(name))
    };
    let names = |files: &mut dyn Iterator<Item = &(usize, String)>| listed(files.map(|(_, name)| name));
    match files.iter().filter(is_named).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        [] if files.is_empty() => Err(Error::new("the zip archive is empty; export it again")),
        [] => Err(Error::new(format!(
            "`member` matches none of its files; set it to one of {}",
            names(&mut files.iter())
        ))),
        ref several => Err(Error::new(format!(
            "it holds several files; set `member` to the one to read: {}",
            names(&mut several.iter().copied())
        ))),
    }
}
