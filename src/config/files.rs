//! The files that a configuration names: plans and secrets.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use crate::portfolio::is_portfolio;
use crate::secret::Secret;
use crate::text::decode;
use crate::toml_file::{BadKey, check};
use crate::trial::PlanText;

/// Whether secrets are read. Only the daemon needs them, and only it may be allowed to.
#[derive(Clone, Copy, PartialEq)]
pub enum Secrets {
    Read,
    Skip,
}

/// What relative paths are relative to.
pub struct Base<'a> {
    pub folder: &'a Path,
    pub secrets: Secrets,
}

impl Base<'_> {
    /// A systemd credential of that name, or else a file beside the configuration.
    pub(super) fn secret_path(&self, name: &Path) -> PathBuf {
        let credential =
            std::env::var_os("CREDENTIALS_DIRECTORY").map(|folder| Path::new(&folder).join(name));
        credential.filter(|path| path.exists()).unwrap_or(self.folder.join(name))
    }

    pub(super) fn secret(&self, name: &Path, key: &str) -> Result<Secret, BadKey> {
        if self.secrets == Secrets::Skip {
            return Ok(Secret::new(""));
        }
        // The name stays out of the message, in case the secret itself was typed there.
        let text =
            read_text(&self.secret_path(name)).map_err(|error| BadKey::new(key, error.root_cause()))?;
        let secret = text.trim_end_matches('\n');
        check(!secret.is_empty(), key, "names an empty file; put the secret in it")
            .map(|()| Secret::new(secret))
    }

    /// A name with its password, both or neither.
    pub(super) fn login(
        &self,
        username: Option<String>,
        password_file: Option<PathBuf>,
    ) -> Result<Option<(String, Secret)>, BadKey> {
        match (username, password_file) {
            (Some(name), Some(file)) => Ok(Some((name, self.secret(&file, "password_file")?))),
            (None, None) => Ok(None),
            (Some(_), None) => Err(BadKey::new("username", "needs a password_file")),
            (None, Some(_)) => Err(BadKey::new("password_file", "needs a username")),
        }
    }
}

pub fn read_text(path: &Path) -> Result<String> {
    let bytes = crate::feed::read_file(path)
        .map_err(anyhow::Error::msg)
        .with_context(|| path.display().to_string())?;
    let decoded = decode(&bytes, None);
    // A guessed code page does no harm in a comment, but would garble a name.
    let is_unsure = |line: &str| {
        decoded.guessed
            && !line.split(" #").next().is_some_and(|code| code.starts_with('#') || code.is_ascii())
    };
    if let Some(line) = decoded.text.lines().position(is_unsure) {
        bail!(
            "{}, line {}: the text is in an unknown code page; save the file as UTF-8",
            path.display(),
            line + 1
        );
    }
    Ok(decoded.text.into())
}

pub fn load_plan(path: &Path) -> Result<PlanText> {
    parse_plan(path, read_text(path)?)
}

pub fn parse_plan(path: &Path, text: String) -> Result<PlanText> {
    let name = path.display().to_string();
    ensure!(
        !is_portfolio(&text),
        "{name} is a portfolio, which only solve, compare, sensitivity and check take; name one trial's plan"
    );
    Ok(PlanText::parse(&name, text)?)
}
