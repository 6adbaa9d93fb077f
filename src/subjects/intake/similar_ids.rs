//! New ids that look like known ones in another form, so that their subjects might count twice.

use foldhash::{HashMap, HashSet};

use super::feed_rules::FeedRules;
use super::series::Named;
use crate::subjects::claims::{Claim, Draft, Ledger, Says, SubjectKey, standing, subject_key};
use crate::subjects::problems::{Anomaly, IdChange, Problem, ProblemKind, Reason};
use crate::text::without_zeros;

/// Fewer ids than this can share their ends by chance.
const SEVERAL: usize = 3;

/// The known id that an unknown one is, but for leading zeros.
pub fn lookalike<'l>(ledger: &'l Ledger, id: &str) -> Option<&'l str> {
    if !ledger.claims(id).is_empty() {
        return None;
    }
    let bare = without_zeros(&subject_key(id));
    ledger.claimed().find(|known| without_zeros(known) == bare).map(SubjectKey::as_str)
}

/// The doubt about a file's ids, with its mend.
/// `dropped` are the subjects that the export before it listed, and it does not.
pub fn in_file(draft: &Draft, rules: &FeedRules, named: &Named, dropped: &[String]) -> Option<Anomaly> {
    let new = new_ids(draft)?;
    let known = draft.ledger.claimed().map(SubjectKey::as_str);
    let others: Vec<&str> = known.filter(|key| !named.contains(*key) && is_open(draft, rules, key)).collect();
    let doubt = by_zeros(&new, others.iter().copied(), |_| true);
    if doubt.is_some() || rules.hold_above >= 1.0 || rules.mapping.subject.is_empty() {
        return doubt;
    }
    let dropped: Vec<String> = dropped.iter().filter(|id| is_open(draft, rules, id)).cloned().collect();
    by_ends(draft, &new, &others).or_else(|| by_numbers(draft, &new, &dropped))
}

/// Two forms in one file count as two subjects, since they may be. A person is told once.
pub fn side_by_side(draft: &Draft, rules: &FeedRules, named: &Named, file: &str) -> Option<Problem> {
    let new: HashMap<SubjectKey, &str> =
        new_ids(draft)?.into_iter().map(|key| (without_zeros(key), key)).collect();
    let pair = |other: &SubjectKey| {
        let twin = *new.get(&without_zeros(other)).filter(|&&twin| twin != other)?;
        Some([twin.min(other), twin.max(other)].map(String::from))
    };
    let reason = Reason::TwoSpellings { file: file.into(), ids: named.iter().filter_map(pair).min()? };
    Some(Problem::new(ProblemKind::Alike, &rules.name, &rules.name, reason))
}

pub fn in_messages(draft: &Draft, rules: &FeedRules) -> Option<Anomaly> {
    let new = new_ids(draft)?;
    let others = draft.ledger.claimed().map(SubjectKey::as_str).chain(new.iter().copied());
    by_zeros(&new, others, |key| is_open(draft, rules, key))
}

/// `None` if there are none, and so nothing to compare.
fn new_ids<'d>(draft: &'d Draft) -> Option<Vec<&'d str>> {
    let new = draft.edits().filter(|(_, logged, now)| logged.is_empty() && !now.is_empty());
    Some(new.map(|(key, ..)| key).collect::<Vec<_>>()).filter(|ids| !ids.is_empty())
}

/// Whether a subject counts, or still may.
fn is_open(draft: &Draft, rules: &FeedRules, key: &str) -> bool {
    let may_count = |claim: &Claim| claim.is_live() || (claim.says == Says::Pending && !rules.is_snapshot());
    let claims = draft.claims(key);
    claims.iter().any(may_count) && standing(claims).is_none_or(|stands| stands.says != Says::Retracted)
}

/// An id as it is after a program has taken it for a number: 007 as 7, 1.10 as 1.1, 1,000 as 1000.
fn as_number(id: &str) -> SubjectKey {
    let bare = without_zeros(id);
    match id.contains(['.', ',']) && id.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte)) {
        true if id.contains('.') && bare == id => id.trim_end_matches('0').into(),
        true => bare.replace(',', "").into(),
        false => bare,
    }
}

