use super::ProblemKind::{Gone, Held};
use super::*;

#[test]
fn a_new_label_counts_its_rows_in_their_old_ranks() {
    given().file("a/1", "aC bC").messages("a0 cC").when().mapping("1C", "0").then("a0 b1 c1", &[]);
}

#[test]
fn a_row_that_an_edit_renewed_keeps_that_rank() {
    given()
        .file("a/1", "a0 b0")
        .file("a/2", "a0 b1")
        .file("a/1", "a1 b0")
        .when()
        .mapping("0", "1")
        .then("a0 b0", &[]);
}

#[test]
fn a_repeat_that_the_new_mapping_tells_apart_becomes_a_correction() {
    let alike =
        given().mapping("CP", "0").file("a/1", "aC b0 c0").file("a/2", "aP").file("a/3", "aC b0 c0 d0");
    alike.when().mapping("C", "P0").then("a1 b0 c0 d0", &[]).mapping("P", "C0").then("a0 b0 c0 d0", &[]);
}

#[test]
fn an_archived_export_is_not_missed_while_a_later_one_repeats_it() {
    let archived = given()
        .file("a/1", "a1 b0 c0")
        .messages("a0")
        .file("a/2", "a1 b0 c0 d0")
        .record(Record::Dismiss)
        .archived("a/1");
    archived.when().mapping("0", "1").then("a1 b1 c1 d1", &[]);
}

#[test]
fn an_archived_file_is_reported_only_if_the_edit_can_matter_to_it() {
    let archived = given().file("a/1", "a1").file("a/2", "b1").archived("a/1");
    archived
        .when()
        .mapping("1C", "0")
        .then("a1 b1", &[])
        .mapping("0", "1")
        .then("a1 b0", &[Gone])
        .accepted()
        .then("a1 b0", &[]);
}

#[test]
fn a_mapping_that_flips_an_unusual_share_is_held_until_accepted_or_restored() {
    let held = || {
        given()
            .file("a/1", "a1 b1 c1")
            .messages("d1 e1")
            .when()
            .mapping("0", "1")
            .then("a1 b1 c1 d1 e1", &[Held; 4])
    };
    held().accepted().configured().then("a0 b0 c0 d0 e0", &[]);
    held().mapping("1", "0").then("a1 b1 c1 d1 e1", &[]);
}

#[test]
fn a_change_of_mode_counts_as_if_it_had_always_been_so() {
    let appended = given().file("a/1", "a1 b1 c1").file("a/2", "a1 b0");
    appended.when().mode(0, Mode::Snapshot).then("a1 b0", &[]).mode(0, Mode::Append).then("a1 b0 c1", &[]);
}

#[test]
fn a_new_mapping_does_not_bring_back_what_a_snapshot_withdrew() {
    given().file("s/1", "a1 bC c1").file("s/2", "a1 dC").when().mapping("1C", "0").then("a1 d1", &[]);
}
