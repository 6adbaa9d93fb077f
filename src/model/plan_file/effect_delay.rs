//! The checks of `trial.effect_delay`.

use crate::model::calendar::Calendar;
use crate::model::design::Design;
use crate::toml_file::{BadKey, check};

const KEY: &str = "trial.effect_delay";

/// It comes last, since the accrual and the calendar may be in another table.
pub fn add(design: &mut Design, periods: f64, calendar: Option<Calendar>) -> Result<(), BadKey> {
    check(design.is_time_to_event(), KEY, "needs endpoint = \"time-to-event\"; set that, or remove it")?;
    let fix = "is the periods on study before the drug acts, and must be from 0 to 1000000";
    check((0.0..=1e6).contains(&periods), KEY, fix)?;
    if periods == 0.0 {
        return Ok(());
    }
    let fix = "needs trial.accrual, to tell how many events fall after the delay; \
               add one such as accrual = { subjects = 700, periods = 20, median = 18 }";
    let calendar = calendar.filter(|_| design.accrual.is_some()).ok_or(BadKey::new(KEY, fix))?;
    design.delay_the_effect(periods, periods * calendar.days());
    Ok(())
}
