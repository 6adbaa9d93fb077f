//! Random trials under a clock that leaps both ways, each beside a twin whose clock is right.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use chrono::TimeDelta;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::shared::Shared;
use super::worker::Worker;
use crate::config::{Config, Secrets};
use crate::health::{Health, KnownFaults, MachineClocks};
use crate::store::{Access, Store};
use crate::time::{Time, parse};
use crate::trial::{ClockError, ClockReport, Event, LookReport, LookVerdict, Record, Work, correct_clock};

/// In hours.
const PERIOD: i64 = 72;

struct Machine {
    folder: tempfile::TempDir,
    store: Store,
    /// The true hours since the calendar's start, and how many the clock is ahead of them.
    hours: Arc<AtomicI64>,
    fast_by: Arc<AtomicI64>,
    daemon: Option<Worker>,
}

impl Machine {
    async fn new(config: &str, plan: &str, hours: &Arc<AtomicI64>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("trialwatch.toml"), config).unwrap();
        std::fs::write(folder.path().join("plan.toml"), plan).unwrap();
        let store = Store::open(&folder.path().join("trialwatch.db"), Access::Write).await.unwrap();
        Self { folder, store, hours: hours.clone(), fast_by: Arc::default(), daemon: None }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn config(&self) -> Config {
        Config::load(&self.path("trialwatch.toml"), Secrets::Skip).unwrap()
    }

    fn clocks(&self) -> MachineClocks {
        let at = |hours: i64| parse("2040-01-01").unwrap() + TimeDelta::hours(hours);
        let (hours, also, fast_by) = (self.hours.clone(), self.hours.clone(), self.fast_by.clone());
        MachineClocks {
            wall: Arc::new(move || at(hours.load(Ordering::Relaxed) + fast_by.load(Ordering::Relaxed))),
            steady: Arc::new(move || at(also.load(Ordering::Relaxed))),
        }
    }

    fn shown(&self) -> Time {
        (self.clocks().wall)()
    }

    fn known(&self) -> KnownFaults {
        KnownFaults::read(&self.path("trialwatch.db"), self.shown())
    }

    /// Starts the daemon, or reloads it.
    async fn start(&mut self) {
        let health = self.daemon.take().map(|daemon| daemon.shared.health.clone());
        let health = health.unwrap_or_else(|| Health::new(&self.path("trialwatch.db"), self.clocks()));
        let shared = Shared::new(self.config(), self.store.clone(), health);
        self.daemon = Some(Worker::load(&shared, &shared.config.trials[0], true).await.unwrap());
        self.round().await;
    }

    fn stop(&mut self) {
        self.daemon
            .take()
            .into_iter()
            .for_each(|it| it.shared.health.change(KnownFaults::end_with_the_daemon));
    }

    async fn round(&mut self) {
        let head = self.store.head().await.unwrap().seq;
        if let Some(daemon) = &mut self.daemon {
            daemon.shared.board.with_card("t", |card| card.seq = head);
            daemon.round(None).await.unwrap();
        }
    }

    /// Under a name of its own, with the time that this machine gives a file.
    fn export(&self, outcomes: &[bool], number: usize) {
        let row = |(i, &success): (usize, &bool)| format!("s{i},{}\n", u8::from(success));
        let path = self.path(&format!("export-{number}.csv"));
        std::fs::write(
            &path,
            "subject,outcome\n".to_owned() + &outcomes.iter().enumerate().map(row).collect::<String>(),
        )
        .unwrap();
        std::fs::File::open(&path).unwrap().set_modified(self.shown().into()).unwrap();
    }

    async fn record(&mut self, record: &Record, days_ago: Option<i64>) -> bool {
        let (config, now) = (self.config(), self.shown());
        let when =
            days_ago.map(|days| (self.clocks().steady)() - TimeDelta::days(days) - TimeDelta::minutes(7));
        let mut loaded = self.store.load("t").await.unwrap();
        let mut round = config.trials[0].round(&mut loaded.state, now).unwrap();
        if self.known().leap.is_some()
            || round.record(record.clone(), when, Some("so".into()), "Ann").is_err()
        {
            return false;
        }
        let entries = round.finish();
        assert!(self.store.commit(&mut loaded, &entries, now).await.unwrap());
        self.round().await;
        true
    }

    /// Returns the periods that reopened.
    async fn take_the_way_back(&mut self, report: ClockReport) -> crate::error::Result<u32> {
        let (mut loaded, now) = (self.store.load("t").await.unwrap(), self.shown());
        let log = self.store.events("t", i64::MAX).await.unwrap();
        let (report, follows) =
            (ClockReport { leap: self.known().leap, ..report }, self.config().trials[0].follows_advice);
        let (state, entries) = correct_clock(log, &report, follows, "Ann", now)?;
        loaded.state = state;
        assert!(self.store.commit(&mut loaded, &entries, now).await.unwrap());
        KnownFaults::forget_leap(&self.path("trialwatch.db"), now).unwrap();
        match entries.first().map(|entry| &entry.event) {
            Some(Event::Clock(correction)) => Ok(correction.reopened),
            _ => Ok(0),
        }
    }

