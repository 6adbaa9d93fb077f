//! `init`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::builder::PossibleValuesParser;
use serde_json::json;

use super::global::Global;
use crate::config::WrongCall;
use crate::feed::{self, DraftFeed, ExportSample, Wanted};
use crate::model::{Data, ENDPOINTS, Endpoint};
use crate::time;

const CONFIG: &str = include_str!("../../config/trialwatch.toml");
const ONE_ARM: &str = include_str!("../../config/single-arm.plan.toml");

#[derive(clap::Args)]
pub struct Args {
    /// Where to write [default: beside --config, which is here]
    dir: Option<PathBuf>,
    /// Draft the feed's mapping from a real export. If a configuration exists, only print the draft.
    /// Give it a second time for the randomisation list
    #[arg(long, value_name = "FILE")]
    from: Vec<PathBuf>,
    /// The sheet of a workbook to draft from. Give it again for the second --from
    #[arg(long, requires = "from")]
    sheet: Vec<String>,
    /// The file in a zip to draft from. Give it again for the second --from
    #[arg(long, requires = "from")]
    member: Vec<String>,
    /// The trial's endpoint [default: time-to-event if --from has times, else binary]
    #[arg(long, value_parser = PossibleValuesParser::new(ENDPOINTS.iter().map(|it| it.name)))]
    endpoint: Option<String>,
    /// For a blinded sponsor: read no arm [default: where a time-to-event or continuous export has none]
    #[arg(long)]
    pooled: bool,
}

impl Args {
    fn endpoint(&self) -> Option<&'static Endpoint> {
        ENDPOINTS.iter().find(|endpoint| Some(endpoint.name) == self.endpoint.as_deref())
    }
}

pub fn run(global: &Global, args: &Args) -> Result<()> {
    let config_path = args.dir.as_ref().map_or(global.config.clone(), |dir| dir.join("trialwatch.toml"));
    let folder = config_path.parent().unwrap_or(Path::new(""));
    let drafted = draft(args, folder)?;
    let unsure = drafted.as_ref().and_then(|draft| draft.doubt.as_ref());
    let unconfirmed = drafted.as_ref().map_or(&[][..], |draft| &draft.unconfirmed);
    if let Some(DraftFeed { keys: feed, .. }) = drafted.as_ref().filter(|_| config_path.exists()) {
        let text = || {
            format!(
                "# {} exists and is unchanged. Here is a feed to put in it.\n{feed}",
                config_path.display()
            )
        };
        return global.print(&json!({ "feed": feed, "unsure": unsure, "unconfirmed": unconfirmed }), text);
    }

    let found =
        drafted.as_ref().and_then(|draft| ENDPOINTS.iter().find(|endpoint| endpoint.data == draft.data));
    let endpoint @ &Endpoint { data, .. } = args.endpoint().or(found).unwrap_or(&ENDPOINTS[0]);
    let has_arms = drafted.as_ref().map_or(data != Data::YesNo, |draft| draft.has_arms);
    let is_pooled = args.pooled || (data != Data::YesNo && !has_arms);
    let (mut config, plan) =
        (CONFIG.replace("single-arm.plan.toml", "plan.toml"), plan(endpoint, has_arms, is_pooled));
    let columns = columns(data, is_pooled);
    let plain = || {
        format!(
            "[[trial.feed]]\nfiles = \"incoming/*.csv\"\n# Its columns are {columns}.\n\
             # For other names, `trialwatch init --from EXPORT` drafts a feed.\n"
        )
    };
    if let Some(feed) = drafted.as_ref().map(|draft| draft.keys.clone()).or((data != Data::YesNo).then(plain))
    {
        let section = config
            .find("[[trial.feed]]")
            .zip(config.find("[[trial.alert]]"))
            .context("the template has no feed")?;
        config.replace_range(section.0..section.1, &format!("{feed}\n"));
    }
    let files = [(config_path.clone(), config), (folder.join("plan.toml"), plan)];
    for (path, _) in &files {
        ensure!(
            !path.exists(),
            "{} exists, and init overwrites nothing; name another folder",
            path.display()
        );
    }
    std::fs::create_dir_all(folder.join("incoming"))
        .with_context(|| format!("cannot create a folder in {}", folder.display()))?;
    for (path, text) in &files {
        std::fs::write(path, text).with_context(|| format!("cannot write {}", path.display()))?;
    }
    global.print(&json!({ "config": files[0].0, "plan": files[1].0, "unsure": unsure, "unconfirmed": unconfirmed }), || {
        let first = match &drafted {
            Some(_) if !unconfirmed.is_empty() => format!(
                "Check the guesses at {}, and delete the line `unconfirmed`; until then, `status` lists a problem. \
                 Widen the feed's `files` to the exports to come.",
                unconfirmed.join(", ")
            ),
            Some(_) => "Confirm the feed, which is only a draft, and widen its `files` to the exports to come.".into(),
            None => format!("Put exports in incoming/, as CSV with the columns {columns}."),
        };
        let shown = drafted.as_ref().map_or(String::new(), |draft| format!("{}\n", draft.keys));
        let view = if is_pooled { ", in the pooled view, which reads no arm" } else { "" };
        format!(
            "{shown}Wrote {} and {}{view}. Next, in that folder:\n  1. {first}\n  \
             2. Put your trial's size, rule and costs in plan.toml; its figures are made up.\n  \
             3. `trialwatch check` shows how the files would be read.\n  4. `trialwatch run` starts the daemon, and `trialwatch status` gives the advice.",
            files[0].0.display(),
            files[1].0.display()
        )
    })
}

