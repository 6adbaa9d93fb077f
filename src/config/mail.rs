//! `[mail]`.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;
use ureq::http::Uri;

use super::alert::check_address;
use super::files::Base;
use crate::secret::Secret;
use crate::time::Span;
use crate::toml_file::{BadKey, check};

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Security {
    #[default]
    Starttls,
    Tls,
    None,
}

#[derive(Clone, Debug)]
pub struct MailServer {
    pub host: String,
    pub port: u16,
    pub security: Security,
    pub from: String,
    /// As it goes into EHLO: a domain name, or an address in brackets.
    pub hello: Option<String>,
    pub login: Option<(String, MailLogin)>,
    /// A private certificate authority, as PEM.
    pub authority: Option<String>,
    /// For each step before the mail's text goes out.
    pub timeout: Duration,
}

#[derive(Clone, Debug)]
pub enum MailLogin {
    Password(Secret),
    OAuth(OAuth),
}

#[derive(Clone, Debug)]
pub struct OAuth {
    pub token_url: Uri,
    pub is_on_loopback: bool,
    pub client_id: String,
    pub client_secret: Secret,
    pub scope: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawMail {
    host: String,
    port: Option<u16>,
    #[serde(default)]
    security: Security,
    from: String,
    hello: Option<String>,
    username: Option<String>,
    password_file: Option<PathBuf>,
    oauth: Option<RawOAuth>,
    ca_file: Option<PathBuf>,
    timeout: Option<Span>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with token_url, client_id, client_secret_file and scope")]
struct RawOAuth {
    token_url: String,
    client_id: String,
    client_secret_file: PathBuf,
    scope: Option<String>,
}

fn is_loopback(host: &str) -> bool {
    host.eq_ignore_ascii_case("localhost")
        || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
}

/// RFC 5321, 4.1.1.1 and 4.1.3.
fn hello(name: &str) -> Result<String, BadKey> {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len()) && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
    };
    match name.trim_matches(['[', ']']).trim_start_matches("IPv6:").parse() {
        Ok(IpAddr::V4(address)) => Ok(format!("[{address}]")),
        Ok(IpAddr::V6(address)) => Ok(format!("[IPv6:{address}]")),
        Err(_) => {
            let mend =
                "must be this machine's full domain name, such as \"trials.example.org\", or its address";
            check(name.len() <= 253 && name.split('.').all(is_label), "hello", mend).map(|()| name.into())
        }
    }
}

impl RawOAuth {
    fn check(self, base: &Base) -> Result<OAuth, BadKey> {
        let mend = "must start with https://, or with http:// on loopback, and hold no login";
        let token_url: Uri = self.token_url.trim().parse().map_err(|_| BadKey::new("token_url", mend))?;
        let is_on_loopback = token_url.host().is_some_and(is_loopback);
        let is_safe =
            matches!((token_url.scheme_str(), is_on_loopback), (Some("https"), _) | (Some("http"), true));
        check(
            is_safe && token_url.authority().is_some_and(|it| !it.as_str().contains('@')),
            "token_url",
            mend,
        )?;
        let client_id = self.client_id.trim().to_owned();
        check(!client_id.is_empty(), "client_id", "is empty; give the application's id")?;
        let client_secret = base.secret(&self.client_secret_file, "client_secret_file")?;
        Ok(OAuth { token_url, is_on_loopback, client_id, client_secret, scope: self.scope })
    }
}

impl RawMail {
    pub(super) fn check(self, base: &Base) -> Result<MailServer, BadKey> {
        let is_host =
            !self.host.is_empty() && self.host.chars().all(|c| c.is_alphanumeric() || "-._:".contains(c));
        check(is_host, "host", "must be a host name or an address, with no scheme or login")?;
        check_address(&self.from, "from")?;
        let usual_port = match self.security {
            Security::Starttls => 587,
            Security::Tls => 465,
            Security::None => 25,
        };
        // RFC 5321, 4.5.3.2.
        let timeout = self.timeout.map_or(Duration::from_secs(300), Span::std);
        check(!timeout.is_zero(), "timeout", "must be above zero")?;
        let login = match self.oauth {
            None => base
                .login(self.username, self.password_file)?
                .map(|(name, it)| (name, MailLogin::Password(it))),
            Some(oauth) => {
                check(self.password_file.is_none(), "password_file", "does not go with oauth; remove one")?;
                let is_safe = self.security != Security::None || is_loopback(&self.host);
                check(is_safe, "security", "would send the token in the clear; use \"starttls\" or \"tls\"")?;
                let name = self.username.filter(|name| !name.is_empty() && !name.contains(char::is_control));
                let name = name.ok_or(BadKey::new("oauth", "needs a username: the mailbox that sends"))?;
                Some((name, MailLogin::OAuth(oauth.check(base).map_err(|bad| bad.within("oauth"))?)))
            }
        };
        let authority = self.ca_file.map(|file| base.secret(&file, "ca_file")).transpose()?;
        Ok(MailServer {
            hello: self.hello.as_deref().map(str::trim).map(hello).transpose()?,
            authority: authority.map(|pem| pem.expose().into()),
            host: self.host,
            port: self.port.unwrap_or(usual_port),
            security: self.security,
            from: self.from,
            login,
            timeout,
        })
    }
}
