//! The method for many projects, whose sites are too many to sweep.
//!
//! A good policy visits few of them. So sweep only a corridor: the sites of some known courses, and those that
//! differ from them in one or two projects. Follow the result to get better courses, and go on to other
//! projects. Every sweep gives one policy for all the projects together.

use std::sync::Arc;

use foldhash::HashSet;
use rayon::prelude::*;

use super::grid::Reachable;
use super::strategy::{ChoiceValues, Strategy};
use super::sweep::Stratum;
use crate::portfolio::plants::{JointSite, Network, PlantChoice, PlantState};

/// One history in so many starts with some choice other than the best, which keeps a price on each.
const EXPLORING: usize = 4;

/// Improves on the `courses`, which are followed along some of the `walks`. A sweep has `room` for about so many
/// sites over all its periods.
pub fn search(
    network: &Network,
    (strata, walks): (&[Stratum], &[Vec<u32>]),
    mut courses: Vec<Vec<JointSite>>,
    room: f64,
    progress: &dyn Fn(usize, usize),
) -> Strategy {
    let (reachable, openings) = (Reachable::new(network), openings(network));
    let sweep = |corridor: Corridor| {
        Strategy::new(network, &corridor.sorted(), |period| strata[period].clone(), &[walks])
    };
    let turns = turns(network, &reachable, room);
    for (done, group) in turns.iter().enumerate() {
        progress(done, turns.len() + 1);
        let mut corridor = Corridor::new(&openings, &courses, room / 2.0);
        corridor.widen(&courses, &reachable, group, room);
        // A pair's turn looks for a better kind of course, and can leave rare histories to the last round.
        let count = walks[0].len().div_ceil(if group.len() > 1 { 16 } else { 4 });
        courses =
            explore(&sweep(corridor), &walks.iter().map(|rows| rows[..count].to_vec()).collect::<Vec<_>>());
    }
    progress(turns.len(), turns.len() + 1);
    sweep(Corridor::new(&openings, &courses, room))
}

/// The projects that are set free in each sweep. Only a pair can put one plant in the place of another.
fn turns(network: &Network, reachable: &Reachable, room: f64) -> Vec<Vec<usize>> {
    let plants: Vec<usize> = network.unsettled().collect();
    let singles = || plants.iter().map(|&plant| vec![plant]);
    let pairs =
        (1..plants.len()).flat_map(|gap| plants.iter().zip(&plants[gap..]).map(|(&a, &b)| vec![a, b]));
    singles().chain(pairs.filter(|pair| reachable.total_for(pair) <= room / 4.0)).chain(singles()).collect()
}

fn explore(strategy: &Strategy, walks: &[Vec<u32>]) -> Vec<Vec<JointSite>> {
    let ChoiceValues { best, by_choice, .. } = &strategy.today;
    let others: Vec<JointSite> =
        by_choice.iter().flatten().flatten().map(|it| it.1).filter(|site| site != best).collect();
    let first = |history: usize| match others.len() {
        count if count > 0 && history % EXPLORING == 1 => others[history / EXPLORING % count],
        _ => *best,
    };
    let courses = strategy.follow(walks, (0..).map(first));
    (0..walks[0].len()).map(|history| courses.of(history).collect()).collect()
}

/// For each choice that a project has today, a course that makes it and then does nothing.
fn openings(network: &Network) -> Vec<Vec<JointSite>> {
    let course = |(plant, choice): (usize, PlantChoice)| {
        let first = network.after(&network.today, |it| if it == plant { choice } else { PlantChoice::Hold });
        let held = |site: &JointSite| Some(network.after(site, |_| PlantChoice::Hold));
        std::iter::successors(Some(first), held).take(network.periods).collect()
    };
    let choices = |plant: usize| {
        let state = network.today[plant];
        network.plants[plant].moves(state).map(move |next| (plant, state.choice_leading_to(next.to)))
    };
    (0..network.plants.len()).flat_map(choices).map(course).collect()
}

/// Sites by period. Courses are added whole, so that every site leads on to the horizon.
struct Corridor {
    sites: Vec<HashSet<JointSite>>,
    size: f64,
}

impl Corridor {
    /// All the `openings`, and as many of the `courses` as there is room for.
    fn new(openings: &[Vec<JointSite>], courses: &[Vec<JointSite>], room: f64) -> Self {
        let mut corridor = Self { sites: vec![HashSet::default(); openings[0].len()], size: 0.0 };
        for (place, course) in openings.iter().chain(courses).enumerate() {
            if place > openings.len() && corridor.size > room {
                break;
            }
            course.iter().enumerate().for_each(|(period, &site)| corridor.insert(period, site));
        }
        corridor
    }

    /// Adds the sites that differ from the first courses only in a `group` of projects, while there is room.
    fn widen(&mut self, courses: &[Vec<JointSite>], reachable: &Reachable, group: &[usize], room: f64) {
        let mut widened = HashSet::default();
        for course in courses {
            if self.size > room {
                return;
            }
            for (period, mut site) in course.iter().copied().enumerate() {
                group.iter().for_each(|&plant| site[plant] = PlantState::default());
                if widened.insert((period, site)) {
                    reachable
                        .around(site, group, period)
                        .into_iter()
                        .for_each(|site| self.insert(period, site));
                }
            }
        }
    }

    fn insert(&mut self, period: usize, site: JointSite) {
        self.size += f64::from(self.sites[period].insert(site));
    }

    fn sorted(self) -> Vec<Arc<[JointSite]>> {
        let sorted = |sites: HashSet<JointSite>| {
            let mut sites: Vec<JointSite> = sites.into_iter().collect();
            sites.sort_unstable();
            sites.into()
        };
        self.sites.into_par_iter().map(sorted).collect()
    }
}
