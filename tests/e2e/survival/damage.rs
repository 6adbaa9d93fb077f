//! Exports that are damaged in ways that only the one before them can show, and cleaning that is not damage.

use serde_json::json;

use super::{UNTIMED, take, untimed};
use crate::support::patients::*;
use crate::support::*;

/// How a trial's exports are laid out.
struct Layout {
    mode: &'static str,
    sites: usize,
    id: fn(usize, usize) -> String,
    is_sorted_by_id: bool,
}

const LAYOUTS: [Layout; 3] = [
    Layout {
        mode: "snapshot",
        sites: 12,
        id: |site, n| format!("ONC-{}-{n:03}", 101 + site),
        is_sorted_by_id: true,
    },
    Layout {
        mode: "append",
        sites: 20,
        id: |site, n| format!("{}{n:03}", 101 + site),
        is_sorted_by_id: false,
    },
    Layout {
        mode: "snapshot",
        sites: 40,
        id: |site, n| format!("DE{}/{n}", 101 + site),
        is_sorted_by_id: false,
    },
];

impl Layout {
    fn site(&self) -> Site {
        untimed(&format!("mode = '{}'", self.mode))
    }

    /// All 615 have started by day 300.
    fn on(&self, day: u32) -> Vec<Patient> {
        let mut trial = patients(7, 615, 300, [1500.0, 1100.0]);
        for (i, patient) in trial.iter_mut().enumerate() {
            patient.id = (self.id)(i % self.sites, 1 + i / self.sites);
        }
        if self.is_sorted_by_id {
            trial.sort_by(|a, b| a.id.cmp(&b.id));
        }
        as_of(&trial, day)
    }

    fn is_at(&self, site: usize, patient: &Patient) -> bool {
        (1..60).any(|n| (self.id)(site, n) == patient.id)
    }
}

#[track_caller]
fn assert_asks(site: &Site, kind: &str, words: &str) {
    let mut asked = site.problems().into_iter().zip(site.reasons());
    assert!(asked.any(|problem| problem.0 == kind && problem.1.contains(words)), "{:#?}", site.reasons());
}

#[test]
fn an_export_that_lacks_its_last_rows_loses_nobody_and_says_how_many() {
    for (layout, lost) in LAYOUTS.iter().zip([45, 200, 3]) {
        let (site, [first, second]) = (layout.site(), [400, 430].map(|day| layout.on(day)));
        take(&site, "in/1.csv", export(&first));
        let status = take(&site, "in/2.csv", export(&second[..615 - lost]));
        assert!(agrees(&status, &[&second[..615 - lost], &first[615 - lost..]].concat()));
        assert_asks(&site, "suspect", &format!("it lacks {lost} subjects"));
        // It is not taken for the new normal, and a whole export ends it.
        take(&site, "in/3.csv", export(&layout.on(440)[..615 - lost]));
        assert_asks(&site, "suspect", "may be cut short");
        assert!(agrees(&take(&site, "in/4.csv", export(&layout.on(460))), &layout.on(460)));
        assert_eq!(site.reasons(), [""; 0]);
        site.ok("verify");
    }
}

#[test]
fn a_cut_export_still_makes_its_look_due_in_the_pooled_view() {
    let layout = &LAYOUTS[2];
    let events = |rows: &[Patient]| rows.iter().filter(|it| it.has_event).count();
    let (first, second) = (layout.on(400), layout.on(430));
    let at = events(&second[..570]) + events(&first[570..]);
    let looks = format!("view = 'pooled', looks = [{{ at = {at}, futility_z = 0 }}], events =");
    let site = Site::new(&UNTIMED.replace("events =", &looks), &format!("{FEED}mode = 'snapshot'"));
    take(&site, "in/1.csv", export(&first));
    assert_eq!(take(&site, "in/2.csv", export(&second[..570]))["phase"], "look-due");
    assert_asks(&site, "suspect", "it lacks 45 subjects");
}

