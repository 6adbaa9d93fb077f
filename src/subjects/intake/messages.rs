//! A queue's messages.

use std::collections::{BTreeSet, HashMap};

use super::best_response::Best;
use super::change::Change;
use super::context::Intake;
use super::disputes::Disputes;
use super::feed_rules::FeedRules;
use super::limits::Response;
use super::profile::{Profile, TakenAs};
use super::questions::{held, token};
use super::series::claim;
use super::similar_ids::IdSearch;
use crate::subjects::claims::{Draft, FeedId, Ledger, QueueMark, Rank, Source, Stamp, subject_key};
use crate::subjects::extract::Extract;
use crate::subjects::intake::import::{Import, Input};
use crate::subjects::problems::{Anomaly, HeldInput, Problem, ProblemKind};
use crate::time::Time;

/// The one source that all of a feed's messages belong to.
fn queue_of(ledger: &Ledger, feed: FeedId, rank: Rank) -> Source {
    let number = ledger.next_source();
    let new = || Source { number, feed, series: number, rank, ..Source::default() };
    ledger.sources_of(feed).next().cloned().unwrap_or_else(new)
}

fn hold(
    draft: &Draft,
    rules: &FeedRules,
    profile: &mut Profile,
    from: u64,
    lately: usize,
) -> Option<Problem> {
    if profile.changes.reversals() > 0 {
        profile.reversals.subjects.marked += lately;
    }
    profile.anomaly = IdSearch::in_messages(draft, rules).doubt(rules).map(Anomaly::NewIds);
    let Response::Hold(anomaly) = profile.response(rules.hold_above) else { return None };
    let purpose = if let Anomaly::NewIds(ids) = &anomaly { &ids.example[1] } else { "messages" };
    Some(held(&rules.name, &rules.name, &token(draft, purpose), HeldInput::Messages { from }, anomaly))
}

impl Intake<'_> {
    /// Weighs messages in the order of the stream, passing over any that have been taken.
    /// `lately` is how many subjects the messages just before them removed or flipped.
    pub fn weigh_messages(
        self,
        rules: &FeedRules,
        mark: &QueueMark,
        messages: &[(Stamp, Extract)],
        lately: usize,
    ) -> Change {
        let (intake, ledger) = (self, self.ledger);
        let Some(feed) = ledger.feed_named(&rules.name) else { return Change::default() };
        let done = ledger.cursor(feed.number).map_or(0, |cursor| cursor.mark.sequence);
        let fresh = &messages[messages.partition_point(|(stamp, _)| stamp.sequence <= done)..];
        let is_held = |problem: &Problem| problem.kind == ProblemKind::Held && problem.feed == rules.name;
        if fresh.is_empty() {
            return Change {
                ended: intake.problems.iter().filter(|problem| is_held(problem)).cloned().collect(),
                ..Change::default()
            };
        }
        let (mut draft, rank) = (Draft::new(ledger), ledger.last_rank.plus(1));
        let mut source =
            Source { import: rank, mapping: feed.mapping, ..queue_of(ledger, feed.number, rank) };
        draft.put_source(source.clone());
        let (mut recounts, mut found, mut kept, mut last_spoken) =
            (Vec::new(), Vec::new(), Vec::new(), HashMap::new());
        for (Stamp { sequence, published }, extract) in fresh {
            let best = Best::new(&draft, rules, &source, extract, |_| true);
            for said in extract.said() {
                let said = best.weigh(&draft, said, |_| true);
                let is_old = draft.is_overtaken(feed.number, said, Time::from_timestamp_nanos(*published))
                    || draft.is_behind(feed.number, said);
                draft.add_row(said, claim(&source, if is_old { Rank::OLDEST } else { rank }, said));
                recounts.extend(draft.recount(said.subject));
            }
            draft.add_starts(feed.number, extract, |_, _| true);
            last_spoken.extend(extract.rows.iter().map(|row| (subject_key(&row.subject), *sequence)));
            let review = Disputes {
                intake,
                draft: &draft,
                rules,
                source: &source,
                has_news: true,
                old_name: &rules.name,
            };
            found.extend(review.problems(extract));
            kept.extend(extract.cells.clone().map(|cells| (feed.number, *sequence, Some(cells))));
            source.tally += extract.tally;
        }
        draft.put_source(source);
        let spoken_at = |problem: &Problem| last_spoken.get(&subject_key(problem.subject.as_ref()?)).copied();
        found.retain(|problem| spoken_at(problem) <= problem.line);
        let is_ended = |problem: &&Problem| {
            (spoken_at(problem).is_some() && rules.can_answer(intake, problem)) || is_held(problem)
        };
        let ended: BTreeSet<Problem> = intake.problems.iter().filter(is_ended).cloned().collect();
        let mut profile = Profile::of(&draft, TakenAs::Messages);
        let hold = hold(&draft, rules, &mut profile, fresh[0].0.sequence, lately);
        let (input, profile) = (Input::Queue(mark.clone()), Some(profile));
        let imports =
            vec![Import { number: rank, feed: rules.name.clone(), rank, rows: fresh.len(), input, profile }];
        let mut claims = draft.finish().0;
        claims.kept = kept;
        Change {
            imports,
            claims,
            recounts,
            holds: hold.into_iter().collect(),
            ended,
            found,
            only_adds: false,
        }
    }
}
