//! The read-only dashboard, its JSON, and the routes for monitoring.

mod dashboard;
mod figures;
mod guard;
mod metrics;
mod pages;
mod refusal;
mod throttle;

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse};
use axum::routing::get;
use axum::{Extension, Json, Router, middleware};
use tokio::net::TcpListener;
use tokio::sync::watch;

use crate::query;
use crate::query::CaughtUp;
use crate::report::Status;
pub use dashboard::Site;
use figures::{Analysis, analyse, last_word};
use guard::Visitor;
use refusal::Refusal;

pub async fn serve(listener: TcpListener, site: Arc<Site>, mut stop: watch::Receiver<bool>) {
    if let Ok(address) = listener.local_addr() {
        tracing::info!("the dashboard is at http://{address}/");
    }
    let routes = Router::new()
        .route("/", get(overview))
        .route("/trials/{id}", get(trial_page))
        .route("/api/trials/{id}", get(trial_json))
        .route("/metrics", get(metrics::metrics))
        .route("/healthz", get(health))
        .route("/live.js", get(([(header::CONTENT_TYPE, "text/javascript")], include_str!("live.js"))))
        .layer(middleware::from_fn_with_state(site.clone(), guard::guard))
        .with_state(site);
    let mut stopping = stop.clone();
    let server = axum::serve(listener, routes.into_make_service_with_connect_info::<std::net::SocketAddr>())
        .with_graceful_shutdown(async move { drop(stopping.wait_for(|&stop| stop).await) });
    // A client that never finishes its request must not hold up a stop.
    tokio::select! {
        _ = server => {}
        () = async { drop(stop.wait_for(|&stop| stop).await); tokio::time::sleep(Duration::from_secs(1)).await } => {}
    }
}

async fn health(State(site): State<Arc<Site>>) -> impl IntoResponse {
    match site.board.is_healthy() {
        true => (StatusCode::OK, "ok\n"),
        false => {
            (StatusCode::SERVICE_UNAVAILABLE, "a worker is stuck or cannot write; see the daemon's log\n")
        }
    }
}

async fn overview(State(site): State<Arc<Site>>) -> Html<String> {
    Html(pages::overview(&site.board.cards(), (site.clock)()))
}

async fn trial_page(
    State(site): State<Arc<Site>>,
    Extension(visitor): Extension<Visitor>,
    Path(id): Path<String>,
) -> Result<Html<String>, Refusal> {
    let (status, analysis) = site.status(&id, &visitor).await?;
    let faults = site.board.with_card(&id, |card| card.error.clone());
    Ok(Html(pages::trial(&status, &analysis.charts, faults, &site.store.recent(&id, 12).await?)))
}

async fn trial_json(
    State(site): State<Arc<Site>>,
    Extension(visitor): Extension<Visitor>,
    Path(id): Path<String>,
) -> Result<Json<Status>, Refusal> {
    Ok(Json(site.status(&id, &visitor).await?.0))
}

impl Site {
    /// The only way to a trial's results, so the only place that must guard its blind.
    async fn status(
        self: &Arc<Self>,
        id: &str,
        visitor: &Visitor,
    ) -> Result<(Status, Arc<Analysis>), Refusal> {
        let trial = self.config.trials.iter().find(|trial| trial.id == id).ok_or(Refusal::NotFound)?.clone();
        let state = self.store.load(id).await?.state;
        // Lifting a blind in the configuration opens the page, but not unseen.
        if trial.is_blind(&state) || (state.was_blinded && !state.is_read_out()) {
            guard::note_sight(self, id, visitor.name(trial.is_blind(&state))?).await?;
        }
        let mut kept = self.analyses[id].lock().await;
        let (known, now) = (kept.clone(), (self.clock)());
        let solve = move || {
            let CaughtUp { state, note } = query::caught_up(&trial, state, now)?;
            let of = (
                state.position(trial.plan_of(&state)),
                trial.plan_of(&state).clone(),
                last_word(&trial, &state),
            );
            let analysis =
                known.filter(|known| known.of == of).unwrap_or_else(|| Arc::new(analyse(&trial, &state)));
            let mut status = Status::new(&trial, &state, analysis.outlook.clone(), now);
            status.notes.extend(note);
            anyhow::Ok((status, analysis))
        };
        let (mut status, analysis) = tokio::task::spawn_blocking(solve).await??;
        status.note_mail(&self.store.unsent().await?);
        *kept = Some(analysis.clone());
        Ok((status, analysis))
    }
}
