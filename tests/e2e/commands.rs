use serde_json::json;

use crate::support::*;

fn with_reference_plans() -> Site {
    let site = Site::empty();
    std::os::unix::fs::symlink(format!("{ROOT}/tests/reference/plans"), site.path("plans")).unwrap();
    site
}

#[test]
fn every_reference_case_is_reproduced() {
    let (site, cases) = (with_reference_plans(), cases());
    assert_eq!(cases.len(), 37);
    for (command, want) in cases {
        assert_agrees(&site.json(&command), &want, &command);
    }
}

#[test]
fn review_every_makes_that_policy_the_advice() {
    let site = Site::new(&(reference_plan("base") + "[schedule]\nreview_every = 50\n"), "");
    assert_agrees(&site.json("solve plan.toml"), &json!({ "expected_cost": 185.53119773688977 }), "");
    let between = site.json("solve plan.toml --successes 30");
    assert_eq!(
        (&between["recommendation"]["action"], between["options"].as_array().unwrap().len()),
        (&json!("wait"), 1)
    );
    assert_eq!(site.json("solve plan.toml --successes 50")["recommendation"]["action"], "build");
}

#[test]
fn compare_gives_savings_and_a_seeded_simulation() {
    let site = with_reference_plans();
    let policies = site.json("compare plans/example-2.toml --simulate 2000")["policies"].clone();
    let of =
        |name: &str| policies.as_array().unwrap().iter().find(|policy| policy["policy"] == name).unwrap();
    let cost = |name: &str| of(name)["expected_cost"].as_f64().unwrap();
    assert_eq!(
        (policies.as_array().unwrap().len(), cost("commit-once")),
        (10, cost("at-risk").min(cost("after-readout")))
    );
    assert_agrees(&of("optimal")["saving"], &json!(1.0 - cost("optimal") / cost("commit-once")), "");
    assert_eq!(site.json("compare plans/example-2.toml --simulate 2000")["policies"], policies);

    let power = site.json("compare plans/two-arm.toml --policy at-risk --true-rate 0.5,0.5")["policies"][0]["simulation"]["launch_probability"].clone();
    assert!((power.as_f64().unwrap() - 0.025 * 0.9).abs() < 0.006, "{power}");
    assert!(site.ok("compare plans/example-2.toml --true-rate 0.6").contains("true rate 0.6"));
}

#[test]
fn the_map_comes_as_a_table_csv_and_a_chart_with_the_trials_path() {
    let site = Site::new(&reference_plan("example-1"), FEED);
    assert!(site.ok("map plan.toml --csv").contains("\n26,26,,,16,26,build,regular,\n"));
    site.write("in/a.csv", csv("a1 b0 c1 d1 e0 f1"));
    site.ok("run --once");
    assert!(site.ok("map t").lines().any(|line| line.split_whitespace().take(3).eq(["6", "6", "4"])));
    site.ok("map t --svg map.svg");
    assert!(site.read("map.svg").starts_with("<svg xmlns") && site.read("map.svg").contains("this trial"));
    assert_eq!(site.json("sensitivity t")["ranges"].as_array().unwrap().len(), 4);
}

#[test]
fn a_wrong_call_exits_with_2_and_any_other_failure_with_1() {
    let site = with_reference_plans();
    site.fails("solve plans/base.toml --successes many", 2, "--successes");
    site.fails("compare plans/base.toml --policy every:0", 2, "no policy is called");
    site.fails("solve", 2, "name a plan file");
    site.fails("solve nowhere.toml", 1, "nowhere.toml: cannot read");
    site.fails("solve plans/base.toml --built other=1", 1, "it has \"regular\"");
    site.fails("solve plans/base.toml --built regular=251", 1, "needs only 250");
    site.fails("solve plans/base.toml --elapsed 250", 1, "outcomes are missing");
    site.fails("solve plans/base.toml --successes 4294967295 --failures 9", 1, "cannot have more than");
    site.fails("status", 1, "trialwatch init");
    site.write("latin.toml", [b"# caf\xe9\n", PLAN.as_bytes(), b"costs.unit = '\x80'"].concat());
    site.fails("solve latin.toml", 1, "line 5: the text is in an unknown code page");
}

