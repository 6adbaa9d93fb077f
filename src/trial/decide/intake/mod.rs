//! Taking in files, messages and edits of the configuration.
//!
//! Each is first weighed into a `Change`: the claims that it makes, and what they would do to the
//! count. `Pass::take` then records it, or holds it for a person.

mod best_response;
mod disputes;
mod feeds;
mod file;
mod follow_up;
mod messages;
mod remap;
mod series;
mod similar_ids;

use std::collections::BTreeSet;
use std::sync::Arc;

use sha2::{Digest, Sha256};

pub use file::PARTIAL;
pub use remap::Rereader;
pub(super) use similar_ids::lookalike;

use super::Pass;
use crate::text::{count, quoted};
use crate::time::midnight;
use crate::trial::claims::{Claims, Draft, Effect, FileMark, MappingMark, Mode, Says, Step, Value, Verdict};
use crate::trial::event::{Accepted, Entry, Event, Import, Input, Outcome, Retraction};
use crate::trial::problem::{Problem, ProblemKind};
use crate::trial::state::TrialState;

/// A change that removes or flips fewer subjects than this is unusual only if it empties a feed.
const FEW_CHANGES: usize = 5;

/// What the configuration says of a feed, without its plumbing.
#[derive(Clone, Debug, Default)]
pub struct FeedRules {
    /// As given; or else its pattern or its queue, with " #2" added if another feed has the same.
    pub name: String,
    /// Its pattern or its queue, if it was given a name.
    pub origin: Option<String>,
    pub stream: Option<String>,
    pub mapping: MappingMark,
    /// The share of subjects that one change may remove or flip unasked.
    pub hold_above: f64,
    /// A success stands against a subject's later rows.
    pub keeps_best: bool,
}

impl FeedRules {
    fn is_snapshot(&self) -> bool {
        self.mapping.mode == Mode::Snapshot
    }

    /// Whether news of a subject from this feed can answer a problem with it.
    fn can_answer(&self, state: &TrialState, problem: &Problem) -> bool {
        let gives = state.ledger.feed_named(&problem.feed).map(|feed| state.ledger.gives(feed));
        problem.kind != ProblemKind::Conflict && gives.is_none_or(|gives| gives == self.mapping.gives)
    }

    /// Why a change with this effect must wait for a person, if it must.
    fn objection_to(&self, state: &TrialState, effect: Effect, empties_feed: bool) -> Option<String> {
        let reversals = effect.reversals();
        let waiting = if reversals > 0 { state.ledger.without_arm(Verdict::Waits).count() } else { 0 };
        let known = state.subjects() as usize + waiting;
        let is_unusual =
            (reversals >= FEW_CHANGES || empties_feed) && reversals as f64 > self.hold_above * known as f64;
        // Events are a small part of the subjects, and all of the evidence.
        if effect.events >= FEW_CHANGES && effect.events as f64 > self.hold_above * f64::from(state.known()) {
            let hint = " (most move later, as they do if the time's unit has changed or \
                        the flag is coded the wrong way round)";
            let hint = if 2 * effect.later_events > effect.events { hint } else { "" };
            return Some(format!(
                "would retract or change {} of {} events{hint}",
                effect.events,
                state.known()
            ));
        }
        // A few late reports are usual, so it takes far more of these.
        if effect.backdated >= 2 * FEW_CHANGES
            && effect.backdated as f64 > (5.0 * self.hold_above) * f64::from(state.known())
            && self.hold_above < 1.0
        {
            return Some(format!(
                "would give {} subjects an event months before they were last seen without one",
                effect.backdated
            ));
        }
        is_unusual.then(|| format!("would retract or change {reversals} of {known} subjects"))
    }
}

/// What taking an input would do.
#[derive(Default)]
pub struct Change {
    imports: Vec<Import>,
    claims: Claims,
    steps: Vec<Step>,
    /// Why it must wait, for each feed that it concerns. Accepting any of these lets it through.
    holds: Vec<Problem>,
    /// The problems that it ends, and those that it finds or keeps.
    ended: BTreeSet<Problem>,
    found: Vec<Problem>,
    only_adds: bool,
}

impl Change {
    /// Its steps come in the order that keeps the clock right: corrections, then as many additions
    /// as there are retractions, then those, and last the additions that may close periods.
    fn from_draft(draft: Draft) -> Self {
        let (claims, mut steps) = draft.finish();
        let date = |step: &Step| step.stands.and_then(|claim| claim.date);
        let is_censored = |step: &Step| step.now.is_some_and(|now| now.observed.is_censored());
        let all_dated =
            steps.iter().all(|step| step.is_reversal() || is_censored(step) || date(step).is_some());
        // Outcomes that waited for their arms come in their own order, and not in the list's.
        let waited =
            |step: &Step| step.stands.filter(|claim| claim.says.arm().is_none()).map(|claim| claim.order());
        let goes = steps.iter().filter(|step| step.now.is_none()).count();
        steps.sort_by_key(|step| match step.is_reversal() {
            true => (usize::from(step.now.is_none()), None, None),
            false if is_censored(step) => (2, None, None),
            false => (3, date(step).filter(|_| all_dated), waited(step)),
        });
        let comes = steps.partition_point(Step::is_reversal);
        let end = steps.len().min(comes + goes);
        steps[comes - goes..end].rotate_left(goes);
        Self { claims, steps, ..Self::default() }
    }

