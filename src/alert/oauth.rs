//! Tokens from OAuth's client-credentials grant (RFC 6749, 4.4). They are kept in memory alone.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;
use tokio::sync::{Mutex, oneshot};
use ureq::Agent;
use ureq::tls::{Certificate, TlsConfig};

use super::letter::Failure;
use super::tls;
use crate::config::OAuth;

const LONGEST_WAIT: Duration = Duration::from_secs(30);
const MOST_BYTES: u64 = 1 << 20;
/// A token's life, where the server gives none; and how long before its end it is renewed.
const USUAL_LIFE: u64 = 300;
const MARGIN: Duration = Duration::from_secs(60);

pub struct Tokens {
    grant: OAuth,
    agent: Agent,
    /// The lock is held while one is fetched, so that many mails at once ask for one.
    kept: Mutex<Option<Token>>,
}

struct Token {
    text: String,
    renew_at: Instant,
    /// What the server took for it, and so the first to try for the next.
    login: ClientLogin,
}

/// Where the client's id and secret go (RFC 6749, 2.3.1). A request may use only one of the two.
#[derive(Clone, Copy)]
enum ClientLogin {
    Form,
    Basic,
}

impl Tokens {
    /// `authority` is trusted beside the system's own.
    pub fn new(grant: &OAuth, authority: Option<&str>, timeout: Duration) -> Result<Self> {
        let roots: Vec<_> =
            tls::roots(authority)?.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::aws_lc_rs::default_provider()))
            .root_certs(roots.into());
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .timeout_global(Some(timeout.min(LONGEST_WAIT)))
            .http_status_as_error(false)
            // Either would take the secret to a host that the configuration does not name.
            .max_redirects(0)
            .proxy(ureq::Proxy::try_from_env().filter(|_| !grant.is_on_loopback));
        Ok(Self { grant: grant.clone(), agent: config.build().into(), kept: Mutex::default() })
    }

    /// A token that has time left, and is not the one that was just `refused`.
    pub async fn get(&self, refused: Option<&str>) -> Result<String, Failure> {
        let mut kept = self.kept.lock().await;
        let login = kept.as_ref().map_or(ClientLogin::Form, |token| token.login);
        kept.take_if(|token| token.renew_at <= Instant::now() || refused == Some(&token.text));
        if let Some(token) = &*kept {
            return Ok(token.text.clone());
        }
        let (agent, grant) = (self.agent.clone(), self.grant.clone());
        // Not one of the runtime's threads, for which a stop would wait.
        let (sender, fetched) = oneshot::channel();
        let _ = std::thread::Builder::new().spawn(move || sender.send(fetch(&agent, &grant, login)).is_ok());
        let token =
            fetched.await.map_err(|_| Failure::new("the request for a token was cut off", false))??;
        Ok(kept.insert(token).text.clone())
    }
}

/// Servers have no one way to say that they want the other login, so any refusal leads to a try of it.
fn fetch(agent: &Agent, grant: &OAuth, login: ClientLogin) -> Result<Token, Failure> {
    let (other, how) = match login {
        ClientLogin::Form => (ClientLogin::Basic, "by HTTP Basic"),
        ClientLogin::Basic => (ClientLogin::Form, "in the form"),
    };
    let fetched = request(agent, grant, login).or_else(|first| {
        if !first.is_permanent {
            return Err(first);
        }
        request(agent, grant, other).map_err(|second| match second.message == first.message {
            true => second,
            false => Failure {
                message: format!("{}; given the secret {how}, it {}", first.message, second.message),
                ..second
            },
        })
    });
    fetched.map_err(|failure| Failure {
        message: format!("the token server of mail.oauth {}", failure.message),
        ..failure
    })
}

fn request(agent: &Agent, grant: &OAuth, login: ClientLogin) -> Result<Token, Failure> {
    let (secret, asked) = (grant.client_secret.expose(), Instant::now());
    let encoded = |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
    let as_sent = encoded(secret);
    let basic = BASE64_STANDARD.encode(format!("{}:{as_sent}", encoded(&grant.client_id)));
    let fail =
        |what: String, is_permanent: bool| Failure::hiding(&[&basic, &as_sent, secret], &what, is_permanent);
    let mut request = agent.post(&grant.token_url).content_type("application/x-www-form-urlencoded");
    let mut form = vec![("grant_type", "client_credentials")];
    match login {
        ClientLogin::Form => form.extend([("client_id", &*grant.client_id), ("client_secret", secret)]),
        ClientLogin::Basic => request = request.header("Authorization", format!("Basic {basic}")),
    }
    form.extend(grant.scope.as_deref().map(|scope| ("scope", scope)));
    let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(form).finish();
    let answer = request.send(form).and_then(|mut response| {
        Ok((response.status(), response.body_mut().with_config().limit(MOST_BYTES).read_to_vec()?))
    });
    let (status, body) = answer.map_err(|error| fail(format!("gave no answer: {error}"), false))?;
    let body: Value = serde_json::from_slice(&body).unwrap_or_default();
    let token =
        body["access_token"].as_str().filter(|token| !token.is_empty() && !token.contains(char::is_control));
    match token {
        Some(token) if status.is_success() => {
            // Some servers give the number as text.
            let life = body["expires_in"].as_u64().or_else(|| body["expires_in"].as_str()?.parse().ok());
            let life = Duration::from_secs(life.unwrap_or(USUAL_LIFE).min(86_400));
            Ok(Token { text: token.into(), renew_at: asked + life - MARGIN.min(life / 2), login })
        }
        _ if status.is_success() => Err(fail("gave no access_token; check token_url".into(), false)),
        _ => {
            let words = ["error", "error_description"].into_iter().filter_map(|key| body[key].as_str());
            let may_pass = status.is_server_error()
                || [408, 429].contains(&status.as_u16())
                || body["error"] == "temporarily_unavailable";
            Err(fail(
                words.fold(format!("answered {status}"), |all, part| format!("{all}: {part}")),
                !may_pass,
            ))
        }
    }
}
