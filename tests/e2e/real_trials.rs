//! Other people's trial files, read in place from ../shared/data. `.ci/run` runs these.

use serde_json::{Value, json};

use crate::recipes::recipe;
use crate::support::broker::Broker;
use crate::support::smtp::Smtp;
use crate::support::*;

pub fn data(name: &str) -> Vec<u8> {
    std::fs::read(format!("{ROOT}/../shared/data/{name}"))
        .unwrap_or_else(|error| panic!("../shared/data/{name}: {error}"))
}

const IMVIGOR: &str =
    "columns = { subject = 'ANONPT_ID', outcome = 'binaryResponse' }\nsuccess = 'CR/PR'\nfailure = 'SD/PD'\n";
const INDO: &str = "columns = { subject = 'id', outcome = 'outcome', arm = 'rx' }\nsuccess = '0_no'\nfailure = '1_yes'\n\
                    treatment = '1_indomethacin'\ncontrol = '0_placebo'\n";
const IST: &str = "columns = { subject = 'ID', outcome = 'FDEAD', arm = 'RXASP' }\nsuccess = 'N'\nfailure = 'Y'\npending = 'U'\ntreatment = 'Y'\ncontrol = 'N'\n";
const ADCIBC: &str = "columns = { subject = 'USUBJID', outcome = 'AVAL', arm = 'TRTP', date = 'ADT' }\nsuccess = [1, 2, 3]\nfailure = [4, 5, 6, 7]\n\
                      treatment = 'Xanomeline High Dose'\ncontrol = 'Placebo'\n\
                      where = { AVISIT = 'Week 24', ANL01FL = 'Y', EFFFL = 'Y', DTYPE = ['', 'LOCF'], TRTP = ['Xanomeline High Dose', 'Placebo'] }\n";

fn arms(status: &Value) -> Value {
    json!([
        status["successes"],
        status["failures"],
        status["control"]["successes"],
        status["control"]["failures"]
    ])
}

fn through_the_daemon(plan: &str, keys: &str, file: &str, counts: Value) -> Site {
    let site = Site::new(plan, &format!("construction = 'follows-advice'\n{FEED}{keys}"));
    site.write(&format!("in/{file}"), data(file));
    let daemon = site.start();
    daemon.await_log(&format!("read in/{file}"));
    daemon.stop();
    assert_eq!((arms(&site.status()), &site.status()["problems"]), (counts, &json!([])));
    site
}

