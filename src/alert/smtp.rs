//! Handing one message to the mail server.

use std::time::Duration;

use anyhow::{Context, Result};
use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::message::{Mailbox, MultiPart};
use lettre::transport::smtp::client::{Certificate, Tls, TlsParameters};
use lettre::{AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor};
use maud::{PreEscaped, html};
use sha2::{Digest, Sha256};

use crate::config::{MailServer, Security};
use crate::report::document;
use crate::store::Head;
use crate::text::plain;
use crate::time::Time;
use crate::trial::{Audience, Disclosure};

pub struct Letter {
    pub to: String,
    pub subject: String,
    pub text: String,
    pub html: Option<String>,
    pub written: Time,
    /// What its Message-ID is made from: the same at each attempt, so a reader's server can drop a
    /// copy sent again after a crash.
    pub identity: String,
}

impl Letter {
    /// A full report ends with its own event's hash, which vouches for all that it rests on.
    pub fn new(disclosure: Disclosure, to: &str, written: Time, Head { seq, hash }: Head) -> Self {
        let Disclosure { subject, mut text, html, audience, .. } = disclosure;
        let seal = format!("The log's head is event {seq}. Keep its hash for `trialwatch verify --head`:");
        let html =
            html.map(|body| document(&subject, html! { (PreEscaped(body)) footer { (seal) br; (hash) } }));
        if audience == Audience::Full {
            text = format!("{text}\n\n{seal}\n{hash}");
        }
        Self { to: to.into(), subject, text, html, written, identity: hash }
    }
}

#[derive(Debug)]
pub struct Failure {
    pub message: String,
    /// Trying again cannot help.
    pub is_permanent: bool,
}

pub struct Postbox {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
    timeout: Duration,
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
        let mut transport = AsyncSmtpTransport::<Tokio1Executor>::builder_dangerous(&server.host)
            .port(server.port)
            .tls(match server.security {
                Security::Starttls => Tls::Required(tls()?),
                Security::Tls => Tls::Wrapper(tls()?),
                Security::None => Tls::None,
            });
        if let Some((user, password)) = &server.login {
            transport = transport.credentials((user, password.expose()).into());
        }
        Ok(Self { transport: transport.build(), from: server.from.parse()?, timeout: server.timeout })
    }

    fn message(&self, letter: Letter) -> Result<Message> {
        let id = hex::encode(&Sha256::digest(format!("{}\n{}", letter.identity, letter.to))[..16]);
        let message = Message::builder()
            .from(self.from.clone())
            .to(letter.to.parse()?)
            .subject(plain(&letter.subject))
            .date(letter.written.into())
            .message_id(Some(format!("<{id}@{}>", self.from.email.domain())))
            .raw_header(HeaderValue::new(
                HeaderName::new_from_ascii_str("Auto-Submitted"),
                "auto-generated".into(),
            ));
        Ok(match letter.html {
            Some(html) => message.multipart(MultiPart::alternative_plain_html(letter.text, html))?,
            None => message.header(ContentType::TEXT_PLAIN).body(letter.text)?,
        })
    }

    pub async fn send(&self, letter: Letter) -> Result<(), Failure> {
        let fail = |message: String, is_permanent: bool| Failure {
            message: plain(&message).chars().take(300).collect(),
            is_permanent,
        };
        let message = self.message(letter).map_err(|error| fail(error.to_string(), true))?;
        // lettre's own timeout covers only the connection.
        match tokio::time::timeout(self.timeout, self.transport.send(message)).await {
            Ok(sent) => sent.map(drop).map_err(|error| fail(error.to_string(), error.is_permanent())),
            Err(_) => Err(fail(format!("the mail server did not answer within {:?}", self.timeout), false)),
        }
    }
}
