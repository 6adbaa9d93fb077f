//! Telling a leap of the machine's clock from the passing of time.

use std::sync::Arc;
use std::time::Instant;

use chrono::{SubsecRound, TimeDelta};
use rustix::time::{ClockId, clock_gettime};

use crate::time::{self, Clock, Time, is_near};
use crate::trial::Leap;

#[derive(Clone)]
pub struct MachineClocks {
    /// The date and the time, which anyone can set.
    pub wall: Clock,
    /// It only counts on, from any start.
    pub steady: Clock,
}

impl MachineClocks {
    pub fn real() -> Self {
        let started = Instant::now();
        let steady = move || {
            // `Instant` stands still while the machine sleeps, and that time has really passed.
            let asleep = uptime() - TimeDelta::seconds(clock_gettime(ClockId::Monotonic).tv_sec);
            Time::UNIX_EPOCH + started.elapsed() + asleep
        };
        Self { wall: Arc::new(time::now), steady: Arc::new(steady) }
    }

    /// A clock that is believed however it moves.
    pub fn trusting(clock: Clock) -> Self {
        Self { wall: clock.clone(), steady: clock }
    }
}

/// It follows the wall clock through small steps. After a leap it counts on by itself, until that comes back.
pub(super) struct Timekeeper {
    clocks: MachineClocks,
    /// The trusted time, less the steady clock's.
    offset: TimeDelta,
    leap: Option<Leap>,
}

pub(super) fn uptime() -> TimeDelta {
    TimeDelta::seconds(clock_gettime(ClockId::Boottime).tv_sec)
}

impl Timekeeper {
    /// `leap` is one that the daemon before was holding.
    pub fn new(clocks: MachineClocks, leap: Option<Leap>) -> Self {
        let offset = (clocks.wall)() - leap.map_or(TimeDelta::zero(), Leap::size) - (clocks.steady)();
        Self { clocks, offset, leap }
    }

    pub fn shown(&self) -> Time {
        (self.clocks.wall)()
    }

    /// The trusted time, and the leap that keeps it from being the clock's.
    pub fn read(&mut self) -> (Time, Option<Leap>) {
        let (shown, steady) = (self.shown(), (self.clocks.steady)());
        let own = (steady + self.offset).trunc_subsecs(3);
        if is_near(own, shown) {
            (self.offset, self.leap) = (shown - steady, None);
            return (shown, None);
        }
        let is_the_same = |leap: &Leap| is_near(own + leap.size(), shown);
        self.leap = self.leap.filter(is_the_same).or(Some(Leap { from: own, to: shown }));
        (own, self.leap)
    }

    pub fn trust_the_clock(&mut self) {
        *self = Self::new(self.clocks.clone(), None);
    }
}
