//! Any rule through the recursion: the choice that it makes at each site, and what follows from that.

use std::array::from_fn;

use super::built_states::Layout;
use super::horizon::{self, Channel};
use super::kernel::{Choices, Later};
use super::laid_out::LaidOut;
use super::policy_rules::{ByChoice, Conduct, Situation, cheapest, slot};
use super::sweep::{Matrix, Place, Turn};
use super::trial_ahead::TrialAhead;
use crate::model::{Chance, Firm, Position};

/// The channels of a row: the cost that the firm decides by, the penalty, the waste, and the true
/// cost if the firm is mistaken.
const CHANNELS: [Channel; 4] = [|cost, _| cost, |_, penalty| penalty, |_, _| 0.0, |cost, _| cost];

/// The chances of a launch and of none.
pub fn launch_chances(at: &Position, chance: Chance) -> Chance {
    Chance { pass: chance.pass * at.approval, fail: chance.fail + chance.pass * (1.0 - at.approval) }
}

/// Sweeps back to today, showing `each` the rows wherever the firm chooses: `channels`, then the choices.
///
/// Ties keep what the firm is doing, so the sites must remember `active` even where it costs nothing.
pub fn run(
    remaining: &TrialAhead,
    laid_out: &LaidOut,
    conduct: Conduct,
    channels: usize,
    each: impl FnMut(Place, &Layout, &Matrix),
) {
    let (firm, sites) = (laid_out.firm, &laid_out.sites);
    let turn = |ahead: usize, now: &Layout, next: &Layout| {
        let period = Period {
            firm,
            remaining,
            ahead: ahead as u32,
            conduct: conduct.in_force(ahead, remaining.ruled_periods()),
            choices: Choices::new(firm, sites, now, next),
            channels,
            widths: [now.width, next.width],
        };
        Turn {
            width: now.width,
            decide: Box::new(move |chance, later, out| period.decide(chance, later, out)),
        }
    };
    let horizon =
        |layout: &Layout| horizon::rows(firm, remaining.at.approval, sites, layout, &CHANNELS[..channels]);
    laid_out.sweep(remaining, channels, 1).run(horizon, turn, each);
}

struct Period<'a> {
    firm: &'a Firm,
    remaining: &'a TrialAhead<'a>,
    ahead: u32,
    conduct: Conduct,
    choices: Choices<'a>,
    channels: usize,
    /// Of a channel now, and in the next period.
    widths: [usize; 2],
}

impl Period<'_> {
    fn decide(&self, chance: Chance, later: Later, out: &mut [f64]) {
        let (TrialAhead { at, .. }, choices, [width, later_width]) =
            (self.remaining, &self.choices, self.widths);
        // The share of an outlay that each channel counts.
        let counted = [1.0, 0.0, launch_chances(at, chance).fail, 1.0];
        let mut now = Situation {
            period: at.elapsed + self.ahead,
            // A trial that outlasts its forecast has at least this period and its review left.
            periods_left: at.left.saturating_sub(self.ahead).max(self.remaining.periods()[1] as u32 + 1),
            chance: chance.pass,
            carrying_on: None,
            work_left: [0; 3],
        };
        for run in &choices.runs {
            for k in 0..run.len {
                let to: ByChoice<usize> =
                    from_fn(|slot| k + slot.checked_sub(1).map_or(run.after_waiting, |i| run.after_work[i]));
                let (mut going_on, mut starting, mut costs) = ([0.0; 4], [0.0; 4], [f64::INFINITY; 4]);
                let believed = to.map(|column| later.at(column));
                costs[0] = believed[0];
                for (i, project) in self.firm.projects.iter().enumerate() {
                    let (cost, more) =
                        if i == choices.inner { (choices.inner_cost[k], k) } else { (run.cost[i], 0) };
                    now.work_left[i] = project.periods().saturating_sub(run.built[i] + more as u32);
                    (going_on[i + 1], starting[i + 1]) = (cost, cost + project.setup);
                    costs[i + 1] = starting[i + 1] + believed[i + 1];
                }
                for active in 0..=choices.projects {
                    let (mut outlays, mut costs) = (starting, costs);
                    outlays[active] = going_on[active];
                    costs[active] = going_on[active] + believed[active];
                    now.carrying_on = active.checked_sub(1).filter(|&i| now.work_left[i] > 0);
                    let pick =
                        slot(self.conduct.forced(&now).unwrap_or_else(|| cheapest(&costs, now.carrying_on)));
                    let column = active.checked_sub(1).map_or(0, |i| choices.plane_start[i]) + run.at + k;
                    for (channel, counted) in counted.iter().enumerate().take(self.channels) {
                        out[channel * width + column] =
                            counted * outlays[pick] + later.at(channel * later_width + to[pick]);
                    }
                    out[self.channels * width + column] = pick as f64;
                }
            }
        }
    }
}
