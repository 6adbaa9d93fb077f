//! Standard output, and the files that commands write.

use std::io::{self, Write};

use anyhow::Result;

use super::progress;

pub fn say(text: impl std::fmt::Display) -> Result<()> {
    progress::end();
    Ok(writeln!(io::stdout(), "{text}")?)
}

/// Reports may hold interim results, so only their owner can read them.
pub fn write_private(path: &std::path::Path, text: &str) -> Result<()> {
    use anyhow::Context;
    use std::os::unix::fs::OpenOptionsExt;
    let file = std::fs::OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(path);
    file.and_then(|mut file| file.write_all(text.as_bytes()))
        .with_context(|| format!("cannot write {}", path.display()))
}
