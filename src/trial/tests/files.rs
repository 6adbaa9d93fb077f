use super::ProblemKind::{Doubtful, Held, Row};
use super::*;

#[test]
fn an_edit_of_an_old_file_renews_only_the_row_that_changed() {
    given()
        .file("a/1", "a0 b0 c0")
        .file("a/2", "a1 b1 c0")
        .when()
        .file("a/1", "a0 b0 c1")
        .then("a1 b1 c1", &[]);
}

#[test]
fn a_mended_row_keeps_its_rank() {
    given().file("a/1", "a? b1").file("a/2", "a0").when().file("a/1", "a1 b1").then("a0 b1", &[]);
}

#[test]
fn a_save_that_was_read_halfway_undoes_no_correction() {
    let halfway = given().file("a/1", "b0 a0").file("a/2", "a1").file("a/1", "b0").then("a1 b0", &[]);
    halfway.when().file("a/1", "b0 a0").then("a1 b0", &[Row]);
}

#[test]
fn a_rolling_file_can_say_a_value_again() {
    given()
        .file("a/today", "a0")
        .file("a/fix", "a1")
        .file("a/today", "b0")
        .when()
        .file("a/today", "a0 c0")
        .then("a0 b0 c0", &[]);
}

#[test]
fn a_row_whose_id_is_filled_in_keeps_its_rank() {
    given().file("a/1", "a0 ?").file("a/2", "c1").when().file("a/1", "a0 c0").then("a0 c1", &[]);
}

#[test]
fn a_refused_file_that_is_mended_keeps_its_place() {
    for folder in ["a", "s"] {
        let [first, second] = [1, 2].map(|n| format!("{folder}/{n}"));
        given()
            .refused(&first)
            .file(&second, "a1 b1 c0")
            .when()
            .file(&first, "a0 b0")
            .then("a1 b1 c0", &[Doubtful]);
    }
}

#[test]
fn a_mended_cumulative_export_does_not_overrule_the_one_after_it() {
    let weeks = given().file("a/1", "a0 b0 c0").refused("a/2").file("a/3", "a1 b0 c0 d1 e0");
    weeks.when().file("a/2", "a0 b0 c0 d0").then("a1 b0 c0 d1 e0", &[Doubtful]);
}

#[test]
fn an_old_export_that_is_renamed_and_edited_undoes_no_correction() {
    let weeks = || given().file("a/1", "a0 b0 c0").file("a/2", "a1 b0 c0 d0");
    weeks().when().archived("a/1").file("a/first", "a0 b0 c1").then("a1 b0 c1 d0", &[Doubtful]);
    weeks().when().file("a/copy", "a0 b0 c1").then("a1 b0 c0 d0", &[Doubtful]);
    weeks().when().file("a/copy", "a0 b0 c0 e_").then("a1 b0 c0 d0", &[Doubtful]);
}

#[test]
fn an_export_that_is_behind_by_both_its_name_and_its_rows_is_old_news() {
    given().file("a/week-10", "a1 b0 c0").when().file("a/week-9", "a0 b0").then("a1 b0 c0", &[Doubtful]);
}

#[test]
fn an_older_file_of_another_feed_overrules_nothing() {
    given()
        .file("a/1", "a1")
        .when()
        .file_of("s/1", "a0 b0", parse("2029-01-01").unwrap())
        .then("a1 b0", &[Row]);
}

#[test]
fn of_two_late_files_the_newer_stands() {
    let late = given().file("a/3", "b0").file_of("a/2", "a1", parse("2029-02-01").unwrap());
    late.when().file_of("a/1", "a0 c0", parse("2029-01-01").unwrap()).then("a1 b0 c0", &[Row]);
}

#[test]
fn a_new_export_with_an_archived_ones_rows_is_doubted_even_if_that_was_touched() {
    let archived = given().file("s/1", "a0 b0").file("s/1", "a0 b0").archived("s/1").file("s/2", "a1 b0");
    archived.when().file("s/3", "a0 b0").then("a1 b0", &[Doubtful]);
}

#[test]
fn an_id_that_is_edited_in_place_is_reported_until_the_old_one_is_retracted() {
    given()
        .file("a/1", "a1 b1 c0")
        .when()
        .file("a/1", "a1 b1 cc0")
        .then("a1 b1 c0 cc0", &[Row])
        .ruling("c-")
        .then("a1 b1 cc0", &[]);
}

#[test]
fn a_dismissal_ends_when_its_row_is_mended() {
    given()
        .file("a/1", "a?")
        .record(Record::Dismiss)
        .file("a/2", "a0")
        .when()
        .messages("a?")
        .then("a0", &[Row]);
}

#[test]
fn an_edit_in_a_series_leaves_the_later_exports_saying_what_they_did() {
    let edited = given().file("a/1", "a0 b0 c0").file("a/2", "a0 b0 c0 d0").file("a/1", "a1 b0 c0");
    edited.when().file("a/2", "d0 c0 b0 a0").then("a1 b0 c0 d0", &[]);
}

#[test]
fn an_export_that_lags_behind_another_feed_overrules_nothing_and_is_reported() {
    given()
        .file("a/1", "a1")
        .messages("a0")
        .when()
        .file("a/2", "a1 b1")
        .then("a0 b1", &[Row])
        .file("a/3", "a0 b1")
        .then("a0 b1", &[]);
}

