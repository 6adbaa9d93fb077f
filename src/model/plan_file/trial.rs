//! The `[trial]` table: its endpoint's keys, and then those that all endpoints share.

use super::looks;
use crate::model::design::{Data, Design};
use crate::model::endpoint::keys::{RawTrial, View};
use crate::model::endpoint::{ENDPOINTS, Endpoint};
use crate::text::quoted;
use crate::toml_file::{BadKey, refuse};

impl RawTrial {
    pub fn check(mut self) -> Result<Design, BadKey> {
        let &Endpoint { name, data, read, .. } = self.endpoint()?;
        self.refuse_other_data(data)?;
        let (inference, sizes) = read(&mut self)?;
        self.success.refuse_the_rest().map_err(|bad| bad.within("success"))?;
        let is_pooled = self.view == Some(View::Pooled);
        let mut design = Design {
            endpoint: name,
            data,
            inference,
            sizes,
            looks: Vec::new(),
            spending: None,
            is_pooled,
            accrual: None,
            effect_delay: None,
        };
        let accrual = self.accrual.map(|accrual| accrual.check(&design));
        design.accrual = accrual.transpose().map_err(|bad| bad.within("accrual"))?;
        looks::add(design, self.looks, &self.success)
    }

    fn endpoint(&self) -> Result<&'static Endpoint, BadKey> {
        let is_named = |endpoint: &&Endpoint| self.endpoint.as_ref().is_none_or(|name| name == endpoint.name);
        ENDPOINTS.iter().find(is_named).ok_or_else(|| {
            let names: Vec<String> = ENDPOINTS.iter().map(|endpoint| quoted(endpoint.name)).collect();
            BadKey::new("endpoint", format!("must be one of {}", names.join(", ")))
        })
    }

    fn refuse_other_data(&self, data: Data) -> Result<(), BadKey> {
        if data == Data::Times {
            let keys = [("outcomes", self.outcomes.is_some()), ("control", self.control.is_some())];
            refuse(&keys, "does not belong to a time-to-event trial; give events and allocation")?;
        } else {
            let keys = [("events", self.events.is_some()), ("allocation", self.allocation.is_some())];
            refuse(&keys, "needs endpoint = \"time-to-event\"; other trials give each arm's outcomes")?;
        }
        let keys = [("sd", self.sd.is_some() && data != Data::Values)];
        refuse(&keys, "belongs to endpoint = \"continuous\"; set that, or remove it")?;
        let keys = [("better", self.better.is_some() && data == Data::YesNo)];
        refuse(&keys, "belongs to endpoint = \"continuous\" or \"time-to-event\"; set one, or remove it")
    }
}
