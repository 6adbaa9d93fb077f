//! The best schedule when the cost of supply is taken as certain.
//!
//! With nothing to learn and no budget, pausing never pays. So a project is only waiting, ready or given up,
//! and a recursion over those three is exact, however many projects there are.

use crate::portfolio::plants::{JointSite, Network, PlantChoice};

/// When a project's work starts, and when it is given up, in periods from the day of the plan.
#[derive(Clone, Copy, Debug, Default)]
pub struct Booking {
    pub start: Option<usize>,
    pub give_up: Option<usize>,
}

impl Booking {
    pub fn choice(&self, period: usize) -> PlantChoice {
        match self {
            Self { give_up: Some(at), .. } if period == *at => PlantChoice::GiveUp,
            Self { start: Some(at), .. } if period >= *at => PlantChoice::Work,
            _ => PlantChoice::Hold,
        }
    }
}

/// Where the bookings take the firm from today.
pub fn course(network: &Network, bookings: &[Booking]) -> Vec<JointSite> {
    let step = |site: &mut JointSite, period: usize| {
        *site = network.after(site, |plant| bookings[plant].choice(period));
        Some(*site)
    };
    (0..network.periods).scan(network.today, step).collect()
}

/// Roughly the nanoseconds that one plan takes for each period, with its table of supply.
pub fn planning_effort(network: &Network, drugs: usize) -> f64 {
    let plants = network.unsettled().count();
    3.0_f64.powi(plants as i32) * (1.0 + plants as f64) + (6 * network.supply.sets() + 8 * drugs) as f64
}

/// One of a project's standings, which it goes through in order. All costs are discounted.
struct Rung {
    is_ready: bool,
    /// Of getting here as each period opens.
    reaching: Vec<f64>,
    at_horizon: f64,
}

pub struct Planner<'a> {
    pub network: &'a Network,
    pub site: JointSite,
    pub periods: usize,
    /// By period and set of plants. Its last period holds to the horizon.
    pub supply: &'a [f64],
}

