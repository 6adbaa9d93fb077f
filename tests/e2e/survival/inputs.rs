//! What times and values may look like, and what is said when they cannot be right.

use serde_json::json;

use super::{UNTIMED, recipe, take, untimed};
use crate::support::patients::*;
use crate::support::*;

pub const CONTINUOUS: &str = "[trial]\nendpoint = 'continuous'\noutcomes = 400\ncontrol.outcomes = 400\nbetter = 'lower'\nsd = 2\n\
    prior = { difference = -0.3, sd = 1 }\nsuccess = { test = 'z', level = 0.025, margin = 0.5 }\n# view\n[schedule]\nperiods = 4\n\
    [costs]\ndelay_penalty = 10\n[[project]]\nname = 'plant'\nperiods = 4\ncost = 5\n";

pub const ADTTE: &str = "USUBJID,PARAMCD,PARAM,TRTP,STRAT1,STRAT2,STARTDT,AVAL,CNSR\n\
    S-1,OS,Survival (days),Drug,a,x,05JAN2020,999,2\nS-1,PFS,Progression (days),Drug,a,x,05JAN2020,40,0\n\
    S-2,OS,Survival (days),Placebo,a,x,06JAN2020,30,0\nS-3,OS,Survival (days),Drug,a,y,07JAN2020,50,0\n\
    S-4,OS,Survival (days),Placebo,a,y,08JAN2020,70,1\nS-5,OS,Survival (days),Placebo,b,y,09JAN2020,10,0\n";

#[test]
fn an_adtte_export_is_read_by_the_recipes_and_by_its_draft() {
    let site = recipe(UNTIMED, "The same export, with arms and strata");
    // Within their strata, each of two events is one of two at risk, and the third has no rival.
    let want =
        json!({ "subjects": 5, "events": 3, "strata": 3, "stratified": { "score": 0.0, "variance": 0.5 } });
    let status = take(&site, "in/adtte.csv", ADTTE);
    assert_agrees(
        &status,
        &json!({ "survival": want, "evidence": { "known": 3, "information": 0.5, "estimate": 1.0 } }),
        "",
    );
    site.fails("record outcome S-6 event --days 3 --arm control --start 2020-01-01", 1, "add --stratum");
    site.fails(
        "record outcome S-6 event --days 3 --arm control --start 2020-01-01 --stratum a",
        1,
        "no other subject is in that stratum",
    );
    site.ok("record outcome S-6 event --days 3 --arm control --start 2020-01-01 --stratum A --stratum x");
    assert_eq!(site.status()["survival"]["strata"], 3);

    let site = recipe(&pooled(SURVIVAL), "An ADaM ADTTE export");
    assert_eq!(take(&site, "in/adtte.csv", ADTTE)["survival"]["events"], 3);

    for (flag, arms) in [("", json!(2)), ("--pooled", json!(null))] {
        let site = Site::empty();
        site.write("adtte.csv", ADTTE);
        site.ok(&format!("init --from adtte.csv {flag}"));
        site.ok("run --once");
        let data = &site.json("status")["survival"];
        assert_eq!(
            (&data["subjects"], &data["events"], &data["arms"][0]["subjects"]),
            (&json!(5), &json!(3), &arms)
        );
    }
}

#[test]
fn init_writes_a_plan_and_a_feed_that_fit_for_each_endpoint_and_view() {
    for (endpoint, columns, row) in
        [("time-to-event", "time,event", "5,1"), ("continuous", "value", "2.5"), ("binary", "outcome", "1")]
    {
        for view in ["", "--pooled"] {
            let site = Site::empty();
            site.ok(&format!("init --endpoint {endpoint} {view}"));
            site.write("incoming/a.csv", format!("subject,arm,{columns}\ns,treatment,{row}\n"));
            site.ok("run --once");
            assert_eq!(site.json("status")["evidence"]["known"], 1, "{endpoint} {view}");
        }
    }
}

