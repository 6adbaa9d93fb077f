//! What the reader of a status must know, or do, that the figures do not show.

use super::outlook::Outlook;
use super::{hazards, memo, words};
use crate::config::Trial;
use crate::model::{Data, Plan, Position, Protocol};
use crate::subjects::{Problem, ProblemKind};
use crate::text::count;
use crate::trial::{Audience, Clearance, Phase, TrialState};

pub fn notes(trial: &Trial, state: &TrialState, at: &Position, outlook: Option<&Outlook>) -> Vec<String> {
    let plan = trial.plan_of(state);
    let mut notes = memo::cautions(&plan.protocol, at);
    notes.extend(hazards::unplanned_delay(&plan.protocol, state, at));
    notes.extend(at.look_due(&plan.protocol).map(|due| look_due(&plan.protocol, state, at, due)));
    notes.extend(next_step(plan, state, at));
    let is_a_guess = |problem: &Problem| problem.kind == ProblemKind::Unconfirmed;
    notes.extend(state.problems.iter().any(is_a_guess).then(|| {
        "This advice rests on a guess at what the export's columns mean, and may be the wrong way round. \
         The problems below say what to confirm."
            .into()
    }));
    notes.extend(words::some_of(&state.ledger.at_odds_with_feeds()).map(|who| {
        let (what, flags) = match plan.protocol.design.data {
            Data::Times => ("arm, start or stratum", "--arm, --start or --stratum"),
            Data::Values if state.ledger.maps_a_baseline() => ("arm or baseline", "--arm or --baseline"),
            Data::Values | Data::YesNo => ("arm", "--arm"),
        };
        format!("A ruling keeps {who} in another {what} than the feeds give. If they are right, record it again with {flags}.")
    }));
    if state.is_ahead_of_its_data(plan) && state.readout_period(&plan.protocol).is_some() {
        let data = match at.result(&plan.protocol) {
            None => format!(
                "lack {}",
                count(at.missing(&plan.protocol).iter().sum::<u32>(), plan.protocol.design.noun())
            ),
            Some(passed) => format!("{} the test", if passed { "pass" } else { "fail" }),
        };
        notes.push(format!(
            "The phase and the readout's date stand, though the data or the plan have changed, and the data now {data}. \
             State the result with `trialwatch record readout`; if the trial is not over, use `trialwatch record reopen`."
        ));
    }
    let overrules = |&passed: &bool| {
        Position { passed: None, ..*at }.is_complete(&plan.protocol)
            && at.passes(&plan.protocol) == Some(!passed)
    };
    if let Some(passed) = at.passed.filter(overrules) {
        let does = if passed { "fail" } else { "pass" };
        notes.push(format!(
            "The complete data {does} the plan's test, but the result on record overrules them."
        ));
    }
    for (name, ruling, words) in [
        ("readout", &state.progress.readout, ["failed", "passed"]),
        ("approval", &state.progress.approval, ["refused", "granted"]),
    ] {
        let said = ruling.as_ref().map(|ruling| {
            (words[usize::from(ruling.positive)], ruling.reason.as_deref().unwrap_or("no reason given"))
        });
        notes.extend(said.map(|(result, reason)| format!("The {name} is recorded as {result}: {reason}")));
    }
    notes.extend(outlook.map(|outlook| out_of_date(trial, state, at, outlook)).unwrap_or_default());
    notes
}

fn look_due(protocol: &Protocol, state: &TrialState, at: &Position, due: usize) -> String {
    let look = &protocol.design.looks[due];
    let seen = at.seen_by_due_look(protocol);
    let undated = seen.and_then(|_| state.undated_outcomes());
    let data = match seen {
        Some((_, first)) => format!(
            " on the first {} of the {} so far, {}, which have {}",
            look.at,
            at.known(),
            if undated.is_some() { "by their dates" } else { "in the order in which they came" },
            match first.range {
                (fewest, most) if fewest < most => format!("{fewest} to {most} successes"),
                (successes, _) => count(successes, "success"),
            }
        ),
        None if protocol.design.is_pooled => String::new(),
        None => " on the data so far".into(),
    };
    let ask = undated.and_then(|ids| words::some_of(&ids)).map(|who| {
        format!(
            " There is no date for {who}. Fill it in, or record the outcome again with `trialwatch record outcome --date`."
        )
    });
    format!(
        "Look {}, planned at {}, is due. Until its verdict is in, it is priced as falling now{data}. \
         State it with `trialwatch record look continue`, `efficacy` or `futility`, and add `--at` if the \
         committee saw another count than {}.{}",
        due + 1,
        count(look.at, protocol.design.noun()),
        if at.overrun_look(protocol).is_some() { "was planned" } else { "today's" },
        ask.unwrap_or_default()
    )
}

fn next_step(plan: &Plan, state: &TrialState, at: &Position) -> Option<String> {
    let protocol = &plan.protocol;
    let missing: u32 = at.missing(protocol).iter().sum();
    let what = match state.phase(plan) {
        Phase::AwaitingReadout
            if missing > 0 && at.trial_left > 0 && at.elapsed >= protocol.schedule.periods =>
        {
            format!(
                "The planned readout has passed with {} missing. If the trial has ended, say so with `trialwatch record readout`.",
                count(missing, protocol.design.noun())
            )
        }
        Phase::AwaitingReadout if missing == 0 => {
            format!(
                "The planned {}s are in. Once the result is final, state it with `trialwatch record readout`.",
                protocol.design.noun()
            )
        }
        Phase::InReview if at.is_overdue => "The regulator's decision is due, and is priced as still open. \
                                             State it with `trialwatch record approval`."
            .into(),
        Phase::InReview if protocol.schedule.calendar.is_none() => {
            "No outcome marks the periods of review. Close each with `trialwatch record period`.".into()
        }
        _ => return None,
    };
    Some(what)
}

/// A blinded reader gets one mail for each review, since a second would tell that the results have moved.
fn out_of_date(trial: &Trial, state: &TrialState, at: &Position, outlook: &Outlook) -> Vec<String> {
    let plan = trial.plan_of(state);
    let Some(review) = state.advice.review.as_ref().filter(|_| trial.is_blind(state)) else {
        return Vec::new();
    };
    let is_free = at.next_review(&plan.protocol) == at.elapsed;
    let advised =
        if is_free { &outlook.solution } else { &review.solution }.recommendation.project.as_deref();
    let is_finished =
        |name: &str| plan.firm.project_index(name).is_some_and(|i| at.site.work_left(&plan.firm, i) == 0);
    let alerts = trial.alerts.iter().filter(|alert| alert.audience.clearance() == Clearance::Advice);
    let readers = alerts.flat_map(|alert| alert.to.iter().map(|to| (alert.audience, to)));
    let note = |(audience, reader): (Audience, &String)| {
        let (_, told) = state.access.told(audience, reader)?;
        let (period, heard) = (told.review?, told.advice.as_ref()?.project.as_deref());
        (heard.filter(|name| !is_finished(name)) != advised.filter(|name| !is_finished(name))).then(|| {
            format!(
                "The mail to {reader} for the review of {} says \"{}\", and the advice now disagrees. \
                 To keep the blind, none goes out before the next review.",
                words::when(&plan.protocol, period),
                words::choice(heard)
            )
        })
    };
    readers.filter_map(note).collect()
}
