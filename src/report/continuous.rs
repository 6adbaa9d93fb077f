//! A continuous trial's outcomes by arm, their tests, and what may be wrong with them.

use serde::Serialize;

use super::page::{Page, PageTable};
use super::words::{ARMS, estimate, or_dash, some_of};
use crate::model::ancova::{Ancova, Unadjusted};
use crate::model::score::Scored;
use crate::model::{Design, Measurements, Totals};
use crate::subjects::Ledger;
use crate::trial::TrialState;

/// A deviation that is this many times the plan's takes a trial from 90% power to 80%.
const FAR: f64 = 1.15;
/// The normal's two-sided 1% point.
const BEYOND_CHANCE: f64 = 2.576;
/// With fewer outcomes than this, neither a deviation nor a constant baseline says much.
const FEW: u32 = 20;

#[derive(Debug, Serialize)]
pub struct Continuous {
    arms: [Measured; 2],
    /// Pooled over the arms, and Student's t for treatment less control: both from the data alone.
    sd: Option<f64>,
    t: Option<f64>,
    /// If there is one, the advice rests on it.
    ancova: Option<Adjusted>,
    #[serde(skip)]
    pub cautions: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Measured {
    outcomes: u32,
    mean: Option<f64>,
    sd: Option<f64>,
}

/// From the data alone.
#[derive(Debug, Serialize)]
struct Adjusted {
    /// Treatment less control, at the same baseline.
    difference: Option<f64>,
    /// Of the residuals.
    sd: Option<f64>,
    t: Option<f64>,
    slope: f64,
    missing_baselines: usize,
}

fn t(totals: &Totals) -> Option<f64> {
    totals.sd().map(|sd| totals.lead / totals.weight.sqrt() / sd).filter(|t| t.is_finite())
}

impl Continuous {
    pub fn new(design: &Design, scored: &Scored, state: &TrialState) -> Self {
        let (sample, ledger) = (state.sample(design), &state.ledger);
        let (arms, fit) = (sample.measurements(), Ancova::fit(&sample));
        let plain = Totals::of_measurements(arms);
        let lacking: Vec<&str> =
            ledger.baseline_values().filter(|it| it.1.is_none()).map(|it| it.0).collect();
        let wants_baselines = ledger.maps_a_baseline() || lacking.len() < plain.results as usize;
        let cautions = [
            wants_baselines.then(|| of_baselines(fit, &lacking, ledger)).flatten(),
            of_deviation(fit.map_or(plain, |fit| fit.totals), scored.sd, fit.is_ok(), wants_baselines),
        ];
        let measured = |arm: Measurements| Measured {
            outcomes: arm.count,
            mean: (arm.count > 0).then_some(arm.mean),
            sd: arm.sd(),
        };
        let adjusted = |Ancova { totals, slope }| Adjusted {
            difference: (totals.weight > 0.0).then(|| totals.lead / totals.weight),
            sd: totals.sd(),
            t: t(&totals),
            slope,
            missing_baselines: lacking.len(),
        };
        Self {
            arms: arms.map(measured),
            sd: plain.sd(),
            t: t(&plain),
            ancova: fit.ok().map(adjusted),
            cautions: cautions.into_iter().flatten().collect(),
        }
    }

    pub fn write(&self, page: &mut Page, scored: &Scored) {
        if self.arms.iter().all(|arm| arm.outcomes == 0) {
            return;
        }
        let number = |value| or_dash(value, |it| estimate(scored, it).trim_start_matches('+').into());
        let row = |(arm, name): (&Measured, &str)| {
            vec![name.into(), arm.outcomes.to_string(), number(arm.mean), number(arm.sd)]
        };
        page.table(PageTable::new(&["Arm", "Outcomes", "Mean", "SD"], self.arms.iter().zip(ARMS).map(row)));
        let Some(ancova) = &self.ancova else {
            page.paragraph(
                self.t
                    .map_or(String::new(), |t| format!("Student's t for treatment less control is {t:.3}.")),
            );
            return;
        };
        let row = |name: &str, difference: Option<f64>, sd: Option<f64>, t: Option<f64>| {
            let difference = or_dash(difference, |it| estimate(scored, it));
            vec![name.into(), difference, number(sd), or_dash(t, |t| format!("{t:.3}"))]
        };
        let plain = self.arms[0].mean.zip(self.arms[1].mean).map(|(treated, controls)| treated - controls);
        let rows = [
            row("ANCOVA, as advised on", ancova.difference, ancova.sd, ancova.t),
            row("unadjusted", plain, self.sd, self.t),
        ];
        page.table(PageTable::new(&["Analysis", "Treatment less control", "Residual SD", "t"], rows));
    }
}

fn of_baselines(fit: Result<Ancova, Unadjusted>, lacking: &[&str], ledger: &Ledger) -> Option<String> {
    const FIX: &str =
        "Fill it in, check `columns.baseline` in every feed, or use `trialwatch record outcome --baseline`.";
    let who = some_of(lacking);
    match fit {
        Ok(_) => who.map(|who| format!("There is no baseline for {who}, so the ANCOVA uses the others' mean. {FIX}")),
        Err(Unadjusted::FewBaselines) => who.map(|who| {
            format!("There is no baseline for {who}. That is half of the outcomes or more, so the analysis is unadjusted. {FIX}")
        }),
        // Two subjects in different arms have no spread either.
        Err(Unadjusted::ConstantBaseline) => (ledger.headcount.results > 2).then(|| {
            "The baseline is the same for all of an arm's subjects, so the analysis is unadjusted. Check `columns.baseline`.".into()
        }),
    }
}

/// A note, if the deviation that the advice rests on is far from the plan's, and not by chance.
fn of_deviation(totals: Totals, planned: f64, is_adjusted: bool, wants_baselines: bool) -> Option<String> {
    let sd = totals.sd().filter(|_| totals.results >= FEW)?;
    let ratio = sd / planned;
    // Wilson and Hilferty: the cube root of a chi-squared over its degrees of freedom is nearly normal.
    let variance = 2.0 / (9.0 * f64::from(totals.freedom));
    let z = (ratio.powf(2.0 / 3.0) - 1.0 + variance) / variance.sqrt();
    if (1.0 / FAR..=FAR).contains(&ratio) || z.abs() < BEYOND_CHANCE {
        return None;
    }
    let whose = if is_adjusted { "ANCOVA's residual" } else { "outcomes'" };
    let effect = if ratio > 1.0 { "less" } else { "more" };
    let mut note = format!(
        "The {whose} standard deviation is {sd:.3}, and the plan's is {planned}. The advice goes by the data, so the \
         trial has {effect} power than was planned."
    );
    if ratio > 1.0 && !wants_baselines {
        note += " If the plan's is that of an ANCOVA, map `columns.baseline`.";
    }
    if !(0.5..=2.0).contains(&ratio) {
        note += " Check that both are in one unit, and look for a mistyped value.";
    }
    Some(note)
}
