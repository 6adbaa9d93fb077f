//! The solver against slower ways to the same answer, and against the paper's results.

mod agreement;
mod approximation;
mod paper;
mod plain;
mod sequential;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::advice::Solved;
use super::{Precision, advise};
use crate::model::{Counts, Plan, Position, Site};

pub fn seeded(cases: u64) -> impl Iterator<Item = ChaCha8Rng> {
    (0..cases).map(ChaCha8Rng::seed_from_u64)
}

pub fn plan(text: &str) -> Plan {
    Plan::parse("test", text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn reference_text(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/reference/plans/{name}.toml", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

pub fn reference(name: &str) -> Plan {
    plan(&reference_text(name))
}

/// A single-arm position on the outcome clock.
pub fn at(plan: &Plan, successes: u32, failures: u32, built: u32, active: bool) -> Position {
    let site = Site { built: [built, 0, 0], active: active.then_some(0), last: (built > 0).then_some(0) };
    let counts = [Counts::new(successes, failures), Counts::default()];
    Position::new(&plan.protocol, counts, plan.protocol.outcome_clock(successes + failures), site)
}

pub fn solved(plan: &Plan, at: &Position) -> Solved {
    advise(plan, at, Precision::Exact).unwrap()
}

#[track_caller]
pub fn assert_close(got: f64, want: f64, tolerance: f64, context: &str) {
    assert!(
        got == want || (got - want).abs() <= tolerance * want.abs() + 1e-11,
        "{got} is not {want}\n{context}"
    );
}

/// A plan that may use any feature, with up to `size` outcomes an arm and `periods` of each kind.
pub fn random_plan(rng: &mut ChaCha8Rng, size: u32, periods: u32) -> String {
    fn prior(rng: &mut ChaCha8Rng) -> String {
        let parts = (0..rng.random_range(1..=2)).map(|_| {
            let [alpha, beta, weight] = [(); 3].map(|()| rng.random_range(0.3..6.0));
            format!("{{ alpha = {alpha}, beta = {beta}, weight = {weight} }}")
        });
        format!("[{}]", parts.collect::<Vec<_>>().join(", "))
    }
    fn maybe(rng: &mut ChaCha8Rng, most: f64) -> f64 {
        if rng.random() { rng.random_range(0.0..most) } else { 0.0 }
    }
    fn list(rng: &mut ChaCha8Rng, len: u32, most: f64) -> String {
        format!("{:?}", (0..len).map(|_| rng.random_range(0.1..most)).collect::<Vec<f64>>())
    }
    let (n, m, margin) =
        (rng.random_range(1..=size), rng.random_range(1..=size), maybe(rng, 0.4) - maybe(rng, 0.4));
    let control =
        |rng: &mut ChaCha8Rng, m: u32| format!("\ncontrol = {{ outcomes = {m}, prior = {} }}", prior(rng));
    let rule = match rng.random_range(0..8) {
        0 | 1 => format!("{{ min_successes = {} }}", rng.random_range(0..=n)),
        2 => "{ test = 'exact', null_rate = 0.2, level = 0.2 }".into(),
        3 => "{ test = 'posterior', null_rate = 0.4, probability = 0.7 }".into(),
        4 => format!("{{ test = 'z', level = 0.2, margin = {margin} }}{}", control(rng, m)),
        5 => format!("{{ test = 'fisher', level = 0.3 }}{}", control(rng, m)),
        kind => format!(
            "{{ test = 'posterior', probability = 0.6, margin = {margin} }}{}",
            control(rng, m * (kind % 2))
        ),
    };
    let penalty = match rng.random_range(0..3) {
        0 => list(rng, 3, 40.0),
        _ => format!("{}\ndelay_power = {}", rng.random_range(1.0..30.0), 1.0 + maybe(rng, 0.6)),
    };
    let mut text = format!(
        "[trial]\noutcomes = {n}\nprior = {}\nsuccess = {rule}\n[schedule]\nperiods = {}\n\
         [approval]\nperiods = {}\nprobability = {}\n[costs]\ndiscount = {}\ndelay_penalty = {penalty}\n",
        prior(rng),
        rng.random_range(1..=periods),
        maybe(rng, f64::from(periods) / 2.0) as u32,
        1.0 - maybe(rng, 0.5),
        rng.random_range(0.85..0.999),
    );
    for i in 0..rng.random_range(1..=3) {
        let needed = rng.random_range(1..=periods + 2);
        let cost = if rng.random() { list(rng, needed, 6.0) } else { rng.random_range(0.5..6.0).to_string() };
        let [setup, operating, salvage] = [8.0, 20.0, 0.9].map(|most| maybe(rng, most));
        text += &format!(
            "[[project]]\nname = 'p{i}'\nperiods = {needed}\ncost = {cost}\n\
             setup = {setup}\noperating = {operating}\nsalvage = {salvage}\n"
        );
    }
    text
}

/// The plan with up to three looks, if its rule allows any.
pub fn with_looks(text: &str, rng: &mut ChaCha8Rng) -> String {
    let text = text.replace("'fisher'", "'z'");
    let design = plan(&text).protocol.design;
    let has_z = text.contains("'z'") || design.scored().is_some();
    let (spends, mut looks, mut at) = (has_z && rng.random(), Vec::new(), 0);
    while looks.len() < 3 && (has_z || !design.is_randomised()) {
        at += rng.random_range(1..=design.outcomes().div_ceil(2));
        if at >= design.outcomes() {
            break;
        }
        let bounds = match has_z {
            true if spends => {
                [format!("futility_z = {}", rng.random_range(-1.0..0.4)), "efficacy = true".into()]
            }
            true => ["futility_z = 0".into(), format!("efficacy_z = {}", rng.random_range(0.8..2.5))],
            false => [
                format!("futility_successes = {}", at / 4),
                format!("efficacy_successes = {}", at * 2 / 3 + 1),
            ],
        };
        looks.push(format!(
            "{{ at = {at}, {} }}",
            bounds[[0..2, 0..1, 1..2][rng.random_range(0..3)].clone()].join(", ")
        ));
    }
    let rule = if spends { "spending = 'pocock', level" } else { "level" };
    text.replace("level", rule).replace("[schedule]", &format!("looks = [{}]\n[schedule]", looks.join(", ")))
}

/// Any position, including those of a firm that built far ahead of advice.
pub fn random_position(rng: &mut ChaCha8Rng, plan: &Plan) -> Position {
    let counts = plan.protocol.design.sizes.map(|size| {
        let known = rng.random_range(0..=size) * rng.random_range(0..=1);
        let successes = rng.random_range(0..=known);
        Counts::new(successes, known - successes)
    });
    let mut site = Site::default();
    for (built, project) in site.built.iter_mut().zip(&plan.firm.projects) {
        *built = rng.random_range(0..=project.periods()) * rng.random_range(0..=1);
    }
    site.active = rng.random_range(0..=plan.firm.projects.len()).checked_sub(1);
    Position::new(
        &plan.protocol,
        counts,
        plan.protocol.outcome_clock(counts[0].total() + counts[1].total()),
        site,
    )
}
