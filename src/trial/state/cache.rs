//! Results that are dear to work out.

use std::sync::{Arc, Mutex, OnceLock};

use crate::model::{Projection, Protocol, Totals};

/// What takes a walk over every subject, kept until one of them changes. It is no part of the state.
#[derive(Clone, Debug, Default)]
pub struct Cache {
    pub totals: OnceLock<Totals>,
    pub fitted: OnceLock<Option<f64>>,
    pub projection: Arc<Mutex<Option<Projected>>>,
}

/// A projection, with the protocol and the period that it is for.
type Projected = (Protocol, u32, Option<Projection>);

impl PartialEq for Cache {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Cache {
    pub fn clear(&mut self) {
        (self.totals, self.fitted) = Default::default();
        // A clone of the state may share it.
        match Arc::get_mut(&mut self.projection) {
            Some(own) => *own = Mutex::default(),
            None => self.projection = Arc::default(),
        }
    }
}