#[test]
fn a_bad_configuration_is_refused_with_its_line_and_the_mend() {
    let site = Site::new(PLAN, "");
    let cases = [
        ("constructoin = 'reported'", "line 6: constructoin: unknown field"),
        ("[[trial.feed]]\nmode = 'snapshot'", "line 6: trial.feed.files: a feed needs either"),
        (
            "[[trial.feed]]\nfiles = 'x'\nsuccess = 1\nfailure = ['1.0']",
            "line 9: trial.feed.failure: \"1\" already has another meaning",
        ),
        (
            "[[trial.feed]]\nfiles = 'x'\ncontrol = 'placebo'",
            "line 8: trial.feed.control: would be counted as treatment",
        ),
        ("[[trial.alert]]\nto = [\"a@example.org\\nBcc: b@example.org\"]", "line 7: trial.alert.to:"),
        ("[[trial]]\nid = 't'\nplan = 'plan.toml'", "line 7: trial.id: is taken"),
        ("stale_after = 'a week'", "line 6: stale_after: \"a week\" is not a duration"),
        ("[web]\nlisten = '0.0.0.0:1'", "line 7: web.listen: is open to the network"),
    ];
    for (rest, words) in cases {
        site.configure(rest);
        site.fails("check", 1, &format!("trialwatch.toml, {words}"));
    }
}

#[test]
fn init_writes_what_runs_as_it_is_and_overwrites_nothing() {
    let site = Site::empty();
    site.ok("init");
    site.write("incoming/a.csv", csv("a1 b0 c? d1"));
    let file = site.json("check")["trials"][0]["files"][0].clone();
    assert_agrees(
        &file,
        &json!({ "successes": 2, "failures": 1, "values": { "1": { "rows": 2 } }, "rejected": [{ "line": 4 }] }),
        "",
    );
    assert!(site.ok("status").contains("has not seen this trial") && !site.path("trialwatch.db").exists());
    site.ok("run --once");
    let memo = site.ok("status");
    for words in [
        "Advice: build",
        "do not build",
        "Chance of success",
        "95% interval",
        "in time",
        "Would change it",
        "last outcome arrived",
        "a.csv, line 4",
    ] {
        assert!(memo.contains(words), "no {words} in\n{memo}");
    }
    site.fails("init", 1, "overwrites nothing");
}

#[test]
fn init_drafts_a_two_arm_trial_from_an_export() {
    let site = Site::empty();
    site.write("week[1].tsv", "patient_id\tarm\tresponse\n1\tPlacebo\tPD\n2\tDrug\tCR\n3\tDrug\tSD\n");
    site.ok("init new --from week[1].tsv");
    site.ok("run --once --config new/trialwatch.toml");
    let want = json!({ "successes": 1, "failures": 1, "control": { "failures": 1 }, "blinded": true });
    assert_agrees(&site.json("status --config new/trialwatch.toml"), &want, "");
    assert!(site.ok("init new --from week[1].tsv").contains("is unchanged"));
}

#[test]
fn the_commented_service_example_is_valid() {
    let site = Site::empty();
    for name in ["service.toml", "two-arm.plan.toml"] {
        site.write(
            name,
            std::fs::read_to_string(format!("{ROOT}/config/{name}"))
                .unwrap()
                .replace("/srv/exports/onc-301/", "")
                .replace("/var/lib/", ""),
        );
    }
    site.write("smtp-password", "x");
    site.write("web-statistician", "y");
    site.ok("check --config service.toml");
    let reviews = site.json("leakage --config service.toml")["reviews"].clone();
    assert_eq!((reviews.as_array().unwrap().len(), &reviews[1]["period"]), (12, &json!(3)));
}

#[test]
fn advice_is_relative_to_what_the_firm_really_built() {
    let site = Site::new(&reference_plan("example-2"), FEED);
    site.write("in/a.csv", csv("a1 b0 c1"));
    site.ok("run --once");
    site.ok("record build regular --reason board");
    site.write("in/b.csv", csv("d0 e0 f0 g0 h0 i0 j0"));
    site.ok("run --once");
    let want = json!({ "built": { "regular": 7 }, "active": "regular", "expected_cost": 85.46279184652754, "recommendation": { "action": "pause" } });
    assert_agrees(&site.status(), &want, "");
    site.ok("record t pause");
    site.ok("record t progress regular=6");
    assert_agrees(&site.status(), &json!({ "active": null, "expected_cost": 89.44082015863772 }), "");
    site.ok("record outcome J success");
    assert_agrees(&site.status(), &json!({ "successes": 3, "expected_cost": 198.71140878818073 }), "");
    site.ok("record retract j");
    assert_agrees(
        &site.status(),
        &json!({ "successes": 2, "failures": 7, "elapsed": 10 }),
        "a closed period never reopens",
    );
    site.fails("record retract j", 1, "no outcome is counted");
    site.fails("record build regular --date 2999-01-01", 1, "in the future");
    assert_eq!(site.events("--type construction")[0]["payload"]["reason"], "board");
}

