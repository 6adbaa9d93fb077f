//! One trial in many layouts. `init` must read each rightly, or leave a problem.
//!
//! A layout is a header and a template for each subject's rows. `<a|b>` is `a` after an event and
//! `b` when censored, and `[a|b]` is `a` on treatment and `b` on control.

use chrono::Days;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use super::UNTIMED;
use super::cases::{confirm, run};
use super::inputs::CONTINUOUS;
use crate::support::patients::*;
use crate::support::*;

const CUT_OFF: u32 = 700;

fn choose(template: &str, [open, close]: [char; 2], is_first: bool) -> String {
    let Some((before, rest)) = template.split_once(open) else { return template.into() };
    let (choices, after) = rest.split_once(close).unwrap();
    let (first, second) = choices.split_once('|').unwrap();
    format!("{before}{}{}", if is_first { first } else { second }, choose(after, [open, close], is_first))
}

fn rows(template: &str, it: &Patient) -> String {
    let (start, days) = (date(it.start), f64::from(it.days));
    let end = start + Days::new(it.days.into());
    let fields = [
        ("{id}", it.id.clone()),
        ("{start}", start.to_string()),
        ("{sas_start}", start.format("%d%b%Y").to_string()),
        ("{start_month}", start.format("%Y-%m").to_string()),
        ("{start_unk}", start.format("UN-%b-%Y").to_string()),
        ("{end}", end.to_string()),
        ("{sas_end}", end.format("%d%b%Y").to_string()),
        ("{days}", days.to_string()),
        ("{half}", (it.days / 2).to_string()),
        ("{later}", (it.days + 30).to_string()),
        ("{aval}", (days + 1.0).to_string()),
        ("{weeks}", format!("{:.3}", days / 7.0)),
        ("{months}", format!("{:.4}", days / 30.4375)),
        ("{years}", format!("{:.5}", days / 365.25)),
        ("{reason}", (1 + it.start % 9).to_string()),
    ];
    let chosen = choose(&choose(template, ['[', ']'], !it.is_control), ['<', '>'], it.has_event);
    fields.iter().fold(chosen, |text, (field, value)| text.replace(field, value)).replace("{below}", "<")
        + "\n"
}

/// Drafts a feed for the subjects in a layout, and gives the keys that are guesses.
fn drafted(layout: &str, subjects: &[Patient], plan: &str) -> (Site, Value) {
    let (site, (header, template)) = (Site::empty(), layout.split_once("\n=\n").unwrap());
    site.set_day(CUT_OFF + 1);
    site.write("a.csv", subjects.iter().fold(format!("{header}\n"), |all, it| all + &rows(template, it)));
    let endpoint = if plan == CONTINUOUS { "--endpoint continuous" } else { "" };
    let guesses = site.json(&format!("init --from a.csv {endpoint}"))["unconfirmed"].clone();
    site.write("plan.toml", plan);
    (site, guesses)
}

fn trial() -> Vec<Patient> {
    as_of(&patients(7, 120, 400, [600.0, 350.0]), CUT_OFF)
}

