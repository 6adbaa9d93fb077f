//! Bytes into text, and users' text into forms that stay text.

use std::borrow::Cow;

use compact_str::CompactString;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Text with `\n` line ends and no byte-order marks.
pub struct Decoded<'a> {
    pub text: Cow<'a, str>,
    /// Nothing named the code page, so only the ASCII characters are certain.
    pub guessed: bool,
}

/// Decodes by the byte-order mark, else as UTF-16 or UTF-8 if it is either, else by `code_page`.
pub fn decode<'a>(bytes: &'a [u8], code_page: Option<&'static Encoding>) -> Decoded<'a> {
    let by = |encoding: &'static Encoding| encoding.decode(bytes).0;
    let (mut text, guessed) = match bytes {
        [0xFF, 0xFE, 0, 0, ..] => (utf32(bytes, u32::from_le_bytes).into(), false),
        [0, 0, 0xFE, 0xFF, ..] => (utf32(bytes, u32::from_be_bytes).into(), false),
        [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0, ..] => (by(UTF_16LE), false),
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255, ..] => (by(UTF_16BE), false),
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => (text.trim_start_matches('\u{feff}').into(), false),
            Err(_) => (by(code_page.unwrap_or(WINDOWS_1252)), code_page.is_none()),
        },
    };
    // Appending to a file can leave a mark in its middle, and DOS tools end one with Ctrl-Z.
    for stray in ['\u{feff}', '\u{1a}'] {
        if text.contains(stray) {
            text.to_mut().retain(|c| c != stray);
        }
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").into();
    }
    if text.contains('\r') {
        text = text.replace('\r', "\n").into();
    }
    Decoded { text, guessed }
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let units = bytes.as_chunks().0.iter();
    units.map(|&u| char::from_u32(unit(u)).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// One line that cannot steer a terminal, split a header or reverse the text around it.
pub fn plain(text: &str) -> String {
    let tame = |c: char| match c {
        '\t' | '\n' | '\r' | '\u{2028}' | '\u{2029}' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        c if c.is_control() => char::REPLACEMENT_CHARACTER,
        c => c,
    };
    text.chars().map(tame).collect()
}

/// An id without the zeros that lead its numbers: 01-007 as 1-7.
pub fn without_zeros(id: &str) -> CompactString {
    let (mut bare, mut chars) = (CompactString::default(), id.chars().peekable());
    while let Some(c) = chars.next() {
        let leads = c == '0' && !bare.ends_with(|c: char| c.is_ascii_digit());
        if !(leads && chars.peek().is_some_and(char::is_ascii_digit)) {
            bare.push(c);
        }
    }
    bare
}

/// The first few of some values, as a message shows them.
pub fn listed(mut values: impl Iterator<Item = impl AsRef<str>>) -> String {
    let shown: Vec<String> = values.by_ref().take(12).map(|value| quoted(value.as_ref())).collect();
    if shown.is_empty() {
        return "none".into();
    }
    shown.join(", ") + if values.next().is_some() { " and more" } else { "" }
}

/// A user's value as a message shows it: in quotes, plain, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("\"{}...\"", plain(&text[..end])),
        None => format!("\"{}\"", plain(text)),
    }
}

/// A CSV cell that no spreadsheet takes for a formula.
pub fn cell(text: &str) -> String {
    let text = plain(text);
    let formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    if formula && text.parse::<f64>().is_err() { format!("'{text}") } else { text }
}

/// A name without its numbers, and those. It sorts week-9 before week-10.
pub fn numbered(name: &str) -> (String, Vec<u64>) {
    let numbers = name.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok());
    (name.chars().filter(|c| !c.is_ascii_digit()).collect(), numbers.collect())
}

/// "1 period", "2 periods".
pub fn count(n: impl TryInto<u64>, noun: &str) -> String {
    match n.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        n if noun.ends_with('s') => format!("{n} {noun}es"),
        n => format!("{n} {noun}s"),
    }
}

/// An id goes into routes, headers and consumer names as it is.
pub fn is_id(id: &str) -> bool {
    id.len() <= 64
        && id.starts_with(|c: char| c.is_ascii_alphanumeric())
        && id.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_form_and_line_end_decodes_alike() {
        let saved = "\u{feff}id,é\r\n1,2\r3,4\n";
        let utf16 = |to: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(to).collect::<Vec<_>>();
        let forms = [
            saved.as_bytes().to_vec(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
            utf16(u16::to_le_bytes)[2..].to_vec(),
            saved.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        ];
        for bytes in forms {
            let decoded = decode(&bytes, None);
            assert_eq!((&*decoded.text, decoded.guessed), ("id,é\n1,2\n3,4\n", false));
        }
    }

    #[test]
    fn a_code_page_is_a_guess_unless_it_is_named() {
        assert!(decode(b"\xb3", None).guessed);
        let named = decode(b"\xb3", Some(encoding_rs::WINDOWS_1250));
        assert_eq!((&*named.text, named.guessed), ("ł", false));
    }

    #[test]
    fn formulas_and_escapes_are_disarmed_but_numbers_are_not() {
        assert_eq!(cell("=SUM(A1)"), "'=SUM(A1)");
        assert_eq!(cell("\t@cmd"), "' @cmd");
        assert_eq!(cell("-1.5"), "-1.5");
        assert_eq!(plain("a\u{1b}[2J\r\nb"), "a\u{fffd}[2J  b");
    }
}
