//! `record`.

use anyhow::{Result, bail, ensure};
use clap::{Subcommand, ValueEnum};
use serde_json::json;

use super::actor::actor;
use super::clock::ClockArgs;
use super::flag_values::project_periods;
use super::global::{Global, faults_and_time, warn_of_faults};
use crate::config::{Trial, WrongCall};
use crate::feed::{LARGEST_VALUE, MOST_DAYS, normal};
use crate::health::{FaultKind, ServiceFault};
use crate::report::{history, words};
use crate::store::{Access, Store};
use crate::subjects::{Arm, Baseline, stratum_of};
use crate::text::plain;
use crate::time::{self, Time};
use crate::trial::{Entry, Given, LookReport, LookVerdict, OutcomeReport, Record, Stamps, TrialState, Work};

#[derive(clap::Args)]
#[command(subcommand_precedence_over_arg = true, subcommand_value_name = "WHAT")]
pub struct Args {
    /// The trial's id, unless there is only one
    trial: Option<String>,
    #[command(subcommand)]
    what: Recordable,
    /// Why, for the audit
    #[arg(long, global = true)]
    reason: Option<String>,
    /// When it happened, if not now
    #[arg(long, global = true, value_parser = time::parse)]
    date: Option<Time>,
    /// For a look, the outcomes or events at which it was held [default: those counted; for `continue` at a look in successes, as planned]. Else the same as --date
    #[arg(long, global = true, value_name = "N|DATE", value_parser = at)]
    at: Option<At>,
    /// Who says so, beside the account that runs the command
    #[arg(long, global = true, value_name = "NAME")]
    by: Option<String>,
}

#[derive(Clone, Copy)]
enum At {
    Count(u32),
    Time(Time),
}

fn at(text: &str) -> Result<At, crate::Error> {
    text.parse().map(At::Count).or_else(|_| time::parse(text).map(At::Time))
}

#[derive(Subcommand)]
enum Recordable {
    #[command(flatten)]
    OfATrial(What),
    /// The clock is right now. Reopens the periods that a wrong one closed, in every trial unless one is named
    Clock(ClockArgs),
}

#[derive(Subcommand)]
enum What {
    /// Work on a project has started, and goes on until the next report
    Build { project: String },
    /// Work has stopped
    Pause,
    /// The periods of work done on a project
    Progress {
        #[arg(value_name = "PROJECT=N", value_parser = project_periods)]
        done: (String, u32),
    },
    /// One subject's outcome, or a correction of it
    Outcome {
        subject: String,
        /// success or failure; event or censored; or the value of a continuous outcome
        #[arg(value_parser = given, allow_negative_numbers = true)]
        result: Given,
        /// Needed for a new subject of a two-arm trial
        #[arg(long, ignore_case = true)]
        arm: Option<ArmName>,
        /// Time to event: the days from the subject's start to its event, or to when it was last seen
        #[arg(long, value_parser = days, allow_negative_numbers = true)]
        days: Option<f64>,
        /// Time to event: when the subject was randomised [default: as on record]
        #[arg(long, value_name = "DATE", value_parser = time::parse)]
        start: Option<Time>,
        /// Time to event: its stratum, once for each of the feed's columns [default: as on record]
        #[arg(long, value_name = "LABEL")]
        stratum: Vec<String>,
        /// Continuous: the subject's value before treatment [default: as on record]
        #[arg(long, value_name = "VALUE", value_parser = value, allow_negative_numbers = true)]
        baseline: Option<f64>,
    },
    /// A subject no longer counts
    Retract { subject: String },
    /// The committee has given its verdict at a look. One that stops the trial is its readout
    Look {
        #[arg(ignore_case = true)]
        verdict: VerdictArg,
        /// Which of the plan's looks, from 1 [default: the one that is due, or nearest to --at]
        #[arg(long, value_name = "K")]
        number: Option<usize>,
    },
    /// The trial has ended. Overrules the model, and lifts the blind
    Readout {
        /// Without it, the success rule is applied to the outcomes that there are
        #[arg(ignore_case = true)]
        result: Option<Readout>,
    },
    /// The regulator has decided
    Approval {
        #[arg(ignore_case = true)]
        result: Approval,
    },
    /// The trial has not ended after all. Withdraws any readout and approval
    Reopen,
    /// The data on hand are all there are: close the past periods of a trial that is being joined
    Join,
    /// A period of regulatory review has passed (on the outcome clock only)
    Period,
    /// Let a held change through, or acknowledge a loss
    Accept {
        /// The file or the feed, as `status` names it; without it, everything that waits
        file: Option<String>,
        /// The file's new ids are known subjects', so their history and rulings follow them
        #[arg(long)]
        same_subjects: bool,
    },
    /// Clear the rejected rows and the doubts, and leave the count as it is
    Dismiss,
}

