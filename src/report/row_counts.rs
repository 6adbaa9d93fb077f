//! Where every row and message went.

use serde::Serialize;

use super::page::{Page, PageTable};
use crate::subjects::{Account, CountsAs, Fact, Ledger};
use crate::text::count;

#[derive(Debug, Serialize)]
pub struct Accounts {
    /// Of all the feeds that give outcomes.
    rows: Account,
    feeds: Vec<FeedAccount>,
    /// Subjects who count on a person's word, and so by no row.
    counted_by_hand: usize,
    /// Subjects with an outcome and no arm yet. Their rows are among the pending.
    waiting: usize,
    /// Subjects who count, or are pending with a start. `None` if no subject has a start.
    enrolled: Option<usize>,
}

#[derive(Debug, Serialize)]
struct FeedAccount {
    feed: String,
    configured: bool,
    gives: Fact,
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
        let account = |(feed, rows): (&crate::subjects::LoggedFeed, _)| FeedAccount {
            feed: feed.name.clone(),
            configured: feed.is_configured,
            gives: ledger.gives(feed),
            rows,
        };
        let feeds: Vec<FeedAccount> = shown.map(account).collect();
        let starts = ledger.starts();
        Self {
            enrolled: starts.iter().any(|(start, _)| start.is_some()).then_some(starts.len()),
            rows: feeds.iter().filter(|feed| feed.gives.is_outcome()).map(|feed| feed.rows).sum(),
            feeds,
            counted_by_hand: ledger.counted_by_hand(),
            waiting: ledger.without_arm(CountsAs::Waits).count(),
        }
    }

    pub fn write(&self, page: &mut Page) {
        let row = |FeedAccount { feed, configured, gives, rows }: &FeedAccount| {
            let Account { read, counted, pending, filtered_out, overruled, rejected } = rows;
            let name = match (configured, gives) {
                (false, _) => format!("{feed} (no longer configured)"),
                (true, Fact::Arm) => format!("{feed} (arms)"),
                (true, Fact::Outcome) => feed.clone(),
            };
            let figures = [read, counted, pending, filtered_out, overruled, rejected].map(usize::to_string);
            [name].into_iter().chain(figures).collect()
        };
        let has_rows = self.feeds.iter().any(|feed| feed.rows.read > 0);
        let head = ["Rows of", "Read", "Counted", "Pending", "Filtered", "Overruled", "Rejected"];
        page.table(PageTable::new(&head, self.feeds.iter().filter(|_| has_rows).map(row)));
        let repeats = (self.rows.overruled > 0)
            .then(|| "Overruled rows include those that repeat a counted one.".into());
        let by_hand = (self.counted_by_hand > 0)
            .then(|| format!("Counted by hand: {}.", count(self.counted_by_hand, "subject")));
        let waiting = (self.waiting > 0).then(|| {
            format!("Waiting for an arm from the randomisation list: {}.", count(self.waiting, "subject"))
        });
        let enrolled = self.enrolled.map(|enrolled| format!("Enrolled: {}.", count(enrolled, "subject")));
        let remarks: Vec<String> = [enrolled, waiting, repeats, by_hand].into_iter().flatten().collect();
        page.paragraph(remarks.join(" "));
    }
}
