//! The cheapest way to a launch, for a firm that knows its date and every amendment to come.
//!
//! Work on a second project never pays, since salvage returns at most what it cost. So each project
//! is solved alone, over its own work and whether that is under way.

use super::opening::Opening;
use crate::model::{Choice, Firm, Project};

/// By the work done; then idle, or at work.
type CostsToGo = Vec<[f64; 2]>;

/// The choices of a firm that will launch with the project called `name`. `openings` has one for each
/// period and lastly the launch.
pub fn choices(openings: &[Opening], name: &str) -> Vec<Choice> {
    let Some((launch, periods)) = openings.split_last() else { return Vec::new() };
    let Some(last) = find(&launch.plan.firm, name).map(|(_, project)| project) else { return Vec::new() };
    let lengths = openings.iter().filter_map(|opening| Some(find(&opening.plan.firm, name)?.1.periods()));
    let most = lengths.max().unwrap_or(0);
    // What the work done comes to under an opening's plan.
    let arriving = |opening: &Opening, built: u32| {
        find(&opening.plan.firm, name).map_or(0, |(i, _)| most.min(built + opening.head_start[i]))
    };
    let bill = |built: u32| {
        let delay = last.periods().saturating_sub(built);
        let rest = last.spent(u32::MAX) - last.spent(built) + launch.plan.firm.penalty.of(delay);
        [rest + if delay > 0 { last.setup } else { 0.0 }, rest]
    };
    let mut values: CostsToGo = (0..=most).map(bill).collect();
    let mut works: Vec<Vec<[bool; 2]>> = Vec::new();
    for (now, next) in periods.iter().zip(&openings[1..]).rev() {
        let later = |built: u32, is_active: bool| {
            now.plan.firm.discount * values[arriving(next, built) as usize][usize::from(is_active)]
        };
        let project = find(&now.plan.firm, name).map(|(_, project)| project);
        let decide = |built: u32| {
            let (wait, setup) = (later(built, false), project.map_or(0.0, |project| project.setup));
            let go_on =
                project.map_or(f64::INFINITY, |project| project.next_cost(built)) + later(built + 1, true);
            // As in the solver, a tie keeps what the firm is doing.
            let tie = 1e-9 * wait.abs();
            ([wait.min(go_on + setup), wait.min(go_on)], [go_on + setup < wait - tie, go_on <= wait + tie])
        };
        let (earlier, work) = (0..=most).map(decide).unzip();
        values = earlier;
        works.push(work);
    }
    let (mut built, mut is_active) = (0, false);
    let choose = |(opening, work): (&Opening, &Vec<[bool; 2]>)| {
        built = arriving(opening, built);
        is_active = work[built as usize][usize::from(is_active)];
        built += u32::from(is_active);
        find(&opening.plan.firm, name).map(|(i, _)| i).filter(|_| is_active)
    };
    periods.iter().zip(works.iter().rev()).map(choose).collect()
}

fn find<'p>(firm: &'p Firm, name: &str) -> Option<(usize, &'p Project)> {
    firm.project_index(name).map(|i| (i, &firm.projects[i]))
}
