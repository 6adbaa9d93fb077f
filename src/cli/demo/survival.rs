//! The demo's second trial: a survival endpoint with a look, as its blinded sponsor sees it.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use anyhow::{Context, Result};
use chrono::{Months, TimeDelta};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::demo_trial::{DemoTrial, Script};
use crate::cli::record::put_on_record;
use crate::model::survival::{FollowUp, LogRank, RiskSets};
use crate::model::{Plan, Protocol};
use crate::public::Public;
use crate::report::words::{percent, recommendation};
use crate::time::{self, Clock, MONTH, Time, day_number};
use crate::trial::{LookReport, LookVerdict, Phase, Record};

pub const SCRIPT: Script =
    Script { plan: include_str!("survival.plan.toml"), config: include_str!("survival.toml") };
/// Chosen for a trial that goes on after its look, and passes.
const SEED: u64 = 1;
/// Words in the subject of the mail to show in full.
const SHOWN: &str = "look 1 is due";
/// In months, on treatment and on control. The events come somewhat later than planned.
const TRUE_MEDIANS: [f64; 2] = [18.0, 13.0];

/// The years of the trial pass in seconds.
pub struct FastClock {
    start: Time,
    /// In milliseconds.
    now: Arc<AtomicI64>,
}

impl FastClock {
    pub fn new() -> Result<Self> {
        let calendar = Plan::parse("the demo's plan", SCRIPT.plan)?.protocol.schedule.calendar;
        let start = calendar.context("the demo's plan has no calendar")?.opens(0);
        Ok(Self { start, now: Arc::new(start.timestamp_millis().into()) })
    }

    pub fn clock(&self) -> Clock {
        let now = self.now.clone();
        Arc::new(move || Time::from_timestamp_millis(now.load(Ordering::Relaxed)).unwrap_or_default())
    }

    fn open(&self, month: u32) -> Time {
        let now = self.start + Months::new(month);
        self.now.store(now.timestamp_millis(), Ordering::Relaxed);
        now
    }
}

/// Each subject's whole course, which nobody sees.
fn subjects(protocol: &Protocol, start: Time) -> Vec<FollowUp> {
    let (mut rng, Some(accrual)) = (ChaCha8Rng::seed_from_u64(SEED), &protocol.design.accrual) else {
        return Vec::new();
    };
    let subject = |number: u32| {
        let [event, loss] = [TRUE_MEDIANS[number as usize % 2] / 2_f64.ln(), accrual.dropout.recip()]
            .map(|mean| (-mean * MONTH * (1.0 - rng.random::<f64>()).ln()).ceil());
        let entry =
            (f64::from(number) / f64::from(accrual.enrolment.subjects) * accrual.enrolment.periods * MONTH)
                .floor();
        let start = Some(day_number(start) + entry);
        FollowUp {
            days: event.min(loss),
            has_event: event <= loss,
            is_control: number % 2 == 1,
            stratum: 0,
            start,
        }
    };
    (0..accrual.enrolment.subjects).map(subject).collect()
}

/// It has no arm, as a sponsor's has none.
fn export(subjects: &[FollowUp]) -> String {
    let row = |(subject, number): (&FollowUp, u32)| {
        let start = Time::UNIX_EPOCH + TimeDelta::days(subject.start.unwrap_or(0.0) as i64);
        format!("S{number:03},{},{},{}\n", time::show(start), subject.days, u8::from(!subject.has_event))
    };
    subjects.iter().zip(1..).map(row).fold("USUBJID,STARTDT,AVAL,CNSR\n".into(), |all, row| all + &row)
}

