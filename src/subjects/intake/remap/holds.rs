//! What is unusual about a new mapping, beside its size.

use super::renames::Renames;
use crate::subjects::claims::{Claim, Draft, standing};
use crate::subjects::intake::feed_rules::FeedRules;
use crate::subjects::intake::limits::Response;
use crate::subjects::intake::profile::{Profile, TakenAs};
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
    /// Of the files that were read again.
    pub of_columns: Option<Anomaly>,
}

impl Circumstances<'_> {
    /// Its profile, and a hold for each feed or for none.
    pub fn judge(&self, draft: &Draft, stale: &[&FeedRules]) -> (Profile, Vec<Problem>) {
        let (mut profile, left) = (Profile::of(draft, TakenAs::Remapped), self.renames.left_behind(draft));
        let left_behind =
            left.first().map(|first| Anomaly::IdsLeftBehind { subjects: left.len(), first: first.clone() });
        profile.anomaly = left_behind.or_else(|| self.anomaly(draft, &profile));
        profile.reversals.empties_feed = profile.changes.go == draft.ledger.headcount.subjects() as usize;
        let hold_above = stale.iter().map(|rules| rules.hold_above).fold(1.0, f64::min);
        let Response::Hold(anomaly) = profile.response(hold_above) else { return (profile, Vec::new()) };
        let mappings: Vec<_> = stale.iter().map(|rules| &rules.mapping).collect();
        let token = token(draft, &serde_json::to_string(&(mappings, &left)).unwrap_or_default());
        let hold = |FeedRules { name, .. }: &FeedRules| {
            held(name, name, &token, HeldInput::Mapping, anomaly.clone())
        };
        (profile, stale.iter().map(|rules| hold(rules)).collect())
    }

    fn anomaly(&self, draft: &Draft, Profile { changes, .. }: &Profile) -> Option<Anomaly> {
        let ledger = draft.ledger;
        // Messages that an earlier mapping rejected or left out are no surprise.
        let comes_by_file = |id: &&str| {
            let source = standing(draft.claims(id)).and_then(|stands| draft.source(stands.source));
            ledger.counted(id).is_none() && source.is_some_and(|source| source.file.is_some())
        };
        let mut added = draft.edits().map(|(id, ..)| id).filter(comes_by_file);
        let former: Vec<&str> = draft
            .edits()
            .map(|(id, ..)| id)
            .filter(|id| ledger.is_former_id(id))
            .filter(comes_by_file)
            .collect();
        let is_overturned = |id: &&String| {
            let claims = draft.claims(id);
            let ruling = claims.iter().rfind(|claim| claim.is_ruling());
            standing(claims).zip(ruling).is_none_or(|(stands, ruling)| !stands.says.agrees_with(ruling.says))
        };
        let overturned = self.ruled.iter().filter(is_overturned).count();
        let takes_damage = ledger
            .sources()
            .iter()
            .any(|old| old.has_set_aside && draft.source(old.number).is_some_and(|new| !new.has_set_aside));
        if self.is_upgrade && (changes.reversals() > 0 || added.next().is_some()) {
            Some(Anomaly::Recounted(*changes))
        } else if let Some(&first) = former.first().filter(|_| self.renames.feeds.is_empty()) {
            Some(Anomaly::FormerIds { subjects: former.len(), first: first.into() })
        } else if overturned > 0 {
            Some(Anomaly::OverturnsRulings { rulings: overturned })
        } else if takes_damage && changes.reversals() > 0 {
            Some(Anomaly::TakesDamage(*changes))
        } else {
            self.of_columns.clone().filter(|_| !changes.is_none())
        }
    }
}