    async fn has_a_fault(&self) -> bool {
        let stamps = self.store.load("t").await.unwrap().state.stamps;
        !self.known().of("t", &stamps, self.shown()).is_empty()
    }

    async fn outcome(&self) -> Value {
        self.store.verify(None).await.unwrap();
        let (state, history) =
            (self.store.load("t").await.unwrap().state, self.store.history("t", i64::MAX).await);
        let audit = crate::audit::audit(&history.unwrap(), &[], None).unwrap();
        let (advice, work) = (state.advice.current(), state.construction.reports());
        let closes: Vec<String> =
            state.periods.closes.iter().map(|it| format!("{:?}", it.data.counts[0])).collect();
        json!({ "advice": advice, "closes": closes, "work": work, "end": state.progress, "audit": audit })
    }
}

struct ClockWalk {
    rng: ChaCha8Rng,
    /// The one whose clock goes wrong, and its twin.
    machines: [Machine; 2],
    plan: String,
    outcomes: Vec<bool>,
    exports: usize,
}

impl ClockWalk {
    async fn new(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let plan = format!(
            "trial = {{ outcomes = 24, success.min_successes = 12, looks = [{{ at = 12, futility_successes = 2 }}] }}\n\
             schedule = {{ start = 2040-01-01, period = '3d', periods = 10, review_every = {}, forecast = {} }}\n\
             approval = {{ periods = 2, probability = {} }}\n\
             project = [{{ name = 'plant', periods = 8, cost = 4, setup = 1 }}]\n",
            [1, 1, 3][rng.random_range(0..3)],
            rng.random_bool(0.2),
            [1.0, 0.9][rng.random_range(0..2)],
        );
        let config = format!(
            "settle = '0s'\n[[trial]]\nid = 't'\nplan = 'plan.toml'\nblinded = {}\nconstruction = '{}'\n\
             feed = [{{ files = '*.csv', mode = '{}', hold_above = 1 }}]\n\
             alert = [{{ to = 'a@example.org', audience = 'action' }}]",
            rng.random_bool(0.3),
            ["reported", "follows-advice"][rng.random_range(0..2)],
            ["append", "snapshot"][rng.random_range(0..2)],
        );
        let hours = Arc::new(AtomicI64::new(rng.random_range(1..2 * PERIOD)));
        let first = format!("costs.delay_penalty = 8\n{plan}");
        let machines =
            [Machine::new(&config, &first, &hours).await, Machine::new(&config, &first, &hours).await];
        // With no data, a trial's start depends on whether the daemon was up, which a slow clock leaves no trace of.
        machines.iter().for_each(|machine| machine.export(&[true], 0));
        Self { rng, machines, plan, outcomes: vec![true], exports: 0 }
    }

    fn is_up(&self) -> bool {
        self.machines[0].daemon.is_some()
    }

    async fn set_up(&mut self, is_up: bool) {
        for machine in &mut self.machines {
            if is_up { machine.start().await } else { machine.stop() }
        }
    }

    async fn pass(&mut self, hours: i64) {
        for _ in 0..hours / 12 {
            self.machines[0].hours.fetch_add(12, Ordering::Relaxed);
            self.rounds().await;
        }
    }

    async fn rounds(&mut self) {
        for machine in &mut self.machines {
            machine.round().await;
        }
    }

    /// Time passes, an export is taken, and perhaps a person acts. A daemon that is down runs once for that.
    async fn step(&mut self) {
        let (hours, was_up) = (self.rng.random_range(12..2 * PERIOD), self.is_up());
        self.pass(hours).await;
        let (more, corrected) = (self.rng.random_range(1..4), self.rng.random_range(0..40));
        self.outcomes.extend((0..more).map(|_| self.rng.random_bool(0.55)));
        self.outcomes.get_mut(corrected).into_iter().for_each(|outcome| *outcome ^= true);
        self.exports += 1;
        self.machines.iter().for_each(|machine| machine.export(&self.outcomes, self.exports));
        self.set_up(true).await;
        let look = |verdict| Record::Look(LookReport { verdict, number: Some(1), at: Some(12) });
        let record = match self.rng.random_range(0..16) {
            0..3 => Some(Record::Work(Work::Build { project: "plant".into() })),
            3..5 => Some(Record::Work(Work::Pause)),
            5 | 6 => Some(look(LookVerdict::Continue)),
            7 => Some(look(LookVerdict::Futility)),
            8 if self.outcomes.len() > 16 => Some(Record::Readout { passed: Some(true) }),
            9 | 10 => Some(Record::Approval { approved: true }),
            11 => {
                let plan = format!("costs.delay_penalty = {}\n{}", self.rng.random_range(3..20), self.plan);
                self.machines.iter().for_each(|it| std::fs::write(it.path("plan.toml"), &plan).unwrap());
                self.set_up(true).await;
                None
            }
            _ => None,
        };
        let days_ago = self.rng.random_bool(0.3).then(|| self.rng.random_range(0..4));
        if let Some(record) = record
            && self.machines[0].record(&record, days_ago).await
        {
            self.machines[1].record(&record, days_ago).await;
        }
        if !was_up {
            self.set_up(false).await;
        }
    }

