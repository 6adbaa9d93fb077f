//! `full`: the whole report, which unblinds its reader.

use maud::{Markup, html};

use super::phrases::{NOT_FOLLOWED, is_due, test};
use crate::alert::news::{MailReason, Message, News};
use crate::alert::scene::Scene;
use crate::report::words::{self, capitalised, percent, when};
use crate::report::{Outlook, Page, Status, trend};

pub fn message(scene: &Scene, News { reason, changed_from, .. }: &News) -> Message {
    let (state, plan) = (scene.state, scene.trial.plan_of(scene.state));
    let outlook = state
        .advice
        .latest
        .as_ref()
        .map(|advice| Outlook::new(plan, &state.position(plan), advice.solution.clone()));
    let status = Status::new(scene.trial, state, outlook, scene.now);
    let was = changed_from
        .as_ref()
        .map(|from| format!(" The advice has changed. It was: {}.", words::recommendation(from)));
    let was = was.unwrap_or_default();
    let (why, gist) = match reason {
        MailReason::Changed => (was.trim_start().into(), status.headline()),
        MailReason::Crossed { level, rising } => {
            let moved = format!(
                "chance of success {} {}",
                if *rising { "rose above" } else { "fell below" },
                percent(*level)
            );
            (
                format!("The {moved}. The advice has not changed."),
                format!("{moved}; still {}", status.headline()),
            )
        }
        &MailReason::LookDue(number) => (
            is_due(&plan.protocol, number) + &was,
            format!("{} is due; {}", test(&plan.protocol, number), status.headline()),
        ),
        &MailReason::LookOver(number) => {
            let end = match status.at.result(&plan.protocol) {
                Some(true) => "the trial has passed".into(),
                Some(false) => "the trial has failed".into(),
                None if status.at.held.counts().len() >= number => {
                    format!("the trial goes on after look {number}")
                }
                None => format!("{} is no longer due", test(&plan.protocol, number)),
            };
            (format!("{}.{was}", capitalised(&end)), format!("{end}; {}", status.headline()))
        }
        MailReason::NotFollowed => (NOT_FOLLOWED.into(), format!("reminder: {}", status.headline())),
        MailReason::Corrected(_) => (String::new(), format!("corrected: {}", status.headline())),
        _ => (format!("This is your first message about {}.", status.trial), status.headline()),
    };
    let mut page = Page::default();
    status.write_advice(page.paragraph(why));
    status.write_data(&mut page);
    let trend = trend(plan, state, 30);
    let spark: String = trend
        .iter()
        .map(|(_, chance)| ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][(chance * 7.0).round() as usize % 8])
        .collect();
    Message {
        // A subject line shows on a locked phone.
        subject: format!(
            "[{}] {}",
            status.trial,
            if status.blinded { "confidential interim report" } else { &gist }
        ),
        text: format!("{}\n\nChance of success so far: {spark}", page.text()),
        html: Some(
            html! { (page.html()) (bars(&trend, [when(&plan.protocol, 0), "now".into()])) }.into_string(),
        ),
    }
}

/// A chart made of table cells. The common mail readers drop SVG, and Outlook for Windows, which
/// lays mail out with Word, takes a size and a colour only from a cell's own attributes.
fn bars(trend: &[(u32, f64)], [first, last]: [String; 2]) -> Markup {
    const BARE: &str = "border:0;padding:0";
    let width = 520 / trend.len().max(1);
    let column = |cells: Markup| {
        html! { table role="presentation" width="100%" cellpadding="0" cellspacing="0" border="0" { (cells) } }
    };
    let bar = |chance: f64| {
        let height = (1.0 + 99.0 * chance).round();
        // An empty cell collapses, and one with text is as high as its line.
        let style = format!("{BARE};font-size:1px;line-height:{height}px;mso-line-height-rule:exactly");
        column(html! { tr { td height=(height) bgcolor="#0072b2" style=(style) { "\u{a0}" } } })
    };
    let label = |text: &str, at: &str| {
        html! { tr { td.quiet height="50" valign=(at) style=(format!("{BARE};vertical-align:{at}")) { (text) } } }
    };
    html! {
        h3 { "Chance of success so far" }
        table role="img" aria-label="Chance of success so far" width="560" cellpadding="0" cellspacing="0" border="0"
            style="max-width:560px;table-layout:fixed" {
            tr {
                td width="40" style=(BARE) { (column(html! { (label("100%", "top")) (label("0%", "bottom")) })) }
                @for &(_, chance) in trend {
                    td width=(width) valign="bottom" style="width:auto;border:0;padding:0 1px;vertical-align:bottom"
                        title=(percent(chance)) { (bar(chance)) }
                }
            }
        }
        p.quiet { "From " (first) " to " (last) "." }
    }
}
