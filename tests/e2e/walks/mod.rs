//! Random trials, from joining to their launch or failure.

mod sum;

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::support::*;

const PHASES: [&str; 5] = ["running", "awaiting-readout", "in-review", "launched", "ended"];

struct Walk {
    rng: ChaCha8Rng,
    site: Site,
    /// All of the plan but its money.
    design: String,
    projects: usize,
    /// Arm, success and day.
    subjects: Vec<(usize, bool, u32)>,
    phase: usize,
    /// The periods that will have closed at the horizon, once review has begun.
    horizon: Option<u64>,
    met: BTreeSet<String>,
}

impl Walk {
    fn write_plan(&mut self) {
        let rng = &mut self.rng;
        let (discount, penalty) = (rng.random_range(0.9..1.0), rng.random_range(2..40));
        let project = |i: usize| {
            let [periods, cost, setup, operating, salvage] =
                [9, 12, 6, 10, 10].map(|most| rng.random_range(0..most));
            format!(
                "[[project]]\nname = 'p{i}'\nperiods = {}\ncost = {}\nsetup = {setup}\noperating = {operating}\nsalvage = 0.{salvage}\n",
                periods + 2,
                cost + 1
            )
        };
        let projects: String = (0..self.projects).map(project).collect();
        let costs = format!("costs = {{ discount = {discount}, delay_penalty = {penalty} }}");
        self.site.write("plan.toml", format!("{}\n{costs}\n{projects}", self.design));
    }

    fn export(&mut self, queried: Option<usize>) {
        let row = |(i, &(arm, success, day)): (usize, &(usize, bool, u32))| {
            let outcome = if queried == Some(i) { "" } else { ["0", "1"][usize::from(success)] };
            format!("s{i},{},{outcome},{}\n", ["treatment", "control"][arm], date(day))
        };
        let rows: String = self.subjects.iter().enumerate().map(row).collect();
        self.site.deliver("in/export.csv", format!("subject,arm,outcome,date\n{rows}"));
        self.site.ok("run --once");
    }

    /// What must hold after every step. `may_go_back` after a person's record of a result.
    fn look(&mut self, may_go_back: bool) -> Value {
        let status = self.site.status();
        let phase = PHASES.iter().position(|name| status["phase"] == *name).unwrap();
        assert!(phase >= self.phase || may_go_back, "back from {} in {status}", PHASES[self.phase]);
        let horizon = status["elapsed"].as_u64().unwrap() + status["periods_to_horizon"].as_u64().unwrap();
        if phase < 3 {
            let cost = |option: &Value| option["expected_cost"].as_f64().unwrap();
            let options = status["options"].as_array().unwrap();
            let advised =
                options.iter().find(|option| option["project"] == status["recommendation"]["project"]);
            let least = options.iter().map(cost).fold(f64::INFINITY, f64::min);
            assert!(advised.is_some_and(|advised| cost(advised) <= least + 1e-8 * least.abs()), "{status}");
            assert_eq!(advised.map(cost), status["expected_cost"].as_f64());
            let is_overdue = status["periods_to_horizon"] == 1;
            assert!(may_go_back || is_overdue || self.horizon.is_none_or(|was| was == horizon), "{status}");
        }
        (self.phase, self.horizon) = (phase, (phase == 2).then_some(horizon));
        self.met.insert(PHASES[phase].into());
        status
    }

    fn record(&mut self, what: &str) {
        let ran = self.site.run(&format!("record {what} --reason so"));
        assert!(ran.code == Some(0) || ran.err.contains("is finished"), "{what}: {}", ran.err);
        self.met.insert(what.split(' ').next().unwrap().into());
    }
}

