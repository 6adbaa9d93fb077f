//! Drafting which of a flag's values are the event.

use super::text::{DraftText, list, names, tally, toml};
use super::time_columns::{TimeColumns, censors};
use crate::feed::format::normal;
use crate::feed::mapping::profile::ColumnProfile;
use crate::feed::mapping::spellings::{self, VitalStatus, mentions, vital_status};
use crate::feed::mapping::time_checks::events_at_cut_off;
use crate::feed::mapping::timing::TimeUnit;
use crate::feed::mapping::values::{is_among, number};

/// Whether a flag's value is an event by convention, in a column that `censors` or not.
fn is_event_by_convention(cell: &str, censors: bool) -> Option<bool> {
    match normal(cell).as_str() {
        "event" => Some(true),
        "censored" => Some(false),
        word if is_among("1 true yes y", word) => Some(!censors),
        word if is_among("0 false no n", word) => Some(censors),
        word => number(word).filter(|it| censors && it.0 > 0.0).map(|_| false),
    }
}

pub fn draft(
    draft: &mut DraftText,
    columns: &TimeColumns,
    flag: &ColumnProfile,
    unit: TimeUnit,
    endpoint: &[&String],
) {
    let key = if censors(flag) { "censored" } else { "event" };
    draft.map(key, [flag]);
    draft.line(format!("# {} holds, with their rows: {}", toml(&flag.name), tally(flag)));
    if !columns.other_flags.is_empty() {
        draft.guess(&format!("columns.{key}"), format!("It may as well be {}.", names(&columns.other_flags)));
    }
    let Coding { events, needs_listing, is_sure } = Coding::of(flag, endpoint);
    let others: Vec<&String> = flag.values.keys().filter(|value| !events.contains(value)).collect();
    let piles_up = |values: &[&String]| {
        events_at_cut_off(&columns.follow_up(|cell| values.iter().any(|value| *value == cell)), unit)
            .is_some()
    };
    let (is_reversed, is_borne_out) = (piles_up(&events), piles_up(&others));
    let (events, censored) = if is_reversed { (others, events) } else { (events, others) };
    // The cut-off tells which values are censored, but not which of several others is the endpoint.
    let is_settled = match is_sure {
        true => !is_reversed,
        false => (is_reversed || is_borne_out) && flag.values.len() == 2 && !has_vital_words(flag),
    };
    if needs_listing || is_reversed {
        for (key, values) in
            [("event", events), ("censored", censored)].into_iter().filter(|it| !it.1.is_empty())
        {
            draft.line(format!("{key} = {}", list(values)));
        }
    } else {
        draft.line(format!("# An event is {}, and the others are censored.", list(events)));
    }
    if !is_settled {
        draft.guess("event", "Check which values are the event, and list them under `event` and `censored`.");
    }
}

fn has_vital_words(flag: &ColumnProfile) -> bool {
    flag.rows_with(|cell| vital_status(cell).is_some()) > 0
}

/// What a flag's name and values suggest, before the dates are heard.
struct Coding<'s> {
    events: Vec<&'s String>,
    needs_listing: bool,
    is_sure: bool,
}

impl<'s> Coding<'s> {
    fn of(flag: &'s ColumnProfile, endpoint: &[&String]) -> Self {
        let values = || flag.values.keys();
        if has_vital_words(flag) {
            let is_dead = |value: &&String| vital_status(value).is_some_and(|it| it.0 == VitalStatus::Dead);
            let is_sure = values().all(|value| vital_status(value).is_some())
                && !endpoint.iter().any(|name| spellings::names_another_event_than_death(name));
            return Self { events: values().filter(is_dead).collect(), needs_listing: true, is_sure };
        }
        let by_convention = |value: &String| is_event_by_convention(value, censors(flag));
        let is_from_one = values().eq(["1", "2"]) && flag.key != "cnsr";
        if values().all(|value| by_convention(value).is_some()) && !is_from_one {
            // Columns called "status" or "censor" are coded both ways in practice.
            let is_sure = (mentions(&flag.key, "cnsr censored event death died dead")
                && !mentions(&flag.key, "free uncensored"))
                || values().all(|value| is_among("event censored", &normal(value)));
            let events = values().filter(|value| by_convention(value) == Some(true)).collect();
            return Self { events, needs_listing: false, is_sure };
        }
        // The least code is censored, as R's survival package has it, unless a word says which is.
        let censored = values().find(|value| mentions(value, "censor free ongoing")).or(values().next());
        Self {
            events: values().filter(|&value| Some(value) != censored).collect(),
            needs_listing: true,
            is_sure: false,
        }
    }
}
