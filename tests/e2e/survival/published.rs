//! Other people's trials against R's results, read in place from ../shared/data. `.ci/run` runs these.

use std::collections::HashMap;

use chrono::NaiveDate;
use serde_json::{Value, json};

use super::inputs::CONTINUOUS;
use super::{take, untimed};
use crate::real_trials::data;
use crate::support::patients::{Patient, as_of, export};
use crate::support::*;

type Row = HashMap<String, String>;

fn table(name: &str) -> Vec<Row> {
    csv::Reader::from_reader(&data(name)[..]).deserialize().map(Result::unwrap).collect()
}

fn day(text: &str) -> NaiveDate {
    text.parse().unwrap()
}

/// R's sign is the opposite of ours.
#[track_caller]
fn assert_as_in_r(status: &Value, row: &Row, prefix: &str) {
    let want = |key: &str| row[&format!("{prefix}{key}")].parse::<f64>().unwrap();
    let evidence = json!({ "z": -want("z"), "information": want("V"), "estimate": want("hr_efron") });
    let arm = |arm: &str| json!({ "subjects": row[&format!("n_{arm}")].parse::<u32>().unwrap(), "events": row[&format!("ev_{arm}")].parse::<u32>().unwrap() });
    let want =
        json!({ "evidence": evidence, "survival": { "arms": [arm("trt"), arm("ctl")] }, "problems": [] });
    assert_agrees(status, &want, &format!("{} {}", row["trial"], row["cutoff"]));
}

fn references(trial: &str) -> Vec<Row> {
    table("survival_reference.csv").into_iter().filter(|row| row["trial"].starts_with(trial)).collect()
}

#[test]
#[ignore = "reads ../shared"]
fn udca_and_cgd_as_cumulative_exports_give_rs_tests_at_each_cut_off() {
    for (trial, prefix) in ["udca", "cgd"].into_iter().flat_map(|trial| [(trial, ""), (trial, "strat_")]) {
        let stratum = if prefix.is_empty() { "" } else { ", stratum = 'stratum'" };
        let site =
            untimed(&format!("columns = {{ subject = 'id', time = 'days', start = 'entry_date'{stratum} }}"));
        assert_eq!(references(trial).len(), 4);
        for reference in references(trial) {
            let cut_off = reference["cutoff"].parse().unwrap_or(day("2000-01-01"));
            let cut = |row: Row| {
                let (open, days) =
                    ((cut_off - day(&row["entry_date"])).num_days(), row["days"].parse::<i64>().unwrap());
                let event = if days <= open { &row["event"] } else { "0" };
                (open >= 0).then(|| {
                    format!(
                        "{},{},{},{},{event},{}\n",
                        row["id"],
                        row["arm"],
                        row["entry_date"],
                        days.min(open),
                        row["stratum"]
                    )
                })
            };
            let rows: String = table(&format!("{trial}.csv")).into_iter().filter_map(cut).collect();
            assert_as_in_r(
                &take(
                    &site,
                    &format!("in/{cut_off}.csv"),
                    format!("id,arm,entry_date,days,event,stratum\n{rows}"),
                ),
                &reference,
                prefix,
            );
        }
        assert!(site.events("--type correction --type retraction").is_empty());
    }
}

#[test]
#[ignore = "reads ../shared"]
fn adtte_is_drafted_and_gives_rs_test() {
    let site = Site::empty();
    site.write("adtte.xpt", data("adtte.xpt"));
    site.ok("init --from adtte.xpt");
    site.edit("trialwatch.toml", "control =", "where.TRTP = ['Placebo', 'Xanomeline High Dose']\ncontrol =");
    site.edit("trialwatch.toml", "unconfirmed = [\"treatment\"]", "");
    site.ok("run --once");
    assert_as_in_r(&site.json("status"), &references("adtte")[0], "");
}

#[test]
#[ignore = "reads ../shared"]
fn opt_gives_its_means_and_its_t() {
    let keys =
        "columns = { subject = 'PID', arm = 'Group', value = 'V5.PD.avg' }\ntreatment = 'T'\ncontrol = 'C'";
    let site = Site::new(CONTINUOUS, &format!("{FEED}{keys}"));
    let data = &take(&site, "in/opt.csv", data("opt.csv"))["continuous"];
    let arm = |arm: &Value| {
        format!("{} {:.6} {:.6}", arm["outcomes"], arm["mean"].as_f64().unwrap(), arm["sd"].as_f64().unwrap())
    };
    assert_eq!([0, 1].map(|i| arm(&data["arms"][i])), ["320 2.449750 0.362674", "339 2.831499 0.538519"]);
    assert_eq!(format!("{:.3}", data["t"].as_f64().unwrap()), "-10.611");
}

#[test]
#[ignore = "reads ../shared"]
fn opt_gives_the_ancova_of_an_independent_fit() {
    let keys = "columns = { subject = 'PID', arm = 'Group', value = 'V5.PD.avg', baseline = 'BL.PD.avg' }\n\
                treatment = 'T'\ncontrol = 'C'";
    let site = Site::new(CONTINUOUS, &format!("{FEED}{keys}"));
    let fit = &take(&site, "in/opt.csv", data("opt.csv"))["continuous"]["ancova"];
    // From the normal equations, solved in exact fractions.
    let got = ["difference", "slope", "sd", "t"].map(|key| format!("{:.5}", fit[key].as_f64().unwrap()));
    assert_eq!(got, ["-0.38583", "0.58421", "0.33204", "-14.90838"]);
}

