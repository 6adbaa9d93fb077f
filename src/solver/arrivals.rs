//! When the results to come will be known, and so when each test falls. Counts are from today on.

use crate::model::{Forecast, Position};

/// A date less likely than this is not foreseen. Its chance goes to the nearest one that is.
const UNLIKELY: f64 = 1e-3;

/// One test, as one period ends.
#[derive(Clone, Copy)]
struct TestTiming {
    /// The chance that the test has fallen by then.
    reached: f64,
    /// Each arm's results known then, if it is the next test to fall.
    known: [u32; 2],
}

#[derive(Clone)]
pub struct Arrivals {
    /// Each arm's results at each look, and lastly at the final test.
    pub tests: Vec<[u32; 2]>,
    /// By period, then by test.
    cells: Vec<TestTiming>,
}

fn total([treated, controls]: [u32; 2]) -> u32 {
    treated + controls
}

/// The first `count` of `results`, shared between the arms as those are.
pub fn share_out(results: [u32; 2], count: u32) -> [u32; 2] {
    let treated = (u64::from(count) * u64::from(results[0]) / u64::from(total(results).max(1))) as u32;
    [treated, count - treated]
}

impl Arrivals {
    /// As a position expects its `unseen` results. Each of `looks` needs so many.
    pub fn of(at: &Position, unseen: [u32; 2], looks: &[u32]) -> Self {
        match at.forecast.filter(|_| at.passed.is_none()) {
            Some(forecast) => Self::forecast(&forecast, unseen, looks),
            // Outcomes that are missing after the last trial period arrive in the next.
            None => Self::even(unseen, at.trial_left.max(1), looks),
        }
    }

    /// `unseen` results come evenly over `periods`.
    pub fn even(unseen: [u32; 2], periods: u32, looks: &[u32]) -> Self {
        let after = |j: u64| unseen.map(|unseen| (j * u64::from(unseen) / u64::from(periods)) as u32);
        Self::certain(&(1..=periods.into()).map(after).collect::<Vec<_>>(), looks)
    }

    /// Every one of `tests` falls in the first period.
    pub fn at_once(tests: &[[u32; 2]]) -> Self {
        Self {
            tests: tests.into(),
            cells: tests.iter().map(|&known| TestTiming { reached: 1.0, known }).collect(),
        }
    }

    /// `ends` has what is known as each period ends.
    fn certain(ends: &[[u32; 2]], looks: &[u32]) -> Self {
        let last = ends.len() - 1;
        let place = |&count: &u32| {
            let period = ends.partition_point(|&end| total(end) < count).min(last);
            let start = if period == 0 { [0, 0] } else { ends[period - 1] };
            let coming = [0, 1].map(|arm| ends[period][arm] - start[arm]);
            let needed = share_out(coming, (count - total(start)).min(total(coming)));
            (period, [0, 1].map(|arm| start[arm] + needed[arm]))
        };
        let (periods, tests): (Vec<usize>, Vec<[u32; 2]>) =
            looks.iter().map(place).chain([(last, ends[last])]).unzip();
        let cells = ends.iter().enumerate().flat_map(|(now, &known)| {
            periods.iter().map(move |&period| TestTiming { reached: (now >= period).into(), known })
        });
        Self { tests, cells: cells.collect() }
    }

    /// Between two tests, the results known are those expected given that the trial lies between them.
    fn forecast(forecast: &Forecast, unseen: [u32; 2], looks: &[u32]) -> Self {
        let counts: Vec<u32> = looks.iter().copied().chain([total(unseen)]).collect();
        // A run of results that is only supposed leaves the readout's date as it was.
        let stretch = f64::from(forecast.missing) / f64::from(total(unseen).max(1));
        let awaited = |count: u32| match count == total(unseen) {
            true => forecast.missing,
            false => (f64::from(count) * stretch).round() as u32,
        };
        let (mut cells, mut known) = (Vec::<TestTiming>::new(), [&[0], looks].concat());
        let (mut reached, last) = (vec![0.0; counts.len()], forecast.last_period());
        for period in 1..=last {
            let (mut earlier, mut least, mut earlier_reached) = (0.0, 0, 1.0);
            for (test, &count) in counts.iter().enumerate() {
                let short = forecast.short_of(awaited(count), period.into());
                if short - earlier > UNLIKELY / 100.0 {
                    let sum = forecast.expected_between(least, awaited(count), period.into()) / stretch;
                    let expected = (sum / (short - earlier)).round() as u32;
                    known[test] = expected.min(count.saturating_sub(1)).max(known[test]);
                }
                let is_sure = short < UNLIKELY || period == last;
                let chance = if is_sure {
                    1.0
                } else if 1.0 - short < UNLIKELY {
                    0.0
                } else {
                    1.0 - short
                };
                reached[test] = chance.max(reached[test]).min(earlier_reached);
                cells.push(TestTiming { reached: reached[test], known: share_out(unseen, known[test]) });
                (earlier, least, earlier_reached) = (short, awaited(count), reached[test]);
            }
            if earlier_reached == 1.0 {
                break;
            }
        }
        Self { tests: counts.into_iter().map(|count| share_out(unseen, count)).collect(), cells }
    }

    /// The same from the trial's start: `past` periods ended with so much known, and had these `looks`.
    pub fn after(&self, past: &[[u32; 2]], looks: &[u32]) -> Self {
        let (before, today) = (Self::certain(past, looks), past[past.len() - 1]);
        let later = |known: [u32; 2]| [0, 1].map(|arm| today[arm] + known[arm]);
        let mut cells = Vec::new();
        for (row, &known) in before.cells.chunks(looks.len() + 1).zip(past) {
            cells.extend(&row[..looks.len()]);
            cells.extend(self.tests.iter().map(|_| TestTiming { reached: 0.0, known }));
        }
        for row in self.cells.chunks(self.tests.len()) {
            cells.extend(looks.iter().map(|_| TestTiming { reached: 1.0, known: today }));
            cells.extend(row.iter().map(|cell| TestTiming { known: later(cell.known), ..*cell }));
        }
        let tests = before.tests[..looks.len()].iter().copied().chain(self.tests.iter().map(|&it| later(it)));
        Self { tests: tests.collect(), cells }
    }

    /// The same, but that the last two periods are one.
    pub fn shortened(mut self) -> Self {
        let (tests, cells) = (self.tests.len(), self.cells.len());
        self.cells.drain(cells - 2 * tests..cells - tests);
        self
    }

    /// The most periods that the trial may last.
    pub fn periods(&self) -> usize {
        self.cells.len() / self.tests.len()
    }

    pub fn unseen(&self) -> [u32; 2] {
        self.tests[self.tests.len() - 1]
    }

    /// The chance that `test` has fallen once `periods` have passed.
    pub fn reached(&self, periods: usize, test: usize) -> f64 {
        periods.checked_sub(1).map_or(0.0, |period| self.cells[period * self.tests.len() + test].reached)
    }

    /// What is known once `periods` have passed, if `test` is the next to fall.
    pub fn known(&self, periods: usize, test: usize) -> [u32; 2] {
        periods.checked_sub(1).map_or([0, 0], |period| self.cells[period * self.tests.len() + test].known)
    }

    /// The chance that `test` falls in `period`.
    pub fn falls(&self, period: usize, test: usize) -> f64 {
        self.reached(period + 1, test) - self.reached(period, test)
    }

    /// The period by whose end `test` has more likely fallen than not.
    pub fn median(&self, test: usize) -> usize {
        (0..self.periods()).take_while(|&period| self.reached(period + 1, test) < 0.5).count()
    }
}
