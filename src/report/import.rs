//! An import's profile in words, for `check`, `history` and the daemon's log. Its figures can unblind.

use crate::subjects::{Effect, Import, Input, Profile, TakenAs};
use crate::text::count;

/// It follows "read". An import from before format 3 tells only whether it was new.
pub fn reading(import: &Import) -> Option<String> {
    let is_old = import.rank != import.number && matches!(import.input, Input::File(_));
    import.profile.as_ref().map(profile).or(is_old.then(|| "again, or as an older export".into()))
}

pub fn profile(profile: &Profile) -> String {
    let Effect { come, go, flip, followed } = profile.changes;
    let reading = match profile.taken_as {
        TakenAs::Newest => "as the newest export",
        TakenAs::Known => "as a known file, of which only changed rows are new",
        TakenAs::Copy => "as a copy of an earlier export",
        TakenAs::Shared => "as a file that another feed has read",
        TakenAs::Older => "as an older export, which overrules nothing",
        TakenAs::Messages => "as new messages",
        TakenAs::Remapped => "again, with the feed's other sources, under a new mapping",
    };
    let more = [
        (profile.shortened, "of those to shorter follow-up"),
        (followed, "with longer follow-up or an event"),
        (profile.renamed, "under new ids"),
        (profile.unlisted, "missing but still counted"),
        (profile.set_aside, "left as before, since the file looks damaged"),
    ];
    let more = more
        .iter()
        .filter(|(subjects, _)| *subjects > 0)
        .map(|(subjects, what)| format!(", {subjects} {what}"));
    format!(
        "{reading}: {} added, {go} removed, {flip} changed{}",
        count(come, "subject"),
        more.collect::<String>()
    )
}