#[test]
fn a_trial_can_end_over_its_size_or_short_of_it_and_the_record_overrules_the_model() {
    let plan = format!("{PLAN}approval = {{ periods = 3, probability = 0.9 }}");
    let over = Site::new(&plan, &format!("construction = 'follows-advice'\n{FEED}"));
    over.write("in/a.csv", csv("a1 b1 c1 d0 e0 f0 g0 h0 i0 j1 k1 l0"));
    over.ok("run --once");
    assert_agrees(
        &over.status(),
        &json!({ "successes": 5, "success_probability": 1.0, "elapsed": 10, "launched": null }),
        "",
    );
    assert!(over.ok("status").contains("more than the 10 planned"));
    over.fails("record pause", 1, "takes its advice as done");
    over.ok("record period");
    assert_eq!(over.status()["elapsed"], 11);
    over.ok("record approval granted --reason letter");
    assert_agrees(&over.status(), &json!({ "launched": true, "elapsed": 13, "options": [] }), "");

    let short = Site::new(&plan, FEED);
    short.write("in/a.csv", csv("a1 b1 c1"));
    short.ok("run --once");
    short.fails("record readout failed", 1, "needs a --reason");
    short.fails("record approval granted --reason x", 1, "record readout");
    short.ok("record readout failed --reason safety");
    short.fails("record approval granted --reason x", 1, "recorded as failed");
    assert_agrees(
        &short.status(),
        &json!({ "success_probability": 0, "launched": false, "recommendation": { "action": "abandon" } }),
        "",
    );
}

#[test]
fn the_demo_builds_pauses_switches_and_ends_with_an_audit() {
    let site = Site::empty();
    let shown = site.ok("demo --dir demo");
    let places = [
        "[demo] build",
        "[demo] pause",
        "[demo] switch",
        "Audit of demo",
        "On average",
        "[phase-3] look 1 is due",
        "goes on after look 1",
        "Audit of phase-3",
        "What to try next",
    ]
    .map(|words| shown.find(words).expect(words));
    assert!(places.is_sorted() && site.read("demo/audit.html").contains("The product launched"));
    assert!(site.ok("verify --advice --config demo/trialwatch.toml").contains("differs on 0 of 31"));
    let (_, excerpt) = include_str!("../../README.md").split_once("```text\n").unwrap();
    for line in excerpt.lines().take_while(|&line| line != "```").filter(|&line| line != "...") {
        assert!(shown.contains(line), "the README has {line}");
    }
    let sponsor = site.json("status --config demo/sponsor/trialwatch.toml");
    assert!(sponsor["phase"] == "launched" && sponsor["survival"]["arms"].is_null());
}

#[test]
fn lengthening_a_finished_project_invents_no_work() {
    let site = Site::new(&PLAN.replace("periods = 10", "periods = 2"), FEED);
    site.ok("record build plant");
    site.write("in/a.csv", csv("a1 b1 c1 d1 e0 f0"));
    site.ok("run --once");
    site.write("plan.toml", PLAN);
    assert_eq!(site.json("audit --plan plan.toml")["policies"][0]["spend"], 20.0);
    site.ok("run --once");
    assert_agrees(&site.status(), &json!({ "built": { "plant": 2 }, "active": null }), "");
}

#[test]
fn an_early_readout_leaves_the_map_of_the_past_as_it_was() {
    let site = Site::new(PLAN, FEED);
    site.write("in/a.csv", csv("a1 b1 c1"));
    site.ok("run --once");
    let before = site.json("map")["periods"].as_array().unwrap()[..3].to_vec();
    site.ok("record readout passed --reason efficacy");
    assert_eq!(site.json("map")["periods"], json!(before));
}
