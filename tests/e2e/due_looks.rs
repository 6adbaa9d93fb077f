//! A look whose bounds are in successes, when more outcomes have come than it sees.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::support::*;

/// It fails on 3 or fewer successes among the first 13.
const SIMON: &str = include_str!("../reference/sequential/simon.toml");
const CAUTION: &str = "Do not act on this advice";

fn site(plan: &str) -> Site {
    let site = Site::new(plan, &format!("blinded = false\n{FEED}"));
    site.edit("trialwatch.toml", "100ms", "0s");
    site.set_day(40);
    site
}

/// Each row is an outcome and any day. The ids run backward, so that they are no guide to the order.
fn export(rows: &[(bool, Option<u32>)]) -> String {
    let row = |(i, (success, day)): (usize, &(bool, Option<u32>))| {
        let day = day.map_or(String::new(), |day| date(day).to_string());
        format!("s{},{},{day}\n", 900 - i, u8::from(*success))
    };
    rows.iter().enumerate().map(row).fold("subject,outcome,date\n".into(), |all, row| all + &row)
}

/// "0010" as rows, with the day of each place.
fn rows(outcomes: &str, day: impl Fn(u32) -> Option<u32>) -> Vec<(bool, Option<u32>)> {
    outcomes.chars().zip(0..).map(|(outcome, i)| (outcome == '1', day(i))).collect()
}

fn take(site: &Site, rows: &[(bool, Option<u32>)]) -> Value {
    site.take("in/a.csv", export(rows));
    site.status()
}

fn logged_chance(site: &Site) -> Value {
    site.events("--type advice").pop().unwrap()["payload"]["success_probability"].clone()
}

#[test]
fn later_successes_do_not_rescue_a_first_stage_that_failed() {
    let site = site(SIMON);
    let status = take(&site, &rows("1001000001000111", |_| None));
    assert_agrees(&status["looks"][0], &json!({ "at": 13, "fails": 1.0 }), "");
    assert_agrees(&status, &json!({ "phase": "look-due", "success_probability": 0.0 }), "");
    let notes = status["notes"].to_string();
    assert!(
        notes.contains("first 13 of the 16 so far, in the order in which they came, which have 3 successes")
    );
    assert!(!notes.contains(CAUTION), "{notes}");
    // No run of later successes can change that, and the audit and the log agree.
    assert_eq!(status["tipping"]["successes"], Value::Null);
    assert_eq!(site.json("audit --policy optimal")["launch_probability"], 0.0);
    assert!(site.ok("verify --advice").contains("differs on 0 of"));

    // A correction within the first stage does, and the trial is then priced on all that is known.
    let status = take(&site, &rows("1101000001000111", |_| None));
    let past_it = site.json("solve plan.toml --successes 7 --failures 9");
    assert_eq!(status["looks"][0]["fails"], 0.0);
    assert_agrees(&status["options"], &past_it["options"], "");
    let map = site.json("map");
    assert!(site.ok("record look continue").contains("at 13 outcomes"));
    assert_eq!(map["periods"], site.json("map")["periods"]);
}

#[test]
fn dates_outrank_the_rows_and_a_corrected_date_renews_the_advice() {
    let site = site(SIMON);
    let mut rows = rows("1110001000000000", |i| Some(30 - i));
    let status = take(&site, &rows);
    assert!(status["notes"].to_string().contains("by their dates, which have 1 success."), "{status}");
    assert_eq!(status["success_probability"], 0.0);
    let before = logged_chance(&site);
    rows[..3].iter_mut().for_each(|row| row.1 = Some(2));
    let status = take(&site, &rows);
    assert!(status["notes"].to_string().contains("which have 4 successes."), "{status}");
    let chance = &site.json("solve plan.toml --successes 4 --failures 12")["success_probability"];
    assert_agrees(&json!([before, logged_chance(&site)]), &json!([0.0, chance]), "");
}

#[test]
fn an_undated_outcome_leaves_the_others_in_the_order_of_their_dates() {
    let site = site(SIMON);
    take(&site, &rows("1110001000000000", |i| Some(30 - i)));
    site.ok("record outcome n1 failure");
    let status = site.status();
    let notes = status["notes"].to_string();
    assert!(notes.contains("by their dates, which have 1 success.") && !notes.contains(CAUTION), "{notes}");
    assert_eq!(status["success_probability"], 0.0);
}

