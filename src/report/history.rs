//! Events, a line each.

use super::{import, words};
use crate::subjects::{Arm, Claims, Input, Number, Observation, Rank, Value};
use crate::text::{count, quoted};
use crate::time::show;
use crate::trial::{
    Basis, ClockCorrection, Event, LookHeld, LookVerdict, Outcome, Readers, Readership, Redated, Ruling,
    Stage, Work, fast_or_slow,
};

pub fn observation(observed: Observation, followed: f64) -> String {
    let days = |days: f64| format!("day {}", (100.0 * days).round() / 100.0);
    let start = observed
        .baseline()
        .and_then(|baseline| baseline.start)
        .map(|date| format!(" from {date}"))
        .unwrap_or_default();
    match observed {
        Observation::Success => "success".into(),
        Observation::Failure => "failure".into(),
        Observation::Undisclosed => "an outcome".into(),
        Observation::Measured(value) => format!("a value of {}", value.get()),
        Observation::Event(time, _) => format!("an event at {}{start}", days(time.get())),
        Observation::Censored(_) => format!("censored at {}{start}", days(followed)),
    }
}

pub fn value(Value { observed, arm, followed }: Value) -> String {
    let arm = match arm {
        Arm::Control => " on control",
        // A yes/no trial may have no other arm.
        Arm::Treatment if observed.success().is_none() => " on treatment",
        _ => "",
    };
    observation(observed, followed.get()) + arm
}

pub fn basis(basis: Basis) -> &'static str {
    match basis {
        Basis::OutcomeDates | Basis::AsRecorded => "their dates",
        Basis::RowOrder => "row order, since not all have a date",
        Basis::TimeOnStudy => "time on study, since not all subjects have a start",
    }
}

fn because(reason: &Option<String>) -> String {
    reason.as_ref().map_or(String::new(), |reason| format!(" ({reason})"))
}

fn work(work: &Work) -> String {
    match work {
        Work::Build { project } => format!("build {project}"),
        Work::Pause => "no work".into(),
        Work::Progress { project, built } => format!("{project} has {} built", count(*built, "period")),
    }
}

pub fn access(Readership { blinded, alerts, users, keys }: &Readership) -> String {
    let releaser = |name: &String| match keys.get(name) {
        Some(digest) => format!("{name} (key {digest:.19})"),
        None => format!("{name} (no key)"),
    };
    let alert = |Readers { to, audience, release_by }: &Readers| {
        let releasers: Vec<String> = release_by.iter().map(releaser).collect();
        let released = (!releasers.is_empty()).then(|| format!(", released by {}", releasers.join(" or ")));
        format!("; {} mail to {}{}", audience.name(), to.join(", "), released.unwrap_or_default())
    };
    let users = (!users.is_empty()).then(|| format!("; dashboard for {}", users.join(", ")));
    let blind = if *blinded { "blinded" } else { "open-label" };
    alerts.iter().map(alert).chain(users).fold(blind.into(), |all, part| all + &part)
}

