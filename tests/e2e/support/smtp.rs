//! An SMTP server on loopback that can be secured, taken down, or made to misbehave.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use base64::prelude::{BASE64_STANDARD, Engine};
use mail_parser::{MessageParser, PartType};
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use super::{await_value, certificate, free_port};

#[derive(Clone, Debug)]
pub struct Mail {
    pub to: String,
    pub subject: String,
    pub id: String,
    pub text: String,
    pub html: Option<String>,
    pub raw: String,
    pub was_encrypted: bool,
    /// For the benchmarks, which share this server.
    #[allow(dead_code)]
    pub at: Instant,
}

#[derive(Default)]
pub struct State {
    pub mails: Vec<Mail>,
    pub connections: usize,
    /// Accepts connections and says nothing.
    pub hangs: bool,
    /// The reply to a recipient that contains the text.
    pub refuses: Option<(&'static str, &'static str)>,
    pub password: Option<&'static str>,
    /// The only tokens that XOAUTH2 takes, if it is asked for.
    pub tokens: Option<Vec<String>>,
    /// Keeps back its answer to this command or line, or to "." once it has the mail, for as long as this is set.
    pub stalls_at: Option<&'static str>,
    pub hellos: Vec<String>,
    /// The bytes to send in place of the usual answer to a command, to "greeting" or to ".".
    pub answers: Vec<(&'static str, Vec<u8>)>,
    pub hangs_up_after: Option<&'static str>,
    /// Each reply ends with a bare code.
    pub is_terse: bool,
    /// Offers AUTH LOGIN in place of AUTH PLAIN.
    pub lacks_plain: bool,
    /// It greets any more connections at once with 432.
    pub allows: Option<usize>,
    pub open: usize,
    pub most_open: usize,
}

#[derive(Clone)]
pub struct Smtp {
    pub port: u16,
    pub certificate: String,
    security: &'static str,
    tls: Arc<ServerConfig>,
    state: Arc<Mutex<State>>,
}

pub trait Stream: Read + Write {}
impl<T: Read + Write> Stream for T {}

impl Smtp {
    /// Not listening yet.
    pub fn down(security: &'static str) -> Self {
        let made = certificate();
        let key = rustls::pki_types::PrivatePkcs8KeyDer::from(made.signing_key.serialize_der());
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let tls = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth()
            .with_single_cert(vec![made.cert.der().clone()], key.into());
        Self {
            port: free_port(),
            certificate: made.cert.pem(),
            security,
            tls: tls.unwrap().into(),
            state: Arc::default(),
        }
    }

    pub fn start() -> Self {
        Self::down("none").listen()
    }

