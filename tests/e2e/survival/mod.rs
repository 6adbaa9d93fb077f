//! Time-to-event and continuous trials in the daemon.

mod baselines;
mod cases;
mod damage;
mod dates;
mod delays;
mod follow_up;
mod good_events;
mod inputs;
mod layouts;
mod margins;
mod pooled;
mod published;

use serde_json::json;

use crate::support::browser::Browser;
use crate::support::patients::*;
use crate::support::smtp::Smtp;
use crate::support::*;

/// With no calendar, and no period that a few events could close.
const UNTIMED: &str = "trial = { endpoint = 'time-to-event', events = 500, prior = { hazard_ratio = 0.8, sd = 0.2 }, \
                       success = { test = 'log-rank', level = 0.025 } }\nschedule.periods = 2\n\
                       costs.delay_penalty = 10\nproject = [{ name = 'plant', periods = 2, cost = 5 }]\n";

fn untimed(keys: &str) -> Site {
    let site = Site::new(UNTIMED, &format!("blinded = false\n{FEED}{keys}"));
    site.edit("trialwatch.toml", "100ms", "0s");
    site
}

fn take(site: &Site, name: &str, text: impl AsRef<[u8]>) -> serde_json::Value {
    site.write(name, text);
    site.run("run --once");
    site.status()
}

/// A site with the feed under a heading of docs/survival.md.
fn recipe(plan: &str, heading: &str) -> Site {
    let (_, section) =
        include_str!("../../../docs/survival.md").split_once(&format!("### {heading}\n")).unwrap();
    Site::new(
        plan,
        &section.split("```").nth(1).unwrap().strip_prefix("toml").unwrap().replace("incoming/", "in/"),
    )
}

#[test]
fn a_trial_goes_from_its_first_export_through_an_early_success_to_its_audit() {
    let (smtp, trial) = (Smtp::start(), patients(1, 200, 70, [190.0, 60.0]));
    let alerts = "[[trial.alert]]\nto = 'centre@example.org'\naudience = 'full'\nremind_after = '0s'\n\
                  [[trial.alert]]\nto = 'planner@example.org'\naudience = 'action'\n";
    let site = Site::new(
        SURVIVAL,
        &format!("construction = 'follows-advice'\n{FEED}mode = 'snapshot'\n{alerts}{}", smtp.config()),
    );
    let mut week = 0;
    let due = loop {
        site.set_day(7 * week + 3);
        let seen = as_of(&trial, 7 * week + 2);
        let status = take(&site, &format!("in/{week}.csv"), export(&seen));
        assert!(agrees(&status, &seen) && status["problems"] == json!([]), "{status}");
        if status["phase"] == "look-due" {
            break status;
        }
        assert!(
            status["forecast"][0]["look"] == 1
                && status["forecast"][0]["earliest"].as_str() >= Some(&*date(7 * week + 3).to_string())
        );
        week += 1;
    };
    assert!(
        due["evidence"]["z"].as_f64() > due["looks"][0]["efficacy_z"].as_f64() && due["successes"].is_null(),
        "{due}"
    );
    let mail = smtp.mails("centre").pop().unwrap();
    let ratio = format!("{:.3} observed", due["survival"]["plain"]["cox"]["hazard_ratio"].as_f64().unwrap());
    assert_eq!(mail.subject, "[t] confidential interim report");
    assert!(
        mail.text.starts_with("Look 1 is due")
            && mail.text.contains(&ratio)
            && mail.html.unwrap().contains("Log-rank z")
    );
    // The planner has had the reviews alone, with no figure.
    let reviews = smtp.mails("planner");
    assert!(reviews.len() == week as usize + 1 && reviews.iter().all(|mail| !mail.text.contains("ratio")));

    site.ok("record look efficacy");
    site.ok("run --once");
    assert_eq!(smtp.subjects("centre").last().unwrap(), "the trial has passed; build plant");
    assert_eq!(site.status()["phase"], "in-review");
    site.set_day(7 * (week + 5) + 1);
    site.ok("record approval granted --reason letter");
    site.ok("run --once");
    assert_eq!(site.status()["phase"], "launched");

    let audit = site.json("audit --html audit.html");
    assert_no_negative_regret(&audit);
    assert_agrees(
        &audit,
        &json!({ "launched": true, "periods": week + 5, "basis": "as-recorded", "departures": [] }),
        "",
    );
    // The firm followed the advice, and paid for each period of work and of delay.
    let actual = &audit["policies"][0];
    let worked =
        actual["choices"].as_array().unwrap().iter().filter(|choice| !choice.is_null()).count() as f64;
    assert_agrees(actual, &json!({ "spend": 110.0, "penalty": 20.0 * (22.0 - worked) }), "actual");
    assert_eq!(actual["choices"], audit["policies"][1]["choices"]);
    assert!(site.ok("verify --advice").contains("differs on 0 of"));

    let mut browser = Browser::open(400);
    browser.visit(&format!("file://{}", site.path("audit.html").display()), "Number at risk");
    ["z against the bounds", "Kaplan-Meier", "a log-rank test", "On average"]
        .iter()
        .for_each(|words| browser.await_text(words));
    assert!(browser.fits_the_screen() && !site.read("audit.html").contains("NaN"));
}

