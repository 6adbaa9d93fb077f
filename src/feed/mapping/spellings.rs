//! Words whose meaning needs no listing. None is part of a mapping, so adding one changes no fingerprint.

use super::values::is_among;
use crate::feed::format::normal;

/// Parts of the names of endpoints whose event is not death, or not death alone.
const OTHER_EVENTS: &str = "progress relaps recur respon failure hospitali infect";
const OTHER_ENDPOINTS: &str = "pfs dfs efs rfs dss ttp ttr ttf dor mace";
const GOOD_EVENTS: &str = "recover resolution resolved discharg remission healing healed improve clearance alleviat conversion engraft";
/// CDISC's derivation types that make up a value, and two that sponsors often add.
const IMPUTATIONS: [&str; 17] = [
    "LOCF", "WOCF", "BOCF", "BLOCF", "POCF", "SOCF", "BC", "WC", "BOC", "WOC", "MOTH", "MOV", "ML", "MI",
    "NRI", "EXTRAP", "INTERP",
];

#[derive(Clone, Copy, PartialEq)]
pub enum VitalStatus {
    Dead,
    Alive,
}

/// What a flag such as "Dead" or "1:DECEASED" says in words, and its code if it has one.
pub fn vital_status(cell: &str) -> Option<(VitalStatus, Option<&str>)> {
    let coded = cell.split_once([':', '=']).filter(|(code, _)| code.trim().parse::<u8>().is_ok());
    let status = match normal(coded.map_or(cell, |(_, word)| word)).as_str() {
        "dead" | "died" | "death" | "deceased" => VitalStatus::Dead,
        "alive" | "living" => VitalStatus::Alive,
        _ => return None,
    };
    Some((status, coded.map(|(code, _)| code.trim())))
}

/// Whether a name or a label has one of some `parts` in it.
pub fn mentions(text: &str, parts: &str) -> bool {
    let text = text.to_lowercase();
    parts.split_whitespace().any(|part| text.contains(part))
}

pub fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphabetic()).map(str::to_lowercase)
}

/// Whether it names a time to something that is better sooner.
pub fn names_a_good_event(text: &str) -> bool {
    let is_to_response = mentions(text, "respon") || words(text).any(|word| is_among("ttr ttrec", &word));
    (mentions(text, GOOD_EVENTS) || is_to_response) && !mentions(text, "duration loss")
}

/// Whether it names an endpoint at which a living subject may have had the event.
pub fn names_another_event_than_death(text: &str) -> bool {
    mentions(text, OTHER_EVENTS)
        || mentions(text, GOOD_EVENTS)
        || words(text).any(|word| is_among(OTHER_ENDPOINTS, &word))
}

/// The method in a cell of ADaM's DTYPE, if it imputes. An average, for one, does not.
pub fn imputation(dtype: &str) -> Option<&'static str> {
    let method = |word: String| IMPUTATIONS.into_iter().find(|method| method.eq_ignore_ascii_case(&word));
    words(dtype).find_map(method).or_else(|| mentions(dtype, "imput carried").then_some("imputation"))
}
