//! How often ordinary cleaning needs a person, and how often damage passes in silence.
//!
//! Real files go through the daemon's own scan, mapping and intake. `--nocapture` shows the rates.

mod world;

use std::collections::BTreeMap;
use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::inputs::{Inputs, Surroundings};
use crate::config::{Config, Secrets};
use crate::subjects::{Problem, site_of};
use crate::time::midnight;
use crate::trial::{Dismissed, Event, Round, TrialState};
use world::{ExportRow, MONTH, SimulatedTrial, date};

const COSTS: &str =
    "schedule.periods = 4\ncosts.delay_penalty = 10\nproject = [{ name = 'plant', periods = 4, cost = 5 }]\n";
const TIMES: &str = "[trial]\nendpoint = 'time-to-event'\nevents = 900\nprior = { hazard_ratio = 0.7, sd = 0.25 }\n\
                     success = { test = 'log-rank', level = 0.025 }\n";
const YES_NO: &str =
    "[trial]\noutcomes = 900\ncontrol.outcomes = 900\nsuccess = { test = 'z', level = 0.025 }\n";

struct Monitor {
    folder: tempfile::TempDir,
    config: Config,
    /// Each export replaces the last, under one name.
    has_one_name: bool,
}

impl Monitor {
    fn new(world: &SimulatedTrial, mode: &str, seed: u64) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let view = if seed % 4 == 2 { "view = 'pooled'" } else { "" };
        let plan = format!("{COSTS}{}{view}", if world.has_times { TIMES } else { YES_NO });
        let config = format!(
            "[[trial]]\nid = 't'\nplan = 'plan.toml'\n[[trial.feed]]\nfiles = '*.csv'\nmode = '{mode}'"
        );
        for (name, text) in [("plan.toml", plan), ("config.toml", config)] {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let config = Config::load(&folder.path().join("config.toml"), Secrets::Skip).unwrap();
        Self { folder, config, has_one_name: seed.is_multiple_of(3) }
    }

    /// Returns the problems that the export raises. A person then accepts or dismisses them.
    fn deliver(&self, state: &mut TrialState, today: u32, text: &str) -> Vec<Problem> {
        let now = midnight(date(today));
        let path =
            self.folder.path().join(format!("export-{}.csv", if self.has_one_name { 0 } else { today }));
        std::fs::write(&path, text).unwrap();
        std::fs::File::open(&path).unwrap().set_modified(now.into()).unwrap();
        let (trial, writers) = (&self.config.trials[0], &Default::default());
        let around = Surroundings {
            database: &self.config.database,
            settle: Duration::ZERO,
            writers,
            is_single_run: true,
        };
        let mut round = Round::new(state, &trial.plan, false, now).without_clock();
        Inputs::default().offer(&around, trial, &mut round, None);
        let problems: Vec<Problem> = round.state().problems.iter().cloned().collect();
        if let Some(question) = problems.iter().find(|problem| problem.sha256.is_some()) {
            round.accept_held(question);
            Inputs::default().offer(&around, trial, &mut round, None);
        }
        if round.state().problems.iter().any(|problem| problem.kind.can_be_dismissed()) {
            round.emit(Event::Dismissed(Dismissed { rows: 0, reason: None }), "Ann");
        }
        std::fs::remove_file(path).unwrap();
        problems
    }
}

/// Whether just these subjects count, whatever their ids.
fn counts_rightly(state: &TrialState, world: &SimulatedTrial, truth: &BTreeMap<String, ExportRow>) -> bool {
    let of_row = |row: &ExportRow| Some((row.flag?, if world.has_times { row.days.to_bits() } else { 0 }));
    let counted = state
        .ledger
        .subjects()
        .filter_map(|(_, value)| value)
        .map(|it| (it.observed.success().unwrap_or(it.observed.is_event()), it.days().to_bits()));
    let (mut want, mut got): (Vec<_>, Vec<_>) =
        (truth.values().filter_map(of_row).collect(), counted.collect());
    want.sort();
    got.sort();
    want == got
}

const DAMAGE: [&str; 7] = [
    "cut in a row",
    "cut after a row",
    "one site's unit",
    "reversed flag",
    "one site's flag",
    "renamed site",
    "all ids renamed",
];