fn given(text: &str) -> Result<Given, &'static str> {
    Ok(match text.to_lowercase().as_str() {
        "success" | "true" | "yes" | "y" => Given::Response(true),
        "failure" | "false" | "no" | "n" => Given::Response(false),
        "event" => Given::Event,
        "censored" => Given::Censored,
        other => Given::Number(
            value(other)
                .ok()
                .ok_or("give success or failure, event or censored, or a number such as 2.45")?,
        ),
    })
}

fn value(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.abs() <= LARGEST_VALUE).ok_or("give a number such as 2.45")
}

fn days(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|days| (0.0..=MOST_DAYS).contains(days))
        .ok_or(format!("give a number from 0 to {MOST_DAYS}"))
}

#[derive(Clone, PartialEq, ValueEnum)]
enum ArmName {
    Treatment,
    Control,
}

#[derive(Clone, ValueEnum)]
enum VerdictArg {
    Continue,
    Efficacy,
    Futility,
    /// The last `continue` was recorded in error
    Withdraw,
}

#[derive(Clone, PartialEq, ValueEnum)]
enum Readout {
    #[value(aliases = ["pass", "success", "positive"])]
    Passed,
    #[value(aliases = ["fail", "failure", "negative"])]
    Failed,
}

#[derive(Clone, PartialEq, ValueEnum)]
enum Approval {
    #[value(aliases = ["approved", "yes"])]
    Granted,
    #[value(aliases = ["rejected", "denied", "no"])]
    Refused,
}

impl What {
    fn into_record(self, date: Option<Time>, at: Option<u32>) -> Record {
        match self {
            Self::Build { project } => Record::Work(Work::Build { project }),
            Self::Pause => Record::Work(Work::Pause),
            Self::Progress { done: (project, built) } => Record::Work(Work::Progress { project, built }),
            Self::Outcome { subject, result, arm, days, start, stratum, baseline } => {
                Record::Outcome(OutcomeReport {
                    subject: subject.trim().into(),
                    given: result,
                    arm: arm.map(|arm| if arm == ArmName::Control { Arm::Control } else { Arm::Treatment }),
                    date: date.map(|time| time.date_naive()),
                    days,
                    baseline_value: baseline,
                    baseline: Baseline {
                        start: start.map(|time| time.date_naive()),
                        stratum: stratum_of(stratum.iter().map(|label| normal(label))),
                    },
                })
            }
            Self::Retract { subject } => Record::Retract { subject: subject.trim().into() },
            Self::Look { verdict, number } => {
                let verdict = match verdict {
                    VerdictArg::Continue => LookVerdict::Continue,
                    VerdictArg::Efficacy => LookVerdict::Efficacy,
                    VerdictArg::Futility => LookVerdict::Futility,
                    VerdictArg::Withdraw => LookVerdict::Withdrawn,
                };
                Record::Look(LookReport { verdict, number, at })
            }
            Self::Readout { result } => {
                Record::Readout { passed: result.map(|result| result == Readout::Passed) }
            }
            Self::Approval { result } => Record::Approval { approved: result == Approval::Granted },
            Self::Reopen => Record::Reopen,
            Self::Join => Record::Join,
            Self::Period => Record::Period,
            Self::Accept { file, same_subjects } => Record::Accept { file, same_subjects },
            Self::Dismiss => Record::Dismiss,
        }
    }
}

