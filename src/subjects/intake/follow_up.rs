//! Censored subjects' follow-up, which every export lengthens.
//!
//! A row that is still censored repeats its claim, and only moves that claim's `Followed`. So the
//! claims stay few, and all that holds for repeats holds here.

use crate::subjects::claims::{
    Claim, Draft, FeedId, Followed, Ledger, Observation, Rank, Source, latest_follow_up, standing,
};
use crate::subjects::extract::{Extract, Said};

/// Whether an extract lengthens more subjects' follow-up than it shortens. That is the sign of a
/// later export than any on record.
pub(super) fn is_ahead(ledger: &Ledger, extract: &Extract) -> bool {
    let gain = |said: Said| {
        let (days, counted) =
            (said.followed?.get(), latest_follow_up(ledger.claims(said.subject), |_| true)?);
        let has_had_event = standing(ledger.claims(said.subject))?.says.observed()?.is_event();
        (!has_had_event).then(|| days.total_cmp(&counted.followed.days.get()) as i64)
    };
    extract.said().filter_map(gain).sum::<i64>() > 0
}

/// Whether the event that stands has undone a ruling, though its feed never took that ruling up.
pub(super) fn has_undone_a_ruling(claims: &[Claim]) -> bool {
    let baseline = |claim: &Claim| claim.says.observed()?.baseline();
    let test = || {
        let event = standing(claims).filter(|stands| !stands.is_ruling())?;
        let Observation::Event(fell, _) = event.says.observed()? else { return None };
        let ruling = claims.iter().rfind(|claim| claim.is_ruling())?;
        let before =
            latest_follow_up(claims, |claim| claim.feed == event.feed && claim.order() < event.order())?;
        let carries_on = before.order() < ruling.order()
            && (before.says.arm(), baseline(before)) == (event.says.arm(), baseline(event));
        let is_misplaced = baseline(event) != baseline(ruling)
            || event.says.arm().is_some_and(|arm| Some(arm) != ruling.says.arm());
        let is_past_a_cut = latest_follow_up(claims, |_| true) == Some(ruling)
            && ruling.followed.days.get() < before.followed.days.get().min(fell.get());
        Some((carries_on && is_misplaced) || is_past_a_cut)
    };
    test().unwrap_or(false)
}

impl Draft<'_> {
    /// Adds the claim that a row makes.
    pub(super) fn add_row(&mut self, said: Said, mut claim: Claim) {
        if self.lags(claim.feed, said) {
            claim.followed.rank = Rank::OLDEST;
        }
        self.add(said.subject, claim);
    }

    /// Whether a row's follow-up has yet to take up a person's word, or is only behind another feed's.
    fn lags(&self, feed: FeedId, said: Said) -> bool {
        let test = || {
            let (days, claims) = (said.followed?, self.claims(said.subject));
            let latest = latest_follow_up(claims, |_| true).filter(|claim| !self.is_of(feed, claim))?;
            let (baseline, theirs) = (latest.says.observed()?.baseline()?, latest.followed.days.get());
            let ours = latest_follow_up(claims, |claim| self.is_of(feed, claim));
            let was = ours.map(|ours| baseline.days_from_its_start(ours.says, ours.followed.days));
            let now = baseline.days_from_its_start(said.says, days);
            let is_cut_short = latest.is_ruling() && theirs < now && was > Some(theirs);
            Some(is_cut_short || (now < theirs && was <= Some(now) && !latest.is_withdrawn))
        };
        test().unwrap_or(false)
    }

    /// Whether a censored row has not reached the event that another feed gives, or came before it had.
    pub(super) fn is_behind(&self, feed: FeedId, said: Said) -> bool {
        let Some(days) = said.followed else { return false };
        let claims = self.claims(said.subject);
        let rival = standing(claims).filter(|stands| !stands.is_ruling() && !self.is_of(feed, stands));
        let Some(Observation::Event(fell, _)) = rival.and_then(|stands| stands.says.observed()) else {
            return false;
        };
        let mut ours =
            claims.iter().filter(|claim| claim.says.is_known() && self.is_of(feed, claim)).peekable();
        if ours.peek().is_none() {
            days.get() < fell.get()
        } else {
            ours.all(|claim| claim.rank == Rank::OLDEST && claim.says.is_censored())
        }
    }

    /// Whether a file that has been its feed's newest since import `since` lists the subject. A copy of
    /// `source` tells nothing new.
    pub(super) fn is_listed_since(&self, source: &Source, since: Rank, id: &str) -> bool {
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
        rank: Rank,
        may_move: impl FnOnce(&Self) -> bool,
    ) -> bool {
        let Some(days) = said.followed else { return false };
        let claims = self.claims(said.subject);
        let Some(held) = self.said(claims, source).filter(|held| held.says == said.says) else {
            return false;
        };
        let last =
            latest_follow_up(claims, |claim| claim.says == held.says && self.is_of(source.feed, claim));
        if last.unwrap_or(&held).followed.days == days || self.lags(source.feed, said) || !may_move(self) {
            return false;
        }
        let followed =
            Followed { days, rank: last.map_or(Rank::OLDEST, |last| last.followed.rank).max(rank) };
        let target = *last.filter(|last| last.followed.rank == followed.rank).unwrap_or(&held);
        self.revise(said.subject, |claim| {
            claim.followed = if *claim == target { followed } else { claim.followed };
            true
        });
        true
    }
}