#[test]
fn a_site_that_is_missing_is_retracted_only_once_that_is_accepted() {
    let (layout, site) = (&LAYOUTS[0], LAYOUTS[0].site());
    let without = |day| layout.on(day).into_iter().filter(|it| !layout.is_at(2, it)).collect::<Vec<_>>();
    site.edit("trialwatch.toml", "mode", "hold_above = 0.2\nmode");
    take(&site, "in/1.csv", export(&layout.on(400)));
    assert_eq!(take(&site, "in/1.csv", export(&without(430)))["survival"]["subjects"], 615);
    assert_asks(&site, "suspect", "whose ids begin \"ONC-103-\", 52 of 52 subjects are missing");
    let rows = &site.status()["rows"];
    assert_eq!((&rows["read"], &rows["counted"]), (&json!(615), &json!(615)));

    // Reading the file again must not let the damage in by another door.
    site.edit("trialwatch.toml", "mode", "missing = 'UNK'\nmode");
    site.fails("run --once", 1, "set aside as damaged");
    site.edit("trialwatch.toml", "missing = 'UNK'\n", "");
    site.ok("run --once");
    site.ok("record accept");
    site.ok("run --once");
    assert!(agrees(&site.status(), &without(430)) && site.problems().is_empty());
}

#[test]
fn one_site_in_another_unit_is_named_and_moves_nothing() {
    for (layout, unit) in LAYOUTS.iter().zip([30, 7, 30]) {
        let (site, [first, second]) = (layout.site(), [400, 430].map(|day| layout.on(day)));
        site.edit("trialwatch.toml", "mode", "hold_above = 0.2\nmode");
        take(&site, "in/1.csv", export(&first));
        let of_site = |other: &dyn Fn(usize) -> Patient| -> Vec<Patient> {
            (0..615).map(|i| if layout.is_at(4, &second[i]) { other(i) } else { second[i].clone() }).collect()
        };
        let sent = of_site(&|i| Patient { days: second[i].days / unit, ..second[i].clone() });
        assert!(agrees(&take(&site, "in/2.csv", export(&sent)), &of_site(&|i| first[i].clone())));
        assert_asks(&site, "suspect", "as if the unit had changed");
        assert!(site.reasons().concat().contains("105"));
    }
}

#[test]
fn a_site_that_has_always_sent_months_is_named_until_that_is_dismissed() {
    let (layout, site) = (&LAYOUTS[0], LAYOUTS[0].site());
    let in_months = |day| {
        let row = |line: &str| match line.starts_with("ONC-105") {
            true => line.rsplit_once(',').map(|(start, flag)| format!("{start}.25,{flag}\n")).unwrap(),
            false => format!("{line}\n"),
        };
        export(&layout.on(day)).lines().map(row).collect::<String>()
    };
    take(&site, "in/1.csv", in_months(400));
    assert_asks(&site, "suspect", "\"ONC-105-\" have a fraction");
    site.ok("record dismiss");
    take(&site, "in/2.csv", in_months(430));
    assert_eq!(site.reasons(), [""; 0]);
}

#[test]
fn a_renamed_site_is_the_same_subjects_and_a_retraction_follows_its_subject() {
    for layout in &LAYOUTS {
        let (site, withdrawn) = (layout.site(), (layout.id)(2, 12));
        let renamed = |day| -> Vec<Patient> {
            let rename = |it: Patient| match layout.is_at(2, &it) {
                true => Patient { id: it.id.replacen("103", "203", 1), ..it },
                false => it,
            };
            layout.on(day).into_iter().map(rename).collect()
        };
        let before =
            take(&site, "in/1.csv", export(&layout.on(400)))["survival"]["subjects"].as_u64().unwrap();
        site.ok(&format!("record retract {withdrawn} --reason consent"));
        assert_eq!(take(&site, "in/2.csv", export(&renamed(430)))["survival"]["subjects"], before - 1);
        assert_asks(&site, "held", "the same subjects seem to return under new ids");
        // The message's own command is the one that is right.
        let reason = site.reasons().concat();
        site.ok(reason.split('`').nth(1).unwrap().trim_start_matches("trialwatch "));
        let now = withdrawn.replacen("103", "203", 1);
        for (name, day) in [("in/2.csv", 430), ("in/3.csv", 460)] {
            let counted: Vec<Patient> = renamed(day).into_iter().filter(|it| it.id != now).collect();
            assert!(agrees(&take(&site, name, export(&renamed(day))), &counted), "{:?}", site.reasons());
        }
        assert!(site.ok(&format!("explain {now}")).contains("consent") && site.problems().is_empty());

        site.edit("trialwatch.toml", "mode", "missing = 'UNK'\nmode");
        let ran = site.run("run --once");
        assert_eq!(site.status()["survival"]["subjects"], before - 1);
        assert_eq!(ran.err.contains("ids that were since replaced"), layout.mode == "append", "{}", ran.err);
        site.ok("verify");
    }
}

