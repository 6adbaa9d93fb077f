//! Why a request gets no page.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

pub enum Refusal {
    NotFound,
    NeedsLogin,
    /// The daemon has stopped work, for this reason.
    Halted(String),
    Broken(anyhow::Error),
}

impl<E: Into<anyhow::Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self::Broken(error.into())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        match self {
            Self::NotFound => (StatusCode::NOT_FOUND, "There is no such trial.\n").into_response(),
            Self::NeedsLogin => {
                let challenge = [(header::WWW_AUTHENTICATE, "Basic realm=\"Trialwatch\", charset=\"UTF-8\"")];
                (
                    StatusCode::UNAUTHORIZED,
                    challenge,
                    "Sign in as one of the users under [web] in the configuration.\n",
                )
                    .into_response()
            }
            Self::Halted(why) => {
                (StatusCode::SERVICE_UNAVAILABLE, format!("Fault: {why}.\n")).into_response()
            }
            Self::Broken(error) => {
                tracing::error!("the dashboard failed: {error:#}");
                (StatusCode::INTERNAL_SERVER_ERROR, "The request failed; the daemon's log says why.\n")
                    .into_response()
            }
        }
    }
}