#[test]
fn a_date_that_would_decide_a_look_is_asked_for_and_may_come_in_any_way() {
    // The first 13 that are dated have 3 successes, and the undated one would be a fourth.
    let undated = rows("11110000000000000", |i| (i > 0).then_some(i + 5));
    let dated = [&[(true, Some(2))], &undated[1..]].concat();
    for way in ["ruling", "in/a.csv", "in/b.csv"] {
        let site = site(SIMON);
        let notes = take(&site, &undated)["notes"].to_string();
        // It is among the first 13 of 17 in 13 places.
        for words in [CAUTION, "no date for 1 outcome", "going on, as in 76.5%", "s900", "outcome --date"] {
            assert!(notes.contains(words), "{words}: {notes}");
        }
        let give = |rows: &[(bool, Option<u32>)]| match way {
            "ruling" => {
                drop(site.ok(&format!("record outcome s900 success --date {}", date(rows[0].1.unwrap()))))
            }
            file => drop(site.take(file, export(rows))),
        };
        give(&[&[(true, Some(39))], &undated[1..]].concat());
        assert_eq!(logged_chance(&site), 0.0, "{way}");
        give(&dated);
        let notes = site.status()["notes"].to_string();
        assert!(notes.contains("which have 4 successes.") && !notes.contains("no date"), "{way}: {notes}");
        assert!(logged_chance(&site).as_f64() > Some(0.1), "{way}");

        // A correction that gives no date leaves the outcome in its place.
        site.ok("record outcome s900 failure");
        site.ok("record outcome s900 success");
        assert!(site.status()["notes"].to_string().contains("which have 4 successes."), "{way}");
        site.ok("verify --advice");
    }
}

#[test]
fn a_trial_that_is_joined_late_has_the_verdict_in_its_past_too() {
    let site = site(&SIMON.replace("[schedule]", "[schedule]\nstart = 2060-01-01\nperiod = 'week'"));
    take(&site, &rows("1001000001000111111", |i| Some(2 * i)));
    let chances = site.json("audit --policy optimal")["success_probability"].clone();
    // The 13th came on day 24, and the fourth week closed with 14.
    let is_open: Vec<bool> = chances.as_array().unwrap().iter().map(|it| it.as_f64() > Some(0.0)).collect();
    assert_eq!(is_open, [true, true, true, true, false, false]);
}

#[test]
fn typed_counts_settle_a_look_only_if_every_order_agrees() {
    let site = site(SIMON);
    let solve = |counts: &str| {
        let solved = site.json(&format!("solve plan.toml --look-due {counts}"));
        (solved["looks"][0]["fails"].as_f64().unwrap(), solved["notes"].to_string())
    };
    assert_eq!(solve("--successes 3 --failures 13"), (1.0, "[]".into()));
    assert_eq!(solve("--successes 7 --failures 9"), (0.0, "[]".into()));
    // All 4 are among the first 13 of 16 with a chance of (13 * 12 * 11 * 10) / (16 * 15 * 14 * 13).
    let (fails, notes) = solve("--successes 4 --failures 12");
    assert!(fails == 1.0 && notes.contains(CAUTION) && notes.contains("futility, as in 60.7% of"), "{notes}");
}

#[test]
fn the_pooled_view_has_the_first_stages_own_chance() {
    let site = site(&SIMON.replace("[trial]", "[trial]\nview = 'pooled'"));
    // Under Beta(2, 4), 13 outcomes have k successes with a chance of (k + 1) C(16 - k, 3) / C(18, 5).
    let fails = f64::from(560 + 2 * 455 + 3 * 364 + 4 * 286) / 8568.0;
    let solved = site.json("solve plan.toml --outcomes 20 --look-due");
    assert_agrees(&solved["looks"][0], &json!({ "at": 13, "fails": fails }), "");
    // A stop costs nothing here, so seeing the data is worth something only if the trial goes on.
    let unblinded = |flag: &str| {
        let compared = site.json(&format!("compare plan.toml --policy blind --outcomes 20 {flag}"));
        compared["price_of_the_blind"]["unblinded"].as_f64().unwrap()
    };
    assert_agrees(&json!(unblinded("--look-due")), &json!((1.0 - fails) * unblinded("")), "");
}

