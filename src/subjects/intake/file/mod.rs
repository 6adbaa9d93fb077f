//! Weighing a file that is new or has changed.

mod damage;
mod kind;
mod offer;
mod overlap;
mod precedence;
mod review;

use std::collections::BTreeSet;

use super::change::Change;
use super::disputes::Disputes;
use super::feed_rules::FeedRules;
use super::limits::Response;
use super::profile::Profile;
use super::questions::spared_doubt;
use super::series::named;
use super::{follow_up, similar_ids};
use crate::subjects::claims::{Claim, FileMark, Says, Source, subject_key};
use crate::subjects::extract::Extract;
use crate::subjects::intake::context::Intake;
use crate::subjects::intake::import::{Import, Input};
use crate::subjects::problems::{HeldInput, OlderSign, Problem, ProblemKind, Reason};
use kind::FileKind;
use offer::Weighing;
use precedence::Drafted;
use review::Reviewed;

/// Ends the mapping's fingerprint when a file was taken without its unfinished last line.
pub const PARTIAL: &str = "-partial";

impl<'a> Weighing<'a> {
    fn is_open(&self, kind: ProblemKind, file: &str) -> bool {
        self.intake.problems.is_open(kind, &self.rules.name, file)
    }

    /// What its problems have called it so far.
    fn old_name(&self, kind: FileKind<'a>) -> &'a str {
        kind.own().and_then(Source::file_name).unwrap_or(&self.mark.file)
    }

    /// Its claims, and the question to ask if taking it as the newest would count otherwise.
    fn settle(&self, kind: FileKind<'a>) -> (Drafted<'a>, Option<Reason>) {
        let kind = if self.reuses_a_name(kind) { FileKind::Newest(kind.own()) } else { kind };
        let drafted = self.draft(kind, &[]);
        let has_changed_rows = !drafted.renewed.is_empty();
        let is_still_doubted = !has_changed_rows
            && !matches!(kind, FileKind::Newest(_))
            && self.is_open(ProblemKind::Doubtful, self.old_name(kind));
        let Some(sign) =
            self.doubt(kind, has_changed_rows).or(is_still_doubted.then_some(OlderSign::SameRows))
        else {
            return (drafted, None);
        };
        let as_newest = self.draft(FileKind::Newest(kind.own()), &[]);
        // A sender may take turns among a few names. Then it is mostly new, or brings back nothing old.
        let is_mostly_new = self.rules.is_snapshot() && drafted.renewed.len() > (self.named.len() / 2).max(1);
        if is_mostly_new
            || (has_changed_rows && as_newest.draft.edits().all(|(key, ..)| drafted.renewed.contains(key)))
        {
            return (as_newest, None);
        }
        let effect = as_newest.draft.effect_beyond(&drafted.draft);
        (drafted, (!effect.is_none()).then_some(Reason::MayBeNewest { sign, effect }))
    }

    /// The problems of this file, of the snapshots that it replaces, and of the subjects that it has news of.
    fn ended(&self, drafted: &Drafted<'a>, has_news: bool, is_doubted: bool) -> BTreeSet<Problem> {
        let (is_snapshot, leads) = (self.rules.is_snapshot(), self.leads(drafted.kind));
        let spoken_of =
            if matches!(drafted.kind, FileKind::Newest(None)) { &self.named } else { &drafted.renewed };
        let is_ended = |problem: &&Problem| {
            let is_its_own = problem.file == self.mark.file || problem.file == self.old_name(drafted.kind);
            let is_answered = || match problem.kind {
                ProblemKind::Doubtful | ProblemKind::Suspect => {
                    self.takes_the_place_of(drafted, &problem.file)
                }
                ProblemKind::Empty => problem.subject.is_none(),
                _ => false,
            };
            // A file of no bytes is no source, and stays a problem for as long as it is there.
            let is_replaced =
                leads && has_news && !problem.is_of_an_unread_file() && (is_snapshot || is_answered());
            // A sound export that is sent in a damaged one's place may have no news.
            let is_resent = || {
                matches!((&problem.reason, drafted.kind), (Reason::Damaged { .. }, FileKind::Copy(original)) if !original.has_set_aside)
                    && !is_doubted
                    && !self.is_older()
                    && self
                        .ledger
                        .file(self.feed.number, &problem.file)
                        .is_some_and(|file| self.lists_most_of(file))
            };
            (problem.feed == self.rules.name
                && problem.kind.is_about_a_file()
                && (is_its_own || is_replaced || is_resent()))
                || ((leads || !is_snapshot)
                    && self.rules.can_answer(self.intake, problem)
                    && problem.subject.as_ref().is_some_and(|id| spoken_of.contains(&subject_key(id))))
        };
        self.intake.problems.iter().filter(is_ended).cloned().collect()
    }

    /// Whether it is a later export of most of the subjects that another of the feed's files lists.
    fn takes_the_place_of(&self, drafted: &Drafted, file: &str) -> bool {
        let is_replaced = |other: &Source| {
            self.lists_most_of(other) || drafted.draft.unlisted(other, &self.named).is_empty()
        };
        matches!(drafted.kind, FileKind::Newest(_))
            && self.ledger.file(self.feed.number, file).is_some_and(is_replaced)
    }

    fn row_problems(
        &self,
        drafted: &Drafted<'a>,
        replaced: &[String],
        has_news: bool,
        is_doubted: bool,
    ) -> Vec<Problem> {
        let Drafted { kind, draft, source, restored, .. } = drafted;
        let (intake, rules, extract) = (self.intake, self.rules, self.extract);
        let review = Disputes { intake, draft, rules, source, has_news, old_name: self.old_name(*kind) };
        if rules.is_snapshot() && !self.leads(*kind) {
            return Vec::new();
        } else if is_doubted || matches!(kind, FileKind::Delayed(_)) {
            return review.rejections(extract).chain(review.shortfall(extract)).collect();
        }
        let mut problems = review.problems(extract);
        problems.extend(review.restored(extract, restored).chain(review.dropped(extract, replaced.iter())));
        problems.extend(review.kept_by_hand().into_iter().chain(review.shortfall(extract)));
        problems
    }

    fn only_adds(&self, Drafted { draft, .. }: &Drafted, profile: &Profile) -> bool {
        let is_first_word = |(_, logged, now): (&str, &[Claim], &[Claim])| {
            !logged.iter().any(|claim| claim.says.is_known() && draft.is_of(self.feed.number, claim))
                && now.iter().all(|claim| claim.says != Says::Absent || logged.contains(claim))
        };
        profile.changes.reversals() == 0
            && profile.damage.is_empty()
            && self.extract.doubts.is_empty()
            && self.extract.rejected.is_empty()
            && self.extract.emptiness.is_none()
            && draft.edits().all(is_first_word)
    }

    fn weigh(&self, kind: FileKind<'a>) -> Change {
        let (drafted, doubt) = self.settle(kind);
        let Reviewed { drafted, profile, response, replaced } = self.review(drafted);
        let (name, mark) = (&self.rules.name, self.mark);
        let question = |kind, reason| Problem::new(kind, name, &mark.file, reason).acceptable(&mark.sha256);
        let has_news = matches!(drafted.kind, FileKind::Newest(None)) || !drafted.renewed.is_empty();
        let is_doubted = doubt.is_some();
        let mut found = self.row_problems(&drafted, &replaced, has_news, is_doubted);
        found.extend(similar_ids::side_by_side(&drafted.draft, self.rules, &self.named, &mark.file));
        found.extend(doubt.map(|why| question(ProblemKind::Doubtful, why)).or(spared_doubt(
            name,
            mark,
            drafted.spared,
        )));
        if self.leads(drafted.kind) || !self.rules.is_snapshot() {
            found.extend(self.intake.column_problems(name, &mark.file, &self.extract.doubts));
        }
        let (mut holds, damage) = (Vec::new(), profile.damage.clone());
        match response {
            // One question at a time: the damage is reported if the file turns out to be the newest.
            Response::Report if is_doubted && !matches!(drafted.kind, FileKind::Newest(_)) => {}
            Response::Take => {}
            Response::Report => found.push(question(
                ProblemKind::Suspect,
                Reason::Damaged { damage, set_aside: profile.set_aside },
            )),
            Response::Hold(anomaly) => {
                let input = HeldInput::File {
                    effect: profile.changes,
                    emptiness: self.extract.emptiness.clone(),
                    damage,
                };
                holds.push(question(ProblemKind::Held, Reason::Held { input: input.into(), anomaly }));
            }
        }

        // An export with no news still shows that its sender is alive.
        let has_new_bytes = self.ledger.sources().iter().all(|other| other.sha256() != Some(&mark.sha256));
        let is_new = has_news || (has_new_bytes && self.leads(drafted.kind));
        let (ended, only_adds) =
            (self.ended(&drafted, has_news, is_doubted), self.only_adds(&drafted, &profile));
        let import = Import {
            number: self.rank,
            feed: name.clone(),
            rank: if is_new { self.rank } else { drafted.source.rank },
            rows: self.extract.rows.len(),
            input: Input::File(mark.clone()),
            profile: Some(profile),
        };
        Change { imports: vec![import], holds, ended, found, only_adds, ..Change::from_draft(drafted.draft) }
    }
}

/// What is left to record of a file that has been taken before.
pub struct Reread {
    /// With its new time. An old file's time is what tells its renaming from a new export with the same rows.
    pub touched: Option<Source>,
    /// It may have been refused or held in between, and put back as it was.
    pub ended: Vec<Problem>,
}

impl Intake<'_> {
    /// `None` unless these very bytes were taken under this name.
    pub fn reread(self, rules: &FeedRules, mark: &FileMark) -> Option<Reread> {
        let own = self.ledger.file(self.ledger.feed_named(&rules.name)?.number, &mark.file)?;
        let last = own.file.as_ref()?;
        let is_accepted = self.problems.acceptance(&rules.name, &mark.file, Some(&mark.sha256)).is_some();
        // What an earlier version took, this one may refuse.
        let is_unread = own.partly_known_since.is_some();
        if (&last.sha256, &last.mapping) != (&mark.sha256, &mark.mapping) || is_accepted || is_unread {
            return None;
        }
        let is_old = self.ledger.newest_file(own.feed).is_some_and(|newest| newest.number != own.number);
        let is_over = |problem: &&Problem| {
            (problem.kind == ProblemKind::Held || problem.is_of_an_unread_file())
                && problem.is_about(&rules.name, &mark.file)
        };
        Some(Reread {
            touched: (is_old && last.modified != mark.modified)
                .then(|| Source { file: Some(mark.clone()), ..own.clone() }),
            ended: self.problems.iter().filter(is_over).cloned().collect(),
        })
    }