/// Each kind of export, its layout, and the keys that `init` cannot be sure of.
const TIMES: &[(&str, &str, &[&str])] = &[
    ("a flag of 1 and 2", "id,arm,randdt,time,status\n=\n{id},[Drug|Placebo],{start},{days},<2|1>", &[]),
    (
        "a flag of 1 and 2",
        "id;arm;randdt;weeks;status\n=\n{id};[Drug|Placebo];{sas_start};{weeks};<1|2>",
        &[],
    ),
    ("a flag of 0 and 1", "id,arm,randdt,days,censor\n=\n{id},[Drug|Placebo],{start},{days},<1|0>", &[]),
    ("a flag and no dates", "id,arm,days,status\n=\n{id},[Drug|Placebo],{days},<2|1>", &["event"]),
    (
        "a good event",
        "id,arm,days_to_discharge,event\n=\n{id},[Drug|Placebo],{days},<1|0>",
        &["trial.better"],
    ),
    (
        "a good event",
        "USUBJID,TRTP,PARAM,AVAL,CNSR\n=\n{id},[Drug|Placebo],Time to Healing,{aval},<0|1>",
        &["trial.better"],
    ),
    (
        "recurrent events",
        "id,arm,time1,time2,event\n=\n{id},[Drug|Placebo],0,{days},<1|0><\n{id},[Drug|Placebo],{days},{later},1|>",
        &[],
    ),
    (
        "recurrent events",
        "id,arm,days,event\n=\n<{id},[Drug|Placebo],{later},0\n|>{id},[Drug|Placebo],{days},<1|0>",
        &["repeats"],
    ),
    (
        "start and stop",
        "id,arm,start,end,death\n=\n{id},[Drug|Placebo],{half},{days},<1|0>\n{id},[Drug|Placebo],0,{half},0",
        &[],
    ),
    (
        "start and stop",
        "id,trt,randdt,tstart,tstop,event\n=\n{id},[A|Control],{start},0,{half},no\n{id},[A|Control],{start},{half},{days},<yes|no>",
        &[],
    ),
    ("dates only", "USUBJID,TRTP,STARTDT,ADT,CNSR\n=\n{id},[Drug|Placebo],{sas_start},{sas_end},<0|1>", &[]),
    (
        "dates only",
        "id,arm,last_seen,randomised,died_on,status\n=\n{id},[Drug|Placebo],<{start}|{end}>,{start},<{end}|NA>,<Died|Alive>",
        &[],
    ),
    (
        "two times",
        "id,arm,days_to_last_follow_up,days_to_death,vital_status\n=\n{id},[Drug|Placebo],<{half}|{days}>,<{days}|NA>,<Deceased|Living>",
        &[],
    ),
    (
        "two times",
        "id,arm,age_years,death_months,followup_months,died\n=\n{id},[Drug|Placebo],61,<{months}|>,<|{months}>,<Y|N>",
        &[],
    ),
    ("reasons for censoring", "USUBJID,TRTP,AVAL,CNSR\n=\n{id},[Drug|Placebo],{aval},<0|{reason}>", &[]),
    (
        "reasons for censoring",
        "id,arm,start,time,censored\n=\n{id},[Drug|Placebo],{start},{days},<0|1{reason}>",
        &[],
    ),
    (
        "comments",
        "#Patient,Arm,Status,Months\n#STRING,STRING,STRING,NUMBER\nPATIENT_ID,ARM,OS_STATUS,OS_MONTHS\n=\n{id},[Drug|Placebo],<1:DECEASED|0:LIVING>,{months}",
        &[],
    ),
    (
        "comments",
        "# Exported by hand, for the committee, in one go, today\nid,arm,time,status\n=\n{id},[Drug|Placebo],{days} days,<Dead|Alive>",
        &[],
    ),
    (
        "mixed units",
        "USUBJID,TRTP,PARAMCD,PARAM,AVAL,CNSR\n=\n{id},[Drug|Placebo],DOR,Response (days),{half},0\n{id},[Drug|Placebo],OS,Survival (years),{years},<0|1>",
        &["where.PARAMCD"],
    ),
    (
        "mixed units",
        "USUBJID,TRTP,PARAMCD,STARTDT,ADT,AVAL,CNSR\n=\n{id},[Drug|Placebo],OS,{start},{end},{weeks},<0|1>\n{id},[Drug|Placebo],PFS,{start},{end},{aval},0",
        &["where.PARAMCD"],
    ),
    ("day 1", "id,arm,start,end_date,days,event\n=\n{id},[Drug|Placebo],{start},{end},{aval},<1|0>", &[]),
    ("day 0", "USUBJID,TRTP,STARTDT,ADT,AVAL,CNSR\n=\n{id},[Drug|Placebo],{start},{end},{days},<0|1>", &[]),
    (
        "a population",
        "USUBJID,TRTP,ITTFL,FASFL,AVAL,CNSR\n=\n{id},[Drug|Placebo],Y,<N|Y>,{aval},<0|1>\nX{id},Drug,N,N,{half},0",
        &[],
    ),
    (
        "analysis rows",
        "USUBJID,TRTP,PARAMCD,ANL01FL,RANDFL,AVAL,CNSR\n=\n{id},[Drug|Placebo],OS,,Y,{half},0\n{id},[Drug|Placebo],OS,Y,Y,{aval},<0|1>",
        &[],
    ),
    (
        "another parameter's flag",
        "USUBJID,TRTP,PARAMCD,ANL01FL,AVAL,CNSR\n=\n{id},[Drug|Placebo],OS,,{aval},<0|1>\n{id},[Drug|Placebo],PFS,Y,{half},0",
        &["where.PARAMCD"],
    ),
    (
        "two evaluators",
        "USUBJID,TRTP,PARAMCD,PARQUAL,AVAL,CNSR\n=\n{id},[Drug|Placebo],PFS,INVESTIGATOR,{half},0\n{id},[Drug|Placebo],PFS,CENTRAL,{aval},<0|1>",
        &["where.PARQUAL"],
    ),
];

