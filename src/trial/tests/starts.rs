//! Who is enrolled. In a row, "@3" is a start on day 3 of 1970.

use super::*;

impl Given {
    /// "3+ 4" is a subject from day 3 who counts, and one from day 4 who is pending.
    #[track_caller]
    fn then_enrolled(self, want: &str) -> Self {
        let entry = |(start, counts): (Option<f64>, bool)| {
            start.map_or("?".into(), |day| day.to_string()) + if counts { "+" } else { "" }
        };
        let mut starts: Vec<String> = self.state.ledger.starts().into_iter().map(entry).collect();
        starts.sort();
        assert_eq!(starts.join(" "), want);
        self
    }

    /// Whether its events from `first` on outdate an advice that was current.
    fn outdates_since(&self, first: usize) -> bool {
        let mut state = TrialState::default();
        for (i, Logged { entry, recorded, .. }) in self.log.iter().enumerate() {
            state.advice.is_current |= i == first;
            if !matches!(entry.event, Event::Advice(_)) {
                state.apply(entry, *recorded);
            }
        }
        first < self.log.len() && !state.advice.is_current
    }
}

#[test]
fn a_subject_is_enrolled_from_its_start_and_keeps_it_with_its_outcome() {
    (given().file("a/1", "a_@1 b_@2 c_ d1").then_enrolled("1 2 ?+"))
        .file("a/2", "a1")
        .then_enrolled("1+ 2 ?+")
        .messages("b0 e_@5 e_@6")
        .then_enrolled("1+ 2+ 6 ?+")
        .ruling("e1")
        .then_enrolled("1+ 2+ 6+ ?+")
        .then("a1 b0 d1 e1", &[]);
}

#[test]
fn a_snapshot_ends_the_enrolment_of_those_it_lacks_but_not_of_one_it_cannot_read() {
    (given().file("s/1", "a_@1 b_@2 c_@3 d1@4").file("s/2", "b?@2 c_@3 d1@4").then_enrolled("2 3 4+"))
        .file("s/3", "a_@1 b_ c_@3 d1@4")
        .then_enrolled("1 3 4+");
}

#[test]
fn in_append_mode_only_a_person_ends_an_enrolment() {
    (given().file("a/1", "a_@1 b_@2").file("a/1", "c_@3 d_@4 e_@5").then_enrolled("1 2 3 4 5"))
        .ruling("b-")
        .file("a/2", "b_@2")
        .then_enrolled("1 3 4 5");
}

#[test]
fn corrected_starts_cause_no_hold_and_overturn_no_ruling() {
    for feed in ["a", "s"] {
        (given().file(&format!("{feed}/1"), "a1@1 b1@1 c1@1 d1@1 e0@1 f0@1 g_@1").ruling("f1"))
            .when()
            .file(&format!("{feed}/2"), "a1@2 b1@2 c1@2 d1@2 e0@2 f0@2 g_@2")
            .then("a1 b1 c1 d1 e0 f1", &[])
            .then_enrolled("2 2+ 2+ 2+ 2+ 2+ 2+");
    }
}

#[test]
fn an_old_export_brings_back_no_start() {
    for feed in ["a", "s"] {
        let name = |number: u32| format!("{feed}/{number}");
        let trial = given().file(&name(1), "a1@1 b_@2").file(&name(2), "a1@1 b_@3").then_enrolled("1+ 3");
        let long_ago = trial.now - TimeDelta::days(9);
        let trial = trial.file(&name(3), "a1@1 b_@2").then_enrolled("1+ 3");
        trial.file_of(&name(0), "b_@9", long_ago).then_enrolled("1+ 3");
    }
}

#[test]
fn a_new_mapping_reads_the_starts_again_and_keeps_those_of_files_that_are_gone() {
    (given().file("a/1", "a_@1").file("a/2", "b_@2 cY@3").messages("dY@4").archived("a/1"))
        .then_enrolled("1 2")
        .when()
        .mapping("1Y", "0")
        .then_enrolled("1 2 3+ 4+");
}

#[test]
fn the_advice_is_outdated_exactly_when_the_starts_change() {
    type Step = fn(Given) -> Given;
    let steps: [(Step, bool); 6] = [
        (|it| it.file("s/2", "a1@1 b_@2 c_@3 d_"), false),
        (|it| it.file("s/3", "a1@1 b_@2 c_@3 d_@4"), true),
        (|it| it.file("s/4", "a1@2 b_@2 c_@3 d_@4"), true),
        (|it| it.file("s/5", "a1@2 c_@3 d_@4"), true),
        (|it| it.ruling("c-"), true),
        (|it| it.messages("d_@4"), false),
    ];
    let mut trial = given().file("s/1", "a1@1 b_@2 c_@3");
    for (i, (step, outdates)) in steps.into_iter().enumerate() {
        let first = trial.log.len();
        trial = step(trial);
        assert_eq!(trial.outdates_since(first), outdates, "step {i}");
    }
}
