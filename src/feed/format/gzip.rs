//! Any file in gzip, and Dataset-JSON's .dsjc, which is gzip or bare zlib.

use std::io::{self, Read};

use flate2::bufread::{GzDecoder, ZlibDecoder};

use super::file::{File, Format, damaged};
use super::{Request, Table};
use crate::error::{Result, require};
use crate::feed::limits;

pub const FORMAT: Format = Format {
    recognises: |file| {
        matches!(file.bytes, [0x1F, 0x8B, ..] | [0x78, 0x01 | 0x9C | 0xDA, ..]) || is_dsjc(file)
    },
    read,
};

/// One of zlib's marks is also the text "x^".
fn is_dsjc(file: &File) -> bool {
    file.bytes.starts_with(b"x^") && file.extension() == "dsjc"
}

fn read(file: &File, request: &Request) -> Result<Table> {
    let bytes = unpack("gzip file", |sink| match file.bytes[0] {
        0x1F => copy_members(file.bytes, sink),
        _ => io::copy(&mut ZlibDecoder::new(file.bytes).take(limits::FILE_BYTES + 1), sink),
    })?;
    let name = file.name.rsplit_once('.').map_or(file.name, |(stem, _)| stem);
    file.read_within(name, &bytes, "gzip", request)
}

/// A gzip file is a series of members. Zeros may follow the last, as when it was written in whole blocks.
fn copy_members(mut rest: &[u8], sink: &mut dyn io::Write) -> io::Result<u64> {
    let mut size = 0;
    while size <= limits::FILE_BYTES && rest.iter().any(|&byte| byte != 0) {
        size += io::copy(&mut GzDecoder::new(&mut rest).take(limits::FILE_BYTES + 1 - size), sink)?;
    }
    Ok(size)
}

/// What `copy` writes. It is counted first, so that a file over the limit takes no memory.
pub fn unpack(what: &str, mut copy: impl FnMut(&mut dyn io::Write) -> io::Result<u64>) -> Result<Vec<u8>> {
    let size = copy(&mut io::sink()).map_err(|error| damaged(what, error))?;
    require!(size <= limits::FILE_BYTES, "unpacked, it is over the limit of 256 MiB; export fewer columns");
    let mut bytes = Vec::with_capacity(size as usize);
    copy(&mut bytes).map_err(|error| damaged(what, error))?;
    Ok(bytes)
}
