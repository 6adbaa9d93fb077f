//! Which columns make the subject's id, and how sure that is.

use std::collections::HashSet;

use super::sample::ExportSample;
use crate::feed::mapping::profile::ColumnProfile;
use crate::feed::mapping::values::is_among;
use crate::text::{listed, quoted, without_zeros};

/// Names as a column's key has them, the likeliest first.
const NAMES: &str = "usubjid studysubjectid subjectid subjid subject recordid patientid participantid mnppsd";
const PEOPLE: &str = "subject subj patient participant screening pat pt";
const ID_WORDS: &str = "identifier id number num no nr code key";
const SITES: &str = "site siteid sitenumber siteno center centre centerid centreid hospital";
/// REDCap's own columns. Its first column is always the record's id.
const REDCAP: &str =
    "redcapeventname redcaprepeatinstrument redcapdataaccessgroup repeatinstrument repeatinstance";

#[derive(Clone, Default)]
pub struct Ids<'s> {
    /// None if nothing looks like an id.
    pub columns: Vec<&'s ColumnProfile>,
    pub doubt: Option<String>,
    pub ignores_zeros: bool,
}

#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
enum Likeness {
    Redcap,
    Usual(usize),
    /// Such as "Patient no." or "ANONPT_ID".
    OfPerson,
    /// Such as "id" or "Study ID".
    Bare,
    /// The id of something, perhaps of a sample or a visit.
    OfAnything,
}

fn likeness(sample: &ExportSample, column: &ColumnProfile) -> Option<Likeness> {
    let (key, rows) = (column.key.as_str(), sample.rows.len());
    if 10 * column.filled() < 7 * rows || (column.values.len() < 2 && rows > 3) || is_among(SITES, key) {
        return None;
    }
    let stem = ID_WORDS.split_whitespace().find_map(|word| key.strip_suffix(word));
    let is_person = |stem: &str| {
        PEOPLE.split_whitespace().any(|word| stem == word || (stem.ends_with(word) && stem != key))
    };
    if column.place == 0 && sample.columns.iter().any(|other| is_among(REDCAP, &other.key)) {
        Some(Likeness::Redcap)
    } else if let Some(rank) = NAMES.split_whitespace().position(|name| name == key) {
        Some(Likeness::Usual(rank))
    } else if is_person(stem.unwrap_or(key)) {
        Some(Likeness::OfPerson)
    } else {
        stem.map(
            |stem| if matches!(stem, "" | "study" | "p") { Likeness::Bare } else { Likeness::OfAnything },
        )
    }
}

/// The likeliest first.
fn candidates(sample: &ExportSample) -> Vec<(Likeness, &ColumnProfile)> {
    let mut found: Vec<_> =
        sample.columns.iter().filter_map(|column| Some((likeness(sample, column)?, column))).collect();
    found.sort_by_key(|&(likeness, _)| likeness);
    found
}

impl<'s> Ids<'s> {
    pub fn of(sample: &'s ExportSample) -> Self {
        let found = candidates(sample);
        let is_varied = |column: &ColumnProfile| 2 * column.values.len() > column.filled();
        let Some(&(likeness, best)) =
            found.iter().find(|(likeness, column)| *likeness < Likeness::OfAnything || is_varied(column))
        else {
            let varied = sample.columns.iter().filter(|column| is_varied(column)).map(|column| &column.name);
            let doubt =
                format!("no column is named like a subject's id. Those that vary most: {}", listed(varied));
            return Self { doubt: Some(doubt), ..Self::default() };
        };
        let site = sample.columns.iter().find(|column| is_among(SITES, &column.key));
        let is_shared = |site: &&ColumnProfile| {
            let pairs = sample.rows.iter().map(|cells| (&cells[site.place], &cells[best.place]));
            pairs
                .filter(|(at, id)| site.values.contains_key(*at) && best.values.contains_key(*id))
                .collect::<HashSet<_>>()
                .len()
                > best.values.len()
        };
        if let Some(site) = site.filter(is_shared) {
            let doubt = format!(
                "some values of {} come at several sites, so the site is taken to be part of the id",
                quoted(&best.name)
            );
            return Self { columns: vec![site, best], doubt: Some(doubt), ..Self::default() };
        }
        // A rival matters only if it would make another number of subjects.
        let is_rival = |(other, column): &&(Likeness, &ColumnProfile)| {
            column.values.len() != best.values.len()
                && (*other <= Likeness::OfPerson
                    || (likeness >= Likeness::Bare && 10 * column.values.len() > column.filled() + 20))
        };
        let rivals: Vec<&String> = found.iter().filter(is_rival).map(|(_, column)| &column.name).collect();
        let doubt = match likeness {
            Likeness::Redcap | Likeness::Usual(0) => None,
            _ if !rivals.is_empty() => Some(format!("it may as well be {}", listed(rivals.iter()))),
            Likeness::OfAnything => Some(format!("{} may be the id of something else", quoted(&best.name))),
            _ => None,
        };
        Self { columns: vec![best], doubt, ..Self::default() }
    }

