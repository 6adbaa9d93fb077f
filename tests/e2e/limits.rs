//! Work that is too large is refused before it starts, and slow work says that it goes on.

use crate::support::smtp::Smtp;
use crate::support::*;

fn sized(trial: &str, schedule: &str) -> Site {
    let rest = "costs.delay_penalty = 10\nproject = [{ name = 'plant', periods = 10, cost = 5 }]";
    let site = Site::new(&format!("trial = {{ {trial} }}\nschedule = {{ {schedule} }}\n{rest}"), FEED);
    site.set_day(0);
    site
}

#[test]
fn each_refusal_names_its_limit_and_the_way_round() {
    let small = "outcomes = 100, success.min_successes = 50";
    let posterior = "outcomes = 1000000, control.outcomes = 1000000, success = { test = 'posterior', probability = 0.975 }";
    let every = [
        "solve plan.toml",
        "compare plan.toml",
        "map plan.toml",
        "sensitivity plan.toml",
        "leakage plan.toml",
        "check",
        "run --once",
    ];
    let daemon = ["run --once", "status", "check"];
    for (trial, schedule, commands, words) in [
        ("outcomes = 1000000, success.min_successes = 500000", "", &every[..], "Use longer periods"),
        (posterior, "periods = 36", &every, "Use test = \"z\""),
        (small, "periods = 1000000, period = '1ms', start = 2059-01-01", &daemon, "mend schedule.start"),
        (
            small,
            "periods = 1000000, period = '1ms', start = 2060-01-01T11:50:00Z",
            &daemon,
            "the limit for this plan is 100000",
        ),
        (small, "period = '1m', review_every = 2, start = 2059-01-01", &daemon, "\"m\" is minutes"),
        (small, "periods = 100000", &["leakage plan.toml"], "at most 50000 periods"),
        (small, "periods = 10000", &["leakage plan.toml"], "Raise schedule.review_every"),
        (small, "periods = 1000", &["compare plan.toml --simulate 2000000"], "at most 500 periods"),
    ] {
        commands.iter().for_each(|args| sized(trial, schedule).fails(args, 1, words));
    }
}

#[test]
fn a_command_that_waits_says_so_without_a_terminal() {
    let smtp = Smtp::start();
    smtp.state().hangs = true;
    let site = Site::new(PLAN, &format!("[[trial.alert]]\nto = 'a@example.org'\n{}", smtp.config()));
    let [test, once] = ["outbox test a@example.org", "run --once"].map(|args| site.spawn(site.command(args)));
    test.await_log("still waiting for the mail server");
    once.await_log("still working");
}
