//! Finding our place in a stream, and what has been lost from it since we last read.

use std::time::Duration;

use anyhow::{Result, ensure};

use super::queue_news::QueueState;
use crate::feed::{Delivered, Gap, StreamLink, Subscription, Survey};
use crate::subjects::{QueueMark, Stamp};

/// How long a broker may take to send a message that it says is waiting.
pub const DELIVERY_TIME: Duration = Duration::from_secs(10);
/// How long to wait for a message before asking the broker how things stand.
pub const POLL: Duration = Duration::from_millis(500);

pub struct Resumption {
    pub subscription: Subscription,
    /// The stream as it was just before.
    pub survey: Survey,
    /// New messages that have already been delivered.
    pub unread: Vec<Delivered>,
    /// The messages already taken, if they were asked for.
    pub past: Vec<(u64, Vec<u8>)>,
    /// Those of them that may be on a subject that is new to us, and that acknowledging would remove.
    pub unacknowledged: Vec<Delivered>,
    /// Nothing up to this number is unread, beyond `loss`.
    pub passed: u64,
    pub loss: Option<Loss>,
}

pub enum Loss {
    Gap(Gap),
    /// The stream was restored or made anew, and agrees with what we read only up to the mark.
    Rewound(QueueMark),
}

/// Whether a message is one that has been taken. Numbers alone cannot tell, since a stream that is
/// restored or made anew gives them out again, and nor can its time of creation, which an edit moves.
fn is_taken(queue_state: &QueueState, survey: &Survey, message: Stamp) -> bool {
    let mark = &queue_state.mark;
    message.sequence <= mark.sequence
        && match mark.last {
            Some(last) if last.sequence == message.sequence => last == message,
            Some(last) => message.published <= last.published,
            // Format 1 did not record the broker's time.
            None => {
                mark.created == survey.created
                    || Some(message.published) <= queue_state.recorded.timestamp_nanos_opt()
            }
        }
}

/// What a consumer delivers before it comes to anything new.
#[derive(Default)]
struct Past {
    taken: Vec<(u64, Vec<u8>)>,
    last: Option<Stamp>,
    has_anchor: bool,
    unacknowledged: Vec<Delivered>,
    unread: Vec<Delivered>,
}

async fn read_past(
    link: &mut StreamLink,
    from: &mut Subscription,
    queue_state: &QueueState,
    survey: &Survey,
) -> Result<Past> {
    let (mut past, mut waited) = (Past::default(), Duration::ZERO);
    while past.unread.is_empty() && from.backlog() > 0 {
        let mut batch = link.next(from, POLL).await?;
        waited = if batch.is_empty() { waited + POLL } else { Duration::ZERO };
        // Messages may expire between being counted and being fetched.
        if batch.is_empty() && link.is_caught_up(from).await? {
            break;
        }
        ensure!(waited < DELIVERY_TIME, "the broker has messages waiting, but sends none");
        let new = batch.iter().position(|message| !is_taken(queue_state, survey, message.stamp));
        past.unread = batch.split_off(new.unwrap_or(batch.len()));
        past.last = batch.last().map(|message| message.stamp).or(past.last);
        past.has_anchor |= batch.iter().any(|message| message.stamp.sequence == anchor(&queue_state.mark));
        if queue_state.stale.is_some() {
            past.taken.extend(
                batch
                    .iter()
                    .filter(|taken| !taken.is_marker())
                    .map(|taken| (taken.stamp.sequence, taken.message.payload.to_vec())),
            );
        }
        if !link.keeps_messages() && queue_state.stale.as_ref().is_some_and(|stale| stale.has_new_subject) {
            past.unacknowledged.append(&mut batch);
            ensure!(
                past.unacknowledged.len() < from.window || from.backlog() == 0,
                "too many old messages wait on the new subject to be read in one go; restore the old one, and give the new one a feed of its own"
            );
        }
        link.acknowledge(&batch).await?;
    }
    Ok(past)
}

/// The number of the last message taken.
fn anchor(mark: &QueueMark) -> u64 {
    mark.last.map_or(mark.sequence, |last| last.sequence)
}

/// `checked` is how far the stream was last known to hold nothing unread.
pub async fn find(
    link: &mut StreamLink,
    consumer: Option<&str>,
    subject: &str,
    queue_state: &QueueState,
    checked: u64,
) -> Result<Resumption> {
    let (mark, survey) = (&queue_state.mark, link.survey(true).await?);
    let (passed, anchor) = (checked.max(mark.sequence), anchor(mark));
    let old = match consumer {
        Some(name) => link.consumer(name).await?,
        None => None,
    };
    // Where reading removes messages, other subjects leave holes all the time. Ours cannot be among
    // them while our consumer waited for them, unless it has been past them or a limit applies.
    let since = mark.last.map_or(i64::MIN, |last| last.published);
    let age = Duration::from_nanos(
        chrono::Utc::now().timestamp_nanos_opt().unwrap_or(0).saturating_sub(since).max(0) as u64,
    );
    let was_waiting = old.as_ref().is_some_and(|old| old.ack_floor.stream_sequence <= passed);
    let is_safe = !survey.is_exclusive
        && !link.keeps_messages()
        && was_waiting
        && !survey.may_have_dropped(passed, age);
    let mut gap = survey.gap(passed + 1..=survey.last, None).filter(|_| !is_safe);

    let is_settled = queue_state.stale.is_none() && gap.is_none() && survey.last >= passed;
    if let Some(name) =
        consumer.filter(|_| is_settled && old.is_some_and(|old| link.is_in_step(&old, anchor..=passed)))
    {
        let subscription = link.resume(name).await?;
        return Ok(Resumption {
            subscription,
            survey,
            unread: Vec::new(),
            past: Vec::new(),
            unacknowledged: Vec::new(),
            passed,
            loss: None,
        });
    }
    let from = if queue_state.stale.is_some() { 0 } else { anchor.min(survey.last) };
    let mut subscription = link.restart(consumer, from).await?;
    let mut past = read_past(link, &mut subscription, queue_state, &survey).await?;
    if !past.has_anchor && survey.first < from && link.keeps_messages() {
        subscription = link.restart(consumer, 0).await?;
        past = read_past(link, &mut subscription, queue_state, &survey).await?;
    }
    let first_new = past.unread.first().map_or(survey.last + 1, |message| message.stamp.sequence);
    if first_new <= passed && (first_new <= mark.sequence || survey.last < passed) {
        let sequence = mark.sequence.min(first_new - 1);
        let resume = QueueMark { created: survey.created.clone(), sequence, last: past.last, ..mark.clone() };
        let loss = Some(Loss::Rewound(resume));
        return Ok(Resumption {
            subscription,
            survey,
            unread: past.unread,
            past: past.taken,
            unacknowledged: past.unacknowledged,
            passed: first_new - 1,
            loss,
        });
    }
    // Limits and purges take a subject's oldest messages first, so none is lost after one that is kept.
    let goes_in_order = link.keeps_messages() && !survey.allows_ttl() && !subject.contains(['*', '>']);
    if past.has_anchor && !survey.is_exclusive && goes_in_order {
        gap = None;
    }
    Ok(Resumption {
        subscription,
        survey,
        unread: past.unread,
        past: past.taken,
        unacknowledged: past.unacknowledged,
        passed,
        loss: gap.map(Loss::Gap),
    })
}
