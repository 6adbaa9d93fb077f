//! Handing one message to the mail server, a step at a time, with the waits of RFC 5321, 4.5.3.2.

use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::time::Duration;

use anyhow::{Context, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use lettre::message::Mailbox;
use lettre::transport::smtp::authentication::{Credentials, DEFAULT_MECHANISMS};
use lettre::transport::smtp::client::{AsyncSmtpConnection, Certificate, TlsParameters};
use lettre::transport::smtp::commands::{Data, Mail, Rcpt};
use lettre::transport::smtp::extension::{ClientId, Extension, MailBodyParameter, MailParameter};
use lettre::transport::smtp::{self, response::Response};

use super::letter::{Failure, Letter};
use super::oauth::Tokens;
use crate::config::{MailLogin, MailServer, Security};

const TO_CONNECT: Duration = Duration::from_secs(30);
/// By then the server may have taken the mail, so giving up early sends it twice.
const AFTER_THE_DOT: Duration = Duration::from_secs(600);
const TO_QUIT: Duration = Duration::from_secs(1);

pub struct Postbox {
    server: MailServer,
    from: Mailbox,
    tls: Option<TlsParameters>,
    tokens: Option<Tokens>,
}

/// A conversation in which the server waits for the mail's text.
pub struct Conversation {
    connection: AsyncSmtpConnection,
    text: Vec<u8>,
}

async fn within<T>(
    limit: Duration,
    step: impl Future<Output = Result<T, smtp::Error>>,
) -> Result<T, Failure> {
    within_hiding(&[], limit, step).await
}

async fn within_hiding<T>(
    secrets: &[&str],
    limit: Duration,
    step: impl Future<Output = Result<T, smtp::Error>>,
) -> Result<T, Failure> {
    match tokio::time::timeout(limit, step).await {
        Ok(done) => done.map_err(|error| Failure::hiding(secrets, &error.to_string(), error.is_permanent())),
        Err(_) => Err(Failure::new(&format!("the mail server did not answer within {limit:?}"), false)),
    }
}

/// Whatever comes of it, the mail's fate is settled.
async fn quit(mut connection: AsyncSmtpConnection) {
    let _ = within(TO_QUIT, connection.quit()).await;
}

/// This machine's name if that is a full one, else the address that the server will see.
fn own_name(server: SocketAddr) -> ClientId {
    // Connecting a UDP socket sends nothing, and only picks the route.
    let probe = UdpSocket::bind(if server.is_ipv4() { "0.0.0.0:0" } else { "[::]:0" });
    let own = probe.and_then(|probe| probe.connect(server).and_then(|()| probe.local_addr()));
    match (ClientId::default(), own.map_or(IpAddr::from([127, 0, 0, 1]), |own| own.ip())) {
        (ClientId::Domain(name), _) if name.contains('.') => ClientId::Domain(name),
        (_, IpAddr::V4(address)) => ClientId::Ipv4(address),
        (_, IpAddr::V6(address)) => ClientId::Ipv6(address),
    }
}

impl Postbox {
    pub fn new(server: &MailServer) -> Result<Self> {
        let tls = || {
            let mut tls = TlsParameters::builder(server.host.clone());
            if let Some(pem) = &server.authority {
                tls = tls.add_root_certificate(
                    Certificate::from_pem(pem.as_bytes()).context("mail.ca_file is not a PEM certificate")?,
                );
            }
            tls.build().context("cannot set up TLS for mail")
        };
        let tokens = match &server.login {
            Some((_, MailLogin::OAuth(grant))) => {
                Some(Tokens::new(grant, server.authority.as_deref(), server.timeout)?)
            }
            _ => None,
        };
        let tls = (server.security != Security::None).then(tls).transpose()?;
        Ok(Self { server: server.clone(), from: server.from.parse()?, tls, tokens })
    }

    /// All that comes before the mail's text. It is safe to cancel.
    pub async fn offer(&self, letter: Letter) -> Result<Conversation, Failure> {
        let message =
            letter.into_message(&self.from).map_err(|error| Failure::new(&error.to_string(), true))?;
        let (mut connection, envelope, text) =
            (self.sign_in().await?, message.envelope(), message.formatted());
        let mut addresses = envelope.to().iter().chain(envelope.from());
        let has_wide_address = addresses.any(|address| !address.to_string().is_ascii());
        let supports = |extension: Extension| connection.server_info().supports_feature(extension);
        let parameters = [
            (has_wide_address, Extension::SmtpUtfEight, MailParameter::SmtpUtfEight),
            (!text.is_ascii(), Extension::EightBitMime, MailParameter::Body(MailBodyParameter::EightBitMime)),
        ];
        let needed =
            parameters.into_iter().filter(|(is_needed, extension, _)| *is_needed && supports(*extension));
        let mail = Mail::new(envelope.from().cloned(), needed.map(|(.., parameter)| parameter).collect());
        let recipients = envelope.to().iter().map(|to| Rcpt::new(to.clone(), Vec::new()).to_string());
        let commands: Vec<String> =
            [mail.to_string()].into_iter().chain(recipients).chain([Data.to_string()]).collect();
        for command in commands {
            if let Err(failure) = within(self.server.timeout, connection.command(command)).await {
                quit(connection).await;
                return Err(failure);
            }
        }
        Ok(Conversation { connection, text })
    }

    async fn connect(&self) -> Result<AsyncSmtpConnection, Failure> {
        let MailServer { host, port, security, hello, timeout, .. } = &self.server;
        let found = tokio::net::lookup_host((host.as_str(), *port)).await;
        let addresses: Vec<SocketAddr> =
            found.map_err(|error| Failure::new(&format!("cannot find {host}: {error}"), false))?.collect();
        let hello = hello.clone().map(ClientId::Domain).or_else(|| addresses.first().copied().map(own_name));
        let (hello, wrapper) =
            (hello.unwrap_or_default(), self.tls.clone().filter(|_| *security == Security::Tls));
        let greeted =
            AsyncSmtpConnection::connect_tokio1(&addresses[..], Some(TO_CONNECT), &hello, wrapper, None);
        let mut connection = within(*timeout, greeted).await?;
        if let Some(tls) = self.tls.clone().filter(|_| *security == Security::Starttls) {
            within(*timeout, connection.starttls(tls, &hello)).await?;
        }
        Ok(connection)
    }

    async fn sign_in(&self) -> Result<AsyncSmtpConnection, Failure> {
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
                let (mut connection, password) = (self.connect().await?, password.expose());
                let login = Credentials::new(user.clone(), password.into());
                let as_sent =
                    [format!("\0{user}\0{password}"), password.into()].map(|it| BASE64_STANDARD.encode(it));
                let exchange = connection.auth(DEFAULT_MECHANISMS, &login);
                within_hiding(&[&as_sent[0], &as_sent[1], password], self.server.timeout, exchange).await?;
                Ok(connection)
            }
            _ => self.connect().await,
        }
    }

    /// XOAUTH2. lettre's own cannot go on from the challenge with which some servers begin a refusal.
    async fn sign_in_with(&self, user: &str, token: &str) -> Result<AsyncSmtpConnection, Failure> {
        let mut connection = self.connect().await?;
        let login = BASE64_STANDARD.encode(format!("user={user}\x01auth=Bearer {token}\x01\x01"));
        let exchange = async {
            let answer: Response = connection.command(format!("AUTH XOAUTH2 {login}\r\n")).await?;
            if answer.has_code(334) { connection.command("\r\n").await } else { Ok(answer) }
        };
        within_hiding(&[token, &login], self.server.timeout, exchange).await?;
        Ok(connection)
    }
}

impl Conversation {
    /// Sends the text, and waits for the server to take it. Cancelling this can lead to a second copy.
    pub async fn hand_over(mut self) -> Result<(), Failure> {
        let taken = within(AFTER_THE_DOT, self.connection.message(&self.text)).await;
        quit(self.connection).await;
        taken.map(drop)
    }
}