fn by_zeros<'d>(
    new: &[&str],
    others: impl Iterator<Item = &'d str>,
    is_open: impl Fn(&str) -> bool,
) -> Option<Anomaly> {
    let mut others = others.peekable();
    others.peek()?;
    let bare: HashMap<SubjectKey, &str> = new.iter().map(|&key| (as_number(key), key)).collect();
    let (twin, known) = others.find_map(|known| {
        Some((*bare.get(&as_number(known)).filter(|&&twin| twin != known && is_open(known))?, known))
    })?;
    let change = if without_zeros(twin) == without_zeros(known) {
        IdChange::LeadingZeros
    } else {
        IdChange::NumberFormat
    };
    Some(Anomaly::NewIds { change, ids: 1, new: twin.into(), known: known.into() })
}

/// An id's runs of letters and of digits.
fn runs(id: &str) -> Vec<String> {
    let chars: Vec<char> = without_zeros(&subject_key(id)).chars().collect();
    let runs =
        chars.chunk_by(|a, b| (a.is_alphabetic(), a.is_numeric()) == (b.is_alphabetic(), b.is_numeric()));
    runs.filter(|run| run[0].is_alphanumeric()).map(String::from_iter).collect()
}

/// An id's runs, and then the same without some at its start or at its end.
fn ends(id: &str) -> Vec<String> {
    let runs = runs(id);
    let starts = (1..runs.len()).map(|to| runs[..to].join("-"));
    (0..runs.len()).map(|from| runs[from..].join("-")).chain(starts).collect()
}

/// Whether most ids have gained or lost a prefix, a suffix, or their punctuation.
fn by_ends(draft: &Draft, new: &[&str], others: &[&str]) -> Option<Anomaly> {
    if new.len().min(others.len()) < SEVERAL {
        return None;
    }
    let squashed = |id: &str| id.chars().filter(|c| c.is_alphanumeric()).collect::<String>();
    let is_plain = |id: &str| id.chars().all(char::is_alphanumeric);
    let (mut wholes, mut parts, mut bare) = (HashMap::default(), HashMap::default(), HashMap::default());
    for &id in new {
        let ends = ends(id);
        wholes.extend(ends.first().map(|whole| (whole.clone(), id)));
        parts.extend(ends.into_iter().map(|end| (end, id)));
        bare.insert((squashed(id), is_plain(id)), id);
    }
    let twin = |known: &str| {
        let ends = ends(known);
        let within = parts.get(ends.first()?).or_else(|| bare.get(&(squashed(known), !is_plain(known))));
        within.or_else(|| ends.iter().find_map(|end| wholes.get(end))).copied()
    };
    let pairs = others.iter().filter_map(|&known| Some((twin(known)?, known)));
    doubt(draft, pairs.collect(), SEVERAL.max(new.len().min(others.len()).div_ceil(2)))
}

/// Whether the subjects who left an export have come back with their numbers, as when a site is renamed.
fn by_numbers(draft: &Draft, new: &[&str], dropped: &[String]) -> Option<Anomaly> {
    let number = |id: &str| runs(id).pop().filter(|last| last.starts_with(char::is_numeric));
    let new = new.iter().filter(|_| dropped.len() > 1);
    let numbers: HashMap<String, &str> = new.filter_map(|&id| Some((number(id)?, id))).collect();
    let pairs = dropped.iter().filter_map(|known| Some((*numbers.get(&number(known)?)?, known.as_str())));
    doubt(draft, pairs.collect(), dropped.len().div_ceil(2).max(2))
}

/// The doubt, if `enough` of the new ids each pair with a known one, and few pairs differ in their outcomes.
fn doubt(draft: &Draft, pairs: Vec<(&str, &str)>, enough: usize) -> Option<Anomaly> {
    let twins = pairs.iter().map(|(twin, _)| twin).collect::<HashSet<_>>().len();
    let result = |id: &str| standing(draft.claims(id))?.says.observed().filter(|it| !it.is_censored());
    let differ = pairs
        .iter()
        .filter(|(twin, known)| result(twin).zip(result(known)).is_some_and(|(a, b)| a != b))
        .count();
    (twins >= enough && differ < (pairs.len() / 4).max(3)).then(|| Anomaly::NewIds {
        change: IdChange::Other,
        ids: twins,
        new: pairs[0].0.into(),
        known: pairs[0].1.into(),
    })
}
