//! The audit's score of the forecasts of dates. No figure of the forecaster's own is fixed here.

use chrono::NaiveDate;
use serde_json::{Value, json};

use crate::support::browser::Browser;
use crate::support::patients::*;
use crate::support::*;

const AUDIT: &str = "audit --policy after-readout";
const HEADING: &str = "How good were the forecasts?";
const RESPONSES: &str = "trial = { outcomes = 30, success.min_successes = 10, looks = [{ at = 12, futility_successes = 1 }] }\n\
    schedule = { start = 2060-01-01, period = 'week', periods = 10, forecast = true }\n\
    costs.delay_penalty = 10\nproject = [{ name = 'plant', periods = 8, cost = 5 }]\n";

fn site(plan: &str) -> Site {
    let site = Site::new(plan, FEED);
    site.edit("trialwatch.toml", "100ms", "0s");
    site
}

fn take(site: &Site, day: u32, export: String) {
    site.set_day(day);
    site.write("in/a.csv", export);
    site.ok("run --once");
}

fn words(site: &Site, flags: &str) -> String {
    site.ok(&format!("{AUDIT} {flags}")).split_whitespace().collect::<Vec<_>>().join(" ")
}

fn targets(site: &Site) -> Vec<Value> {
    site.json(AUDIT)["forecasts"]["targets"].as_array().unwrap().clone()
}

fn history(target: &Value) -> &[Value] {
    target["history"].as_array().unwrap()
}

/// The day on which there had been so many events.
fn day_of(trial: &[Patient], events: usize) -> u32 {
    (0..)
        .find(|&day| trial.iter().filter(|it| it.has_event && it.start + it.days <= day).count() >= events)
        .unwrap()
}

/// `count` yes/no outcomes, one every other day from day 1.
fn responses(count: u32, is_dated: bool) -> String {
    let row = |i: u32| {
        format!("s{i},{},{}\n", i % 2, if is_dated { date(1 + 2 * i).to_string() } else { String::new() })
    };
    (0..count).map(row).fold("subject,outcome,date\n".into(), |all, row| all + &row)
}

/// The score of forecasts as `status` gives them.
fn score(said: &[Value], truth: NaiveDate) -> Value {
    let days = |key: &str| -> Vec<f64> {
        let from_truth = |date: &str| (date.parse::<NaiveDate>().unwrap() - truth).num_days() as f64;
        said.iter().map(|it| it[key].as_str().map_or(1e9, from_truth)).collect()
    };
    let median = |mut days: Vec<f64>| {
        days.sort_by(f64::total_cmp);
        Some((days[days.len() / 2] + days[(days.len() - 1) / 2]) / 2.0).filter(|&days| days < 1e8)
    };
    let intervals = || days("earliest").into_iter().zip(days("latest"));
    json!({
        "forecasts": said.len(),
        "held": intervals().filter(|&(from, to)| from <= 0.0 && to >= 0.0).count(),
        "error_days": median(days("date").into_iter().map(f64::abs).collect()),
        "worst_days": median(vec![days("date").into_iter().map(f64::abs).fold(0.0, f64::max)]),
        "bias_days": median(days("date")),
        "width_days": median(intervals().map(|(from, to)| if to == 1e9 { to } else { to - from }).collect()),
    })
}

