//! `columns.baseline`, which makes a continuous analysis an ANCOVA.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde_json::{Value, json};

use super::take;
use crate::support::smtp::Smtp;
use crate::support::*;

/// Its deviation is that of an ANCOVA.
const PLANNED: &str = "trial = { endpoint = 'continuous', outcomes = 200, control.outcomes = 200, sd = 10, \
                       prior = { difference = 3, sd = 1.5 }, success = { test = 'z', level = 0.025 } }\n\
                       schedule.periods = 4\ncosts.delay_penalty = 10\nproject = [{ name = 'plant', periods = 4, cost = 5 }]\n";
const BASELINE: &str = "columns.baseline = 'base'\n";
const HEAD: &str = "subject,arm,value,base\n";

/// So many subjects in each arm, in fours whose baselines and residuals are exactly uncorrelated. The
/// difference is 3, the residuals are ±10, and the raw deviation is 1.3 times that.
fn export(in_each_arm: usize) -> String {
    let row = |i: usize| {
        let sign = |bit: usize| if i >> bit & 1 == 0 { 1.0 } else { -1.0 };
        let (arm, effect) = [("treatment", 3.0), ("control", 0.0)][i % 2];
        let baseline = 50.0 + 10.0 * sign(1);
        format!("s{i},{arm},{:.2},{baseline}\n", effect + 0.83 * baseline + 10.0 * sign(2))
    };
    HEAD.to_owned() + &(0..2 * in_each_arm).map(row).collect::<String>()
}

fn site(keys: &str) -> Site {
    Site::new(PLANNED, &format!("blinded = false\n{FEED}{keys}"))
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn has_note(status: &Value, words: &str) -> bool {
    status["notes"].as_array().unwrap().iter().any(|note| note.as_str().unwrap().contains(words))
}

/// A subject's value and its baseline.
fn counted(site: &Site, id: &str) -> Value {
    let explained = site.json(&format!("explain {id}"));
    json!([explained["counted"]["observed"]["measured"], explained["baseline"]])
}

#[test]
fn a_plan_for_an_ancova_gets_a_note_until_the_baseline_is_mapped_and_then_its_chance() {
    let site = site("");
    let planned = site.json("solve plan.toml --outcomes 200 --difference 3 --elapsed 2");
    let raw = take(&site, "in/1.csv", export(100));
    assert!(has_note(&raw, "map `columns.baseline`") && site.ok("check").contains("`columns.baseline`"));
    assert!(number(&raw["success_probability"]) < number(&planned["success_probability"]) - 0.15);

    site.configure(&format!("blinded = false\n{FEED}{BASELINE}"));
    site.ok("run --once");
    let adjusted = site.status();
    assert!(!has_note(&adjusted, "deviation") && adjusted["problems"] == json!([]), "{adjusted}");
    assert!(
        (number(&adjusted["success_probability"]) - number(&planned["success_probability"])).abs() < 0.01
    );
    // 200 squares of 100 on 197 degrees of freedom, and the plan's variance on 10.
    let (ancova, variance) = (json!({ "difference": 3.0, "slope": 0.83 }), 21_000.0 / 207.0);
    let want = json!({ "evidence": { "estimate": 3.0, "information": 50.0 / variance }, "continuous": { "ancova": ancova } });
    assert_agrees(&adjusted, &want, "adjusted");
    assert!(site.ok("status").contains("ANCOVA, as advised on"));
    site.ok("verify --advice");
}

#[test]
fn a_deviation_that_chance_explains_gets_no_note() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let site = site("");
    let mut is_noted = |subjects: usize, sd: f64| {
        let mut values: Vec<f64> = (0..subjects).map(|_| rng.sample(StandardNormal)).collect();
        let scale = sd / (values.iter().map(|it| it * it).sum::<f64>() / subjects as f64).sqrt();
        values.iter_mut().for_each(|value| *value *= scale);
        let row =
            |(i, value): (usize, &f64)| format!("s{i},{},{value:.4},\n", ["treatment", "control"][i % 2]);
        site.write("in/1.csv", HEAD.to_owned() + &values.iter().enumerate().map(row).collect::<String>());
        site.ok("check").contains("deviation")
    };
    let cases = [(24, 13.0), (2000, 11.0), (150, 13.0), (150, 7.0)];
    assert_eq!(cases.map(|(subjects, sd)| is_noted(subjects, sd)), [false, false, true, true]);
}