#[test]
fn a_row_that_cannot_be_right_is_rejected_with_its_mend() {
    let site = untimed("");
    let bad = [
        ("-3,1", "is negative"),
        ("20260,0", "is over 24 years"),
        ("2026-01-05,0", "is not a plain number"),
        (",1", "an event with no time"),
        ("5,", "is blank"),
        ("5,2", "neither an event nor censored"),
        ("#N/A,0", "error value"),
    ];
    let rows: String =
        bad.iter().zip(1..).map(|((cells, _), i)| format!("bad{i},control,{cells}\n")).collect();
    let good: String = (0..9).map(|i| format!("s{i},treatment,{},0\n", 991 + i)).collect();
    let status = take(
        &site,
        "in/a.csv",
        format!("subject,arm,time,event\n{rows}{good}p1,control,,\np2,control,NA,0\n"),
    );
    assert_agrees(&status["rows"], &json!({ "counted": 9, "pending": 2, "rejected": 7 }), "");
    site.reasons()
        .iter()
        .zip(bad)
        .for_each(|(reason, (_, words))| assert!(reason.contains(words), "{reason}"));
}

#[test]
fn a_flag_the_wrong_way_round_is_caught_by_its_name_its_dates_or_its_next_export() {
    untimed("columns.event = 'CNSR'").fails("check", 1, "map it as `censored`");
    untimed("columns.censored = 'death'").fails("check", 1, "map it as `event`");
    untimed("columns.event = 'censor'\nevent = 1\ncensored = 0").ok("check");

    let trial = patients(1, 100, 50, [300.0; 2]);
    let turned = |day: u32| {
        export(
            &as_of(&trial, day)
                .into_iter()
                .map(|it| Patient { has_event: !it.has_event, ..it })
                .collect::<Vec<_>>(),
        )
    };
    let site = untimed("");
    take(&site, "in/1.csv", turned(100));
    assert!(site.reasons()[0].contains("coded the other way round"));
    site.edit("trialwatch.toml", "in/*'", "in/*'\nevent = 0\ncensored = 1");
    assert!(agrees(&take(&site, "in/1.csv", turned(100)), &as_of(&trial, 100)));

    let site = untimed("columns.start = ''");
    [100, 107].into_iter().for_each(|day| drop(take(&site, &format!("in/{day}.csv"), turned(day))));
    assert!(site.reasons()[0].contains("coded the wrong way round") && site.problems() == ["held"]);
}

#[test]
fn an_arm_with_no_events_or_no_subjects_gets_a_finite_answer_and_a_note() {
    let site = untimed("");
    let status = take(&site, "in/1.csv", "subject,arm,time,event\na,control,1,1\nb,control,2,1\n");
    assert!(
        status["evidence"]["estimate"].is_null()
            && status["notes"].to_string().contains("the belief is the prior's")
    );
    let status = take(&site, "in/2.csv", "subject,arm,time,event\nc,treatment,9,0\n");
    let (score, variance) = (1.0 / 3.0 + 0.5_f64, 2.0 / 9.0 + 0.25_f64);
    assert_agrees(
        &status["evidence"],
        &json!({ "estimate": (-score / variance).exp(), "z": score / variance.sqrt() }),
        "",
    );
    assert!(status["expected_cost"].is_f64() && status["notes"].to_string().contains("Peto's"));

    // Complete data from one arm alone cannot pass.
    site.edit("plan.toml", "events = 500", "events = 2");
    site.ok("record retract c");
    site.ok("run --once");
    assert_eq!(site.status()["success_probability"], 0.0);
}

#[test]
fn a_time_that_may_be_cut_short_or_lies_in_the_future_is_named() {
    let site = untimed("");
    let rows: String = (100..130).map(|days| format!("s{days},control,2020-01-01,0,{days}\n")).collect();
    let status = take(
        &site,
        "in/a.csv",
        format!(
            "subject,arm,start,event,time\n{rows}late,control,2026-01-01,0,8000\ncut,control,2020-01-01,1,2"
        ),
    );
    assert!(
        site.reasons()[0].contains("may be cut short") && status["notes"].to_string().contains("late"),
        "{status}"
    );
}