#[test]
fn a_retracted_subject_who_alone_returns_under_a_new_id_is_held() {
    let site = Site::new(COUNTING, &format!("{FEED}mode = 'snapshot'"));
    site.take("in/1.csv", csv("101-0011 101-0020 101-0031 103-0121"));
    site.ok("record retract 103-012 --reason consent");
    site.write("in/2.csv", csv("101-0011 101-0020 101-0031 203-0121"));
    site.fails("run --once", 1, "a person has ruled on \"103-012\"");
    site.ok("record accept --same-subjects");
    assert_eq!((site.once(), site.problems()), ([2, 1, 0], vec![]));
    // With so little to go on, a person may as well say that it is someone else.
    site.write("in/3.csv", csv("101-0011 101-0020 101-0031 303-0121"));
    site.fails("run --once", 1, "if they are different subjects");
    site.ok("record accept");
    assert_eq!((site.once(), site.problems()), ([3, 1, 0], vec![]));
    site.fails("record accept --same-subjects", 1, "no file with new ids");
}

#[test]
fn subjects_who_leave_as_others_enrol_with_their_numbers_need_nobody() {
    for (layout, name) in LAYOUTS.iter().zip(["in/2.csv", "in/1.csv", "in/2.csv"]) {
        let (site, mut rows) = (untimed(""), layout.on(400));
        take(&site, "in/1.csv", export(&rows));
        for (from, number) in [(7, 9), (3, 5), (9, 11)] {
            let leaver = rows.iter().position(|it| it.id == (layout.id)(from, number)).unwrap();
            let id = (layout.id)(60 + from, number);
            rows[leaver] = Patient { id, start: 390, days: 10, has_event: false, ..rows[leaver].clone() };
        }
        assert_eq!(take(&site, name, export(&rows))["survival"]["subjects"], 618);
        assert_eq!(site.reasons(), [""; 0]);
    }
}

#[test]
fn a_later_export_settles_an_old_one_sent_again_though_it_lacks_a_subject() {
    for (mode, later) in
        [("append", "a0 b1 c1 e1"), ("snapshot", "a0 b1 c1 e1"), ("append", "e0 d0 c1 b1 f1")]
    {
        let site = Site::new(COUNTING, &format!("{FEED}mode = '{mode}'"));
        for (name, rows) in
            [("in/1.csv", "a1 b1 c1 d0"), ("in/2.csv", "a0 b1 c1 d0"), ("in/3.csv", "a1 b1 c1 d0")]
        {
            site.take(name, csv(rows));
        }
        assert_eq!(site.problems(), ["doubtful"]);
        site.take("in/4.csv", csv(later));
        assert_eq!(site.reasons(), [""; 0]);
    }
}