#[test]
fn a_baseline_that_is_missing_constant_or_bad_is_never_passed_over() {
    let whole = export(8);
    for (text, is_adjusted, words) in [
        (
            whole.replacen(",60\n", ",NA\n", 1),
            true,
            "no baseline for \"s0\", so the ANCOVA uses the others' mean",
        ),
        (whole.replace(",60\n", ",\n"), false, "so the analysis is unadjusted"),
        (whole.replace(",60\n", ",\n").replace(",40\n", ",\n"), false, "so the analysis is unadjusted"),
        (whole.replace(",60\n", ",40\n"), false, "the same for all"),
    ] {
        let status = take(&site(BASELINE), "in/1.csv", text);
        assert!(has_note(&status, words) && status["rows"]["counted"] == 16, "{status}");
        assert_eq!(status["continuous"]["ancova"].is_object(), is_adjusted);
    }
    let site = site(BASELINE);
    take(&site, "in/1.csv", whole.replacen(",60\n", ",high\n", 1) + "s1,control,,61\n");
    let reasons = site.reasons().join("\n");
    assert!(
        reasons.contains("\"high\" in \"base\" is not a plain number") && reasons.contains("on line 3"),
        "{reasons}"
    );
    site.edit("trialwatch.toml", "'base'", "'Value'");
    site.fails("check", 1, "the value's own column");
}

#[test]
fn a_baseline_outlasts_a_ruling_and_a_feed_of_corrections_that_has_none() {
    let site = site("[[trial.feed]]\nfiles = 'fixes.csv'\n");
    let counted = |id: &str| counted(&site, id);
    take(&site, "in/1.csv", export(8));
    site.ok("record outcome s0 1");
    site.edit("trialwatch.toml", "files = 'in/*'\n", &format!("files = 'in/*'\n{BASELINE}"));
    take(&site, "fixes.csv", "subject,arm,value\ns1,control,2\n");
    site.ok("record outcome s2 3");
    site.ok("record outcome s3 4 --baseline -5");
    site.ok("record outcome n1 5 --arm control");
    let want = [json!([1, 60]), json!([2, 60]), json!([3, 40]), json!([4, -5])];
    assert_eq!((["s0", "s1", "s2", "s3"].map(counted), site.problems()), (want, vec![]));
    assert!(has_note(&site.status(), "no baseline for \"n1\""));

    // A corrected baseline does not bring back the value that was overruled.
    site.edit("in/1.csv", "s2,treatment,46.20,40", "s2,treatment,46.20,41");
    site.ok("run --once");
    assert_eq!((counted("s2"), site.problems()), (json!([3, 41]), vec![]));
    assert!(has_note(&site.status(), "keeps \"s3\" in another arm or baseline"));

    // A person's baseline lasts until its subject is retracted.
    site.ok("record outcome s3 5");
    assert_eq!(counted("s3"), json!([5, -5]));
    site.ok("record retract s3 --reason mistaken");
    site.ok("record outcome s3 5 --arm control");
    assert_eq!(counted("s3"), json!([5, 40]));
    site.ok("verify");
}

#[test]
fn a_baseline_that_comes_or_changes_undoes_no_other_feeds_correction() {
    let with =
        |baseline: &str| export(8).replace("s1,control,59.80,60", &format!("s1,control,460,{baseline}"));
    for mode in ["append", "snapshot"] {
        let feeds = |key: &str| format!("mode = '{mode}'\n{key}[[trial.feed]]\nfiles = 'fixes.csv'\n");
        for (key, first) in [(BASELINE, ""), (BASELINE, "51"), ("", "51")] {
            let site = site(&feeds(key));
            take(&site, "in/1.csv", with(first));
            take(&site, "fixes.csv", "subject,arm,value\ns1,control,46\n");
            site.configure(&format!("blinded = false\n{FEED}{}", feeds(BASELINE)));
            take(&site, "in/2.csv", with("52"));
            assert_eq!(counted(&site, "s1"), json!([46, 52]), "{mode} {key} {first}");
            assert!(
                site.reasons().concat().contains("has a value that \"fixes.csv\" corrected"),
                "{mode} {key} {first}"
            );
        }
    }
}