/// `noun` is what the trial calls a result.
pub fn describe(event: &Event, noun: &str) -> String {
    let ruling = |Ruling { positive, period, reason }: &Ruling, words: [&str; 2]| {
        format!("{} in period {period}{}", words[usize::from(*positive)], because(reason))
    };
    match event {
        Event::Plan(adopted) => format!(
            "{}, {}",
            count(adopted.plan.protocol.design.outcomes(), adopted.plan.protocol.design.noun()),
            count(adopted.plan.firm.projects.len(), "project")
        ),
        Event::Access(readership) => access(readership),
        Event::Feeds(change) => {
            let names: Vec<&str> =
                change.feeds.iter().filter(|feed| feed.is_configured).map(|feed| &*feed.name).collect();
            let mappings = Some(change.mappings.len())
                .filter(|&new| new > 0)
                .map(|new| format!("; {}", count(new, "new mapping")));
            (if names.is_empty() { "none".into() } else { names.join(", ") }) + &mappings.unwrap_or_default()
        }
        Event::Claims(claims) => {
            let [made, dropped] = claims.sizes();
            let moves = Some(claims.moves())
                .filter(|&moves| moves > 0)
                .map(|moves| format!(", {moves} with new follow-up"));
            let starts = (!claims.starts.is_empty())
                .then(|| format!(", {} given, changed or removed", count(claims.starts.len(), "start")));
            let rest: String = moves.into_iter().chain(starts).chain(baselines(claims)).collect();
            format!("{} made, {dropped} dropped{rest}", count(made, "claim"))
        }
        Event::Import(import) => {
            let what = match &import.input {
                Input::File(mark) => {
                    format!("{}, SHA-256 {:.12}", count(import.rows, "subject"), mark.sha256)
                }
                Input::Queue(mark) => {
                    format!("{}, up to number {}", count(import.rows, "message"), mark.sequence)
                }
            };
            import::reading(import).map_or(what.clone(), |reading| format!("{what}, read {reading}"))
        }
        Event::Outcome(outcome) | Event::Correction(outcome) | Event::Upheld(outcome) => {
            let Outcome { subject, was, reason, .. } = outcome;
            let stratum = |value: Value| value.observed.baseline().and_then(|baseline| baseline.stratum);
            let moved = |was: Value| {
                if stratum(was) == stratum(outcome.value()) { "" } else { " in another stratum" }
            };
            let was = was.map_or(String::new(), |was| format!(", was {}{}", value(was), moved(was)));
            // An upheld outcome may be news only for its date.
            let date = outcome.date.filter(|_| matches!(event, Event::Upheld(_)));
            let date = date.map_or(String::new(), |date| format!(", dated {date}"));
            let now = value(outcome.value()) + &from_baseline(outcome.baseline);
            format!("{subject}: {now}{date}{was}{}", because(reason))
        }
        Event::Retraction(retraction) => {
            format!("{}: was {}{}", retraction.subject, value(retraction.was), because(&retraction.reason))
        }
        Event::Exclusion(exclusion) => {
            format!("{}: will not count{}", exclusion.subject, because(&exclusion.reason))
        }
        Event::Confirmation(confirmation) => {
            format!("{}: now agrees with the correction", confirmation.subject)
        }
        Event::Rejected(problem) | Event::Mended(problem) => problem.to_string(),
        Event::Dismissed(dismissed) => {
            format!("{} and any doubts{}", count(dismissed.rows, "rejected row"), because(&dismissed.reason))
        }
        Event::Accepted(accepted) => {
            let ids = if accepted.same_subjects { ", as the same subjects under new ids" } else { "" };
            format!("{}{ids}{}", accepted.file, because(&accepted.reason))
        }
        Event::Joined(joined) => format!(
            "{noun}s placed among {} by {}",
            count(joined.counts.len(), "past period"),
            basis(joined.basis)
        ),
        Event::Reopened(reopened) => format!("the trial has not ended ({})", reopened.reason),
        Event::Phase(Stage { phase, readout }) => {
            phase.words().to_owned()
                + &readout.map_or(String::new(), |at| format!(", complete at period {at}"))
        }
        Event::PeriodClosed(closed) => format!(
            "period {}{}",
            closed.period,
            closed.followed.as_ref().map_or(String::new(), |done| format!(": {}", work(done)))
        ),
        Event::Construction(report) => {
            format!("{}, from period {}{}", work(&report.work), report.period, because(&report.reason))
        }
        Event::Look(LookHeld { number, at, verdict, reason }) => {
            let verdict = match verdict {
                LookVerdict::Continue => "go on",
                LookVerdict::Efficacy => "stop for efficacy",
                LookVerdict::Futility => "stop for futility",
                LookVerdict::Withdrawn => "the verdict is withdrawn",
            };
            format!("number {number}, at {}: {verdict}{}", count(*at, noun), because(reason))
        }
        Event::Readout(readout) => ruling(readout, ["failed", "passed"]),
        Event::Approval(approval) => ruling(approval, ["refused", "granted"]),
        Event::Advice(advice) => {
            let (what, chance) = (
                words::recommendation(&advice.solution.recommendation),
                words::percent(advice.solution.success_probability),
            );
            format!("period {}: {what}, at a {chance} chance of success", advice.period)
        }
        Event::Disclosure(told) => {
            format!("{} to {} ({})", quoted(&told.subject), told.to.join(", "), told.audience.name())
        }
        Event::Delivery(mail) => {
            format!("mail {} to {}: {}{}", mail.disclosure, mail.to, mail.state.name(), because(&mail.note))
        }
        Event::Viewed(viewed) => format!("{} saw the results on the dashboard", viewed.user),
        Event::Clock(correction) => {
            let parts = clock_correction(correction);
            let what = if parts.is_empty() { "the clock is right".into() } else { parts.join("; ") };
            what + &because(&correction.reason)
        }
    }
}

pub fn clock_correction(correction: &ClockCorrection) -> Vec<String> {
    let ClockCorrection { leap, redated, reopened, closed_again, dropped, .. } = correction;
    let run = |&Redated { from, to, fast_by_ms, is_assumed }: &Redated| {
        let was = if is_assumed { "is taken to have been" } else { "was" };
        let error = fast_or_slow(chrono::TimeDelta::milliseconds(fast_by_ms));
        format!("the clock {was} {error} from event {from} to event {to}")
    };
    let leap = leap.map(|leap| format!("the clock is right, though it leapt to {}", show(leap.to)));
    let periods = (*reopened > 0)
        .then(|| format!("{} reopened, of which {closed_again} closed again", count(*reopened, "period")));
    let dropped = dropped.iter().map(|it| format!("event {} no longer counts: {}", it.event, it.why));
    leap.into_iter().chain(redated.iter().map(run)).chain(periods).chain(dropped).collect()
}

pub fn from_baseline(baseline: Option<Number>) -> String {
    baseline.map_or(String::new(), |baseline| format!(", from a baseline of {}", baseline.get()))
}

/// A change of baseline has no event of its own, so the first few are named here.
fn baselines(Claims { baselines, .. }: &Claims) -> Option<String> {
    const NAMED: usize = 3;
    let named = baselines.iter().take(NAMED).map(|(_, key, baseline)| match baseline {
        Some(baseline) => format!("{key}: {}", baseline.get()),
        None => format!("{key}: none"),
    });
    let named: Vec<String> = named.chain((baselines.len() > NAMED).then(|| "and more".into())).collect();
    (!named.is_empty()).then(|| {
        format!(", {} given, changed or removed ({})", count(baselines.len(), "baseline"), named.join(", "))
    })
}

/// The subject that an event is about, with the import and the line that it came from.
pub fn origin(event: &Event) -> (Option<&str>, Option<Rank>, Option<u64>) {
    match event {
        Event::Outcome(outcome) | Event::Correction(outcome) | Event::Upheld(outcome) => {
            (Some(&outcome.subject), outcome.import, outcome.line)
        }
        Event::Retraction(retraction) => (Some(&retraction.subject), retraction.import, None),
        Event::Exclusion(exclusion) => (Some(&exclusion.subject), None, None),
        Event::Confirmation(confirmation) => (Some(&confirmation.subject), Some(confirmation.import), None),
        Event::Rejected(problem) | Event::Mended(problem) => (problem.subject.as_deref(), None, problem.line),
        _ => (None, None, None),
    }
}
