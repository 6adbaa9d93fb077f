//! One connection to the mail server, which pairs each command with its reply.

use std::fmt::Display;
use std::io;
use std::time::Duration;

use rustls::pki_types::ServerName;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use super::letter::Failure;
use super::smtp_reply::Reply;

/// A longer reply is taken as cut off there.
const LONGEST_REPLY: u64 = 1 << 20;
/// By then the server may have taken the mail, so giving up early sends it twice.
const AFTER_THE_DOT: Duration = Duration::from_secs(600);
const TO_QUIT: Duration = Duration::from_secs(1);

trait Socket: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Socket for T {}

pub struct SmtpConnection {
    stream: BufReader<Box<dyn Socket>>,
    timeout: Duration,
    /// What the server has been given, and may quote.
    secrets: Vec<String>,
}

async fn within<T>(limit: Duration, step: impl Future<Output = io::Result<T>>) -> Result<T, String> {
    match tokio::time::timeout(limit, step).await {
        Ok(done) => done.map_err(|error| format!("the connection to the mail server failed: {error}")),
        Err(_) => Err(format!("the mail server did not answer within {limit:?}")),
    }
}

/// RFC 5321, 4.5.2.
fn with_dots(text: &[u8]) -> Vec<u8> {
    let mut sent = Vec::with_capacity(text.len() + 5);
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        sent.extend(line.starts_with(b".").then_some(b'.'));
        sent.extend(line);
    }
    if !sent.ends_with(b"\r\n") {
        sent.extend(b"\r\n");
    }
    sent.extend(b".\r\n");
    sent
}

impl SmtpConnection {
    /// `timeout` is for each step before the mail's text.
    pub fn new(socket: TcpStream, timeout: Duration) -> Self {
        Self { stream: BufReader::new(Box::new(socket)), timeout, secrets: Vec::new() }
    }

    /// Nothing that came in clear text is read afterwards, since anyone on the way could have written it.
    pub async fn encrypt(self, tls: &TlsConnector, host: &str) -> Result<Self, Failure> {
        if !self.stream.buffer().trim_ascii().is_empty() {
            let words = "more clear text followed the mail server's answer to STARTTLS; \
                         check what lies between the two machines, or set security = \"tls\"";
            return Err(Failure::new(words, false));
        }
        let name = ServerName::try_from(host.to_owned())
            .map_err(|_| Failure::new("no certificate can have this name; check mail.host", false))?;
        let secured = within(self.timeout, tls.connect(name, self.stream.into_inner())).await;
        let secured = secured.map_err(|words| Failure::new(&format!("cannot start TLS: {words}"), false))?;
        Ok(Self { stream: BufReader::new(Box::new(secured)), ..self })
    }

    /// Keeps these out of every later failure.
    pub fn hide(&mut self, secrets: &[&str]) {
        self.secrets.extend(secrets.iter().map(|&secret| secret.to_owned()));
    }

    pub async fn greeting(&mut self) -> Result<(), Failure> {
        let reply = self.reply_to(b"").await?;
        self.require(&reply, reply.is_success())
    }

    /// Fails unless the server says that it is done.
    pub async fn command(&mut self, command: impl Display) -> Result<Reply, Failure> {
        let reply = self.reply_to(command.to_string().as_bytes()).await?;
        self.require(&reply, reply.is_success()).map(|()| reply)
    }

    /// Sends AUTH, and then one of `answers` to each challenge.
    pub async fn authenticate(&mut self, mechanism: &str, answers: &[&str]) -> Result<(), Failure> {
        let mut reply = self.reply_to(format!("AUTH {mechanism}\r\n").as_bytes()).await?;
        for answer in answers {
            if reply.code == 334 {
                reply = self.reply_to(format!("{answer}\r\n").as_bytes()).await?;
            }
        }
        self.require(&reply, reply.is_success())
    }

    /// After any reply but 354, the server would take the text's lines for commands.
    pub async fn begin_text(&mut self) -> Result<(), Failure> {
        let reply = self.reply_to(b"DATA\r\n").await?;
        self.require(&reply, reply.code == 354)
    }

    /// An acceptance counts even if its end is lost, since the server has the mail by then.
    pub async fn send_text(&mut self, text: &[u8]) -> Result<(), Failure> {
        self.check_in_step()?;
        let mut heard = Vec::new();
        let ended = within(AFTER_THE_DOT, self.exchange(&with_dots(text), &mut heard)).await;
        match Reply::parse(&heard) {
            Some(reply) => self.require(&reply, reply.is_success()),
            None => Err(self.no_reply(ended, &heard)),
        }
    }

    /// Whatever comes of it, the mail's fate is settled. The server counts the connection until it hangs up.
    pub async fn quit(mut self) {
        let goodbye = async {
            self.exchange(b"QUIT\r\n", &mut Vec::new()).await?;
            self.stream.shutdown().await?;
            tokio::io::copy(&mut self.stream, &mut tokio::io::sink()).await
        };
        let _ = within(TO_QUIT, goodbye).await;
    }

    async fn reply_to(&mut self, command: &[u8]) -> Result<Reply, Failure> {
        self.check_in_step()?;
        let mut heard = Vec::new();
        let ended = within(self.timeout, self.exchange(command, &mut heard)).await;
        let reply = Reply::parse(&heard).filter(|reply| ended.is_ok() || reply.is_refusal());
        reply.ok_or_else(|| self.no_reply(ended, &heard))
    }

    /// Reads to the end of one reply. What has come stays in `heard` if this fails or is cancelled.
    async fn exchange(&mut self, said: &[u8], heard: &mut Vec<u8>) -> io::Result<()> {
        self.stream.write_all(said).await?;
        self.stream.flush().await?;
        let (mut stream, mut has_begun) = ((&mut self.stream).take(LONGEST_REPLY), false);
        loop {
            let start = heard.len();
            stream.read_until(b'\n', heard).await?;
            let line = &heard[start..];
            if !line.ends_with(b"\n") {
                let is_too_long = stream.limit() == 0;
                return Err(io::Error::other(if is_too_long {
                    "its reply has no end"
                } else {
                    "it hung up"
                }));
            }
            has_begun |= Reply::starts_with(line);
            if Reply::ends_with(line) || !(has_begun || line.trim_ascii().is_empty()) {
                return Ok(());
            }
        }
    }

    /// A reply that nobody asked for would pass for the answer to the next command.
    fn check_in_step(&mut self) -> Result<(), Failure> {
        if let Some(reply) = Reply::parse(self.stream.buffer()) {
            return Err(self.failure(&format!("the mail server answered out of turn: {reply}"), false));
        }
        self.stream.consume(self.stream.buffer().len());
        Ok(())
    }

    fn require(&self, reply: &Reply, is_as_wanted: bool) -> Result<(), Failure> {
        let how = match (is_as_wanted, reply.is_refusal()) {
            (true, _) => return Ok(()),
            (false, true) => "answered",
            (false, false) => "answered out of turn:",
        };
        Err(self.failure(&format!("the mail server {how} {reply}"), reply.is_permanent()))
    }

    fn no_reply(&self, ended: Result<(), String>, heard: &[u8]) -> Failure {
        let words = ended.err().unwrap_or_else(|| {
            let heard = String::from_utf8_lossy(heard);
            format!("the answer is not SMTP, so check mail.port and mail.security: {}", heard.trim())
        });
        self.failure(&words, false)
    }

    fn failure(&self, words: &str, is_permanent: bool) -> Failure {
        Failure::hiding(&self.secrets.iter().map(String::as_str).collect::<Vec<_>>(), words, is_permanent)
    }
}