const EVENTPRED: &str =
    "columns = { subject = 'usubjid', arm = 'treatment', start = 'randdt' }\ntreatment = 1\ncontrol = 2\n";

#[test]
#[ignore = "reads ../shared"]
fn eventpreds_exports_give_rs_tests() {
    let (site, references) = (untimed(EVENTPRED), references("eventpred"));
    for (file, row) in [("interimData1", 0), ("interimData2", 2), ("finalData", 3)] {
        let status = take(&site, &format!("in/{file}.csv"), data(&format!("eventpred_{file}.csv")));
        match row {
            // This export lacks a subject who entered on its last day.
            0 => assert_eq!(status["survival"]["subjects"], 224),
            _ => assert_as_in_r(&status, &references[row], ""),
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_200th_event_is_forecast_within_eventpreds_interval() {
    let shift = date(1000) - day("2020-10-21");
    let row = |row: Row| {
        format!("{},{},{},{}\n", row["usubjid"], day(&row["randdt"]) + shift, row["time"], row["event"])
    };
    let rows: String = table("eventpred_interimData2.csv").into_iter().map(row).collect();
    // However far out the plan's guess is.
    for median in [10, 18, 30] {
        let plan = include_str!("../../../config/survival.plan.toml")
            .replace("2027-01-04", &(day("2018-03-01") + shift).to_string())
            .replace("events = 400", "view = 'pooled'\nevents = 200")
            .replace("  { at = 300 },\n", "")
            .replace(
                "subjects = 640, periods = 20, median = 17",
                &format!("subjects = 300, periods = 15, median = {median}"),
            );
        let site = Site::new(&plan, FEED);
        site.set_day(1000);
        let forecast = &take(&site, "in/a.csv", format!("subject,start,time,event\n{rows}"))["forecast"][0];
        let [earliest, date, latest] =
            ["earliest", "date", "latest"].map(|key| day(forecast[key].as_str().unwrap()) - shift);
        println!("a planned median of {median}: {date} ({earliest} to {latest})");
        assert!(
            (day("2021-01-12")..=day("2021-05-20")).contains(&date)
                && (earliest..=latest).contains(&day("2021-02-14"))
        );
    }
}

/// Cuts a real trial as several shares of its events had happened, and forecasts its later ones. Each `Row` has
/// the start, the days and the flag under `columns`. The plan is a third out, one way or the other.
fn later_events(name: &str, columns: [&str; 3], enrolment: f64, median: f64) -> Vec<bool> {
    let rows = table(name);
    let first = rows.iter().map(|row| day(&row[columns[0]])).min().unwrap();
    let patient = |(i, row): (usize, &Row)| Patient {
        id: format!("P{i}"),
        is_control: false,
        start: (day(&row[columns[0]]) - first).num_days() as u32,
        days: row[columns[1]].parse().unwrap(),
        has_event: row[columns[2]] == "1",
    };
    let trial: Vec<Patient> = rows.iter().enumerate().map(patient).collect();
    let mut ends: Vec<u32> = trial.iter().filter(|it| it.has_event).map(|it| it.start + it.days).collect();
    ends.sort();
    let (targets, mut held) = ([6, 7, 9].map(|tenths| ends.len() * tenths / 10), Vec::new());
    for (share, error) in [0.25, 0.4, 0.55].into_iter().flat_map(|share| [(share, 0.75), (share, 1.33)]) {
        let plan = format!(
            "[trial]\nendpoint = 'time-to-event'\nview = 'pooled'\nevents = {}\nprior = {{ hazard_ratio = 0.7, sd = 0.3 }}\n\
             success = {{ test = 'log-rank', level = 0.025, spending = 'pocock' }}\nlooks = [{{ at = {} }}, {{ at = {} }}]\n\
             accrual = {{ subjects = {}, periods = {enrolment}, median = {}, dropout = 0.003 }}\n\
             [schedule]\nstart = 2060-01-01\nperiod = 'month'\nperiods = 48\n\
             [costs]\ndelay_penalty = 1\n[[project]]\nname = 'plant'\nperiods = 9\ncost = 1\n",
            targets[2],
            targets[0],
            targets[1],
            trial.len(),
            median * error
        );
        let (site, cut) = (Site::new(&plan, FEED), ends[(share * ends.len() as f64) as usize]);
        site.set_day(cut);
        let status = take(&site, "in/a.csv", export(&as_of(&trial, cut)));
        for (test, target) in status["forecast"].as_array().unwrap().iter().zip(targets) {
            let real = date(ends[target - 1]);
            let [early, median, late] = ["earliest", "date", "latest"]
                .map(|key| (day(test[key].as_str().unwrap_or("2200-01-01")) - real).num_days());
            println!(
                "{name} at {share}, plan x {error}, event {target}: off by {median} days ({early} to {late})"
            );
            held.push((early..=late).contains(&0));
        }
    }
    held
}

#[test]
#[ignore = "reads ../shared"]
fn the_later_events_of_real_trials_mostly_lie_in_their_intervals() {
    let held = [
        later_events("udca.csv", ["entry_date", "days", "event"], 36.0, 48.0),
        later_events("cgd.csv", ["entry_date", "days", "event"], 7.0, 14.0),
        later_events("eventpred_finalData.csv", ["randdt", "time", "event"], 15.0, 16.0),
    ];
    let counts = held.map(|held| [held.iter().filter(|&&it| it).count(), held.len()]);
    println!("held, of those made: {counts:?}");
    assert!(
        counts.iter().all(|count| count[1] == 18) && counts.iter().map(|count| count[0]).sum::<usize>() >= 41
    );
}
