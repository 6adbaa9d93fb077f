//! What counts: the rules of docs/feeds.md, as a function of one subject's claims, oldest first.

use super::claim::{Claim, Says};

/// Why a claim cannot be the one that stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objection {
    /// It is pending, unreadable or absent.
    NoOutcome,
    /// A newer snapshot or a new mapping took it back.
    Withdrawn,
    /// Its feed had said the same, and the first saying keeps its place.
    Repeat,
    /// A person has ruled, and its feed has said nothing new since.
    Ruled,
    /// A person has retracted the subject.
    Retracted,
}

/// The newest claim to which there is no objection. The subject counts if it gives an outcome.
pub fn standing(claims: &[Claim]) -> Option<&Claim> {
    // A ruling closes all that came before it.
    let ruling = claims.iter().rposition(Claim::is_ruling).unwrap_or(0);
    (ruling..claims.len()).rfind(|&i| objection(claims, i).is_none()).map(|i| &claims[i])
}

pub fn objection(claims: &[Claim], i: usize) -> Option<Objection> {
    let (claim, earlier) = (&claims[i], &claims[..i]);
    if claim.is_ruling() {
        // Once a feed has overturned a ruling, it does not come back when that feed drops the subject.
        let overturns = |j: usize| claims[j].says != claim.says && outranks(&claims[i..=j], earlier);
        let is_spent = claim.says != Says::Retracted
            && (i + 1..claims.len()).any(|j| claims[j].is_withdrawn && overturns(j));
        return (claim.is_withdrawn || is_spent).then_some(Objection::Withdrawn);
    }
    // Old news has no place in time, so it cannot be what a feed said last.
    let last_word =
        earlier.iter().rfind(|other| other.feed == claim.feed && other.is_live() && other.rank > 0);
    match earlier.iter().rposition(Claim::is_ruling).filter(|&r| !claims[r].is_withdrawn) {
        _ if !claim.says.is_outcome() => Some(Objection::NoOutcome),
        _ if claim.is_withdrawn => Some(Objection::Withdrawn),
        _ if last_word.is_some_and(|word| word.says == claim.says) => Some(Objection::Repeat),
        Some(r) if claims[r].says == Says::Retracted => Some(Objection::Retracted),
        Some(r) if !outranks(&claims[r..=i], &claims[..r]) => Some(Objection::Ruled),
        _ => None,
    }
}

/// `since` runs from a ruling to a claim. The claim outranks the ruling if its feed has by then
/// given an outcome that nobody had given `before` the ruling.
fn outranks(since: &[Claim], before: &[Claim]) -> bool {
    let [_ruling, .., claim] = since else { return false };
    let is_news = |said: &Claim| said.says.is_outcome() && before.iter().all(|old| old.says != said.says);
    claim.says.is_outcome() && since[1..].iter().any(|said| said.feed == claim.feed && is_news(said))
}
