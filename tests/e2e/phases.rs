//! The ends of a trial, and its reviews.

use serde_json::json;

use crate::support::smtp::Smtp;
use crate::support::*;

/// So many successes and failures on treatment, then on control. The arms take turns.
fn arms([a, b, c, d]: [u32; 4]) -> String {
    let arm = |name: &'static str, successes: u32, all: u32| {
        (0..all).map(move |i| {
            (i, format!("{name}{i},{name},{}\n", (i + 1) * successes / all - i * successes / all))
        })
    };
    let mut rows: Vec<_> = arm("treatment", a, a + b).chain(arm("control", c, c + d)).collect();
    rows.sort_by_key(|(i, _)| *i);
    rows.iter().fold("subject,arm,outcome\n".into(), |all, (_, row)| all + row)
}

const TWO_ARMS: &str = "trial = { outcomes = 300, control.outcomes = 300, success = { test = 'z', level = 0.025 } }\n\
    schedule.periods = 12\ncosts.delay_penalty = 30\nproject = [{ name = 'plant', periods = 6, cost = 5 }]";
const PLANNER: &str = "[[trial.alert]]\nto = 'planner@example.org'\naudience = 'action'\n";

#[test]
fn arms_that_end_uneven_are_priced_by_the_test_on_what_there_is() {
    // The first has z = 1.87, and would have had a small chance with twelve more controls.
    for (successes, chance, advice, words) in
        [(180, 0, "abandon", "Do not build."), (182, 1, "build plant", "Build plant.")]
    {
        let smtp = Smtp::start();
        let site = Site::new(TWO_ARMS, &format!("{FEED}{PLANNER}{}", smtp.config()));
        site.take("in/a.csv", arms([successes, 312 - successes, 144, 144]));
        let options = json!([{ "project": null, "expected_cost": 210 * chance }, { "project": "plant", "expected_cost": 5 + 175 * chance }]);
        assert_agrees(
            &site.status(),
            &json!({ "phase": "awaiting-readout", "success_probability": chance, "options": options }),
            "",
        );
        assert_eq!(site.advice(), advice);
        let text = &smtp.mails("")[0].text;
        assert!(text.contains(words) && text.contains("Phase: awaiting readout."), "{text}");
        let state = format!(
            "--successes {successes} --failures {} --control-successes 144 --control-failures 144",
            312 - successes
        );
        assert_agrees(&site.json(&format!("solve plan.toml {state}"))["options"], &options, "");
    }
}

#[test]
fn an_arm_that_is_far_behind_is_still_awaited() {
    let site = Site::new(TWO_ARMS, FEED);
    site.take("in/a.csv", arms([300, 290, 5, 5]));
    let status = site.status();
    let chance = status["success_probability"].as_f64().unwrap();
    assert!(chance > 0.1 && chance < 0.9 && status["periods_to_readout"] == 1, "{status}");
}

fn in_review(approval: &str) -> String {
    format!(
        "trial = {{ outcomes = 4, success.min_successes = 2 }}\napproval = {{ {approval} }}\n\
         costs.delay_penalty = 10\nproject = [{{ name = 'plant', periods = 6, cost = 50 }}]"
    )
}

#[test]
fn an_approval_that_is_overdue_is_as_doubtful_as_it_was() {
    let plan = in_review("periods = 2, probability = 0.05");
    let (by_date, by_hand) = (Site::new(&daily(&plan), FEED), Site::new(&plan, FEED));
    by_date.set_day(0);
    for site in [&by_date, &by_hand] {
        site.take("in/a.csv", csv("a1 b1 c1 d1"));
    }
    for period in 5..10 {
        by_date.set_day(period);
        by_hand.ok("record period");
        for site in [&by_date, &by_hand] {
            site.once();
            let options =
                json!([{ "expected_cost": 0.05 * 360.0 }, { "expected_cost": 50.0 + 0.05 * 300.0 }]);
            assert_agrees(
                &site.status(),
                &json!({ "phase": "in-review", "elapsed": period, "options": options }),
                "",
            );
            assert_eq!(site.advice(), "wait");
        }
    }
    assert_eq!(by_hand.json("solve plan.toml --successes 4 --elapsed 6")["recommendation"]["action"], "wait");
    by_hand.ok("record approval granted --reason letter");
    assert_agrees(&by_hand.status(), &json!({ "phase": "launched", "elapsed": 9, "options": [] }), "");
}

#[test]
fn a_query_during_review_moves_neither_the_horizon_nor_the_phase() {
    for forecast in [false, true] {
        let plan =
            format!("schedule.forecast = {forecast}\n{}", in_review("periods = 20, probability = 0.9"));
        let site = Site::new(&daily(&plan), &format!("{FEED}mode = 'snapshot'"));
        for day in [0, 3] {
            site.set_day(day);
            site.once();
        }
        site.take("in/a.csv", csv("a1 b1 c0 d0"));
        for (day, rows, is_in_doubt) in
            [(19, "a1 b, c0 d0", true), (20, "a1 b0 c0 d0", true), (21, "a1 b1 c0 d0", false)]
        {
            site.set_day(day);
            site.take("in/a.csv", csv(rows).replace(",,", ","));
            assert_agrees(
                &site.status(),
                &json!({ "phase": "in-review", "periods_to_horizon": 24 - day }),
                rows,
            );
            assert_eq!(site.ok("status").contains("record reopen"), is_in_doubt, "{rows}");
        }
    }
}

