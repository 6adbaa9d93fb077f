//! One subject's claims, and why one of them stands.

use chrono::NaiveDate;
use serde::Serialize;

use super::page::Page;
use super::{history, words};
use crate::config::Trial;
use crate::subjects::{CountsAs, Number, Objection, Problem, Says, Value};
use crate::text::count;
use crate::time::{Time, show};
use crate::trial::{Explained, Explanation, Fate, TrialState};

#[derive(Serialize)]
pub struct ShownExplanation {
    trial: String,
    subject: String,
    blinded: bool,
    counted: Option<Value>,
    baseline: Option<Number>,
    claims: Vec<ShownClaim>,
    problems: Vec<Problem>,
    #[serde(skip)]
    verdict: CountsAs,
}

#[derive(Serialize)]
struct ShownClaim {
    kind: &'static str,
    source: String,
    line: Option<u64>,
    file_sha256: Option<String>,
    recorded_at: Time,
    says: String,
    outcome: Option<Value>,
    date: Option<NaiveDate>,
    stands: bool,
    why: &'static str,
    reason: Option<String>,
    repeated_in: Vec<String>,
    /// The later input that last moved its follow-up.
    followed_in: Option<String>,
}

fn says(claim: &Explained) -> String {
    match claim.says {
        Says::Pending => "no outcome yet".into(),
        Says::Unreadable(_) => "a rejected row".into(),
        Says::Absent => "not listed, or filtered out".into(),
        Says::NoBetter | Says::MayCorrect => "no success in these rows".into(),
        Says::TreatmentArm => "the treatment arm".into(),
        Says::ControlArm => "the control arm".into(),
        Says::OtherArm => "an arm that `where` leaves out".into(),
        says => {
            let followed = claim.followed.as_ref().map_or(0.0, |followed| followed.0);
            let without_arm = || says.observed().map(|observed| history::observation(observed, followed));
            claim.value.map(history::value).or_else(without_arm).unwrap_or("does not count".into())
        }
    }
}

fn why(claim: &Explained) -> &'static str {
    match claim.fate {
        Fate::Stands if claim.kind == "person" => "stands: no feed has said anything new since this ruling",
        Fate::Stands => "stands: it is the newest claim that is no repeat",
        Fate::GivesFollowUp => "gives the latest follow-up",
        Fate::Overruled => "overruled by a later claim",
        Fate::Replaced => "replaced when its source was read again",
        Fate::Objection(_) if matches!(claim.says, Says::NoBetter | Says::MayCorrect) => {
            "leaves an earlier success standing"
        }
        Fate::Objection(Objection::NoOutcome) => "gives no outcome",
        Fate::Objection(Objection::Withdrawn) if claim.kind == "person" => {
            "overturned by a feed's later change"
        }
        Fate::Objection(Objection::Withdrawn) => {
            "does not count: a newer export or a new mapping has taken its place"
        }
        Fate::Objection(Objection::Repeat) => "only repeats what its feed had said",
        Fate::Objection(Objection::Ruled) => "only repeats what a person overruled",
        Fate::Objection(Objection::Retracted) => "cannot bring back a subject whom a person retracted",
    }
}

impl ShownExplanation {
    pub fn new(trial: &Trial, state: &TrialState, subject: &str, explanation: Explanation) -> Self {
        let claim = |claim: Explained| ShownClaim {
            kind: claim.kind,
            line: claim.line,
            recorded_at: claim.recorded,
            says: says(&claim),
            followed_in: claim.followed.as_ref().and_then(|followed| followed.1.as_deref().map(String::from)),
            outcome: claim.value,
            date: claim.date,
            stands: claim.fate == Fate::Stands,
            why: why(&claim),
            source: claim.by,
            file_sha256: claim.file_sha256,
            reason: claim.reason,
            repeated_in: claim.repeated_in,
        };
        let Explanation { counted, verdict, claims, problems } = explanation;
        let (blinded, claims) = (trial.is_blind(state), claims.into_iter().map(claim).collect());
        let (trial, baseline) = (trial.id.clone(), state.ledger.baseline_value(subject));
        Self { trial, subject: subject.into(), blinded, counted, baseline, claims, problems, verdict }
    }

    pub fn text(&self) -> String {
        let mut page = Page::default();
        page.heading(format!("{}: {}", self.trial, self.subject));
        page.paragraph(if self.blinded { words::CONFIDENTIAL } else { "" });
        let uncounted = match self.verdict {
            CountsAs::Waits => "It waits for its arm.",
            CountsAs::OtherArm => "It does not count, since its arm is left out.",
            _ => "It does not count.",
        };
        page.lead(self.counted.map_or(uncounted.into(), |value| {
            format!(
                "It counts as {}{}{}.",
                if value.observed.success().is_some() { "a " } else { "" },
                history::value(value),
                history::from_baseline(self.baseline)
            )
        }));
        for (claim, number) in self.claims.iter().zip(1..) {
            let place = claim
                .line
                .map(|line| format!(", {} {line}", if claim.kind == "file" { "line" } else { "message" }));
            let dated = claim.date.map(|date| format!(", dated {date}"));
            let repeats = match &claim.repeated_in[..] {
                [] => None,
                all @ ([_] | [_, _] | [_, _, _]) => Some(all.join(", ")),
                all @ [first, .., last] => {
                    Some(format!("{}, from {first} to {last}", count(all.len(), "later file")))
                }
            };
            let facts = [
                ("Says", Some(claim.says.clone() + &dated.unwrap_or_default())),
                ("Reason", claim.reason.clone()),
                ("Recorded", Some(show(claim.recorded_at))),
                ("Also in", repeats),
                ("Follow-up from", claim.followed_in.clone()),
                ("Verdict", Some(claim.why.into())),
            ];
            page.paragraph(format!("{number}. {}{}", claim.source, place.unwrap_or_default()));
            page.facts(facts.into_iter().filter_map(|(label, fact)| Some((label, fact?))));
        }
        page.list(self.problems.iter().map(Problem::to_string)).text()
    }
}
