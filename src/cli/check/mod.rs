//! `check`.

mod file;
mod subject_counts;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use serde_json::json;

use super::global::{Global, existing, faults_and_time, logged_state, warnings};
use super::progress;
use crate::alert::Postbox;
use crate::config::{Config, Secrets, Trial};
use crate::daemon::DryRun;
use crate::feed::Found;
use crate::health::FaultKind;
use crate::model::{Counts, Design, Protocol};
use crate::report::row_counts::Accounts;
use crate::report::{Page, Subjects, history, memo};
use crate::solver::{self, Precision};
use crate::store::Store;
use crate::subjects::{Effect, Problem, ProblemKind, site_of};
use crate::text::count;
use crate::time::{Time, show};
use crate::trial::TrialState;
use file::{CheckedFile, MOST_SHOWN};
use subject_counts::SubjectCounts;

#[derive(Serialize)]
struct CheckedTrial<'a> {
    trial: &'a str,
    blinded: bool,
    /// What stops the plan, a feed or the service from working.
    errors: Vec<String>,
    files: Vec<CheckedFile>,
    /// What the daemon would do to the count, once all that it would hold had been accepted.
    changes: Effect,
    /// Treatment, then control.
    counts: Option<[Counts; 2]>,
    held: Vec<Problem>,
    #[serde(flatten)]
    accounts: Accounts,
    /// Those that `errors` and `files` do not give. A broker that is out of reach is one of these.
    problems: Vec<Problem>,
    #[serde(skip)]
    design: &'a Design,
    #[serde(skip)]
    counted: [SubjectCounts; 2],
    #[serde(skip)]
    remarks: Vec<String>,
}

pub async fn run(global: &Global) -> Result<()> {
    let config = global.load_with(Secrets::Read)?;
    config.mail.as_ref().map(Postbox::new).transpose()?;
    let (store, mut trials, bar) = (existing(&config).await?, Vec::new(), progress("checking", 1));
    for trial in &config.trials {
        trials.push(check_trial(&config, trial, store.as_ref()).await?);
    }
    drop(bar);
    let mut warnings = warnings(store.as_ref(), &config).await?;
    warnings.extend(config.trials.iter().flat_map(|trial| trial.keyless_releasers()));
    warnings.extend(config.trials.iter().filter_map(|trial| trial.telling_clock()));
    warnings.extend(config.trials.iter().filter_map(|trial| {
        Some(format!("{}: {}", trial.id, memo::harmful_prior(&trial.plan.plan.protocol)?))
    }));
    warnings.extend(unwatched(&config, &global.config.with_file_name("incoming")));
    let errors: usize = trials
        .iter()
        .map(|trial| trial.errors.len() + trial.files.iter().filter(|file| file.refused.is_some()).count())
        .sum();
    global.print(&json!({ "ok": errors == 0, "trials": trials, "warnings": warnings }), || {
        let mut page = Page::default();
        trials.iter().for_each(|trial| write(&mut page, trial));
        page.list(warnings.iter().cloned());
        page.paragraph(if config.mail.is_none() {
            "There is no [mail] section, so alerts go only to the log."
        } else {
            ""
        });
        page.paragraph(if errors == 0 { "The configuration is valid. Nothing was stored." } else { "" })
            .text()
    })?;
    let first = trials
        .iter()
        .flat_map(|trial| {
            trial.errors.iter().cloned().chain(
                trial
                    .files
                    .iter()
                    .filter_map(|file| Some(format!("{}: {}", file.file, file.refused.as_ref()?))),
            )
        })
        .next();
    ensure!(errors == 0, "{} to fix. The first: {}", count(errors, "error"), first.unwrap_or_default());
    Ok(())
}

/// `init` makes this folder, but drafts a feed for the one file that it was shown.
fn unwatched(config: &Config, incoming: &Path) -> Option<String> {
    let file = incoming.read_dir().ok()?.flatten().map(|entry| entry.path()).find(|path| path.is_file())?;
    let incoming = incoming.canonicalize().ok()?;
    let folders = config.trials.iter().flat_map(|trial| &trial.feeds).filter_map(|feed| feed.folder());
    let is_there = |found: Found| found.path.canonicalize().is_ok_and(|path| path.starts_with(&incoming));
    if folders.flat_map(|folder| folder.files(&config.database)).flatten().any(is_there) {
        return None;
    }
    Some(format!(
        "No feed reads {}, or any file beside it. If one should, widen its `files`.",
        file.display()
    ))
}

