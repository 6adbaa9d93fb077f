//! What counts: the rules of docs/feeds.md, as a function of one subject's claims, oldest first.
//!
//! The outcome and the arm are each settled by the same rules, among the claims that speak of them.

use std::borrow::Cow;

use super::claim::{Claim, Says};
use super::numbers::Rank;
use super::source::Fact;
use super::value::{Arm, Baseline, Number, Observation, Value};

/// Why a claim cannot be the one that stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objection {
    /// It is pending, unreadable, absent or no better.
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

/// What a subject's outcome and arm come to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CountsAs {
    Counts(Value),
    NoOutcome,
    /// It has an outcome, but no arm yet.
    Waits,
    OtherArm,
    /// Its outcome's row and the randomisation list give different arms.
    Conflict,
}

impl CountsAs {
    pub fn of(claims: &[Claim]) -> Self {
        let Some(stands) = standing(claims) else { return Self::NoOutcome };
        let Some(observed) = stands.says.observed() else { return Self::NoOutcome };
        let own = stands.says.arm();
        let is_listed = own.is_none() || claims.iter().any(|claim| claim.says.fact() == Fact::Arm);
        let word = is_listed.then(|| standing_on(Fact::Arm, claims)).flatten();
        // A person has settled only the arms that had been given by then.
        let is_settled = |word: &Claim| {
            let mut before = claims.iter().take_while(|claim| claim.order() < word.order());
            stands.is_ruling() || (word.is_ruling() && before.any(|claim| claim.says.arm() == own))
        };
        match (word, word.map_or(own, |word| word.says.arm())) {
            (Some(word), arm) if own.is_some() && own != arm && !is_settled(word) => Self::Conflict,
            (_, Some(arm)) => Self::Counts(value_among(claims, observed, arm)),
            (Some(_), None) => Self::OtherArm,
            (None, None) => Self::Waits,
        }
    }

    pub fn value(self) -> Option<Value> {
        if let Self::Counts(value) = self { Some(value) } else { None }
    }
}

/// A result with its arm, and if it is censored with the follow-up that was given last. Where a person
/// has mended the start or the stratum, a feed that has not caught up still gives that.
pub(super) fn value_among(claims: &[Claim], observed: Observation, arm: Arm) -> Value {
    let Observation::Censored(baseline) = observed else {
        return Value { observed, arm, followed: 0.0.into() };
    };
    let is_ruled =
        claims.iter().rfind(|claim| claim.is_ruling()).is_some_and(|it| it.says.observed() == Some(observed));
    let latest = latest_follow_up(claims, |claim| {
        is_ruled || claim.is_ruling() || claim.says.observed() == Some(observed)
    });
    let days = latest.map_or(0.0, |claim| baseline.days_from_its_start(claim.says, claim.followed.days));
    Value { observed, arm, followed: days.into() }
}

impl Baseline {
    /// The same `days` as `says` counts from its own start, counted from this one's.
    pub fn days_from_its_start(self, says: Says, days: Number) -> f64 {
        let theirs = says.observed().and_then(Observation::baseline).and_then(|baseline| baseline.start);
        (days.get() + theirs.zip(self.start).map_or(0, |(theirs, ours)| (theirs - ours).num_days()) as f64)
            .max(0.0)
    }
}

/// Among the censored claims that pass `test`, the one whose follow-up moved last.
pub fn latest_follow_up(claims: &[Claim], test: impl Fn(&Claim) -> bool) -> Option<&Claim> {
    let censored = claims.iter().filter(|claim| claim.says.is_censored() && test(claim));
    censored.max_by_key(|claim| (!claim.is_withdrawn, claim.followed.rank))
}

/// The claim that stands on a subject's outcome.
pub fn standing(claims: &[Claim]) -> Option<&Claim> {
    standing_on(Fact::Outcome, claims)
}

/// The newest claim on a fact to which there is no objection.
pub fn standing_on(fact: Fact, claims: &[Claim]) -> Option<&Claim> {
    let view = view(fact, claims);
    // A ruling closes all that came before it.
    let ruling = view.iter().rposition(Claim::is_ruling).unwrap_or(0);
    let i = (ruling..view.len()).rfind(|&i| objection_among(&view, i).is_none())?;
    claims.iter().filter(|claim| speaks_of(fact, claim)).nth(i)
}

pub fn objection(claims: &[Claim], i: usize) -> Option<Objection> {
    let fact = claims[i].says.fact();
    objection_among(&view(fact, claims), claims[..i].iter().filter(|claim| speaks_of(fact, claim)).count())
}

/// A ruling on an outcome names the arm too.
fn speaks_of(fact: Fact, claim: &Claim) -> bool {
    claim.says.fact() == fact || (claim.is_ruling() && claim.says.arm().is_some())
}

fn view(fact: Fact, claims: &[Claim]) -> Cow<'_, [Claim]> {
    let speaks = |claim: &&Claim| speaks_of(fact, claim);
    if claims.iter().all(|claim| speaks(&claim)) {
        claims.into()
    } else {
        claims.iter().filter(speaks).copied().collect()
    }
}

fn objection_among(claims: &[Claim], i: usize) -> Option<Objection> {
    let (claim, earlier) = (&claims[i], &claims[..i]);
    if claim.is_ruling() {
        // Once a feed has overturned a ruling, it does not come back when that feed drops the subject.
        let overturns =
            |j: usize| !claims[j].says.agrees_with(claim.says) && outranks(&claims[i..=j], earlier);
        let is_spent = claim.says != Says::Retracted
            && (i + 1..claims.len()).any(|j| claims[j].is_withdrawn && overturns(j));
        return (claim.is_withdrawn || is_spent).then_some(Objection::Withdrawn);
    }
    // Old news has no place in time, so it cannot be what a feed said last.
    let last_word = earlier
        .iter()
        .rfind(|other| other.feed == claim.feed && other.is_live() && other.rank > Rank::OLDEST);
    match earlier.iter().rposition(Claim::is_ruling).filter(|&r| !claims[r].is_withdrawn) {
        _ if !claim.says.is_known() => Some(Objection::NoOutcome),
        _ if claim.is_withdrawn => Some(Objection::Withdrawn),
        _ if last_word.is_some_and(|word| word.says == claim.says) => Some(Objection::Repeat),
        Some(r) if claims[r].says == Says::Retracted => Some(Objection::Retracted),
        Some(r) if !outranks(&claims[r..=i], &claims[..r]) => Some(Objection::Ruled),
        _ => None,
    }
}

/// `since` runs from a ruling to a claim. The claim outranks the ruling if its feed has by then
/// said something that nobody had said `before` the ruling.
fn outranks(since: &[Claim], before: &[Claim]) -> bool {
    let [ruling, .., claim] = since else { return false };
    let is_alike = |a: &Claim, b: &Claim| {
        a.says.observed().zip(b.says.observed()).is_some_and(|(a, b)| a.has_the_time_of(b))
    };
    // Another arm, start or stratum does not bring back the event, or the lack of one, that was overruled.
    let repeats = |said: &Claim, old: &Claim| {
        old.says.agrees_with(said.says) || (is_alike(said, old) && !is_alike(said, ruling))
    };
    let is_news = |said: &Claim| said.says.is_known() && !before.iter().any(|old| repeats(said, old));
    claim.says.is_known() && since[1..].iter().any(|said| said.feed == claim.feed && is_news(said))
}