#[test]
fn times_of_each_kind_are_drafted_rightly() {
    let (subjects, mut wrong) = (trial(), Vec::new());
    let truth =
        run(&drafted("subject,arm,time,event\n=\n{id},[treatment|control],{days},<1|0>", &subjects, UNTIMED)
            .0)
        .1;
    for (kind, layout, unsure) in TIMES {
        let (site, guesses) = drafted(layout, &subjects, UNTIMED);
        confirm(&site);
        let (code, status) = run(&site);
        let days = |status: &Value| status["survival"]["median_days"].as_f64().unwrap_or(0.0);
        let cut_off = &status["survival"]["cut_off"];
        let is_right = agrees(&status, &subjects)
            && (days(&status) - days(&truth)).abs() < 1.1
            && (cut_off.is_null() || *cut_off == json!(date(CUT_OFF)));
        if !(is_right && code == Some(0) && guesses == json!(unsure) && status["problems"] == json!([])) {
            wrong.push(format!(
                "{kind}: {}\n{}\n{}",
                site.read("trialwatch.toml"),
                status["survival"],
                status["problems"]
            ));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
}

#[test]
fn partial_starts_are_reported_and_put_no_follow_up_past_the_cut_off() {
    for start in ["{start_month}", "<{start}|{start_unk}>"] {
        let layout = format!("id,arm,start,time,event\n=\n{{id}},[Drug|Placebo],{start},{{days}},<1|0>");
        let status = run(&drafted(&layout, &trial(), UNTIMED).0).1;
        assert!(agrees(&status, &trial()) && status["problems"].to_string().contains("partial dates"));
        assert!(status["survival"]["cut_off"].as_str() <= Some(&*date(CUT_OFF).to_string()));
    }
}

#[test]
fn values_below_a_limit_count_and_imputed_ones_do_not() {
    let subjects = trial();
    let events = subjects.iter().filter(|it| it.has_event).count();
    for (layout, known) in [
        ("id,arm,value\n=\n{id},[Drug|Placebo],<{below}0.5|{months}>", subjects.len()),
        ("USUBJID;TRTP;AVAL\n=\n{id};[Drug|Placebo];<{months}|{below}= 20>", subjects.len()),
        ("USUBJID,TRTP,CHG,DTYPE\n=\n{id},[Drug|Placebo],{months},<|WOCF>", events),
        (
            "USUBJID,TRTP,AVISIT,CHG,DTYPE\n=\n{id},[Drug|Placebo],Week 4,1,\n{id},[Drug|Placebo],Week 12,{weeks},<AVERAGE|BOCF>",
            events,
        ),
    ] {
        let (site, _) = drafted(layout, &subjects, CONTINUOUS);
        confirm(&site);
        let status = run(&site).1;
        assert_eq!(
            (&status["evidence"]["known"], &status["problems"]),
            (&json!(known), &json!([])),
            "{layout}"
        );
    }
}

fn random_layout(rng: &mut ChaCha8Rng) -> String {
    let units = ["{days}", "{aval}", "{weeks}", "{months}", "{years}"];
    let unit = *units.choose(rng).unwrap();
    let named = unit.trim_matches(['{', '}']).replace("aval", "days");
    let time =
        [("time", unit), ("AVAL", unit), ("futime", unit), (&named, unit), ("time", "{months} months")];
    let flags = [
        ("event", "<1|0>"),
        ("CNSR", "<0|{reason}>"),
        ("status", "<1|0>"),
        ("status", "<0|1>"),
        ("status", "<2|1>"),
        ("status", "<1|2>"),
        ("censor", "<1|0>"),
        ("censor", "<0|1>"),
        ("vital_status", "<Dead|Alive>"),
        ("os_status", "<1:DECEASED|0:LIVING>"),
        ("status", "<relapse|well>"),
    ];
    let arms = [
        "[Drug|Placebo]",
        "[Drug|Placebo]",
        "[Active|Control]",
        "[Drug + standard care|Chemotherapy]",
        "[A|B]",
    ];
    let starts = [("STARTDT", "{sas_start}"), ("randdt", "{start}"), ("site", "north")];
    let others = [("ADT", "{end}"), ("sex", "F"), ("ITTFL", "Y")];
    let mut columns = vec![("USUBJID", "{id}"), ("arm", *arms.choose(rng).unwrap())];
    columns.extend([&time[..], &flags, &starts, &others].map(|choices| *choices.choose(rng).unwrap()));
    columns.rotate_left(rng.random_range(0..6));
    let (names, cells): (Vec<&str>, Vec<&str>) = columns.into_iter().unzip();
    let delimiter = *[",", ";", "\t"].choose(rng).unwrap();
    format!("{}\n=\n{}", names.join(delimiter), cells.join(delimiter))
}

#[test]
fn a_random_trial_in_a_random_layout_is_read_rightly_or_leaves_a_problem() {
    let (trials, mut settled) = (80, 0);
    for seed in 0..trials {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let medians = [(); 2].map(|()| rng.random_range(150.0..1200.0));
        let all = patients(seed, rng.random_range(20..200), rng.random_range(30..650), medians);
        // Censored subjects were last seen at a visit some time before the cut-off.
        let between_visits = *[1, 30, 90].choose(&mut rng).unwrap();
        let mut subjects = as_of(&all, CUT_OFF);
        for it in subjects.iter_mut().filter(|it| !it.has_event) {
            it.days -= it.days % between_visits;
        }
        let layout = random_layout(&mut rng);
        let (site, guesses) = drafted(&layout, &subjects, UNTIMED);
        let status = run(&site).1;
        let context =
            format!("seed {seed}: {layout}\n{}\n{}", site.read("trialwatch.toml"), status["problems"]);
        // Any guess is a problem, as another test shows.
        if guesses == json!([]) {
            assert_eq!(status["problems"], json!([]), "{context}");
            let last = subjects.iter().map(|it| it.start + it.days).max().unwrap();
            let cut_off = status["survival"]["cut_off"].as_str().map(|text| text.parse().unwrap());
            let is_dated = cut_off.is_none_or(|day| (date(last - 90)..=date(last + 1)).contains(&day));
            assert!(agrees(&status, &subjects) && is_dated, "{context}\n{}", status["survival"]);
            settled += 1;
        }
    }
    assert!(3 * settled > trials, "only {settled} needed no person");
}
