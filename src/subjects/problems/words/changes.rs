//! A change of the count, and why it is held or reported, in words.

use std::fmt;

use crate::subjects::claims::Effect;
use crate::subjects::cluster::{Share, SiteCluster};
use crate::subjects::problems::anomaly::{Anomaly, Damage, HeldInput, IdChange, NewIds, SiteHarm};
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

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const UNIT: &str = "times several times shorter or longer than before, as if the unit had changed from days to months or back";
        match self {
            Self::CutShort { lacks } => {
                write!(
                    f,
                    "it lacks {} whom the export before it had, with those at its end, so it may be cut short",
                    count(*lacks, "subject")
                )
            }
            Self::Rescaled { subjects } => write!(f, "{subjects} subjects have {UNIT}"),
            Self::Site(SiteCluster { site, share: Share { marked, of } }, harm) => {
                let (who, what) = match harm {
                    SiteHarm::Missing => ("subjects", "are missing".into()),
                    SiteHarm::Rescaled => ("subjects", format!("have {UNIT}")),
                    SiteHarm::NewEvents => {
                        ("subjects", "have a new event, as if the flag were reversed".into())
                    }
                    SiteHarm::EventsChanged => ("events", "go or move".into()),
                    SiteHarm::Changed => ("subjects", "change".into()),
                };
                write!(f, "at one site, whose ids begin {}, {marked} of {of} {who} {what}", quoted(site))
            }
        }
    }
}

/// The first few.
fn in_words(damage: &[Damage]) -> String {
    let shown: Vec<String> = damage.iter().take(3).map(Damage::to_string).collect();
    let more = damage.len() - shown.len();
    shown.join("; ")
        + &if more > 0 { format!("; and so at {}", count(more, "more site")) } else { String::new() }
}

pub fn reported(damage: &[Damage], set_aside: usize, accept: &str) -> String {
    format!(
        "{}. The rest of the file counts, and {} stay as they were; send the export again, or if it is right run {accept}",
        in_words(damage),
        count(set_aside, "subject")
    )
}

pub fn held(input: &HeldInput, anomaly: &Anomaly, accept: &dyn Fn(&str) -> String) -> String {
    let (who, undo) = match input {
        HeldInput::File { .. } => ("it".into(), "replace or remove the file"),
        HeldInput::Messages { from } => {
            (format!("the messages from number {from} on"), "publish the right values, or fix the mapping")
        }
        HeldInput::Mapping => ("the new mapping".into(), "restore it"),
    };
    let (what, otherwise) = match anomaly {
        Anomaly::NewIds(ids) => return new_ids(ids, accept) + &besides(input),
        Anomaly::Column(doubt) => return format!("held: {doubt}{}", besides(input)),
        Anomaly::OtherSubjects { removed } => (
            format!(
                "it has none of the subjects from before the feed's pattern changed, and would retract {removed}"
            ),
            "configure the old pattern too, as a feed of its own",
        ),
        Anomaly::ManySubjects(Share { marked, of }) => {
            (format!("{who} would retract or change {marked} of {of} subjects"), undo)
        }
        Anomaly::ManyEvents { events: Share { marked, of }, mostly_later } => {
            let hint = " (most move later, as they do if the time's unit has changed or the flag is coded the wrong way round)";
            (
                format!(
                    "{who} would retract or change {marked} of {of} events{}",
                    if *mostly_later { hint } else { "" }
                ),
                undo,
            )
        }
        Anomaly::SwappedFlag => (
            format!("{who} would give nearly every censored subject an event, as if the flag were reversed"),
            undo,
        ),
        Anomaly::OverdueEvents { events } => (
            format!(
                "{who} would give {events} subjects an event months before they were last seen without one"
            ),
            undo,
        ),
        Anomaly::IdsLeftBehind { subjects, first } => (
            format!(
                "the ids may have changed, and {} (such as {}) would still count under an old one, or be retracted \
                 under it, so they could count twice or come back",
                count(*subjects, "subject"),
                quoted(first)
            ),
            "put back their files, or deliver one with both columns of ids",
        ),
        Anomaly::FormerIds { subjects, first } => (
            format!(
                "older exports have {} (such as {}) under ids that were since replaced, so they would count twice",
                count(*subjects, "subject"),
                quoted(first)
            ),
            "move those exports out of their folder",
        ),
        Anomaly::TakesDamage(effect) => (
            format!("{who} would {effect}, with rows that had been set aside as damaged"),
            "replace the damaged export first",
        ),
        Anomaly::Recounted(effect) => (
            format!(
                "the sources say otherwise than an earlier version counted, and would {effect}, as `trialwatch check` shows"
            ),
            "move the files that are wrong out of their folder",
        ),
        Anomaly::OverturnsRulings { rulings } => {
            (format!("{who} would overturn {} by hand", count(*rulings, "correction")), undo)
        }
    };
    let cause = match input {
        HeldInput::File { emptiness: Some(why), .. } => format!(", as {why}"),
        HeldInput::File { damage, .. } if !damage.is_empty() => format!(": {}", in_words(damage)),
        _ => String::new(),
    };
    format!("held: {what}{cause}; if that is right, run {}, else {otherwise}", accept(""))
}

/// Accepting a file for one reason takes all of it, so the rest must be on show too.
fn besides(input: &HeldInput) -> String {
    let HeldInput::File { effect, damage, .. } = input else { return String::new() };
    let damage =
        if damage.is_empty() { String::new() } else { format!(". Beware that {}", in_words(damage)) };
    format!(". As a whole, the file would {effect}{damage}")
}

fn new_ids(ids: &NewIds, accept: &dyn Fn(&str) -> String) -> String {
    let [known, new] = ids.example.each_ref().map(|id| quoted(id));
    let alike = |how: &str| format!("the id {new} looks like the known {known} except for {how}");
    let carry_over = accept(if ids.follow_if_accepted { "" } else { " --same-subjects" });
    let (what, if_same) = match ids.change {
        IdChange::LeadingZeros => (alike("leading zeros"), "set ignore_zeros = true in each feed".into()),
        IdChange::NumberFormat => (alike("how a number is written"), "export the ids as text".into()),
        IdChange::Other => (
            format!(
                "the same subjects seem to return under new ids ({}, such as {known} as {new})",
                ids.subjects
            ),
            format!("run {carry_over}, and their history and rulings follow them"),
        ),
    };
    let risk = if ids.is_ruled { format!(", and a person has ruled on {known}") } else { String::new() };
    let otherwise = match ids.follow_if_accepted {
        true => "else replace or remove the file".into(),
        false => format!("if they are different subjects, run {}", accept("")),
    };
    format!("held: {what}{risk}; if they are the same, {if_same}; {otherwise}")
}
