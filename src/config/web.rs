//! `[web]`.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::PathBuf;

use serde::Deserialize;

use super::files::Base;
use crate::secret::Secret;
use crate::text::is_id;
use crate::toml_file::{BadKey, check};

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
    pub(super) fn check(self, base: &Base) -> Result<Web, BadKey> {
        let listen = self.listen.replace("localhost", "127.0.0.1").parse::<SocketAddr>();
        let listen = listen.map_err(|_| {
            BadKey::new("listen", "must be an address and a port, such as \"127.0.0.1:8710\"")
        })?;
        let mend = "is open to the network, so it needs users = { NAME = \"password file\" }";
        check(listen.ip().is_loopback() || !self.users.is_empty(), "listen", mend)?;
        let user = |(name, file): (String, PathBuf)| {
            let key = format!("users.{name}");
            check(is_id(&name), &key, "must be named with letters, digits, dots, dashes and underscores")?;
            Ok((name, base.secret(&file, &key)?))
        };
        let users = self.users.into_iter().map(user).collect::<Result<_, BadKey>>()?;
        Ok(Web { listen, hosts: self.hosts.iter().map(|host| host.to_lowercase()).collect(), users })
    }
}