#[test]
fn only_a_person_takes_a_trial_back() {
    let site = Site::new(&in_review("periods = 0"), &format!("{FEED}mode = 'snapshot'"));
    let phase = || site.status()["phase"].as_str().unwrap().to_owned();
    site.take("in/a.csv", csv("a1 b0"));
    site.ok("record readout failed --reason mistake");
    assert_eq!(phase(), "ended");
    site.fails("record reopen", 1, "needs a --reason");
    site.ok("record reopen --reason wrong-trial");
    assert_eq!(phase(), "running");
    site.take("in/a.csv", csv("a1 b0 c1 d1"));
    site.take("in/a.csv", csv("a1 b0 c1"));
    assert_eq!(phase(), "launched");
    site.edit("plan.toml", "outcomes = 4", "outcomes = 8");
    site.once();
    assert_eq!(phase(), "running");
    site.ok("verify --advice");
}

const REVIEWED: &str = "trial = { outcomes = 40, success.min_successes = 20, prior = { alpha = 1, beta = 2 } }\n\
    schedule.periods = 24\nschedule.review_every = 6\ncosts.delay_penalty = 10\n\
    project = [{ name = 'plant', periods = 24, cost = 10 }]";

#[test]
fn the_last_advice_of_a_review_stands_and_a_blinded_readers_older_mail_is_pointed_out() {
    for construction in ["reported", "follows-advice"] {
        let (smtp, full) = (Smtp::start(), "[[trial.alert]]\nto = 'stat@example.org'\naudience = 'full'\n");
        let keys = format!(
            "blinded = true\nconstruction = '{construction}'\n{FEED}{PLANNER}{full}{}",
            smtp.config()
        );
        let site = Site::new(&daily(REVIEWED), &keys);
        for day in [0, 6] {
            site.set_day(day);
            site.once();
        }
        assert_eq!(site.advice(), "wait");
        site.take("in/a.csv", csv(&subjects(0..10, 1)));
        for day in 6..12 {
            site.set_day(day);
            site.once();
            assert_eq!(site.advice(), "build plant", "{construction}, day {day}");
            assert!(site.status()["notes"].to_string().contains("the advice now disagrees"));
        }
        assert!(
            smtp.mails("stat")[1].text.contains("planner@example.org") && smtp.mails("planner").len() == 2
        );
        site.set_day(12);
        site.once();
        assert!(
            smtp.mails("planner")[2].text.contains("Build plant.") && site.status()["notes"] == json!([])
        );
    }
}

#[test]
fn a_firm_that_followed_a_reviews_first_advice_has_not_answered_its_last() {
    let site = Site::new(&daily(REVIEWED), FEED);
    site.set_day(0);
    site.take("in/a.csv", csv("a1 b1 c1"));
    site.ok("record build plant");
    site.take("in/b.csv", csv(&subjects(0..12, 0)));
    site.set_day(1);
    assert_eq!(site.advice(), "pause");
    site.ok("record build plant --reason board");
    assert_eq!(site.advice(), "build plant");
}

#[test]
fn a_trial_that_is_taken_back_is_not_credited_with_work_while_it_was_over() {
    let site = Site::new(&daily(PLAN), "construction = 'follows-advice'");
    site.set_day(0);
    site.once();
    site.set_day(2);
    site.ok("record readout failed --reason mistake");
    site.set_day(6);
    site.ok("record reopen --reason wrong-trial");
    assert_agrees(&site.status(), &json!({ "elapsed": 6, "built": { "plant": 2 }, "phase": "running" }), "");
}

#[test]
fn a_launch_by_the_plan_alone_is_taken_back_by_a_longer_review_and_by_nothing_less() {
    let site = Site::new(&daily(&in_review("periods = 0")), FEED);
    site.set_day(5);
    site.take("in/a.csv", csv("a1 b1 c1 d1"));
    site.fails("record reopen --reason so", 1, "the phase follows from the data");
    site.fails(
        &format!("record approval granted --reason so --date {}", date(2)),
        1,
        "before the trial ended",
    );
    site.edit("plan.toml", "periods = 0", "periods = 20");
    site.once();
    assert_agrees(
        &site.status(),
        &json!({ "phase": "in-review", "elapsed": 5, "periods_to_horizon": 19 }),
        "",
    );
    site.ok("record readout failed --reason so");
    let text = site.ok("status");
    assert!(text.contains("The complete data pass") && !text.contains("Expected approval"), "{text}");
}

#[test]
fn a_mistyped_size_that_is_put_right_leaves_the_readout_where_it_was() {
    let site = Site::new(&daily(&format!("schedule.periods = 4\n{}", in_review("periods = 9"))), FEED);
    site.set_day(6);
    site.take("in/a.csv", csv("a1 b1 c1 d1"));
    for (from, to, phase) in [("= 4,", "= 40,", "awaiting-readout"), ("= 40,", "= 4,", "in-review")] {
        site.edit("plan.toml", from, to);
        site.once();
        assert_eq!(site.status()["phase"], phase);
    }
    assert_eq!(site.status()["periods_to_horizon"], 7);
}
