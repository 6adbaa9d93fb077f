//! `health`: faults in the feeds, the mail and the service, and nothing of the results.

use crate::alert::news::{MailReason, Message, News};
use crate::public::Public;
use crate::report::Page;
use crate::time::Time;
use crate::trial::Told;

pub fn news(public: &Public, last: Option<&(Time, Told)>) -> Option<News> {
    let told = Told { faults: public.faults(), ..Told::default() };
    let is_news = last.map_or(!told.faults.is_empty(), |(_, last)| last.faults != told.faults);
    is_news.then_some(News::new(MailReason::Health, told))
}

pub fn message(id: &str, news: &News) -> Message {
    let (faults, mut page) = (&news.told.faults, Page::default());
    if faults.is_empty() {
        page.paragraph(format!("Nothing is wrong with the service that watches {id} any more."));
        return Message::plain(id, "all clear", &page);
    }
    page.paragraph(format!("The service that watches {id} needs attention:")).list(faults.iter().cloned());
    Message::plain(id, "the service needs attention", &page)
}