/// `None` if the export cannot have this damage.
fn damaged(world: &mut SimulatedTrial, damage: &str, mut rows: Vec<ExportRow>) -> Option<String> {
    let site = site_of(&rows.choose(&mut world.rng)?.id).to_owned();
    let (kept, digits) = (world.rng.random_range(0.75..0.99), 10_f64.powi(world.rng.random_range(0..4)));
    for row in rows.iter_mut().filter(|row| row.id.starts_with(&site) || !damage.contains("site")) {
        match damage {
            "one site's unit" if !world.has_times => return None,
            "one site's unit" => row.days = (row.days / 30.4375 * digits).round() / digits,
            "reversed flag" | "one site's flag" => row.flag = row.flag.map(|flag| !flag),
            "renamed site" => row.id = row.id.replace("ONC-1", "ONC-2"),
            "all ids renamed" => row.id = row.id.replace("ONC-", if digits > 10.0 { "ABC-301-" } else { "" }),
            _ => {}
        }
    }
    let mut text = world.text(&rows);
    let end = (kept * text.len() as f64) as usize;
    match damage {
        "cut in a row" => text.truncate(end),
        "cut after a row" => text.truncate(text[..end].rfind('\n')? + 1),
        _ => {}
    }
    Some(text)
}

const ONLY_NEWCOMERS: &str = "cut after a row, and before subjects never seen";

/// Such a file is, byte for byte, a whole export of a trial whose newest subjects are entered a month later.
fn loses_only_newcomers(state: &TrialState, rows: &[ExportRow], text: &str) -> bool {
    text.ends_with('\n')
        && rows[text.lines().count() - 1..].iter().all(|row| state.ledger.claims(&row.id).is_empty())
}

/// The exports at fault, and all that were tried.
type ErrorRates = BTreeMap<&'static str, [usize; 2]>;

fn run(seed: u64, mode: &'static str, clean: &mut ErrorRates, silent: &mut ErrorRates) {
    let mut world = SimulatedTrial::new(seed);
    let (monitor, mut state, mut truth) =
        (Monitor::new(&world, mode, seed), TrialState::default(), BTreeMap::new());
    let tally = |rates: &mut ErrorRates, kind, is_at_fault: bool| {
        let [faults, tried] = rates.entry(kind).or_default();
        (*faults, *tried) = (*faults + usize::from(is_at_fault), *tried + 1);
    };
    let months = DAMAGE.map(|_| world.rng.random_range(4..=24));
    for month in 2..=25 {
        let today = month * MONTH;
        world.clean(today - MONTH);
        let rows = world.rows(today);
        // In append mode a subject who leaves goes on counting.
        truth.retain(|_, _| mode == "append");
        truth.extend(rows.iter().map(|row| (row.id.clone(), row.clone())));
        for (damage, _) in DAMAGE.into_iter().zip(months).filter(|&(_, at)| at == month) {
            let (Some(text), mut state) = (damaged(&mut world, damage, rows.clone()), state.clone()) else {
                continue;
            };
            let is_blameless = damage.starts_with("cut") && loses_only_newcomers(&state, &rows, &text);
            let is_silent = monitor.deliver(&mut state, today, &text).is_empty()
                && !counts_rightly(&state, &world, &truth);
            if is_silent {
                println!("seed {seed}, {mode}, month {month}: silent on {damage}");
            }
            tally(silent, if is_blameless { ONLY_NEWCOMERS } else { damage }, is_silent);
        }
        let problems = monitor.deliver(&mut state, today, &world.text(&rows));
        problems.iter().for_each(|problem| println!("seed {seed}, {mode}, month {month}: {problem}"));
        assert!(counts_rightly(&state, &world, &truth), "seed {seed}, {mode}, month {month}");
        tally(clean, mode, !problems.is_empty());
    }
}

#[test]
fn ordinary_cleaning_needs_nobody_and_damage_is_not_silent() {
    let first: u64 = std::env::var("TRIALWATCH_FIRST_SEED").map_or(0, |seed| seed.parse().unwrap());
    let (mut clean, mut silent) = (ErrorRates::new(), ErrorRates::new());
    for seed in first..first + 100 {
        ["append", "snapshot"].into_iter().for_each(|mode| run(seed, mode, &mut clean, &mut silent));
    }
    println!("needed a person: {clean:?}\nwrong in silence: {silent:?}");
    silent.remove(ONLY_NEWCOMERS);
    // A site with one or two outcomes on record has too few to tell a reversed flag from a correction.
    let [missed, tried] = silent.remove("one site's flag").unwrap();
    assert!(10 * missed <= tried, "{missed} of {tried}");
    for rates in [clean, silent] {
        let [faults, tried] = [0, 1].map(|i| rates.values().map(|rate| rate[i]).sum::<usize>());
        assert!(tried > 1000 && 100 * faults <= tried, "{faults} of {tried}");
    }
}
