use super::ProblemKind::Row;
use super::*;

#[test]
fn a_ruling_stands_against_a_repeat_from_any_source() {
    let ruled = given().file("s/1", "a1 b1").ruling("a0");
    ruled
        .when()
        .file("s/2", "b1")
        .file("s/3", "a1 b1 c1")
        .file("a/1", "a1")
        .messages("a1 a_ a1")
        .then("a0 b1 c1", &[]);
}

#[test]
fn a_feed_that_has_caught_up_with_a_ruling_may_change_again_but_no_other_may() {
    let caught_up = given().file("a/1", "a1").ruling("a0").file("a/1", "a0");
    caught_up.when().messages("a1").then("a0", &[]).file("a/1", "a1 b1").then("a1 b1", &[]);
}

#[test]
fn a_stream_that_is_published_again_does_not_overturn_a_ruling() {
    given().messages("a1 a0").ruling("a1").when().messages("a1 a0").then("a1", &[Row]);
}

#[test]
fn what_a_feed_says_for_the_first_time_outranks_a_ruling() {
    given().ruling("a0").when().file("s/1", "a1 b1").then("a1 b1", &[]).file("s/2", "b1").then("b1", &[]);
}

#[test]
fn a_snapshot_does_not_withdraw_a_ruling_but_asks_until_someone_answers() {
    let dropped = given().file("s/1", "a1 b1").ruling("a0").when().file("s/2", "b1").then("a0 b1", &[Row]);
    dropped
        .file("s/3", "b1 c1")
        .then("a0 b1 c1", &[Row])
        .ruling("a0")
        .file("s/4", "b1 c1 d1")
        .then("a0 b1 c1 d1", &[]);
}

#[test]
fn a_row_that_has_not_changed_since_the_last_ruling_raises_nothing() {
    let ruled = given()
        .file("a/1", "a1")
        .ruling("a0")
        .file("a/1", "a0")
        .ruling("a1")
        .file("a/1", "a1 b1")
        .ruling("a-");
    ruled.when().file("a/1", "a1 b1 c1").then("b1 c1", &[]);
}

#[test]
fn no_feed_brings_back_a_retracted_subject_but_a_person_can() {
    given()
        .file("a/1", "a1")
        .ruling("a-")
        .when()
        .messages("a1 a0")
        .then("", &[Row])
        .ruling("a0")
        .then("a0", &[]);
}

#[test]
fn a_person_can_uphold_a_disputed_value() {
    let disputed =
        given().file("a/1", "a1").file("s/1", "a0 b0").file("a/2", "a1 c1").then("a0 b0 c1", &[Row]);
    disputed.when().ruling("a0").file("s/2", "b0").file("a/3", "a1 c1 d1").then("a0 b0 c1 d1", &[]);
}

#[test]
fn a_ruled_subjects_repeats_leave_few_claims() {
    let repeated = given().messages("a1").ruling("a0").when().messages(&"a1 a_ ".repeat(100));
    assert_eq!(repeated.then("a0", &[]).state.ledger.claims("a").len(), 6);
}
