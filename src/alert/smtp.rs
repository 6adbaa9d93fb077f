//! Handing one message to the mail server, a step at a time, with the waits of RFC 5321, 4.5.3.2.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use lettre::address::Envelope;
use lettre::message::Mailbox;
use lettre::transport::smtp::commands::{Ehlo, Mail, Rcpt, Starttls};
use lettre::transport::smtp::extension::{ClientId, MailBodyParameter, MailParameter};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use super::letter::{Failure, Letter};
use super::oauth::Tokens;
use super::smtp_connection::SmtpConnection;
use super::smtp_reply::Reply;
use super::smtp_slots::{self, Slot};
use super::tls;
use crate::config::{MailLogin, MailServer, Security};

/// For each of the server's addresses.
const TO_CONNECT: Duration = Duration::from_secs(30);

pub struct Postbox {
    server: MailServer,
    from: Mailbox,
    tls: Option<TlsConnector>,
    tokens: Option<Tokens>,
}

/// A conversation in which the server waits for the mail's text.
pub struct Conversation {
    connection: SmtpConnection,
    text: Vec<u8>,
    /// Last, so that it is given up after the connection is closed.
    _slot: Slot,
}

/// A connection that has been greeted, and the server's reply to EHLO.
type Greeted = (SmtpConnection, Reply);

/// Says goodbye after a step that failed.
async fn or_quit<T>(
    connection: SmtpConnection,
    step: Result<T, Failure>,
) -> Result<(SmtpConnection, T), Failure> {
    match step {
        Ok(done) => Ok((connection, done)),
        Err(failure) => {
            connection.quit().await;
            Err(failure)
        }
    }
}

/// This machine's name if that is a full one, else the address that the server sees.
fn own_name(socket: &TcpStream) -> ClientId {
    match (ClientId::default(), socket.local_addr().map_or(IpAddr::from([127, 0, 0, 1]), |own| own.ip())) {
        (ClientId::Domain(name), _) if name.contains('.') => ClientId::Domain(name),
        (_, IpAddr::V4(address)) => ClientId::Ipv4(address),
        (_, IpAddr::V6(address)) => ClientId::Ipv6(address),
    }
}

fn connector(authority: Option<&str>) -> Result<TlsConnector> {
    let mut roots = rustls::RootCertStore::empty();
    roots.add_parsable_certificates(tls::roots(authority)?);
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let config = rustls::ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .context("cannot set up TLS for mail")?;
    Ok(Arc::new(config.with_root_certificates(roots).with_no_client_auth()).into())
}

async fn give_password(
    connection: &mut SmtpConnection,
    ehlo: &Reply,
    user: &str,
    password: &str,
) -> Result<(), Failure> {
    let [both, name, word] =
        [&format!("\0{user}\0{password}"), user, password].map(|it| BASE64_STANDARD.encode(it));
    connection.hide(&[&both, &word, password]);
    if ehlo.offers("AUTH", Some("PLAIN")) {
        connection.authenticate(&format!("PLAIN {both}"), &[]).await
    } else if ehlo.offers("AUTH", Some("LOGIN")) {
        connection.authenticate("LOGIN", &[&name, &word]).await
    } else {
        let words = "the mail server offers neither AUTH PLAIN nor AUTH LOGIN; \
                     check mail.security, or use mail.oauth, or remove the login";
        Err(Failure::new(words, false))
    }
}

async fn give_envelope(
    connection: &mut SmtpConnection,
    ehlo: &Reply,
    envelope: &Envelope,
    text: &[u8],
) -> Result<(), Failure> {
    let mut addresses = envelope.to().iter().chain(envelope.from());
    let has_wide_address = addresses.any(|address| !address.to_string().is_ascii());
    let parameters = [
        (has_wide_address, "SMTPUTF8", MailParameter::SmtpUtfEight),
        (!text.is_ascii(), "8BITMIME", MailParameter::Body(MailBodyParameter::EightBitMime)),
    ];
    let needed =
        parameters.into_iter().filter(|(is_needed, extension, _)| *is_needed && ehlo.offers(extension, None));
    let mail = Mail::new(envelope.from().cloned(), needed.map(|(.., parameter)| parameter).collect());
    connection.command(mail).await?;
    for to in envelope.to() {
        connection.command(Rcpt::new(to.clone(), Vec::new())).await?;
    }
    connection.begin_text().await
}

impl Postbox {
    pub fn new(server: &MailServer) -> Result<Self> {
        let authority = server.authority.as_deref();
        let tokens = match &server.login {
            Some((_, MailLogin::OAuth(grant))) => Some(Tokens::new(grant, authority, server.timeout)?),
            _ => None,
        };
        let tls = (server.security != Security::None).then(|| connector(authority)).transpose()?;
        Ok(Self { server: server.clone(), from: server.from.parse()?, tls, tokens })
    }