#[test]
fn each_periods_forecast_is_scored_against_the_day_on_which_the_events_happened() {
    let (site, trial) = (site(&pooled(SURVIVAL)), patients(7, 200, 70, [80.0; 2]));
    let days = [70, 120].map(|events| day_of(&trial, events));
    // Each export is ten days old, so that some forecasts are made after the day.
    let last = (days[1] + 10) / 7 + 1;
    for week in 0..=last {
        take(&site, 7 * week, export(&as_of(&trial, (7 * week).saturating_sub(10))));
    }
    let openings = [site.events("--type plan"), site.events("--type period_closed")].concat();
    let statuses: Vec<Value> =
        openings.iter().map(|it| site.json(&format!("status --as-of {}", it["seq"]))).collect();
    let targets = targets(&site);
    assert_eq!(targets.len(), 2);
    for ((target, day), at) in targets.iter().zip(days).zip([70, 120]) {
        let of_count =
            |status: &Value| status["forecast"].as_array()?.iter().find(|it| it["at"] == at).cloned();
        let said: Vec<Value> = statuses.iter().map_while(of_count).collect();
        assert_eq!(history(target).len(), said.len());
        for (week, (ours, theirs)) in (0..).zip(history(target).iter().zip(&said)) {
            ["date", "earliest", "latest"]
                .iter()
                .for_each(|key| assert_eq!(ours[key], theirs[key], "{week}"));
            assert_eq!((&ours["made"], ours["held"].is_null()), (&json!(date(7 * week)), 7 * week > day));
        }
        let in_time = &said[..=day as usize / 7];
        assert!(in_time.len() < said.len());
        assert_agrees(
            target,
            &json!({ "at": at, "reached": date(day), "score": score(in_time, date(day)) }),
            "",
        );
    }
    let text = words(&site, "--html audit.html");
    let held = format!("held that day in {} of {} forecasts", targets[1]["score"]["held"], days[1] / 7 + 1);
    for said in [HEADING, &held, "are not independent", "are replayed", "made after the day"] {
        assert!(text.contains(said), "no {said:?} in {text}");
    }
    assert!(!text.contains("joined late") && !site.read("audit.html").contains("NaN"));
    let mut browser = Browser::open(400);
    browser.visit(
        &format!("file://{}", site.path("audit.html").display()),
        "Forecast date of 120 events (final)",
    );
    browser.await_text(&format!("reached on {}", date(days[0])));
    assert!(browser.fits_the_screen());
}

#[test]
fn a_running_trial_is_scored_on_its_count_so_far_and_another_plan_on_its_own_forecasts() {
    let (site, trial) = (site(&pooled(SURVIVAL)), patients(8, 200, 70, [100.0; 2]));
    take(&site, 60, export(&as_of(&trial, 59)));
    let known = as_of(&trial, 59).iter().filter(|it| it.has_event).count();
    let (day, targets) = (day_of(&trial, known), targets(&site));
    let want = json!([
        { "kind": "so-far", "at": known, "reached": date(day), "score": { "forecasts": day / 7 + 1 } },
        { "kind": "look", "look": 1, "reached": null, "score": null },
        { "kind": "final", "at": 120, "reached": null, "score": null },
    ]);
    assert_agrees(&json!(targets), &want, "");
    // Each past period has only the events that had happened before it.
    let before = |week: u32| trial.iter().filter(|it| it.has_event && it.start + it.days < 7 * week).count();
    assert!((0..9).all(|week| history(&targets[2])[week as usize]["known"] == before(week)));
    let text = words(&site, "--html audit.html");
    assert!(
        text.contains("joined late")
            && text.contains("cut at each past day")
            && text.contains("not yet reached")
    );
    assert!(site.read("audit.html").contains("Forecast date of 120 events"));

    site.write("slow.toml", pooled(SURVIVAL).replace("median = 14", "median = 28"));
    let other = &site.json(&format!("{AUDIT} --plan slow.toml"))["forecasts"]["targets"];
    assert!(other[2]["history"][0]["date"].as_str() > targets[2]["history"][0]["date"].as_str());
    assert_eq!(other[0]["reached"], targets[0]["reached"]);
    assert!(words(&site, "--plan slow.toml").contains("under the other plan"));

    // So many are lost under this one that the count is out of reach.
    site.write("lost.toml", pooled(SURVIVAL).replace("median = 14", "median = 14, dropout = 0.3"));
    assert!(
        words(&site, "--plan lost.toml --html audit.html")
            .contains("on 2060-01-01 it was \"most likely never\"")
    );
    assert!(site.read("audit.html").contains("A hollow dot") && !site.read("audit.html").contains("NaN"));
}