    /// The ids of an export and of its randomisation list: those that the two have in common.
    pub fn shared(export: &'s ExportSample, list: &'s ExportSample) -> [Self; 2] {
        let choices = |sample: &'s ExportSample| {
            let single = |column: &'s ColumnProfile| Self { columns: vec![column], ..Self::default() };
            let is_unique = |column: &&ColumnProfile| column.values.len() == sample.rows.len();
            let named = candidates(sample).into_iter().map(|(_, column)| column);
            let others = named.chain(sample.columns.iter().filter(is_unique)).map(single);
            std::iter::once(Self::of(sample)).chain(others).filter(|ids| !ids.columns.is_empty()).take(8)
        };
        let shares = |ours: &Self, theirs: &Self, ignores_zeros: bool| {
            let (known, listed) = (ours.all(export, ignores_zeros), theirs.all(list, ignores_zeros));
            2 * known.intersection(&listed).count() > known.len().min(listed.len())
        };
        let mut pairs: Vec<[Self; 2]> = Vec::new();
        for (ours, theirs) in
            choices(export).flat_map(|ours| choices(list).map(move |theirs| (ours.clone(), theirs)))
        {
            let is_new =
                pairs.iter().all(|pair| [pair[0].keys(), pair[1].keys()] != [ours.keys(), theirs.keys()]);
            let zeros = [false, true].into_iter().find(|&ignores| is_new && shares(&ours, &theirs, ignores));
            pairs.extend(zeros.map(|ignores_zeros| {
                [Self { ignores_zeros, ..ours }, Self { ignores_zeros, doubt: None, ..theirs }]
            }));
        }
        // Numbers can overlap by chance, so only a name in common settles between several pairs.
        let same = pairs.iter().position(|[ours, theirs]| ours.keys() == theirs.keys());
        if let Some([ours, theirs]) = pairs.get(same.unwrap_or(0)).cloned() {
            let is_clear = same.is_some() || (pairs.len() == 1 && ours.keys() == Self::of(export).keys());
            let doubt = (!is_clear)
                .then(|| "these ids match the list's, but other columns may be the ones to join by".into());
            return [Self { doubt: doubt.or(ours.doubt.clone()), ..ours }, theirs];
        }
        let doubt = || Some("the two files have no column of ids in common".to_owned());
        [export, list].map(|sample| Self { doubt: doubt(), ..Self::of(sample) })
    }

    fn keys(&self) -> Vec<&'s str> {
        self.columns.iter().map(|column| column.key.as_str()).collect()
    }

    pub fn all(&self, sample: &ExportSample, ignores_zeros: bool) -> HashSet<String> {
        let id = |cells: &Vec<String>| {
            let id = self
                .columns
                .iter()
                .map(|column| cells[column.place].to_uppercase())
                .collect::<Vec<_>>()
                .join("-");
            if ignores_zeros { without_zeros(&id).into() } else { id }
        };
        sample.rows.iter().map(id).collect()
    }
}
