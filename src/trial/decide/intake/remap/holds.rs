//! When a new mapping must wait for a person.

use super::renames::Renames;
use crate::text::{count, quoted};
use crate::trial::claims::{Claim, Draft, Effect, standing};
use crate::trial::decide::intake::feed_rules::FeedRules;
use crate::trial::decide::intake::questions::{accept, held, token};
use crate::trial::problems::Problem;
use crate::trial::state::TrialState;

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
pub fn holds(state: &TrialState, draft: &Draft, stale: &[&FeedRules], known: &Circumstances) -> Vec<Problem> {
    let (left, effect @ Effect { come, go, flip, .. }) = (known.renames.left_behind(draft), draft.effect());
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
    let (what, otherwise) = if let Some(first) = left.first() {
        let what = format!(
            "the ids may have changed, and {} (such as {}) would still count under an old one, or be retracted under it, so they could count twice or come back",
            count(left.len(), "subject"),
            quoted(first)
        );
        (what, "put back their files, or deliver one with both columns of ids")
    } else if known.is_upgrade && (effect.reversals() > 0 || draft.edits().any(comes_by_file)) {
        let what = format!(
            "the sources say otherwise than an earlier version counted: {come} would come, {go} go and {flip} flip, as `trialwatch check` shows"
        );
        (what, "move the files that are wrong out of their folder")
    } else if overturned > 0 {
        (format!("the new mapping would overturn {} by hand", count(overturned, "correction")), "restore it")
    } else {
        let leaves_none = go > 0 && go == state.subjects() as usize;
        let Some(why) = stale.iter().find_map(|rules| rules.objection_to(state, effect, leaves_none)) else {
            return Vec::new();
        };
        (format!("the new mapping {why}"), "restore it")
    };
    let mappings: Vec<_> = stale.iter().map(|rules| &rules.mapping).collect();
    let token = token(draft, &serde_json::to_string(&(mappings, &left)).unwrap_or_default());
    let hold = |FeedRules { name, .. }: &FeedRules| {
        held(name, name, &token, format!("{what}; if that is right, run {}, else {otherwise}", accept(name)))
    };
    stale.iter().map(|rules| hold(rules)).collect()
}
