//! `record clock`.

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::global::{Global, faults_and_time};
use super::progress;
use crate::config::Trial;
use crate::health::{KnownFaults, ServiceFault};
use crate::report::words::{self, capitalised};
use crate::report::{Page, history};
use crate::store::{Access, Store};
use crate::time::{self, Span, show};
use crate::trial::{
    Audience, Clearance, ClockCorrection, ClockError, ClockReport, Delivery, Entry, Event, Mail, MailState,
    TrialState, correct_clock,
};

#[derive(Clone, clap::Args)]
pub struct ClockArgs {
    /// How far ahead it was, such as 365d [default: the least that the log allows]
    #[arg(long, value_name = "DURATION", value_parser = span, conflicts_with = "slow_by")]
    fast_by: Option<Span>,
    /// How far behind it was [default: the most that the log allows]
    #[arg(long, value_name = "DURATION", value_parser = span)]
    slow_by: Option<Span>,
    /// The first event that it stamped, as `history` numbers them [default: the first that is out of order]
    #[arg(long, value_name = "EVENT", requires = "to")]
    from: Option<i64>,
    /// The last event that it stamped
    #[arg(long, value_name = "EVENT", requires = "from")]
    to: Option<i64>,
}

fn span(text: &str) -> Result<Span, crate::Error> {
    text.to_owned().try_into()
}

/// The clock is the machine's, so with no trial named it is for all of them.
pub async fn run(
    global: &Global,
    trial: Option<&str>,
    ClockArgs { fast_by, slow_by, from, to }: ClockArgs,
    reason: Option<String>,
    actor: &str,
) -> Result<()> {
    let (config, store) = global.open(Access::Write).await?;
    let trials = if trial.is_some() { std::slice::from_ref(config.trial(trial)?) } else { &config.trials };
    let error = fast_by.map(|by| ClockError::Fast(by.0)).or(slow_by.map(|by| ClockError::Slow(by.0)));
    let report = ClockReport {
        error,
        events: from.zip(to).map(|(from, to)| from..=to),
        leap: faults_and_time(&config).0.leap,
        reason,
    };
    let (mut page, mut json, mut refusal) = (Page::default(), Vec::new(), Ok(()));
    page.paragraph(format!("Recorded that the clock is right at {}.", show(time::now())));
    for trial in progress("correcting", trials.len()).wrap_iter(trials.iter()) {
        match correct(&store, trial, &report, actor).await.with_context(|| trial.id.clone()) {
            Ok(Some((state, correction))) => {
                json.push(write(&mut page, trial, &state, &correction));
                let doubt = state.stamps.doubt(time::now()).map(ServiceFault::doubt);
                page.list(doubt.map(|fault| format!("A fault remains: {}.", fault.reason)));
            }
            Ok(None) => {}
            // The other trials are put right all the same.
            Err(error) => refusal = refusal.and(Err(error)),
        }
    }
    store.close().await;
    if !json.is_empty() {
        if report.leap.is_some() {
            KnownFaults::forget_leap(&config.database, time::now())?;
        }
        global.print(&json, || page.text())?;
    }
    refusal?;
    let why = match report.events {
        Some(_) => {
            "those events are no trial's, or have their times already; `--fast-by 0s` undoes a correction"
        }
        None => {
            "the log shows no wrong clock that is not yet corrected; if there was one, name its events with --from and \
             --to, and its error with --fast-by or --slow-by"
        }
    };
    ensure!(!json.is_empty(), "nothing was changed: {why}");
    Ok(())
}

/// The daemon may write first, and then it is worked out again. `None` if nothing is wrong.
async fn correct(
    store: &Store,
    trial: &Trial,
    report: &ClockReport,
    actor: &str,
) -> Result<Option<(TrialState, ClockCorrection)>> {
    loop {
        let mut loaded = store.load(&trial.id).await?;
        let (log, now) = (store.events(&trial.id, loaded.seq).await?, time::now());
        let (state, mut entries) = correct_clock(log, report, trial.follows_advice, actor, now)?;
        let Some(Event::Clock(correction)) = entries.first().map(|entry| entry.event.clone()) else {
            return Ok(None);
        };
        let void = store.unsent().await?.into_iter().filter(|mail| mail.trial == trial.id);
        entries.extend(void.filter_map(|mail| withdrawal(mail, &correction)).map(|delivery| Entry {
            event: Event::Delivery(delivery),
            happened: now,
            source: actor.into(),
        }));
        loaded.state = state;
        if store.commit(&mut loaded, &entries, now).await? {
            return Ok(Some((loaded.state, *correction)));
        }
    }
}

/// Advice for periods that have reopened must not go out, or be released, after all.
fn withdrawal(mail: Mail, correction: &ClockCorrection) -> Option<Delivery> {
    let is_advice = Audience::named(&mail.audience)?.clearance() != Clearance::Public;
    let is_void = is_advice && correction.reopened > 0 && mail.id >= correction.redated.first()?.from;
    let (state, note) = (MailState::Withdrawn, Some("it was written under a wrong clock".into()));
    is_void.then_some(Delivery { disclosure: mail.id, to: mail.to, state, note, is_verified: false })
}

fn write(
    page: &mut Page,
    trial: &Trial,
    state: &TrialState,
    correction: &ClockCorrection,
) -> serde_json::Value {
    let recorded = history::clock_correction(correction);
    let advice =
        state.advice.current().filter(|_| !trial.is_blind(state)).map(|it| &it.solution.recommendation);
    page.heading(&trial.id).list(recorded.iter().map(|what| capitalised(what) + "."));
    if correction.redated.iter().any(|run| run.is_assumed) {
        page.paragraph("No amount was given, so those events are dated as late as they can have been.");
    }
    if !correction.redated.is_empty() {
        page.paragraph(
            "If the error began earlier, or had another size, run this again for this trial with --from, --to and the amount.",
        );
    }
    if let Some(advice) = advice {
        page.paragraph(format!("The advice is now: {}.", words::recommendation(advice)));
    }
    json!({ "trial": trial.id, "recorded": recorded, "recommendation": advice })
}
