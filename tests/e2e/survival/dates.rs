//! The dates that a plan file and the daemon forecast.

use chrono::{Datelike, NaiveDate};
use serde_json::Value;

use super::take;
use crate::support::patients::*;
use crate::support::*;

const MONTHLY: &str = "[schedule]\nstart = 2060-01-01\nperiod = 'month'\nperiods = 42\n\
    [costs]\ndelay_penalty = 25\n[[project]]\nname = 'plant'\nperiods = 30\ncost = 10\n";

/// The worked example's trial, with more `keys` in its accrual.
fn example(keys: &str) -> String {
    format!(
        "[trial]\nendpoint = 'time-to-event'\nview = 'pooled'\nevents = 394\nprior = {{ hazard_ratio = 0.8, sd = 0.2 }}\n\
         success = {{ test = 'log-rank', level = 0.025 }}\n\
         accrual = {{ {keys} subjects = 600, periods = 24, median = 16.5, dropout = 0.004 }}\n{MONTHLY}"
    )
}

fn eighteen_months() -> String {
    format!(
        "[trial]\noutcomes = 300\ncontrol.outcomes = 300\nview = 'pooled'\nsuccess = {{ test = 'z', level = 0.025 }}\n\
         accrual = {{ subjects = 600, periods = 24, follow_up = 18 }}\n{MONTHLY}"
    )
}

/// The earliest, the median and the latest date of the readout, in months from the start.
fn readout(answer: &Value) -> [f64; 3] {
    ["earliest", "date", "latest"].map(|key| {
        let date: NaiveDate = answer["forecast"][0][key].as_str().expect("a date").parse().unwrap();
        f64::from(12 * (date.year() - 2060)) + f64::from(date.month0()) + f64::from(date.day0()) / 30.5
    })
}

fn solve(plan: &str, flags: &str) -> Value {
    Site::new(plan, FEED).json(&format!("solve plan.toml {flags}"))
}

#[test]
fn few_events_from_a_slow_start_are_not_read_as_a_low_hazard() {
    let rates = format!("rates = {:?},", (1..=24).collect::<Vec<_>>());
    for (keys, flags) in [("", ""), ("", "--enrolled 150"), (&rates, ""), (&rates, "--enrolled 150")] {
        let [early, median, late] =
            readout(&solve(&example(keys), &format!("--events 21 --elapsed 12 {flags}")));
        assert!((43.0..48.0).contains(&median) && (early..late).contains(&44.0), "{keys} {flags}: {median}");
    }
    // With enrolment on time, the hazard is low indeed.
    let on_time = solve(&example(""), "--events 21 --elapsed 12 --enrolled 300");
    assert!(on_time["forecast"][0]["date"].as_str().unwrap() > "2064-11");
}

#[test]
fn an_endpoint_that_takes_18_months_is_not_late_in_month_17() {
    let [early, median, late] = readout(&solve(&eighteen_months(), "--elapsed 17"));
    assert!((41.5..44.0).contains(&median) && early > 36.0 && late < 60.0, "{early} {median} {late}");
    assert!((readout(&solve(&eighteen_months(), ""))[1] - 42.0).abs() < 0.2);

    let even =
        eighteen_months().replace("accrual", "# accrual").replace("[costs]", "forecast = true\n[costs]");
    assert!(Site::new(&even, FEED).ok("solve plan.toml --elapsed 17").contains("`trial.accrual`"));
}

#[test]
fn subjects_with_a_start_and_no_outcome_date_the_readout() {
    // Enrolment that takes 24 months or 32, as the 17th ends.
    for months in [24.0, 32.0] {
        let site = Site::new(&eighteen_months(), &format!("{FEED}columns.start = 'start'\n"));
        site.set_day(520);
        let starts =
            (0..600).map(|i| (i, (f64::from(i) * months * 30.4375 / 600.0) as u32)).filter(|it| it.1 < 518);
        let rows: String = starts.map(|(i, start)| format!("P{i},{},\n", date(start))).collect();
        let status = take(&site, "in/a.csv", format!("subject,start,outcome\n{rows}"));
        let [early, median, late] = readout(&status);
        assert!((early..late).contains(&(months + 18.0)) && (median - months - 18.0).abs() < 3.0, "{status}");
        assert!(
            status["problems"] == serde_json::json!([]) && site.ok("history t").contains("closed"),
            "{status}"
        );
    }
}

#[test]
fn a_trial_is_not_joined_on_starts_alone_once_outcomes_are_overdue() {
    let site = Site::new(&eighteen_months(), &format!("{FEED}columns.start = 'start'\n"));
    site.set_day(700);
    let rows: String = (0..500).map(|i| format!("P{i},{},\n", date(i))).collect();
    let status = take(&site, "in/a.csv", format!("subject,start,outcome\n{rows}"));
    assert!(status.to_string().contains("waits for its first outcomes"), "{status}");
}

