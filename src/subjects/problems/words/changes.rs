//! A change of the count, and why it is held, in words.

use std::fmt;

use crate::subjects::claims::Effect;
use crate::subjects::problems::reason::{Anomaly, HeldInput, IdChange};
use crate::text::{count, quoted};

impl fmt::Display for Effect {
    /// It follows "would".
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "add {}, remove {} and change {}", count(self.come, "subject"), self.go, self.flip)?;
        if self.followed > 0 {
            write!(f, ", and give {} longer follow-up or an event", self.followed)?;
        }
        Ok(())
    }
}

pub fn held(input: HeldInput, anomaly: &Anomaly, accept: &str) -> String {
    let (who, otherwise) = match input {
        HeldInput::File => ("it".into(), "replace or remove the file"),
        HeldInput::Messages { from } => {
            (format!("the messages from number {from} on"), "publish the right values, or fix the mapping")
        }
        HeldInput::Mapping => ("the new mapping".into(), "restore it"),
    };
    let otherwise = match anomaly {
        Anomaly::NewIds { change, ids, new, known } => return new_ids(*change, *ids, [new, known], accept),
        Anomaly::OtherSubjects { .. } => "configure the old pattern too, as a feed of its own",
        Anomaly::IdsLeftBehind { .. } => "put back their files, or deliver one with both columns of ids",
        Anomaly::Recounted(_) => "move the files that are wrong out of their folder",
        _ => otherwise,
    };
    format!("held: {}; if that is right, run {accept}, else {otherwise}", what(&who, anomaly))
}

fn what(who: &str, anomaly: &Anomaly) -> String {
    match anomaly {
        Anomaly::NewIds { .. } => String::new(),
        Anomaly::OtherSubjects { removed } => {
            format!(
                "{who} has none of the subjects from before the feed's pattern changed, and would retract {removed}"
            )
        }
        Anomaly::ManySubjects { reversed, of, emptiness } => {
            let cause = emptiness.as_ref().map(|why| format!(", as {why}")).unwrap_or_default();
            format!("{who} would retract or change {reversed} of {of} subjects{cause}")
        }
        Anomaly::ManyEvents { reversed, of, mostly_later } => {
            let hint = " (most move later, as they do if the time's unit has changed or the flag is coded the wrong way round)";
            format!(
                "{who} would retract or change {reversed} of {of} events{}",
                if *mostly_later { hint } else { "" }
            )
        }
        Anomaly::OverdueEvents { events } => {
            format!(
                "{who} would give {events} subjects an event months before they were last seen without one"
            )
        }
        Anomaly::IdsLeftBehind { subjects, first } => format!(
            "the ids may have changed, and {} (such as {}) would still count under an old one, or be retracted \
             under it, so they could count twice or come back",
            count(*subjects, "subject"),
            quoted(first)
        ),
        Anomaly::Recounted(effect) => {
            format!(
                "the sources say otherwise than an earlier version counted, and would {effect}, as `trialwatch check` shows"
            )
        }
        Anomaly::OverturnsRulings { rulings } => {
            format!("{who} would overturn {} by hand", count(*rulings, "correction"))
        }
    }
}

fn new_ids(change: IdChange, ids: usize, example: [&String; 2], accept: &str) -> String {
    let [new, known] = example.map(|id| quoted(id));
    let alike = |how: &str| format!("the id {new} looks like the known {known} except for {how}");
    let (what, fix) = match change {
        IdChange::LeadingZeros => (alike("leading zeros"), "set ignore_zeros = true in each feed"),
        IdChange::NumberFormat => (alike("how a number is written"), "export the ids as text"),
        IdChange::Other => (
            format!("{ids} ids look like known ones in another form, as {new} does {known}"),
            "set columns.subject to a column with the known form",
        ),
    };
    format!(
        "held: {what}, so subjects might count twice; if they are the same, {fix}; if they are different, run {accept}"
    )
}