    /// How many times it would remove or flip a subject.
    pub fn reversals(&self) -> usize {
        self.steps.iter().filter(|step| step.is_reversal()).count()
    }

    /// Whether it is safe even from half a file, since the whole will say the same of these subjects.
    pub fn only_adds(&self) -> bool {
        self.only_adds
    }
}

/// Names exactly the subjects that would go or flip, so that accepting one change accepts no other.
fn token(draft: &Draft, purpose: &str) -> String {
    let mut reversals: Vec<(&str, Option<Value>)> = draft.reversals().collect();
    reversals.sort_by_key(|(key, _)| *key);
    hex::encode(Sha256::digest(serde_json::to_vec(&(purpose, reversals)).unwrap_or_default()))
}

fn held(feed: &str, file: &str, token: &str, reason: String) -> Problem {
    Problem::new(ProblemKind::Held, feed, file, format!("held: {reason}")).acceptable(token)
}

/// The command that accepts one file's or feed's problems, safe to paste into a shell.
fn accept(name: &str) -> String {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "/._-:".contains(c));
    let name = if is_plain { name.into() } else { format!("'{}'", name.replace('\'', "'\\''")) };
    format!("`trialwatch record accept {name}`")
}

/// The question about a snapshot that lacks `spared` subjects, but has a row that may be anyone's.
fn spared_doubt(feed: &str, mark: &FileMark, spared: usize) -> Option<Problem> {
    let reason = format!(
        "it lacks {} who still count, since a row with no readable id may be theirs; mend that row, or retract them with {}",
        count(spared, "subject"),
        accept(&mark.file)
    );
    (spared > 0)
        .then(|| Problem::new(ProblemKind::Doubtful, feed, &mark.file, reason).acceptable(&mark.sha256))
}

fn conflict(id: &str) -> Problem {
    let reason = format!(
        "{} has one arm there or by a ruling, and another beside its outcome, so it does not count; mend one, \
         or settle it with `trialwatch record outcome --arm`",
        quoted(id)
    );
    Problem {
        subject: Some(id.into()),
        ..Problem::new(ProblemKind::Conflict, "", "the randomisation list", reason)
    }
}

impl Pass<'_> {
    /// Records the change, or why it must wait. Says whether it was taken.
    pub fn take(&mut self, change: Change) -> bool {
        let Change { imports, claims, steps, holds, ended, found, .. } = change;
        let is_accepted = |hold: &Problem| {
            self.state().acceptance(&hold.feed, &hold.file, hold.sha256.as_deref()).is_some()
        };
        if !holds.is_empty() && !holds.iter().any(is_accepted) {
            let is_replaced = |problem: &Problem| {
                matches!(problem.kind, ProblemKind::Held | ProblemKind::File | ProblemKind::Doubtful)
                    && holds.iter().any(|hold| (&hold.feed, &hold.file) == (&problem.feed, &problem.file))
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
            found.into_iter().filter(|problem| !self.state().was_dismissed(problem)).collect();
        let rejected = found.iter().filter(|problem| problem.kind == ProblemKind::Row).count();
        self.join_first_rows(&steps, rejected);
        self.recount(steps, &cause);
        self.replace_problems(|problem| ended.contains(problem), found);
        let conflicts: Vec<Problem> =
            self.state().ledger.without_arm(Verdict::Conflict).map(conflict).collect();
        self.replace_problems(|problem| problem.kind == ProblemKind::Conflict, conflicts);
        true
    }

    /// Accepts a held change in nobody's name, to show what it would do.
    pub fn accept_held(&mut self, held: &Problem) {
        let (file, sha256) = (held.file.clone(), held.sha256.clone().unwrap_or_default());
        self.emit(Event::Accepted(Accepted { file, sha256, reason: None }), "rehearsal");
    }

    /// Brings the count in line with the claims, with an event for each subject that changes.
    fn recount(&mut self, steps: Vec<Step>, cause: &Arc<str>) {
        let last_retraction = steps.iter().rposition(|step| step.now.is_none());
        let mut source = cause.clone();
        for (i, step) in steps.into_iter().enumerate() {
            let ledger = &self.state().ledger;
            // Shorter follow-up is the doing of this input, and not of the claim that it repeats.
            let is_shortened = step.was.zip(step.now).is_some_and(|(was, now)| Says::from(was) == now.into());
            let claim = step.stands.filter(|claim| claim.says.is_known() && !is_shortened);
            let from = claim.and_then(|claim| ledger.source(claim.source));
            let name = from.map_or(&**cause, |from| ledger.name_of(from));
            if *source != *name {
                source = name.into();
            }
            let import = Some(from.map_or(ledger.last_rank, |from| from.import));
            let (date, line) =
                (claim.and_then(|claim| claim.date), claim.map(|claim| claim.line).filter(|&line| line > 0));
            let Step { subject, was, now, stands } = step;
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
            if self.plan.schedule.calendar.is_none() && last_retraction.is_none_or(|last| i >= last) {
                self.tick();
            }
        }
    }
}