#[test]
fn a_forecast_answers_for_the_count_that_was_planned_when_it_was_made() {
    let site = site(RESPONSES);
    for week in 0..12 {
        if week == 3 {
            site.edit("plan.toml", "outcomes = 30", "outcomes = 36");
        }
        take(&site, 7 * week + 1, responses((7 * week / 2 + 1).min(36), true));
    }
    let want = json!([
        { "look": 1, "at": 12, "amended": false, "reached": date(23), "score": { "forecasts": 4 } },
        { "kind": "final", "at": 30, "amended": true, "reached": date(59) },
        { "kind": "final", "at": 36, "amended": false, "reached": date(71) },
    ]);
    let targets = targets(&site);
    assert_agrees(&json!(targets), &want, "");
    // The amendment was adopted before period 3 opened.
    let periods = |target: &Value| history(target).iter().map(|it| it["period"].clone()).collect::<Value>();
    assert_eq!([periods(&targets[1]), periods(&targets[2])], [json!([0, 1, 2]), (3..11).collect()]);
    assert!(words(&site, "").contains("former final 30 2060-02-29 3"));
}

#[test]
fn undated_outcomes_count_from_when_they_were_recorded_and_a_stop_ends_the_forecasts() {
    let site = site(RESPONSES);
    for (day, count) in [(2, 2), (10, 6), (19, 11), (25, 14)] {
        take(&site, day, responses(count, false));
    }
    // Neither a correction nor the stop moves the day, or takes away the last period's forecast.
    take(&site, 27, responses(14, false).replace("s11,1", "s11,0"));
    site.ok("record look futility");
    take(&site, 60, responses(14, false).replace("s11,1", "s11,0"));
    let targets = targets(&site);
    let want =
        json!([{ "reached": date(25), "score": { "forecasts": 4 } }, { "reached": null, "score": null }]);
    assert_agrees(&json!(targets), &want, "");
    assert_eq!(history(&targets[1]).len(), 4);
    let text = words(&site, "");
    assert!(
        text.contains("the trial ended short of it") && text.contains("on which they were recorded"),
        "{text}"
    );
}

#[test]
fn a_past_that_was_made_up_from_the_rows_order_is_not_scored() {
    let site = site(RESPONSES);
    take(&site, 30, responses(14, false));
    assert_eq!(site.json(AUDIT)["forecasts"], Value::Null);
    take(&site, 45, responses(30, false));
    let want = json!([{ "at": 30, "reached": date(45), "history": [{ "period": 5 }, { "period": 6 }] }]);
    assert_agrees(&json!(targets(&site)), &want, "");
    assert!(words(&site, "").contains("its first 5 periods have no forecast here"));
}

#[test]
fn intervals_that_ran_out_are_counted_before_the_count_is_reached() {
    let site = site(RESPONSES);
    take(&site, 6, responses(3, true));
    take(&site, 140, responses(3, true));
    let look = targets(&site).into_iter().find(|it| it["look"] == 1).unwrap();
    let is_over = |it: &&Value| it["latest"].as_str().is_some_and(|latest| *latest < *date(140).to_string());
    let lapsed = history(&look).iter().filter(is_over).count();
    assert!(lapsed > 0 && words(&site, "").contains(&format!("{lapsed} of its 21 intervals ran out")));
}

#[test]
fn a_trial_whose_dates_are_not_forecast_has_no_such_section() {
    for plan in [PLAN.into(), RESPONSES.replace(", forecast = true", "")] {
        let site = site(&plan);
        take(&site, 3, responses(2, true));
        take(&site, 17, responses(8, true));
        assert!(site.json(AUDIT)["forecasts"].is_null() && !words(&site, "").contains(HEADING));
    }
}
