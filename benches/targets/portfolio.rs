use serde_json::Value;

use crate::random::{Shape, random_portfolio};
use crate::solver::{process, python};
use crate::support::{BINARY, ROOT, Site};
use crate::{medians, seconds};

fn reference_portfolio(name: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/tests/reference/portfolio/{name}.toml")).unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub fn speed() {
    let names = ["twelve-drugs", "sixteen-drugs", "pipeline", "network"];
    let mut last = Vec::new();
    // Rounds alternate, so that a busy spell of the machine falls on both sides.
    let round = |_| {
        let peer = ["../shared/reference/portfolio.py", "tests/reference/portfolio/twelve-drugs.toml"];
        let unit = seconds(|| drop(python(&peer)));
        last = names.map(|name| process(&reference_portfolio(name), "", 1)).into();
        [last[0].0, last[1].0, last[2].0, last[3].0, unit]
    };
    let [times @ .., unit] = medians((0..3).map(round));
    println!("the unit, portfolio.py on twelve-drugs: {unit:.1} s");
    for ((name, time), (_, peak, answer)) in names.iter().zip(times).zip(last) {
        let (answer, site) = (answer.unwrap(), Site::new(&reference_portfolio(name), ""));
        println!(
            "{name}: {time:.2} s ({:.1}x), {peak:.0} MB, cost {:.1}, standard error {}",
            unit / time,
            number(&answer["expected_cost"]),
            answer["standard_error"]
        );
        println!("{}\n", site.ok("compare plan.toml"));
    }
}

pub fn against_the_reference() {
    println!("{}", python(&["tests/reference/random_portfolios.py", BINARY, "400"]));
}

/// What following the approximate advice costs beyond the exact optimum.
pub fn approximation() {
    let shapes = [
        ("a lattice of drugs", Shape { drugs: 10..=13, projects: 1..=3, building: 12, intricate: 3 }),
        ("four projects to build", Shape { drugs: 6..=8, projects: 4..=4, building: 14, intricate: 1 }),
        ("five projects to build", Shape { drugs: 5..=6, projects: 5..=5, building: 9, intricate: 1 }),
    ];
    for (label, shape) in shapes {
        let loss = |seed: u64| {
            let site = Site::new(&random_portfolio(seed, &shape), "");
            let exact = site.run("compare plan.toml --policy optimal --exact --json").out;
            let least = number(&serde_json::from_str::<Value>(&exact).ok()?["policies"][0]["expected_cost"]);
            let approximate = site.json("compare plan.toml --policy optimal --approximate --simulate 262144");
            let followed = &approximate["policies"][0]["simulation"];
            Some(
                [number(&followed["mean_cost"]) - least, number(&followed["standard_error"])]
                    .map(|it| 100.0 * it / least),
            )
        };
        // The method was tuned on the seeds below 200.
        let losses: Vec<[f64; 2]> = (200..300).filter_map(loss).take(20).collect();
        let [worst, error] = losses.iter().copied().max_by(|a, b| a[0].total_cmp(&b[0])).unwrap();
        let mean = losses.iter().map(|loss| loss[0]).sum::<f64>() / losses.len() as f64;
        println!(
            "{label}, {} portfolios: mean {mean:.2}%, worst {worst:.2}% (standard error {error:.2})",
            losses.len()
        );
    }
}

/// The first drugs of twelve-drugs, with the old site cut in proportion.
pub fn highs() {
    let whole = reference_portfolio("twelve-drugs");
    let (drugs, projects) = whole.split_at(whole.find("[[project]]").unwrap());
    for count in [1, 2, 3, 4, 5, 6, 8, 12] {
        let drugs = drugs.split("[[drug]]").take(count + 1).collect::<Vec<_>>().join("[[drug]]");
        let text = drugs
            + &projects.replacen("capacity = 50", &format!("capacity = {}", 50.0 * count as f64 / 12.0), 1);
        let (site, (ours, _, answer), mut theirs) =
            (Site::new(&text, ""), process(&text, "", 5), Value::Null);
        let file = site.path("plan.toml").display().to_string();
        let time = seconds(|| theirs = python(&["benches/scenario_tree.py", &file, "--seconds", "60"]));
        let cost = number(&answer.unwrap()["expected_cost"]);
        if theirs["optimal"] == true {
            assert!((number(&theirs["expected_cost"]) / cost - 1.0).abs() < 1e-6, "{theirs} is not {cost}");
        }
        println!("{count} drugs: {:.0} ms, cost {cost:.4}; HiGHS {time:.1} s, {theirs}", 1e3 * ours);
    }
}
