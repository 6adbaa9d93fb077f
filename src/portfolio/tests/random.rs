//! Portfolio files from a seed. The benchmark uses them too.

use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[derive(Clone)]
pub struct Shape {
    pub drugs: RangeInclusive<usize>,
    pub projects: RangeInclusive<usize>,
    /// The longest project. The horizon is about four times as far.
    pub building: u32,
    /// How many drugs have uncertain dates, a group or uncertain demand.
    pub intricate: usize,
}

pub fn random_portfolio(seed: u64, shape: &Shape) -> String {
    let (random, building) = (&mut ChaCha8Rng::seed_from_u64(seed), shape.building);
    let (drugs, projects) =
        (random.random_range(shape.drugs.clone()), random.random_range(shape.projects.clone()));
    let mut text =
        format!("[schedule]\nperiods = {}\n[costs]\n", random.random_range(3 * building..=4 * building));
    text += &format!("discount = {}\n", if seed % 5 == 4 { 1.0 } else { 1.0 - 0.25 / f64::from(building) });
    if seed % 3 == 2 {
        text += &format!("budget = {}\n", random.random_range(30..50));
    }
    for drug in 0..drugs {
        text += &random_drug(random, drug, building, drug < shape.intricate);
    }
    // About as much as the drugs will need if things go well.
    let capacity = (12.0 + 11.0 * drugs as f64) / projects as f64;
    if seed.is_multiple_of(2) {
        text += &format!("[[project]]\nname = 'old'\nperiods = 0\ncapacity = {}\n", 2 * drugs);
    }
    for project in 0..projects {
        text += &random_project(random, project, building, capacity);
    }
    text
}

fn random_drug(random: &mut ChaCha8Rng, number: usize, building: u32, is_intricate: bool) -> String {
    let (amount, kind) =
        (random.random_range(8..40), if is_intricate { random.random_range(1..4) } else { 0 });
    let (chance, periods) =
        (random.random_range(0.35..0.8), random.random_range(building / 3 + 1..=building));
    let trial = |periods: String| format!("{{ probability = {chance:.2}, periods = {periods} }}");
    let mut gates = vec![match kind {
        1 => trial(format!("[{periods}, {}, {}]", periods + 1, periods + 2)),
        2 => format!(
            "{{ correlation = 0.6, all = [{}, {}] }}",
            trial(periods.to_string()),
            trial((periods + 1).to_string())
        ),
        _ => trial(periods.to_string()),
    }];
    if random.random_bool(0.5) {
        gates.insert(
            0,
            format!("{{ probability = 0.45, periods = {} }}", random.random_range(1..=building / 2 + 1)),
        );
    }
    gates.push(format!("{{ probability = 0.9, periods = {} }}", building / 3));
    let demand = match kind {
        3 => format!("[{{ amount = {} }}, {{ amount = {}, weight = 0.5 }}]", amount / 2, 2 * amount),
        _ => amount.to_string(),
    };
    let penalty = random.random_range(1.0..3.5);
    format!(
        "[[drug]]\nname = 'd{number}'\ndemand = {demand}\ndelay_penalty = {penalty:.1}\ngates = [{}]\n",
        gates.join(", ")
    )
}

fn random_project(random: &mut ChaCha8Rng, number: usize, building: u32, capacity: f64) -> String {
    let periods =
        if number == 0 { building } else { random.random_range(building / 3 + 1..=2 * building / 3 + 1) };
    let capacity = (capacity * random.random_range(0.6..1.4)).round();
    let cost =
        (capacity * random.random_range(0.15..0.5) * f64::from(building) / f64::from(periods)).min(24.0);
    let terms = match number % 3 {
        2 => format!("cost = {:.1}\nrunning_cost = 0.9\nexit_cost = {capacity}", cost / 3.0),
        _ => format!(
            "cost = {cost:.1}\nrunning_cost = 0.{number}\nsalvage = {:.2}",
            random.random_range(0.0..0.5)
        ),
    };
    let (setup, upkeep) = (random.random_range(0..10), capacity * random.random_range(0.0..0.25));
    format!(
        "[[project]]\nname = 'p{number}'\nperiods = {periods}\ncapacity = {capacity}\nsetup = {setup}\nupkeep = {upkeep:.1}\n{terms}\n"
    )
}
