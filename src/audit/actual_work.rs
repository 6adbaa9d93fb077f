//! What the firm did in each period, worked out from its reports.
//!
//! `record progress` may give more work than the other reports explain. That work is put into the
//! latest idle periods before it. What does not fit was done before the trial, and every policy
//! starts with it. So the firm's course is always one that a policy could have taken.

use std::sync::Arc;

use super::opening::Opening;
use crate::model::{Choice, MAX_PROJECTS, Site};
use crate::trial::TrialState;

#[derive(Clone, Copy, Default)]
pub struct ActualPeriod {
    /// Work that was paid for, and was reported as undone when the period opened.
    pub lost: [u32; MAX_PROJECTS],
    pub choice: Choice,
    /// The firm did not say what it did in this very period, so the period cannot be judged.
    pub is_inferred: bool,
}

/// One for each of the `openings`, whose head starts it fills in. The first `joined_at` periods
/// closed together, when the trial was first read.
pub fn actual_periods(logged: &TrialState, openings: &mut [Opening], joined_at: u32) -> Vec<ActualPeriod> {
    let construction = &logged.construction;
    let first_choice = construction.choices_from(0).next().unwrap_or(u32::MAX);
    let mut unreported_until = 0;
    let (mut actual_periods, mut site) = (Vec::<ActualPeriod>::new(), Site::default());
    for period in 0..openings.len() {
        let plan = openings[period].plan.clone();
        site = site.under(&plan.firm, &openings[period.saturating_sub(1)].plan.firm);
        let mut reported = construction.opening(&plan.firm, period as u32).built;
        for (i, project) in plan.firm.projects.iter().enumerate() {
            // A shortened project reads as finished, and the work beyond that is not lost.
            if reported[i] == project.periods() {
                reported[i] = reported[i].max(site.built[i]);
            }
            let place = |opening: &Opening| opening.plan.firm.project_index(&project.name);
            let mut more = reported[i].saturating_sub(site.built[i]);
            if more > 0 {
                unreported_until = first_choice.min(joined_at.max(period as u32));
            }
            let mut from = period;
            while more > 0 && from > 0 && place(&openings[from - 1]).is_some() {
                from -= 1;
                if actual_periods[from].choice.is_none() {
                    actual_periods[from] = ActualPeriod {
                        choice: place(&openings[from]),
                        is_inferred: true,
                        ..actual_periods[from]
                    };
                    more -= 1;
                }
            }
            for opening in &mut openings[from..period] {
                // It may be work that an amendment has added since.
                if let Some(j) = place(opening)
                    .filter(|&j| opening.plan.firm.projects[j].periods() < reported[i].min(project.periods()))
                {
                    Arc::make_mut(&mut opening.plan).firm.projects[j] = project.clone();
                }
            }
            let first = place(&openings[from]).unwrap_or(i);
            openings[from].head_start[first] += more;
        }
        let choice = construction.during(&plan.firm, period as u32).active;
        let lost = std::array::from_fn(|i| site.built[i].saturating_sub(reported[i]));
        actual_periods.push(ActualPeriod { lost, choice, is_inferred: false });
        site = Site { built: reported, ..site }.after(&plan.firm, choice);
    }
    actual_periods.iter_mut().take(unreported_until as usize).for_each(|done| done.is_inferred = true);
    actual_periods
}