impl Planner<'_> {
    pub fn ignoring_budget(&self) -> Vec<Booking> {
        self.best(&vec![None; self.network.plants.len()], |_, _| true)
    }

    /// Books the projects in the order of their starts, planning the rest around those already booked.
    /// `starts` has any that are fixed beforehand.
    pub fn within_budget(&self, mut starts: Vec<Option<usize>>) -> Vec<Booking> {
        if !self.network.has_tight_budget() {
            return self.best(&starts, |_, _| true);
        }
        loop {
            let mut spent = vec![0.0; self.periods];
            for (plant, start) in
                starts.iter().enumerate().filter_map(|(plant, start)| Some((plant, (*start)?)))
            {
                spent[start..].iter_mut().zip(self.work(plant, start)).for_each(|(sum, cost)| *sum += cost);
            }
            let fits = |plant: usize, start: usize| {
                spent[start..]
                    .iter()
                    .zip(self.work(plant, start))
                    .all(|(sum, cost)| self.network.affords(sum + cost))
            };
            let bookings = self.best(&starts, fits);
            let unbooked = (0..starts.len()).filter(|&plant| starts[plant].is_none());
            match unbooked.filter_map(|plant| Some((bookings[plant].start?, plant))).min() {
                Some((start, plant)) => starts[plant] = Some(start),
                None => return bookings,
            }
        }
    }

    /// The cost of each period of work that is left.
    fn work(&self, plant: usize, start: usize) -> impl ExactSizeIterator<Item = f64> {
        let (state, plant) = (self.site[plant], &self.network.plants[plant]);
        let setup = if start == 0 && state.is_active() { 0.0 } else { plant.setup };
        let left = &plant.costs.each()[state.built().unwrap_or(plant.periods())..];
        left.iter().enumerate().map(move |(i, cost)| if i == 0 { cost + setup } else { *cost })
    }

    fn best(&self, starts: &[Option<usize>], fits: impl Fn(usize, usize) -> bool) -> Vec<Booking> {
        let worths = std::iter::successors(Some(1.0), |worth| Some(worth * self.network.discount));
        let worths: Vec<f64> = worths.take(self.periods + 1).collect();
        let ladder = |plant: usize| self.ladder(plant, &worths, starts[plant], |start| fits(plant, start));
        let ladders: Vec<Vec<Rung>> = (0..starts.len()).map(ladder).collect();
        let booking = |(place, reached): (usize, &Vec<usize>)| {
            let (plant, state, left) =
                (&self.network.plants[place], self.site[place], self.work(place, 0).len());
            if left == 0 {
                return Booking { start: None, give_up: reached.first().copied() };
            }
            let start = starts[place].or(reached.first().map(|ready| ready - left));
            let is_sold = start.is_none() && plant.at_horizon(state) < 0.0;
            Booking { start, give_up: if is_sold { Some(0) } else { reached.get(1).copied() } }
        };
        self.climb(&ladders, &worths).iter().enumerate().map(booking).collect()
    }

    fn ladder(
        &self,
        place: usize,
        worths: &[f64],
        start: Option<usize>,
        fits: impl Fn(usize) -> bool,
    ) -> Vec<Rung> {
        let (plant, state, left) = (&self.network.plants[place], self.site[place], self.work(place, 0).len());
        let idle = |at_horizon: f64| Rung { is_ready: false, reaching: Vec::new(), at_horizon };
        if state.built().is_none() || (left > 0 && start.unwrap_or(0) + left >= self.periods) {
            return vec![idle(0.0)];
        }
        let building = |ready: usize| match ready.checked_sub(left) {
            Some(begun) if start.map_or_else(|| fits(begun), |start| start == begun) => {
                self.work(place, begun).zip(&worths[begun..]).map(|(cost, worth)| cost * worth).sum()
            }
            _ => f64::INFINITY,
        };
        let waiting =
            (left > 0).then(|| idle(if start.is_some() { f64::INFINITY } else { plant.at_horizon(state) }));
        let ready = Rung {
            is_ready: true,
            reaching: (0..self.periods).filter(|_| left > 0).map(building).collect(),
            at_horizon: worths[self.periods] * plant.at_horizon(plant.supplying()),
        };
        let exit = plant.exit(plant.supplying()).filter(|_| !plant.is_free_to_keep(plant.supplying()));
        let given_up = exit
            .map(|exit| Rung { reaching: worths.iter().map(|worth| worth * exit).collect(), ..idle(0.0) });
        waiting.into_iter().chain([ready]).chain(given_up).collect()
    }

    /// For each project, the periods in which the best schedule reaches its later rungs.
    fn climb(&self, ladders: &[Vec<Rung>], worths: &[f64]) -> Vec<Vec<usize>> {
        let (states, sets) = (self.joint_rungs(ladders), self.network.supply.sets());
        let mut values: Vec<f64> = states.iter().map(|state| state.at_horizon).collect();
        let steps = steps(ladders, states.len());
        let mut targets = vec![0; self.periods * states.len()];
        for (period, targets) in targets.chunks_mut(states.len()).enumerate().rev() {
            let supply = &self.supply[(period * sets).min(self.supply.len() - sets)..];
            for (i, state) in states.iter().enumerate() {
                values[i] += worths[period] * (state.upkeep + supply[state.ready]);
                targets[i] = i as u16;
            }
            for (rung, steps) in &steps {
                let cost = rung.reaching[period];
                for &(from, to) in steps {
                    if cost + values[to] < values[from] {
                        (values[from], targets[from]) = (cost + values[to], targets[to]);
                    }
                }
            }
        }
        let (mut reached, mut state) = (vec![Vec::new(); ladders.len()], 0);
        for (period, targets) in targets.chunks(states.len()).enumerate() {
            state = usize::from(targets[state]);
            let mut rest = state;
            for (reached, ladder) in reached.iter_mut().zip(ladders) {
                reached.resize(rest % ladder.len(), period);
                rest /= ladder.len();
            }
        }
        reached
    }

    /// The first project varies fastest.
    fn joint_rungs(&self, ladders: &[Vec<Rung>]) -> Vec<JointRung> {
        ladders.iter().enumerate().fold(vec![JointRung::default()], |states, (plant, ladder)| {
            let with = |rung: &Rung, state: &JointRung| JointRung {
                ready: state.ready | usize::from(rung.is_ready) << plant,
                upkeep: state.upkeep + if rung.is_ready { self.network.plants[plant].upkeep } else { 0.0 },
                at_horizon: state.at_horizon + rung.at_horizon,
            };
            ladder.iter().flat_map(|rung| states.iter().map(move |state| with(rung, state))).collect()
        })
    }
}

/// Each rung above the first, with the pairs of joint states that reaching it leads from and to. Higher rungs
/// come first, so that a project can climb several in one period.
fn steps(ladders: &[Vec<Rung>], states: usize) -> Vec<(&Rung, Vec<(usize, usize)>)> {
    let (mut steps, mut stride) = (Vec::new(), 1);
    for ladder in ladders {
        for (height, rung) in ladder.iter().enumerate().skip(1).rev() {
            let firsts = (height * stride..states).step_by(stride * ladder.len());
            steps.push((
                rung,
                firsts.flat_map(|first| first..first + stride).map(|to| (to - stride, to)).collect(),
            ));
        }
        stride *= ladder.len();
    }
    steps
}

#[derive(Default)]
struct JointRung {
    ready: usize,
    upkeep: f64,
    at_horizon: f64,
}