async fn check_trial<'a>(
    config: &Config,
    trial: &'a Arc<Trial>,
    store: Option<&Store>,
) -> Result<CheckedTrial<'a>> {
    let (state, plan) = (logged_state(store, trial).await?, &trial.plan.plan);
    let (known, now) = faults_and_time(config);
    let solvable = || {
        let solved = solver::advise(plan, &state.position(plan), Precision::Auto);
        solved.with_context(|| trial.plan_path.display().to_string())
    };
    let errors =
        trial.check_plan(&state, now).and_then(|()| solvable()).err().map(|error| format!("{error:#}"));
    let design = &plan.protocol.design;
    let summary = format!(
        "{} in {}, over {} on the {}; {}.",
        count(design.outcomes(), design.noun()),
        if design.is_randomised() { "two arms" } else { "one arm" },
        count(plan.protocol.schedule.periods, "period"),
        if plan.protocol.schedule.calendar.is_some() { "calendar" } else { "outcome clock" },
        match (trial.is_blind(&state), design.is_pooled) {
            (true, _) => "blinded, so keep these counts confidential",
            (_, true) => "the pooled view, so no arm or stratum is read, even if a feed maps it",
            _ => "open-label",
        },
    );
    let mut remarks = vec![summary];
    if state.plan().is_some_and(|logged| logged != &**plan) {
        remarks.push("The plan has been edited, and would be logged as an amendment.".into());
    }
    let DryRun { state: after, held, imports, misconfigured } =
        DryRun::run(config, trial, store, state.clone()).await;
    remarks.extend(calendar(&plan.protocol, &after, now));
    let (mut errors, mut files): (Vec<_>, Vec<_>) =
        (errors.into_iter().chain(misconfigured).collect(), Vec::new());
    let faults = known.of(&trial.id, &state.stamps, now).into_iter();
    // This command is how a person tries the fix of a refused reload.
    errors.extend(faults.filter(|fault| fault.kind != FaultKind::Reload).map(|fault| fault.reason));
    for feed in &trial.feeds {
        let mut credited = HashSet::new();
        match feed.folder().map(|folder| folder.files(&config.database)) {
            None => {}
            Some(Err(error)) => errors.push(error),
            Some(Ok(found)) if found.is_empty() => remarks.push(format!(
                "No file matches {} yet.",
                feed.rules.origin.as_ref().unwrap_or(&feed.rules.name)
            )),
            Some(Ok(found)) => {
                // Of the files that repeat a counted row, the newest gets the credit.
                let newest_first: Vec<_> = found
                    .iter()
                    .rev()
                    .map(|found| {
                        CheckedFile::new(design, feed, found, &after.ledger, &mut credited)
                            .with_profile(feed, &imports)
                    })
                    .collect();
                files.extend(newest_first.into_iter().rev());
            }
        }
    }
    let is_shown = |problem: &Problem| match problem.kind {
        ProblemKind::File | ProblemKind::Held | ProblemKind::Solver => true,
        ProblemKind::Empty => problem.is_of_an_unread_file(),
        ProblemKind::Feed => errors.contains(&problem.words()),
        _ => files.iter().any(|file| file.lists(problem)),
    };
    let mut counted = [SubjectCounts::default(); 2];
    after
        .ledger
        .subjects()
        .filter_map(|(_, value)| value)
        .for_each(|value| counted[value.arm.place()].add(value.observed));
    remarks.extend(without_sites(&after));
    remarks.extend(Subjects::new(&plan.protocol, &after, now).cautions);
    Ok(CheckedTrial {
        trial: &trial.id,
        blinded: trial.is_blind(&state),
        changes: Effect::between(&state.ledger, &after.ledger),
        counts: design.counted().map(|_| after.ledger.headcount.counts),
        held,
        accounts: Accounts::new(&after.ledger),
        problems: after.problems.iter().filter(|problem| !is_shown(problem)).cloned().collect(),
        design,
        counted,
        errors,
        files,
        remarks,
    })
}

/// Damage at one site is found by the ids, so it is worth saying when they cannot show it.
fn without_sites(state: &TrialState) -> Option<String> {
    let sites: HashSet<&str> = state.ledger.subjects().map(|(id, _)| site_of(id)).collect();
    (sites.len() == 1 && state.ledger.headcount.subjects() >= 100).then(|| {
        "The ids show no site, so damage at one site is found only if it is large. If the export has a column of \
         sites, put it first in `columns.subject`.".into()
    })
}

/// What the calendar comes to, while it can still be changed.
fn calendar(protocol: &Protocol, state: &TrialState, now: Time) -> Option<String> {
    let calendar = protocol.schedule.calendar.filter(|_| state.periods.closes.is_empty())?;
    let [start, readout] = [0, protocol.schedule.periods].map(|period| show(calendar.opens(period)));
    let passed = count(calendar.period_at(now), "period");
    let next = match state.join_waits_for(protocol, now) {
        Some(what) => format!(" So far {passed} would have passed, but {what}."),
        None if state.is_joining(protocol, now) => {
            let basis = history::basis(state.basis());
            format!(
                " The first run closes the past, {passed} so far, for good, and places the outcomes by {basis}."
            )
        }
        None => String::new(),
    };
    Some(format!("Its calendar runs from {start} to a readout at {readout}.{next}"))
}

fn write(page: &mut Page, trial: &CheckedTrial) {
    page.heading(trial.trial).paragraph(trial.remarks.join(" ")).list(trial.errors.iter().cloned());
    trial.files.iter().for_each(|file| file.write(page, trial.design));
    let [treatment, control] = trial.counted.map(|arm| arm.in_words(trial.design));
    let has_two_arms = !trial.design.is_pooled && trial.design.takes_controls();
    let counts =
        if has_two_arms { format!("{treatment} on treatment, and {control} on control") } else { treatment };
    page.lead(match trial.changes.is_none() {
        true => format!("No subject would be added, removed or changed. The count is {counts}."),
        false => format!("The daemon would {}. The count would be {counts}.", trial.changes),
    });
    page.paragraph(if trial.held.is_empty() {
        ""
    } else {
        "That supposes that someone accepts what the daemon would hold:"
    });
    page.list(trial.held.iter().map(Problem::to_string));
    trial.accounts.write(page);
    page.list(trial.problems.iter().take(MOST_SHOWN).map(Problem::to_string));
}