    /// Waits for a free connection, and makes one attempt. Cancelling this can hide that the mail went.
    pub async fn send(&self, letter: Letter) -> Result<(), Failure> {
        self.offer(self.slot().await, letter).await?.hand_over().await
    }

    /// Waits until one more connection to the server is allowed. It is safe to cancel.
    pub async fn slot(&self) -> Slot {
        smtp_slots::take(&self.server).await
    }

    /// All that comes before the mail's text. It is safe to cancel.
    pub async fn offer(&self, slot: Slot, letter: Letter) -> Result<Conversation, Failure> {
        let message =
            letter.into_message(&self.from).map_err(|error| Failure::new(&error.to_string(), true))?;
        let ((mut connection, ehlo), text) = (self.sign_in().await?, message.formatted());
        let offered = give_envelope(&mut connection, &ehlo, message.envelope(), &text).await;
        let (connection, ()) = or_quit(connection, offered).await?;
        Ok(Conversation { connection, text, _slot: slot })
    }

    async fn dial(&self) -> Result<TcpStream, Failure> {
        let MailServer { host, port, timeout, .. } = &self.server;
        let found = tokio::net::lookup_host((host.as_str(), *port)).await;
        let addresses =
            found.map_err(|error| Failure::new(&format!("cannot find {host}: {error}"), false))?;
        let (limit, mut cause) = (TO_CONNECT.min(*timeout), "it has no address".to_owned());
        for address in addresses {
            cause = match tokio::time::timeout(limit, TcpStream::connect(address)).await {
                Ok(Ok(socket)) => return Ok(socket),
                Ok(Err(error)) => error.to_string(),
                Err(_) => format!("it did not answer within {limit:?}"),
            };
        }
        Err(Failure::new(&format!("cannot connect to the mail server: {cause}"), false))
    }

    async fn connect(&self) -> Result<Greeted, Failure> {
        let MailServer { host, security, hello, timeout, .. } = &self.server;
        let socket = self.dial().await?;
        // Each write is a whole command, so nothing is gained by holding one back.
        let _ = socket.set_nodelay(true);
        let hello = Ehlo::new(hello.clone().map_or_else(|| own_name(&socket), ClientId::Domain));
        let mut connection = SmtpConnection::new(socket, *timeout);
        if let (Security::Tls, Some(tls)) = (security, &self.tls) {
            connection = connection.encrypt(tls, host).await?;
        }
        let greeted = async {
            connection.greeting().await?;
            connection.command(&hello).await
        };
        let greeted = greeted.await;
        let (mut connection, ehlo) = or_quit(connection, greeted).await?;
        let (Security::Starttls, Some(tls)) = (security, &self.tls) else { return Ok((connection, ehlo)) };
        let agreed = if ehlo.offers("STARTTLS", None) {
            connection.command(Starttls).await
        } else {
            Err(Failure::new(
                "the mail server does not offer STARTTLS; check mail.port and mail.security",
                false,
            ))
        };
        let mut connection = or_quit(connection, agreed).await?.0.encrypt(tls, host).await?;
        let ehlo = connection.command(&hello).await;
        or_quit(connection, ehlo).await
    }

    async fn sign_in(&self) -> Result<Greeted, Failure> {
        match (&self.server.login, &self.tokens) {
            (Some((user, _)), Some(tokens)) => {
                let token = tokens.get(None).await?;
                match self.sign_in_with(user, &token).await {
                    // It may have been revoked, or have run out sooner than it said.
                    Err(Failure { is_permanent: true, .. }) => {
                        self.sign_in_with(user, &tokens.get(Some(&token)).await?).await
                    }
                    signed_in => signed_in,
                }
            }
            (Some((user, MailLogin::Password(password))), _) => {
                let (mut connection, ehlo) = self.connect().await?;
                let signed_in = give_password(&mut connection, &ehlo, user, password.expose()).await;
                or_quit(connection, signed_in.map(|()| ehlo)).await
            }
            _ => self.connect().await,
        }
    }

    async fn sign_in_with(&self, user: &str, token: &str) -> Result<Greeted, Failure> {
        let (mut connection, ehlo) = self.connect().await?;
        let login = BASE64_STANDARD.encode(format!("user={user}\x01auth=Bearer {token}\x01\x01"));
        connection.hide(&[token, &login]);
        // Some servers begin a refusal with a challenge, and finish it after an empty line.
        let signed_in = connection.authenticate(&format!("XOAUTH2 {login}"), &[""]).await;
        or_quit(connection, signed_in.map(|()| ehlo)).await
    }
}

impl Conversation {
    /// Sends the text, and waits for the server to take it. Cancelling this can lead to a second copy.
    pub async fn hand_over(mut self) -> Result<(), Failure> {
        let taken = self.connection.send_text(&self.text).await;
        self.connection.quit().await;
        taken
    }
}
