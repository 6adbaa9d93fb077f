//! The checks of `accrual`.

use crate::model::accrual::{Accrual, Enrolment, Wait};
use crate::model::design::Design;
use crate::model::endpoint::keys::RawAccrual;
use crate::model::endpoint::shared_keys::{COUNT, is_count};
use crate::model::score::Scored;
use crate::model::survival_curve::{SurvivalCurve, Treatment};
use crate::toml_file::{BadKey, check, refuse};

const MOST_RATES: usize = 2000;

fn span(periods: f64, key: &str) -> Result<f64, BadKey> {
    check((0.001..=1e6).contains(&periods), key, "must be a number of periods above 0").map(|()| periods)
}

impl RawAccrual {
    pub fn check(self, design: &Design) -> Result<Accrual, BadKey> {
        let enrolment = self.enrolment(design)?;
        let fix = "is the share lost in each period, from 0 to 0.5; write 0.2% as 0.002";
        check((0.0..=0.5).contains(&self.dropout), "dropout", fix)?;
        let wait = match design.scored().filter(|_| design.is_time_to_event()) {
            Some(scored) => self.wait_for_an_event(scored)?,
            None => self.wait_for_an_outcome()?,
        };
        Ok(Accrual { enrolment, wait, dropout: self.dropout })
    }

    fn enrolment(&self, design: &Design) -> Result<Enrolment, BadKey> {
        check(is_count(self.subjects), "subjects", COUNT)?;
        let planned = if design.is_time_to_event() { "trial.events" } else { "the outcomes planned" };
        let fix = format!("cannot be fewer than {planned}; count both arms");
        check(self.subjects >= design.outcomes(), "subjects", &fix)?;
        let periods = span(self.periods, "periods")?;
        let Some(rates) = self.rates.clone() else {
            return Ok(Enrolment { subjects: self.subjects, periods, rates: Vec::new() });
        };
        let most = (periods.ceil() as usize).min(MOST_RATES);
        let fix = format!(
            "must list the pace in each period of enrolment, from one entry to {most}; the last repeats"
        );
        check((1..=most).contains(&rates.len()), "rates", &fix)?;
        let is_pace = |&rate: &f64| rate == 0.0 || (1e-6..=1e6).contains(&rate);
        check(rates.iter().all(is_pace), "rates", "must each be 0, or from 1e-6 to 1e6")?;
        let fix = "must end above 0; set `periods` to the period in which enrolment ends";
        check(rates.last() > Some(&0.0), "rates", fix)?;
        Ok(Enrolment { subjects: self.subjects, periods, rates })
    }

    fn wait_for_an_event(&self, scored: &Scored) -> Result<Wait, BadKey> {
        let fix =
            "does not belong to a time-to-event trial, which follows each subject until its event; remove it";
        refuse(&[("follow_up", self.follow_up.is_some())], fix)?;
        let missing =
            BadKey::new("median", "is missing; give the median periods to an event, over both arms");
        let (median, cured) = (span(self.median.ok_or(missing)?, "median")?, self.cured.unwrap_or(0.0));
        let fix = "is the share who never have an event, and must be from 0 to under 0.5, or there is no median; \
                   write 15% as 0.15";
        check((0.0..0.5).contains(&cured), "cured", fix)?;
        let fix = "must be a number of periods, from 0 to 1000000";
        check(self.reporting_lag.is_none_or(|lag| (0.0..=1e6).contains(&lag)), "reporting_lag", fix)?;
        // Any `effect_delay` is added once the whole plan is read.
        let treatment = Treatment { share: scored.allocation, hazard_ratio: scored.centre(), delay: 0.0 };
        Ok(Wait::Event {
            curve: SurvivalCurve::new(median, cured, treatment),
            reporting_lag: self.reporting_lag,
            states_cured: self.cured.is_some(),
        })
    }

    fn wait_for_an_outcome(&self) -> Result<Wait, BadKey> {
        let keys = [
            ("median", self.median.is_some()),
            ("cured", self.cured.is_some()),
            ("reporting_lag", self.reporting_lag.is_some()),
        ];
        refuse(
            &keys,
            "needs endpoint = \"time-to-event\"; other trials give `follow_up`, the periods to an outcome",
        )?;
        let missing =
            BadKey::new("follow_up", "is missing; give the periods from a subject's start to its outcome");
        let periods = self.follow_up.ok_or(missing)?;
        check((0.0..=1e6).contains(&periods), "follow_up", "must be a number of periods, from 0 to 1000000")?;
        Ok(Wait::FollowUp(periods))
    }
}
