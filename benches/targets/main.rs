//! Every figure in docs/benchmarks.md. `scripts/bench [PART]...` installs the peers and runs it.

mod log;
mod portfolio;
#[path = "../../src/portfolio/tests/random.rs"]
mod random;
mod sequential;
mod service;
mod solver;
#[allow(dead_code)]
#[path = "../../tests/e2e/support/mod.rs"]
mod support;

use std::process::{Command, Stdio};
use std::time::Instant;

const PARTS: [(&str, fn()); 18] = [
    ("peers", solver::peers),
    ("growth", solver::growth),
    ("sequential", sequential::speed),
    ("events", sequential::growth),
    ("timing", sequential::timing),
    ("random", sequential::random),
    ("grid", solver::grid),
    ("import", log::import),
    ("exports", log::exports),
    ("survival", log::survival),
    ("audit", log::audit),
    ("million", log::million),
    ("service", service::service),
    ("large", solver::large),
    ("portfolio", portfolio::speed),
    ("portfolio-random", portfolio::against_the_reference),
    ("approximation", portfolio::approximation),
    ("highs", portfolio::highs),
];

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with("--")).collect();
    for (name, run) in
        PARTS.iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name))
    {
        println!("\n## {name}\n");
        run();
    }
}

fn seconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

fn quantile(mut samples: Vec<f64>, share: f64) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[((samples.len() - 1) as f64 * share).round() as usize]
}

fn median(runs: usize, sample: impl FnMut() -> f64) -> f64 {
    quantile(std::iter::repeat_with(sample).take(runs).collect(), 0.5)
}

fn medians<const N: usize>(rounds: impl Iterator<Item = [f64; N]>) -> [f64; N] {
    let rounds: Vec<[f64; N]> = rounds.collect();
    std::array::from_fn(|i| quantile(rounds.iter().map(|round| round[i]).collect(), 0.5))
}

/// A line of a process's status, such as `VmRSS`, in megabytes.
fn megabytes(pid: u32, key: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    Some(
        status.lines().find(|line| line.starts_with(key))?.split_whitespace().nth(1)?.parse::<f64>().ok()?
            / 1000.0,
    )
}

/// The kernel's high-water mark, as last read before the process ended.
fn peak_megabytes(mut command: Command) -> f64 {
    let (mut child, mut peak) = (command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap(), 0.0);
    while child.try_wait().unwrap().is_none() {
        peak = megabytes(child.id(), "VmHWM").unwrap_or(peak);
        std::thread::sleep(std::time::Duration::from_micros(300));
    }
    peak
}
