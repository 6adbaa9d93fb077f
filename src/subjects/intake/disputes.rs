//! The rows that someone should look at: rejected ones, and those that lose to another source in a
//! way that their sender would not expect.

use super::context::Intake;
use super::feed_rules::FeedRules;
use super::follow_up::has_undone_a_ruling;
use super::series::Named;
use crate::subjects::claims::{
    Claim, Draft, Objection, Observation, Rank, Says, Source, objection, standing_on, subject_key,
};
use crate::subjects::extract::{Extract, Finding, Rejection, Row};
use crate::subjects::problems::{Dispute, Problem, ProblemKind, Reason};

/// Fewer rejected rows than this are no fault of a whole file, however short it is.
const FEW_ROWS: usize = 3;

/// A source whose rows are in `draft`.
pub struct Disputes<'a> {
    pub intake: Intake<'a>,
    pub draft: &'a Draft<'a>,
    pub rules: &'a FeedRules,
    pub source: &'a Source,
    /// It says something new, so it is expected to be up to date.
    pub has_news: bool,
    /// What its problems have called it so far.
    pub old_name: &'a str,
}

impl Disputes<'_> {
    /// The claim that stands on the fact that this feed gives.
    pub fn standing(&self, id: &str) -> Option<&Claim> {
        standing_on(self.rules.mapping.gives, self.draft.claims(id))
    }

    /// The fault of a file that gives little or nothing. It names a subject where it can, so that a
    /// later export that speaks of that subject ends it.
    pub fn shortfall(&self, extract: &Extract) -> Option<Problem> {
        let (tally, file) = (self.source.tally, self.source.file_name()?);
        let (rejected, kept) = (tally.rejected + tally.nameless, tally.read - tally.filtered_out);
        let open = || extract.rejected.iter().filter(|bad| self.is_unanswered(bad));
        let (kind, reason, subject) = match &extract.emptiness {
            Some(reason) => (ProblemKind::Empty, Reason::NoRows(reason.clone()), extract.left_out.first()),
            None if 2 * rejected > kept && open().count() >= FEW_ROWS => {
                let reason = Reason::MostlyRejected { rejected, of: kept };
                (ProblemKind::Unfit, reason, open().find_map(|bad| bad.subject.as_ref()))
            }
            None => return None,
        };
        let is_later = |claim: &Claim| {
            claim.source > self.source.number
                && claim.says != Says::Absent
                && self.draft.is_of(self.source.feed, claim)
        };
        let is_answered = kind == ProblemKind::Empty
            && subject.is_some_and(|id| self.draft.claims(id).iter().any(is_later));
        (!is_answered).then(|| Problem {
            subject: subject.cloned(),
            ..Problem::new(kind, &self.rules.name, file, reason)
        })
    }

    pub fn problems(&self, extract: &Extract) -> Vec<Problem> {
        // Where nothing else has been claimed, there is nothing to lose to.
        let is_alone = self.source.file.is_some() && self.draft.ledger.last_rank == Rank::OLDEST;
        let disputes = extract
            .rows
            .iter()
            .filter(|_| !is_alone)
            .filter_map(|row| Some(self.disputed(row.line, &row.subject, self.dispute(row)?)));
        self.rejections(extract).chain(disputes).collect()
    }

    pub fn rejections(&self, extract: &Extract) -> impl Iterator<Item = Problem> {
        extract
            .rejected
            .iter()
            .filter(|bad| self.is_unanswered(bad))
            .map(|bad| self.problem(bad.line, bad.subject.clone(), Reason::Row(bad.fault.clone())))
    }

    /// Rows that are back as they once were, and lose to what another source has said meanwhile.
    pub fn restored(&self, extract: &Extract, restored: &Named) -> impl Iterator<Item = Problem> {
        let rows = extract
            .rows
            .iter()
            .filter(|row| !restored.is_empty() && restored.contains(&subject_key(&row.subject)));
        rows.filter_map(|row| {
            let stands =
                self.standing(&row.subject).filter(|stands| self.draft.is_of(self.source.feed, stands))?;
            Some(row.finding.says()).filter(|&says| says.is_known() && stands.says != says)?;
            Some(self.disputed(row.line, &row.subject, Dispute::CorrectedByFile))
        })
    }

    /// Subjects who count by this feed, though `where` now leaves them out or their ids were `edited`.
    pub fn dropped<'s>(
        &self,
        extract: &'s Extract,
        edited: impl Iterator<Item = &'s String>,
    ) -> impl Iterator<Item = Problem> {
        let left_out = extract.left_out.iter().map(|id| (id, Dispute::NowFilteredOut));
        let edited =
            edited.filter(|id| !extract.left_out.iter().any(|other| subject_key(other) == subject_key(id)));
        left_out.chain(edited.map(|id| (id, Dispute::IdReplaced))).filter_map(|(id, why)| {
            let stands = self.standing(id).filter(|_| self.has_news || self.was_open(id))?;
            self.is_of_our_series(stands).then(|| self.disputed(0, id, why))
        })
    }

    /// Subjects whom a snapshot has dropped, and who go on counting because a person ruled on them.
    pub fn kept_by_hand(&self) -> Vec<Problem> {
        let is_ours = |claim: &Claim| claim.is_live() && self.draft.is_of(self.source.feed, claim);
        let dropped = self
            .draft
            .edits()
            .filter(|(_, logged, _)| self.rules.is_snapshot() && logged.iter().any(is_ours));
        let is_kept = |problem: &Problem| {
            problem.subject.iter().any(|id| {
                problem.reason == Reason::Disputed { subject: id.clone(), dispute: Dispute::KeptByRuling }
            })
        };
        let open =
            self.intake.problems.iter().filter(|problem| problem.feed == self.rules.name && is_kept(problem));
        let ids = dropped.map(|(key, ..)| key).chain(open.filter_map(|problem| problem.subject.as_deref()));
        let problem = |id: &str| {
            let claims = self.draft.claims(id);
            self.standing(id).filter(|stands| {
                stands.is_ruling() && stands.says.is_known() && !claims.iter().any(is_ours)
            })?;
            Some(self.disputed(0, id, Dispute::KeptByRuling))
        };
        ids.filter_map(problem).collect()
    }

    /// Whether the claim is by this file, or by one that it carries on from.
    fn is_of_our_series(&self, claim: &Claim) -> bool {
        self.draft.source(claim.source).is_some_and(|by| {
            by.file.is_some() && by.series == self.source.series && by.number <= self.source.number
        })
    }

    pub fn disputed(&self, line: u64, id: &str, dispute: Dispute) -> Problem {
        self.problem(line, Some(id.into()), Reason::Disputed { subject: id.into(), dispute })
    }

    fn problem(&self, line: u64, subject: Option<String>, reason: Reason) -> Problem {
        let file = self.source.file_name().unwrap_or(&self.rules.name);
        Problem {
            line: Some(line).filter(|&line| line > 0),
            subject,
            ..Problem::new(ProblemKind::Row, &self.rules.name, file, reason)
        }
    }

    /// The claim that a row makes, or takes over from an earlier file.
    fn claim_of(&self, claims: &[Claim], line: u64) -> Option<usize> {
        let own = match self.source.file {
            Some(_) => self.draft.said(claims, self.source)?,
            None => *claims.iter().rfind(|claim| (claim.source, claim.line) == (self.source.number, line))?,
        };
        claims.iter().position(|claim| *claim == own)
    }

    /// Whether nobody has spoken of a rejected row's subject since.
    pub fn is_unanswered(&self, bad: &Rejection) -> bool {
        let Some(id) = &bad.subject else { return true };
        let claims = self.draft.claims(id);
        let Some(i) = self.claim_of(claims, bad.line) else { return false };
        let ledger = self.draft.ledger;
        let is_off_topic = |claim: &Claim| {
            ledger.feed(claim.feed).is_some_and(|feed| ledger.gives(feed) != self.rules.mapping.gives)
        };
        let is_repeated = || {
            self.draft
                .follower(self.source)
                .is_some_and(|next| self.draft.said(claims, next) == Some(claims[i]))
        };
        claims[i + 1..]
            .iter()
            .all(|later| later.says == Says::Absent || later.is_withdrawn || is_off_topic(later))
            && !is_repeated()
    }

    fn was_open(&self, id: &str) -> bool {
        let mut open =
            self.intake.problems.iter().filter(|problem| problem.is_about(&self.rules.name, self.old_name));
        open.any(|problem| problem.is_about_subject(id))
    }

    fn dispute(&self, row: &Row) -> Option<Dispute> {
        let claims = self.draft.claims(&row.subject);
        if row.finding.says().observed().is_some_and(Observation::is_event) && has_undone_a_ruling(claims) {
            return Some(Dispute::UndoesRuling);
        }
        let stands =
            self.standing(&row.subject).filter(|stands| !stands.says.agrees_with(row.finding.says()))?;
        // A row that was censored before the event fell is only behind.
        if let Some((days, Observation::Event(fell, _))) = row.followed.zip(stands.says.observed())
            && days.get() <= fell.get()
            && !stands.is_ruling()
        {
            return None;
        }
        let (i, feed) = (self.claim_of(claims, row.line)?, self.source.feed);
        let (own, is_ours) =
            (&claims[i], |claim: &Claim| claim.says.is_known() && self.draft.is_of(feed, claim));
        let is_new =
            own.source == self.source.number && !self.draft.ledger.claims(&row.subject).contains(own);
        // Only a feed's last word is worth a question, and only once unless the file has moved on.
        if !(self.has_news || is_new || self.was_open(&row.subject)) {
            return None;
        }
        // A blank says nothing, unless the same row used to have an outcome.
        let is_taken_back = row.finding == Finding::Pending
            || (row.finding == Finding::Blank && self.is_of_our_series(stands));
        if is_taken_back && is_ours(stands) && stands.order() < own.order() {
            return Some(Dispute::NowPending);
        }
        if own.says == Says::MayCorrect {
            return (!stands.is_ruling()).then_some(Dispute::EarlierSuccess);
        } else if !own.says.is_known() {
            return None;
        }
        let last_word = claims.iter().rposition(is_ours).filter(|&last| claims[last].says == own.says);
        let word_before = claims[..i].iter().rfind(|claim| is_ours(claim));
        let is_new_success = self.rules.keeps_best
            && own.says.success() == Some(true)
            && claims[..i].iter().all(|old| (old.says, old.date) != (own.says, own.date));
        let why = match objection(claims, i) {
            _ if claims[i..].iter().any(Claim::is_ruling) => return None,
            Some(Objection::Retracted) if claims[..i].iter().all(|old| !old.says.agrees_with(own.says)) => {
                Dispute::Retracted
            }
            Some(Objection::Ruled) if word_before.is_some_and(|word| word.says != own.says) => {
                match own.says.observed().and_then(Observation::baseline) {
                    Some(_) => Dispute::ChangedSinceRuling,
                    None => Dispute::BackToOverruled,
                }
            }
            Some(Objection::Ruled | Objection::Repeat) if stands.is_ruling() && is_new_success => {
                Dispute::NewSuccessSinceRuling
            }
            Some(Objection::Ruled | Objection::Retracted) => return None,
            _ if stands.is_ruling() => return None,
            _ if own.rank == Rank::OLDEST => Dispute::DiffersFromNewer,
            _ if last_word.is_some()
                && !is_ours(stands)
                && (self.has_news || self.was_open(&row.subject)) =>
            {
                let other = self.draft.ledger.feed(self.draft.source(stands.source)?.feed)?;
                Dispute::CorrectedByFeed(other.name.clone())
            }
            _ => return None,
        };
        Some(why)
    }
}