fn walk(seed: u64) -> BTreeSet<String> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let [two_arms, on_calendar, follows, blinded] = [0.7, 0.7, 0.3, 0.3].map(|share| rng.random_bool(share));
    let rule = if two_arms {
        "outcomes = 8, control.outcomes = 8, success = { test = 'z', level = 0.3 }"
    } else {
        "outcomes = 16, success.min_successes = 9"
    };
    let design = format!(
        "trial = {{ {rule} }}\nschedule.periods = 6\nschedule.review_every = {}\nschedule.forecast = {}\n\
         approval = {{ periods = {}, probability = {} }}",
        [1, 1, 3][rng.random_range(0..3)],
        on_calendar && rng.random(),
        rng.random_range(0..4),
        [1.0, 0.8, 0.1][rng.random_range(0..3)],
    );
    let construction = if follows { "follows-advice" } else { "reported" };
    let keys = format!(
        "blinded = {blinded}\nconstruction = '{construction}'\n{FEED}mode = 'snapshot'\nhold_above = 1"
    );
    let (joined, size, readout) = (rng.random_range(0..4), rng.random_range(14..20), rng.random_range(5..13));
    let approval = readout + rng.random_range(0..6);
    let (site, design) = (Site::new("", &keys), if on_calendar { daily(&design) } else { design });
    let mut walk = Walk {
        rng,
        site,
        design,
        projects: 1,
        subjects: Vec::new(),
        phase: 0,
        horizon: None,
        met: BTreeSet::new(),
    };
    walk.write_plan();
    for day in 0..=approval {
        for _ in 0..walk.rng.random_range(1..6).min(size - walk.subjects.len()) {
            let arm = usize::from(two_arms && walk.rng.random());
            walk.subjects.push((arm, walk.rng.random_bool([0.7, 0.35][arm]), day));
        }
        if day < joined {
            continue;
        }
        walk.site.set_day(day);
        let (chosen, event) = (walk.rng.random_range(0..walk.subjects.len()), walk.rng.random_range(0..8));
        walk.subjects[chosen].1 ^= event == 0;
        if event == 1 {
            walk.projects = (walk.projects + 1).min(3);
            walk.write_plan();
        }
        walk.export((event == 2 && day > joined).then_some(chosen));
        let status = walk.look(false);
        let project = format!("p{}", walk.rng.random_range(0..walk.projects));
        match walk.rng.random_range(0..6) {
            0 | 1 if !follows => walk.record(&format!("build {project}")),
            2 if !follows => walk.record("pause"),
            3 if day == joined && status["elapsed"].as_u64() >= Some(2) && !follows => {
                walk.record(&format!("progress {project}=2"))
            }
            4 if !on_calendar && walk.phase == 2 => walk.record("period"),
            _ => {}
        }
        walk.look(false);
        if day == readout {
            let (result, back) =
                (["", "", "passed"][walk.rng.random_range(0..3)], walk.rng.random_range(0..4));
            walk.record(&format!(
                "readout {result} {}",
                if back > 0 { format!("--date {}", date(day - back + 1)) } else { String::new() }
            ));
            walk.look(true);
        }
    }
    if walk.phase == 2 || (walk.phase == 3 && walk.rng.random()) {
        let result = ["granted", "granted", "refused"][walk.rng.random_range(0..3)];
        walk.record(&format!("approval {result}"));
    }
    let status = walk.look(true);
    assert!(walk.phase >= 3 && status["launched"] == (walk.phase == 3), "{status}");
    sum::check(&walk.site.events(""), &walk.site.json("audit"), &status);
    assert!(walk.site.ok("verify --advice").contains("differs on 0"));
    walk.met
}

#[test]
fn advice_is_the_cheapest_option_the_phase_only_moves_on_and_the_audit_adds_up() {
    let seeds = std::env::var("TRIALWATCH_SEEDS").map_or(30, |seeds| seeds.parse().unwrap());
    let met: BTreeSet<String> = (0..seeds).inspect(|seed| println!("seed {seed}")).flat_map(walk).collect();
    for what in PHASES.iter().chain(&["build", "pause", "progress", "period", "approval"]) {
        assert!(met.contains(*what), "no walk met {what}");
    }
}
