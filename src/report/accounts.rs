//! Where every row and message went.

use serde::Serialize;

use super::page::{Page, Table};
use crate::text::count;
use crate::trial::{Account, Ledger};

#[derive(Debug, Serialize)]
pub struct Accounts {
    /// Of all the feeds.
    rows: Account,
    feeds: Vec<FeedAccount>,
    /// Subjects who count on a person's word, and so by no row.
    counted_by_hand: usize,
}

#[derive(Debug, Serialize)]
struct FeedAccount {
    feed: String,
    configured: bool,
    rows: Account,
}

pub fn in_words(Account { read, counted, pending, filtered_out, overruled, rejected }: Account) -> String {
    format!(
        "{read} read: {counted} counted, {pending} pending, {filtered_out} filtered out, \
         {overruled} overruled or repeated, {rejected} rejected"
    )
}

impl Accounts {
    pub fn new(ledger: &Ledger) -> Self {
        let shown = ledger.accounts().into_iter().filter(|(feed, rows)| feed.is_configured || rows.read > 0);
        let account = |(feed, rows): (&crate::trial::Feed, _)| FeedAccount {
            feed: feed.name.clone(),
            configured: feed.is_configured,
            rows,
        };
        let feeds: Vec<FeedAccount> = shown.map(account).collect();
        Self {
            rows: feeds.iter().map(|feed| feed.rows).sum(),
            feeds,
            counted_by_hand: ledger.counted_by_hand(),
        }
    }

    pub fn write(&self, page: &mut Page) {
        let row = |FeedAccount { feed, configured, rows }: &FeedAccount| {
            let Account { read, counted, pending, filtered_out, overruled, rejected } = rows;
            let name = if *configured { feed.clone() } else { format!("{feed} (no longer configured)") };
            let figures = [read, counted, pending, filtered_out, overruled, rejected].map(usize::to_string);
            [name].into_iter().chain(figures).collect()
        };
        let head = ["Rows of", "Read", "Counted", "Pending", "Filtered", "Overruled", "Rejected"];
        page.table(Table::new(&head, self.feeds.iter().filter(|_| self.rows.read > 0).map(row)));
        let repeats = (self.rows.overruled > 0)
            .then(|| "Overruled rows include those that repeat a counted one.".into());
        let by_hand = (self.counted_by_hand > 0)
            .then(|| format!("Counted by hand: {}.", count(self.counted_by_hand, "subject")));
        page.paragraph(repeats.into_iter().chain(by_hand).collect::<Vec<String>>().join(" "));
    }
}
