//! Results that are dear to work out.

use std::sync::{Arc, Mutex, OnceLock};

use crate::model::{Forecast, Pace, Protocol, Totals};

/// What takes a walk over every subject, kept until one of them or the plan changes.
/// It is no part of the state.
#[derive(Clone, Debug, Default)]
pub struct Cache {
    pub totals: OnceLock<Totals>,
    pub fitted: OnceLock<Option<f64>>,
    pub forecast: Arc<Mutex<Option<KeptForecast>>>,
}

/// A forecast, after what it is for, and whether that was a joined trial's past.
type KeptForecast = (Protocol, Pace, bool, Forecast);

impl PartialEq for Cache {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Cache {
    pub fn clear(&mut self) {
        (self.totals, self.fitted) = Default::default();
        // A clone of the state may share it.
        match Arc::get_mut(&mut self.forecast) {
            Some(own) => *own = Mutex::default(),
            None => self.forecast = Arc::default(),
        }
    }
}