    async fn steps(&mut self, range: std::ops::Range<u32>) {
        for _ in 0..self.rng.random_range(range) {
            self.step().await;
        }
    }

    async fn set_clock(&mut self, fast_by: i64) {
        self.machines[0].fast_by.store(fast_by, Ordering::Relaxed);
        self.rounds().await;
    }

    /// The clock is wrong for a while, and then all is put right. Returns what kind of episode it was.
    async fn episode(&mut self) -> String {
        let (is_large, is_fast) = (self.rng.random_bool(0.7), self.rng.random_bool(0.5));
        let size = if is_large { self.rng.random_range(1000..9000) } else { self.rng.random_range(2..150) };
        let before = self.machines[0].store.head().await.unwrap().seq;
        let (begins_up, ends_up) = (before > 0 && self.rng.random_bool(0.3), self.rng.random_bool(0.5));
        let kind = format!("fast {is_fast}, large {is_large}, begins up {begins_up}, ends up {ends_up}");
        println!("{size} hours, {kind}");
        self.set_up(begins_up).await;
        self.set_clock(if is_fast { size } else { -size }).await;
        assert!(!begins_up || self.machines[0].has_a_fault().await);
        if begins_up && is_fast && !ends_up {
            // The hold outlasts the daemon.
            self.set_up(false).await;
        } else if ends_up {
            self.set_up(true).await;
        }
        self.steps(1..4).await;
        let last = self.machines[0].store.head().await.unwrap().seq;
        self.set_clock(0).await;

        let size = TimeDelta::hours(size);
        let error = Some(if is_fast { ClockError::Fast(size) } else { ClockError::Slow(size) });
        let shows_in_the_log = is_large && (before > 0 || (is_fast && !ends_up));
        let report = match (begins_up, shows_in_the_log) {
            (true, _) => ClockReport::default(),
            // A daemon that sees the clock put back knows by how much.
            (false, true) => {
                ClockReport { error: error.filter(|_| !(is_fast && ends_up)), ..Default::default() }
            }
            (false, false) => ClockReport { error, events: Some(before + 1..=last), ..Default::default() },
        };
        if !begins_up && shows_in_the_log && is_fast {
            assert!(self.machines[0].has_a_fault().await);
            self.steps(0..2).await;
        }
        let named = ClockReport { error, events: Some(before + 1..=last), ..Default::default() };
        let is_fumbled = !begins_up && !ends_up && self.rng.random_bool(0.4);
        if is_fumbled {
            // A first try has no amount or a wrong one, and may be refused.
            let off = TimeDelta::hours(self.rng.random_range(-100..100));
            let error =
                Some(if is_fast { ClockError::Fast(size + off) } else { ClockError::Slow(size + off) });
            let error = error.filter(|_| self.rng.random_bool(0.7));
            // Its range may stop short.
            let events = report
                .events
                .clone()
                .map(|all| all.start() + self.rng.random_range(0..3)..=last - self.rng.random_range(0..9));
            let _ =
                self.machines[0].take_the_way_back(ClockReport { error, events, ..Default::default() }).await;
        }
        let report = if is_fumbled { named.clone() } else { report };
        let reopened = self.machines[0].take_the_way_back(report).await.unwrap();
        if is_fumbled {
            assert_eq!(self.machines[0].take_the_way_back(named).await.unwrap(), 0, "a repeat does nothing");
        }
        assert!(!begins_up || reopened == 0);
        self.set_up(true).await;
        self.compare().await;
        kind
    }

    async fn compare(&self) {
        let [wrong, twin] = &self.machines;
        let (got, want) = (wrong.outcome().await, twin.outcome().await);
        for part in ["closes", "work", "end", "advice", "audit"] {
            assert!(got[part] == want[part], "{part}:\n{}\n{}", got[part], want[part]);
        }
        assert!(!wrong.has_a_fault().await);
    }
}

#[tokio::test]
async fn after_the_way_back_the_advice_and_the_audit_are_those_of_a_twin_whose_clock_was_right() {
    let (seeds, mut met) =
        (std::env::var("TRIALWATCH_SEEDS").map_or(40, |it| it.parse().unwrap()), BTreeSet::new());
    for seed in 0..seeds {
        println!("seed {seed}");
        let mut walk = ClockWalk::new(seed).await;
        for _ in 0..3 {
            walk.steps(0..3).await;
            met.insert(walk.episode().await);
        }
        walk.steps(1..3).await;
        walk.compare().await;
    }
    assert_eq!(met.len(), 16, "{met:?}");
}
