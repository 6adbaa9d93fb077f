//! The code page of a SAS file's text.

use std::borrow::Cow;

use encoding_rs::{self as known, Encoding, UTF_8, WINDOWS_1252};
use oem_cp::code_table::DECODING_TABLE_CP_MAP;
use oem_cp::code_table_type::TableType;

use crate::text::{Decoded, decode};

#[derive(Clone, Copy)]
pub enum CodePage {
    Standard(&'static Encoding),
    Dos(&'static TableType),
    Unknown,
}

impl CodePage {
    /// By SAS's number for it, in a dataset's header. `None` if that leaves it open, or we have no table for it.
    pub fn numbered(number: u8) -> Option<Self> {
        let dos = |page: u16| DECODING_TABLE_CP_MAP.get(&page).map(Self::Dos);
        Some(Self::Standard(match number {
            20 => UTF_8,
            29 | 62 => WINDOWS_1252,
            30 => known::ISO_8859_2,
            31 => known::ISO_8859_3,
            32 => known::ISO_8859_4,
            33 => known::ISO_8859_5,
            34 => known::ISO_8859_6,
            35 => known::ISO_8859_7,
            36 => known::ISO_8859_8,
            37 | 64 => known::WINDOWS_1254,
            38 => known::ISO_8859_10,
            39 | 51 => known::WINDOWS_874,
            40 => known::ISO_8859_15,
            41 => return dos(437),
            42 => return dos(850),
            43 => return dos(852),
            44 => return dos(857),
            45 => return dos(858),
            46 => return dos(862),
            47 => return dos(864),
            48 => return dos(865),
            49 => known::IBM866,
            50 => return dos(869),
            52 | 242 => known::ISO_8859_13,
            55 => return dos(720),
            56 => return dos(737),
            57 => return dos(775),
            58 => return dos(860),
            59 => return dos(863),
            60 => known::WINDOWS_1250,
            61 => known::WINDOWS_1251,
            63 => known::WINDOWS_1253,
            65 => known::WINDOWS_1255,
            66 => known::WINDOWS_1256,
            67 => known::WINDOWS_1257,
            68 => known::WINDOWS_1258,
            69 => known::MACINTOSH,
            76 | 246 => known::X_MAC_CYRILLIC,
            118 | 123 => known::BIG5,
            125 | 126 | 128 | 205 => known::GB18030,
            134 => known::EUC_JP,
            136..=138 | 248 => known::SHIFT_JIS,
            140..=142 => known::EUC_KR,
            167 => known::ISO_2022_JP,
            227 => known::ISO_8859_14,
            _ => return None,
        }))
    }

    /// For a file that names none: the feed's `encoding`, unless all of its text is UTF-8. One cell
    /// cannot tell, since a short word in another code page is often valid UTF-8 too.
    pub fn of_feed(encoding: Option<&'static Encoding>, is_all_utf8: impl FnOnce() -> bool) -> Self {
        encoding.map_or(Self::Unknown, |page| Self::Standard(if is_all_utf8() { UTF_8 } else { page }))
    }

    /// A field's text, without its padding.
    pub fn decode(self, field: &[u8]) -> Decoded<'_> {
        let bytes = unpadded(field);
        let text: Cow<str> = match self {
            _ if self.is_really_utf8(bytes) => return decode(bytes, None),
            Self::Unknown => return decode(bytes, None),
            Self::Standard(page) => page.decode_without_bom_handling(bytes).0,
            Self::Dos(table) => table.decode_string_lossy(bytes).into(),
        };
        // This only tidies its line ends and marks.
        Decoded { text: decode(text.as_bytes(), None).text.into_owned().into(), guessed: false }
    }

    /// A SAS session in a code page of single bytes stores the UTF-8 that it imports unchanged.
    fn is_really_utf8(self, bytes: &[u8]) -> bool {
        let has_latin_accent = || bytes.iter().any(|byte| matches!(byte, 0xC2 | 0xC3));
        let is_likely = match self {
            Self::Standard(page) if page == UTF_8 || page == WINDOWS_1252 => true,
            Self::Standard(page) => page.is_single_byte() && has_latin_accent(),
            Self::Dos(_) => has_latin_accent(),
            Self::Unknown => false,
        };
        is_likely && str::from_utf8(bytes).is_ok()
    }
}

/// SAS cuts a value at its field's width, even within a character.
pub fn is_utf8(field: &[u8]) -> bool {
    let bytes = unpadded(field);
    let is_cut = |error: std::str::Utf8Error| error.error_len().is_none() && bytes.len() == field.len();
    str::from_utf8(bytes).err().is_none_or(is_cut)
}

fn unpadded(field: &[u8]) -> &[u8] {
    &field[..field.iter().rposition(|byte| !b" \0".contains(byte)).map_or(0, |last| last + 1)]
}
