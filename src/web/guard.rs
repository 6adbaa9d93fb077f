//! Who may ask, and under what name.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::extract::{ConnectInfo, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use chrono::TimeDelta;
use sha2::{Digest, Sha256};

use super::dashboard::Dashboard;
use super::refusal::Refusal;
use crate::config::Web;
use crate::trial::{Entry, Event, Viewed};

/// The user who signed in, if any did.
#[derive(Clone)]
pub struct Visitor(Option<String>);

const HEADERS: [(header::HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'; frame-ancestors 'none'; base-uri 'none'",
    ),
    (header::CACHE_CONTROL, "no-store"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
];

impl Visitor {
    /// What the record calls them. Only a user may see a trial that `is_blind`.
    pub fn name(&self, is_blind: bool) -> Result<&str, Refusal> {
        self.0.as_deref().or((!is_blind).then_some("someone not signed in")).ok_or(Refusal::NeedsLogin)
    }
}

pub async fn guard(
    State(dashboard): State<Arc<Dashboard>>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    mut request: Request,
    next: Next,
) -> Response {
    let Some(web) = &dashboard.config.web else { return Refusal::NotFound.into_response() };
    let user = user(web, request.headers());
    let is_a_try = request.headers().contains_key(header::AUTHORIZATION) && !web.users.is_empty();
    let mut response = if !is_our_host(web, request.headers()) {
        (StatusCode::FORBIDDEN, "This host name is not among web.hosts in the configuration.\n")
            .into_response()
    } else if is_a_try && !dashboard.throttle.admit(peer.ip(), user.is_some()).await {
        let words = "Too many wrong passwords have come from this address; try again shortly.\n";
        (StatusCode::TOO_MANY_REQUESTS, [(header::RETRY_AFTER, "10")], words).into_response()
    } else if user.is_none() && !web.listen.ip().is_loopback() && request.uri().path() != "/healthz" {
        Refusal::NeedsLogin.into_response()
    } else {
        request.extensions_mut().insert(Visitor(user));
        next.run(request).await
    };
    response.headers_mut().extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

/// Another site can point its own name at this address, and so read it through a visitor's
/// browser. It cannot make that browser name a number, `localhost` or one of ours.
fn is_our_host(web: &Web, headers: &HeaderMap) -> bool {
    let authority = headers.get(header::HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    authority.map(|authority| authority.host().to_lowercase()).is_some_and(|host| {
        let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
        host == "localhost"
            || web.hosts.contains(&host)
            || address.is_ok_and(|address| address.is_loopback() || !web.listen.ip().is_loopback())
    })
}

/// By a name and password, or by the password alone as a bearer token.
fn user(web: &Web, headers: &HeaderMap) -> Option<String> {
    let (scheme, credential) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    let (name, password) = match scheme.to_lowercase().as_str() {
        "bearer" => (None, credential.to_owned()),
        "basic" => {
            let pair = String::from_utf8(BASE64_STANDARD.decode(credential).ok()?).ok()?;
            pair.split_once(':').map(|(name, password)| (Some(name.to_owned()), password.to_owned()))?
        }
        _ => return None,
    };
    // Digests are compared, so the time taken says nothing of the password.
    let matches = |secret: &str| Sha256::digest(secret) == Sha256::digest(&password);
    let found = web
        .users
        .iter()
        .find(|(user, secret)| name.as_ref().is_none_or(|name| name == user) && matches(secret.expose()));
    found.map(|(user, _)| user.clone())
}

/// Puts on record that someone is about to see interim results.
pub async fn note_sight(dashboard: &Arc<Dashboard>, trial: &str, user: &str) -> Result<(), Refusal> {
    let (dashboard, key) = (dashboard.clone(), (trial.to_owned(), user.to_owned()));
    // A task of its own, since a visitor who leaves would cancel the write.
    let record = tokio::spawn(async move {
        let (mut sightings, now) = (dashboard.sightings.lock().await, dashboard.health.now());
        // An open page asks every few seconds, and one event an hour says as much.
        if sightings.get(&key).is_none_or(|&last| now < last || now - last >= TimeDelta::hours(1)) {
            let entry = Entry {
                event: Event::Viewed(Viewed { user: key.1.clone() }),
                happened: now,
                source: "dashboard".into(),
            };
            dashboard.store.note(&key.0, &[entry], now).await?;
            sightings.insert(key, now);
        }
        anyhow::Ok(())
    });
    Ok(record.await??)
}