#[test]
#[ignore = "reads ../shared"]
fn every_file_gives_its_published_counts() {
    let strep = "treatment = 'Streptomycin'\ncontrol = 'Control'\ncolumns.subject = 'patient_id'\n";
    let levels = "success = ['6_Considerable_improvement', '5_Moderate_improvement']\n\
                  failure = ['4_No_change', '3_Moderate_deterioration', '2_Considerable_deterioration', '1_Death']\n";
    let adsl = "columns = { subject = 'USUBJID', outcome = 'COMP24FL', arm = 'TRT01P' }\ntreatment = 'Xanomeline High Dose'\n\
                control = 'Placebo'\nwhere.TRT01P = ['Xanomeline High Dose', 'Placebo']";
    let adrs = "columns = { subject = 'USUBJID', outcome = 'AVALC' }\nsuccess = ['CR', 'PR']\nfailure = ['SD', 'PD', 'NON-CR/NON-PD']\n\
                pending = ['MISSING', 'NE']\nwhere.PARAMCD = 'BOR'";
    let mut files = vec![
        ("IMvigor210_clinical.csv", IMVIGOR.to_owned(), json!([68, 230, null, null]), 49),
        ("indo_rct.csv", INDO.into(), json!([268, 27, 255, 52]), 0),
        ("strep_tb.csv", format!("{strep}columns.outcome = 'improved'"), json!([38, 17, 17, 35]), 0),
        (
            "tb_trial.xlsx",
            format!("{strep}columns.outcome = 'radiologic_6m'\nsheet = 'A participants'\n{levels}"),
            json!([38, 17, 17, 35]),
            0,
        ),
        ("ist_half.csv", IST.into(), json!([3800, 1100, 3673, 1168]), 21),
        ("adrs_onco.csv", adrs.into(), json!([4, 3, null, null]), 299),
        (
            "redcap_longitudinal.csv",
            "columns = { subject = 'study_id', outcome = 'complete_study' }".into(),
            json!([0, 2, null, null]),
            1,
        ),
        (
            "castor_study.csv",
            "columns = { subject = 'record_id', outcome = 'inc_criteria', date = 'base_date' }".into(),
            json!([1, 0, null, null]),
            1,
        ),
    ];
    for (dose, completed, improved) in [("High", [30, 54], [11, 63]), ("Low", [28, 56], [15, 66])] {
        files.extend(
            ["adsl.xpt", "adsl.json", "adsl.dsjc", "adsl.sas7bdat"].map(|file| {
                (file, adsl.replace("High", dose), json!([completed[0], completed[1], 60, 26]), 0)
            }),
        );
        files.extend(
            ["adcibc.xpt", "adcibc.ndjson"].map(|file| {
                (file, ADCIBC.replace("High", dose), json!([improved[0], improved[1], 10, 69]), 0)
            }),
        );
    }
    for (file, keys, counts, pending) in files {
        let site = Site::new(
            &reference_plan(if keys.contains("control") { "two-arm" } else { "imvigor" }),
            &format!("{FEED}{keys}"),
        );
        site.write(&format!("in/{file}"), data(file));
        assert_agrees(
            &site.json("check")["trials"][0]["files"][0],
            &json!({ "pending": pending, "rejected": [] }),
            file,
        );
        site.ok("run --once");
        assert_eq!(arms(&site.status()), counts, "{file}");
        site.ok(&format!("init drafted --from in/{file}"));
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_recipes_give_the_published_counts() {
    for (heading, files, counts) in [
        ("SDTM with a separate DM", &["rs_onco.csv", "dm.csv"][..], ["29/36 37/38", "28/37 37/38"]),
        ("SDTM with a separate DM", &["dm.csv", "rs_onco.csv"], ["29/36 37/38", "28/37 37/38"]),
        ("ADaM", &["adcibc.xpt"], ["11/63 10/69", "15/66 10/69"]),
    ] {
        for (dose, counts) in ["High", "Low"].into_iter().zip(counts) {
            let site = recipe(heading);
            site.edit("trialwatch.toml", "High", dose);
            files.iter().for_each(|file| _ = site.take(&format!("in/{file}"), data(file)));
            assert_eq!(
                (site.arms().as_str(), site.reasons(), &site.status()["waiting"]),
                (counts, vec![], &json!(0))
            );
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn imvigor210_arrives_as_three_growing_exports_and_is_audited() {
    let (smtp, whole) = (Smtp::start(), String::from_utf8(data("IMvigor210_clinical.csv")).unwrap());
    let site = Site::new(
        &reference_plan("imvigor"),
        &format!("{FEED}{IMVIGOR}[[trial.alert]]\nto = 'a@example.org'\n{}", smtp.config()),
    );
    let daemon = site.start();
    smtp.await_subjects("", &["build stainless"]);
    for (rows, successes, failures) in [(50, 7, 37), (174, 32, 122), (348, 68, 230)] {
        site.write(&format!("in/{rows}.csv"), whole.split_inclusive('\n').take(1 + rows).collect::<String>());
        site.await_counts([successes, failures, 0]);
        let command = format!("solve plans/imvigor.toml --successes {successes} --failures {failures}");
        assert_agrees(
            &site.status(),
            &cases().into_iter().find(|case| case.0 == command).unwrap().1,
            &command,
        );
    }
    smtp.await_subjects("", &["build stainless", "wait", "build stainless"]);
    daemon.stop();
    let events = site.events("");
    let restarted = site.start();
    pause(500);
    restarted.stop();
    site.ok("run --once");
    assert_eq!((site.events(""), smtp.mails("").len()), (events, 3));

    let audit = site.json("audit --policy optimal --policy hindsight --html audit.html");
    let discounted = |periods: i32| 0.999_f64.powi(periods);
    let on_time = 5.0 + (0..298).map(|t| 2.0 * discounted(t)).sum::<f64>();
    let want = json!({ "launched": true, "policies": [{ "cost": 2985.0 * discounted(298), "delay": 298 }, { "policy": "optimal" }, { "cost": on_time }] });
    assert_agrees(&audit, &want, "");
    assert!(
        audit["policies"][1]["regret"].as_f64().unwrap() > 0.0
            && !audit["departures"].as_array().unwrap().is_empty()
    );
}

#[test]
#[ignore = "reads ../shared"]
fn the_indomethacin_trial_runs_and_is_audited_by_row_order() {
    let site =
        through_the_daemon(&reference_plan("two-arm"), INDO, "indo_rct.csv", json!([268, 27, 255, 52]));
    assert_agrees(&site.status(), &json!({ "success_probability": 1.0, "elapsed": 36, "blinded": true }), "");
    site.ok("record approval granted --reason assumed");
    let audit = site.json("audit --html audit.html");
    assert_agrees(
        &audit,
        &json!({ "basis": "row-order", "periods": 46, "launched": true, "departures": [] }),
        "",
    );
    assert_agrees(
        &audit["policies"][1],
        &json!({ "expected_at_outset": 114.14928428441372, "choices": audit["policies"][0]["choices"] }),
        "",
    );
    assert!(
        audit["policies"].as_array().unwrap().iter().all(|policy| policy["regret"].as_f64().unwrap() > -1e-9)
    );
}

#[test]
#[ignore = "reads ../shared"]
fn half_of_the_international_stroke_trial_is_advised_on_at_its_full_size() {
    let plan = reference_plan("two-arm").replace("295", "9720").replace("307", "9715");
    let status = through_the_daemon(&plan, IST, "ist_half.csv", json!([3800, 1100, 3673, 1168])).status();
    assert_agrees(
        &status,
        &json!({ "elapsed": 18, "approximate": true, "recommendation": { "action": "build" } }),
        "",
    );
    // z is 1.96 at half the information, and the normal approximation to the chance is then 0.79.
    assert!((status["success_probability"].as_f64().unwrap() - 0.79).abs() < 0.01, "{status}");
}

#[test]
#[ignore = "reads ../shared"]
fn the_cdisc_pilot_runs_on_a_calendar_by_its_own_dates() {
    let plan = reference_plan("two-arm")
        .replace("295", "74")
        .replace("307", "79")
        .replace("= 36", "= 28\nstart = 2012-09-01\nperiod = 'month'\nforecast = true");
    let site = through_the_daemon(&plan, ADCIBC, "adcibc.xpt", json!([11, 63, 10, 69]));
    assert_agrees(
        &site.status(),
        &json!({ "launched": false, "recommendation": { "action": "abandon" } }),
        "",
    );
    let placed = site.events("--type joined")[0]["payload"]["counts"].as_array().unwrap().clone();
    let failures: Vec<u64> = placed.iter().map(|known| known[0]["failures"].as_u64().unwrap()).collect();
    assert!(failures.is_sorted() && failures.len() > 24 && failures[0] < 5, "{failures:?}");
    assert_eq!(site.json("audit")["basis"], "outcome-dates");
}

#[test]
#[ignore = "reads ../shared"]
fn imvigor210_still_counts_68_and_230_after_everything_that_means_nothing() {
    let whole = String::from_utf8(data("IMvigor210_clinical.csv")).unwrap();
    for mode in ["append", "snapshot"] {
        let (mut broker, files) = (Broker::down(), format!("{FEED}mode = '{mode}'\n{IMVIGOR}"));
        broker.start("");
        let site = Site::new(&reference_plan("imvigor"), &format!("{files}{}", broker.feed("")));
        for rows in [50, 174, 348] {
            site.take(
                &format!("in/{rows}.csv"),
                whole.split_inclusive('\n').take(1 + rows).collect::<String>(),
            );
        }
        let rewrite = |name: &str, change: &dyn Fn(Vec<String>) -> Vec<String>| {
            site.write(
                name,
                change(site.read(name).lines().map(String::from).collect()).join("\r\n") + "\r\n",
            );
        };
        let sorted = |lines: Vec<String>| lines[..1].iter().chain(lines[1..].iter().rev()).cloned().collect();
        let operations: [&dyn Fn(); 12] = [
            &|| site.write("in/50.csv", site.read("in/50.csv")),
            &|| site.rename("in/50.csv", "in/first.csv"),
            &|| rewrite("in/174.csv", &|lines| lines),
            &|| rewrite("in/first.csv", &sorted),
            &|| rewrite("in/348.csv", &sorted),
            &|| rewrite("in/174.csv", &|lines| lines.iter().map(|line| format!("{line},more")).collect()),
            &|| site.edit("trialwatch.toml", "in/*", "in/*.csv"),
            &|| site.configure(&format!("{}{files}", broker.feed(""))),
            &|| site.rename("in/348.csv", "archived.csv"),
            &|| drop(site.ok("rebuild")),
            &|| broker.forget_consumers(),
            &|| site.rename("archived.csv", "in/back.csv"),
        ];
        for (i, operation) in operations.iter().enumerate() {
            operation();
            assert_eq!((site.once(), site.problems()), ([68, 230, 0], vec![]), "{mode}, operation {i}");
        }
        assert_agrees(&site.status()["rows"], &json!({ "read": 572, "counted": 298, "rejected": 0 }), mode);
        assert_eq!(site.events("--type outcome --type correction --type retraction").len(), 298);
    }
}
