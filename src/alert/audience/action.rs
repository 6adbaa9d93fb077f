//! `action`: the advice, with no figures.

use super::phrases::{NOT_FOLLOWED, is_due, test};
use crate::alert::news::{MailReason, Message, News};
use crate::model::Protocol;
use crate::public::Public;
use crate::report::Page;
use crate::report::words::{self, capitalised, when};
use crate::trial::Told;

pub fn message(id: &str, protocol: &Protocol, public: &Public, news: &News) -> Message {
    let mut page = Page::default();
    let News { reason, told: Told { advice, review, look, .. }, .. } = news;
    let phase = format!("Phase: {}.", public.phase.words());
    match (advice, review) {
        (Some(advice), Some(period)) => {
            page.paragraph(format!(
                "The advice for {id} at the planned review of {} is:",
                when(protocol, *period)
            ));
            page.paragraph(format!("{}.", capitalised(&words::choice(advice.project.as_deref()))));
            page.paragraph(phase).paragraph("This message goes out at every planned review, whatever the results. Keep it from anyone who works on the trial.");
            Message::plain(id, "capacity review", &page)
        }
        _ => {
            page.paragraph(format!(
                "The advice for {id} is: {}.",
                words::or_dash(advice.as_ref(), words::recommendation)
            ));
            page.paragraph(phase).paragraph(match reason {
                MailReason::NotFollowed => NOT_FOLLOWED.into(),
                &MailReason::LookOver(number) => {
                    capitalised(&format!("{} is no longer due.", test(protocol, number)))
                }
                _ => look.map_or(String::new(), |number| is_due(protocol, number)),
            });
            Message::plain(id, "capacity advice", &page)
        }
    }
}