#[test]
fn an_imports_profile_is_in_check_history_and_the_log_unless_that_is_blind() {
    for blinded in [false, true] {
        let site = Site::new(COUNTING, &format!("blinded = {blinded}\n{FEED}mode = 'snapshot'"));
        site.take("in/1.csv", csv("a1 b1 c0"));
        site.write("in/2.csv", csv("a0 c0 d1 e1"));
        let words = "as the newest export: 2 subjects added, 1 removed, 1 changed";
        let flowed = |text: String| text.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(flowed(site.ok("check")).contains(words));
        let want = json!([{ "profile": null }, { "profile": { "taken_as": "newest", "changes": { "come": 2, "go": 1, "flip": 1 } } }]);
        assert_agrees(&site.json("check")["trials"][0]["files"], &want, "");
        let log = site.run("run --once").err;
        assert!(
            log.contains("read in/2.csv")
                && log.contains(words) != blinded
                && log.contains("added") != blinded,
            "{log}"
        );
        assert!(flowed(site.ok("history --type import")).contains(words));
    }
}

#[test]
fn a_hold_for_new_ids_shows_what_else_the_file_would_do() {
    let (layout, site) = (&LAYOUTS[0], LAYOUTS[0].site());
    take(&site, "in/1.csv", export(&layout.on(400)));
    take(&site, "in/2.csv", export(&layout.on(430)[..500]).replace("ONC-103", "ONC-203"));
    assert_asks(&site, "held", "remove 115 and change 0");
    assert_asks(&site, "held", "it lacks 115 subjects");
}

#[test]
fn a_report_outlasts_a_renaming_a_copy_and_an_edit_of_the_mapping() {
    let (layout, site) = (&LAYOUTS[1], LAYOUTS[1].site());
    take(&site, "in/1.csv", export(&layout.on(400)));
    let cut = export(&layout.on(430)[..560]);
    take(&site, "in/2.csv", &cut);
    let disturbances: [&dyn Fn(); 3] =
        [&|| site.rename("in/2.csv", "in/renamed.csv"), &|| site.write("in/copy.csv", &cut), &|| {
            site.edit("trialwatch.toml", "mode", "missing = 'UNK'\nmode")
        }];
    for disturb in disturbances {
        disturb();
        site.ok("run --once");
        assert_asks(&site, "suspect", "it lacks 55 subjects");
    }
    take(&site, "in/3.csv", export(&layout.on(430)));
    assert_eq!(site.reasons(), [""; 0]);
}

#[test]
fn files_of_new_rows_or_of_one_site_lack_nobody() {
    let (layout, site) = (&LAYOUTS[0], untimed(""));
    let rows = layout.on(400);
    rows.chunks(205).for_each(|new| drop(take(&site, "in/new.csv", export(new))));
    take(&site, "in/all.csv", export(&layout.on(410)));
    let one_site: Vec<Patient> = layout.on(420).into_iter().filter(|it| layout.is_at(4, it)).collect();
    take(&site, "in/105.csv", export(&one_site));
    assert_eq!(site.reasons(), [""; 0]);
}

#[test]
fn a_subject_who_moves_to_another_id_in_append_mode_is_named() {
    let (layout, site) = (&LAYOUTS[0], untimed(""));
    take(&site, "in/1.csv", export(&layout.on(400)));
    take(&site, "in/2.csv", export(&layout.on(430)).replace("ONC-103-002", "ONC-107-099"));
    assert_asks(&site, "row", "\"ONC-103-002\" was counted and another id has taken its row");
}

#[test]
fn a_first_event_stands_against_a_later_files_intervals_and_a_cumulative_export_corrects_it() {
    let site = untimed("repeats = 'first-event'");
    let events = |name: &str, rows: &str| {
        take(&site, name, format!("subject,arm,time,event\n{rows}"))["survival"]["events"].clone()
    };
    assert_eq!(events("in/1.csv", "a,control,130,1\nb,control,90,1\nc,treatment,50,0\n"), 2);
    assert_eq!(events("in/2.csv", "a,control,230,0\nc,treatment,150,0\n"), 2);
    assert_asks(&site, "row", "\"a\" has an earlier success or event");
    assert_eq!(
        events("in/3.csv", "a,control,130,0\na,control,260,0\nb,control,90,1\nc,treatment,180,0\n"),
        1
    );
    assert_eq!(site.reasons(), [""; 0]);
}
