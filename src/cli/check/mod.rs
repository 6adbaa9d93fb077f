//! `check`.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use serde_json::json;

use super::args::Global;
use super::logged_state;
use crate::alert::Postbox;
use crate::config::{Config, Feed, Secrets, Source, Trial};
use crate::feed::{self, Found, Read, Tail};
use crate::model::Counts;
use crate::report::Page;
use crate::solver::{self, Precision};
use crate::text::{count, quoted};
use crate::trial::Rejection;

const MOST_SHOWN: usize = 12;

#[derive(Serialize)]
struct CheckedTrial<'a> {
    trial: &'a str,
    blinded: bool,
    /// What stops the plan or a folder from being used.
    errors: Vec<String>,
    files: Vec<CheckedFile>,
    #[serde(skip)]
    remarks: Vec<String>,
}

#[derive(Default, Serialize)]
struct CheckedFile {
    file: String,
    refused: Option<String>,
    format: String,
    rows: usize,
    left_out: usize,
    /// Subjects, over both arms.
    successes: u32,
    failures: u32,
    pending: usize,
    held: usize,
    /// Treatment, then control.
    arms: Option<[Counts; 2]>,
    values: BTreeMap<String, ValueCount>,
    rejected: Vec<Rejection>,
}

#[derive(Serialize)]
struct ValueCount {
    rows: usize,
    means: &'static str,
}

pub async fn run(global: &Global) -> Result<()> {
    let config = Config::load(&global.config, Secrets::Read)?;
    config.mail.as_ref().map(Postbox::new).transpose()?;
    let mut trials = Vec::new();
    for trial in &config.trials {
        trials.push(check_trial(&config, trial).await?);
    }
    let faults: usize = trials
        .iter()
        .map(|trial| trial.errors.len() + trial.files.iter().filter(|file| file.refused.is_some()).count())
        .sum();
    global.print(&json!({ "ok": faults == 0, "trials": trials }), || {
        let mut page = Page::default();
        trials.iter().for_each(|trial| write(&mut page, trial));
        page.paragraph(if config.mail.is_none() {
            "There is no [mail] section, so alerts go only to the log."
        } else {
            ""
        });
        page.paragraph(if faults == 0 { "The configuration is valid. Nothing was stored." } else { "" })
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
    ensure!(faults == 0, "{} to mend. The first: {}", count(faults, "fault"), first.unwrap_or_default());
    Ok(())
}

async fn check_trial<'a>(config: &Config, trial: &'a Trial) -> Result<CheckedTrial<'a>> {
    let (state, plan) = (logged_state(config, trial).await?, &trial.plan.plan);
    let usable = state
        .check_amendment(plan)
        .and_then(|()| solver::advise(plan, &state.position(plan), Precision::Auto));
    let errors =
        usable.with_context(|| trial.plan_path.display().to_string()).err().map(|error| format!("{error:#}"));
    let design = &plan.design;
    let summary = format!(
        "{} in {}, over {} on the {}; {}.",
        count(design.outcomes(), "outcome"),
        if design.is_randomised() { "two arms" } else { "one arm" },
        count(plan.schedule.periods, "period"),
        if plan.schedule.calendar.is_some() { "calendar" } else { "outcome clock" },
        if trial.is_blind(&state) { "blinded, so keep these counts confidential" } else { "open-label" },
    );
    let mut checked = CheckedTrial {
        trial: &trial.id,
        blinded: trial.is_blind(&state),
        errors: errors.into_iter().collect(),
        files: Vec::new(),
        remarks: vec![summary],
    };
    for feed in &trial.feeds {
        match &feed.source {
            Source::Queue(queue) => {
                checked.remarks.push(format!("{} is read from {} when the daemon runs.", feed.key, queue.url))
            }
            Source::Files(folder) => match folder.list() {
                Ok(files) if files.is_empty() => {
                    checked.remarks.push(format!("No file matches {} yet.", feed.key))
                }
                Ok(files) => checked.files.extend(files.iter().map(|found| check_file(feed, found))),
                Err(error) => checked.errors.push(error),
            },
        }
    }
    Ok(checked)
}

fn check_file(feed: &Feed, found: &Found) -> CheckedFile {
    let file = found.name.clone();
    let read = feed::read_file(&found.path).and_then(|bytes| {
        feed::read(&file, &bytes, &feed.mapping, Tail::Read).map_err(|error| error.to_string())
    });
    let Read { reading, format, rows, left_out, held, values, .. } = match read {
        Ok(read) => read,
        Err(reason) => return CheckedFile { file, refused: Some(reason), ..CheckedFile::default() },
    };
    let mut arms = [Counts::default(); 2];
    for value in reading.rows.iter().filter_map(|row| row.finding.value()) {
        arms[value.arm as usize] =
            arms[value.arm as usize].plus(Counts::new(value.success.into(), (!value.success).into()));
    }
    let all = arms[0].plus(arms[1]);
    CheckedFile {
        file,
        refused: None,
        format,
        rows,
        left_out,
        successes: all.successes,
        failures: all.failures,
        pending: reading.rows.len() - all.total() as usize,
        held,
        arms: feed.mapping.arm.is_some().then_some(arms),
        values: values
            .into_iter()
            .map(|(value, (rows, means))| (value, ValueCount { rows, means }))
            .collect(),
        rejected: reading.rejected,
    }
}

fn write(page: &mut Page, trial: &CheckedTrial) {
    page.heading(trial.trial).paragraph(trial.remarks.join(" ")).list(trial.errors.iter().cloned());
    let tally = |counts: Counts| {
        format!("{}, {}", count(counts.successes, "success"), count(counts.failures, "failure"))
    };
    for file in &trial.files {
        if let Some(reason) = &file.refused {
            page.paragraph(format!("{} would be refused: {reason}", file.file));
            continue;
        }
        let values = file
            .values
            .iter()
            .take(MOST_SHOWN)
            .map(|(value, ValueCount { rows, means })| format!("{} {means} ({rows})", quoted(value)));
        let held = if file.held > 0 {
            format!(" ({} not yet assessed)", count(file.held, "failure"))
        } else {
            String::new()
        };
        let mut facts = vec![
            (
                "Rows",
                format!(
                    "{}; {} left out by `where`; {} rejected",
                    file.rows,
                    file.left_out,
                    file.rejected.len()
                ),
            ),
            ("Values", values.collect::<Vec<_>>().join(", ")),
            (
                "Subjects",
                format!(
                    "{}, {} pending{held}",
                    tally(Counts::new(file.successes, file.failures)),
                    file.pending
                ),
            ),
        ];
        facts.extend(
            file.arms.into_iter().flat_map(|[treatment, control]| {
                [("Treatment", tally(treatment)), ("Control", tally(control))]
            }),
        );
        page.paragraph(format!("{}: {}", file.file, file.format)).facts(facts);
        page.list(
            file.rejected.iter().take(MOST_SHOWN).map(|bad| format!("line {}: {}", bad.line, bad.reason)),
        );
    }
}