#[test]
fn a_sorted_copy_of_an_old_export_is_old_news_until_accepted() {
    let copied = given()
        .file("a/1", "a1 b1")
        .file("a/2", "a0 b1")
        .when()
        .file("a/3", "b1 a1")
        .then("a0 b1", &[Doubtful]);
    copied.accepted().scan("a/3").then("a1 b1", &[]);
}

#[test]
fn a_copy_of_what_a_file_once_held_is_old_news() {
    given()
        .file("a/1", "a1 b1")
        .file("a/1", "a0 b1")
        .when()
        .file("a/copy", "a1 b1")
        .then("a0 b1", &[Doubtful]);
}

#[test]
fn a_snapshot_withdraws_only_its_own_feeds_claims() {
    given()
        .file("s/1", "a1 b1 c1")
        .file("t/1", "b0")
        .file("a/1", "c1")
        .when()
        .file("s/2", "d1")
        .file("t/2", "e1")
        .then("c1 d1 e1", &[]);
}

#[test]
fn a_withdrawn_claim_uncovers_another_feeds() {
    given().file("s/1", "a1").file("t/1", "a0 b0").when().file("t/2", "b0").then("a1 b0", &[]);
}

#[test]
fn a_snapshot_with_a_row_that_may_be_anyones_asks_before_it_withdraws() {
    let asked = given().file("s/1", "a1 b1").when().file("s/2", "a1 ?").then("a1 b1", &[Doubtful, Row]);
    asked.accepted().scan("s/2").then("a1", &[Row]);
}

#[test]
fn an_edit_of_an_old_snapshot_is_doubted_if_it_would_bring_anything_back() {
    given()
        .file("s/1", "a0 b0")
        .file("s/2", "a1 b0 c0")
        .when()
        .file("s/1", "a0 b1")
        .then("a1 b0 c0", &[Doubtful]);
}

#[test]
fn a_snapshot_may_reuse_an_old_ones_name() {
    given().file("s/mon", "a0 b0").file("s/tue", "a1 b0").when().file("s/mon", "a1 c1").then("a1 c1", &[]);
}

#[test]
fn a_file_that_flips_an_unusual_share_is_held_and_then_yields_to_newer_ones() {
    let held = given().file("a/1", "a1 b1 c1 d1 e1 f1").file("a/2", "a0 b0 c0 d0 e0 f0").file("a/3", "a1 g1");
    let held = held.then("a1 b1 c1 d1 e1 f1 g1", &[Held]);
    held.when().accepted().scan("a/2").then("a1 b0 c0 d0 e0 f0 g1", &[]);
}

#[test]
fn a_late_file_adds_but_does_not_correct() {
    given()
        .file("a/1", "a1")
        .when()
        .file_of("a/0", "a0 b0", parse("2029-01-01").unwrap())
        .then("a1 b0", &[Row]);
}

#[test]
fn a_dismissed_row_does_not_come_back_with_the_next_export() {
    let dismissed = given().file("a/1", "a1 b?").record(Record::Dismiss);
    dismissed.when().file("a/2", "a1 b? c1").then("a1 c1", &[]).file("a/3", "a1 b! c1").then("a1 c1", &[Row]);
}

#[test]
fn a_value_that_goes_back_and_forth_leaves_few_claims() {
    let flapped = (0..50)
        .fold(given(), |given, i| given.file("a/1", ["a0", "a1"][i % 2]).messages(["b0 b0", "b1"][i % 2]));
    let ledger = flapped.then("a1 b1", &[]).state.ledger;
    assert_eq!([ledger.claims("a").len(), ledger.claims("b").len()], [2, 3]);
}

#[test]
fn a_doubt_ends_when_a_later_export_settles_it_and_else_yields_to_that() {
    let doubted =
        || given().file("a/1", "a1 b1").file("a/2", "a0 b1").file("a/3", "a1 b1").then("a0 b1", &[Doubtful]);
    doubted().when().file("a/4", "a1 b0 c0").then("a1 b0 c0", &[]);
    doubted().when().file("a/4", "b0").accepted().scan("a/3").then("a1 b0", &[]);
}

#[test]
fn an_old_export_in_another_format_raises_no_doubt() {
    given()
        .file("a/1.csv", "a1 b1")
        .file("a/2.csv", "a0 b1")
        .when()
        .archived("a/1.csv")
        .file("a/1.xlsx", "b1 a1")
        .then("a0 b1", &[]);
}

#[test]
fn a_snapshot_that_drops_a_subject_and_takes_back_a_correction_is_the_newest() {
    given()
        .file("s/1", "a1 b0 c0")
        .file("s/2", "a0 b0 c0 d0 e0")
        .when()
        .file("s/3", "a1 b0 c0 e0")
        .then("a1 b0 c0 e0", &[]);
}

#[test]
fn an_edit_of_one_row_counts_even_if_it_makes_the_file_like_an_older_one() {
    given()
        .file("a/1", "a1 b0 c0")
        .file("a/2", "a0 b0 c0")
        .when()
        .file("a/2", "a1 b0 c0")
        .then("a1 b0 c0", &[]);
}
