//! One drug's future, as a Markov chain. Periods count from today.

use std::sync::OnceLock;

use indexmap::IndexSet;

use super::drug::DrugState;
use super::progress::DrugToday;
use super::transitions::{Transitions, tally};
use crate::error::{Result, require};
use crate::text::quoted;

/// Of a drug in one period. A history stores a state in 16 bits.
const MOST_STATES: usize = 5_000;

pub struct ChainPeriod {
    /// Of each state.
    pub demands: Vec<f64>,
    pub chances: Vec<f64>,
    pub moves: Transitions,
}

pub struct Chain {
    /// The first has one state, and the last leads to one.
    pub periods: Vec<ChainPeriod>,
    /// The chance that it has launched, as each period ends.
    pub launched_by: Vec<f64>,
    /// From this period on, its state and its demand stay as they are.
    pub settled: usize,
    /// For each period and state: the demand expected then, and in each later period up to `settled`.
    expected: OnceLock<Vec<Vec<Vec<f64>>>>,
}

impl Chain {
    /// Fails once its transitions outgrow the `room`.
    pub fn new(
        DrugToday { drug, state, .. }: &DrugToday,
        today: i64,
        periods: usize,
        mut room: usize,
    ) -> Result<Self> {
        let (mut states, mut chances, mut steps) = (IndexSet::from([*state]), vec![1.0], Vec::new());
        let mut launched_by = Vec::new();
        for date in (today + 1..).take(periods) {
            let mut next = IndexSet::new();
            let mut place = |(state, chance): (DrugState, f64)| (next.insert_full(state).0 as u32, chance);
            let rows: Vec<Vec<(u32, f64)>> = states
                .iter()
                .map(|&state| drug.step(state, date).into_iter().map(&mut place).collect())
                .collect();
            room = room.saturating_sub(rows.iter().map(Vec::len).sum());
            require!(
                next.len() <= MOST_STATES && room > 0,
                "{} can turn out in too many ways. Use longer periods, or give its gates fewer dates",
                quoted(&drug.name)
            );
            let moves = Transitions::new(next.len(), rows);
            chances = moves.after(&chances);
            steps.push((states.iter().map(|&state| drug.demand(state)).collect(), moves));
            states = next;
            let launched =
                states.iter().zip(&chances).filter(|(state, _)| matches!(state, DrugState::Launched(_)));
            launched_by.push(launched.fold(0.0, |sum, (_, chance)| sum + chance).min(1.0));
        }
        let periods = merged(steps);
        let changes =
            |pair: &[ChainPeriod]| !pair[0].moves.is_identity() || pair[0].demands != pair[1].demands;
        let settled = periods.windows(2).rposition(changes).map_or(0, |last| last + 1);
        Ok(Self { periods, launched_by, settled, expected: OnceLock::new() })
    }

    /// The demand expected in `period` and in each later one. The last entry holds to the horizon.
    pub fn expected_demand(&self, period: usize, state: usize) -> &[f64] {
        &self.expected.get_or_init(|| self.expectations())[period.min(self.settled)][state]
    }

    /// The numbers that `expected_demand` keeps.
    pub fn expectations_kept(&self) -> usize {
        (0..=self.settled).map(|t| self.periods[t].demands.len() * (self.settled + 1 - t)).sum()
    }

    fn expectations(&self) -> Vec<Vec<Vec<f64>>> {
        let mut table: Vec<Vec<Vec<f64>>> = Vec::new();
        for period in self.periods[..=self.settled].iter().rev() {
            let ahead = |(row, &demand): (&[(u32, f64)], &f64)| {
                let mut ahead = vec![0.0; table.len() + 1];
                ahead[0] = demand;
                let Some(next) = table.last() else { return ahead };
                for &(to, chance) in row {
                    ahead[1..].iter_mut().zip(&next[to as usize]).for_each(|(sum, it)| *sum += chance * it);
                }
                ahead
            };
            table.push(period.moves.rows().zip(&period.demands).map(ahead).collect());
        }
        table.reverse();
        table
    }
}

/// Merges states with the same demand and the same future, such as a drug that has failed and one that
/// cannot launch by the horizon.
fn merged(steps: Vec<(Vec<f64>, Transitions)>) -> Vec<ChainPeriod> {
    let (mut periods, mut later, mut targets) = (Vec::new(), Vec::<u32>::new(), 1);
    for (all_demands, moves) in steps.iter().rev() {
        let (mut kinds, mut demands, mut rows) = (IndexSet::new(), Vec::new(), Vec::new());
        let kind_of = |(row, &demand): (&[(u32, f64)], &f64)| {
            let kind_after = |to: u32| later.get(to as usize).copied().unwrap_or(0);
            let mut row = tally(row.iter().map(|&(to, chance)| (kind_after(to), chance)).collect());
            if let [(_, certain)] = &mut row[..] {
                *certain = 1.0;
            }
            // Rounding must not keep like states apart.
            let future: Vec<(u32, u64)> =
                row.iter().map(|&(to, it)| (to, (it * 1e13).round() as u64)).collect();
            let (kind, is_new) = kinds.insert_full((demand.to_bits(), future));
            if is_new {
                demands.push(demand);
                rows.push(row);
            }
            kind as u32
        };
        later = moves.rows().zip(all_demands).map(kind_of).collect();
        let moves = Transitions::new(std::mem::replace(&mut targets, demands.len()), rows);
        periods.push(ChainPeriod { demands, chances: Vec::new(), moves });
    }
    periods.reverse();
    let mut chances = vec![1.0];
    for period in &mut periods {
        let next = period.moves.after(&chances);
        period.chances = std::mem::replace(&mut chances, next);
    }
    periods
}
