//! The demo's first trial: one open-label arm of yes/no outcomes.

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::demo_trial::{DemoTrial, Script};
use crate::report::words::{percent, recommendation};

pub const SCRIPT: Script =
    Script { plan: include_str!("responses.plan.toml"), config: include_str!("responses.toml") };
/// Chosen for a trial in which the advice builds, pauses and switches.
const SEED: u64 = 37;
const TRUE_RATE: f64 = 0.55;
const IN_EACH_EXPORT: u32 = 4;

/// Drops each month's cumulative export.
pub async fn play(demo: &mut DemoTrial) -> Result<()> {
    demo.tell(
        "A simulated trial of 120 patients needs 60 responses to pass. A stainless plant\n\
         takes the whole trial to build; a single-use one is quicker, and dearer. The real\n\
         daemon is watching a folder, and an export lands there each month.\n",
    )?;
    let (mut rng, mut export) = (ChaCha8Rng::seed_from_u64(SEED), String::from("patient,response\n"));
    for month in 0..=demo.service.shared.config.trials[0].plan.plan.protocol.schedule.periods {
        if month > 0 {
            for patient in 1..=IN_EACH_EXPORT {
                let response = if rng.random::<f64>() < TRUE_RATE { "PR" } else { "PD" };
                export += &format!("P{:03},{response}\n", (month - 1) * IN_EACH_EXPORT + patient);
            }
            demo.deliver(month, &export)?;
        }
        let public =
            demo.until(|public| public.advice().is_some_and(|advice| advice.period == month)).await?;
        if let Some(advice) = public.advice() {
            let (responded, solution) = (advice.counts[0].successes, &advice.solution);
            let (chance, what) =
                (percent(solution.success_probability), recommendation(&solution.recommendation));
            demo.tell(format!(
                "month {month:>2}  {responded:>2} of {:>3} responded  chance {chance:>6}  {what}",
                advice.known()
            ))?;
        }
        demo.show_mail("switch")?;
    }
    Ok(())
}