#[test]
fn a_plan_file_and_the_daemon_agree_when_they_know_the_same() {
    let seen = as_of(&patients(1, 600, 730, [500.0; 2]), 547);
    let events = seen.iter().filter(|it| it.has_event).count();
    let flags = format!("--events {events} --enrolled {} --elapsed 18", seen.len());
    let [without_starts, with_starts] = ["columns.start = ''\n", ""].map(|keys| {
        let site = Site::new(&example(""), &format!("{FEED}{keys}"));
        site.set_day(547);
        take(&site, "in/a.csv", export(&seen))
    });
    let typed = solve(&example(""), &flags);
    for key in ["forecast", "expected_cost", "looks"] {
        assert_eq!(without_starts[key], typed[key], "{key}");
    }
    // Each subject's time tells more, but of the same trial.
    let ([early, median, late], typed) = (readout(&with_starts), readout(&typed));
    assert!((early..late).contains(&typed[1]) && (typed[0]..typed[2]).contains(&median));
}

#[test]
fn the_log_learns_how_late_events_are_reported() {
    let trial = patients(2, 600, 730, [500.0; 2]);
    let mut ends: Vec<u32> = trial.iter().filter(|it| it.has_event).map(|it| it.start + it.days).collect();
    ends.sort();
    // In a new file each time or in the same one, with a lag from 30 to 90 days or with none.
    for (is_one_file, lag) in [(false, 30), (true, 30), (false, 0)] {
        let (site, mut status) = (Site::new(&example(""), FEED), Value::Null);
        site.edit("trialwatch.toml", "100ms", "0s");
        for day in (10..=27).map(|month| 30 * month) {
            let reported = |(i, it): (u32, Patient)| match it.has_event
                && it.start + it.days + lag + i * 7 % (2 * lag + 1) > day
            {
                true => Patient { days: day - it.start, has_event: false, ..it },
                false => it,
            };
            site.set_day(day + 1);
            let name = format!("in/{}.csv", if is_one_file { 0 } else { day });
            status =
                take(&site, &name, export(&(0..).zip(as_of(&trial, day)).map(reported).collect::<Vec<_>>()));
        }
        let ([early, _, late], days) = (readout(&status), status["reporting_lag_days"].as_f64());
        assert!((early..late).contains(&(f64::from(ends[393]) / 30.4375)), "{status}");
        assert!(if lag > 0 { (52.0..68.0).contains(&days.unwrap()) } else { days.is_none() }, "{days:?}");
        assert_eq!(status["notes"].to_string().contains("reporting adds"), lag > 0);
        site.ok("verify --advice");
    }
}

#[test]
fn a_stated_lag_brings_the_dates_forward_and_is_said_to_add_to_them() {
    let [prompt, late] =
        ["", "reporting_lag = 2,"].map(|keys| solve(&example(keys), "--events 200 --elapsed 24"));
    assert!(readout(&late)[1] < readout(&prompt)[1] - 2.0 && prompt["reporting_lag_days"].is_null());
    let said = Site::new(&example("reporting_lag = 2,"), FEED).ok("solve plan.toml");
    assert!(
        said.split_whitespace().collect::<Vec<_>>().join(" ").contains("reporting adds about that much"),
        "{said}"
    );
}

#[test]
fn a_note_says_what_the_dates_assume_of_a_trial_that_is_off_its_plan() {
    let losing = eighteen_months().replace("follow_up = 18", "follow_up = 18, dropout = 0.01");
    for (plan, flags, words) in [
        (&eighteen_months(), "--elapsed 12 --enrolled 150", Some("is ramping up")),
        (&eighteen_months(), "--elapsed 12 --enrolled 4000", Some("against 600")),
        (&losing, "", Some("of the 600 outcomes are expected")),
        (&eighteen_months(), "--elapsed 12 --enrolled 280", None),
        (&eighteen_months(), "", None),
    ] {
        let notes = solve(plan, flags)["notes"].to_string();
        assert!(words.map_or(notes == "[]", |words| notes.contains(words)), "{flags}: {notes}");
    }
}

#[test]
fn a_mistake_in_accrual_or_enrolled_is_refused_with_its_fix() {
    let yes_no = |keys: &str| eighteen_months().replace("follow_up = 18", keys);
    for (plan, flags, fix) in [
        (example("cured = 15,"), "", "line 7: trial.accrual.cured: is the share"),
        (example("rates = [],"), "", "rates: must list the pace"),
        (example("rates = [1, -1, 2],"), "", "rates: must each be 0"),
        (example("rates = [1, 0],"), "", "rates: must end above 0"),
        (example("reporting_lag = -1,"), "", "reporting_lag: must be a number of periods"),
        (example("follow_up = 3,"), "", "follow_up: does not belong"),
        (yes_no("median = 3"), "", "median: needs endpoint"),
        (yes_no("dropout = 0"), "", "follow_up: is missing"),
        (example(""), "--enrolled 100", "give --elapsed too"),
        (example(""), "--enrolled 10 --events 20 --elapsed 9", "from the 20 events"),
        (example("").replace("accrual", "# accrual"), "--enrolled 9 --elapsed 9", "add trial.accrual"),
    ] {
        Site::new(&plan, FEED).fails(&format!("solve plan.toml {flags}"), 1, fix);
    }
}
