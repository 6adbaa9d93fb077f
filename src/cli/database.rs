//! `verify`, `rebuild` and `backup`.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use serde_json::json;

use super::global::{Global, faults_and_time};
use super::progress;
use crate::config::WrongCall;
use crate::report::words::recommendation;
use crate::solver::{self, Precision, Solution};
use crate::store::{Access, Store};
use crate::text::count;
use crate::trial::{Event, TrialState};

/// Advice on record that today's solver does not repeat.
#[derive(Serialize)]
struct Difference {
    event: i64,
    trial: String,
    solver: u32,
    recorded: Solution,
    today: Solution,
}

pub async fn verify(global: &Global, kept: Option<String>, advice: bool) -> Result<()> {
    let kept = kept.map(|hash| hash.trim().to_lowercase());
    let is_hash = |hash: &String| hash.len() == 64 && hash.bytes().all(|b| b.is_ascii_hexdigit());
    ensure!(
        kept.as_ref().is_none_or(is_hash),
        WrongCall("--head takes a whole hash of 64 hexadecimal digits".into())
    );
    let (config, store) = global.open(Access::Read).await?;
    let bar = progress("verifying", 1);
    let verified = store.verify(kept.as_deref()).await?;
    let (mut recomputed, mut differences) = (0, Vec::new());
    for trial in verified.trials.iter().filter(|_| advice) {
        recomputed += recompute(&store, trial, &mut differences).await?;
    }
    let ((known, now), mut faults) = (faults_and_time(&config), Vec::new());
    for trial in config.trials.iter().map(|trial| &trial.id) {
        let of_it = known.of(trial, &store.load(trial).await?.state.stamps, now);
        faults.extend(of_it.into_iter().map(|fault| format!("{trial}: {}", fault.reason)));
    }
    drop(bar);
    let head = &verified.head;
    let json = json!({ "ok": true, "events": head.seq, "head": head.hash, "kept_head_at": verified.kept_head_at, "recomputed": recomputed, "differences": differences, "faults": faults });
    global.print(&json, || {
        let mut lines = vec![format!(
            "The log is sound: {} of {}.\nHead hash: {}",
            count(head.seq, "event"),
            count(verified.trials.len(), "trial"),
            head.hash
        )];
        lines.extend(verified.kept_head_at.map(|seq| {
            format!("The hash that was kept is event {seq}'s, so nothing up to there has changed.")
        }));
        lines.extend(advice.then(|| {
            format!("Today's solver differs on {} of {recomputed} pieces of advice.", differences.len())
        }));
        let said = |solution: &Solution| {
            format!("{} at a cost of {}", recommendation(&solution.recommendation), solution.expected_cost)
        };
        lines.extend(differences.iter().map(|d| {
            format!("  event {} of {}: was {}; today {}", d.event, d.trial, said(&d.recorded), said(&d.today))
        }));
        lines.extend(faults.iter().map(|fault| format!("But the service has a fault. {fault}.")));
        lines.join("\n")
    })
}

async fn recompute(store: &Store, trial: &str, differences: &mut Vec<Difference>) -> Result<usize> {
    let (mut state, mut recomputed) = (TrialState::default(), 0);
    for logged in store.history(trial, i64::MAX).await? {
        if let (Event::Advice(advice), Some(plan)) = (&logged.entry.event, state.plan()) {
            let (recorded, today) =
                (&advice.solution, solver::advise(plan, &state.position(plan), Precision::Auto)?.solution);
            let is_close = |a: f64, b: f64| (a - b).abs() <= 1e-7 * a.abs().max(b.abs());
            let agrees = is_close(recorded.expected_cost, today.expected_cost)
                && is_close(recorded.success_probability, today.success_probability);
            if !agrees || recorded.recommendation != today.recommendation {
                differences.push(Difference {
                    event: logged.seq,
                    trial: trial.into(),
                    solver: advice.solver,
                    recorded: recorded.clone(),
                    today,
                });
            }
            recomputed += 1;
        }
        state.apply(&logged.entry, logged.recorded);
    }
    Ok(recomputed)
}

pub async fn rebuild(global: &Global) -> Result<()> {
    let (_, store) = global.open(Access::Write).await?;
    let bar = progress("rebuilding", 1);
    let trials = store.rebuild().await?;
    store.close().await;
    drop(bar);
    global.print(&json!({ "trials": trials }), || {
        format!("Rebuilt {} from the log. No mail was sent.", count(trials, "trial"))
    })
}

pub async fn backup(global: &Global, file: &Path) -> Result<()> {
    let (_, store) = global.open(Access::Read).await?;
    let bar = progress("copying", 1);
    store.backup(file).await.with_context(|| format!("cannot write the backup {}", file.display()))?;
    let head = Store::open(file, Access::Read).await?.head().await?;
    drop(bar);
    global.print(&json!({ "file": file, "events": head.seq, "head": head.hash }), || {
        format!("Wrote {} with {}.\nHead hash: {}", file.display(), count(head.seq, "event"), head.hash)
    })
}