/// The daemon may write first, and then the decision is made again on what it wrote.
pub async fn put_on_record(
    store: &Store,
    trial: &Trial,
    record: &Record,
    date: Option<Time>,
    reason: Option<String>,
    actor: &str,
    clock: &dyn Fn() -> Time,
) -> Result<(TrialState, Vec<Entry>)> {
    loop {
        let (mut loaded, now) = (store.load(&trial.id).await?, clock());
        let mut round = trial.round(&mut loaded.state, now)?;
        round.record(record.clone(), date, reason.clone(), actor)?;
        let entries = round.finish();
        if store.commit(&mut loaded, &entries, now).await? {
            return Ok((loaded.state, entries));
        }
    }
}

pub async fn run(global: &Global, args: Args) -> Result<()> {
    let (actor, reason) = (actor(args.by.as_deref()), args.reason.filter(|reason| !reason.trim().is_empty()));
    let what = match args.what {
        Recordable::OfATrial(what) => what,
        Recordable::Clock(clock) => {
            ensure!(
                args.date.is_none() && args.at.is_none(),
                WrongCall("`record clock` takes no date; put the machine's clock right first".into())
            );
            return super::clock::run(global, args.trial.as_deref(), clock, reason, &actor).await;
        }
    };
    let (date, at) = match (args.date, args.at, &what) {
        (date, None, _) => (date, None),
        (date, Some(At::Count(at)), What::Look { .. }) => (date, Some(at)),
        (None, Some(At::Time(date)), _) => (Some(date), None),
        (_, Some(At::Count(_)), _) => {
            bail!(WrongCall("only a look takes a count; write a time as 2026-01-05".into()))
        }
        _ => bail!(WrongCall("give the time once, with --date".into())),
    };
    let config = global.load()?;
    let trial = config.trial(args.trial.as_deref())?;
    let (record, (known, now)) = (what.into_record(date, at), faults_and_time(&config));
    // It would close periods by a clock that the daemon doubts, or go to a database that nobody reads.
    let stops_it = |fault: &ServiceFault| matches!(fault.kind, FaultKind::Clock | FaultKind::Moved);
    if let Some(fault) = known.of(&trial.id, &Stamps::default(), now).into_iter().find(stops_it) {
        bail!("nothing was recorded: {}", fault.reason);
    }
    let store = Store::open(&config.database, Access::Write).await?;
    let (state, entries) = put_on_record(&store, trial, &record, date, reason, &actor, &time::now).await?;
    store.close().await;
    warn_of_faults(&config, &trial.id, &state);
    let noun = trial.plan_of(&state).protocol.design.noun();
    let ours = entries.iter().filter(|entry| *entry.source == actor);
    let recorded: Vec<String> = ours
        .map(|entry| format!("{}: {}", entry.event.kind(), history::describe(&entry.event, noun)))
        .collect();
    // Whoever reports on building need not be unblinded by the reply.
    let advice = state
        .advice
        .current()
        .filter(|_| !trial.is_blind(&state))
        .map(|advice| &advice.solution.recommendation);
    global.print(&json!({ "trial": trial.id, "recorded": recorded, "recommendation": advice }), || {
        let said = recorded.iter().map(|what| format!("Recorded {}.", plain(what)));
        let said = said.chain(recorded.is_empty().then(|| "That is already on record.".into()));
        said.chain(advice.map(|advice| format!("The advice is now: {}.", words::recommendation(advice))))
            .collect::<Vec<_>>()
            .join("\n")
    })
}
