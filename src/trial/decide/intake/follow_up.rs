//! Censored subjects' follow-up, which every export lengthens.
//!
//! A row that is still censored repeats its claim, and only moves that claim's `Followed`. So the
//! claims stay few, and all that holds for repeats holds here.

use crate::trial::claims::{
    Claim, Draft, Followed, Ledger, Reading, Said, Source, latest_follow_up, standing,
};

/// Whether a reading lengthens more subjects' follow-up than it shortens. It is then a later export
/// than any on record, whatever its name and time.
pub(super) fn is_ahead(ledger: &Ledger, reading: &Reading) -> bool {
    let gain = |said: Said| {
        let (days, counted) =
            (said.followed?.get(), latest_follow_up(ledger.claims(said.subject), |_| true)?);
        let has_had_event = standing(ledger.claims(said.subject))?.says.observed()?.is_event();
        (!has_had_event).then(|| days.total_cmp(&counted.followed.days.get()) as i64)
    };
    reading.said().filter_map(gain).sum::<i64>() > 0
}

impl Draft<'_> {
    /// Adds the claim that a row makes. Its follow-up is old news if it defies a ruling.
    pub(super) fn add_row(&mut self, said: Said, mut claim: Claim) {
        if self.defies_a_ruling(claim.feed, said) {
            claim.followed.rank = 0;
        }
        self.add(said.subject, claim);
    }

    /// Whether a row only carries on the follow-up that a person has cut short.
    fn defies_a_ruling(&self, feed: u32, said: Said) -> bool {
        let claims = self.claims(said.subject);
        let agrees = |claim: &Claim| claim.says.observed() == said.says.observed();
        let ruling = said.followed.and_then(|_| latest_follow_up(claims, agrees)).filter(|it| it.is_ruling());
        let Some((ruled, days)) = ruling.map(|ruling| ruling.followed.days.get()).zip(said.followed) else {
            return false;
        };
        let ours = latest_follow_up(claims, |claim| agrees(claim) && self.is_of(feed, claim));
        ours.is_some_and(|ours| ruled < ours.followed.days.get() && ours.followed.days.get() <= days.get())
    }

    /// Whether a file that has been its feed's newest since import `since` lists the subject. A copy of
    /// `source` tells nothing new.
    pub(super) fn is_listed_since(&self, source: &Source, since: u32, id: &str) -> bool {
        let is_later = |other: &&Source| {
            other.content != source.content
                && other.number != source.number
                && other.newest.is_some_and(|it| it.0 > since)
        };
        let mut later = self.ledger.sources_of(source.feed).rev().filter(is_later);
        later.any(|other| self.said(self.claims(id), other).is_some_and(|held| held.says.is_known()))
    }

    /// Gives the claim that `source` repeats its row's follow-up, as of `rank`, if the feed's last word
    /// on that differs and `may_move` agrees. Says whether it did.
    pub(super) fn follow(
        &mut self,
        source: &Source,
        said: Said,
        rank: u32,
        may_move: impl FnOnce(&Self) -> bool,
    ) -> bool {
        let Some(days) = said.followed else { return false };
        let claims = self.claims(said.subject);
        let Some(held) = self.said(claims, source).filter(|held| held.says == said.says) else {
            return false;
        };
        let last =
            latest_follow_up(claims, |claim| claim.says == held.says && self.is_of(source.feed, claim));
        if last.unwrap_or(&held).followed.days == days
            || self.defies_a_ruling(source.feed, said)
            || !may_move(self)
        {
            return false;
        }
        let followed = Followed { days, rank: last.map_or(0, |last| last.followed.rank).max(rank) };
        let target = *last.filter(|last| last.followed.rank == followed.rank).unwrap_or(&held);
        self.revise(said.subject, |claim| {
            claim.followed = if *claim == target { followed } else { claim.followed };
            true
        });
        true
    }
}
