//! `status`.

use anyhow::{Result, ensure};

use super::flag_values::end_of;
use super::global::{Global, existing, faults_and_time, logged_state, warnings};
use super::progress;
use crate::config::{Config, Trial};
use crate::current::{self, CaughtUp};
use crate::report::{Status, words};
use crate::store::{Access, Store};
use crate::time::{self, Time, show};

#[derive(Clone, Copy)]
pub enum AsOf {
    Event(i64),
    Time(Time),
}

pub fn as_of(text: &str) -> Result<AsOf, crate::Error> {
    text.parse().map(AsOf::Event).or_else(|_| end_of(text).map(AsOf::Time))
}

pub async fn run(global: &Global, trial: Option<&str>, as_of: Option<AsOf>) -> Result<()> {
    let config = global.load()?;
    let trials = if trial.is_some() { std::slice::from_ref(config.trial(trial)?) } else { &config.trials };
    let (mut statuses, bar) = (Vec::new(), progress("solving", trials.len()));
    for trial in bar.wrap_iter(trials.iter()) {
        statuses.push(match as_of {
            Some(as_of) => past(&config, trial, as_of).await?,
            None => present(&config, trial).await?,
        });
    }
    drop(bar);
    let text = || statuses.iter().map(Status::text).collect::<Vec<_>>().join("\n\n");
    match &statuses[..] {
        [only] => global.print(only, text),
        several => global.print(&several, text),
    }
}

async fn present(config: &Config, trial: &Trial) -> Result<Status> {
    let store = existing(config).await?;
    let (state, (known, now)) = (logged_state(store.as_ref(), trial).await?, faults_and_time(config));
    let faults = known.of(&trial.id, &state.stamps, now);
    let note = match state.plan() {
        None => Some("The daemon has not seen this trial yet; `trialwatch run` takes in its feeds."),
        Some(logged) if *logged != *trial.plan.plan => {
            Some("The plan file has changed. This is the logged plan, until the daemon is reloaded.")
        }
        Some(_) if trial.has_edited_feeds(&state) => Some(
            "The feeds have changed since the daemon last read them; `trialwatch check` shows what that would do.",
        ),
        Some(_) => None,
    };
    let CaughtUp { state, note: joining } = current::caught_up(trial, state, now)?;
    let mut status = Status::new(trial, &state, current::trial_outlook(trial, &state), now);
    status.faults = faults;
    status.notes.extend(note.map(String::from).into_iter().chain(joining));
    if let Some(store) = &store {
        status.note_mail(&store.unsent().await?);
    }
    status.notes.extend(warnings(store.as_ref(), config).await?);
    Ok(status)
}

async fn past(config: &Config, trial: &Trial, as_of: AsOf) -> Result<Status> {
    let store = Store::open(&config.database, Access::Read).await?;
    let (seq, then) = match as_of {
        AsOf::Event(seq) => (seq, store.event(seq).await?.parse()?.recorded),
        AsOf::Time(time) => (store.last_by(&trial.id, time).await?, time.min(time::now())),
    };
    let loaded = store.load_through(&trial.id, seq).await?;
    let state = &loaded.state;
    ensure!(state.plan.is_some(), "the log holds nothing of {} by {}", trial.id, show(then));
    let mut status = Status::new(trial, state, current::trial_outlook(trial, state), then);
    status.notes.insert(0, format!("This is as of event {}, at {}.", loaded.seq, show(then)));
    match (&mut status.outlook, &state.advice.latest) {
        // What was said stands, whatever today's solver makes of it.
        (Some(outlook), Some(advice)) if state.advice.is_current => {
            let looks = std::mem::replace(&mut outlook.solution, advice.solution.clone()).looks;
            // Earlier solvers recorded none.
            if outlook.solution.looks.is_empty() {
                outlook.solution.looks = looks;
            }
        }
        (_, Some(advice)) => {
            let said = words::recommendation(&advice.solution.recommendation);
            status.notes.push(format!("No advice was recorded at this very point, so it is recomputed. The last on record was: {said}."));
        }
        (_, None) => {}
    }
    Ok(status)
}