    /// `is_listed` says whether the feed's folder now holds a file of some name.
    pub fn weigh_file(
        self,
        rules: &FeedRules,
        mark: &FileMark,
        extract: &Extract,
        is_listed: &dyn Fn(&str) -> bool,
    ) -> Change {
        let Some(feed) = self.ledger.feed_named(&rules.name) else { return Change::default() };
        let file = Weighing {
            intake: self,
            ledger: self.ledger,
            rules,
            feed,
            mark,
            extract,
            content: extract.content(),
            named: named(extract),
            rank: self.ledger.last_rank.plus(1),
            acceptance: self.problems.acceptance(&rules.name, &mark.file, Some(&mark.sha256)),
            is_ahead: follow_up::is_ahead(self.ledger, extract),
        };
        let is_same_delivery = file.is_older()
            || [ProblemKind::File, ProblemKind::Held].iter().any(|&kind| file.is_open(kind, &mark.file));
        let kind = file.kind(is_listed, self.problems.waiting_since(&mark.file).filter(|_| is_same_delivery));
        // Rows that were set aside must be judged again, whatever has happened to their file.
        let is_unsettled = kind.own().is_some_and(|own| own.has_set_aside) && file.leads(kind);
        let is_put_first = is_unsettled
            || file.acceptance.is_some_and(|it| it.problem.kind != ProblemKind::Held || rules.is_snapshot());
        file.weigh(if is_put_first { FileKind::Newest(kind.own()) } else { kind })
    }
}
