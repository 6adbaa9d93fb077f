//! What is left of an id after the usual ways of changing it.

use crate::subjects::claims::SubjectKey;
use crate::subjects::cluster::site_of;
use crate::text::without_zeros;

/// An id as it is after a program has taken it for a number: 007 as 7, 1.10 as 1.1, 1,000 as 1000.
pub fn as_number(id: &str) -> SubjectKey {
    let bare = without_zeros(id);
    match id.contains(['.', ',']) && id.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte)) {
        true if id.contains('.') && bare == id => id.trim_end_matches('0').into(),
        true => bare.replace(',', "").into(),
        false => bare,
    }
}

/// A subject's own number within its site.
pub fn last_number(id: &str) -> Option<SubjectKey> {
    Some(without_zeros(&id[site_of(id).len()..])).filter(|number| !number.is_empty())
}

/// Keys that a new id and a known one share if they differ by a prefix, a suffix or punctuation.
pub fn shared_ends(id: &str, is_new: bool) -> Vec<(IdPart, String)> {
    let chars: Vec<char> = without_zeros(id).chars().collect();
    let runs =
        chars.chunk_by(|a, b| (a.is_alphabetic(), a.is_numeric()) == (b.is_alphabetic(), b.is_numeric()));
    let runs: Vec<String> = runs.filter(|run| run[0].is_alphanumeric()).map(String::from_iter).collect();
    let parts = (0..runs.len()).map(|from| &runs[from..]).chain((1..runs.len()).map(|to| &runs[..to]));
    let squashed: String = id.chars().filter(|c| c.is_alphanumeric()).collect();
    let whole = (IdPart::End { new_is_longer: !is_new }, runs.join("-"));
    let bare = (IdPart::Squashed { new_is_plain: (squashed == id) == is_new }, squashed);
    // Two runs are a site and a number, and what comes before them is the study's name.
    let tail = (runs.len() > 2).then(|| (IdPart::SiteAndNumber, runs[runs.len() - 2..].join("-")));
    parts
        .map(|part| (IdPart::End { new_is_longer: is_new }, part.join("-")))
        .chain([whole, bare])
        .chain(tail)
        .collect()
}

#[derive(PartialEq, Eq, Hash)]
pub enum IdPart {
    End {
        new_is_longer: bool,
    },
    SiteAndNumber,
    /// Without its punctuation, which only one of the two may have.
    Squashed {
        new_is_plain: bool,
    },
}
