//! The daemon on a calendar, with a clock that the test sets.

use std::sync::Arc;

use super::run_once;
use crate::config::{Config, Secrets};
use crate::health::MachineClocks;
use crate::report::Status;
use crate::solver::Action;
use crate::store::{Access, Store};
use crate::time::{parse, show};
use crate::trial::{Basis, Event, Logged, Phase, Record, Round, Work};

const PLAN: &str = "trial = { outcomes = 120, prior = { alpha = 7, beta = 3 }, success.min_successes = 66 }\n\
    schedule = { start = 2030-01-31, period = 'month', periods = 12, forecast = true }\n\
    approval = { periods = 2, probability = 0.9 }\ncosts = { discount = 0.99, delay_penalty = 30 }\n\
    project = [{ name = 'plant', periods = 9, cost = 5, setup = 1 }]";

struct Bed {
    folder: tempfile::TempDir,
    rows: String,
}

impl Bed {
    fn new(plan: &str, keys: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let config = format!(
            "settle = '0s'\n[[trial]]\nid = 't'\nplan = 'plan.toml'\n{keys}\nfeed = [{{ files = '*.csv' }}]\nalert = [{{ to = 'a@example.org' }}]"
        );
        std::fs::write(folder.path().join("plan.toml"), plan).unwrap();
        std::fs::write(folder.path().join("trialwatch.toml"), config).unwrap();
        Self { folder, rows: "subject,outcome,date\n".into() }
    }

    /// Seven in ten respond.
    fn export(&mut self, more: usize, date: &str) {
        for subject in (self.rows.lines().count()..).take(more) {
            self.rows += &format!("s{subject},{},{date}\n", u8::from(subject % 10 < 7));
        }
        std::fs::write(self.folder.path().join("export.csv"), &self.rows).unwrap();
    }

    async fn open(&self) -> (Config, Store) {
        let config = Config::load(&self.folder.path().join("trialwatch.toml"), Secrets::Skip).unwrap();
        let store = Store::open(&config.database, Access::Write).await.unwrap();
        (config, store)
    }

    async fn run_at(&mut self, time: &str) -> Status {
        let now = parse(time).unwrap();
        run_once(
            &self.folder.path().join("trialwatch.toml"),
            MachineClocks::trusting(Arc::new(move || now)),
            || (),
        )
        .await
        .unwrap();
        let (config, store) = self.open().await;
        store.verify(None).await.unwrap();
        let (trial, state) = (&config.trials[0], store.load("t").await.unwrap().state);
        Status::new(trial, &state, crate::current::trial_outlook(trial, &state), now)
    }

    async fn record(&mut self, now: &str, record: Record, when: Option<&str>) {
        let ((config, store), now) = (self.open().await, parse(now).unwrap());
        let (trial, mut loaded) = (&config.trials[0], store.load("t").await.unwrap());
        let mut round = Round::new(&mut loaded.state, &trial.plan, trial.follows_advice, now);
        round.record(record, when.map(|when| parse(when).unwrap()), Some("so".into()), "test").unwrap();
        let entries = round.finish();
        assert!(store.commit(&mut loaded, &entries, now).await.unwrap());
    }

    async fn events(&self, kind: &str) -> Vec<Logged> {
        let mut events = self.open().await.1.history("t", i64::MAX).await.unwrap();
        events.retain(|logged| kind.is_empty() || logged.entry.event.kind() == kind);
        events
    }

    /// Runs in the middle of each month from February 2030, with so many new outcomes in each.
    async fn months(&mut self, outcomes: &[usize]) {
        for (month, &more) in (1..).zip(outcomes) {
            self.export(more, "");
            self.run_at(&format!("{}-{:02}-15", 2030 + month / 12, 1 + month % 12)).await;
        }
    }
}

fn action(status: &Status) -> Action {
    status.outlook.as_ref().unwrap().solution.recommendation.action
}

fn build() -> Record {
    Record::Work(Work::Build { project: "plant".into() })
}

#[tokio::test]
async fn when_enrolment_halves_the_readout_moves_and_the_advice_follows() {
    let (mut on_pace, mut halved) = (Bed::new(PLAN, ""), Bed::new(PLAN, ""));
    on_pace.months(&[10; 5]).await;
    halved.months(&[10, 5, 5, 5, 5]).await;
    let (on_pace, halved) = (on_pace.run_at("2030-07-01").await, halved.run_at("2030-07-01").await);
    let dates = |status: &Status| status.outlook.clone().unwrap().dates.unwrap();
    assert_eq!(
        (action(&on_pace), show(dates(&on_pace).readout.unwrap())),
        (Action::Build, "2031-01-31".into())
    );
    assert_eq!(show(dates(&on_pace).finish.unwrap()), "2031-03-31");
    // 42 outcomes in 6.2 periods, the prior's included, leave 90 to come in 13 more.
    assert_eq!((action(&halved), show(dates(&halved).readout.unwrap())), (Action::Wait, "2031-07-31".into()));
    assert_eq!(show(dates(&halved).last_start.unwrap()), "2030-12-31");
    let [early, late] = dates(&halved).readout_interval.unwrap();
    assert!(
        dates(&on_pace).readout.unwrap() < early
            && early < dates(&halved).readout.unwrap()
            && dates(&halved).readout.unwrap() < late
    );
    assert!(
        halved.text().contains("This covers period 5, from 2030-06-30 to 2030-07-31"),
        "{}",
        halved.text()
    );
}

