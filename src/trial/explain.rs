//! Every claim that has been made about one subject, and what became of each.

use std::collections::HashMap;
use std::sync::Arc;

use chrono::NaiveDate;

use super::log_events::{Event, Exclusion, Logged, Outcome, Retraction};
use super::state::TrialState;
use crate::subjects::{
    Claim, CountsAs, Fact, Objection, Problem, Rank, Says, Value, latest_follow_up, objection, standing_on,
};
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    Stands,
    /// Another stands, but the subject's follow-up is this one's.
    GivesFollowUp,
    /// A later claim stands.
    Overruled,
    Objection(Objection),
    /// Its source has been read again since, and it is no longer among the claims.
    Replaced,
}

#[derive(Debug)]
pub struct Explained {
    pub says: Says,
    /// What it alone would count as.
    pub value: Option<Value>,
    /// A censored subject's days, and the later input that gave them, if one did.
    pub followed: Option<(f64, Option<Arc<str>>)>,
    pub fate: Fate,
    /// The file as it is now called, the queue, or the person.
    pub by: String,
    pub kind: &'static str,
    /// The line or the message's number.
    pub line: Option<u64>,
    pub file_sha256: Option<String>,
    pub date: Option<NaiveDate>,
    pub recorded: Time,
    /// A person's reason, or why the row was rejected.
    pub reason: Option<String>,
    /// The later exports that say the same.
    pub repeated_in: Vec<String>,
}

#[derive(Debug)]
pub struct Explanation {
    pub counted: Option<Value>,
    pub verdict: CountsAs,
    /// Oldest first.
    pub claims: Vec<Explained>,
    pub problems: Vec<Problem>,
}

/// Follows one subject through a trial's events. The state alone forgets claims that cannot matter.
pub struct Explainer {
    id: String,
    state: TrialState,
    /// Each claim with when it was recorded, and the hash of its file then.
    seen: Vec<(Claim, Time, Option<String>)>,
    /// By rank, for all subjects, since a ruling follows its subject to a new id.
    rulings: HashMap<Rank, (Arc<str>, Option<String>, Time)>,
    /// The file or queue of each import, by its number.
    imports: HashMap<Rank, Arc<str>>,
    /// Why a row was rejected, by its file and line.
    reasons: HashMap<(String, u64), String>,
}

fn is_same(a: &Claim, b: &Claim) -> bool {
    (a.rank, a.source, a.line, a.says) == (b.rank, b.source, b.line, b.says)
}

impl Explainer {
    pub fn new(id: &str) -> Self {
        let (seen, rulings, imports, reasons) = Default::default();
        Self { id: id.into(), state: TrialState::default(), seen, rulings, imports, reasons }
    }

    pub fn state(&self) -> &TrialState {
        &self.state
    }

    pub fn apply(&mut self, Logged { entry, recorded, .. }: &Logged) {
        self.state.apply(entry, *recorded);
        let ledger = &self.state.ledger;
        match &entry.event {
            Event::Outcome(Outcome { import: None, reason, .. })
            | Event::Correction(Outcome { import: None, reason, .. })
            | Event::Upheld(Outcome { reason, .. })
            | Event::Exclusion(Exclusion { reason, .. })
            | Event::Retraction(Retraction { import: None, reason, .. }) => {
                self.rulings.insert(ledger.last_rank, (entry.source.clone(), reason.clone(), *recorded));
            }
            Event::Import(import) => drop(self.imports.insert(import.number, entry.source.clone())),
            Event::Rejected(problem) if problem.is_about_subject(&self.id) => {
                self.reasons.insert((problem.file.clone(), problem.line.unwrap_or(0)), problem.words());
            }
            _ => {}
        }
        for claim in ledger.claims(&self.id) {
            if let Some((seen, ..)) = self.seen.iter_mut().find(|(other, ..)| is_same(other, claim)) {
                seen.followed = claim.followed;
            } else {
                let sha256 = ledger.source(claim.source).and_then(|source| source.sha256()).map(String::from);
                self.seen.push((*claim, *recorded, sha256));
            }
        }
    }

    pub fn finish(&self) -> Explanation {
        let (ledger, mut seen) = (&self.state.ledger, self.seen.clone());
        let claims = ledger.claims(&self.id);
        seen.sort_by_key(|(claim, ..)| claim.order());
        // Without a list, a ruling's arm is no fact of its own.
        let has_arms = claims.iter().any(|claim| !claim.says.is_whole() && claim.says.is_known());
        let stands_on = |fact: Fact| standing_on(fact, claims).filter(|_| fact.is_outcome() || has_arms);
        let followed = ledger.counted(&self.id).filter(|value| value.observed.is_censored());
        let follower = followed.and_then(|_| latest_follow_up(claims, |_| true));
        let explain = |(claim, recorded, file_sha256): (Claim, Time, Option<String>)| {
            let fate = match claims.iter().position(|other| is_same(other, &claim)) {
                None => Fate::Replaced,
                Some(i)
                    if [Fact::Outcome, Fact::Arm].iter().any(|&fact| stands_on(fact) == Some(&claims[i])) =>
                {
                    Fate::Stands
                }
                Some(i) if Some(&claims[i]) == follower => Fate::GivesFollowUp,
                Some(i) => objection(claims, i).map_or(Fate::Overruled, Fate::Objection),
            };
            let (source, ruling) =
                (ledger.source(claim.source), self.rulings.get(&claim.rank).filter(|_| claim.is_ruling()));
            let by = source
                .map(|source| ledger.name_of(source))
                .or(ruling.map(|(who, ..)| &**who))
                .unwrap_or_default();
            let rejection = self.reasons.get(&(by.into(), claim.line)).filter(|_| claim.says.is_unreadable());
            let later =
                ledger.sources().iter().filter(|other| source.is_some() && other.number > claim.source);
            let repeats =
                later.filter(|other| ledger.said(claims, other).is_some_and(|held| is_same(held, &claim)));
            let later = self.imports.get(&claim.followed.rank).filter(|_| claim.followed.rank > claim.rank);
            Explained {
                says: claim.says,
                value: claim.value(),
                followed: claim.says.is_censored().then(|| (claim.followed.days.get(), later.cloned())),
                fate,
                by: by.into(),
                kind: source
                    .map_or("person", |source| if source.file.is_some() { "file" } else { "message" }),
                line: Some(claim.line).filter(|&line| line > 0),
                file_sha256,
                date: claim.date,
                recorded: ruling.map_or(recorded, |&(.., recorded)| recorded),
                reason: ruling.and_then(|(_, reason, _)| reason.as_ref()).or(rejection).cloned(),
                repeated_in: repeats.map(|other| ledger.name_of(other).into()).collect(),
            }
        };
        let problems = self
            .state
            .problems
            .iter()
            .filter(|problem| problem.is_about_subject(&self.id))
            .cloned()
            .collect();
        Explanation {
            counted: ledger.counted(&self.id),
            verdict: CountsAs::of(claims),
            claims: seen.into_iter().map(explain).collect(),
            problems,
        }
    }
}
