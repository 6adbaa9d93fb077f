//! A feed's `nats`.

use std::path::PathBuf;

use serde::Deserialize;

use crate::config::files::Base;
use crate::feed::{Queue, QueueLogin};
use crate::toml_file::{BadKey, check};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawQueue {
    url: String,
    stream: String,
    subject: String,
    consumer: Option<String>,
    username: Option<String>,
    password_file: Option<PathBuf>,
    token_file: Option<PathBuf>,
    credentials_file: Option<PathBuf>,
    ca_file: Option<PathBuf>,
    certificate_file: Option<PathBuf>,
    key_file: Option<PathBuf>,
}

impl RawQueue {
    pub fn check(self, base: &Base) -> Result<Queue, BadKey> {
        check(
            !self.url.contains('@'),
            "url",
            "must hold no login, since it is logged; use username and password_file",
        )?;
        check(
            self.url.parse::<async_nats::ServerAddr>().is_ok(),
            "url",
            "must be like \"nats://127.0.0.1:4222\" or \"tls://host:4222\"",
        )?;
        let consumer = self.consumer;
        for (key, name) in
            [("stream", &self.stream)].into_iter().chain(consumer.iter().map(|name| ("consumer", name)))
        {
            check(
                !name.is_empty() && !name.contains([' ', '.', '*', '>', '/']),
                key,
                "must be a name with no space, dot, slash or wildcard",
            )?;
        }
        check(
            !self.subject.is_empty() && !self.subject.contains(char::is_whitespace),
            "subject",
            "must be a subject with no spaces",
        )?;
        let login =
            match (base.login(self.username, self.password_file)?, self.token_file, self.credentials_file) {
                (None, None, None) => QueueLogin::None,
                (Some((user, password)), None, None) => QueueLogin::Password(user, password),
                (None, Some(file), None) => QueueLogin::Token(base.secret(&file, "token_file")?),
                (None, None, Some(file)) => QueueLogin::Credentials(base.secret(&file, "credentials_file")?),
                _ => {
                    return Err(BadKey::new(
                        "url",
                        "use only one of password_file, token_file and credentials_file",
                    ));
                }
            };
        check(
            self.certificate_file.is_some() == self.key_file.is_some(),
            "certificate_file",
            "goes with key_file; give both",
        )?;
        let identity = self
            .certificate_file
            .zip(self.key_file)
            .map(|(certificate, key)| (base.secret_path(&certificate), base.secret_path(&key)));
        let ca_file = self.ca_file.map(|file| base.secret_path(&file));
        let require_tls = self.url.starts_with("tls://") || ca_file.is_some() || identity.is_some();
        Ok(Queue {
            url: self.url,
            stream: self.stream,
            subject: self.subject,
            consumer,
            login,
            require_tls,
            ca_file,
            identity,
        })
    }
}
