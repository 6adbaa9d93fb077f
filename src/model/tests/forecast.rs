use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp1, Gamma, Poisson};

use crate::model::even_accrual::EvenAccrual as Accrual;
use crate::model::forecast::{Forecast, Pace};

#[test]
fn a_trial_on_pace_keeps_its_readout_all_through_each_period() {
    for known in 0..288 {
        let pace = Pace { known, fresh: known % 8, missing: 288 - known, elapsed: known / 8 };
        let forecast = Forecast::new(288, 36, None, pace);
        let ([early, late], left) = (forecast.interval(), forecast.periods_until(pace.missing));
        assert!(pace.elapsed + left == 36 && (early..=late).contains(&left), "{known}");
    }
}

#[test]
fn outcomes_ahead_of_plan_do_not_use_up_a_period_that_has_just_opened() {
    let forecast = Forecast::new(100, 24, None, Pace { known: 60, fresh: 0, missing: 40, elapsed: 10 });
    assert_eq!(forecast.periods_until(40), 7);
}

/// `draws` are counts to come in `periods`.
fn assert_foresees(forecast: &Forecast, periods: u32, draws: &[u32]) {
    let mut sorted = draws.to_vec();
    sorted.sort();
    for count in [1, 5, 9].map(|tenths| sorted[sorted.len() * tenths / 10]) {
        let short: Vec<f64> = draws.iter().filter(|&&it| it < count).map(|&it| it.into()).collect();
        let chance = forecast.short_of(count, periods);
        assert!((chance - short.len() as f64 / draws.len() as f64).abs() < 0.03, "{chance} below {count}");
        let mean = short.iter().sum::<f64>() / short.len() as f64;
        assert!((forecast.expected_if_short_of(count, periods) / chance / mean - 1.0).abs() < 0.03, "{mean}");
    }
}

#[test]
fn a_steady_forecast_agrees_with_simulated_arrivals() {
    let (mut rng, rate) = (ChaCha8Rng::seed_from_u64(1), Gamma::new(10.0 + 30.0, 1.0 / (2.4 + 9.0)).unwrap());
    let draw = |_| Poisson::new(12.0 * rate.sample(&mut rng)).unwrap().sample(&mut rng) as u32;
    let forecast = Forecast::new(100, 24, None, Pace { known: 30, fresh: 0, missing: 70, elapsed: 9 });
    assert_foresees(&forecast, 12, &(0..5000).map(draw).collect::<Vec<_>>());
}

#[test]
fn a_cohorts_forecast_agrees_with_simulated_subjects() {
    let (accrual, mut rng) =
        (Accrual { subjects: 120, periods: 10.0, median: 12.0, dropout: 0.02 }, ChaCha8Rng::seed_from_u64(1));
    let (prior, mut trials) = (Gamma::new(8.0, 2_f64.ln() / 12.0 / 8.0).unwrap(), Vec::new());
    for _ in 0..40_000 {
        let hazard = prior.sample(&mut rng);
        let subject = |_| {
            let [event, loss]: [f64; 2] =
                [hazard, -(0.98_f64.ln())].map(|rate| rng.sample::<f64, _>(Exp1) / rate);
            if event < loss { 10.0 * rng.random::<f64>() + event } else { f64::INFINITY }
        };
        let dates: Vec<f64> = (0..120).map(subject).collect();
        trials.push([8.0, 22.0].map(|by| dates.iter().filter(|&&date| date <= by).count() as u32));
    }
    let from = |known, elapsed| {
        Forecast::new(80, 30, Some(accrual), Pace { known, fresh: 0, missing: 80 - known, elapsed })
    };
    assert_foresees(&from(0, 0), 22, &trials.iter().map(|events| events[1]).collect::<Vec<_>>());
    let later: Vec<u32> =
        trials.iter().filter(|events| events[0] == 16).map(|events| events[1] - 16).collect();
    assert_foresees(&from(16, 8), 14, &later);
    // With few events so far, drop-out may take too many subjects first.
    assert!(from(30, 8).chance_of_no_readout() < 0.01 && from(6, 12).chance_of_no_readout() > 0.5);
}
