//! An OAuth token server on loopback, whose tokens a test's SMTP server takes.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex, MutexGuard};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use super::smtp::{Smtp, Stream};

pub struct State {
    /// The body of each request.
    pub requests: Vec<String>,
    pub expires_in: u32,
    /// A status and its headers, to answer with in place of a token.
    pub fails: Option<String>,
    /// Its tokens are of no use at the mail server.
    pub lacks_permission: bool,
    /// The id and secret that it wants by HTTP Basic alone. Without this, it wants them in the form alone.
    pub basic: Option<&'static str>,
}

pub struct Tokens {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Tokens {
    /// Over https, it has the mail server's certificate.
    pub fn start(scheme: &'static str, smtp: &Smtp) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("{scheme}://{}/tenant/token", listener.local_addr().unwrap());
        let state = State {
            requests: Vec::new(),
            expires_in: 3599,
            fails: None,
            lacks_permission: false,
            basic: None,
        };
        let (state, smtp) = (Arc::new(Mutex::new(state)), smtp.clone());
        smtp.state().tokens = Some(Vec::new());
        let shared = state.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let client: Box<dyn Stream> = Box::new(client);
                let _ = answer(if scheme == "https" { smtp.secured(client) } else { client }, &shared, &smtp);
            }
        });
        Self { url, state }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}

fn answer(client: Box<dyn Stream>, state: &Mutex<State>, smtp: &Smtp) -> io::Result<()> {
    let (mut client, mut head) = (BufReader::new(client), String::new());
    while !head.ends_with("\r\n\r\n") && client.read_line(&mut head)? > 0 {}
    let length =
        head.lines().find_map(|line| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok());
    let mut form = vec![0; length.unwrap_or(0)];
    client.read_exact(&mut form)?;
    let (form, mut state) = (String::from_utf8(form).unwrap(), state.lock().unwrap());
    state.requests.push(form.clone());
    let token = format!("t0ken-{}", state.requests.len());
    let login = head.lines().find_map(|line| {
        line.split_once(": ").filter(|(name, _)| name.eq_ignore_ascii_case("authorization")).map(|it| it.1)
    });
    let wanted = state.basic.map(|pair| format!("Basic {}", BASE64_STANDARD.encode(pair)));
    let is_known = login == wanted.as_deref() && form.contains("client_secret=") == wanted.is_none();
    let (status, body) = match state.fails.as_deref().or((!is_known).then_some("401 Unauthorized")) {
        Some(status) => {
            (status, json!({ "error": "invalid_client", "error_description": login.unwrap_or(&form) }))
        }
        None => {
            smtp.state()
                .tokens
                .get_or_insert_default()
                .extend((!state.lacks_permission).then(|| token.clone()));
            (
                "200 OK",
                json!({ "token_type": "Bearer", "expires_in": state.expires_in, "access_token": token }),
            )
        }
    };
    let body = body.to_string();
    write!(
        client.get_mut(),
        "HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}",
        body.len()
    )?;
    client.get_mut().flush()
}
