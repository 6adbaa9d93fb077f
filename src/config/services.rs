//! `[web]`, and the secrets that it, the mail and the queues name.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::{Base, Secrets, is_id, read_text};
use crate::document::{Fault, check};

/// Text that no log line or error can show.
#[derive(Clone)]
pub struct Secret(String);

impl Secret {
    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("(secret)")
    }
}

impl Base<'_> {
    /// A systemd credential of that name, or else a file beside the configuration.
    pub(super) fn secret_path(&self, name: &Path) -> PathBuf {
        let credential =
            std::env::var_os("CREDENTIALS_DIRECTORY").map(|folder| Path::new(&folder).join(name));
        credential.filter(|path| path.exists()).unwrap_or(self.folder.join(name))
    }

    pub(super) fn secret(&self, name: &Path, key: &str) -> Result<Secret, Fault> {
        if self.secrets == Secrets::Skip {
            return Ok(Secret(String::new()));
        }
        // The name stays out of the message, in case the secret itself was typed there.
        let text = read_text(&self.secret_path(name)).map_err(|error| Fault::new(key, error.root_cause()))?;
        let secret = text.trim_end_matches('\n');
        check(!secret.is_empty(), key, "names an empty file; put the secret in it")
            .map(|()| Secret(secret.into()))
    }

    /// A name with its password, both or neither.
    pub(super) fn login(
        &self,
        username: Option<String>,
        password_file: Option<PathBuf>,
    ) -> Result<Option<(String, Secret)>, Fault> {
        match (username, password_file) {
            (Some(name), Some(file)) => Ok(Some((name, self.secret(&file, "password_file")?))),
            (None, None) => Ok(None),
            (Some(_), None) => Err(Fault::new("username", "needs a password_file")),
            (None, Some(_)) => Err(Fault::new("password_file", "needs a username")),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Web {
    pub listen: SocketAddr,
    /// Names that a Host header may give, beside `localhost` and numeric addresses.
    pub hosts: Vec<String>,
    pub users: Vec<(String, Secret)>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawWeb {
    listen: String,
    #[serde(default)]
    hosts: Vec<String>,
    #[serde(default)]
    users: BTreeMap<String, PathBuf>,
}

impl RawWeb {
    pub(super) fn check(self, base: &Base) -> Result<Web, Fault> {
        let listen = self.listen.replace("localhost", "127.0.0.1").parse::<SocketAddr>();
        let listen = listen
            .map_err(|_| Fault::new("listen", "must be an address and a port, such as \"127.0.0.1:8710\""))?;
        let mend = "is open to the network, so it needs users = { NAME = \"password file\" }";
        check(listen.ip().is_loopback() || !self.users.is_empty(), "listen", mend)?;
        let user = |(name, file): (String, PathBuf)| {
            let key = format!("users.{name}");
            check(is_id(&name), &key, "must be named with letters, digits, dots, dashes and underscores")?;
            Ok((name, base.secret(&file, &key)?))
        };
        let users = self.users.into_iter().map(user).collect::<Result<_, Fault>>()?;
        Ok(Web { listen, hosts: self.hosts.iter().map(|host| host.to_lowercase()).collect(), users })
    }
}
