//! A trial of a good event is the mirror of one of a bad event, with the arms swapped and each ratio inverted.

use serde_json::Value;

use super::take;
use crate::support::patients::*;
use crate::support::*;

/// The plan of a bad event, and its mirror.
fn plans(margin: f64, allocation: f64) -> [String; 2] {
    let plan = |better: &str, ratio: f64, margin: f64, allocation: f64| {
        SURVIVAL
            .replace("hazard_ratio = 0.7", &format!("hazard_ratio = {ratio}"))
            .replace("level =", &format!("margin = {margin}, level ="))
            .replace("events = 120", &format!("events = 120\nallocation = {allocation}\n{better}"))
    };
    [plan("", 0.7, margin, allocation), plan("better = 'higher'", 1.0 / 0.7, 1.0 / margin, 1.0 - allocation)]
}

#[track_caller]
fn assert_mirrored([bad, good]: &[Value; 2], same: &[&str], inverted: &[&str]) {
    for key in same {
        assert_agrees(good.pointer(key).expect(key), bad.pointer(key).expect(key), key);
    }
    for key in inverted {
        let [bad, good] = [bad, good].map(|it| it.pointer(key).and_then(Value::as_f64).expect(key));
        assert!((bad * good - 1.0).abs() < 1e-6, "{key}: {bad} and {good}");
    }
}

const ADVICE: [&str; 5] = ["/success_probability", "/expected_cost", "/recommendation", "/looks", "/notes"];

#[test]
fn a_good_events_status_and_audit_mirror_a_bad_ones() {
    for (seed, margin, medians) in [(1, 1.0, [130.0, 70.0]), (2, 1.25, [90.0, 90.0]), (3, 0.9, [70.0, 100.0])]
    {
        let trial = patients(seed, 200, 70, medians);
        let swapped = trial.iter().map(|it| Patient { is_control: !it.is_control, ..it.clone() }).collect();
        let sites = plans(margin, 0.5).map(|plan| Site::new(&plan, &format!("blinded = false\n{FEED}")));
        let trials: [Vec<Patient>; 2] = [trial, swapped];
        let statuses = [0, 1].map(|i| {
            sites[i].set_day(66);
            take(&sites[i], "in/a.csv", export(&as_of(&trials[i], 65)))
        });
        assert_mirrored(&statuses, &ADVICE, &["/evidence/estimate", "/effect/mean"]);
        let same = ["/evidence/z", "/survival/plain/z", "/survival/plain/score", "/forecast"];
        assert_mirrored(&statuses, &same, &["/survival/plain/cox/hazard_ratio"]);
        assert!(sites[1].ok("status").contains("is better") && !sites[0].ok("status").contains("is better"));

        let audits = sites.each_ref().map(|site| {
            site.ok("record readout failed --reason stopped");
            site.json("audit --html audit.html")
        });
        assert_mirrored(&audits, &["/policies"], &[]);
        let page = sites[1].read("audit.html");
        assert!(
            page.contains("a higher hazard ratio is better")
                && page.contains("the lower curve is the better")
        );
    }
}

#[test]
fn a_good_events_plan_is_solved_as_its_mirror_is() {
    for (margin, allocation, ratio) in [(1.0, 0.5, 0.6), (1.25, 0.75, 1.1), (0.8, 0.25, 0.75)] {
        let plans = plans(margin, allocation);
        let answers = [(&plans[0], ratio), (&plans[1], 1.0 / ratio)].map(|(plan, ratio)| {
            Site::new(plan, FEED)
                .json(&format!("solve plan.toml --events 50 --hazard-ratio {ratio} --elapsed 9"))
        });
        assert_mirrored(&answers, &ADVICE, &["/effect/mean"]);
        let blind = plans
            .map(|plan| Site::new(&pooled(&plan), FEED).json("solve plan.toml --events 80 --elapsed 13"));
        assert_mirrored(&blind, &ADVICE, &[]);
    }
}

#[test]
fn a_prior_that_is_centred_on_harm_is_asked_about() {
    let [bad, good] = plans(1.0, 0.5);
    let measured = |keys: &str| {
        let (_, rest) = PLAN.split_once('\n').unwrap();
        format!(
            "trial = {{ endpoint = 'continuous', outcomes = 50, control.outcomes = 50, sd = 2, {keys}, \
             success = {{ test = 'z', level = 0.025, margin = 0.3 }} }}\nschedule.periods = 10\n{rest}"
        )
    };
    for (plan, advised) in [
        (good.replace("better = 'higher'", ""), Some("higher")),
        (pooled(&bad.replace("allocation", "better = 'higher'\nallocation")), Some("lower")),
        (measured("prior = { difference = -1, sd = 1 }"), Some("lower")),
        (measured("better = 'lower', prior = { difference = 1, sd = 1 }"), Some("higher")),
        // Short of the margin is no harm.
        (measured("prior = { difference = 0.1, sd = 1 }"), None),
        (plans(1.3, 0.5)[0].replace("hazard_ratio = 0.7", "hazard_ratio = 1"), None),
        (good, None),
    ] {
        let site = Site::new(&plan, FEED);
        for (call, field) in [("check", "warnings"), ("solve plan.toml", "notes"), ("status", "notes")] {
            let said = site.json(call)[field].to_string().replace("\\\"", "");
            let is_right = match advised {
                Some(better) => said.contains(&format!("set trial.better = {better}")),
                None => !said.contains("harm"),
            };
            assert!(is_right, "{call}: {said}\n{plan}");
        }
    }
}
