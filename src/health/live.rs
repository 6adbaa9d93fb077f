//! A running daemon's time and faults. They outlive a reload.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::fault::ServiceFault;
use super::file::path_beside;
use super::known::KnownFaults;
use super::timekeeper::{MachineClocks, Timekeeper, uptime};
use crate::time::Time;
use crate::trial::Stamps;

pub struct Health {
    file: PathBuf,
    inner: Mutex<HealthState>,
}

struct HealthState {
    timekeeper: Timekeeper,
    known: KnownFaults,
    changes: u64,
}

impl Health {
    /// Takes over what the daemon before left. The caller holds the database's lock.
    pub fn new(database: &Path, clocks: MachineClocks) -> Arc<Self> {
        let mut known = KnownFaults::read(database, (clocks.wall)());
        known.end_with_the_daemon();
        known.was_moved = false;
        known.leap.into_iter().for_each(|leap| tracing::error!("{}", ServiceFault::leap(leap).reason));
        let inner = HealthState { timekeeper: Timekeeper::new(clocks, known.leap), known, changes: 0 };
        let health = Self { file: path_beside(database), inner: inner.into() };
        health.save(&health.lock().known);
        health.into()
    }

    fn lock(&self) -> MutexGuard<'_, HealthState> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn save(&self, known: &KnownFaults) {
        if let Err(error) = known.write(&self.file) {
            tracing::warn!("cannot write {}, so `status` may miss a fault: {error}", self.file.display());
        }
    }

    fn change_in(&self, inner: &mut HealthState, change: impl FnOnce(&mut KnownFaults)) {
        let before = inner.known.clone();
        change(&mut inner.known);
        if inner.known != before {
            inner.changes += 1;
            self.save(&inner.known);
        }
    }

    pub fn change(&self, change: impl FnOnce(&mut KnownFaults)) {
        self.change_in(&mut self.lock(), change);
    }

    /// It differs whenever a fault has come or gone.
    pub fn changes(&self) -> u64 {
        self.lock().changes
    }

    pub fn known<T>(&self, ask: impl FnOnce(&KnownFaults) -> T) -> T {
        ask(&self.lock().known)
    }

    pub fn faults(&self, trial: &str, stamps: &Stamps) -> Vec<ServiceFault> {
        let now = self.now();
        self.known(|known| known.of(trial, stamps, now))
    }

    /// The machine's clock, right or wrong.
    pub fn shown(&self) -> Time {
        self.lock().timekeeper.shown()
    }

    /// The only time that the daemon goes by.
    pub fn now(&self) -> Time {
        let mut inner = self.lock();
        let (now, leap) = inner.timekeeper.read();
        if leap != inner.known.leap {
            match leap {
                Some(leap) => tracing::error!("{}", ServiceFault::leap(leap).reason),
                None => tracing::info!("the daemon goes by the clock again"),
            }
            self.change_in(&mut inner, |known| {
                (known.leap, known.booted) = (leap, leap.map(|_| now - uptime()))
            });
        }
        now
    }

    /// The time, once any leap is taken that a trial's log bears out: a person has confirmed it, or the
    /// daemon's own time was behind the log and the clock's is not.
    pub fn now_given(&self, stamps: &Stamps) -> Time {
        let mut inner = self.lock();
        if let (own, Some(leap)) = inner.timekeeper.read() {
            let was_slow =
                stamps.ahead_of(own).is_some() && stamps.ahead_of(inner.timekeeper.shown()).is_none();
            if was_slow || stamps.confirms(leap) {
                inner.timekeeper.trust_the_clock();
            }
        }
        drop(inner);
        self.now()
    }
}
