//! When a new mapping must wait for a person.

use super::renames::Renames;
use crate::subjects::claims::{Claim, Draft, standing};
use crate::subjects::intake::context::Intake;
use crate::subjects::intake::feed_rules::FeedRules;
use crate::subjects::intake::questions::{held, token};
use crate::subjects::problems::{Anomaly, HeldInput, Problem};

/// The subjects on whom a person's word stands.
pub fn ruled(draft: &Draft) -> Vec<String> {
    draft.find(|_, claims| standing(claims).is_some_and(Claim::is_ruling))
}

/// What else there is to know of the change.
pub struct Circumstances<'a> {
    pub renames: &'a Renames,
    /// Those who were `ruled` before the sources were read again.
    pub ruled: &'a [String],
    /// No mapping has changed: a log of format 1 is learning its sources' rows.
    pub is_upgrade: bool,
}

/// One for each feed, or none.
pub fn holds(intake: Intake, draft: &Draft, stale: &[&FeedRules], known: &Circumstances) -> Vec<Problem> {
    let (left, effect) = (known.renames.left_behind(draft), draft.effect());
    let is_overturned = |id: &&String| {
        let claims = draft.claims(id);
        let ruling = claims.iter().rfind(|claim| claim.is_ruling());
        standing(claims).zip(ruling).is_none_or(|(stands, ruling)| !stands.says.agrees_with(ruling.says))
    };
    let overturned = known.ruled.iter().filter(is_overturned).count();
    // Messages that an earlier version rejected under another mapping are no surprise.
    let comes_by_file = |(key, _, claims): (&str, &[Claim], &[Claim])| {
        let source = standing(claims).and_then(|stands| draft.source(stands.source));
        draft.ledger.counted(key).is_none() && source.is_some_and(|source| source.file.is_some())
    };
    let anomaly = if let Some(first) = left.first() {
        Anomaly::IdsLeftBehind { subjects: left.len(), first: first.clone() }
    } else if known.is_upgrade && (effect.reversals() > 0 || draft.edits().any(comes_by_file)) {
        Anomaly::Recounted(effect)
    } else if overturned > 0 {
        Anomaly::OverturnsRulings { rulings: overturned }
    } else {
        let leaves_none = effect.go > 0 && effect.go == intake.ledger.headcount.subjects() as usize;
        let Some(anomaly) = stale.iter().find_map(|rules| rules.objection_to(intake, effect, leaves_none))
        else {
            return Vec::new();
        };
        anomaly
    };
    let mappings: Vec<_> = stale.iter().map(|rules| &rules.mapping).collect();
    let token = token(draft, &serde_json::to_string(&(mappings, &left)).unwrap_or_default());
    let hold =
        |FeedRules { name, .. }: &FeedRules| held(name, name, &token, HeldInput::Mapping, anomaly.clone());
    stale.iter().map(|rules| hold(rules)).collect()
}