#[test]
fn a_supposed_run_of_successes_counts_toward_a_look_only_until_it_is_full() {
    let plan = SIMON.replace("delay_penalty = 12", "delay_penalty = 6");
    let tipping =
        |outcomes: &str| take(&site(&plan), &rows(outcomes, |_| None))["tipping"]["successes"].clone();
    // With 1 of 11, the first stage can have 3 at most.
    assert_eq!(tipping("10000000000"), Value::Null);
    assert!(tipping("11000000000").is_object());
}

/// Every order that the dates allow is counted.
#[test]
fn random_trials_are_judged_as_a_count_of_their_possible_orders_has_it() {
    let mut seen = std::collections::BTreeSet::new();
    for mut rng in (0..60).map(ChaCha8Rng::seed_from_u64) {
        let at = rng.random_range(4..9);
        let (futility, efficacy, known) =
            (at / 2 - 1, at / 2 + rng.random_range(1..3), at + rng.random_range(1..6));
        let look = format!("at = {at}, futility_successes = {futility}, efficacy_successes = {efficacy}");
        let site = site(&SIMON.replace("at = 13, futility_successes = 3", &look));
        let days = [2, 4, 30][rng.random_range(0..3)];
        let mut rows: Vec<(bool, Option<u32>)> =
            (0..known).map(|_| (rng.random(), Some(rng.random_range(0..days)))).collect();
        let blanks = [0, 0, 1, 3, known - 1, known][rng.random_range(0..6)];
        rows[..blanks].iter_mut().for_each(|row| row.1 = None);
        rows.shuffle(&mut rng);
        let place = |i: usize| if 2 * blanks <= known { rows[i].1 } else { Some(i as u32) };
        // Each that is undated may go anywhere, and each that is dated anywhere among those that it ties with.
        let ways = |part: &[usize]| -> u64 {
            let (dated, undated): (Vec<usize>, Vec<usize>) = part.iter().partition(|&&i| place(i).is_some());
            let ties = |n: usize| dated[..=n].iter().filter(|&&i| place(i) == place(dated[n])).count();
            (0..dated.len()).map(ties).chain((1..=undated.len()).map(|n| dated.len() + n)).product::<usize>()
                as u64
        };
        // Going on, efficacy and futility.
        let mut orders = [0_u64; 3];
        for chosen in (0_u32..1 << known).filter(|chosen| chosen.count_ones() as usize == at) {
            let (first, later): (Vec<usize>, Vec<usize>) = (0..known).partition(|i| chosen >> i & 1 == 1);
            if first
                .iter()
                .all(|&i| later.iter().all(|&j| place(i).zip(place(j)).is_none_or(|(i, j)| i <= j)))
            {
                let successes = first.iter().filter(|&&i| rows[i].0).count();
                orders[usize::from(successes >= efficacy) + 2 * usize::from(successes <= futility)] +=
                    ways(&first) * ways(&later);
            }
        }
        let (all, most) = (orders.iter().sum::<u64>(), *orders.iter().max().unwrap());
        let verdict = orders.iter().position(|&count| count == most).unwrap();

        take(&site, &rows[..rng.random_range(1..=known)]);
        let (status, context) = (take(&site, &rows), format!("{look}: {rows:?}"));
        let [passes, fails] = [1, 2].map(|it| f64::from(verdict == it));
        assert_agrees(&status["looks"][0], &json!({ "at": at, "passes": passes, "fails": fails }), &context);
        let notes = status["notes"].to_string();
        let share =
            notes.split_once("as in ").map(|it| it.1.split('%').next().unwrap().parse::<f64>().unwrap());
        assert_eq!((notes.contains(CAUTION), share.is_some()), (most < all, most < all), "{context}");
        assert!((share.unwrap_or(100.0) - 100.0 * most as f64 / all as f64).abs() < 0.051, "{context}");
        seen.insert((verdict, most < all));
    }
    assert_eq!(seen.len(), 6, "each verdict should come both sure and unsure");
}
