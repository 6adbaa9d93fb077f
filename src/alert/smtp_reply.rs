//! What a mail server's reply says (RFC 5321, 4.2). Only its code decides anything.

use std::fmt;

pub struct Reply {
    pub code: u16,
    /// Each line's words, without its code.
    lines: Vec<String>,
}

/// A line's code, whether more lines follow, and its words.
fn split(line: &[u8]) -> Option<(u16, bool, &[u8])> {
    let (digits @ [b'2'..=b'5', b'0'..=b'9', b'0'..=b'9'], rest) = line.split_first_chunk()? else {
        return None;
    };
    let code = digits.iter().fold(0, |code, digit| code * 10 + u16::from(digit - b'0'));
    match rest {
        [b'-', words @ ..] => Some((code, true, words)),
        [b'0'..=b'9', ..] => None,
        words => Some((code, false, words)),
    }
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split(|&byte| byte == b'\n').filter(|line| !line.trim_ascii().is_empty())
}

impl Reply {
    pub fn starts_with(line: &[u8]) -> bool {
        split(line).is_some()
    }

    pub fn ends_with(line: &[u8]) -> bool {
        matches!(split(line), Some((_, false, _)))
    }

    /// Nothing, if no line has a code. A line without one is taken as more words.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        // The codes should agree. If they do not, a refusal outweighs an acceptance.
        let code = lines(bytes).filter_map(split).map(|(code, ..)| code).max()?;
        let words = lines(bytes).map(|line| split(line).map_or(line, |(.., words)| words));
        Some(Self { code, lines: words.map(|it| String::from_utf8_lossy(it).trim().into()).collect() })
    }

    pub fn is_success(&self) -> bool {
        self.code / 100 == 2
    }

    pub fn is_refusal(&self) -> bool {
        self.code >= 400
    }

    pub fn is_permanent(&self) -> bool {
        self.code >= 500
    }

    /// Whether a reply to EHLO lists an extension, with this option if one is given.
    pub fn offers(&self, extension: &str, option: Option<&str>) -> bool {
        self.lines.iter().skip(1).any(|line| {
            let mut words = line.split([' ', '\t', '=']);
            words.next().is_some_and(|word| word.eq_ignore_ascii_case(extension))
                && option.is_none_or(|option| words.any(|word| word.eq_ignore_ascii_case(option)))
        })
    }
}

impl fmt::Display for Reply {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.code)?;
        self.lines.iter().filter(|line| !line.is_empty()).try_for_each(|line| write!(f, " {line}"))
    }
}