#[test]
fn a_ruling_that_new_strata_leave_out_is_named_until_it_is_made_again() {
    let site = untimed("");
    take(&site, "in/a.csv", "subject,arm,time,event,site\na,control,9,0,x\nb,treatment,5,1,x\n");
    site.ok("record outcome a censored --days 7");
    site.edit("trialwatch.toml", "in/*'", "in/*'\ncolumns.stratum = 'site'");
    site.ok("run --once");
    assert!(site.ok("status").contains("A ruling keeps \"a\""));
    site.ok("record outcome a censored --days 7");
    assert!(site.status()["survival"]["strata"] == 1 && !site.ok("status").contains("A ruling keeps"));
}

#[test]
fn times_wait_for_their_arms_and_go_on_growing_meanwhile() {
    let (site, trial) =
        (untimed("[[trial.feed]]\nfiles = 'list.csv'\ngives = 'arm'"), patients(1, 60, 10, [100.0; 2]));
    for day in [40, 80] {
        assert_eq!(
            take(&site, &format!("in/{day}.csv"), export(&as_of(&trial, day)).replace("arm", "other"))["waiting"],
            60
        );
    }
    assert!(
        agrees(&take(&site, "list.csv", export(&trial)), &as_of(&trial, 80)) && site.problems().is_empty()
    );
}

#[test]
fn values_give_their_means_and_a_z_with_the_plans_variance_blended_in() {
    let site = recipe(CONTINUOUS, "A continuous outcome");
    take(
        &site,
        "in/a.csv",
        "PID;Group;PCHG\n1;T;-1,5\n2;T;-2.5\n3;T;9\n4;C;1\n5;C;3\n6;C;\n7;C;<5\n8;C;-99\n",
    );
    site.ok("record outcome 3 -2");
    let (status, weight, squares) = (site.status(), 6.0 / 5.0_f64, 0.5 + 2.0);
    let information = weight / ((squares + 10.0 * 4.0) / 13.0);
    let want = json!({
        "continuous": { "arms": [{ "outcomes": 3, "mean": -2.0, "sd": 0.5 }, { "outcomes": 2, "mean": 2.0 }], "t": -4.0 * (weight * 3.0 / squares).sqrt() },
        "evidence": { "known": 5, "estimate": -4.0, "information": information, "z": 3.5 * information.sqrt() },
        "rows": { "pending": 1, "rejected": 2 },
        "successes": null,
    });
    assert_agrees(&status, &want, "");
    assert!(site.ok("explain 3").contains("It counts as a value of -2 on treatment"));
    site.fails("record outcome 3 success", 1, "give the subject's value");
    site.ok("audit --html audit.html");
}

#[test]
fn keys_of_another_endpoint_and_a_change_of_endpoint_are_refused() {
    untimed("success = 'CR'").fails("check", 1, "is time-to-event; map `time`");
    untimed("columns = { event = 'a', censored = 'b' }").fails("check", 1, "keep one of the two");
    untimed("columns.stratum = 's'\n[[trial.feed]]\nfiles = 'more/*'").fails("check", 1, "as many columns");
    Site::new(PLAN, &format!("{FEED}columns.time = 'AVAL'")).fails("check", 1, "has yes/no outcomes");
    let site = untimed("");
    take(&site, "in/1.csv", "subject,arm,time,event\na,control,1,0\n");
    site.fails("record outcome a event", 1, "with --days");
    site.fails("record outcome a event --days -1", 2, "from 0 to");
    for plan in [CONTINUOUS, &UNTIMED.replace("events =", "view = 'pooled', events =")] {
        site.write("plan.toml", plan);
        site.fails("run --once", 1, "trial.endpoint and trial.view cannot change");
    }
}