#[test]
fn a_baseline_that_alone_changes_renews_the_advice_and_shows_in_the_history() {
    let site = site(BASELINE);
    let chance = || site.events("--type advice").pop().unwrap()["payload"]["success_probability"].clone();
    take(&site, "in/1.csv", export(8));
    let first = chance();
    let status = take(&site, "in/1.csv", export(8).replacen(",60\n", ",20\n", 1));
    assert!(chance() != first && chance() == status["success_probability"], "{status}");
    site.ok("record outcome s0 62.8 --baseline 60");
    assert_eq!(chance(), first);
    let history = site.ok("history t");
    assert!(history.contains("(S0: 20)") && history.contains("from a baseline of 60"), "{history}");
    site.ok("verify --advice");
}

#[test]
fn a_ruling_keeps_no_baseline_that_the_feed_has_given_up() {
    let site = site(BASELINE);
    take(&site, "in/1.csv", export(8));
    site.ok("record outcome s1 46");
    site.configure(&format!("blinded = false\n{FEED}"));
    site.run("run --once");
    assert_eq!(site.problems(), ["held"]);
    site.ok("record accept in/*");
    site.ok("run --once");
    assert!(counted(&site, "s1") == json!([46, null]) && !has_note(&site.status(), "no baseline"));
}

#[test]
fn many_changed_baselines_are_held() {
    let site = site(BASELINE);
    take(&site, "in/1.csv", export(8));
    take(&site, "in/2.csv", export(8).replace(",60\n", ",6\n"));
    assert_eq!(site.problems(), ["held"]);
}

#[test]
fn a_joined_trials_past_periods_are_adjusted_too() {
    let site = Site::new(&daily(PLANNED), &format!("blinded = false\n{FEED}{BASELINE}"));
    site.set_day(2);
    take(&site, "in/1.csv", export(16));
    let joined = &site.events("--type joined")[0]["payload"]["totals"][0];
    assert_agrees(joined, &json!({ "results": 16, "squares": 1600.0, "freedom": 13 }), "first period");
}

#[test]
fn the_pooled_view_reads_no_baseline() {
    let site =
        Site::new(&PLANNED.replace("sd = 10", "sd = 10, view = 'pooled'"), &format!("{FEED}{BASELINE}"));
    let status = take(&site, "in/1.csv", export(100).replace(",base\n", ",other\n"));
    assert!(status["rows"]["counted"] == 200 && !has_note(&status, "baseline"), "{status}");
    site.ok("record outcome n1 5 --baseline 7654.5");
    assert!(!site.ok("history t --json").contains("7654.5"));
}

#[test]
fn the_notes_stay_behind_the_blind() {
    let smtp = Smtp::start();
    let alert =
        |audience: &str| format!("[[trial.alert]]\nto = '{audience}@example.org'\naudience = '{audience}'\n");
    let alerts = ["full", "action", "health"].map(alert).concat();
    let site = Site::new(PLANNED, &format!("{FEED}{BASELINE}{alerts}{}{WEB}", smtp.config()));
    site.write("in/1.csv", export(100).replace(",60\n", ",\n"));
    let ran = site.run("run --once");
    let daemon = site.start();
    let mut open = vec![ran.out, ran.err];
    let pages = ["/", "/metrics", "/healthz", "/trials/t", "/api/trials/t"];
    open.extend(pages.map(|page| http(daemon.port(), &format!("GET {page}"), "").1));
    open.push(daemon.stop());
    open.extend(["action", "health"].iter().flat_map(|to| smtp.mails(to)).map(|mail| mail.raw));
    for word in ["deviation", "unadjusted"] {
        assert!(has_note(&site.status(), word) && open.iter().all(|text| !text.contains(word)), "{word}");
    }
}
