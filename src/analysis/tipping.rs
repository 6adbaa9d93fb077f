//! How many more successes, or failures, in a row would change the advice.
//!
//! The run falls in the treatment arm. On the outcome clock periods close as it arrives, and the
//! firm carries on meanwhile. Advice need not be monotone in the run's length, so each length is
//! tried in turn for as long as that is quick.

use serde::Serialize;

use crate::error::Result;
use crate::model::{Choice, Counts, Plan, Position};
use crate::solver::{Care, Recommendation, Solved, advise};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Tipping {
    pub outcomes: u32,
    pub recommendation: Recommendation,
    /// Some shorter runs were not tried, or the solves were approximate.
    pub approximate: bool,
}

/// For successes, then failures. `meanwhile` is what the firm does while the run arrives.
pub fn tipping_points(
    plan: &Plan,
    at: &Position,
    now: &Solved,
    meanwhile: Choice,
) -> Result<[Option<Tipping>; 2]> {
    let run = |each: Counts| tipping_point(plan, at, now, meanwhile, each);
    let (up, down) = rayon::join(|| run(Counts::new(1, 0)), || run(Counts::new(0, 1)));
    Ok([up?, down?])
}

fn tipping_point(
    plan: &Plan,
    at: &Position,
    now: &Solved,
    meanwhile: Choice,
    each: Counts,
) -> Result<Option<Tipping>> {
    let Plan { protocol, firm } = plan;
    const BUDGET: f64 = 5e8;
    let care = now.for_a_search(protocol, at);
    // Work that simply comes to its end is no change of advice.
    let try_run = |length: u32| -> Result<(Solved, bool)> {
        let run = Counts::new(each.successes * length, each.failures * length);
        let counts = [at.counts[0].plus(run), at.counts[1]];
        // On a calendar the readout stays put: the run is about results, not a surge in enrolment.
        let mut then = Position { counts, ..*at };
        if protocol.schedule.calendar.is_none() {
            let elapsed = at.elapsed.max(protocol.outcome_clock(at.known() + length));
            let site = (at.elapsed..elapsed).fold(at.site, |site, _| site.after(firm, meanwhile));
            then = Position { held: at.held, ..Position::new(protocol, counts, elapsed, site) };
        }
        then.first_outcomes = then.overrun_look(protocol).and_then(|look| at.seen_after(protocol, look, run));
        let (site, then) = (then.site, advise(plan, &then, care)?);
        let changed = then.choice != now.choice.filter(|&project| site.work_left(firm, project) > 0);
        Ok((then, changed))
    };
    let most = at.missing(protocol)[0].min(at.longest_run(protocol, each).unwrap_or(u32::MAX));
    let (mut same, mut spent, mut tried) = (0, 0.0, 0);
    while same < most {
        let mut length = if spent < BUDGET { same + 1 } else { (2 * same).min(most) };
        let (mut then, changed) = try_run(length)?;
        tried += 1;
        if !changed {
            // Even a decided trial takes time to set up.
            spent += then.effort + 200.0 * f64::from(most + at.left);
            same = length;
            continue;
        }
        let skipped = tried < length;
        while length - same > 1 {
            let middle = same.midpoint(length);
            match try_run(middle)? {
                (solved, true) => (length, then) = (middle, solved),
                _ => same = middle,
            }
        }
        let recommendation = then.solution.recommendation;
        return Ok(Some(Tipping {
            outcomes: length,
            recommendation,
            approximate: care == Care::Rough || skipped,
        }));
    }
    Ok(None)
}
