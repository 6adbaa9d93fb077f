//! Whom the log names for what a command records.

use crate::text::plain;

/// Who is at the keyboard, as far as the system says.
pub fn actor(by: Option<&str>) -> String {
    let account = ["SUDO_USER", "USER", "LOGNAME"]
        .iter()
        .find_map(|name| std::env::var(name).ok())
        .unwrap_or_else(|| {
            let owner = std::fs::metadata("/proc/self").map(|me| std::os::unix::fs::MetadataExt::uid(&me));
            owner.map_or("unknown".into(), |uid| format!("uid {uid}"))
        });
    plain(&by.map_or(format!("user {account}"), |name| format!("{name} (user {account})")))
}
