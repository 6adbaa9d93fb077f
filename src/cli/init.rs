//! `init`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::args::Global;
use crate::feed::{self, Draft};
use crate::time;

const CONFIG: &str = include_str!("../../config/trialwatch.toml");
const ONE_ARM: &str = include_str!("../../config/single-arm.plan.toml");
const TWO_ARMS: &str = include_str!("../../config/two-arm.plan.toml");

#[derive(clap::Args)]
pub struct Args {
    /// Where to write [default: beside --config, which is here]
    dir: Option<PathBuf>,
    /// Draft the feed's mapping from a real export. If a configuration exists, only print the draft
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// The sheet of a workbook to draft from
    #[arg(long, requires = "from")]
    sheet: Option<String>,
}

pub fn run(global: &Global, args: &Args) -> Result<()> {
    let config_path = args.dir.as_ref().map_or(global.config.clone(), |dir| dir.join("trialwatch.toml"));
    let folder = config_path.parent().unwrap_or(Path::new(""));
    let drafted =
        args.from.as_deref().map(|export| draft(export, folder, args.sheet.as_deref())).transpose()?;
    if let Some((feed, _)) = drafted.as_ref().filter(|_| config_path.exists()) {
        let text = || {
            format!(
                "# {} exists and is unchanged. Here is a feed to put in it.\n{feed}",
                config_path.display()
            )
        };
        return global.print(&json!({ "feed": feed }), text);
    }

    let (mut config, mut plan) = (CONFIG.replace("single-arm.plan.toml", "plan.toml"), ONE_ARM.to_owned());
    if let Some((feed, has_arms)) = &drafted {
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
    global.print(&json!({ "config": files[0].0, "plan": files[1].0 }), || {
        let (first, shown) = match &drafted {
            Some((feed, _)) => ("Confirm the feed in the configuration; it is only a draft.", format!("{feed}\n")),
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

/// A `[[trial.feed]]` for the export, and whether it has two arms.
fn draft(export: &Path, folder: &Path, sheet: Option<&str>) -> Result<(String, bool)> {
    let name = export.file_name().unwrap_or_default().to_string_lossy();
    let drafted = feed::read_file(export)
        .map_err(anyhow::Error::msg)
        .and_then(|bytes| Ok(feed::draft(&name, &bytes, sheet)?));
    let Draft { keys, has_arms } = drafted.with_context(|| export.display().to_string())?;
    let (export, folder) = (std::path::absolute(export)?, std::path::absolute(folder.join("."))?);
    let files =
        toml::Value::from(globset::escape(&export.strip_prefix(folder).unwrap_or(&export).to_string_lossy()));
    let extension = export.extension().unwrap_or_default().to_string_lossy().replace(char::is_control, "");
    Ok((
        format!(
            "[[trial.feed]]\n# For the exports to come, widen this to a pattern such as \"incoming/*.{extension}\".\nfiles = {files}\n{keys}"
        ),
        has_arms,
    ))
}
