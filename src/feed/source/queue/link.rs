//! Connecting to a stream.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use async_nats::jetstream::response::Response;
use async_nats::jetstream::{self, stream};
use async_nats::{ConnectOptions, Event};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::losses::{MOST_DELETED, Survey};
use super::settings::StreamSettings;
use crate::secret::Secret;

#[derive(Clone, Debug)]
pub struct Queue {
    pub url: String,
    pub stream: String,
    pub subject: String,
    /// The durable consumer, if the configuration names one.
    pub consumer: Option<String>,
    pub login: QueueLogin,
    pub require_tls: bool,
    pub ca_file: Option<PathBuf>,
    /// A client certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

#[derive(Clone, Debug)]
pub enum QueueLogin {
    None,
    Password(String, Secret),
    Token(Secret),
    Credentials(Secret),
}

/// A connection to one stream. After any error, connect again.
pub struct StreamLink {
    pub(super) context: jetstream::Context,
    pub(super) stream: stream::Stream,
    pub(super) subject: String,
    pub(super) trouble: Trouble,
}

/// What the server says outside any reply. A request that it forbids is otherwise never answered.
pub(super) struct Trouble(mpsc::Receiver<String>);

impl Trouble {
    pub async fn unless<T, E>(&mut self, work: impl Future<Output = Result<T, E>>) -> Result<T>
    where
        E: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        tokio::select! {
            biased;
            Some(trouble) = self.0.recv() => Err(anyhow!(trouble)),
            done = work => done.map_err(|error| anyhow::Error::from_boxed(error.into())),
        }
    }
}

/// The server's words, less the parts of a subject that differ each time, so that the fault stays the same.
fn lacking(violation: &str) -> String {
    let subject = violation.split('"').nth(1).unwrap_or(violation);
    let general = ["$JS.ACK.", "_INBOX."].into_iter().find(|prefix| subject.starts_with(prefix));
    let verb = if violation.to_lowercase().contains("for publish") { "publish" } else { "subscribe" };
    format!(
        "the login lacks a permission: it must be allowed to {verb} to {}",
        general.map_or(subject.into(), |prefix| format!("{prefix}>"))
    )
}

impl Queue {
    fn options(&self) -> Result<ConnectOptions> {
        let mut options = ConnectOptions::new()
            .name("trialwatch")
            .ignore_discovered_servers()
            .require_tls(self.require_tls);
        options = match &self.login {
            QueueLogin::None => options,
            QueueLogin::Password(user, password) => {
                options.user_and_password(user.clone(), password.expose().into())
            }
            QueueLogin::Token(token) => options.token(token.expose().into()),
            // A secret loses its last line end, which this parser needs.
            QueueLogin::Credentials(file) => options
                .credentials(&format!("{}\n", file.expose()))
                .map_err(|_| anyhow!("credentials_file is not a .creds file"))?,
        };
        if let Some(authority) = &self.ca_file {
            options = options.add_root_certificates(authority.clone());
        }
        if let Some((certificate, key)) = &self.identity {
            options = options.add_client_certificate(certificate.clone(), key.clone());
        }
        Ok(options)
    }

    pub async fn connect(&self) -> Result<StreamLink> {
        let (tell, told) = mpsc::channel(1);
        let options = self.options()?.event_callback(move |event| {
            let trouble = match event {
                // The broker may come back with another stream.
                Event::Disconnected => Some("the connection was lost".into()),
                Event::ServerError(error)
                    if error.to_string().to_lowercase().contains("permissions violation") =>
                {
                    Some(lacking(&error.to_string()))
                }
                _ => None,
            };
            let _ = trouble.map(|trouble| tell.try_send(trouble));
            async {}
        });
        let context = jetstream::new(options.connect(&self.url).await.context("cannot connect")?);
        let mut trouble = Trouble(told);
        let stream =
            trouble.unless(context.get_stream(&self.stream)).await.context("cannot open the stream")?;
        Ok(StreamLink { context, stream, subject: self.subject.clone(), trouble })
    }
}

impl StreamLink {
    /// Whether the stream keeps its messages however they are read.
    pub fn keeps_messages(&self) -> bool {
        self.stream.cached_info().config.retention == stream::RetentionPolicy::Limits
    }

    /// What the stream now holds. `in_detail` lists the messages deleted from its middle too.
    pub async fn survey(&mut self, in_detail: bool) -> Result<Survey> {
        let mut info = self.info(json!({})).await?;
        let deleted = info["state"]["num_deleted"].as_u64().unwrap_or(0);
        if in_detail && (1..=MOST_DELETED).contains(&deleted) {
            info = self.info(json!({ "deleted_details": true })).await?;
        }
        let survey = || {
            let settings = StreamSettings::deserialize(&info["config"])?;
            anyhow::Ok(Survey::new(stream::Info::deserialize(&info)?, settings, &self.subject))
        };
        survey().context("cannot understand the broker's account of the stream")
    }

    pub(super) async fn info(&mut self, request: Value) -> Result<Value> {
        let subject = format!("STREAM.INFO.{}", self.stream.cached_info().config.name);
        let response = self.trouble.unless(self.context.request(subject, &request)).await;
        match response.context("cannot open the stream")? {
            Response::Ok(info) => Ok(info),
            Response::Err { error } => Err(error).context("cannot open the stream"),
        }
    }
}
