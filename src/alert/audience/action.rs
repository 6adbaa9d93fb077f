//! `action`: the advice, with no figures.

use super::phrases::{NOT_FOLLOWED, is_due, test};
use crate::alert::news::{Message, News, Reason};
use crate::alert::scene::Scene;
use crate::model::Plan;
use crate::public::Public;
use crate::report::Page;
use crate::report::words::{self, capitalised, when};
use crate::trial::Told;

pub fn message(scene: &Scene, news: &News) -> Message {
    let (id, mut page) = (&scene.trial.id, Page::default());
    let subject = write(&mut page, id, scene.trial.plan_of(scene.state), scene.public, news);
    Message::plain(id, subject, &page)
}

/// It is given no state, so that it cannot give away more than the advice.
fn write(page: &mut Page, id: &str, plan: &Plan, public: &Public, news: &News) -> &'static str {
    let News { reason, told: Told { advice, review, look, .. }, .. } = news;
    let phase = format!("Phase: {}.", public.phase.words());
    match (advice, review) {
        (Some(advice), Some(period)) => {
            page.paragraph(format!(
                "The advice for {id} at the planned review of {} is:",
                when(plan, *period)
            ));
            page.paragraph(format!("{}.", capitalised(&words::choice(advice.project.as_deref()))));
            page.paragraph(phase).paragraph("This message goes out at every planned review, whatever the results. Keep it from anyone who works on the trial.");
            "capacity review"
        }
        _ => {
            page.paragraph(format!(
                "The advice for {id} is: {}.",
                words::or_dash(advice.as_ref(), words::recommendation)
            ));
            page.paragraph(phase).paragraph(match reason {
                Reason::NotFollowed => NOT_FOLLOWED.into(),
                &Reason::LookOver(number) => {
                    capitalised(&format!("{} is no longer due.", test(plan, number)))
                }
                _ => look.map_or(String::new(), |number| is_due(plan, number)),
            });
            "capacity advice"
        }
    }
}