#[tokio::test]
async fn periods_missed_while_down_close_on_their_own_dates_and_on_what_was_known() {
    let mut bed = Bed::new(
        &PLAN.replace("periods = 9", "periods = 14").replace("true", "false"),
        "construction = 'follows-advice'",
    );
    bed.months(&[10]).await;
    bed.export(30, "2030-03-05");
    let status = bed.run_at("2030-05-15").await;
    let closes = bed.events("period_closed").await;
    assert_eq!(
        closes.iter().map(|close| show(close.entry.happened)).collect::<Vec<_>>(),
        ["2030-02-28", "2030-03-31", "2030-04-30"]
    );
    assert_eq!((status.elapsed, status.built["plant"], status.at.known()), (3, 3, 40));
    assert!(bed.events("outcome").await[10].seq > closes[2].seq);
    assert_eq!(bed.events("disclosure").await.len(), 1);
}

#[tokio::test]
async fn a_trial_is_joined_midway_with_work_done_and_outcomes_placed_by_their_dates() {
    let mut bed = Bed::new(PLAN, "");
    bed.record(
        "2030-07-10",
        Record::Work(Work::Progress { project: "plant".into(), built: 2 }),
        Some("2030-05-02"),
    )
    .await;
    bed.record("2030-07-10", build(), Some("2030-05-02")).await;
    bed.export(30, "2030-04-10");
    bed.export(10, "2030-02-10");
    let status = bed.run_at("2030-07-10").await;
    assert_eq!((status.elapsed, status.built["plant"], status.active.as_deref()), (5, 4, Some("plant")));
    let closes = bed.open().await.1.load("t").await.unwrap().state.periods.closes;
    assert_eq!(closes.iter().map(|close| close.known()).collect::<Vec<_>>(), [10, 10, 40, 40, 40]);

    bed.record("2030-07-11", Record::Work(Work::Pause), Some("2030-06-05")).await;
    let status = bed.run_at("2030-07-12").await;
    assert_eq!((status.built["plant"], status.active), (3, None));
}

#[tokio::test]
async fn a_finished_trial_is_audited_alike_whether_it_came_before_or_after_the_daemon() {
    let audit = async |daemon_first: bool| {
        let mut bed = Bed::new(&PLAN.replace("0.9 }", "1.0 }"), "");
        if daemon_first {
            bed.run_at("2033-01-01").await;
        }
        (2..12).rev().for_each(|month| bed.export(12, &format!("2030-{month:02}-10")));
        assert_eq!(bed.run_at("2033-01-02").await.phase, Phase::Launched);
        let audit = crate::audit::audit(&bed.events("").await, &[], None).unwrap();
        (audit.basis, audit.periods, audit.success_probability, audit.policies[1].choices.clone())
    };
    let (before, after) = (audit(false).await, audit(true).await);
    assert_eq!((before.0, before.1), (Basis::OutcomeDates, 12));
    assert_eq!(before, after);
}

#[tokio::test]
async fn an_overdue_readout_is_forecast_even_if_the_plan_does_not_ask() {
    let mut bed = Bed::new(&PLAN.replace("true", "false"), "");
    bed.export(60, "");
    assert_eq!(bed.run_at("2031-01-30").await.at.trial_left, 1);
    let overdue = bed.run_at("2031-02-01").await;
    assert_eq!((overdue.elapsed, overdue.at.trial_left), (12, 11));
    assert!(overdue.notes[0].contains("60 outcomes missing"));
}

#[tokio::test]
async fn advice_goes_on_through_review_and_then_the_trial_goes_quiet() {
    let mut bed = Bed::new(PLAN, "");
    bed.months(&[10, 10, 10]).await;
    bed.record("2030-04-20", Record::Readout { passed: Some(true) }, None).await;
    let in_review = bed.run_at("2030-05-10").await;
    assert_eq!((in_review.at.trial_left, in_review.at.left, action(&in_review)), (0, 1, Action::Build));
    assert_eq!(in_review.outlook.unwrap().solution.success_probability, 1.0);

    bed.record("2030-05-20", Record::Approval { approved: false }, None).await;
    let refused = bed.run_at("2030-05-21").await;
    assert_eq!((action(&refused), refused.launched), (Action::Abandon, Some(false)));
    let events = bed.events("").await;
    assert!(
        matches!(&events.last().unwrap().entry.event, Event::Disclosure(told) if told.subject == "[t] abandon")
    );
    assert!(!bed.run_at("2032-01-01").await.stale);
    assert_eq!(bed.events("").await, events);
}

#[tokio::test]
async fn building_goes_on_while_the_regulator_takes_longer_than_planned() {
    let mut bed = Bed::new(PLAN, "");
    bed.months(&[10]).await;
    bed.record("2030-02-20", Record::Readout { passed: Some(true) }, None).await;
    bed.record("2030-02-20", build(), None).await;
    let overdue = bed.run_at("2030-09-10").await;
    assert_eq!((overdue.at.is_overdue, overdue.built["plant"], overdue.launched), (true, 7, None));
    bed.record("2030-09-10", Record::Approval { approved: true }, Some("2030-08-10")).await;
    let audit = crate::audit::audit(&bed.events("").await, &[], None).unwrap();
    assert_eq!((audit.periods, audit.policies[0].delay, audit.policies[0].regret), (6, Some(3), 0.0));
}