/// What the committee, which knows the arms, makes of a test that is due. `None` if none is.
async fn verdict(demo: &DemoTrial, subjects: &[FollowUp]) -> Result<Option<(Record, &'static str)>> {
    let shared = &demo.service.shared;
    let (trial, state) =
        (&shared.config.trials[0], shared.store.load(&shared.config.trials[0].id).await?.state);
    let (plan, LogRank { score, variance }) =
        (trial.plan_of(&state), RiskSets::plain(subjects.to_vec()).log_rank());
    let mut at = state.position(plan);
    (at.summary.score, at.summary.information) = (score, variance);
    let look = |verdict: LookVerdict| Record::Look(LookReport { verdict, number: None, at: None });
    Ok(
        match at
            .look_due(&plan.protocol)
            .map(|due| at.verdict(&plan.protocol, &at.tests(&plan.protocol)[due]))
        {
            Some(None) => Some((look(LookVerdict::Continue), "look continue")),
            Some(Some(true)) => Some((look(LookVerdict::Efficacy), "look efficacy")),
            Some(Some(false)) => Some((look(LookVerdict::Futility), "look futility")),
            None if !at.is_complete(&plan.protocol) => None,
            None if at.passes(&plan.protocol) == Some(true) => {
                Some((Record::Readout { passed: Some(true) }, "readout passed"))
            }
            None => Some((Record::Readout { passed: Some(false) }, "readout failed")),
        },
    )
}

async fn record(demo: &mut DemoTrial, (record, words): (Record, &str), before: Phase) -> Result<Public> {
    let shared = &demo.service.shared;
    let (trial, reason) = (&shared.config.trials[0], Some("the demo".into()));
    put_on_record(&shared.store, trial, &record, None, reason, "the sponsor", &|| shared.health.now())
        .await?;
    demo.tell(format!("          $ trialwatch record {words}"))?;
    demo.until(|public| public.phase != before).await
}

fn line(month: u32, public: &Public) -> Option<String> {
    let advice = public.advice()?;
    let (chance, what) =
        (percent(advice.solution.success_probability), recommendation(&advice.solution.recommendation));
    Some(format!("month {month:>2}  {:>3} deaths  chance {chance:>6}  {what}", advice.known()))
}

pub async fn play(demo: &mut DemoTrial, calendar: &FastClock) -> Result<()> {
    demo.tell(
        "Now a randomised survival trial, run at its blinded sponsor. It ends at 300 deaths,\n\
         with a look at 150. The exports have no arm: the daemon learns only when the events\n\
         come, and what the committee says.\n",
    )?;
    let plan = demo.service.shared.config.trials[0].plan.plan.clone();
    let (courses, mut month) = (subjects(&plan.protocol, calendar.start), 0);
    let mut public = demo.until(|public| public.advice().is_some()).await?;
    line(month, &public).map(|line| demo.tell(line)).transpose()?;
    demo.show_mail(SHOWN)?;
    while public.phase == Phase::Running {
        month += 1;
        let now = calendar.open(month);
        let seen: Vec<FollowUp> =
            courses.iter().filter_map(|course| course.before(day_number(now))).collect();
        let before = public.advice().map(|advice| advice.solution.recommendation.clone());
        // A round that began last month must not find this month's export.
        demo.until(|public| public.advice().is_some_and(|advice| advice.period == month)).await?;
        demo.deliver(month, &export(&seen))?;
        public = demo.until(|public| public.last_import == Some(now) && public.advice().is_some()).await?;
        let is_the_same = public
            .advice()
            .zip(before)
            .is_some_and(|(now, before)| now.solution.recommendation.says_the_same_as(&before));
        let is_worth_a_line = month % 3 == 0 || !is_the_same || public.phase != Phase::Running;
        line(month, &public).filter(|_| is_worth_a_line).map(|line| demo.tell(line)).transpose()?;
        demo.show_mail(SHOWN)?;
        if let Some(verdict) = verdict(demo, &seen).await? {
            public = record(demo, verdict, public.phase).await?;
            demo.show_mail(SHOWN)?;
        }
    }
    if public.phase == Phase::InReview {
        month += 1 + plan.protocol.review_periods;
        calendar.open(month);
        demo.until(|public| public.advice().is_some_and(|advice| advice.period == month)).await?;
        demo.tell(format!("month {month:>2}  the regulator decides"))?;
        record(demo, (Record::Approval { approved: true }, "approval granted"), Phase::InReview).await?;
        demo.show_mail(SHOWN)?;
    }
    Ok(())
}