    pub fn listen(self) -> Self {
        let (listener, server) = (TcpListener::bind(("127.0.0.1", self.port)).unwrap(), self.clone());
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let server = server.clone();
                std::thread::spawn(move || server.serve(client));
            }
        });
        self
    }

    pub fn config(&self) -> String {
        format!(
            "[mail]\nhost = '127.0.0.1'\nport = {}\nsecurity = '{}'\nfrom = 'trialwatch@example.org'\n",
            self.port, self.security
        )
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn mails(&self, to: &str) -> Vec<Mail> {
        self.state().mails.iter().filter(|mail| mail.to.contains(to)).cloned().collect()
    }

    /// Without the trial's id.
    pub fn subjects(&self, to: &str) -> Vec<String> {
        self.mails(to).iter().map(|mail| mail.subject.replace("[t] ", "")).collect()
    }

    #[track_caller]
    pub fn await_subjects(&self, to: &str, subjects: &[&str]) {
        await_value(subjects.iter().map(|&subject| subject.to_owned()).collect(), || self.subjects(to));
    }

    fn stall(&self, at: &str) {
        while self.state().stalls_at == Some(at) {
            super::pause(10);
        }
    }

    /// It refuses as Gmail does, with a challenge first; and is careless enough to quote the token.
    fn bearer(&self, line: &str, stream: &mut BufReader<Box<dyn Stream>>) -> io::Result<String> {
        let login =
            String::from_utf8(BASE64_STANDARD.decode(line.rsplit(' ').next().unwrap()).unwrap()).unwrap();
        let token =
            login.strip_prefix("user=user\x01auth=Bearer ").unwrap().strip_suffix("\x01\x01").unwrap();
        if self.state().tokens.iter().flatten().any(|good| good == token) {
            return Ok("235 welcome".into());
        }
        stream.get_mut().write_all(b"334 e30=\r\n")?;
        stream.read_line(&mut String::new())?;
        Ok(format!("535 5.7.3 no good: {token} in {line}"))
    }

    fn log_in(&self, stream: &mut BufReader<Box<dyn Stream>>) -> io::Result<bool> {
        let mut said = String::new();
        for challenge in ["334 VXNlcm5hbWU6", "334 UGFzc3dvcmQ6"] {
            self.say(stream, "challenge", challenge)?;
            stream.read_line(&mut said)?;
        }
        let right = ["user", self.state().password.unwrap()].map(|it| BASE64_STANDARD.encode(it));
        Ok(said.lines().eq(&right))
    }

    fn answer_to(&self, step: &str) -> Option<Vec<u8>> {
        self.state().answers.iter().find(|(at, _)| *at == step).map(|(_, bytes)| bytes.clone())
    }

    fn say(&self, stream: &mut BufReader<Box<dyn Stream>>, step: &str, usual: &str) -> io::Result<()> {
        let usual = match (self.state().is_terse, usual.rsplit_once("\r\n")) {
            (false, _) => format!("{usual}\r\n"),
            (true, None) => format!("{}\r\n", &usual[..3]),
            (true, Some((_, last))) => format!("250-\r\n250-{}\r\n250\r\n", &last[4..]),
        };
        stream.get_mut().write_all(&self.answer_to(step).unwrap_or(usual.into()))?;
        if self.state().hangs_up_after == Some(step) { Err(io::ErrorKind::BrokenPipe.into()) } else { Ok(()) }
    }

    pub fn secured(&self, stream: Box<dyn Stream>) -> Box<dyn Stream> {
        Box::new(StreamOwned::new(ServerConnection::new(self.tls.clone()).unwrap(), stream))
    }

    /// A connection stops counting before its client sees it close.
    fn serve(&self, mut client: TcpStream) -> io::Result<()> {
        let is_allowed = {
            let mut state = self.state();
            state.connections += 1;
            state.open += 1;
            state.most_open = state.most_open.max(state.open);
            state.allows.is_none_or(|most| state.open <= most)
        };
        let ended = match is_allowed {
            true => self.converse(client.try_clone()?),
            false => client.write_all(b"432 4.3.2 too many connections\r\n"),
        };
        self.state().open -= 1;
        ended
    }

    fn converse(&self, mut client: TcpStream) -> io::Result<()> {
        if self.state().hangs {
            return io::copy(&mut client, &mut io::sink()).map(drop);
        }
        client.set_nodelay(true)?;
        let (mut is_encrypted, mut is_signed_in, mut to) = (self.security == "tls", false, String::new());
        let mut stream =
            BufReader::new(if is_encrypted { self.secured(Box::new(client)) } else { Box::new(client) });
        let (mut step, mut reply, mut verdict) = ("greeting".to_owned(), "220 test", String::new());
        loop {
            self.say(&mut stream, &step, reply)?;
            if reply == "220 secure" {
                (stream, is_encrypted) = (BufReader::new(self.secured(stream.into_inner())), true);
            }
            let line = stream.by_ref().lines().next().ok_or(io::ErrorKind::UnexpectedEof)??;
            let (password, refuses, needs_token) = {
                let mut state = self.state();
                state.hellos.extend(line.strip_prefix("EHLO ").map(String::from));
                (state.password, state.refuses, state.tokens.is_some())
            };
            let command = line.split([' ', ':']).next().unwrap();
            self.stall(command);
            self.stall(&line);
            step = command.into();
            reply = match command {
                "EHLO" if self.security == "starttls" && !is_encrypted => "250-test\r\n250 STARTTLS",
                "EHLO" if needs_token => "250-test\r\n250 AUTH LOGIN XOAUTH2",
                "EHLO" if self.state().lacks_plain => "250-test\r\n250 AUTH LOGIN",
                "EHLO" => "250-test\r\n250 AUTH PLAIN",
                "STARTTLS" => "220 secure",
                "AUTH" if line.starts_with("AUTH XOAUTH2 ") => {
                    verdict.clone_from(&self.bearer(&line, &mut stream)?);
                    is_signed_in = verdict.starts_with("235");
                    &verdict
                }
                "AUTH" if line == "AUTH LOGIN" => {
                    is_signed_in = self.log_in(&mut stream)?;
                    if is_signed_in { "235 welcome" } else { "535 wrong password" }
                }
                "AUTH" => {
                    is_signed_in = password.is_some_and(|password| {
                        line.ends_with(&BASE64_STANDARD.encode(format!("\0user\0{password}")))
                    });
                    let said = BASE64_STANDARD.decode(line.rsplit(' ').next().unwrap()).unwrap();
                    verdict
                        .clone_from(&format!("535 wrong password: {}", String::from_utf8_lossy(&said[6..])));
                    if is_signed_in { "235 welcome" } else { &verdict }
                }
                "MAIL" if (password.is_some() || needs_token) && !is_signed_in => "530 sign in first",
                "RCPT" => {
                    to.clone_from(&line);
                    refuses.filter(|(whom, _)| line.contains(whom)).map_or("250 ok", |(_, reply)| reply)
                }
                "DATA" if self.answer_to("DATA").is_none_or(|answer| answer.starts_with(b"354")) => {
                    self.say(&mut stream, "DATA", "354 go on")?;
                    step = ".".into();
                    let mail = receive(&mut stream, &to, is_encrypted)?;
                    self.state().mails.push(mail);
                    self.stall(".");
                    "250 taken"
                }
                "QUIT" => "221 bye",
                _ => "250 ok",
            };
        }
    }
}

fn receive(stream: &mut impl BufRead, to: &str, was_encrypted: bool) -> io::Result<Mail> {
    let mut raw = String::new();
    while !raw.ends_with("\r\n.\r\n") {
        if stream.read_line(&mut raw)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    let raw = raw[..raw.len() - 3].replace("\r\n..", "\r\n.");
    let message = MessageParser::new().parse(raw.as_bytes()).unwrap();
    let html = message
        .parts
        .iter()
        .find_map(|part| if let PartType::Html(html) = &part.body { Some(html.to_string()) } else { None });
    let (subject, id, text) = (
        message.subject().unwrap().into(),
        message.message_id().unwrap().into(),
        message.body_text(0).unwrap().into(),
    );
    Ok(Mail { to: to.into(), subject, id, text, html, raw: raw.clone(), was_encrypted, at: Instant::now() })
}
