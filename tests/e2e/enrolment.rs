//! A subject with a start and no outcome is enrolled.

use serde_json::json;

use crate::support::*;

const REST: &str =
    "schedule.periods = 2\ncosts.delay_penalty = 10\nproject = [{ name = 'plant', periods = 2, cost = 5 }]\n";
const VALUES: &str = "endpoint = 'continuous', outcomes = 50, control.outcomes = 50, sd = 1, \
                      prior = { difference = 0.5, sd = 0.3 }, success = { test = 'z', level = 0.025 }";
const TIMES: &str = "endpoint = 'time-to-event', events = 100, prior = { hazard_ratio = 0.8, sd = 0.2 }, \
                     success = { test = 'log-rank', level = 0.025 }";

fn site(trial: &str, keys: &str) -> Site {
    Site::new(&format!("trial = {{ {trial} }}\n{REST}"), &format!("{FEED}{keys}\n"))
}

fn enrolled(site: &Site, name: &str, text: &str) -> serde_json::Value {
    site.write(name, text);
    let checked = site.json("check")["trials"][0]["enrolled"].clone();
    site.ok("run --once");
    assert_eq!(site.status()["enrolled"], checked);
    checked
}

#[test]
fn a_start_is_read_only_once_it_is_named_and_that_edit_is_not_held() {
    let site = Site::new(COUNTING, &format!("{FEED}assessed = {{ column = 'seen' }}\nwhere.set = 'ITT'\n"));
    let counted: String = (0..8).map(|i| format!("c{i},1,2025-01-0{},y,ITT\n", i + 1)).collect();
    let export = format!(
        "subject,outcome,start,seen,set\n{counted}p1,,2025-02-01,,ITT\nh1,0,2025-02-02,,ITT\n\
         f1,,2025-02-03,,none\nn1,,,,ITT\n"
    );
    assert_eq!(enrolled(&site, "in/1.csv", &export), json!(null));
    site.edit("trialwatch.toml", "where", "columns.start = 'start'\nwhere");
    assert_eq!((site.once(), site.problems()), ([8, 0, 0], vec![]));
    assert!(["status", "check"].iter().all(|command| site.ok(command).contains("Enrolled: 10 subjects.")));

    let next = export.replace("2025-02-01,,ITT", "2025-02-01,,none");
    assert_eq!(enrolled(&site, "in/2.csv", &next), 9);
    site.edit("trialwatch.toml", "columns.start = 'start'\n", "");
    site.once();
    assert_eq!(site.status()["enrolled"], json!(null));
    site.ok("verify");
}

#[test]
fn a_start_follows_its_subject_to_a_new_id_and_its_file_to_another_feed() {
    let site = Site::new(COUNTING, &format!("{FEED}columns.start = 'rand'\n"));
    let export = "subject,code,outcome,rand\na1,x7,1,2025-01-01\nb1,y7,,2025-01-02\nc1,z7,,2025-01-03\n";
    assert_eq!(enrolled(&site, "in/east.csv", export), 3);
    site.edit("trialwatch.toml", "columns.start", "columns.subject = 'code'\ncolumns.start");
    assert_eq!(enrolled(&site, "in/west.csv", "subject,code,outcome,rand\nd1,w7,,2025-01-04\n"), 4);

    let feed = |name: &str| {
        format!(
            "[[trial.feed]]\nfiles = 'in/{name}*'\nmode = 'snapshot'\ncolumns = {{ subject = 'code', start = 'rand' }}\n"
        )
    };
    site.configure(&(feed("east") + &feed("west")));
    assert_eq!(enrolled(&site, "in/east2.csv", &export.replace("b1,y7,,2025-01-02\n", "")), 3);
    assert_eq!(enrolled(&site, "in/west2.csv", "subject,code,outcome,rand\nd1,w7,,\n"), 2);
}

#[test]
fn a_bad_start_is_reported_with_its_line() {
    let site = site(VALUES, "columns.start = 'rand'");
    let export = "subject,arm,value,rand\na1,treatment,,2025-01-01\na1,,2.5,\nb1,control,1,soon\n\
                  c1,control,,2025-01-02\nc1,control,3,2025-03-02\n";
    assert_eq!(enrolled(&site, "in/1.csv", export), 1);
    let shown = site.ok("status").split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        shown.contains("\"soon\" is not a date") && shown.contains("same subject's on line 5"),
        "{shown}"
    );

    site.edit("trialwatch.toml", "columns.start", "mode = 'snapshot'\ncolumns.subject = ''\ncolumns.start");
    site.fails("check", 1, "needs rows with ids");
}

#[test]
fn a_subject_in_an_arm_that_is_left_out_is_not_enrolled_and_one_who_waits_is() {
    let site = site(
        VALUES,
        "columns.start = 'rand'\n[[trial.feed]]\nfiles = 'list.csv'\ngives = 'arm'\n\
                             where.arm = ['treatment', 'control']",
    );
    let export = "subject,value,rand\na1,1,2025-01-01\nb1,,2025-01-02\nc1,,2025-01-03\nd1,2,2025-01-04\n";
    assert_eq!(enrolled(&site, "in/1.csv", export), 4);
    assert_eq!(enrolled(&site, "list.csv", "subject,arm\na1,control\nb1,control\nc1,low\nd1,low\n"), 2);
}

#[test]
fn a_subject_with_no_time_yet_is_enrolled() {
    let export = "subject,arm,time,event,start\na1,control,30,1,2025-01-01\nb1,treatment,40,0,2025-01-02\n\
                  c1,control,,,2025-02-10\nd1,,,,not randomised\n";
    let site = site(TIMES, "");
    assert_eq!((enrolled(&site, "in/1.csv", export), site.problems()), (json!(3), vec![]));
}

#[test]
fn the_pooled_view_takes_a_corrected_start_and_logs_nothing_of_the_arms_or_the_values() {
    let logs = [
        "a1,treatment,1,2025-01-01\nb1,control,7,2025-01-02\nc1,control,,\n",
        "c1,treatment,,\nb1,treatment,2,2025-01-02\na1,control,-3,2025-01-01\n",
    ]
    .map(|rows| {
        let site = site(&format!("{VALUES}, view = 'pooled'"), "columns.start = 'rand'");
        let export = format!("subject,arm,value,rand\n{rows}");
        assert_eq!(enrolled(&site, "in/1.csv", &export), 2);
        assert_eq!(enrolled(&site, "in/1.csv", &export.replace(",,\n", ",,2025-01-03\n")), 3);
        let logged = |event: &serde_json::Value| {
            json!([
                event["payload"]["starts"],
                event["payload"]["made"],
                event["payload"]["sources"][0]["file"]["sha256"]
            ])
        };
        site.events("--type claims").iter().map(logged).collect::<Vec<_>>()
    });
    assert_eq!(logs[0], logs[1]);
}
