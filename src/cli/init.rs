//! `init`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::args::Global;
use crate::config::WrongCall;
use crate::feed::{self, Draft, Sample};
use crate::time;

const CONFIG: &str = include_str!("../../config/trialwatch.toml");
const ONE_ARM: &str = include_str!("../../config/single-arm.plan.toml");
const TWO_ARMS: &str = include_str!("../../config/two-arm.plan.toml");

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
}

pub fn run(global: &Global, args: &Args) -> Result<()> {
    let config_path = args.dir.as_ref().map_or(global.config.clone(), |dir| dir.join("trialwatch.toml"));
    let folder = config_path.parent().unwrap_or(Path::new(""));
    let drafted = draft(args, folder)?;
    let unsure = drafted.as_ref().and_then(|draft| draft.doubt.as_ref());
    if let Some(Draft { keys: feed, .. }) = drafted.as_ref().filter(|_| config_path.exists()) {
        let text = || {
            format!(
                "# {} exists and is unchanged. Here is a feed to put in it.\n{feed}",
                config_path.display()
            )
        };
        return global.print(&json!({ "feed": feed, "unsure": unsure }), text);
    }

    let (mut config, mut plan) = (CONFIG.replace("single-arm.plan.toml", "plan.toml"), ONE_ARM.to_owned());
    if let Some(Draft { keys: feed, has_arms, .. }) = &drafted {
        let section = config
            .find("[[trial.feed]]")
            .zip(config.find("[[trial.alert]]"))
            .context("the template has no feed")?;
        config.replace_range(section.0..section.1, &format!("{feed}\n"));
        if *has_arms {
            plan = TWO_ARMS.replace("2027-01-04", &time::now().date_naive().to_string());
        }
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
    global.print(&json!({ "config": files[0].0, "plan": files[1].0, "unsure": unsure }), || {
        let (first, shown) = match &drafted {
            Some(Draft { keys: feed, .. }) => ("Confirm the feed in the configuration; it is only a draft.", format!("{feed}\n")),
            None => ("Put exports in incoming/, as CSV with the columns subject and outcome.", String::new()),
        };
        format!(
            "{shown}Wrote {} and {}. Next, in that folder:\n  1. {first}\n  2. Put your trial's size, rule and costs in plan.toml; its figures are made up.\n  \
             3. `trialwatch check` shows how the files would be read.\n  4. `trialwatch run` starts the daemon, and `trialwatch status` gives the advice.",
            files[0].0.display(),
            files[1].0.display()
        )
    })
}

/// A whole `[[trial.feed]]` for each export.
fn draft(args: &Args, folder: &Path) -> Result<Option<Draft>> {
    let sample = |(i, export): (usize, &'_ PathBuf)| {
        let name = export.file_name().unwrap_or_default().to_string_lossy();
        let [sheet, member] = [&args.sheet, &args.member].map(|given| given.get(i).map(String::as_str));
        let bytes = feed::read_file(export).map_err(anyhow::Error::msg);
        let sample = bytes.and_then(|bytes| Ok(Sample::read(&name, &bytes, sheet, member)?));
        sample.with_context(|| export.display().to_string()).map(|sample| (export.clone(), sample))
    };
    ensure!(
        args.from.len() <= 2,
        WrongCall("--from takes an export, and at most one randomisation list".into())
    );
    let mut samples = args.from.iter().enumerate().map(sample).collect::<Result<Vec<_>>>()?;
    samples.sort_by_key(|(_, sample)| sample.looks_like_a_list());
    let drafts = match &samples[..] {
        [(_, export), (_, list)] => export.draft_with(list).into(),
        one => one.iter().map(|(_, export)| export.draft()).collect::<Vec<_>>(),
    };
    let (mut feeds, has_arms) = (Vec::new(), drafts.iter().any(|draft| draft.has_arms));
    for ((export, _), draft) in samples.iter().zip(&drafts) {
        feeds.push(heading(export, folder, drafts.len() > 1)? + &draft.keys);
    }
    let doubt = drafts.into_iter().find_map(|draft| draft.doubt);
    Ok((!feeds.is_empty()).then(|| Draft { keys: feeds.join("\n"), has_arms, doubt }))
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
