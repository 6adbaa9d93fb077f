//! A drug that takes time to act.

use super::margins::assert_follows_the_plan;
use super::take;
use crate::support::patients::*;
use crate::support::smtp::Smtp;
use crate::support::*;

fn with_delay(plan: &str, weeks: &str) -> String {
    plan.replace("events = 120", &format!("events = 120\neffect_delay = {weeks}"))
}

/// The arms fare alike for four weeks, and then treatment's hazard falls to a tenth.
fn acting_late() -> Vec<Patient> {
    let treated = |it: Patient| match it.is_control || it.days <= 28 {
        true => it,
        false => Patient { days: 28 + 10 * (it.days - 28), ..it },
    };
    patients(1, 200, 20, [50.0; 2]).into_iter().map(treated).collect()
}

#[test]
fn the_belief_follows_the_late_events_and_the_test_all_of_them() {
    let site = Site::new(&with_delay(SURVIVAL, "4"), &format!("blinded = false\n{FEED}"));
    site.edit("plan.toml", "periods = 10, median = 14", "periods = 3, median = 10");
    site.set_day(6);
    site.ok("run --once");
    site.set_day(76);
    let seen = as_of(&acting_late(), 75);
    let status = take(&site, "in/a.csv", export(&seen));
    let late: Vec<Patient> = seen.iter().filter(|it| it.days > 28).cloned().collect();
    let ([score, variance], [late_score, late_variance]) = (log_rank(&seen), log_rank(&late));
    let mean = (-0.7_f64.ln() * 16.0 + late_score) / (16.0 + late_variance);
    let events = late.iter().filter(|it| it.has_event).count();
    let want = serde_json::json!({
        "evidence": { "z": score / variance.sqrt(), "after_delay": { "events": events, "information": late_variance } },
        "effect": { "mean": (-mean).exp() },
    });
    assert_agrees(&status, &want, "status");
    let text = site.ok("status").split_whitespace().collect::<Vec<_>>().join(" ");
    for words in ["observed over all follow-up", "After the delay", "The costs are approximate"] {
        assert!(text.contains(words) && !text.contains("seems to act"), "{words}: {text}");
    }

    // A far quicker disease would have had nearly all of these events within the delay.
    assert!(!text.contains("up to date"), "{text}");
    site.edit("plan.toml", "median = 10", "median = 2");
    site.ok("run --once");
    assert!(site.status()["notes"].to_string().contains("Bring trial.accrual up to date"));
}

#[test]
fn another_delay_splits_the_subjects_afresh() {
    assert_follows_the_plan(&with_delay(SURVIVAL, "2"), &with_delay(SURVIVAL, "4"), &acting_late(), 50);
}

#[test]
fn a_delay_that_the_plan_lacks_is_told_only_to_those_who_see_the_results() {
    let export = export(&as_of(&acting_late(), 85));
    let plan = SURVIVAL.replace("events = 120", "events = 150").replace("periods = 22", "periods = 2");
    for (plan, is_unblinded) in [(plan.clone(), true), (pooled(&plan), false)] {
        let smtp = Smtp::start();
        let reader = |audience: &str| {
            format!("[[trial.alert]]\nto = '{audience}@example.org'\naudience = '{audience}'\n")
        };
        let readers = ["full", "action", "health"].map(reader).concat();
        let site =
            Site::new(&plan, &format!("{FEED}{readers}[web]\nlisten = '127.0.0.1:0'\n{}", smtp.config()));
        site.set_day(86);
        site.deliver("in/a.csv", &export);
        let ran = site.run("run --once");
        assert_eq!(site.status()["notes"].to_string().contains("seems to act after a delay"), is_unblinded);
        let mails = |reader: &str| smtp.mails(reader).into_iter().map(|mail| mail.text).collect::<String>();
        assert_eq!(mails("full").contains("effect_delay"), is_unblinded);

        let daemon = site.start();
        let pages = ["/", "/metrics", "/healthz", "/trials/t", "/api/trials/t"]
            .map(|page| http(daemon.port(), &format!("GET {page}"), "").1);
        let public =
            [ran.out, ran.err, mails("action"), mails("health"), pages.concat(), daemon.stop()].concat();
        assert!(!mails("action").is_empty() && !public.contains("effect_delay"), "{public}");
    }
}

#[test]
fn every_planning_command_takes_a_delay_and_the_grids_answers_say_so() {
    let plan = with_delay(SURVIVAL, "4").replace("periods = 22", "periods = 3");
    let site = Site::new(&plan, FEED);
    site.write("pooled.toml", pooled(&plan));
    let state = "plan.toml --events 100 --hazard-ratio 0.75";
    for (call, words) in [
        (format!("map {state}"), "and not by that after the delay"),
        (format!("compare {state} --simulate 100"), "likely too low"),
        (format!("sensitivity {state}"), "approximate"),
        ("compare pooled.toml --events 100".into(), "likely too low"),
    ] {
        let text = site.ok(&call).split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(text.contains(words) && !text.contains("NaN"), "{call}: {text}");
    }
}

#[test]
fn a_delay_that_cannot_be_right_is_refused_or_asked_about() {
    let no_accrual = SURVIVAL.replace("accrual =", "# accrual =");
    for (plan, words) in [
        (with_delay(SURVIVAL, "-1"), "must be from 0"),
        (with_delay(SURVIVAL, "nan"), "must be from 0"),
        (with_delay(&no_accrual, "4"), "needs trial.accrual"),
        (PLAN.replacen("trial = {", "trial = { effect_delay = 4,", 1), "needs endpoint"),
    ] {
        let ran = Site::new(&plan, FEED).run("solve plan.toml");
        assert!(
            ran.code != Some(0) && ran.err.contains(words) && ran.err.contains("plan.toml, line"),
            "{}",
            ran.err
        );
    }
    // The drug never acts within the trial, which passes by chance alone.
    for weeks in ["120", "1000000"] {
        let plan = with_delay(&pooled(SURVIVAL), weeks).replace(", futility_z = 0", "");
        let answer = Site::new(&plan, FEED).json("solve plan.toml");
        assert!((answer["success_probability"].as_f64().unwrap() - 0.025).abs() < 1e-4, "{answer}");
        assert!(answer["notes"].to_string().contains("is in periods"), "{answer}");
    }
}
