//! Recording what the intake has decided.

use std::sync::Arc;

use super::Round;
use crate::subjects::{
    Change, Claims, FeedRules, FileMark, Import, Input, Intake, Problem, ProblemKind, QueueMark, Rank,
    Reason, Recount, Reread, Says,
};
use crate::time::midnight;
use crate::trial::log_events::{Accepted, Entry, Event, Outcome, Retraction};

impl Round<'_> {
    pub fn intake(&self) -> Intake<'_> {
        let (ledger, problems) = (&self.state.ledger, &self.state.problems);
        Intake {
            ledger,
            problems,
            now: self.now.min(self.shown),
            follows_dates: self.state.periods.closes.is_empty(),
            orders_outcomes: self.state.looks_to_judge().iter().any(|look| look.is_in_successes()),
        }
    }

    /// Records the configured feeds if they differ from the log's. No claim changes here.
    pub fn configure(&mut self, configured: &[&FeedRules], covers: &dyn Fn(usize, &str) -> bool) {
        if let Some((change, problems)) = self.intake().reconfigure(configured, covers) {
            self.emit(Event::Feeds(change.into()), "configuration");
            self.replace_problems(|_| true, problems);
        }
        let guesses = configured.iter().filter_map(|rules| rules.unconfirmed_problem());
        self.replace_problems(|problem| problem.kind == ProblemKind::Unconfirmed, guesses);
    }

    /// Whether these very bytes were taken under this name, so that they need not be read.
    pub fn has_taken(&mut self, rules: &FeedRules, mark: &FileMark) -> bool {
        let Some(Reread { touched, ended }) = self.intake().reread(rules, mark) else { return false };
        if let Some(source) = touched {
            self.emit(
                Event::Claims(Claims { sources: vec![source], ..Claims::default() }.into()),
                &mark.file,
            );
        }
        self.replace_problems(|problem| ended.contains(problem), []);
        true
    }

    /// Raises a problem that only a person can end. If the stream has lost its past, `resume` says
    /// where it carries on.
    pub fn note_loss(&mut self, rules: &FeedRules, what: &str, resume: Option<&QueueMark>) {
        if let Some(mark) = resume {
            let (number, input) = (self.state.ledger.last_rank.plus(1), Input::Queue(mark.clone()));
            let import = Import {
                number,
                feed: rules.name.clone(),
                rank: Rank::OLDEST,
                rows: 0,
                input,
                profile: None,
            };
            self.emit(Event::Import(import.into()), &rules.name);
        }
        let lost =
            Problem::new(ProblemKind::Lost, &rules.name, &rules.name, Reason::MessagesLost(what.into()));
        self.replace_problems(|_| false, [lost.acceptable_as_it_is()]);
    }

    /// Records the change, or why it must wait. Says whether it was taken.
    pub fn take(&mut self, change: Change) -> bool {
        let Change { imports, claims, recounts, holds, ended, found, .. } = change;
        let is_accepted = |hold: &Problem| {
            self.state.problems.acceptance(&hold.feed, &hold.file, hold.sha256.as_deref()).is_some()
        };
        if !holds.is_empty() && !holds.iter().any(is_accepted) {
            let is_replaced = |problem: &Problem| {
                matches!(
                    problem.kind,
                    ProblemKind::Held | ProblemKind::File | ProblemKind::Doubtful | ProblemKind::Suspect
                ) && holds.iter().any(|hold| (&hold.feed, &hold.file) == (&problem.feed, &problem.file))
            };
            self.replace_problems(is_replaced, holds.clone());
            return false;
        }
        let mut cause: Arc<str> = "configuration".into();
        for import in imports {
            cause = match &import.input {
                Input::File(mark) => mark.file.as_str().into(),
                Input::Queue(_) => import.feed.as_str().into(),
            };
            self.emit(Event::Import(import.into()), &cause);
        }
        if !claims.remapped.is_empty() {
            cause = "configuration".into();
        }
        if claims != Claims::default() {
            self.emit(Event::Claims(claims.into()), &cause);
        }
        let found: Vec<Problem> =
            found.into_iter().filter(|problem| !self.state.problems.was_dismissed(problem)).collect();
        let rejected = found.iter().filter(|problem| problem.kind == ProblemKind::Row).count();
        self.join_first_rows(&recounts, rejected);
        self.recount(recounts, &cause);
        self.replace_problems(|problem| ended.contains(problem), found);
        let conflicts = self.intake().conflicts();
        self.replace_problems(|problem| problem.kind == ProblemKind::Conflict, conflicts);
        true
    }

    /// Accepts a held change in nobody's name, to show what it would do.
    pub fn accept_held(&mut self, held: &Problem) {
        let (file, sha256) = (held.file.clone(), held.sha256.clone().unwrap_or_default());
        self.emit(Event::Accepted(Accepted { file, sha256, same_subjects: false, reason: None }), "dry run");
    }

    /// Brings the count in line with the claims, with an event for each subject that changes.
    fn recount(&mut self, recounts: Vec<Recount>, cause: &Arc<str>) {
        let last_retraction = recounts.iter().rposition(|recount| recount.now.is_none());
        let mut source = cause.clone();
        for (i, recount) in recounts.into_iter().enumerate() {
            let ledger = &self.state.ledger;
            // Shorter follow-up is the doing of this input, and not of the claim that it repeats.
            let is_shortened =
                recount.was.zip(recount.now).is_some_and(|(was, now)| Says::from(was) == now.into());
            let claim = recount.stands.filter(|claim| claim.says.is_known() && !is_shortened);
            let from = claim.and_then(|claim| ledger.source(claim.source));
            let name = from.map_or(&**cause, |from| ledger.name_of(from));
            if *source != *name {
                source = name.into();
            }
            let import = Some(from.map_or(ledger.last_rank, |from| from.import));
            let (date, line) =
                (claim.and_then(|claim| claim.date), claim.map(|claim| claim.line).filter(|&line| line > 0));
            let Recount { subject, was, now, stands } = recount;
            let event = match (was, now) {
                (_, Some(now)) => {
                    let was = was.filter(|&was| !now.follows_on(was));
                    let outcome = Outcome { date, was, import, line, ..Outcome::new(subject, now) };
                    if was.is_some() { Event::Correction(outcome) } else { Event::Outcome(outcome) }
                }
                (Some(was), None) => {
                    let lacked = if stands.is_some() { "an arm to count in" } else { "an outcome" };
                    let reason = Some(format!("no source gives {lacked} any more"));
                    Event::Retraction(Retraction { subject, was, import, reason })
                }
                (None, None) => continue,
            };
            self.push(Entry { event, happened: date.map_or(self.now, midnight), source: source.clone() });
            if self.plan.protocol.schedule.calendar.is_none() && last_retraction.is_none_or(|last| i >= last)
            {
                self.tick();
            }
        }
    }
}
