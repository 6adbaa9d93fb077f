//! A first mapping, guessed from a real export, for a person to confirm.

mod arms;
mod filters;
mod flag;
mod outcomes;
mod sample;
mod subject;
mod text;
mod time_columns;
mod times;

pub use arms::is_named_like_an_arm;
pub use sample::ExportSample;

use crate::model::Data;
use subject::Ids;
use text::{DraftText, names};
use time_columns::TimeColumns;

/// What a person has said of the trial, beside its export.
#[derive(Clone, Copy, Default)]
pub struct Wanted {
    pub data: Option<Data>,
    pub is_pooled: bool,
}

#[derive(Default)]
pub struct DraftFeed {
    pub data: Data,
    /// The keys of a `[[trial.feed]]`, after `files`.
    pub keys: String,
    pub has_arms: bool,
    /// Why the subject's column may be wrong.
    pub doubt: Option<String>,
    /// The keys whose guesses could reverse the advice.
    pub unconfirmed: Vec<String>,
}

impl ExportSample {
    /// ADaM's ADTTE is known by two columns. Any other file must have no yes/no outcome.
    fn has_times(&self) -> bool {
        self.named("cnsr").and(self.named("aval")).is_some()
            || (outcomes::column(self).is_none() && TimeColumns::of(self).are_enough())
    }

    /// Whether it has arms and no outcomes, as a randomisation list does.
    pub fn looks_like_a_list(&self) -> bool {
        arms::column(self).is_some() && outcomes::column(self).is_none() && !self.has_times()
    }

    pub fn draft(&self, wanted: Wanted) -> DraftFeed {
        self.draft_results(&Ids::of(self), wanted.data, !wanted.is_pooled)
    }

    /// Its own feed, and that of its randomisation list.
    pub fn draft_with(&self, list: &Self, wanted: Wanted) -> [DraftFeed; 2] {
        let [ours, theirs] = Ids::shared(self, list);
        [self.draft_results(&ours, wanted.data, false), list.draft_list(&theirs)]
    }

    fn draft_list(&self, ids: &Ids) -> DraftFeed {
        let mut draft = DraftText::new(self, ids);
        draft.line("gives = \"arm\"");
        match arms::column(self) {
            Some(arm) => arms::draft(&mut draft, arm),
            None => draft.hint(self, "Set columns.arm, and list its values under treatment and control."),
        }
        let (keys, unconfirmed) = draft.finish();
        DraftFeed { data: Data::default(), keys, has_arms: true, doubt: ids.doubt.clone(), unconfirmed }
    }

    fn draft_results(&self, ids: &Ids, data: Option<Data>, reads_arms: bool) -> DraftFeed {
        let data = data.or_else(|| self.has_times().then_some(Data::Times)).unwrap_or_default();
        let (mut draft, mut kept) = (DraftText::new(self, ids), self.clone());
        filters::narrow(&mut draft, &mut kept, data);
        match data {
            Data::YesNo => outcomes::draft_yes_no(&mut draft, &kept, ids),
            Data::Times => times::draft(&mut draft, &kept, ids),
            Data::Values => outcomes::draft_values(&mut draft, &kept, ids),
        }
        let arm = arms::column(&kept).or(arms::column(self)).filter(|_| reads_arms);
        if let Some(arm) = arm {
            arms::draft(&mut draft, arm);
            let strata = self.candidates("strat", |_| data == Data::Times);
            if !strata.is_empty() {
                draft.line(format!(
                    "# If the protocol's test is stratified, add to columns: stratum = {}",
                    names(&strata)
                ));
            }
        }
        let (keys, unconfirmed) = draft.finish();
        DraftFeed { data, keys, has_arms: arm.is_some(), doubt: ids.doubt.clone(), unconfirmed }
    }
}
