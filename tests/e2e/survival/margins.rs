//! The score follows the margin of the plan in force, whatever plan the data came in under.

use super::take;
use crate::support::patients::*;
use crate::support::*;

fn with_margin(margin: f64) -> String {
    SURVIVAL.replace("level =", &format!("margin = {margin}, level ="))
}

/// A trial that is joined on a `day`.
fn joined(plan: &str, trial: &[Patient], day: u32) -> Site {
    let site = Site::new(plan, &format!("blinded = false\n{FEED}"));
    site.set_day(day + 1);
    take(&site, "in/a.csv", export(&as_of(trial, day)));
    site
}

/// Both an audit under the `new` plan and an amendment to it agree with a trial that always had it.
pub fn assert_follows_the_plan(old: &str, new: &str, trial: &[Patient], day: u32) {
    // A short project keeps the solves quick.
    let [old, new] = [old, new].map(|plan| plan.replace("periods = 22", "periods = 2"));
    let [changed, always] = [&old, &new].map(|plan| joined(plan, trial, day));
    assert_ne!(changed.status()["effect"], always.status()["effect"]);
    changed.write("new.toml", &new);
    let replayed = changed.json("audit --policy after-readout --plan new.toml");
    let audit = always.json("audit --policy after-readout");
    assert_agrees(&replayed["success_probability"], &audit["success_probability"], "audit");

    changed.write("plan.toml", new);
    changed.ok("run --once");
    let [amended, status] = [&changed, &always].map(Site::status);
    for key in ["evidence", "effect", "success_probability"] {
        assert_agrees(&amended[key], &status[key], key);
    }
    changed.ok("verify");
}

#[test]
fn another_margin_scores_the_subjects_afresh() {
    let trial = patients(1, 200, 70, [170.0, 70.0]);
    // The second has all its events.
    for (old, new, day) in [(1.0, 0.6, 80), (0.6, 1.2, 200)] {
        assert_follows_the_plan(&with_margin(old), &with_margin(new), &trial, day);
    }
}

#[test]
fn a_prior_that_is_far_beyond_the_margin_has_a_note() {
    for (margin, ratio, is_noted) in [(0.3, 0.15, true), (0.8, 0.7, false), (1.3, 0.3, false)] {
        let plan = with_margin(margin).replace("hazard_ratio = 0.7", &format!("hazard_ratio = {ratio}"));
        let notes = Site::new(&plan, FEED).json("solve plan.toml")["notes"].to_string();
        assert_eq!(notes.contains("far from the margin"), is_noted, "{notes}");
    }
}
