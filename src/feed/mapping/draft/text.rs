//! A draft's text as it grows, with the guesses in it that a person must confirm.

use super::sample::ExportSample;
use super::subject::Ids;
use crate::feed::mapping::profile::ColumnProfile;
use crate::text::plain;

#[derive(Default)]
pub struct DraftText {
    head: String,
    columns: Vec<String>,
    body: String,
    /// Each key, with what to check.
    guesses: Vec<(String, String)>,
}

pub fn toml(text: &str) -> String {
    toml::Value::from(plain(text)).to_string()
}

pub fn list<'a>(values: impl IntoIterator<Item = &'a String>) -> String {
    format!("[{}]", values.into_iter().map(|value| toml(value)).collect::<Vec<_>>().join(", "))
}

pub fn names(columns: &[&ColumnProfile]) -> String {
    list(columns.iter().take(40).map(|column| &column.name))
}

pub fn tally(column: &ColumnProfile) -> String {
    let counted = column.values.iter().map(|(value, rows)| format!("{} ({rows})", toml(value)));
    counted.collect::<Vec<_>>().join(", ")
}

impl DraftText {
    /// Starts with where the rows are, and whose they are.
    pub fn new(sample: &ExportSample, ids: &Ids) -> Self {
        let head =
            format!("# Drafted from {} ({}). Confirm every line.\n", plain(&sample.name), sample.format);
        let mut draft = Self { head, ..Self::default() };
        for (key, value) in [("member", &sample.member), ("sheet", &sample.sheet)] {
            value.iter().for_each(|value| draft.line(format!("{key} = {}", toml(value))));
        }
        draft.map("subject", ids.columns.iter().copied());
        if let Some(doubt) = &ids.doubt {
            draft.guess("columns.subject", format!("Unsure of the subject's column: {doubt}."));
        }
        if ids.columns.is_empty() {
            draft.line("# Set columns.subject. If each row is a subject with no id, make it \"\", with mode = \"snapshot\".");
        }
        if ids.ignores_zeros {
            draft.line("ignore_zeros = true   # only one of the files has leading zeros in its ids");
        }
        draft
    }

    pub fn line(&mut self, text: impl AsRef<str>) {
        self.body.extend([text.as_ref(), "\n"]);
    }

    /// Adds a key to `columns`, if there is any column for it.
    pub fn map<'c>(&mut self, key: &str, columns: impl IntoIterator<Item = &'c ColumnProfile>) {
        match &columns.into_iter().collect::<Vec<_>>()[..] {
            [] => {}
            [one] => self.columns.push(format!("{key} = {}", toml(&one.name))),
            several => self.columns.push(format!("{key} = {}", names(several))),
        }
    }

    /// Notes a guess that could reverse the advice, and that the data cannot settle.
    pub fn guess(&mut self, key: &str, what_to_check: impl Into<String>) {
        self.guesses.push((plain(key), what_to_check.into()));
    }

    /// Asks a person to finish what no column's name could tell.
    pub fn hint(&mut self, sample: &ExportSample, task: &str) {
        self.line(format!("# {task} Columns with few values:"));
        // In a short file, names and addresses have few values too.
        let is_shown =
            |column: &&ColumnProfile| (2..=4).contains(&column.values.len()) && sample.rows.len() > 20;
        for column in sample.columns.iter().filter(is_shown).take(40) {
            self.line(format!("#   {}: {}", toml(&column.name), tally(column)));
        }
    }

    /// The feed's keys, and the names of those that are guesses.
    pub fn finish(self) -> (String, Vec<String>) {
        let mut text = format!("{}columns = {{ {} }}\n{}", self.head, self.columns.join(", "), self.body);
        let mut keys: Vec<String> = self.guesses.iter().map(|(key, _)| key.clone()).collect();
        keys.dedup();
        if !keys.is_empty() {
            text += "# A wrong guess here could reverse the advice. Check these keys, then delete the line `unconfirmed`.\n";
            text.extend(self.guesses.iter().map(|(key, what)| format!("#   {key}: {what}\n")));
            text += &format!("unconfirmed = {}\n", list(&keys));
        }
        (text, keys)
    }
}