/// The commented example that is nearest to the trial, starting today.
fn plan(endpoint: &Endpoint, has_arms: bool, is_pooled: bool) -> String {
    let example =
        if has_arms || is_pooled || endpoint.data != Data::YesNo { endpoint.example } else { ONE_ARM };
    let lines = example.lines().filter(|line| !line.starts_with("# Try:"));
    let plan = lines
        .map(|line| format!("{line}\n"))
        .collect::<String>()
        .replace("2027-01-04", &time::now().date_naive().to_string());
    if is_pooled { plan.replace("# view = \"pooled\"", "view = \"pooled\"  ") } else { plan }
}

/// The names that a feed takes by default.
fn columns(data: Data, is_pooled: bool) -> String {
    let arm = if is_pooled { "" } else { ", arm (treatment or control)" };
    match data {
        Data::YesNo => "subject and outcome".into(),
        Data::Times => format!("subject{arm}, start, time (in days) and event (1 or 0)"),
        Data::Values => format!("subject{arm} and value"),
    }
}

/// A whole `[[trial.feed]]` for each export.
fn draft(args: &Args, folder: &Path) -> Result<Option<DraftFeed>> {
    let sample = |(i, export): (usize, &'_ PathBuf)| {
        let name = export.file_name().unwrap_or_default().to_string_lossy();
        let [sheet, member] = [&args.sheet, &args.member].map(|given| given.get(i).map(String::as_str));
        let bytes = feed::read_file(export).map_err(anyhow::Error::msg);
        let sample = bytes.and_then(|bytes| Ok(ExportSample::read(&name, &bytes, sheet, member)?));
        sample.with_context(|| export.display().to_string()).map(|sample| (export.clone(), sample))
    };
    ensure!(
        args.from.len() <= 2,
        WrongCall("--from takes an export, and at most one randomisation list".into())
    );
    ensure!(
        args.from.len() < 2 || !args.pooled,
        WrongCall("the pooled view reads no randomisation list; give the export alone".into())
    );
    let wanted = Wanted { data: args.endpoint().map(|endpoint| endpoint.data), is_pooled: args.pooled };
    let mut samples = args.from.iter().enumerate().map(sample).collect::<Result<Vec<_>>>()?;
    samples.sort_by_key(|(_, sample)| sample.looks_like_a_list());
    let drafts = match &samples[..] {
        [(_, export), (_, list)] => export.draft_with(list, wanted).into(),
        one => one.iter().map(|(_, export)| export.draft(wanted)).collect::<Vec<_>>(),
    };
    let (mut feeds, has_arms) = (Vec::new(), drafts.iter().any(|draft| draft.has_arms));
    for ((export, _), draft) in samples.iter().zip(&drafts) {
        feeds.push(heading(export, folder, drafts.len() > 1)? + &draft.keys);
    }
    let data = drafts.first().map(|draft| draft.data).unwrap_or_default();
    let unconfirmed = drafts.iter().flat_map(|draft| draft.unconfirmed.clone()).collect();
    let doubt = drafts.into_iter().find_map(|draft| draft.doubt);
    Ok((!feeds.is_empty()).then(|| DraftFeed { keys: feeds.join("\n"), data, has_arms, doubt, unconfirmed }))
}

/// The start of a feed, as far as its `files`.
fn heading(export: &Path, folder: &Path, is_one_of_two: bool) -> Result<String> {
    let (export, folder) = (std::path::absolute(export)?, std::path::absolute(folder.join("."))?);
    let files =
        toml::Value::from(globset::escape(&export.strip_prefix(folder).unwrap_or(&export).to_string_lossy()));
    let stem = export.file_stem().filter(|_| is_one_of_two).unwrap_or_default().to_string_lossy();
    let extension = export.extension().unwrap_or_default().to_string_lossy();
    let pattern = crate::text::quoted(&format!("incoming/{stem}*.{extension}"));
    Ok(format!(
        "[[trial.feed]]\n# For the exports to come, widen this to a pattern such as {pattern}.\nfiles = {files}\n"
    ))
}