#[test]
fn a_trial_that_is_joined_late_has_the_past_of_one_that_was_followed() {
    let trial = patients(2, 200, 70, [120.0, 80.0]);
    let [followed, joined] =
        [(); 2].map(|()| Site::new(SURVIVAL, &format!("construction = 'follows-advice'\n{FEED}")));
    for week in 0..8 {
        followed.set_day(7 * week + 6);
        // A day's events are known by its end, and so is its whole day of follow-up.
        let longer = |it: Patient| {
            let whole = trial.iter().find(|other| other.id == it.id).unwrap();
            Patient { days: (it.days + 1).min(whole.days), ..it }
        };
        let seen: Vec<Patient> = as_of(&trial, 7 * week + 6).into_iter().map(longer).collect();
        take(&followed, "in/all.csv", export(&seen));
    }
    [&followed, &joined].iter().for_each(|site| site.set_day(7 * 8 + 1));
    let seen = export(&as_of(&trial, 7 * 8));
    let [ours, theirs] = [&followed, &joined].map(|site| {
        take(site, "in/all.csv", &seen);
        site.json("audit --policy optimal")
    });
    assert_eq!(theirs["basis"], "outcome-dates");
    assert_agrees(&theirs["success_probability"], &ours["success_probability"], "");
    assert_eq!(theirs["policies"][1]["choices"], ours["policies"][1]["choices"]);
    assert!(joined.ok("verify --advice").contains("differs on 0 of"));
    assert!(joined.json("map")["periods"][5]["estimate"].is_f64());
}

#[test]
fn a_whole_trial_on_the_event_clock_is_replayed_event_by_event() {
    let plan = UNTIMED.replace("500", "60").replace("schedule.periods = 2", "schedule.periods = 6");
    let trial = patients(3, 100, 300, [300.0, 200.0]);
    let mut days: Vec<u32> = trial.iter().filter(|it| it.has_event).map(|it| it.start + it.days).collect();
    days.sort();
    for (keys, basis) in [("", "outcome-dates"), ("columns.start = ''", "time-on-study")] {
        let site = Site::new(&plan, &format!("blinded = false\n{FEED}{keys}"));
        assert_eq!(take(&site, "in/a.csv", export(&as_of(&trial, days[59])))["elapsed"], 6);
        assert_eq!(site.json("audit --policy optimal")["basis"], basis);
        let third = &site.events("--type joined")[0]["payload"]["totals"][2];
        let [score, variance] = log_rank(&as_of(&trial, days[29]));
        assert!(
            keys.is_empty()
                == ((third["lead"].as_f64().unwrap() - score).abs()
                    + (third["weight"].as_f64().unwrap() - variance).abs()
                    < 0.01)
        );
    }
}

#[test]
fn old_data_never_put_the_forecast_in_the_past_and_a_count_out_of_reach_is_reported() {
    let (site, trial) = (Site::new(&pooled(SURVIVAL), FEED), patients(4, 200, 70, [100.0; 2]));
    site.set_day(400);
    let status = take(&site, "in/a.csv", export(&as_of(&trial, 80)));
    assert_eq!(
        status["forecast"][1],
        json!({ "look": null, "at": 120, "date": date(400), "earliest": date(400), "latest": date(400) })
    );

    assert!(
        status["notes"].to_string().contains("The data end on 2060-03-21, 320 days ago")
            && status["phase"] != "awaiting-readout"
    );

    // Over half have gone silent, so too few are left.
    let site = Site::new(&pooled(SURVIVAL), FEED);
    site.set_day(400);
    let lost = |(i, it): (usize, &Patient)| {
        if i % 10 < 6 {
            Patient { days: 2, has_event: false, ..it.clone() }
        } else {
            Patient { days: 900, ..it.clone() }
        }
    };
    let status =
        take(&site, "in/a.csv", export(&as_of(&trial.iter().enumerate().map(lost).collect::<Vec<_>>(), 399)));
    assert!(
        status["forecast"][1]["date"].is_null()
            && status["notes"].to_string().contains("may never be reached"),
        "{status}"
    );
}

#[test]
fn the_dashboard_draws_the_sponsors_curves() {
    let site = Site::new(&pooled(SURVIVAL), &format!("{FEED}[web]\nlisten = '127.0.0.1:0'"));
    site.set_day(60);
    take(&site, "in/a.csv", export(&as_of(&patients(5, 200, 70, [100.0; 2]), 59)));
    let daemon = site.start();
    let mut browser = Browser::open(400);
    browser.visit(&format!("http://127.0.0.1:{}/", daemon.port()), "of 120 events");
    browser.visit(&format!("http://127.0.0.1:{}/trials/t", daemon.port()), "Next look");
    ["Both arms", "Events against their forecast"].iter().for_each(|words| browser.await_text(words));
    assert!(
        browser.fits_the_screen() && browser.eval("document.body.innerText.includes('z against')") == false
    );
}
