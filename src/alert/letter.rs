//! One reader's copy of a message, and why it may not reach them.

use anyhow::Result;
use lettre::Message;
use lettre::message::header::{ContentType, HeaderName, HeaderValue, MIME_VERSION_1_0};
use lettre::message::{Mailbox, MultiPart};
use maud::{PreEscaped, html};
use sha2::{Digest, Sha256};

use crate::report::document;
use crate::text::plain;
use crate::time::{Time, stamp};
use crate::trial::{Clearance, Disclosure, Head};

pub struct Letter {
    pub to: String,
    pub subject: String,
    pub text: String,
    pub html: Option<String>,
    pub written: Time,
    /// How many the server is known to have taken before.
    pub copies: u32,
}

impl Letter {
    /// A full report ends with its own event's hash, which vouches for all that it rests on.
    pub fn new(disclosure: Disclosure, to: &str, written: Time, Head { seq, hash }: Head) -> Self {
        let Disclosure { subject, mut text, html, audience, .. } = disclosure;
        let seal = format!("The log's head is event {seq}. Keep its hash for `trialwatch verify --head`:");
        let html =
            html.map(|body| document(&subject, html! { (PreEscaped(body)) footer { (seal) br; (hash) } }));
        if audience.clearance() == Clearance::Results {
            text = format!("{text}\n\n{seal}\n{hash}");
        }
        Self { to: to.into(), subject, text, html, written, copies: 0 }
    }

    /// Made only of what its reader sees anyway. It is the same at each attempt, so that their server
    /// can drop a copy sent again after a crash; but not for a copy that a person asked for.
    fn id(&self) -> String {
        let Self { to, subject, text, written, copies, .. } = self;
        hex::encode(&Sha256::digest(format!("{}\n{copies}\n{to}\n{subject}\n{text}", stamp(*written)))[..16])
    }

    pub(super) fn into_message(self, from: &Mailbox) -> Result<Message> {
        let automatic =
            HeaderValue::new(HeaderName::new_from_ascii_str("Auto-Submitted"), "auto-generated".into());
        let message = Message::builder()
            .from(from.clone())
            .to(self.to.parse()?)
            .subject(plain(&self.subject))
            .date(self.written.into())
            .message_id(Some(format!("<{}@{}>", self.id(), from.email.domain())))
            // lettre adds it only to a message with parts.
            .header(MIME_VERSION_1_0)
            .raw_header(automatic);
        Ok(match self.html {
            Some(html) => message.multipart(MultiPart::alternative_plain_html(self.text, html))?,
            None => message.header(ContentType::TEXT_PLAIN).body(self.text)?,
        })
    }
}

#[derive(Debug)]
pub struct Failure {
    pub message: String,
    /// Trying again cannot help.
    pub is_permanent: bool,
}

impl Failure {
    pub(super) fn new(message: &str, is_permanent: bool) -> Self {
        Self::hiding(&[], message, is_permanent)
    }

    /// For the words of a server that was given `secrets`, and may quote them.
    pub(super) fn hiding(secrets: &[&str], message: &str, is_permanent: bool) -> Self {
        let message =
            secrets.iter().fold(message.to_owned(), |message, secret| message.replace(secret, "(secret)"));
        Self { message: plain(&message).chars().take(300).collect(), is_permanent }
    }
}
